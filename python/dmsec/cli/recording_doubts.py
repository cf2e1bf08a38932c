# SPDX-License-Identifier: GPL-3.0-or-later
"""Warns of what may have spoiled a recording's result: clipping, or a guess at how to read it."""

from collections.abc import Callable
from dataclasses import replace

from ..files.recordings.clipping import count_clipped
from ..files.recordings.recording import Recording
from ..ndarrays import Complex
from ..phy.rx.ber_meter import Report
from .terminal import tell, warn

Warn = Callable[[str], None]

# Fewer clipped samples than this in a piece are a click, or cost no SINR to speak of.
_CLIPPED_SHARE, _CLIPPED_COUNT = 0.01, 200
# A pipe's pieces are small, and checking each one would slow the receiver. This is in samples.
_CHECK_EVERY = 1 << 15
# Integers that are read with the wrong sign or size can lock, but they stay below this SINR.
_POOR_SINR_DB = 8.0


def watched(recording: Recording, warn: Warn = warn) -> Recording:
    """Say what is known against the recording, and return it with a watch for clipping.

    An overloaded receiver's errors would otherwise pass for the array's secrecy.
    """
    for note in recording.notes:
        tell(f"{note}.")
    for doubt in recording.doubts:
        warn(doubt)
    has_warned, unchecked = False, _CHECK_EVERY

    def watch(chunk: Complex) -> None:
        nonlocal has_warned, unchecked
        least = max(_CLIPPED_SHARE * chunk.shape[1], _CLIPPED_COUNT)
        unchecked += chunk.size
        if has_warned or unchecked < _CHECK_EVERY or chunk.shape[1] <= least:
            return
        unchecked = 0
        counts = [count_clipped(row) for row in chunk]
        if (most := max(counts)) > least:
            has_warned = True
            where = f"channel {counts.index(most)}" if len(chunk) > 1 else "it"
            warn(
                f"{recording.file_of(counts.index(most))} is clipped. In a part of {where}, "
                f"{most / chunk.shape[1]:.0%} of the samples are at full scale, which distorts the "
                "results. Record with a lower gain"
            )

    return replace(recording, watch=watch)


def name_guesses(recording: Recording, warn: Warn = warn, has_lock: bool = False) -> None:
    """After a poor result, name each guess that may be its cause."""
    if guesses := recording.guesses + (() if has_lock else recording.assumptions):
        warn(f"the result is poor, so {recording.data} may be misread: {'; '.join(guesses)}")


def judge_reception(recording: Recording, report: Report) -> None:
    """Warn of repeated samples, and name the guesses if the best stream's `report` is poor."""
    if report.frames_repeated:
        warn(
            f"{recording.data} repeats a stretch of its own samples, as when a driver hands over a "
            f"buffer twice. Frames that came twice are counted once: {report.frames_repeated:,}"
        )
    is_weak = report.sinr_db is None or report.sinr_db < _POOR_SINR_DB
    if is_weak or report.frames_damaged or report.frames_missed > (report.first_frame or 0):
        name_guesses(recording, has_lock=report.locked)

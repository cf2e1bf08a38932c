# SPDX-License-Identifier: GPL-3.0-or-later
"""Channels from recordings: of any transmission, or of a walk through a room during a sounding."""

import itertools
import math
from collections.abc import Callable, Iterable, Iterator, Sequence
from typing import TypeVar

import numpy as np

from ...errors import InputError
from ...ndarrays import Complex
from ...scenario import Waveform
from ..framing import frame
from ..resampler import Resampler
from ..rx.channel_estimation import WORST_ERROR, NotHeard, Sounding, UnusableSounding, check_still
from ..rx.impulse_response import at_peaks
from ..tx import sounding
from .estimate import AnyEstimate, Estimate, found_in, leaves_a_signal, measure
from .follower import MOST_NOISE_RISE
from .heard import MARGIN, HeardHistory, Window
from .lag_search import Match
from .sent import SentHistory, Snapshot

# So many snapshots of a recording are searched for at a time, and are then averaged.
_GROUP, INTERVAL = 16, 2 * frame.SYMBOLS
# A walk gives a row this often at the most, and only if the row is no more like the last than this.
_WALK_SECONDS, _MOST_LIKENESS = 0.3, 0.9
# A frame that leaves more of its power unexplained may be a blend of places that lie far apart.
_MOST_UNEXPLAINED = 0.12
# A chain that should not exist counts as heard from this share of the others' mean gain.
_LEAST_EXTRA = 0.05

NO_OVERLAP = (
    "it holds no whole and undisturbed frame of the array's recording. Check that both are "
    "from the same run and overlap by four frames or more, and check the sample rate"
)
_FILL_EVERY_DIRECTION = (
    "The transmission must fill every direction, so send more artificial noise or more frames, or "
    "raise the gain"
)

AnySounding = TypeVar("AnySounding", bound=Sounding)


def from_transmission(
    sent: Iterable[Complex],
    heard: Callable[[], Iterable[Complex]],
    waveform: Waveform,
    samp_rate: float | None,
    sent_name: str,
) -> Sounding:
    """Estimate the channel from two recordings that overlap in time.

    Args:
        sent: The array's samples, in pieces of shape (N, n).
        heard: Gives the receiver's samples from their start, in pieces of shape (n,).
        waveform: The transmitter's waveform.
        samp_rate: The receiver's rate in Hz, if it is not the waveform's.
        sent_name: What to call the array's recording in an error.
    """
    # Where two recordings overlap, one of them begins. So later groups need only the first windows.
    groups = groups_of(sent, lambda n: SentHistory(n, waveform, INTERVAL), waveform.sps, sent_name)
    for index, group in enumerate(groups):
        windows = windows_of(heard(), HeardHistory(waveform, samp_rate))
        for window in itertools.islice(windows, 3 if index else None):
            if first := next(filter(None, found_in(group, window)), None):
                # Another run of the same data fits too, but as if no artificial noise were heard.
                if leaves_a_signal(first, window):
                    raise UnusableSounding(
                        "it holds another signal beside the array's, such as other artificial "
                        "noise. Check that both recordings are from the same run, and check for "
                        "interference and overload"
                    )
                others = others_of(first, group, itertools.chain([window], windows), measure)
                found = _as_sounding([first, *others], waveform, samp_rate)
                return checked(found, _FILL_EVERY_DIRECTION)
    raise NotHeard(NO_OVERLAP)


class Walk:
    """Turns what a moving receiver hears of the sounding into a channel for each fresh position.

    Each comes from a single frame, because the receiver moves too far during a whole sounding.
    """

    def __init__(self, chains: int, waveform: Waveform, samp_rate: float | None) -> None:
        self._waveform, self._samp_rate = waveform, samp_rate
        # One chain more is listened for, which shows a sounding from a larger array.
        sent = np.hstack(list(sounding.signal(chains + 1, waveform, 2)))
        self._snapshot = Snapshot(0, sent[:, : Snapshot.length(waveform)], waveform)
        self._last: Complex = np.zeros(chains, complex)

    def soundings(self, chunks: Iterable[Complex]) -> Iterator[Sounding]:
        """Yield the fresh positions in a stream of pieces of shape (n,). Others may follow it."""
        history, due = HeardHistory(self._waveform, self._samp_rate), 0.0
        for window in windows_of(chunks, history):
            estimates = filter(None, found_in([self._snapshot], window))
            if history.end < due or not (estimate := next(estimates, None)):
                continue
            found = self._own_chains(_as_sounding([estimate], self._waveform, self._samp_rate))
            if estimate.noise > _MOST_UNEXPLAINED * estimate.signal:
                continue
            shape = found.gains / np.linalg.norm(found.gains)
            if found.error <= WORST_ERROR and abs(np.vdot(shape, self._last)) ** 2 < _MOST_LIKENESS:
                self._last, due = shape, history.end + _WALK_SECONDS * self._waveform.symbol_rate
                yield found

    def _own_chains(self, found: Sounding) -> Sounding:
        gains, delays = found.gains[:-1], found.delays[:-1]
        if not self._last.any():
            refuse_extra_chain(found)
        return Sounding(gains, delays - delays.mean(), found.spread[:-1], found.noise)


def refuse_extra_chain(found: Sounding) -> None:
    """Refuse a sounding in which the last chain is heard, because the array has one fewer."""
    *levels, extra = found.levels
    if extra > max(8 * found.spread[-1], _LEAST_EXTRA * np.mean(levels)):
        raise UnusableSounding(
            f"the sounding is from more than the scenario's {len(levels)} elements. "
            "Use the scenario that it was sent with"
        )


def groups_of(
    chunks: Iterable[Complex], history_for: Callable[[int], SentHistory], sps: float, name: str
) -> Iterator[list[Snapshot]]:
    """Yield the snapshots of the array's recording, which has `sps` samples a symbol."""
    step = math.floor(INTERVAL * sps / 2)
    history, group, taken, is_silent = None, list[Snapshot](), -1, True
    for chunk in chunks:
        history = history or history_for(len(chunk))
        for start in range(0, chunk.shape[1], step):
            history.add(list(chunk[:, start : start + step]))
            for snapshot in history.snapshots()[:1]:
                group += [snapshot] * (snapshot.position > taken)
                taken, is_silent = snapshot.position, is_silent and not snapshot.is_usable
            if len(group) == _GROUP:
                yield group
                group = []
    if taken < 0:
        needed = math.ceil(Snapshot.SYMBOLS * sps)
        raise InputError(f"{name}: the array's recording needs at least {needed:,} samples")
    if is_silent:
        raise InputError(f"{name}: the array's recording is silent, or its samples are not finite")
    yield group


def windows_of(chunks: Iterable[Complex], history: HeardHistory) -> Iterator[Window]:
    """Windows that overlap by more than a frame, so that every frame lies whole in one."""
    step = history.samples_in(history.stretch - frame.SYMBOLS - 3 * MARGIN)
    due = history.samples_in(history.stretch)
    for chunk in chunks:
        while len(chunk):
            piece, chunk = np.split(chunk, [due - history.count])
            history.add(piece)
            if history.count == due:
                yield history.newest()
                due += step
    yield history.newest()


def others_of(
    first: AnyEstimate,
    group: Sequence[Snapshot],
    windows: Iterable[Window],
    measure: Callable[[Match, Window], AnyEstimate | None],
) -> Iterator[AnyEstimate]:
    """The estimates of the group's other snapshots, each read where the last one predicts it."""
    last, waiting = first.match, [each for each in group if each is not first.match.snapshot]
    for window in windows:
        while waiting:
            start = last.start + (waiting[0].position - last.snapshot.position) * last.step
            if start + frame.SYMBOLS > window.origin + window.front.end:
                break
            match = last._replace(snapshot=waiting.pop(0), start=start)
            is_there = start >= window.origin and match.snapshot.is_usable
            estimate = measure(match, window) if is_there else None
            if estimate and estimate.noise < MOST_NOISE_RISE * first.noise:
                last = estimate.match
                yield estimate
        if not waiting:
            return


def _as_sounding(
    estimates: Sequence[Estimate], waveform: Waveform, samp_rate: float | None
) -> Sounding:
    points, first = estimates[0].match.snapshot.points, estimates[0].row
    turns = [np.vdot(each.row @ points, first @ points) for each in estimates]
    responses = np.array([each.responses for each in estimates])
    gains, delays = at_peaks(responses * np.exp(1j * np.angle(turns))[:, None, None])
    check_still(gains)
    # A matched filter's gain grows with the samples in a symbol.
    scale = waveform.sps / Resampler(waveform, samp_rate).waveform.sps
    variances = np.mean([each.errors.diagonal().real for each in estimates], axis=0)
    # What was never sent is as unknown after many frames as after one.
    is_excited = all(len(each.match.snapshot.whitener) == len(first) for each in estimates)
    return Sounding(
        gains=gains.mean(axis=0) * math.sqrt(scale),
        delays=(delays - delays.mean()) * waveform.sps,
        spread=np.sqrt(scale * variances / (len(estimates) if is_excited else 1)),
        noise=scale * float(np.mean([each.noise for each in estimates])),
    )


def checked(found: AnySounding, advice: str) -> AnySounding:
    """Return the estimate, unless it is too unsure."""
    if found.error <= WORST_ERROR:
        return found
    raise UnusableSounding(f"the estimate is {found.error:.0%} unsure. {advice}")

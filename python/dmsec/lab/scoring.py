# SPDX-License-Identifier: GPL-3.0-or-later
"""Every user's BER in a recording that was made at one place."""

import warnings
from dataclasses import replace

from ..blocks.receiver import ONLY_A_SOUNDING, receiver
from ..blocks.recording import recording_source
from ..errors import InputError, InputWarning
from ..files.recordings.recording import Recording
from ..flowgraphs.flowgraph import Flowgraph
from ..phy.rx.measurement import Measurement, beside_theory
from ..precoding import Precoder
from ..scenario import Place, Scenario
from ..scenario.estimates import in_free_space

# The receiver finds a stream down to about -20 dB.
_FINDABLE_DB = -15.0


def score_recording(
    scenario: Scenario, precoder: Precoder, place: Place, recording: Recording, symbols: int | None
) -> list[Measurement]:
    """Return each stream's result, beside free-space theory for `precoder`.

    `symbols` is how many the recording should hold for each user. With None, the frames sent are
    counted from the first that was received to the last.
    """
    source = recording_source(recording, recording.samp_rate or scenario.waveform.samp_rate)
    receivers = [
        receiver(scenario, user, samp_rate=recording.samp_rate)
        for user in range(len(scenario.users))
    ]
    flowgraph = Flowgraph("measure")
    for block in receivers:
        flowgraph.connect(source, block)
    flowgraph.run()
    reports = [block.report() for block in receivers]
    results = beside_theory(in_free_space(scenario), precoder, [place], reports, symbols or 0)
    if symbols:
        return results
    causes = [block.no_lock_cause() for block in receivers]
    if all(causes) and ONLY_A_SOUNDING in causes:
        raise InputError(f"{recording.data}: {ONLY_A_SOUNDING}")
    best = max(results, key=lambda each: each.sinr_theory_db)
    if all(causes) and best.sinr_theory_db > _FINDABLE_DB:
        # A bad recording must not pass for a place that is shut out.
        message = (
            f"{recording.data} gives no lock, where theory has an SINR of "
            f"{best.sinr_theory_db:.0f} dB: {causes[best.user]}"
        )
        warnings.warn(message, InputWarning, stacklevel=2)
    sent = max(each.frames + each.frames_missed - (each.first_frame or 0) for each in reports)
    return [replace(each, frames_sent=sent) for each in results]

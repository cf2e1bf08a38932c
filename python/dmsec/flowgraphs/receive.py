# SPDX-License-Identifier: GPL-3.0-or-later
"""The receiver, on a recording."""

import math

from ..blocks.array_channel import array_channel
from ..blocks.receiver import receiver
from ..blocks.recording import recording_source
from ..errors import InputError
from ..files.recordings.recording import Recording
from ..progress import Progress
from ..scenario import Place, Scenario
from .flowgraph import Flowgraph

# A radio's rate may be a rounded form of the scenario's. The receiver tracks this much.
_RATE_TOLERANCE = 20e-6


def receive(
    scenario: Scenario,
    recording: Recording,
    block: receiver,
    angle: Place | None,
    seed: int | None,
    progress: Progress,
    symbols: int | None = None,
    until_saved: bool = False,
) -> None:
    """Play a recording into a receiver block.

    Args:
        scenario: The link's scenario.
        recording: One channel or, with `angle`, a channel for each element of the array.
        block: The receiver, made for the recording's sample rate. It holds the results afterwards.
        angle: Any place. If given, the recording passes through the simulated channel to there.
        seed: Makes that channel's thermal noise repeatable.
        progress: Is called with the share of the recording that has been read.
        symbols: Stop after this many symbols' time.
        until_saved: Stop once the receiver has saved its file.
    """
    _check_fits(scenario, recording, angle)
    rate = recording.samp_rate or scenario.waveform.samp_rate
    limit = symbols and math.ceil(symbols * rate / scenario.waveform.symbol_rate)
    source = recording_source(recording, rate, limit)
    flowgraph = Flowgraph("receive")
    if angle is None:
        flowgraph.connect(source, block)
    else:
        air = array_channel(scenario, [angle], backoff=recording.backoff, seed=seed)
        flowgraph.connect_ports(source, air, recording.channels)
        flowgraph.connect(air, block)

    def watch() -> None:
        progress(source.progress())
        if until_saved and not block.shortfall():
            flowgraph.stop()

    flowgraph.run(while_running=watch)


def _check_fits(scenario: Scenario, recording: Recording, angle: Place | None) -> None:
    waveform = scenario.waveform
    rate = recording.samp_rate or waveform.samp_rate
    # The simulated channel runs at the scenario's rate only.
    if angle is not None and not math.isclose(rate, waveform.samp_rate, rel_tol=_RATE_TOLERANCE):
        raise InputError(
            f"{recording.data}: its sample rate is {rate:.10g} Hz, but waveform.samp_rate is "
            f"{waveform.samp_rate:.10g}. Use the scenario that it was made with"
        )
    sps = rate / waveform.symbol_rate
    if recording.sps and not math.isclose(recording.sps, sps, rel_tol=_RATE_TOLERANCE):
        raise InputError(
            f"{recording.data}: it has {recording.sps:g} samples a symbol, but waveform.sps is "
            f"{waveform.sps}: its symbol rate is {rate / recording.sps:.10g} Hz, not "
            f"{waveform.symbol_rate:.10g}. Use the scenario that it was made with"
        )
    if angle is None and recording.channels > 1:
        raise InputError(
            f"{recording.data}: it has {recording.channels} channels, and a receiver takes one. "
            "If it is the array's output, give --angle to listen through the simulated channel"
        )
    if angle is not None and recording.channels != scenario.array.elements:
        raise InputError(
            f"--angle: it needs a recording of the array's {scenario.array.elements} channels, "
            f"and {recording.data} has {recording.channels}"
        )

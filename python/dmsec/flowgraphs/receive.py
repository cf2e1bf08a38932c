# SPDX-License-Identifier: GPL-3.0-or-later
"""The receiver, on a recording."""

import math
from collections.abc import Sequence

from ..blocks.array_channel import array_channel
from ..blocks.combining_receiver import combining_receiver
from ..blocks.receiver import has_saved, receiver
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
    places: Sequence[Place],
    seed: int | None,
    progress: Progress,
    symbols: int | None = None,
    until_saved: bool = False,
    combining: combining_receiver | None = None,
) -> None:
    """Play a recording into a receiver block.

    Args:
        scenario: The link's scenario.
        recording: A channel for each antenna or, with `places`, for each element of the array.
        block: The receiver, made for the recording's sample rate. It holds the results afterwards.
        places: If there are any, the recording passes through the simulated channel to an antenna
            at each of them.
        seed: Makes that channel's thermal noise repeatable.
        progress: Is called with the share of the recording that has been read.
        symbols: Stop after this many symbols' time.
        until_saved: Stop once the receiver has saved its file.
        combining: Takes all the antennas, and feeds `block`. Without it there must be one antenna.
    """
    _check_fits(scenario, recording, bool(places), combining is not None)
    rate = recording.samp_rate or scenario.waveform.samp_rate
    limit = symbols and math.ceil(symbols * rate / scenario.waveform.symbol_rate)
    source = recording_source(recording, rate, limit)
    flowgraph = Flowgraph("receive")
    sink = block if combining is None else combining
    if places:
        air = array_channel(scenario, places, backoff=recording.backoff, seed=seed)
        flowgraph.connect_ports(source, air, recording.channels)
        flowgraph.connect_ports(air, sink, len(places))
    else:
        flowgraph.connect_ports(source, sink, recording.channels)

    def watch() -> None:
        progress(source.progress())
        if until_saved and has_saved(block):
            flowgraph.stop()

    flowgraph.run(while_running=watch)


def _check_fits(
    scenario: Scenario, recording: Recording, is_simulated: bool, combines: bool
) -> None:
    waveform = scenario.waveform
    rate = recording.samp_rate or waveform.samp_rate
    # The simulated channel runs at the scenario's rate only.
    if is_simulated and not math.isclose(rate, waveform.samp_rate, rel_tol=_RATE_TOLERANCE):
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
    if not (is_simulated or combines) and recording.channels > 1:
        raise InputError(
            f"{recording.data}: it has {recording.channels} channels, and a receiver takes one. "
            "Give --combine to receive with all of them. If it is the array's output, give --angle "
            "to listen through the simulated channel"
        )
    if is_simulated and recording.channels != scenario.array.elements:
        raise InputError(
            f"--angle: it needs a recording of the array's {scenario.array.elements} channels, "
            f"and {recording.data} has {recording.channels}"
        )

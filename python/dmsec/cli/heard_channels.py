# SPDX-License-Identifier: GPL-3.0-or-later
"""The channels in a receiver's recording, for the sound and calibrate commands."""

import math
from collections.abc import Generator, Iterator
from contextlib import contextmanager
from pathlib import Path

from ..errors import InputError
from ..files.recordings.recording import Recording, open_channels
from ..ndarrays import Complex
from ..phy.band import Band
from ..phy.rx.channel_estimation import NotHeard, Sounding, UnusableSounding, analyse_stream
from ..phy.tracking import band_recordings
from ..phy.tracking.band_histories import band_heard_at
from ..phy.tracking.recordings import Walk, from_transmission
from ..scenario import Scenario
from .recording_doubts import name_guesses


def of_sounding(scenario: Scenario, heard: Recording, band: Band | None = None) -> Sounding:
    """Return the channel in a recording of `tx --sounding`, which may be that of a `band`."""
    with _naming(heard):
        elements = scenario.array.elements
        if band:
            return band_recordings.from_sounding(_samples(heard), elements, band, heard.samp_rate)
        return analyse_stream(_samples(heard), elements, scenario.waveform, heard.samp_rate)


def of_transmission(
    scenario: Scenario, heard: Recording, sent_path: Path, band: Band | None
) -> Sounding:
    """Return the channel in a recording of any transmission, given the array's own recording."""
    sent, waveform = open_channels([sent_path], scenario.array.elements), scenario.waveform
    if not math.isclose(sent.samp_rate or waveform.samp_rate, waveform.samp_rate, rel_tol=2e-5):
        raise InputError(
            f"{sent_path}: its sample rate is {sent.samp_rate:.10g} Hz, but waveform.samp_rate is "
            f"{waveform.samp_rate:.10g}. Use the scenario that it was made with"
        )
    if heard.samples is None:
        raise InputError("--input: with --sent it is read more than once, so give it as a file")
    with _naming(heard):
        recordings = sent.chunks(), lambda: _samples(heard)
        rate, name = heard.samp_rate, str(sent_path)
        if band:
            band, streams = band_heard_at(band.width, band.samp_rate, [rate]), len(scenario.users)
            return band_recordings.from_transmission(*recordings, band, streams, rate, name)
        return from_transmission(*recordings, waveform, rate, name)


def of_walk(
    scenario: Scenario, heard: Recording, seconds: float
) -> Generator[Sounding, None, None]:
    """Yield each fresh position in the first `seconds` of a recording of `tx --sounding`."""
    walk = Walk(scenario.array.elements, scenario.waveform, heard.samp_rate)
    count = round(seconds * (heard.samp_rate or scenario.waveform.samp_rate))
    with _naming(heard):
        soundings = walk.soundings(_samples(heard, count))
        if not (first := next(soundings, None)):
            raise NotHeard(
                f"its first {seconds:g} s hold no whole and clear frame of the sounding. "
                "Send that with `tx --sounding`, check the receiver's frequency, rate and gain, "
                "and walk slowly"
            )
    yield first
    yield from soundings


def _samples(heard: Recording, most: int = 2**62) -> Iterator[Complex]:
    for chunk in heard.chunks():
        yield chunk[0, :most]
        if (most := most - chunk.shape[1]) <= 0:
            return


@contextmanager
def _naming(heard: Recording) -> Iterator[None]:
    try:
        yield
    except UnusableSounding as error:
        name_guesses(heard)
        raise UnusableSounding(f"{heard.data}: {error}") from None

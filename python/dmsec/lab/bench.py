# SPDX-License-Identifier: GPL-3.0-or-later
"""The array and the measurement receiver, open together: captures, soundings and calibration."""

import math
import warnings
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from datetime import datetime, timezone
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from ..blocks.array_feed import array_feed
from ..blocks.sounding_source import sounding_source
from ..calibration.chains import (
    Calibration,
    Residual,
    calibration_from,
    chain_names,
    reference_paths,
    residual_from,
)
from ..channels import channel_of
from ..design import design_quietly
from ..errors import InputError, RadioWarning, RunError, StreamFault
from ..files.recordings.recording_writer import Origin, RecordingWriter, SampleWriter
from ..flowgraphs.flowgraph import Flowgraph
from ..ndarrays import Complex
from ..phy.band import Band
from ..phy.framing import frame
from ..phy.rx.channel_estimation import NotHeard, Sounding, UnusableSounding, analyse
from ..phy.tracking import band_recordings
from ..phy.tracking.recordings import Walk
from ..phy.tx import band_sounding, modulator, sounding
from ..scenario import Place, Scenario
from ..scenario.radio import COMBINER
from ..stream_counts import StreamCounts
from ..usrp import virtual
from ..usrp.array_radio import ArrayRadio
from .detached_receiver import DetachedReceiver
from .measurement_receiver import MeasurementReceiver, UsrpReceiver
from .receiver_command import ReceiverCommand

# Adds the blocks that make a burst to a flowgraph, and returns the one with the N outputs.
BurstMaker = Callable[[Flowgraph], Any]

ATTEMPTS = 3
# From setting the start time to the start, in which the flowgraph has to get going.
_LEAD_SECONDS = 0.25
_WORST_RESIDUAL_DEGREES = 5.0
# A walk is sounded in bursts, each of which is held in memory until it has been analysed.
_WALK_BURST_SECONDS, _MOST_HELD_SAMPLES = 3.0, 1 << 24


@dataclass(frozen=True)
class CalibrationOutcome:
    """A calibration, what verifying it showed, and what the soundings say of the link.

    `sounding_snr_db` is the weakest chain's. `link_snr_db` is the SNR in the scenario's sense.
    """

    calibration: Calibration
    residual: Residual
    sounding_snr_db: float
    link_snr_db: float
    counts: StreamCounts


class _HeldSamples:
    """Keeps a sounding in memory, so that a killed run leaves no file of it."""

    def __init__(self) -> None:
        self.pieces: list[Complex] = []

    def append(self, channels: Sequence[Complex]) -> None:
        self.pieces.append(np.array(channels[0], np.complex64))

    def discard(self) -> None:
        self.pieces.clear()


class Bench:
    """Keeps both ends open, so that the chains' phases stay as they were measured.

    Args:
        scenario: Its `radio` section names the array's USRPs, and perhaps the receiver's.
        command: A program to use as the receiver, in place of the scenario's.
        move: Returns once the receiver is at a place, or on the combiner.

    Attributes:
        calibration: The correction that every burst is sent through, or None.
    """

    def __init__(
        self,
        scenario: Scenario,
        command: ReceiverCommand | None = None,
        move: Callable[[Place], None] = lambda place: None,
    ) -> None:
        if command is None and scenario.radio.receiver.device is None:
            raise InputError(
                "radio.receiver.device: calibrating and measuring need a receiver. Name one, or "
                "give a program that writes its samples with --receiver-command"
            )
        sounding.check_chains(scenario.array.elements)
        self.scenario = scenario
        self.calibration: Calibration | None = None
        self._move = move
        self._place: Place | None = None
        self._has_streamed = False
        self.array = ArrayRadio(scenario)
        self.receiver: MeasurementReceiver = (
            DetachedReceiver(self.array, command) if command else UsrpReceiver(self.array)
        )

    def close(self) -> None:
        """End the receiver's program, if it is one. The array stays open."""
        self.receiver.close()

    def go_to(self, place: Place, again: bool = False) -> None:
        """Have the receiver moved to a place, unless it is there and `again` is false."""
        if again or place != self._place:
            self._move(place)
            # A name that no table has tells only a person where to go.
            if not isinstance(place, str) or place in (COMBINER, *channel_of(self.scenario).names):
                virtual.move_receiver(self.scenario, place)
            self._place = place

    def calibrate(self) -> CalibrationOutcome:
        """At the reference: measure the chains, correct them, and verify the correction."""
        scenario = self.scenario
        self.calibration = None
        self.go_to(scenario.radio.reference)
        first, first_counts = self.sound()
        repeatable = not self.array.why_phase_changes
        self.calibration = calibration_from(first, scenario, self.array.setup, repeatable)
        second, second_counts = self.sound()
        residual = residual_from(second, scenario)
        if residual.exceeds(_WORST_RESIDUAL_DEGREES):
            raise RunError(
                f"the calibration didn't hold: a second sounding was off by {residual}. "
                "Check the reference and the cables, and keep still near the antennas"
            )
        if residual.uncertainty > 2:
            message = f"the sounding is weak: phases are {residual.uncertainty:.1f} degrees unsure"
            warnings.warn(message, RadioWarning, stacklevel=2)

        # The SNR is that of a path of length 1, which a response table's reference may not have.
        backoff = modulator.backoff(design_quietly(scenario), scenario)
        beam_gain = np.abs(second.gains).sum() / np.abs(reference_paths(scenario)).sum() * backoff
        link_snr_db = 10 * math.log10(beam_gain**2 * scenario.stream_power / second.noise)
        weakest_db = float(first.snr_db(scenario.waveform).min())
        return CalibrationOutcome(
            self.calibration, residual, weakest_db, link_snr_db, first_counts + second_counts
        )

    def verify(self) -> Residual:
        """At the reference: what the present correction leaves."""
        self.go_to(self.scenario.radio.reference)
        return residual_from(self.sound()[0], self.scenario)

    def sound(self, band: Band | None = None) -> tuple[Sounding, StreamCounts]:
        """Estimate the channel to the receiver's present place, through the present correction.

        With a `band`, the result is a BandSounding.
        """
        scenario, receiver = self.scenario, self.receiver
        held = _HeldSamples()
        if band:
            make = partial(_sounding_of, scenario, sounding.FRAMES, band)
            counts, _ = self._record(make, band_sounding.length(band), held)
        else:
            counts, _ = self._record(None, sounding.length(scenario.waveform), held)
        samples = np.concatenate(held.pieces)
        if counts.receiver_clipped > 1e-3 * len(samples):
            fix = "add an attenuator" if self._place == COMBINER else "move away"
            raise UnusableSounding(f"the sounding overloads the receiver. Lower its gain, or {fix}")
        chains, names = scenario.array.elements, chain_names(scenario)
        rate, has_timestamps = receiver.samp_rate, receiver.has_timestamps
        try:
            if band:
                return band_recordings.from_sounding([samples], chains, band, rate), counts
            return analyse(samples, chains, scenario.waveform, names, rate, has_timestamps), counts
        except NotHeard as error:
            also = f". Also, {self.array.lo_advice}" if self.array.lo_advice else ""
            raise NotHeard(
                f"{error}. Check the antennas, and raise radio.gain or the receiver's gain{also}"
            ) from None

    def walk(self, seconds: float) -> Iterator[Sounding]:
        """Sound for this long while the receiver is carried about. Yield each fresh position."""
        scenario, waveform = self.scenario, self.scenario.waveform
        walk = Walk(scenario.array.elements, waveform, self.receiver.samp_rate)
        self._place, end = None, self.array.now() + seconds
        while (left := end - self.array.now()) > 0:
            burst = min(left, _WALK_BURST_SECONDS, _MOST_HELD_SAMPLES / self.receiver.samp_rate)
            frames, held = (
                max(frame.count_for(round(burst * waveform.symbol_rate)), 3),
                _HeldSamples(),
            )
            make = partial(_sounding_of, scenario, frames, None)
            self._record(make, sounding.length(waveform, frames), held)
            yield from walk.soundings(held.pieces)

    def capture(self, make: BurstMaker, samples: int, path: Path, description: str) -> StreamCounts:
        """Send a burst of `samples`, and record it as SigMF."""
        writer = RecordingWriter(path, 1, overwrite=True)
        try:
            counts, started = self._record(make, samples, writer)
            frequency, receiver = self.scenario.radio.frequency, self.receiver
            origin = Origin(receiver.samp_rate, frequency, started, receiver.hardware)
            writer.commit(self.scenario.waveform, description, origin=origin)
        finally:
            writer.discard()
        return counts

    def _record(
        self, make: BurstMaker | None, samples: int, writer: SampleWriter
    ) -> tuple[StreamCounts, datetime]:
        """Send a burst, and return the faults and its time. After a fault, all of it is redone.

        Without `make`, the burst is the sounding.
        """
        counts = StreamCounts()
        for attempt in range(ATTEMPTS):
            if make and self.receiver.needs_sounding():
                counts += self.sound()[1]
            feed = array_feed(self.array, self.calibration, "stop")
            # gr-uhd makes its streamers during the first start, which takes longer.
            lead = _LEAD_SECONDS * (3 if attempt or not self._has_streamed else 1)
            self._has_streamed = True
            try:
                started = datetime.now(timezone.utc)
                heard = self._send(make, feed, samples, writer, lead)
                counts += heard
                if not heard.overflows:
                    return counts + feed.counts(), started
                problem = "the receiver lost samples. Lower waveform.samp_rate, or check its link"
            except StreamFault as fault:
                problem = str(fault)
            writer.discard()
            counts += feed.counts() + StreamCounts(restarts=1)
        raise RunError(f"{ATTEMPTS} tries in a row failed ({counts}). At the last, {problem}")

    def _send(
        self,
        make: BurstMaker | None,
        feed: array_feed,
        samples: int,
        writer: SampleWriter,
        lead: float,
    ) -> StreamCounts:
        flowgraph = Flowgraph("capture")
        source = make(flowgraph) if make else sounding_source(self.scenario)
        flowgraph.connect_ports(source, feed, self.scenario.array.elements)
        seconds = samples / self.scenario.waveform.samp_rate
        feed.monitor.start_at(self.receiver.arm(flowgraph, writer, seconds, lead))
        flowgraph.run()
        return self.receiver.collect(is_sounding=make is None)


def _sounding_of(
    scenario: Scenario, frames: int, band: Band | None, _: Flowgraph
) -> sounding_source:
    return sounding_source(scenario, frames, band)

# SPDX-License-Identifier: GPL-3.0-or-later
"""What the bench needs from a measurement receiver, and the one that UHD opens."""

import math
import warnings
from typing import Protocol

from ..blocks.radio_source import radio_tap
from ..blocks.recording import recording_sink
from ..errors import RadioWarning
from ..files.recordings.recording_writer import SampleWriter
from ..flowgraphs.flowgraph import Flowgraph
from ..stream_counts import StreamCounts
from ..usrp import units
from ..usrp.array_radio import ArrayRadio
from ..usrp.receiver_radio import MeasurementRadio

# A capture starts this long before its burst and ends this long after it.
MARGIN_SECONDS = 0.01
# The receiver's clock may be this much faster than the array's.
CLOCK_TOLERANCE = 1e-4


class MeasurementReceiver(Protocol):
    """Records the array's bursts, one at a time: `arm`, run the flowgraph, then `collect`.

    Attributes:
        samp_rate: Of its captures, in Hz.
        hardware: A description for a capture's metadata.
        has_timestamps: Whether it knows when its samples were taken, and reports lost ones.
    """

    samp_rate: float
    hardware: str
    has_timestamps: bool

    def needs_sounding(self) -> bool:
        """Whether it must hear a sounding before it can find any other burst."""

    def arm(self, flowgraph: Flowgraph, writer: SampleWriter, seconds: float, lead: float) -> float:
        """Get ready for a burst of `seconds`, at least `lead` seconds from now.

        Returns the array's time at which the burst must start.
        """

    def collect(self, is_sounding: bool) -> StreamCounts:
        """Finish the capture of the burst that was sent. Raises StreamFault if it was missed."""

    def close(self) -> None:
        """Release whatever would outlive the run."""


class UsrpReceiver:
    """The scenario's receiver USRP, which captures each burst from a timed start."""

    has_timestamps = True

    def __init__(self, array: ArrayRadio) -> None:
        radio = array.scenario.radio
        units.check_receiver(radio, array.model)
        self._array, self._radio = array, MeasurementRadio(array.scenario)
        units.check_receiver(radio, array.model, self._radio.serial in array.serials)
        if units.is_shared(radio):
            warnings.warn(units.CROSSTALK_ADVICE, RadioWarning, stacklevel=2)
        self._tap: radio_tap | None = None
        self._has_streamed = False
        self.samp_rate = array.scenario.waveform.samp_rate
        self.hardware = self._radio.hardware

    def needs_sounding(self) -> bool:
        return False

    def arm(self, flowgraph: Flowgraph, writer: SampleWriter, seconds: float, lead: float) -> float:
        if self._has_streamed:
            self._radio.drain()
        self._has_streamed = True
        # The two ends' clocks are unrelated, so read both, and allow for the time between.
        before, own_time, after = self._array.now(), self._radio.now(), self._array.now()
        margin = MARGIN_SECONDS + (after - before)
        samples = math.ceil((seconds * (1 + CLOCK_TOLERANCE) + 3 * margin) * self.samp_rate)
        self._tap = radio_tap(self._radio, samples, own_time + lead)
        flowgraph.connect(self._tap, recording_sink(writer, 1))
        return after + lead + margin

    def collect(self, is_sounding: bool) -> StreamCounts:
        assert self._tap, "it was armed"
        tap, self._tap = self._tap, None
        return tap.counts()

    def close(self) -> None:
        pass

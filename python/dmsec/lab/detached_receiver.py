# SPDX-License-Identifier: GPL-3.0-or-later
"""A measurement receiver that is any program which writes samples to standard output.

Its samples have no timestamps, and come after an unknown delay. Each sounding is therefore searched
for, and ties the count of samples to the array's clock. That places the bursts which follow, even
those that are too weak to find. Lost samples only bring a burst earlier in the count.

No capture can hold an earlier burst: each burst is read to its end before the next is sent, and
where that fails, the program is started again.
"""

import time
from dataclasses import dataclass

from ..errors import RunError, StreamFault
from ..files.recordings.clipping import count_at_full_scale, count_clipped
from ..files.recordings.recording_writer import SampleWriter
from ..flowgraphs.flowgraph import Flowgraph
from ..ndarrays import Complex
from ..phy.rx.sounding_sync import LEAST_FRAMES, find_sounding
from ..stream_counts import StreamCounts
from ..usrp import virtual
from ..usrp.array_radio import ArrayRadio
from .child_process import StreamingProcess
from .measurement_receiver import CLOCK_TOLERANCE, MARGIN_SECONDS
from .receiver_command import CHECKED_BYTES, ReceiverCommand

# Long enough for ssh to connect, and for a B200 to load its FPGA image.
START_SECONDS = 30.0
# A sounding is searched for until it is this late.
LATENCY_SECONDS = 5.0

_USUAL_LATENCY_SECONDS = 0.1
# Time for a program that was ended to release its radio, perhaps on another computer.
_RESTART_SECONDS = 0.5
_CHUNK_SAMPLES = 1 << 18
# The size of the widest sample.
_WIDEST_BYTES = 16


@dataclass(frozen=True)
class _Burst:
    """`start` is in the array's seconds. The rest are sample counts in the program's output."""

    writer: SampleWriter
    start: float
    length: int
    first_kept: int
    earliest_end: int
    latest_end: int


class DetachedReceiver:
    """Starts the program, and waits for its samples. It is a MeasurementReceiver."""

    has_timestamps = False

    def __init__(self, array: ArrayRadio, command: ReceiverCommand) -> None:
        self._array, self._command = array, command
        self._unit = command.format.sample_bytes
        self.samp_rate = command.samp_rate
        # Only the program's name, because its arguments may hold a login.
        self.hardware = f"{command.format.name} samples from {command.words[0]}"
        # The array's time at the start of the last sounding, and the sample that it came at.
        self._anchor: tuple[float, int] | None = None
        self._burst: _Burst | None = None
        try:
            self._process = self._start()
        except StreamFault as fault:
            raise RunError(str(fault)) from None

    def needs_sounding(self) -> bool:
        return self._anchor is None or self._needs_restart()

    def arm(self, flowgraph: Flowgraph, writer: SampleWriter, seconds: float, lead: float) -> float:
        if self._needs_restart():
            self.close()
            self._anchor = self._burst = None
            time.sleep(_RESTART_SECONDS)
            self._process = self._start()
        # A stream that has stalled must show that before anything is radiated.
        self._wait_for(self._process.received // self._unit + 1)
        length = self._samples_in(seconds + MARGIN_SECONDS)
        start = self._array.now() + lead
        earliest = self._process.received // self._unit + self._samples_in(lead) + length
        then, sample = self._anchor or (start, 0)
        end = max(earliest, sample + self._samples_in(start - then) + length)
        last = end + self._samples_in(LATENCY_SECONDS + _USUAL_LATENCY_SECONDS) + 2 * length
        first = self._process.keep_until(last * self._unit, self._unit) // self._unit
        self._burst = _Burst(writer, start, length, first, earliest, end)
        return start

    def collect(self, is_sounding: bool) -> StreamCounts:
        burst = self._burst
        assert burst, "it was armed"
        first, stop = burst.first_kept, burst.latest_end
        if is_sounding:
            self._check_format(first)
            found = self._find_sounding(burst)
            self._anchor = burst.start, found
            first, stop = max(first, found - burst.length), found + burst.length
        elif self._anchor is None:
            self._process.fail("ended just before a measurement")
        self._wait_for(stop)
        counts = StreamCounts()
        for start in range(first, stop, _CHUNK_SAMPLES):
            samples = self._read(start, min(start + _CHUNK_SAMPLES, stop))
            counts.receiver_clipped += max(count_at_full_scale(samples), count_clipped(samples))
            burst.writer.append([samples])
        # The output would otherwise go on filling the temporary file while the capture is scored.
        self._process.keep_until(0, self._unit)
        self._burst = None
        return counts

    def close(self) -> None:
        self._process.close()

    def _needs_restart(self) -> bool:
        """A burst that was not collected may still be on its way."""
        return self._process.has_ended or self._burst is not None

    def _start(self) -> StreamingProcess:
        process = StreamingProcess(self._command.words, virtual.environment(self._array.scenario))
        try:
            process.wait_for_start(START_SECONDS)
        except BaseException:
            process.close()
            raise
        return process

    def _check_format(self, first: int) -> None:
        """Another try would fare no better, and a search in such samples takes minutes."""
        start = -(-first * self._unit // _WIDEST_BYTES) * _WIDEST_BYTES
        self._wait_for((start + CHECKED_BYTES) // self._unit)
        if fault := self._command.format_fault(self._process.read(start, start + CHECKED_BYTES)):
            self._process.fail(fault, RunError)

    def _find_sounding(self, burst: _Burst) -> int:
        """Return the sample at which the sounding starts, or a later one if it is weak."""
        scenario = self._array.scenario
        start = burst.first_kept
        stop = burst.earliest_end + self._samples_in(_USUAL_LATENCY_SECONDS)
        while True:
            self._wait_for(stop)
            found = find_sounding(
                self._read(start, stop), scenario.array.elements, scenario.waveform, self.samp_rate
            )
            if found and len(found.frames) >= LEAST_FRAMES:
                return start + round(found.start_seconds * self.samp_rate)
            # The windows overlap by enough frames to find a sounding that lies across two.
            start, stop = stop - round(0.6 * burst.length), stop + burst.length
            if stop > burst.earliest_end + self._samples_in(LATENCY_SECONDS) + burst.length:
                self._process.fail(f"didn't hear the sounding. {self._advice()}")

    def _advice(self) -> str:
        radio = self._array.scenario.radio
        if virtual.is_virtual(radio.device):
            where = "is `gr-dmsec capture --virtual`, in the same air as this virtual array"
        else:
            where = f"is tuned to {radio.frequency:.10g} Hz with enough gain"
        return (
            f"Check that it {where}, and that it writes {self._command.format.name} samples at "
            f"{self.samp_rate:.10g} Hz"
        )

    def _samples_in(self, seconds: float) -> int:
        return round(seconds * self.samp_rate * (1 + CLOCK_TOLERANCE))

    def _wait_for(self, sample: int) -> None:
        self._process.wait_for(sample * self._unit, self.samp_rate * self._unit)

    def _read(self, start: int, stop: int) -> Complex:
        data = self._process.read(start * self._unit, stop * self._unit)
        return self._command.format.decode(data)

# SPDX-License-Identifier: GPL-3.0-or-later
"""The USRP Receiver Source block."""

import math
from collections.abc import Sequence

import numpy as np
import pmt
from gnuradio import blocks, gr, uhd

from ..errors import check_integer
from ..ndarrays import Complex
from ..scenario import Scenario, check_scenario
from ..stream_counts import StreamCounts
from ..usrp.receiver_radio import MeasurementRadio
from .base import DONE, buffer_items
from .stream_monitor import StreamMonitor

# A 12-bit converter's last step lies just under 1.
_FULL_SCALE = 0.999
# A first sample that is later than this, and the filters' delay, follows an overflow.
_START_SECONDS = 1e-4
# A first sample that is this much too early is left over from the previous run.
_STALE_SECONDS = 0.1
_TIME_TAG = pmt.intern("rx_time")


class _overflow_counter(StreamMonitor):
    """gr-uhd marks the first sample with an rx_time tag, and then the first after each overflow."""

    def __init__(self, samp_rate: float, samples: int | None, start: float | None) -> None:
        super().__init__("dmsec_overflow_counter", samp_rate)
        self._earliest_start = -math.inf if start is None else start - _STALE_SECONDS
        self._latest_start = math.inf if start is None else start + _START_SECONDS + 64 / samp_rate
        self.limit = None if samples is None else check_integer("samples", samples, 1)
        self.passed = 0

    def has_output(self) -> bool:
        return self.passed == self.limit

    def process(self, inputs: Sequence[Complex], outputs: Sequence[Complex]) -> int:
        if self.passed == self.limit:
            return DONE
        room = outputs[0] if self.limit is None else outputs[0][: self.limit - self.passed]
        tags = self.get_tags_in_window(0, 0, min(len(inputs[0]), len(room)), _TIME_TAG)
        self.counts.overflows += sum(
            tag.offset > 0
            or not self._earliest_start <= sum(pmt.to_python(tag.value)) <= self._latest_start
            for tag in tags
        )
        count = self.pass_on(inputs[0], room)
        at_full_scale = np.abs(room[:count].view(np.float32)) >= _FULL_SCALE
        # One 16-bit word holds the flags of a sample's I and Q.
        self.counts.receiver_clipped += int(np.count_nonzero(at_full_scale.view(np.uint16)))
        self.passed += count
        return count


class radio_tap(gr.hier_block2):
    """The samples of an open receiver: `samples` of them, or without end, from a `start` time."""

    def __init__(
        self, radio: MeasurementRadio, samples: int | None, start: float | None = None
    ) -> None:
        output = gr.io_signature(1, 1, gr.sizeof_gr_complex)
        super().__init__("dmsec_radio_source", gr.io_signature(0, 0, 0), output)
        samp_rate = radio.scenario.waveform.samp_rate
        self.monitor = _overflow_counter(samp_rate, samples, start)
        # An earlier flowgraph leaves a maximum on the source, under which the minimum is ignored.
        for port in range(radio.ports):
            radio.source.set_max_output_buffer(port, -1)
            radio.source.set_min_output_buffer(port, buffer_items(samp_rate))
        if start is not None:
            radio.source.set_start_time(uhd.time_spec(start))
        self.connect(radio.source, self.monitor, self)
        for port in range(1, radio.ports):
            self.connect((radio.source, port), blocks.null_sink(gr.sizeof_gr_complex))

    def counts(self) -> StreamCounts:
        """The overflows and clipped samples so far."""
        return self.monitor.counts

    def progress(self) -> float:
        """The share of the samples that has come; 0 for a run without end."""
        return self.monitor.passed / self.monitor.limit if self.monitor.limit else 0.0


class radio_source(radio_tap):
    """Samples from the scenario's receiver USRP, at the waveform's sample rate.

    Args:
        scenario: Its ``radio.receiver`` section names the device and the gain.
        samples: How many samples to take. With None, the source never ends.
    """

    def __init__(self, scenario: Scenario, samples: int | None = None) -> None:
        check_scenario(scenario)
        super().__init__(MeasurementRadio(scenario), samples)

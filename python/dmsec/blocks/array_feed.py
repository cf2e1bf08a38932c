# SPDX-License-Identifier: GPL-3.0-or-later
"""The path into open radios: correction, burst monitor and sink."""

from dataclasses import replace

from gnuradio import gr

from ..calibration.chains import Calibration
from ..phy.tx.correction import scaling
from ..stream_counts import StreamCounts
from ..usrp.array_radio import ArrayRadio
from .burst_monitor import EVENTS, burst_monitor
from .corrector import corrector


class array_feed(gr.hier_block2):
    """One input for each element, corrected by `calibration` and scaled by radio.amplitude."""

    def __init__(self, radio: ArrayRadio, calibration: Calibration | None, on_fault: str) -> None:
        scenario = radio.scenario
        elements, amplitude = scenario.array.elements, scenario.radio.amplitude
        inputs = gr.io_signature(elements, elements, gr.sizeof_gr_complex)
        super().__init__("dmsec_array_sink", inputs, gr.io_signature(0, 0, 0))
        self.monitor = burst_monitor(radio, on_fault)
        correction = (
            calibration.correction(amplitude) if calibration else scaling(elements, amplitude)
        )
        self._corrector = corrector(correction, scenario.waveform.samp_rate)
        # The sink reads tags from its first input only, so the monitor needs no other.
        self.connect((self, 0), self._corrector, self.monitor, radio.sink)
        for element in range(1, elements):
            self.connect((self, element), (self._corrector, element))
            self.connect((self._corrector, element), (radio.sink, element))
        self.msg_connect(radio.sink, EVENTS, self.monitor, EVENTS)

    def counts(self) -> StreamCounts:
        """The faults and clipped samples so far."""
        return replace(self.monitor.counts, clipped=self._corrector.clipped)

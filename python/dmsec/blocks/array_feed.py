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
from .transmitter import transmitter


class array_feed(gr.hier_block2):
    """One input for each element, corrected by `calibration` and scaled by radio.amplitude."""

    def __init__(self, radio: ArrayRadio, calibration: Calibration | None, on_fault: str) -> None:
        scenario = radio.scenario
        elements, amplitude = scenario.array.elements, scenario.radio.amplitude
        inputs = gr.io_signature(elements, elements, gr.sizeof_gr_complex)
        super().__init__("dmsec_array_sink", inputs, gr.io_signature(0, 0, 0))
        self.monitor = burst_monitor(radio, on_fault)
        self._sink, self._elements = radio.sink, elements
        self._correction = (
            calibration.correction(amplitude) if calibration else scaling(elements, amplitude)
        )
        self._corrector = corrector(self._correction, scenario.waveform.samp_rate)
        for element in range(elements):
            self.connect((self, element), (self._corrector, element))
        self._connect_sink(self._corrector)

    def counts(self) -> StreamCounts:
        """The faults and clipped samples so far."""
        return replace(self.monitor.counts, clipped=self._corrector.clipped)

    def _leave_correction_to(self, array: transmitter) -> None:
        """Let the one block that feeds this apply the correction. Then no block copies a sample."""
        array._apply_calibration(self._correction)
        self.msg_disconnect(self._sink, EVENTS, self.monitor, EVENTS)
        self.disconnect_all()
        self._connect_sink(self)

    def _connect_sink(self, source: gr.basic_block) -> None:
        # The sink reads tags from its first input only, so the monitor needs no other.
        self.connect((source, 0), self.monitor, (self._sink, 0))
        for element in range(1, self._elements):
            self.connect((source, element), (self._sink, element))
        self.msg_connect(self._sink, EVENTS, self.monitor, EVENTS)

# SPDX-License-Identifier: GPL-3.0-or-later
"""The Link Monitor block."""

from dataclasses import replace

import numpy as np

from ..ndarrays import Complex
from ..phy.rx.ber_meter import Report
from ..phy.rx.monitor import Monitor
from ..scenario import Scenario
from .receiving_block import ReceivingBlock


class link_monitor(ReceivingBlock):
    """Receives one user's stream as a :class:`receiver` does, and reports on its last moments.

    The input is complex samples. The outputs are optional, and are connected from 0 up. Output 0
    is symbols of unit power for a constellation display. With no lock they are the matched
    filter's output, so the display never freezes. Outputs 1 to 3 are the BER, the SINR in dB and
    the lock, as the receiver gives them, but over the window.

    Args:
        scenario: The link's scenario.
        user: Whose stream to receive, counted from 0.
        window: How far back the report looks, in seconds of signal, up to 10. It is never less
            than two frames.
        samp_rate: The input's sample rate in Hz, if it is not the scenario's.
    """

    def __init__(
        self, scenario: Scenario, user: int, window: float = 0.25, samp_rate: float | None = None
    ) -> None:
        super().__init__("dmsec_link_monitor", scenario, user, samp_rate)
        self._monitor = Monitor(self.resampler.waveform, self.user, window, self._log_transition)
        self._held: Complex = np.zeros(0, np.complex64)

    def report(self) -> Report:
        """The measurements over the window. It may be called while the flowgraph runs."""
        report = self._monitor.report()
        return replace(report, bad_samples=report.bad_samples + self.resampler.bad_samples)

    def current_report(self) -> Report:
        return self.report()

    def take(self, samples: Complex) -> list[Complex]:
        held, size = np.concatenate([self._held, samples]), self.frame_samples
        *whole, self._held = np.split(held, range(size, len(held) + 1, size))
        return [self._monitor.push(each) for each in whole]

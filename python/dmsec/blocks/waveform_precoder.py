# SPDX-License-Identifier: GPL-3.0-or-later
"""The Waveform Precoder block."""

import warnings
from collections.abc import Sequence
from functools import partial
from typing import Any

from gnuradio import gr

from .._kernels import FilterMatrix
from ..design import design_precoder, design_quietly
from ..design.wideband import design_filters, filters_for
from ..errors import DesignWarning, InputWarning
from ..ndarrays import Complex
from ..phy.tx import modulator, noise_band
from ..phy.tx.input_check import InputCheck, waveform_faults
from ..phy.tx.redesign import Design
from ..precoding import Precoder
from ..precoding.filters import FilterPrecoder
from ..scenario import Scenario, check_scenario
from .live_design_block import LiveDesignBlock

# Some modems start with a few very high peaks. So many clipped samples draw no warning.
_FEW_CLIPPED, _FEW_SHARE = 200, 1e-5


class waveform_precoder(LiveDesignBlock):
    """Precodes any modem's samples, and adds artificial noise (AN) that fills their band.

    The K inputs and N outputs are all at the scenario's sample rate. Each input is a baseband
    signal of about unit power, within `bandwidth` about the carrier. The AN comes from AES-256, and
    has the scenario's share of the power within that band. The outputs have I and Q inside ±1.

    Where the design knows that the channel changes across the band, the beams and the AN pass
    through short filters, which delay the signal by half their length. The design knows that from
    `csi_error_db`, from a channel table with frequencies, or from a :class:`channel_tracker`.

    The block warns of an input that is far from unit power, spills out of the band, or has
    spectral lines. **It adds no wiretap code**, so it lowers an eavesdropper's SINR within the
    band, and bounds no leak.

    Args:
        scenario: The array, the users and the sample rate. Its SNR is that within the band.
        bandwidth: The signals' full width in Hz, up to the sample rate.
        seed: Makes the AN repeatable, and so no longer secret. None takes the key from the
            operating system.

    Attributes:
        backoff: The amplitude factor that keeps the outputs inside ±1. Each design has its own.
    """

    def __init__(self, scenario: Scenario, bandwidth: float, seed: int | None = None) -> None:
        check_scenario(scenario)
        samp_rate, users = scenario.waveform.samp_rate, len(scenario.users)
        self._bandwidth = bandwidth = scenario.waveform.check_bandwidth("bandwidth", bandwidth)
        key, share = modulator.noise_key(seed), bandwidth / samp_rate
        filters = design_filters(scenario, bandwidth, design_precoder(scenario))
        if scenario.secrecy:
            message = (
                "secrecy: the Waveform Precoder adds no wiretap code, so the secret mode's bound "
                "does not hold behind it. For that bound, use a Transmitter"
            )
            warnings.warn(message, DesignWarning, stacklevel=2)
        first, later = Design(scenario, filters), partial(_redesigned, bandwidth)
        super().__init__("dmsec_waveform_precoder", first, samp_rate, later, filters_for)
        self._first_backoff = self.backoff
        taps = self.backoff * filters.taps
        self._kernel = FilterMatrix(taps, users, key, noise_band.stages(share), 1.0)
        self._inputs = InputCheck(users, share, partial(waveform_faults, bandwidth, samp_rate))
        self._samples = self._clipped = 0
        self._has_warned = False
        # The AN never pauses, so one user's marks of a burst would mislead a radio.
        self.set_tag_propagation_policy(gr.TPP_DONT)

    def clipped(self) -> int:
        """How many samples, over all channels, had I or Q limited to +-1."""
        return self._clipped

    def process(self, inputs: Sequence[Complex], outputs: Sequence[Complex]) -> int:
        if not (count := min(len(inputs[0]), len(outputs[0]))):
            return 0
        if design := self._redesigner.take():
            self._switch(design)
        elif not self.nitems_written(0):
            self._tag_outputs()
        self._clipped += self._kernel.process([stream[:count] for stream in inputs], outputs)
        self._samples += count
        self._inputs.add(inputs, count)
        if not self._has_warned and self._clipped > _FEW_CLIPPED + _FEW_SHARE * self._samples:
            self._has_warned = True
            message = (
                "the Waveform Precoder has begun to clip, because its inputs are too strong or "
                "have very high peaks. Clipping distorts the beams. Scale the inputs down"
            )
            warnings.warn(message, InputWarning, stacklevel=2)
        self.consume_each(count)
        return count

    def finish(self) -> None:
        self._inputs.finish()

    def _load(self, precoder: Precoder) -> None:
        assert isinstance(precoder, FilterPrecoder)
        self._kernel.set_taps(self.backoff * precoder.taps)

    def _seconds(self) -> float:
        return self._samples / self._design.scenario.waveform.samp_rate

    def _backoff_for(self, precoder: Precoder, scenario: Scenario) -> float:
        assert isinstance(precoder, FilterPrecoder)
        return modulator.waveform_backoff(precoder, self._bandwidth)

    def _description(self) -> dict[str, Any]:
        description = super()._description()
        # The SNR holds within the band, and a receiver's noise fills the whole sample rate.
        description["noise_scale"] *= self._design.scenario.waveform.samp_rate / self._bandwidth
        return description | {"bandwidth": self._bandwidth, "first_backoff": self._first_backoff}


def _redesigned(bandwidth: float, scenario: Scenario, last: FilterPrecoder) -> FilterPrecoder:
    """The filters never get shorter, since a modem would lose samples as their delay shrank."""
    return design_filters(scenario, bandwidth, design_quietly(scenario), len(last.taps))

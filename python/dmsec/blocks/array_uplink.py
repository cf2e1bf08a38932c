# SPDX-License-Identifier: GPL-3.0-or-later
"""The Array Uplink block."""

from collections.abc import Sequence

from gnuradio import gr

from ..ndarrays import Complex
from ..phy.air.impairments import Impairments
from ..phy.air.uplink import Uplink
from ..scenario import Scenario, check_scenario
from .base import Block
from .updates import attempt


class array_uplink(Block):
    """Simulate the channel from distant sources to the array, for DOA estimation.

    The block has a complex input for each source, and an output for each of the N receive chains.
    Each source arrives as a plane wave in free space, and each chain adds its own AWGN.

    Args:
        scenario: Gives the array and the sample rate.
        angles: Each source's direction in degrees. The default is the users' directions.
        snr_db: The SNR that an input of unit power gives at one element.
        gain_errors_db: Each receive chain's gain error in dB, or nothing.
        phase_errors: Each receive chain's phase error in degrees, or nothing.
        seed: Makes the thermal noise repeatable.
    """

    def __init__(
        self,
        scenario: Scenario,
        angles: Sequence[float] | None = None,
        snr_db: float = 10.0,
        gain_errors_db: Sequence[float] = (),
        phase_errors: Sequence[float] = (),
        seed: int | None = None,
    ) -> None:
        check_scenario(scenario)
        array = scenario.array
        errors = Impairments(gain_errors_db=gain_errors_db, phase_errors=phase_errors)
        if angles is None:
            angles = scenario.angles_for("the array uplink", any_broadcast=True)[0]
        uplink = Uplink(array, angles, snr_db, errors.chain_gains(array.elements), seed)
        super().__init__(
            "dmsec_array_uplink", len(uplink.angles), array.elements, scenario.waveform.samp_rate
        )
        self._uplink = uplink
        # Tags don't cross the air.
        self.set_tag_propagation_policy(gr.TPP_DONT)

    def set_angles(self, angles: Sequence[float]) -> bool:
        """Move the sources, from any thread. Bad angles are logged and give False."""
        return attempt(self.name(), lambda: self._uplink.set_angles(angles))

    def set_snr_db(self, snr_db: float) -> bool:
        """Change the SNR, from any thread. A bad value is logged and gives False."""
        return attempt(self.name(), lambda: self._uplink.set_snr_db(snr_db))

    def process(self, inputs: Sequence[Complex], outputs: Sequence[Complex]) -> int:
        count = min(len(inputs[0]), len(outputs[0]))
        channels = self._uplink.hear([stream[:count] for stream in inputs])
        for output, samples in zip(outputs, channels, strict=True):
            output[:count] = samples
        self.consume_each(count)
        return count

# SPDX-License-Identifier: GPL-3.0-or-later
"""Eavesdroppers stronger than the paper's: with less noise, cancellation, or several antennas."""

from dataclasses import dataclass

import numpy as np

from ..channels import channel_of
from ..channels.combiner import combined
from ..ndarrays import Complex
from ..precoding import Precoder
from ..scenario import Scenario
from .reception import Reception

# Stands for no thermal noise, and keeps a covariance invertible: 120 dB under the transmit power.
_LEAST_NOISE = 1e-12


@dataclass(frozen=True)
class Eavesdropper:
    """Its receiver is `advantage_db` better than a user's, and infinity means no thermal noise.

    One that `cancels` has removed every other user's stream by perfect interference cancellation.
    """

    scenario: Scenario
    precoder: Precoder
    advantage_db: float = 0.0
    cancels: bool = False

    def at(self, responses: Complex, user: int) -> Reception:
        """Return what one antenna gets at each row hᴴ, shape (A, N). This stream comes first."""
        return Reception.of(responses, self._beams(user), self.precoder.noise, self._noise_power)

    def combining(self, responses: Complex, user: int) -> Reception:
        """Return the output of an MVDR combiner, which has the best SINR for this user's stream.

        `responses`, shape (D, antennas, N), has the antennas' rows in each of D placements.
        """
        beams = self._beams(user)
        unwanted = np.hstack([beams[:, 1:], self.precoder.noise])
        return self.at(combined(responses, beams[:, :1], unwanted, self._noise_power), user)

    @property
    def _noise_power(self) -> float:
        floor = min(_LEAST_NOISE * channel_of(self.scenario).level, self.scenario.noise_power)
        return max(self.scenario.noise_power * 10 ** (-self.advantage_db / 10), floor)

    def _beams(self, user: int) -> Complex:
        beams = np.roll(self.precoder.beams, -user, axis=1)
        return beams[:, :1] if self.cancels else beams

# SPDX-License-Identifier: GPL-3.0-or-later
"""Condenses the many paths of a room or a table into a few taps that give the same signal."""

import math

import numpy as np

from ...channels import channel_of
from ...errors import InputError
from ...ndarrays import Complex, Real
from ...scenario import Place, Scenario

# The largest error in a path's amplitude, at half the sample rate.
_TOLERANCE = 1e-4
_MOST_SAMPLES = 200


class TappedDelayLine:
    """The true channel to any place, as K taps whose delays are the same for all places.

    A band-limited signal is a smooth function of its delay d, so polynomial interpolation gives
    x(t - d) = Σₖ lₖ(d) x(t - dₖ),  where the lₖ are the Lagrange polynomials on K Chebyshev nodes
    dₖ. A room whose paths spread over a fraction of a sample needs about four nodes. Free space
    and a flat table have one tap, with no delay.

    Attributes:
        delays: The dₖ in samples after the direct path, shape (K,).
    """

    def __init__(self, scenario: Scenario) -> None:
        self._channel, self._samp_rate = channel_of(scenario), scenario.waveform.samp_rate
        self._span = self._channel.longest_delay * self._samp_rate
        if self._span > _MOST_SAMPLES:
            key, cure = ("room", " or room.reflection") if scenario.room else ("channels", "")
            raise InputError(
                f"{key}: its reflections last for up to {self._span:.0f} samples, and at most "
                f"{_MOST_SAMPLES} can be simulated. Lower waveform.samp_rate{cure}"
            )
        # With K nodes, the error for a tone of ω radians a sample is 2 (ω span / 4)ᴷ / K!.
        count, error = 0, 2.0
        while error > _TOLERANCE:
            count += 1
            error *= math.pi * self._span / 4 / count
        nodes = np.cos(np.pi * (np.arange(count) + 0.5) / count)
        self._to_nodes = np.linalg.inv(_chebyshev(nodes, count))
        self.delays: Real = (nodes + 1) / 2 * self._span

    def taps(self, place: Place) -> Complex:
        """Return what a receiver gets from each element at each of `delays`, shape (K, N)."""
        responses, seconds = self._channel.paths(place)
        if not self._span:
            return responses
        scaled = np.minimum(2 * seconds * self._samp_rate / self._span - 1, 1)
        weights = _chebyshev(scaled, len(self.delays)) @ self._to_nodes
        return weights.T @ responses


def _chebyshev(points: Real, count: int) -> Real:
    """The first `count` Chebyshev polynomials at P points from -1 to 1, shape (P, count)."""
    return np.cos(np.outer(np.arccos(points), np.arange(count)))

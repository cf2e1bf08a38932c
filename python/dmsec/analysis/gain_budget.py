# SPDX-License-Identifier: GPL-3.0-or-later
"""A bound for any number of antennas, if their gains over their thermal noise add up to G.

Split the beam into v = T w + r, for any vector w. The part T w is hidden by the artificial noise
(AN), and gives an SINR of at most ‖w‖². Only thermal noise hides the rest r. So for any placement
in a region, and any combiner,

    SINR ≤ ‖w‖² + G · max |hᴴ r|²

where h runs over the region's rows, each scaled to length 1. Every w gives a valid bound.
"""

import numpy as np

from ..arrays.base import unit_rows
from ..channels import Sites
from ..channels.band import across_band
from ..ndarrays import Complex, Real
from ..precoding.precoder import adjoint
from .wideband import Wideband

_ITERATIONS = 150
# The choice of w looks at no more than this many of the region's rows.
_MOST_ROWS = 4000


class GainBudget:
    """Chooses w for each stream from the rows of a region, shape (A, N), and the gain G."""

    def __init__(self, band: Wideband, region: Complex, gain: float) -> None:
        self._band, self._gain = band, gain * band.stream_density
        beams, noise = band.precoder.beams, band.precoder.noise
        rows = unit_rows(region[:: 1 + len(region) // _MOST_ROWS])
        ridge = band.band_gain / self._gain
        parts = np.array([_minimax(rows @ beam, rows @ noise, ridge) for beam in beams.T]).T
        self._hidden = band.band_gain * np.sum(np.abs(parts) ** 2, axis=0)
        self._rests = beams - noise @ parts

    def highest(self, sites: Sites) -> Real:
        """Return the bound for a region of each site alone, shape (A, K).

        A region's bound is the highest of its sites'. It covers the band and the chains' errors.
        """
        band, bounds = self._band, []
        for rows in map(unit_rows, across_band(band.channel, sites, band.grid)):
            largest = np.zeros((rows.shape[1], self._rests.shape[1]))
            rows, powers = rows.reshape(-1, rows.shape[2]), np.max(np.abs(rows) ** 2, axis=0)
            for chains in (np.ones(rows.shape[1]), *band.draws):
                rests = chains[:, None] * self._rests
                heard = np.abs(rows @ rests).reshape(-1, *largest.shape).max(axis=0)
                # By the Cauchy-Schwarz inequality, the delays add at most ‖φ‖ ‖h ∘ r‖.
                delayed = band.largest_turn * np.sqrt(powers @ np.abs(rests) ** 2)
                largest = np.maximum(largest, heard + delayed)
            bounds.append(self._hidden + self._gain * largest**2)
        return np.concatenate(bounds)


def _minimax(gains: Complex, heard: Complex, ridge: float) -> Complex:
    """Return a w with about the least  ridge ‖w‖² + max |gains - heard w|²,  by Lawson's method.

    Each step solves a weighted least-squares problem, and moves weight to the largest errors.
    """
    weights, identity = np.full(len(gains), 1 / len(gains)), np.eye(heard.shape[1])
    least, best = np.inf, np.zeros(heard.shape[1], complex)
    for _ in range(_ITERATIONS):
        # Most sites soon have no weight, and can be left out of the sums.
        active = weights > 1e-9
        weighted = adjoint(heard[active]) * weights[active]
        w = np.linalg.solve(weighted @ heard[active] + ridge * identity, weighted @ gains[active])
        errors = np.abs(gains - heard @ w)
        if (cost := ridge * np.vdot(w, w).real + errors.max() ** 2) < least:
            least, best = cost, w
        weights = weights * errors + 1e-100
        weights /= weights.sum()
    return best

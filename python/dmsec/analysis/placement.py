# SPDX-License-Identifier: GPL-3.0-or-later
"""Searches for the placement of several antennas that gives one stream the highest SINR.

With all other antennas fixed, the best site for one antenna is found by trying every site. The
search does that for each antenna in turn, from many starts. For two antennas, every site is a
start if the time allows, and then every pair is tried.
"""

from collections.abc import Sequence

import numpy as np

from ..channels.combiner import times, whitened
from ..ndarrays import Complex, Indices, Real

# The starts, the sites and the AN's dimensions have a product of at most this, for about a second.
_WORK, _TRIAL_WORK = 6e8, 2e7
# The search goes on from this many of the best starts, and from as many others.
_CLIMBS = 24
_MOST_ROUNDS = 12
_VALUES_AT_ONCE = 1 << 18


def best_placements(
    pools: Sequence[Complex], beam: Complex, noise: Complex, noise_power: float, is_trial: bool
) -> Indices:
    """Return the best placements that were found, as an index into each pool: shape (P, M).

    Args:
        pools: For each of M antennas, the rows of the sites at which it may stand, shape (A, N).
        beam: The stream's beam, shape (N,). The eavesdropper has cancelled the other streams.
        noise: The AN matrix, shape (N, L).
        noise_power: Each antenna's thermal noise.
        is_trial: Search from fewer starts.
    """
    search, sizes = _Search(pools, beam, noise, noise_power), [len(pool) for pool in pools]
    work = max(sizes) * (noise.shape[1] + 10) * (len(pools) - 1) ** 3
    count = int(np.clip((_TRIAL_WORK if is_trial else _WORK) / work, _CLIMBS, None))
    chosen = np.zeros((min(count, sizes[0]), len(pools)), int)
    chosen[:, 0] = np.linspace(0, sizes[0] - 1, len(chosen)).round()
    for antenna in range(1, len(pools)):
        chosen[:, antenna], sinrs = search.best_site(chosen, antenna, range(antenna))
    spread = np.linspace(0, len(chosen) - 1, _CLIMBS).astype(int)
    random = np.random.default_rng(0).integers(sizes, size=(_CLIMBS, len(pools)))
    chosen = np.vstack([chosen[np.argsort(-sinrs)[:_CLIMBS]], chosen[spread], random])
    for _ in range(_MOST_ROUNDS // (4 if is_trial else 1)):
        before = chosen = np.unique(chosen, axis=0)
        chosen = chosen.copy()
        for antenna in range(len(pools)):
            others = [each for each in range(len(pools)) if each != antenna]
            chosen[:, antenna], sinrs = search.best_site(chosen, antenna, others)
        if (chosen == before).all():
            break
    return np.unique(chosen[np.argsort(-sinrs)[: 2 * _CLIMBS]], axis=0)


class _Search:
    def __init__(
        self, pools: Sequence[Complex], beam: Complex, noise: Complex, noise_power: float
    ) -> None:
        self._pools, self._beam, self._noise, self._noise_power = pools, beam, noise, noise_power

    def best_site(
        self, chosen: Indices, antenna: int, others: Sequence[int]
    ) -> tuple[Indices, Real]:
        """Return the antenna's best site beside the `others` of each placement, and the SINR.

        The others predict a part of the new antenna's AN. The SINR grows by that of the rest.
        """
        fixed = np.stack([self._pools[each][chosen[:, each]] for each in others], axis=1)
        white, _ = whitened(fixed, self._noise, self._noise_power)
        gains, heard = self._pools[antenna] @ self._beam, self._pools[antenna] @ self._noise
        powers = np.sum(np.abs(heard) ** 2, axis=1)
        sites, sinrs = [], []
        pieces = min(1 + white[..., 0].size * len(gains) // _VALUES_AT_ONCE, len(white))
        for piece in np.array_split(white, pieces):
            known, shares = piece @ self._beam, times(times(piece, self._noise).conj(), heard.T)
            rests = gains - np.sum(shares * known[..., None], axis=1)
            left = np.maximum(powers - np.sum(shares.real**2 + shares.imag**2, axis=1), 0)
            growth = (rests.real**2 + rests.imag**2) / (left + self._noise_power)
            sites.append(growth.argmax(axis=1))
            sinrs.append(growth.max(axis=1) + np.sum(np.abs(known) ** 2, axis=1))
        return np.concatenate(sites), np.concatenate(sinrs)

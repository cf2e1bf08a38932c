# SPDX-License-Identifier: GPL-3.0-or-later
"""Searches for the placement of several antennas that gives one stream the highest SINR.

With all other antennas fixed, the best site for one antenna is found by trying every site. The
search does that for each antenna in turn, from many starts. For two antennas, every site is a
start if the time allows, and then every pair is tried.

Antennas that are very close together measure the pattern's derivatives, and can then extrapolate
past the edge of a guard. Moving one antenna at a time does not lead to such a cluster, so clusters
are starts of their own.
"""

from collections.abc import Iterator, Sequence

import numpy as np

from ..arrays.base import unit_rows
from ..channels.combiner import times, whitened
from ..ndarrays import Complex, Indices, Real

# The starts, the sites and the AN's dimensions have a product of at most this, for about a second.
_WORK, _TRIAL_WORK = 6e8, 2e7
# The search goes on from this many of the best starts, and from as many others.
_CLIMBS = 24
_MOST_ROUNDS = 12
# The antennas of a cluster are this many sites apart.
_SPREADS = np.array([1, 2, 4, 8, 16])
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
    firsts = np.linspace(0, sizes[0] - 1, min(count, sizes[0])).round().astype(int)
    chosen, sinrs = search.completed(firsts[:, None])
    starts = [
        chosen[np.argsort(-sinrs)[:_CLIMBS]],
        chosen[np.linspace(0, len(chosen) - 1, _CLIMBS).astype(int)],
        np.random.default_rng(0).integers(sizes, size=(_CLIMBS, len(pools))),
        *(search.completed(each)[0] for each in search.best_clusters(firsts)),
    ]
    chosen = np.vstack(starts)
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

    def completed(self, begun: Indices) -> tuple[Indices, Real]:
        """Add each missing antenna at its best site. Return the placements and their SINRs."""
        chosen = np.pad(begun, [(0, 0), (0, len(self._pools) - begun.shape[1])])
        sinrs = np.zeros(len(chosen))
        for antenna in range(begun.shape[1], len(self._pools)):
            chosen[:, antenna], sinrs = self.best_site(chosen, antenna, range(antenna))
        return chosen, sinrs

    def best_clusters(self, firsts: Indices) -> Iterator[Indices]:
        """Yield the best tight clusters of three antennas, of four, and so on."""
        if len(self._pools) < 3:
            return
        centres = self._pools[0][firsts]
        around = [
            _most_alike(centres, pool, _SPREADS * rank) for rank, pool in enumerate(self._pools)
        ]
        clusters = np.stack(around, axis=-1).reshape(-1, len(self._pools))
        gains = self._whitened(clusters, range(len(self._pools))) @ self._beam
        sinrs = np.cumsum(np.abs(gains) ** 2, axis=1)
        for size in range(3, len(self._pools) + 1):
            yield clusters[np.argsort(-sinrs[:, size - 1])[: _CLIMBS // 3], :size]

    def _whitened(self, chosen: Indices, antennas: Sequence[int]) -> Complex:
        rows = np.stack([self._pools[each][chosen[:, each]] for each in antennas], axis=1)
        return whitened(rows, self._noise, self._noise_power)[0]

    def best_site(
        self, chosen: Indices, antenna: int, others: Sequence[int]
    ) -> tuple[Indices, Real]:
        """Return the antenna's best site beside the `others` of each placement, and the SINR.

        The others predict a part of the new antenna's AN. The SINR grows by that of the rest.
        """
        white = self._whitened(chosen, others)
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


def _most_alike(rows: Complex, pool: Complex, ranks: Indices) -> Indices:
    """Return the pool's sites with these ranks in likeness to each row, shape (rows, ranks)."""
    shapes = unit_rows(pool).conj().T
    ranks, pieces = np.minimum(ranks, len(pool) - 1), 1 + len(rows) * len(pool) // _VALUES_AT_ONCE
    unlike = (-np.abs(piece @ shapes) for piece in np.array_split(rows, pieces))
    return np.vstack([np.argpartition(each, ranks)[:, ranks] for each in unlike])

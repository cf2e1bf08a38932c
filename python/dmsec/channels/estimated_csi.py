# SPDX-License-Identifier: GPL-3.0-or-later
"""CSI for a design that knows the users' channels with an error, and the others only by angle."""

import math
from dataclasses import replace
from functools import cached_property

import numpy as np

from ..ndarrays import Complex, Mask
from .csi import Csi, Lobes, Nodes, other_user_weights, rayleigh_rows


class EstimatedCsi(Csi):
    """Each lobe has the measure 1, and its R is the expected h hᴴ. With the direct share d::

        at a user:        R = ĥ ĥᴴ + ε I / N
        anywhere else:    R = d · (the mean of h hᴴ over those directions) + (1 - d) I / N

    Args:
        by_angle: What the design would know from the angles alone.
        rows: The estimates ĥᴴ, shape (D, U, N).
        error: ε, the error's share of a channel's mean power.
        direct_share: d.
    """

    def __init__(self, by_angle: Csi, rows: Complex, error: float, direct_share: float) -> None:
        self._by_angle, self._rows, self._error, self._share = by_angle, rows, error, direct_share
        self.draws, self.knows_eavesdroppers = len(rows), by_angle.knows_eavesdroppers
        self.work = by_angle.work

    @cached_property
    def users(self) -> Complex:
        return self._rows.conj().swapaxes(1, 2)

    @cached_property
    def eavesdroppers(self) -> Complex:
        return math.sqrt(self._share) * self._by_angle.eavesdroppers

    def draw(self, index: int) -> Csi:
        rows = self._rows[index : index + 1]
        return EstimatedCsi(self._by_angle.draw(index), rows, self._error, self._share)

    def lobes(self) -> Lobes:
        """The pieces are the U users and, last, wherever the eavesdroppers are."""
        draws, users, elements = self._rows.shape
        white, count = np.eye(elements) / elements, max(self.eavesdroppers.shape[2], 1)
        integrals = np.empty((draws, users + 1, elements, elements), complex)
        integrals[:, :users] = self._rows.conj()[..., None] * self._rows[..., None, :]
        integrals[:, :users] += self._error * white
        integrals[:, users] = count * (1 - self._share) * white
        if self._share:
            lobes = self._by_angle.lobes()
            hostile = lobes.eavesdroppers if self.knows_eavesdroppers else ~lobes.users.any(axis=1)
            weights = count * self._share / np.maximum(lobes.extent(hostile), 1e-30)
            integrals[:, users] += weights[:, None, None] * lobes.integral(hostile)
        members: Mask = np.tile(np.eye(users + 1, dtype=bool), (draws, 1, 1))
        members[:, users] &= self.knows_eavesdroppers
        return Lobes.summed(members, integrals, np.tile([1.0] * users + [count], (draws, 1)))

    def nodes(self) -> Nodes:
        nodes, rows = self._by_angle.nodes(), self._rows[0]
        responses, weights = nodes.responses.copy(), nodes.spill_weights.copy()
        first = len(responses) - len(weights)
        last = first + nodes.elsewhere
        responses[: len(rows) * len(nodes.shares)] = np.repeat(rows, len(nodes.shares), axis=0)
        responses[first:last] *= math.sqrt(self._share)
        responses[first:last] += math.sqrt(1 - self._share) * rayleigh_rows(
            last - first, rows.shape[1]
        )
        # The scattered part reaches a place whether or not that place is in a user's lobe.
        weights[: nodes.elsewhere] *= self._share
        weights[: nodes.elsewhere] += (1 - self._share) / nodes.elsewhere
        each = (len(responses) - last) // len(rows)
        responses[last:] = np.repeat(rows, each, axis=0)
        return replace(
            nodes,
            responses=responses,
            spill_weights=np.vstack(
                [weights[: nodes.elsewhere], other_user_weights(len(rows), each)]
            ),
            uncertainty=self._error / (1 + self._error),
            eavesdropper_scatter=1 - self._share,
        )

# SPDX-License-Identifier: GPL-3.0-or-later
"""Channel state information (CSI): all that a design method knows of where people are.

Every method works from a Csi, and so serves every kind of place. There are K users and M named
eavesdroppers, in D independent draws of the estimation errors. Each place of a broadcast stream
counts as a user here, and `precoding.broadcast` joins their beams.
"""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ..arrays.base import Integrator
from ..ndarrays import Complex, Mask, Real
from .draws import scattered_rows

# These limits on the quadrature nodes bound the time of `refined`: across one place's uncertainty,
# and in the spill penalty.
MOST_NODES = 64
MOST_SPILL_NODES = 3600
# In the spill penalty of `refined`, each other user's place has this weight, and all other places
# together have 1. The artificial noise is weakest at the users, who can overhear each other.
OTHER_USER_WEIGHT = 0.5


class Pieces(NamedTuple):
    """One draw's P disjoint pieces of space.

    Attributes:
        members: Whether each piece is in each user's lobe and, in the last row, in any
            eavesdropper's. Shape (K + 1, P).
        integrals: The integral of h hᴴ over each, shape (P, N, N).
        sizes: The measure of each, shape (P,).
    """

    members: Mask
    integrals: Complex
    sizes: Real


@dataclass(frozen=True)
class Lobes:
    """The main lobes as sets, so that an overlap counts once.

    Space is cut into P pieces at the edges of the lobes. A set is a mask over the pieces, shape
    (..., D, P), and the set operations are `|`, `&` and `~`.

    Attributes:
        users: Each user's lobe, shape (D, K, P).
        eavesdroppers: The union of the named eavesdroppers' lobes, shape (D, P).
        integral: Gives R, the integral of h hᴴ over a set, shape (..., D, N, N).
        sizes: The measure of each piece, shape (D, P). For angles it is radians.
    """

    users: Mask
    eavesdroppers: Mask
    integral: Integrator
    sizes: Real

    @classmethod
    def of(cls, draws: Sequence[Pieces]) -> "Lobes":
        """Join the pieces of D draws. A draw with fewer pieces is padded with empty pieces."""
        count, first = max(len(draw.sizes) for draw in draws), draws[0]
        members = np.zeros((len(draws), len(first.members), count), bool)
        integrals = np.zeros((len(draws), count, *first.integrals.shape[1:]), complex)
        sizes = np.zeros((len(draws), count))
        for index, draw in enumerate(draws):
            used = len(draw.sizes)
            members[index, :, :used], sizes[index, :used] = draw.members, draw.sizes
            integrals[index, :used] = draw.integrals
        return cls.summed(members, integrals, sizes)

    @classmethod
    def summed(cls, members: Mask, integrals: Complex, sizes: Real) -> "Lobes":
        """Make lobes from the three arrays of `Pieces`, each with a first axis for the D draws."""
        flat = integrals.reshape(*integrals.shape[:2], -1)

        def integral(masks: Mask) -> Complex:
            return (masks[..., None, :] @ flat).reshape(*masks.shape[:-1], *integrals.shape[2:])

        return cls(members[:, :-1], members[:, -1], integral, sizes)

    def extent(self, mask: Mask) -> Real:
        """Return the measure of a set, shape (..., D)."""
        return (self.sizes * mask).sum(axis=-1)


@dataclass(frozen=True)
class Nodes:
    """The quadrature nodes at which `refined` scores one draw.

    Attributes:
        responses: Rows hᴴ, shape (A, N). The first are n across each user's uncertainty, and n
            across each named eavesdropper's. The G rows of the spill penalty follow them.
        shares: The probability of each of a place's nodes, shape (n,).
        spill_weights: How much each stream's leak into each of the G rows counts, shape (G, K).
        elsewhere: How many of the G rows stand for unnamed places. The rest lie across the users.
        uncertainty: The share of a row's power that may be an error in any direction.
        eavesdropper_scatter: The same share for a named eavesdropper, if that is larger.
    """

    responses: Complex
    shares: Real
    spill_weights: Real
    elsewhere: int
    uncertainty: float = 0.0
    eavesdropper_scatter: float = 0.0


class Csi(ABC):
    """The estimated channels of the users and of the named eavesdroppers.

    Attributes:
        users: Steering vectors h, shape (D, N, K).
        eavesdroppers: Steering vectors h, shape (D, N, M).
        draws: D.
        knows_eavesdroppers: Whether M is more than 0.
        is_centrohermitian: Whether every R has the symmetry of a uniform line array.
        work: About how many times longer than for plain angles a design takes.
    """

    draws: int
    knows_eavesdroppers: bool
    is_centrohermitian = False
    work = 1

    @property
    @abstractmethod
    def users(self) -> Complex: ...

    @property
    @abstractmethod
    def eavesdroppers(self) -> Complex: ...

    def expected(self) -> Complex:
        """Return each user's steering vector, averaged over the angle error: shape (D, N, K)."""
        return self.users

    @abstractmethod
    def lobes(self) -> Lobes:
        """Return everyone's lobes, with their channel covariances."""

    @abstractmethod
    def draw(self, index: int) -> "Csi":
        """Return one of the draws, with D = 1."""

    @abstractmethod
    def nodes(self) -> Nodes:
        """Return the quadrature nodes of the first draw."""

    def with_suspects(self) -> "Csi":
        """Return a Csi that names the likeliest places of unknown eavesdroppers, if it has any."""
        return self


def covariance(rows: Complex, weights: Real | float) -> Complex:
    """Return the weighted sum of h hᴴ, shape (N, N), over rows hᴴ of shape (A, N)."""
    return (rows.conj().T * weights) @ rows


def other_user_weights(users: int, each: int) -> Real:
    """Return the spill weights, shape (U · each, U), of rows that stand for the users in turn."""
    return np.repeat(1 - np.eye(users), each, axis=0) * OTHER_USER_WEIGHT / each


def rayleigh_rows(count: int, elements: int) -> Complex:
    """Return rows from CN(0, I / N) that stand for unknown places. They never change."""
    return scattered_rows(np.random.default_rng(0), count, elements)

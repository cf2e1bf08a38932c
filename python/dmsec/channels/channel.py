# SPDX-License-Identifier: GPL-3.0-or-later
"""The interface that every kind of channel has.

A channel is given as rows hᴴ: a receiver gets its row times what the N elements send. The users'
rows have a mean squared length of 1, so the SNR means the same in every kind of channel. Only a
measured array differs, because its rows follow the pattern of its elements.
"""

import math
from abc import ABC, abstractmethod
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import ClassVar

import numpy as np

from ..ndarrays import Complex, Real
from ..scenario import Place, Scenario
from ..scenario.estimates import shifted
from .csi import Csi
from .cuts import Cut
from .sites import Coverage, Floor, Paths, Score, Sites


@dataclass(frozen=True)
class Channel(ABC):
    """The true channel of a scenario. Every method takes places that the scenario has checked.

    The defaults describe a channel with one path, which is the same at every frequency.
    """

    scenario: Scenario

    # Whether each place hears only the direct wave from the array.
    is_line_of_sight: ClassVar[bool] = False
    # The channel in a sentence, before a comma.
    setting: ClassVar[str] = ""
    # Why `peers` may be empty, and how the user can change that.
    why_no_peers: ClassVar[str] = "the users' lobes cover every direction"
    how_to_add_peers: ClassVar[str] = "Set a smaller lobe_width"

    # What does a place hear?

    def responses(self, places: Sequence[Place], frequencies: Real | None = None) -> Complex:
        """Return the rows of A places at the carrier, shape (A, N).

        With F `frequencies`, in Hz from the carrier, the shape is (F, A, N).
        """
        rows = self._at_carrier(places)
        return rows if frequencies is None else self.across(Sites(places, rows), frequencies)

    @abstractmethod
    def _at_carrier(self, places: Sequence[Place]) -> Complex: ...

    def across(self, sites: Sites, frequencies: Real) -> Complex:
        """Return the rows of some sites at F frequencies in Hz from the carrier: (F, A, N)."""
        return np.broadcast_to(sites.responses, (len(frequencies), *sites.responses.shape))

    def paths(self, place: Place) -> Paths:
        """Return the paths that add up to a place's row."""
        return Paths(self.responses([place]), np.zeros(1))

    @property
    def path_count(self) -> int:
        """The number of paths to each place."""
        return 1

    @property
    def longest_delay(self) -> float:
        """A bound in seconds on any path's delay after the direct path, at any place."""
        return 0.0

    # Where may an eavesdropper stand?

    def sites(self, places: Sequence[Place]) -> Sites:
        """Return these places with all the rows that they may have."""
        return Sites(places, self.responses(places))

    def around(self, places: Sequence[Place]) -> Sites:
        """Return everywhere that someone at these places may be, within the angle error."""
        if not (reach := self.scenario.largest_angle_error):
            return self.sites(places)
        array = self.scenario.array
        offsets = np.linspace(-reach, reach, 2 * math.ceil(reach / array.fine_step) + 1)
        return self.sites([each for place in places for each in shifted(array, place, offsets)])

    @abstractmethod
    def outside(self, centres: Sequence[Place], guard: float | None = None) -> Sites:
        """Return everywhere that is more than `guard` degrees from all of `centres`.

        Without a guard, the centres' main lobes are left out.
        """

    def peers(self, centres: Sequence[Place], is_coarse: bool = False) -> Sites:
        """Return the places outside the centres' lobes that have a link budget like theirs.

        A coarse grid is quicker, and may miss the very top of a side lobe.
        """
        return self.outside(centres)

    def unnamed_eavesdroppers(self) -> dict[str, Sites]:
        """Return where an audit looks beyond the users' `peers`, by the name of each region."""
        return {}

    def search(self, outside: Sites, score: Score) -> Iterator[Sites]:
        """Yield sets of sites that hold the highest scores of the region that is kept out.

        `outside` is the grid that `self.outside` gave for the scenario's users and guard.
        """
        yield outside

    def with_nulls(self, sites: Sites, noise: Complex) -> Sites:
        """Add the places between these sites at which the AN matrix `noise` sends least."""
        return sites

    def guarded_region(self, beyond: str) -> str:
        """Return words for the region that the guard keeps out, from the words for its angles."""
        return beyond

    def not_covered(self) -> Iterator[str]:
        """Yield sentences on the places that a secret plan in this channel does not cover."""
        yield from ()

    # What does a design know?

    @property
    @abstractmethod
    def believed(self) -> "KnownChannel":
        """The channel that a design takes to be true."""

    # How are places named and drawn?

    @property
    def names(self) -> tuple[str, ...]:
        """The names of the places, if they have names."""
        return ()

    @property
    def audited_places(self) -> Sequence[Place]:
        """The places that an audit lists one by one."""
        return self.scenario.named_places

    def place_of_receiver(self, place: Place) -> Place:
        """Return the place that stands for a real receiver's angle, name or cable combiner."""
        return place

    def coverage(self, own: Sequence[Place], weakest: Place) -> Iterator[Coverage]:
        """Yield the grids on which to audit a stream, given its places and the weakest of them."""
        yield from ()

    def floor(self, place: Place) -> Floor | None:
        """Return a floor plan at the height of a user's place, if the channel has one."""
        return None


class KnownChannel(Channel):
    """A channel that a design can know."""

    @property
    def believed(self) -> "KnownChannel":
        return self

    @abstractmethod
    def csi(self, angle_errors: Real | None = None) -> Csi:
        """Return the design's estimates in D draws.

        `angle_errors` are the degrees by which each place's azimuth is off, shape (D, K + M), with
        the users first. None means one draw with no errors.
        """

    @abstractmethod
    def confusions(self) -> list[str]:
        """Return a warning for each way in which the array can hardly tell a user from others."""

    @abstractmethod
    def cuts(self, places: Sequence[Place]) -> Iterator[Cut]:
        """Yield lines through these places along which to draw, the most telling one first."""


def unit_power_scale(users_rows: Complex) -> float:
    """Return the factor that gives these rows a mean squared length of 1."""
    return float(np.sqrt(len(users_rows)) / np.linalg.norm(users_rows))

# SPDX-License-Identifier: GPL-3.0-or-later
"""The interface that every kind of channel has.

A channel is given as rows hᴴ: a receiver gets its row times what the N elements send. The users'
rows have a mean squared length of 1, so the SNR means the same in every kind of channel. The
exceptions are the pattern of a measured array, a table's absolute levels, and `user_gain_db`. A
method whose name begins with `bare` leaves out that last gain.
"""

import math
from abc import ABC, abstractmethod
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Any, ClassVar

import numpy as np

from ..errors import InputError
from ..ndarrays import Complex, Real
from ..scenario import Place, Scenario
from ..scenario.estimates import estimated_scenario, shifted, unchecked
from ..scenario.fading import Estimate
from ..scenario.link_budget import link_gains
from .csi import Csi
from .cuts import Cut
from .draws import Seeds, own_seeds, scatter_of
from .estimated_csi import EstimatedCsi
from .population import Population
from .sites import Coverage, Floor, Paths, Receivers, Score, Sites


@dataclass(frozen=True, eq=False)
class Channel(ABC):
    """The true channel of a scenario. Every method takes places that the scenario has checked.

    The defaults describe a channel with one path, which is the same at every frequency.
    """

    scenario: Scenario

    # Whether each place hears only the direct wave from the array.
    is_line_of_sight: ClassVar[bool] = False
    # Words that name the channel within a sentence, such as "in free space, ".
    setting: ClassVar[str] = ""
    # Why `peers` may be empty, and how the user can change that.
    why_no_peers: ClassVar[str] = "the users' lobes cover every direction"
    how_to_add_peers: ClassVar[str] = "Set a smaller lobe_width"

    @property
    def _identity(self) -> tuple[Any, ...]:
        """All that the rows depend on. Channels that agree in it share their cached grids."""
        keys = ("array", "users", "eavesdroppers", "room", "lobe_width", "user_gain_db")
        values = [getattr(self.scenario, key) for key in (*keys, "absolute_levels")]
        return (type(self), self.scenario.radio.frequency, *values)

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Channel) and self._identity == other._identity

    def __hash__(self) -> int:
        return hash(self._identity)

    # What does a place hear?

    def responses(self, places: Sequence[Place], frequencies: Real | None = None) -> Complex:
        """Return a row for each of the A `places`, at the carrier: shape (A, N).

        With F `frequencies`, in Hz from the carrier, the shape is (F, A, N).
        """
        rows = self.bare_responses(places)
        if frequencies is not None:
            rows = self.across(Sites(places, rows), frequencies)
        return self._amplified(rows, places)

    @abstractmethod
    def bare_responses(self, places: Sequence[Place]) -> Complex:
        """Return the rows at the carrier, shape (A, N)."""

    def at_eavesdroppers(self) -> Complex:
        """Return the named eavesdroppers' rows. None shares a user's link, even at one place."""
        return self.bare_responses(self.scenario.eavesdropper_places)

    def _amplified(self, rows: Complex, places: Sequence[Place]) -> Complex:
        """Apply each user's link gain to the rows of that user's places, shape (..., A, N)."""
        if not self.scenario.user_gain_db:
            return rows
        gains = dict(zip(self.scenario.user_places, link_gains(self.scenario), strict=True))
        return rows * np.sqrt([gains.get(place, 1.0) for place in places])[:, None]

    def across(self, sites: Sites, frequencies: Real) -> Complex:
        """Return the bare rows of some sites at F frequencies in Hz from the carrier: (F, A, N)."""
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

    @property
    def echo_delay(self) -> float:
        """The seconds of delay that set how finely the rows must be sampled across a band."""
        if not self.longest_delay:
            return 0.0
        # The power of a linear interpolation's error grows with the fourth power of a delay.
        paths = map(self.paths, self.scenario.user_places)
        return max(each.mean(each.delays**4) for each in paths) ** 0.25

    @property
    def widest_band(self) -> float:
        """The width in Hz of the widest band about the carrier that the channel knows."""
        return math.inf

    def check_band(self, bandwidth: float) -> None:  # noqa: B027
        """Raise an InputError unless the people's rows are known across so many Hz."""

    @property
    def direct_share(self) -> float:
        """The share of the users' mean power that comes by the direct path."""
        return 1.0

    @property
    def level(self) -> float:
        """The mean squared length of the users' bare rows, which differs from 1 only by request."""
        return 1.0

    # How does the channel change from one draw to the next?

    @property
    def mean(self) -> "Channel":
        """The part of the channel that is the same in every draw."""
        return self

    def in_draws(self, mean: Receivers, places: Sequence[Place], seeds: Seeds) -> Receivers:
        """Return the rows in D draws, from those that `mean` gave for the people and `places`."""
        return mean

    @property
    def follows_people(self) -> bool:
        """Whether a part of a row belongs to the person at that place, and moves with them."""
        return bool(self.scenario.user_gain_db) or self.mean is not self

    def _users_in_draws(self, seeds: Seeds) -> Complex:
        return self.bare_responses(self.scenario.user_places)

    # Where may an eavesdropper stand?

    def sites(self, places: Sequence[Place]) -> Sites:
        """Return these places with all the rows that they may have."""
        bare = self.bare_sites(places)
        return Sites(bare.places, self._amplified(bare.responses, bare.places))

    def bare_sites(self, places: Sequence[Place]) -> Sites:
        """Return the same sites without the users' link gains."""
        return Sites(places, self.bare_responses(places))

    def around(self, places: Sequence[Place]) -> Sites:
        """Return the bare sites at which someone at these places may be, within the angle error."""
        if not (reach := self.scenario.largest_angle_error):
            return self.bare_sites(places)
        array = self.scenario.array
        offsets = np.linspace(-reach, reach, 2 * math.ceil(reach / array.fine_step) + 1)
        return self.bare_sites(
            [each for place in places for each in shifted(array, place, offsets)]
        )

    @abstractmethod
    def outside(self, centres: Sequence[Place], guard: float | None = None) -> Sites:
        """Return everywhere that is more than `guard` degrees from all of `centres`.

        Without a guard, the centres' main lobes are left out.
        """

    def peers(self, centres: Sequence[Place], is_coarse: bool = False) -> Sites:
        """Return where an ordinary eavesdropper may stand, outside the centres' lobes.

        This is `outside`, unless that has places much nearer to the array than the users are. A
        coarse grid is quicker, and may miss the very top of a side lobe.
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

    def population(self) -> Population:
        """Return the positions of which the scenario's `secrecy.outage` is a share."""
        raise InputError(
            "secrecy.outage: it is a share of the positions in a room, in a channel table or under "
            "fading, and this scenario has none of them. For free space, give secrecy.guard alone"
        )

    def population_at(self, places: Sequence[Place]) -> Population | None:
        """Return the channels of antennas at these places, or None if they are not random."""
        return None

    def displaced(self, places: Sequence[Place], metres: float) -> Sites | None:
        """Return bare sites in all directions from these places, if the channel knows them."""
        return None

    def guarded_region(self, beyond: str) -> str:
        """Return the region that is kept out, given words such as "more than 15 degrees off"."""
        return beyond

    def not_covered(self) -> Iterator[str]:
        """Yield sentences on the places that a secret plan in this channel does not cover."""
        yield from ()

    # What does a design know?

    @property
    @abstractmethod
    def believed(self) -> "KnownChannel":
        """The channel that a design takes to be true if it knows only the places."""

    def csi(self, angle_errors: Real | None = None, seeds: Seeds | None = None) -> Csi:
        """Return all that a design knows in D draws.

        Args:
            angle_errors: The degrees by which each place's azimuth is off, shape (D, U + M), with
                the users first. None means one draw with no such errors.
            seeds: The channel's seed in each draw. None means the scenario's own draw.
        """
        by_place = self.believed.csi_of_places(angle_errors)
        if (error_db := self.scenario.csi_error_db) is None:
            return by_place
        rows = self.user_estimates(seeds or own_seeds(self.scenario))
        return EstimatedCsi(by_place, rows, 10 ** (error_db / 10), self.direct_share)

    def user_estimates(self, seeds: Seeds) -> Complex:
        """Return the users' bare rows plus errors from CN(0, ε I / N), shape (D, U, N)."""
        size = 10 ** ((self.scenario.csi_error_db or 0) / 20)
        return self._users_in_draws(seeds) + size * scatter_of(self.scenario, seeds).errors

    def estimated_scenarios(
        self, angle_errors: Real | None = None, seeds: Seeds | None = None
    ) -> Iterator[Scenario]:
        """Yield the same knowledge as `csi`, as the scenario for a design function in each draw."""
        scenario, seeds = self.scenario, seeds or own_seeds(self.scenario)
        known: list[Estimate | None] = [scenario.estimate] * len(seeds)
        if scenario.csi_error_db is not None:
            share, draws = self.direct_share, self.user_estimates(seeds).tolist()
            known = [Estimate(tuple(map(tuple, rows)), share) for rows in draws]
        elif self.mean is not self:
            known = [Estimate((), self.direct_share)] * len(seeds)
        for draw, each in enumerate(known):
            errors = None if angle_errors is None else angle_errors[draw]
            yield estimated_scenario(scenario, errors, each)

    def known_across(self, frequencies: Real) -> Complex | None:
        """Return the rows that a design knows at F frequencies in Hz from the carrier.

        The shape is (F, U + M, N), on the scale of `responses`. The users come first, and then the
        antennas of the named eavesdroppers, if their rows are known. None means that nothing the
        design knows varies with frequency.
        """
        if self.scenario.csi_error_db is None:
            return None
        return self._amplified(self._estimates_across(frequencies), self.scenario.user_places)

    def estimated_across(self, frequencies: Real) -> Iterator[Scenario]:
        """Yield a flat scenario with what a design knows at each frequency, in Hz from the carrier.

        Each has this scenario's method, powers and noise level.
        """
        if self.scenario.csi_error_db is None:
            yield from [self.scenario] * len(frequencies)
            return
        share = self.direct_share
        for rows in self._estimates_across(frequencies).tolist():
            known = estimated_scenario(
                self.scenario, None, Estimate(tuple(map(tuple, rows)), share)
            )
            yield unchecked(known, method=self.scenario.method)

    def _estimates_across(self, frequencies: Real) -> Complex:
        """Return the users' bare rows with the same error at every frequency, shape (F, U, N)."""
        places = self.scenario.user_places
        rows = self.bare_responses(places)
        errors = self.user_estimates(own_seeds(self.scenario)) - rows
        return self.across(Sites(places, rows), frequencies) + errors

    def warnings(self) -> list[str]:
        """Return the `confusions` that harm a design. One that knows the channels has none."""
        return self.believed.confusions() if self.scenario.csi_error_db is None else []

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
        """Return where a calibrating receiver counts as standing: at `place`, or on cables."""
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
    def csi_of_places(self, angle_errors: Real | None = None) -> Csi:
        """Return what a design knows from the places alone. See `csi` for the argument."""

    @abstractmethod
    def confusions(self) -> list[str]:
        """Return a warning for each way in which the array can hardly tell a user from others."""

    @abstractmethod
    def cuts(self, places: Sequence[Place]) -> Iterator[Cut]:
        """Yield lines through these places along which to draw, with the most useful first."""

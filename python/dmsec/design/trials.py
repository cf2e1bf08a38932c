# SPDX-License-Identifier: GPL-3.0-or-later
"""Monte Carlo trials: designs from estimates with random errors, scored in the true channel."""

from collections.abc import Sequence
from functools import lru_cache
from typing import NamedTuple

import numpy as np
from scipy.special import ndtri

from ..analysis.reception import Reception
from ..arrays.base import MAX_ELEMENTS
from ..channels import Channel, channel_of
from ..channels.combiner import eavesdropper_rows
from ..channels.draws import Seeds
from ..channels.sites import Receivers
from ..errors import InputError
from ..ndarrays import Complex, Real
from ..precoding import design_batch
from ..precoding.custom import call_function
from ..scenario import DesignFunction, Place, Scenario, place_text
from ..scenario.link_budget import snr_key

# Draws come in blocks of this many, each from its own generator, whatever the batches are.
BLOCK = 50
# No array of a batch may hold more values than this.
_BATCH_VALUES = 1_000_000


class Draws(NamedTuple):
    """The random numbers of D draws, at unit scale, so that all settings can share them.

    Attributes:
        series: Words for the whole series of draws, for messages.
        first: The number of the first draw in the series.
        angles: The errors in everyone's angle, shape (D, U + M), with the users first.
        phases: The chains' phase errors, shape (D, MAX_ELEMENTS).
        levels: The chains' gain errors, in the same shape.
        channel_seeds: The channel's seed in each draw.
    """

    series: str
    first: int
    angles: Real
    phases: Real
    levels: Real
    channel_seeds: Seeds

    def chains(self, elements: int, phase_error: float, gain_error_db: float) -> Complex:
        """Return the chains' complex gains for these rms errors, shape (D, N, 1)."""
        gains = 10 ** (gain_error_db / 20 * self.levels[:, :elements])
        return (gains * np.exp(1j * np.radians(phase_error) * self.phases[:, :elements]))[..., None]


def draw(scenario: Scenario, seed: int, first: int, count: int) -> Draws:
    """Return the draws from `first` to `first + count`, which must lie in one block."""
    block, offset = divmod(first, BLOCK)
    generator, part = np.random.default_rng([seed, block]), slice(offset, offset + count)
    people = len(scenario.user_places) + len(scenario.eavesdropper_places)
    # A checkpoint of an earlier release goes on only if these calls keep their order.
    phases = generator.standard_normal((BLOCK, MAX_ELEMENTS))[part]
    angles = generator.uniform(-1, 1, (people, BLOCK)).T[part]
    levels = generator.standard_normal((BLOCK, MAX_ELEMENTS))[part]
    channel_seeds = tuple(generator.integers(2**53, size=BLOCK)[part].tolist())
    if scenario.angle_distribution == "gaussian":
        # The two distributions share their quantiles, and so their draws.
        angles = ndtri(np.maximum((angles + 1) / 2, 2.0**-54))
    return Draws(f"seed {seed}", first, angles, phases, levels, channel_seeds)


def batch_size(scenario: Scenario, places: Sequence[Place], most: float = BLOCK) -> int:
    """Return a number of draws that divides a block, is at most `most`, and fits in memory."""
    elements, rows = scenario.array.elements, mean_rows(scenario, places)
    columns = max(elements * len(scenario.users), len(places), len(rows.eavesdroppers))
    most = max(min(most, _BATCH_VALUES / (elements * columns)), 1)
    return max(size for size in (1, 2, 5, 10, 25, BLOCK) if size <= most)


def designs(
    seen: Scenario, draws: Draws, function: DesignFunction | None = None
) -> tuple[Complex, Complex]:
    """Return each draw's beams, shape (D, N, K), and AN, shape (D, N, L).

    `seen` is the scenario as the design is given it. A `function` takes the place of its method.
    """
    known = len(seen.user_places) + len(seen.eavesdropper_places)
    degrees = (seen.angle_error or 0) * draws.angles[:, :known]
    if function is None:
        return design_batch(seen, degrees, draws.channel_seeds)
    precoders, key = [], snr_key(seen)
    snr = f"{key} {getattr(seen, key):g}"
    estimates = channel_of(seen).estimated_scenarios(degrees, draws.channel_seeds)
    for number, estimate in enumerate(estimates, draws.first):
        users = ", ".join(map(place_text, estimate.users))
        where = (
            f" in draw {number} of {draws.series}, with {snr}, {seen.array.elements} elements and "
            f"users at {users}"
        )
        precoders.append(call_function(function, estimate, where))
    width = max(each.noise.shape[1] for each in precoders)
    noise = [np.pad(each.noise, [(0, 0), (0, width - each.noise.shape[1])]) for each in precoders]
    return np.array([each.beams for each in precoders]), np.array(noise)


def true_rows(truth: Scenario, places: Sequence[Place], draws: Draws) -> Receivers:
    """Return the true rows of the users, the eavesdroppers and these places in each draw."""
    return channel_of(truth).in_draws(mean_rows(truth, places), places, draws.channel_seeds)


def receptions(truth: Scenario, rows: Receivers, beams: Complex, noise: Complex) -> list[Reception]:
    """Return what each of the three groups in `rows` gets of the matrices that are sent."""
    sent = beams, noise, truth.noise_power
    combined = eavesdropper_rows(truth.eavesdroppers, rows.eavesdroppers, *sent)
    return [Reception.of(each, *sent) for each in rows._replace(eavesdroppers=combined)]


def mean_rows(truth: Scenario, places: Sequence[Place]) -> Receivers:
    """Return the rows without fading. Raises InputError if there is nobody to score against."""
    return _mean_rows(channel_of(truth).mean, tuple(places))


@lru_cache(maxsize=16)
def _mean_rows(channel: Channel, places: tuple[Place, ...]) -> Receivers:
    """If no eavesdropper is named, every place outside the users' lobes counts as one."""
    users = channel.scenario.user_places
    if channel.scenario.eavesdroppers:
        eavesdroppers = channel.at_eavesdroppers()
    else:
        eavesdroppers = channel.peers(users, is_coarse=True).responses
    if not len(eavesdroppers):
        raise InputError(
            f"eavesdroppers: none are named, and {channel.why_no_peers}, so there is nobody to "
            f"score against. {channel.how_to_add_peers}"
        )
    return Receivers(channel.responses(users), eavesdroppers, channel.responses(places))

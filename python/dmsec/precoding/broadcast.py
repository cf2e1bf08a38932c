# SPDX-License-Identifier: GPL-3.0-or-later
"""One beam for a stream that is broadcast to several places: max-min fair multicasting."""

import numpy as np

from ..ndarrays import Complex, Mask
from ..scenario import Scenario
from ..scenario.link_budget import link_gains
from .precoder import adjoint, derotate, with_power

_ITERATIONS = 60
# An exponent of 1/2 would level orthogonal channels in one step. Less keeps others from swinging.
_STEP = 0.35
_TINY = 1e-30
# The difference of two nearly equal beams has none of their low leakage, so it is left out.
_LOADING = 1e-3


def same_stream(scenario: Scenario) -> Mask:
    """Return whether each two of the U places get the same stream, shape (U, U)."""
    return np.equal.outer(scenario.streams, scenario.streams)


def membership(scenario: Scenario) -> Mask:
    """Return whether each of the U places gets each of the K streams, shape (U, K)."""
    return np.equal.outer(scenario.streams, range(len(scenario.users)))


def combine(scenario: Scenario, users: Complex, beams: Complex, noise: Complex) -> Complex:
    """Join a beam for each place into a beam for each stream, so that its weakest SINR is highest.

    A stream's beam stays in the span of its places' beams, which keeps their low leakage. The
    optimum there is v = Σ cᵤ pᵤ, with pᵤ the projection of place u's steering vector. The phase of
    cᵤ follows what place u receives, so that the terms add up there. Its size grows while that
    place's SINR is below the others'.

    Args:
        scenario: Gives each place's stream, and the powers.
        users: The places' steering vectors, shape (D, N, U).
        beams: A beam for each place, of any length, shape (D, N, U).
        noise: The directions of the artificial noise (AN), shape (D, N, L).

    Returns:
        The beams, of any length, shape (D, N, K). With no broadcast they are `beams`.
    """
    if not scenario.broadcasts:
        return beams
    own, rows = membership(scenario), adjoint(users)
    beams = with_power(_projected(users, with_power(beams, 1), same_stream(scenario)), 1)
    noise = with_power(noise, scenario.an_power / noise.shape[2])
    floor = (np.abs(rows @ noise) ** 2).sum(axis=2) + scenario.noise_power / link_gains(scenario)

    sizes, phasors = np.ones(floor.shape), _first_phasors(rows @ beams, scenario)
    best, best_score = beams @ own, np.full(len(beams), -np.inf)
    for _ in range(_ITERATIONS):
        summed = (beams * (sizes * phasors)[:, None]) @ own.astype(complex)
        joined = with_power(summed, scenario.stream_powers)
        heard = rows @ joined
        gains = heard[:, own]
        interference = (np.abs(heard) ** 2 * ~own).sum(axis=2)
        levels = np.log(np.abs(gains) ** 2 / (interference + floor) + _TINY)
        weakest = np.where(own, levels[..., None], np.inf).min(axis=1)
        score = weakest[:, own.sum(axis=0) > 1].sum(axis=1)
        is_better = score > best_score
        best[is_better], best_score[is_better] = joined[is_better], score[is_better]

        sizes *= np.exp(_STEP * np.maximum(weakest[:, scenario.streams] - levels, -3))
        sizes /= (sizes @ own)[:, scenario.streams]
        phasors = derotate(gains).conj()
    return best


def _projected(users: Complex, beams: Complex, same: Mask) -> Complex:
    """Each place's steering vector h, projected on its stream's beams V:  V (VᴴV + εI)⁻¹ Vᴴ h."""
    gram = adjoint(beams) @ beams * same + _LOADING * np.eye(len(same))
    projected: Complex = beams @ np.linalg.solve(gram, adjoint(beams) @ users * same)
    return projected


def _first_phasors(gains: Complex, scenario: Scenario) -> Complex:
    """Add the beams one by one, each in phase with what its place gets from those before it."""
    phasors, streams = np.ones(gains.shape[:2], complex), np.array(scenario.streams)
    for place, stream in enumerate(streams):
        before = np.flatnonzero(streams[:place] == stream)
        so_far = (gains[:, place, before] * phasors[:, before]).sum(axis=1)
        phasors[:, place] = derotate(so_far).conj()
    return phasors

# SPDX-License-Identifier: GPL-3.0-or-later
"""What the secret mode delivers in each draw of a sweep."""

from dataclasses import replace

import numpy as np

from ..analysis.reception import Reception, decibels, weakest_sinr
from ..analysis.secret_plan import plan_streams
from ..design.trials import Draws
from ..errors import InputError
from ..ndarrays import Complex, Real
from ..precoding import Precoder
from ..scenario import Scenario
from ..scenario.estimates import estimated_scenario
from ..scenario.secret_signal import secret_signal


def delivered_rates(
    truth: Scenario, draws: Draws, rows: Complex, beams: Complex, noise: Complex, chains: Complex
) -> Real:
    """Return the secret bits a symbol, over all users, in each of D draws: shape (D,).

    The transmitter plans around its estimates. A stream counts if its user's true SINR bears it.

    Args:
        truth: The scenario with the true places.
        draws: Gives the errors of the estimates, and the channel's seeds.
        rows: The users' true rows, shape (U, N) or (D, U, N).
        beams: The designs, shape (D, N, K).
        noise: Their artificial noise matrices, shape (D, N, L).
        chains: The transmit chains' true complex gains, shape (D, N, 1).
    """
    heard_noise = chains * noise * np.sqrt(secret_signal(truth.waveform).matched_noise)
    at_users = Reception.of(rows, chains * beams, heard_noise, truth.noise_power)
    sinrs_db = decibels(weakest_sinr(at_users, truth.streams))
    rates = np.zeros(len(beams))
    for draw, errors in enumerate((truth.angle_error or 0) * draws.angles):
        estimate = estimated_scenario(truth, errors)
        try:
            people = estimate.users, estimate.eavesdroppers
            believed = replace(
                truth,
                users=people[0],
                eavesdroppers=people[1],
                channel_seed=draws.channel_seeds[draw],
            )
            precoder = Precoder(beams[draw], noise[draw])
        except InputError:
            continue  # Nothing can be sent to estimates that coincide, or that lie in a wall.
        for plan in plan_streams(believed, precoder):
            if plan.modcod and sinrs_db[draw, plan.user] >= plan.modcod.threshold_db:
                rates[draw] += plan.rate
    return rates

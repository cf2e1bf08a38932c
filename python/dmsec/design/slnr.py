# SPDX-License-Identifier: GPL-3.0-or-later
"""The conventional leakage baseline."""

import numpy as np

from ..ndarrays import Complex
from ..scenario import Scenario
from .leakage import best_beam, best_noise, null_space_noise
from .precoder import Precoder, share_power


def design(scenario: Scenario) -> Precoder:
    """The leakage design at the given angles alone, with no integration over lobes."""
    users = scenario.array.steering(scenario.users)
    served = _power_form(users)
    hostile = _power_form(scenario.array.steering(scenario.eavesdroppers))

    beams = []
    for steering in users.T:
        own = _power_form(steering[:, None])
        beams.append(best_beam(scenario, own, served - own + hostile, 1))
    if scenario.eavesdroppers:
        noise = best_noise(scenario, hostile, served, len(scenario.eavesdroppers))
    else:
        noise = null_space_noise(scenario)
    return share_power(scenario, np.column_stack(beams), noise)


def _power_form(steering: Complex) -> Complex:
    """The sum of h h^H over the columns."""
    return steering @ steering.conj().T

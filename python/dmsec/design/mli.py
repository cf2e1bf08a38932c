# SPDX-License-Identifier: GPL-3.0-or-later
"""Main-lobe-integration leakage design (Shu, Zhu, Zhou, Li and Lu); see docs/method.md."""

import numpy as np

from ..scenario import Scenario
from .leakage import best_beam, best_noise
from .precoder import Precoder, share_power


def design(scenario: Scenario) -> Precoder:
    """Weigh power over whole lobes, not single angles, so that an angle may be a little off."""
    array = scenario.array
    served = scenario.lobes(scenario.users)
    # Unknown eavesdroppers may be anywhere outside the users' lobes.
    hostile = scenario.lobes(scenario.eavesdroppers) or array.directions - served

    beams = []
    for angle in scenario.users:
        own = scenario.lobes([angle])
        leakage = array.integral((served - own) | hostile)
        beams.append(best_beam(scenario, array.integral(own), leakage, own.radians))
    noise = best_noise(scenario, array.integral(hostile), array.integral(served), hostile.radians)
    return share_power(scenario, np.column_stack(beams), noise)

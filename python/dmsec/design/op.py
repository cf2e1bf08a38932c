# SPDX-License-Identifier: GPL-3.0-or-later
"""The orthogonal-projection baseline."""

from ..scenario import Scenario
from .leakage import null_space_noise
from .precoder import Precoder, share_power


def design(scenario: Scenario) -> Precoder:
    """Matched beams, and noise spread evenly over the users' null space."""
    beams = scenario.array.steering(scenario.users)
    return share_power(scenario, beams, null_space_noise(scenario))

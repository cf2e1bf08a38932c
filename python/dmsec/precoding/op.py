# SPDX-License-Identifier: GPL-3.0-or-later
"""The orthogonal-projection (OP) baseline."""

from ..channels import Csi
from ..ndarrays import Complex
from ..scenario import Scenario
from .eigenvectors import null_space


def design(scenario: Scenario, csi: Csi) -> tuple[Complex, Complex]:
    """Match each beam to its user, and spread the artificial noise over the users' null space."""
    return csi.users, null_space(csi.users)

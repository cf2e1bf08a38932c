# SPDX-License-Identifier: GPL-3.0-or-later
"""The robust minimum mean square error (MMSE) baseline, after the idea of Hu, Shu and Li (2016)."""

from ..channels import Csi
from ..ndarrays import Complex
from ..scenario import Scenario
from .eigenvectors import null_space


def design(scenario: Scenario, csi: Csi) -> tuple[Complex, Complex]:
    """Orthogonal projection on the users' expected steering vectors, E[h(θ + Δ)].

    That mean is the MMSE estimate of the channel, given the distribution of the angle error Δ.
    Each beam is matched to it, and the artificial noise is spread over their null space.
    """
    expected = csi.expected()
    return expected, null_space(expected)

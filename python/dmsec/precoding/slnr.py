# SPDX-License-Identifier: GPL-3.0-or-later
"""The conventional signal-to-leakage-and-noise ratio (SLNR) baseline."""

import numpy as np

from ..channels import Csi
from ..ndarrays import Complex
from ..scenario import Scenario
from .broadcast import same_stream
from .eigenvectors import null_space
from .mli import LEAST_LOADING, TIE_BREAK, inverse_snrs, noise_matrix
from .precoder import adjoint

# An amplitude whose power is lost in rounding.
_INAUDIBLE = 1e-8


def design(scenario: Scenario, csi: Csi) -> tuple[Complex, Complex]:
    """Maximise the leakage ratios at the estimated channels alone, with no lobes."""
    users, eavesdroppers = csi.users, csi.eavesdroppers
    served, hostile = users @ adjoint(users), eavesdroppers @ adjoint(eavesdroppers)
    identity = np.eye(scenario.array.elements)
    loading = np.maximum(inverse_snrs(scenario), LEAST_LOADING)[:, None, None] * identity
    # For one wanted channel, the eigenvector is a linear solve.
    if scenario.broadcasts or (loading != loading[0]).any():
        # A beam may reach the other places of its own stream.
        others = (users[:, None] * ~same_stream(scenario)[:, None]) @ adjoint(users)[:, None]
        own = users.swapaxes(1, 2)[..., None]
        beams = np.linalg.solve(others + (hostile[:, None] + loading), own)[..., 0].swapaxes(1, 2)
    else:
        # Counting a user's own channel as leakage changes only a length, so one matrix serves all.
        beams = np.linalg.solve(served + hostile + loading[0], users)
    if not csi.knows_eavesdroppers:
        return beams, null_space(users)
    # Vectors that reach nobody win the tie. Without this margin, rounding would mix them with one
    # that barely leaks, as happens when a user stands close to eavesdroppers.
    everyone = np.concatenate([users, eavesdroppers], axis=2)
    unheard = identity - everyone @ np.linalg.pinv(everyone, _INAUDIBLE)
    wanted = hostile + TIE_BREAK * unheard
    extent, count = np.full(csi.draws, eavesdroppers.shape[2]), users.shape[1] - users.shape[2]
    powers = scenario.noise_power, scenario.an_power
    return beams, noise_matrix(wanted, served, extent, count, *powers, csi.is_centrohermitian)

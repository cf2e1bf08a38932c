# SPDX-License-Identifier: GPL-3.0-or-later
"""Maximises the expected secrecy sum-rate from an MLI start; see docs/background/method.md."""

import numpy as np

from ..blas import one_blas_thread
from ..channels import Csi
from ..ndarrays import Complex
from ..scenario import Scenario
from . import mli, op, population_fit, slnr
from .broadcast import combine
from .optimiser import optimise, scales
from .secrecy_score import SecrecyScore

# These weights of the spill penalty are tried in turn, until the design has as much secrecy against
# the named eavesdroppers as the closed forms have.
_PENALTIES = (1.0, 0.3, 0.1)


def design(scenario: Scenario, csi: Csi) -> tuple[Complex, Complex]:
    """Optimise each draw alone, so that its design doesn't depend on the batch."""
    # With an outage, a table's other rows will score the design, so the design must not see them.
    has_outage = scenario.secrecy and scenario.secrecy.outage
    refine, csi = (population_fit.design, csi) if has_outage else (_refine, csi.with_suspects())
    with one_blas_thread():
        matrices = np.array([refine(scenario, csi.draw(index)) for index in range(csi.draws)])
    beams, noise = np.split(matrices, [len(scenario.users)], axis=-1)
    return beams, _evened(noise)


def _refine(scenario: Scenario, csi: Csi) -> Complex:
    score = SecrecyScore(scenario, csi)
    closed_forms = []
    for method in (mli, op, slnr):
        beams, noise = method.design(scenario, csi)
        beams = combine(scenario, csi.users, beams, noise)
        matrix = np.hstack([beams[0], noise[0]])
        matrix = matrix / (np.linalg.norm(matrix, axis=0) + 1e-300)
        closed_forms.append(matrix * scales(matrix, scenario.stream_powers, scenario.an_power))
    matrix = start = closed_forms[0]
    if not csi.knows_eavesdroppers:
        return optimise(scenario, score, _PENALTIES[0], start)

    to_beat = max(map(score.secrecy, closed_forms))
    for penalty in _PENALTIES:
        matrix = optimise(scenario, score, penalty, matrix)
        if score.secrecy(matrix) >= to_beat:
            break
    return max(matrix, start, key=score.secrecy)


def _evened(noise: Complex) -> Complex:
    """Return columns of equal length, shape (D, N, L), with the same AN covariance."""
    directions, sizes, _ = np.linalg.svd(noise, full_matrices=False)
    return np.fft.fft(directions * (sizes[:, None, :] + 1e-100), axis=2)

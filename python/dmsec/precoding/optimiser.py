# SPDX-License-Identifier: GPL-3.0-or-later
"""Maximises a SecrecyScore by preconditioned L-BFGS, at fixed powers of the streams and the AN."""

import numpy as np

from ..ndarrays import Complex, Real
from ..scenario import Scenario
from .precoder import adjoint
from .secrecy_score import SecrecyScore

# Iterations between updates of the preconditioner, which ages fastest while the nulls deepen.
_ROUNDS = (10, 25, 65)
_TOLERANCE = 1e-9


def optimise(scenario: Scenario, score: SecrecyScore, penalty: float, matrix: Complex) -> Complex:
    """Return a matrix [beams, AN] with the powers of `matrix`, and at least its score."""
    for iterations in _ROUNDS:
        matrix = _Round(scenario, score, penalty, matrix).run(iterations)
    return matrix


def scales(matrix: Complex, stream_powers: Real, an_power: float) -> Real:
    """Return the factor for each column that gives the streams and the AN their powers."""
    streams = len(stream_powers)
    powers = (matrix.real**2 + matrix.imag**2).sum(axis=0) + 1e-300
    powers[:streams] = stream_powers / powers[:streams]
    powers[streams:] = an_power / powers[streams:].sum()
    return np.sqrt(powers)


def free_part(gradient: Complex, matrix: Complex, stream_powers: Real, an_power: float) -> Complex:
    """Remove the part of a gradient that only changes the powers, which are fixed."""
    streams, along = len(stream_powers), (gradient * matrix.conj()).real.sum(axis=0)
    along[:streams] /= stream_powers
    along[streams:] = along[streams:].sum() / (an_power or 1)
    return gradient - along * matrix


class _Round:
    """One run of L-BFGS, with the gradient preconditioned by the leakage covariance.

    The score is more sensitive to power in a null than elsewhere, by about the SNR. That would
    stall plain L-BFGS. With R the covariance of the penalised nodes, steps are (I + R)^(-1/2).
    """

    def __init__(
        self, scenario: Scenario, score: SecrecyScore, penalty: float, start: Complex
    ) -> None:
        self._score, self._penalty, self._start = score, penalty, start
        self._streams = len(scenario.users)
        self._powers = scenario.stream_powers, scenario.an_power
        self._start_score, by_power = score.with_gradient(start, penalty)
        # Each beam has a preconditioner, and the columns of AN share one.
        penalties = np.maximum(-by_power[:, : self._streams + 1], 0).T
        steering = adjoint(score.responses)
        values, vectors = np.linalg.eigh(
            [(steering * penalty) @ score.responses for penalty in penalties]
        )
        self._preconditioners = (
            vectors / np.sqrt(1 + np.maximum(values, 0))[:, None, :] @ adjoint(vectors)
        )

    def run(self, iterations: int) -> Complex:
        from scipy.optimize import minimize

        found = minimize(
            self._cost,
            np.zeros(2 * self._start.size),
            jac=True,
            method="L-BFGS-B",
            options={"maxiter": iterations, "ftol": _TOLERANCE},
        )
        matrix = self._moved(found.x)[0]
        is_better = self._score.with_gradient(matrix, self._penalty)[0] > self._start_score
        return matrix if is_better else self._start

    def _cost(self, moves: Real) -> tuple[float, Real]:
        matrix, factors = self._moved(moves)
        score, by_power = self._score.with_gradient(matrix, self._penalty)
        gradient = self._score.gradient(matrix, by_power)
        free = free_part(gradient, matrix, *self._powers)
        return -score, -self._preconditioned(free * factors).view(float).ravel()

    def _moved(self, moves: Real) -> tuple[Complex, Real]:
        """Return the matrix after these moves, and the factors that scaled its columns."""
        free = self._start + self._preconditioned(moves.view(complex).reshape(self._start.shape))
        factors = scales(free, *self._powers)
        return free * factors, factors

    def _preconditioned(self, columns: Complex) -> Complex:
        result = self._preconditioners[-1] @ columns
        result[:, : self._streams] = (
            self._preconditioners[:-1] @ columns.T[: self._streams, :, None]
        ).T[0]
        return result

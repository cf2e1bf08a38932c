# SPDX-License-Identifier: GPL-3.0-or-later
"""One MLI design beside the paper's recipe taken literally: adaptive quadrature for each entry.

Run with .venv/bin/python after any ./gr-dmsec command.
docs/background/evaluation.md has the results.
"""

import cmath
import itertools
import math
import timeit

import numpy as np
from gnuradio import dmsec
from gnuradio.dmsec.precoding import design_batch
from gnuradio.dmsec.scenario import PAPER
from scipy.integrate import quad
from threadpoolctl import threadpool_limits

N, K, M = 16, 2, 3
WIDTH = 2 / (N * 0.5)
BATCH = 50
ROUNDS = 31


def by_the_paper(lobes: list[float]) -> np.ndarray:
    """R over these lobes by the paper's appendix B: its integral g_B, for every entry."""

    def g_b(a: complex, b: complex, c: float) -> complex:
        def integrand(x: float) -> complex:
            return cmath.exp(a * math.cos(c * x) + b * math.sin(c * x))

        parts = (lambda x: integrand(x).real, lambda x: integrand(x).imag)
        return complex(*(quad(part, -math.pi, math.pi)[0] for part in parts)) / (2 * math.pi)

    matrix = np.zeros((N, N), complex)
    for centre, p, q in itertools.product(np.radians(lobes).tolist(), range(N), range(N)):
        phase = 1j * math.pi * (p - q)
        a, b = phase * math.cos(centre), -phase * math.sin(centre)
        matrix[p, q] += WIDTH / N * g_b(a, b, WIDTH / (2 * math.pi))
    return matrix


def leading(numerator: np.ndarray, denominator: np.ndarray, count: int) -> np.ndarray:
    values, vectors = np.linalg.eig(np.linalg.inv(denominator) @ numerator)
    return vectors[:, np.argsort(-values.real)[:count]]


def literal_design() -> dmsec.Precoder:
    users, loading = list(PAPER.users), WIDTH * PAPER.noise_power * np.eye(N)
    hostile = by_the_paper(list(PAPER.eavesdroppers))
    beams = [
        leading(by_the_paper([own]), loading / 0.45 + by_the_paper([other]) + hostile, 1)
        for own, other in (users, users[::-1])
    ]
    noise = leading(hostile, (N - K) * M * loading / 0.1 + by_the_paper(users), N - K)
    return dmsec.Precoder(np.hstack(beams) * math.sqrt(0.45), noise * math.sqrt(0.1 / (N - K)))


def seconds(work, number: int) -> float:
    return timeit.timeit(work, number=number) / number


if __name__ == "__main__":
    threadpool_limits(1)
    for name, precoder in (("literal", literal_design()), ("ours", dmsec.design_precoder(PAPER))):
        print(f"Secrecy sum-rate, {name}: {dmsec.secrecy_rate(PAPER, precoder):.6f}")
    errors = np.zeros((BATCH, len(PAPER.named_places)))
    # In turns, because the machine's speed wanders.
    rounds = np.array(
        [
            (
                seconds(literal_design, 1),
                seconds(lambda: dmsec.design_precoder(PAPER), 100),
                seconds(lambda: design_batch(PAPER, errors), 5) / BATCH,
            )
            for _ in range(ROUNDS)
        ]
    )
    for name, times in zip(("Literal", "One design", "In a batch"), rounds.T, strict=True):
        print(
            f"{name}: {np.median(times) * 1e3:.3f} ms, ratio {np.median(rounds[:, 0] / times):.0f}"
        )

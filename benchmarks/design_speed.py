# SPDX-License-Identifier: GPL-3.0-or-later
"""The time of a design, of a sweep under fading, and of a large channel table, on one core.

Run with .venv/bin/python after any ./gr-dmsec command. The arguments `paper`, `fading` and `table`
choose parts. docs/background/performance.md and docs/guides/rooms.md have the results.
"""

import cmath
import itertools
import math
import sys
import tempfile
import time
import timeit
from dataclasses import replace
from pathlib import Path

import numpy as np
from gnuradio import dmsec
from gnuradio.dmsec.precoding import design_batch
from gnuradio.dmsec.scenario import PAPER
from gnuradio.dmsec.tables.channel_file import write_channels
from scipy.integrate import quad
from threadpoolctl import threadpool_limits

N, K, M = 16, 2, 3
WIDTH = 2 / (N * 0.5)
BATCH = 50
ROUNDS = 31
DRAWS, SWEEPS = 1000, 5
CHANNELS = {
    "free space": {},
    "fading": {"k_factor": 3},
    "fading and a CSI error": {"k_factor": 3, "csi_error_db": -20},
}
PLACES, ROWS_EACH, ELEMENTS = 1000, 10, 64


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


def paper() -> None:
    """One MLI design beside the paper's recipe as written, with a quadrature for each entry."""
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


def sweep_seconds(scenario: dmsec.Scenario, channel: dict[str, float], seed: int) -> float:
    """Return the processor time of one sweep over three SNRs."""
    start = time.process_time()
    dmsec.sweep(scenario, snr_db=[10, 20, 30], draws=DRAWS, seed=seed, workers=1, **channel)
    return time.process_time() - start


def fading() -> None:
    """The time of a fading sweep over that of the same sweep in free space."""
    for method in ("mli", "op"):
        for elements in (8, 16, 32):
            for eavesdroppers in (PAPER.eavesdroppers, ()):
                array = dmsec.LineArray(elements)
                scenario = replace(PAPER, array=array, method=method, eavesdroppers=eavesdroppers)
                rounds = [
                    [sweep_seconds(scenario, channel, seed) for channel in CHANNELS.values()]
                    for seed in range(SWEEPS)
                ]
                free, *faded = map(min, zip(*rounds, strict=True))
                ratios = zip(list(CHANNELS)[1:], faded, strict=True)
                print(
                    f"{method:3} {elements:2} elements, {len(eavesdroppers)} named eavesdroppers: "
                    f"free space {free:.2f} s; "
                    + "; ".join(f"{name} {each / free:.2f} times" for name, each in ratios)
                )


def timed(label: str, work, *arguments):
    start = time.process_time()
    result = work(*arguments)
    print(f"{label}: {time.process_time() - start:.2f} s")
    return result


def table() -> None:
    """CPU seconds to load a channel table of 10,000 rows, and to design from it."""
    generator = np.random.default_rng(1)
    centres = generator.standard_normal((PLACES, 1, 2 * ELEMENTS))
    parts = centres + 0.2 * generator.standard_normal((PLACES, ROWS_EACH, 2 * ELEMENTS))
    names = [f"p{place}" for place in range(PLACES)]
    rows = parts.view(complex).reshape(-1, ELEMENTS)
    survey = dmsec.ChannelTable(np.repeat(names, ROWS_EACH), rows)
    with tempfile.TemporaryDirectory() as folder:
        for suffix in (".csv", ".npz", ".mat"):
            write_channels(path := Path(folder, f"table{suffix}"), survey)
            label = f"Loading {suffix}, {path.stat().st_size / 1e6:.0f} MB"
            assert timed(label, dmsec.load_channels, path) == survey
    for method, named in (("mli", 0), ("mli", PLACES - 2), ("refined", 0)):
        scenario = dmsec.Scenario(None, names[:2], names[2 : 2 + named], method, channels=survey)
        timed(f"{method}, {named} named eavesdroppers", dmsec.design_precoder, scenario)


if __name__ == "__main__":
    threadpool_limits(1)
    for part in (paper, fading, table):
        if part.__name__ in sys.argv or len(sys.argv) == 1:
            part()

# SPDX-License-Identifier: GPL-3.0-or-later
"""The codes' thresholds through real flowgraphs, with carrier and clock offsets.

    thresholds.py ldpc, or convolutional    counts the frames that are lost at each threshold
    thresholds.py find                      searches for the thresholds of LDPC

The gap is the threshold's distance from the constellation's own limit: the SINR at which its
mutual information equals the bits that the code puts in a symbol.
"""

import itertools
import sys
from multiprocessing import Pool

import numpy as np
from gnuradio import dmsec
from gnuradio.dmsec.codes import CODES, Ldpc, Modcod
from gnuradio.dmsec.phy.framing import frame
from gnuradio.dmsec.scenario.constellation import CONSTELLATIONS
from modulations import connected, matched_beam
from scipy.optimize import brentq
from scipy.special import logsumexp
from speed_report import print_table

# Each run has a new receiver, which has to find the signal.
RUN_FRAMES = 500
# With 1 lost frame in 5,000, the loss is under 1 in 1,000 with a confidence of 95 %.
SEARCH_RUNS, MOST_LOST = 10, 1
CHECK_RUNS = 20


def limit_db(modcod: Modcod) -> float:
    """The mutual information is integrated over the noise by Gauss-Hermite quadrature."""
    nodes, weights = np.polynomial.hermite.hermgauss(16)
    noise = np.add.outer(nodes, 1j * nodes).reshape(-1, 1, 1)
    shares = np.outer(weights, weights).ravel() / np.pi
    points = modcod.constellation.points

    def spare_bits(sinr_db: float) -> float:
        apart = np.subtract.outer(points, points) * 10 ** (sinr_db / 20)
        doubt = logsumexp(abs(noise) ** 2 - abs(apart + noise) ** 2, axis=2).mean(axis=1)
        return modcod.constellation.bits * float(1 - modcod.rate) - shares @ doubt / np.log(2)

    return brentq(spare_bits, -10, 35, xtol=1e-3)


def frames_lost(modcod: Modcod, sinr_db: float, seed: int) -> int:
    """Send a random file in one run."""
    scenario = matched_beam(sinr_db, modcod.modulation)
    data = np.random.default_rng(seed).bytes((RUN_FRAMES - 1) * modcod.capacity)
    source = dmsec.frame_source(
        scenario, None, [data], code_rate=modcod.code_rate, code=modcod.code
    )
    connected(scenario, source, receiver := dmsec.receiver(scenario, 0), seed).run()
    report = receiver.report()
    return RUN_FRAMES - report.frames + report.frames_damaged


def found(modcod: Modcod) -> str:
    """The first SINR that passes, in steps of 0.1 dB from two steps under the present threshold."""
    for tenths in itertools.count(round(10 * modcod.threshold_db) - 2):
        losses = (frames_lost(modcod, tenths / 10, seed) for seed in range(SEARCH_RUNS))
        if all(lost <= MOST_LOST for lost in itertools.accumulate(losses)):
            return f"{tenths / 10:.1f}"
    raise AssertionError


def checked(modcod: Modcod) -> str:
    """The seeds are not those of the search."""
    threshold = modcod.threshold_db
    lost = sum(frames_lost(modcod, threshold, 100 + seed) for seed in range(CHECK_RUNS))
    return f"{threshold:.1f} ({threshold - limit_db(modcod):.1f}, {lost})"


if __name__ == "__main__":
    (task,) = sys.argv[1:] or ["ldpc"]
    code, measure = (Ldpc, found) if task == "find" else (CODES[task], checked)
    modcods = [code(modulation, rate) for rate in code.rates for modulation in CONSTELLATIONS]
    with Pool() as pool:
        cells = np.reshape(pool.map(measure, modcods, 1), (len(code.rates), -1))
    if measure is checked:
        frames = CHECK_RUNS * RUN_FRAMES
        print(f"Threshold in dB (gap in dB, lost of {frames:,} frames of {frame.SYMBOLS} symbols)")
    heading = ["Rate", *(each.label for each in CONSTELLATIONS.values())]
    print_table(heading, ([rate, *row] for rate, row in zip(code.rates, cells, strict=True)))

# SPDX-License-Identifier: GPL-3.0-or-later
"""The codes' thresholds hold through the whole receiver, and are close to what is possible."""

import numpy as np
import pytest
import radio_faults as air
from gnuradio.dmsec.codes import Ldpc, Punctured
from gnuradio.dmsec.phy.framing.frame import Kind
from gnuradio.dmsec.phy.framing.writer import FrameWriter
from scipy.special import logsumexp

SAMPLE = [("qpsk", "1/3"), ("8psk", "2/5"), ("16qam", "1/3"), ("16qam", "17/20")]
SAMPLE += [("64qam", "3/5"), ("256qam", "1/3"), ("256qam", "15/16")]


def on_air(modcod, count, rng, **faults):
    writer = FrameWriter(0, modcod)
    frames = [writer.frame(Kind.BYTES, rng.bytes(writer.capacity)) for _ in range(count)]
    return air.shifted(air.shaped(np.concatenate(frames), ppm=30, **faults), 0.04)


def whole_frames(samples, sinr_db, rng):
    report = air.receive(air.noisy(samples, sinr_db, rng))
    return report.frames - report.frames_damaged


@pytest.mark.parametrize("modcod", [Ldpc(*each) for each in SAMPLE], ids=str)
def test_frames_arrive_at_the_threshold_and_not_1_db_under_it(modcod, rng):
    samples = on_air(modcod, 60, rng)
    assert whole_frames(samples, modcod.threshold_db, rng) == 60
    assert whole_frames(samples[: len(samples) // 6], modcod.threshold_db - 1, rng) < 5


def test_the_punctured_code_keeps_its_threshold(rng):
    modcod = Punctured("16qam", "3/4")
    assert whole_frames(on_air(modcod, 60, rng), modcod.threshold_db, rng) == 60


@pytest.mark.parametrize("modcod", [Ldpc("qpsk", "1/2"), Ldpc("16qam", "5/6")], ids=str)
def test_a_cheap_radio_costs_little(modcod, rng):
    samples = air.with_phase_noise(on_air(modcod, 20, rng, echoes=[(0.2j, 1.3)]), 10, rng)
    assert whole_frames(samples + air.tone(len(samples), 0), modcod.threshold_db + 1, rng) == 20


def mutual_information(points, sinr_db):
    """In bits a symbol. A quarter turn maps the points onto themselves, so one quadrant is sent."""
    nodes, weights = np.polynomial.hermite.hermgauss(10)
    noise = np.add.outer(nodes, 1j * nodes).reshape(-1, 1, 1)
    apart = np.subtract.outer(points[: len(points) // 4], points) * 10 ** (sinr_db / 20)
    doubt = logsumexp(abs(noise) ** 2 - abs(apart + noise) ** 2, axis=2).mean(axis=1)
    return np.log2(len(points)) - np.outer(weights, weights).ravel() @ doubt / np.pi / np.log(2)


def test_every_threshold_is_within_2_5_db_of_its_constellations_limit():
    for modcod in Ldpc.every():
        points = modcod.constellation.points
        under, at = (mutual_information(points, modcod.threshold_db - gap) for gap in (2.5, 0.5))
        assert under < modcod.constellation.bits * modcod.rate < at, modcod

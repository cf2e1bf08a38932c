# SPDX-License-Identifier: GPL-3.0-or-later
import itertools

import numpy as np
import oracle
import pytest
from gnuradio.dmsec.analysis.leakage_bound import leakage_log2, random_bits_needed
from gnuradio.dmsec.scenario.constellation import CONSTELLATIONS, QPSK
from scipy.special import roots_hermitenorm, softmax, xlogy


def all_words(length):
    return np.array(list(itertools.product((0, 1), repeat=length)), np.uint8)


def codebook(diagonals, k, r, symbols_of):
    """Shape (messages, random words, symbols)."""
    columns = [np.convolve(diagonals, unit, "valid") for unit in np.eye(r, dtype=np.uint8)]
    masks = all_words(r) @ columns % 2
    blocks = [np.hstack([masks ^ m, all_words(r)]) for m in all_words(k)]
    return symbols_of(np.vstack(blocks)).reshape(2**k, 2**r, -1)


def learned(words, heard):
    """The bits that each row of `heard` tells of the message, in noise of unit power."""
    flat = words.reshape(-1, words.shape[-1])
    scores = 2 * (heard @ flat.conj().T).real - np.sum(np.abs(flat) ** 2, axis=1)
    posterior = softmax(scores, axis=1).reshape(len(heard), len(words), -1).sum(axis=2)
    return xlogy(posterior, posterior * len(words)).sum(axis=1) / np.log(2)


@pytest.mark.parametrize(
    ("sinr_db", "expected"), [(-10, (0.22, 0.18)), (-5, (0.52, 0.46)), (0, (1.12, 1.05))]
)
def test_the_randomness_is_that_of_a_separate_model(sinr_db, expected):
    for symbols, share in zip((3776, 15_104), expected, strict=True):
        needed = random_bits_needed(QPSK, sinr_db, symbols)
        assert round(needed / symbols, 2) == share
        before, after = (leakage_log2(QPSK, sinr_db, symbols, r) for r in (needed - 1, needed))
        assert after < -40 <= before


@pytest.mark.parametrize("name", CONSTELLATIONS)
def test_the_bound_is_its_formula(name):
    points, axis = CONSTELLATIONS[name].points.astype(complex) * 10 ** (3 / 20), np.r_[-6:6:0.4]
    density = np.exp(-(np.abs((axis[:, None] + 1j * axis)[..., None] - points) ** 2)) / np.pi
    bounds = []
    for s in np.geomspace(0.05, 0.5, 20):
        e0 = np.log(np.sum(np.mean(density ** (1 / (1 - s)), axis=-1) ** (1 - s)) * 0.4**2)
        bounds.append(-s * 6200 + 3658 * e0 / np.log(2) - np.log2(s * np.log(2)))
    ours = leakage_log2(CONSTELLATIONS[name], 3, 3658, 6200)
    assert ours == pytest.approx(min(bounds), rel=0.05)


@pytest.mark.parametrize("sinr_db", [-10, -5, 0])
def test_the_exact_leak_of_a_tiny_code_is_under_the_bound(sinr_db):
    # Every seed, message and random word, and quadrature over the noise of two symbols.
    line, shares = roots_hermitenorm(8)
    noise = np.array(list(itertools.product(line / np.sqrt(2), repeat=4))).view(complex)
    weights = np.prod(list(itertools.product(shares / shares.sum(), repeat=4)), axis=1)
    leaks = []
    for diagonals in all_words(3):
        words = codebook(diagonals, 1, 3, QPSK.modulate) * 10 ** (sinr_db / 20)
        leaks += [learned(words, sent + noise) @ weights for sent in words.reshape(-1, 2)]
    assert 0 < np.mean(leaks) < 2 ** leakage_log2(QPSK, sinr_db, 2, 3)


@pytest.mark.parametrize(("name", "symbols"), [("qpsk", 8), ("16qam", 4)])
def test_a_code_with_parity_and_a_scrambler_leaks_less_than_the_bound(name, symbols, rng):
    constellation, gain = CONSTELLATIONS[name], 10 ** (-5 / 20)
    generator = np.hstack([np.eye(12, dtype=int), rng.integers(2, size=(12, 4))])

    def leak(k, r):
        scrambler = rng.integers(2, size=16)

        def symbols_of(blocks):
            return gain * constellation.modulate(blocks @ generator[: k + r] % 2 ^ scrambler)

        words = codebook(rng.integers(2, size=k + r - 1), k, r, symbols_of)
        sent = rng.choice(words.reshape(-1, symbols), 200)
        return learned(words, sent + oracle.noise(rng, 200, symbols)).mean()

    bound = 2 ** leakage_log2(constellation, -5, symbols, 9)
    assert np.mean([leak(3, 9) for _ in range(5)]) < bound
    # With too little randomness, the same measure does pass that bound.
    assert np.mean([leak(3, 1) for _ in range(5)]) > bound

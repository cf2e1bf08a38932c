# SPDX-License-Identifier: GPL-3.0-or-later
"""The codes' kernels on every instruction set, against other encoders and decoders."""

import itertools
import json

import numpy as np
import oracle
import pytest
import sionna_digests
from gnuradio import blocks, dmsec, fec
from gnuradio.dmsec import _kernels
from gnuradio.dmsec.codes import Ldpc, Version1, ldpc, nr
from gnuradio.dmsec.scenario.constellation import CONSTELLATIONS
from helpers import TIMEOUT
from scipy.special import logsumexp

DIGESTS = json.loads(sionna_digests.FILE.read_text())


def heard(bits, sinr_db, rng):
    """Log-likelihood ratios of QPSK."""
    sinr = 10 ** (sinr_db / 10)
    return 2 * sinr * (1 - 2.0 * bits + rng.standard_normal(bits.shape) / sinr**0.5)


def test_every_block_is_what_sionna_encodes():
    for modcod in Ldpc.every():
        bits = modcod.constellation.bits
        symbols, number, k, n = sionna_digests.blocks(bits, modcod.code_rate)
        assert (modcod.data_symbols, 8 * modcod.capacity + 32) == (symbols, number * k)
        sent = modcod.encode(np.tile(sionna_digests.message(k), number)).reshape(number, n)
        assert set(map(sionna_digests.digest, sent)) == {DIGESTS[f"{k} {n} {bits}"]}, modcod
    for n, known in ((384, 384), (896, 880)):
        sent = nr.block_code(176, n, np.arange(n)).encode(sionna_digests.message(176)[None])
        assert sionna_digests.digest(sent[0, :known]) == DIGESTS[f"176 {known} 1"]


def sum_product(edges, size, ratios, iterations):
    """Exact belief propagation with a flooding schedule. `ratios` has a row for each codeword."""
    rows, columns, shifts = edges.T
    bits = columns[:, None] * size + (np.arange(size) + shifts[:, None]) % size
    replies, beliefs = np.zeros((len(ratios), *bits.shape)), ratios
    starts = np.flatnonzero(np.diff(rows, prepend=-1))
    for _ in range(iterations):
        soft = np.tanh((beliefs[:, bits] - replies) / 2) + 1e-30
        others = np.multiply.reduceat(soft, starts, axis=1)[:, rows] / soft
        replies = 2 * np.arctanh(others.clip(1e-12 - 1, 1 - 1e-12))
        beliefs = ratios + [np.bincount(bits.ravel(), each.ravel()) for each in replies]
    return beliefs < 0


def test_the_decoder_is_within_a_tenth_of_a_db_of_exact_belief_propagation(rng):
    # Base graph 1 with Z = 64, at rate 11/14.
    k, n, size = 1408, 1792, 64
    code, messages = nr.block_code(k, n, np.arange(n)), rng.integers(2, size=(120, k))
    sent, edges = code.encode(messages), nr._base_graph(1)[:, :3]

    def exact_losses(sinr_db):
        ratios = np.pad(heard(sent, sinr_db, np.random.default_rng(1)), [(0, 0), (2 * size, 0)])
        decided = sum_product(edges[edges[:, 0] < 8], size, ratios, 60)
        return np.any(decided[:, :k] != messages, axis=1).sum()

    decided, *_ = code.decode(heard(sent, 4.5, np.random.default_rng(1)), ldpc.MOST_ITERATIONS)
    assert 0 < np.any(decided != messages, axis=1).sum() <= exact_losses(4.4) < 100


@pytest.mark.parametrize(("k", "n", "sinr_db"), [(176, 896, -2), (2216, 6652, -1), (6848, 7312, 8)])
def test_every_instruction_set_decodes_alike_and_stops_early(k, n, sinr_db, rng):
    code, messages = nr.block_code(k, n, np.arange(n)), rng.integers(2, size=(4, k))
    ratios = heard(code.encode(messages), sinr_db, rng)
    ratios[2:] = rng.standard_normal((2, n)) * [[1], [1e30]]
    ratios[3, :3] = np.nan, np.inf, -np.inf
    results = []
    for target in reversed(_kernels.vector_targets()):
        _kernels.use_vector_target(target)
        results.append(code.decode(ratios, 50))
    for decided, sent, iterations in results:
        np.testing.assert_array_equal(sent[:2], code.encode(messages[:2]))
        np.testing.assert_array_equal(decided[:2], messages[:2])
        np.testing.assert_array_equal(decided, results[0][0])
        assert iterations == results[0][2]
        assert max(iterations[:2]) < 25
        assert iterations[2:] == [50, 50]


def test_a_code_of_the_wrong_shape_is_refused():
    edges = nr._base_graph(2)[:, :3]
    for arguments, cause in (
        ((edges, 0, 8, [0]), "lifting size"),
        ((edges[::-1], 8, 8, [0]), "order"),
        ((edges[:9], 8, 8, [0]), "too small"),
        ((edges, 8, 81, [0]), "does not fit"),
        ((edges, 8, 8, [52 * 8]), "outside"),
        ((edges, 8, 8, [-1]), "outside"),
    ):
        with pytest.raises(ValueError, match=cause):
            _kernels.LdpcCode(*arguments)
    with pytest.raises(ValueError, match="every sent bit"):
        _kernels.LdpcCode(edges, 8, 8, [0]).decode(np.zeros((1, 2)), 1)


@pytest.mark.usefixtures("every_vector_target")
def test_the_viterbi_decoder_finds_no_less_likely_path_than_gr_fec(rng):
    modcod, k = Version1(code_rate="1/2"), 3768
    message = rng.integers(2, size=k, dtype=np.uint8)
    ratios = heard(modcod.encode(message), 1.5, rng).astype(np.float32)
    theirs = fec.cc_decoder.make(k + 2, 7, 2, [109, 79], 0, 0, fec.CC_TERMINATED, False)
    source = blocks.vector_source_b(np.clip(128 - 16 * ratios, 0, 255).astype(int).tolist() * 3)
    flowgraph, sink = dmsec.Flowgraph(), blocks.vector_sink_b()
    flowgraph.connect(source, fec.decoder(theirs, 1, 1), sink)
    flowgraph.run(timeout=TIMEOUT)
    paths = modcod.decode(ratios), np.array(sink.data()[:k], np.uint8), message
    ours, by_gr_fec, true = ((1 - 2.0 * modcod.encode(path)) @ ratios for path in paths)
    assert ours > max(by_gr_fec, true) - 1
    assert 0 < np.mean(paths[0] != message) < 0.04
    assert np.mean(paths[0] != paths[1]) < 0.04


@pytest.mark.usefixtures("every_vector_target")
@pytest.mark.parametrize("constellation", CONSTELLATIONS.values(), ids=CONSTELLATIONS)
def test_the_demapper_gives_true_log_likelihood_ratios(constellation, rng):
    points, noise = constellation.points, 2.0**-constellation.bits
    symbols = rng.choice(points, 1001) + noise**0.5 * oracle.noise(rng, 1001)
    labels = np.array(list(itertools.product((0, 1), repeat=constellation.bits)))
    logs = -(np.abs(symbols[:, None] - points) ** 2) / noise
    exact = [logsumexp(logs[:, bit == 0], 1) - logsumexp(logs[:, bit == 1], 1) for bit in labels.T]
    scrambler = rng.bytes(1001)
    signs = 1 - 2.0 * np.unpackbits(np.frombuffer(scrambler, np.uint8))[: np.size(exact)]
    exact, ratios = np.ravel(exact, "F") * signs, constellation.ratios(symbols, noise, scrambler)
    # The allowance for clicks limits only the bits that are nearly certain.
    unsure = np.abs(exact) < 8
    np.testing.assert_allclose(ratios[unsure], exact[unsure], atol=0.05)
    assert np.all(ratios[~unsure] * np.sign(exact[~unsure]) > 7.9)
    clicks = np.array([20 + 20j, complex(np.nan, np.nan), complex(1e30, -np.inf)])
    assert np.abs(constellation.ratios(clicks, noise, scrambler)).max() < 1e-6

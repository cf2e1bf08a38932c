# SPDX-License-Identifier: GPL-3.0-or-later
from functools import cache

import numpy as np
import oracle
import pytest
from gnuradio.dmsec import Waveform, _kernels
from gnuradio.dmsec.phy import pulse
from helpers import random_qpsk
from scipy import stats

KEY = bytes(range(32))

pytestmark = pytest.mark.usefixtures("every_vector_target")


def modulate(matrix, symbols, taps=(1,), sps=1, limit=np.inf, cuts=(), filters=()):
    pulses = np.broadcast_to(taps, (len(matrix), np.shape(taps)[-1])).tolist()
    modulator = _kernels.Modulator(matrix, len(symbols), KEY, pulses, sps, limit, list(filters))
    pieces, clipped = [], 0
    for piece in np.split(symbols, cuts, axis=1):
        pieces.append(np.empty((len(matrix), piece.shape[1] * sps), np.complex64))
        clipped += modulator.process(list(piece), list(pieces[-1]))
    return np.hstack(pieces), clipped


@pytest.mark.parametrize(
    ("channels", "streams", "columns", "sps", "taps"),
    [
        (16, 2, 14, 4, 45),
        (2, 1, 1, 2, 23),
        (5, 3, 0, 3, 34),
        (7, 1, 9, 1, 1),
        (3, 2, 1, 7, 4),
        (2, 1, 2, 8, 305),
        (1, 1, 2, 4, 5),
        (3, 1, 2, 4, 49),
        (3, 1, 2, 4, 309),
    ],
)
@pytest.mark.parametrize("is_symmetric", [False, True])
def test_the_modulator_matches_its_oracle_however_it_is_fed(
    channels, streams, columns, sps, taps, is_symmetric, rng
):
    matrix, taps = oracle.noise(rng, channels, streams + columns), rng.standard_normal(taps)
    taps = taps + is_symmetric * taps[::-1]
    symbols = random_qpsk(rng, streams, 1500)
    noise = oracle.gaussian_stream(KEY, 1500 * columns).reshape(1500, columns).T
    expected = oracle.shape(matrix @ np.vstack([symbols, noise]), taps, sps)

    whole, _ = modulate(matrix, symbols, taps, sps)
    np.testing.assert_allclose(whole, expected, atol=3e-5 * np.abs(expected).max())
    pieces, _ = modulate(matrix, symbols, taps, sps, cuts=[1, 2, 2, 19, 275, 276, 1111])
    np.testing.assert_array_equal(pieces, whole)


@pytest.mark.parametrize(("columns", "taps"), [(14, 45), (3, 45), (3, 1), (1, 700)])
def test_long_calls_which_two_threads_share_give_the_samples_of_short_ones(columns, taps, rng):
    matrix, taps = oracle.noise(rng, 16, 2 + columns), rng.standard_normal(taps)
    taps = taps + taps[::-1]
    symbols, limit = random_qpsk(rng, 2, 60_000), np.linalg.norm(taps) * np.sqrt(columns + 2)
    alone, clipped = modulate(matrix, symbols, taps, 4, limit, cuts=range(500, 60_000, 500))
    shared, clipped_shared = modulate(matrix, symbols, taps, 4, limit, cuts=[3, 20_001, 40_482])
    assert np.array_equal(shared, alone)
    assert clipped_shared == clipped > 0


@pytest.mark.parametrize("sps", [1, 3, 4])
def test_each_channel_has_its_own_pulse_with_zeros_at_either_end(sps, rng):
    matrix, symbols = oracle.noise(rng, 16, 2), random_qpsk(rng, 2, 9000)
    pulses = np.zeros((16, 90))
    for channel in range(1, 16):
        pulses[channel, 3 * channel : 3 * channel + 45] = rng.standard_normal(45)
    mixed = matrix @ symbols
    expected = np.vstack([oracle.shape(mixed[[n]], pulses[n], sps) for n in range(16)])
    whole, _ = modulate(matrix, symbols, pulses, sps)
    np.testing.assert_allclose(whole, expected, atol=3e-5 * np.abs(expected).max())
    np.testing.assert_array_equal(modulate(matrix, symbols, pulses, sps, cuts=[1, 700])[0], whole)


def stationary_noise(matrix, filters, count):
    """New values for every sample, through filters that are full from the start."""
    columns, length = matrix.shape[1], count + filters.shape[1] - 1
    values = oracle.gaussian_stream(KEY, length * columns).reshape(length, columns).T
    pairs = zip(matrix @ values, filters, strict=True)
    return np.array([np.convolve(row, taps, "valid") for row, taps in pairs])


@pytest.mark.parametrize(("columns", "sps", "length"), [(14, 4, 38), (1, 3, 301), (0, 2, 9)])
def test_stationary_noise_matches_its_oracle_however_it_is_fed(columns, sps, length, rng):
    matrix, taps = oracle.noise(rng, 16, 2 + columns), rng.standard_normal(45)
    symbols, filters = random_qpsk(rng, 2, 9000), rng.standard_normal((16, length))
    free = oracle.shape(matrix[:, :2] @ symbols, taps, sps)
    free += stationary_noise(matrix[:, 2:], filters, 9000 * sps)
    limit = 2 * free.std()

    # One long call is shared between two threads, and short calls are not.
    whole, clipped = modulate(matrix, symbols, taps, sps, limit, filters=filters)
    expected = np.ascontiguousarray(free).view(float).clip(-limit, limit)
    np.testing.assert_allclose(whole.view(np.float32), expected, atol=1e-4 * limit)
    beyond = np.count_nonzero(np.maximum(abs(free.real), abs(free.imag)) > limit)
    assert clipped == pytest.approx(beyond, abs=2)
    assert beyond > 100
    cuts = [1, 2, 2, *range(19, 9000, 700)]
    np.testing.assert_array_equal(
        modulate(matrix, symbols, taps, sps, limit, cuts, filters)[0], whole
    )


def test_a_new_matrix_also_steers_the_stationary_noise(rng):
    first, second = oracle.noise(rng, 2, 3, 5)
    filters, silence = rng.standard_normal((3, 30)), np.zeros((2, 300), np.complex64)
    modulator = _kernels.Modulator(first, 2, KEY, [[1.0]] * 3, 4, np.inf, list(filters))
    samples = np.empty((3, 2400), np.complex64)
    modulator.process(list(silence), list(samples))
    modulator.set_matrix(second)
    modulator.process(list(silence), list(samples[:, 1200:]))
    old, new = (stationary_noise(each[:, 2:], filters, 2400) for each in (first, second))
    np.testing.assert_allclose(samples[:, :1200], old[:, :1200], atol=1e-3)
    np.testing.assert_allclose(samples[:, 1229:], new[:, 1229:], atol=1e-3)


def test_the_corrector_filters_clips_and_counts_however_it_is_fed(rng):
    gains, filters = oracle.noise(rng, 3), rng.standard_normal((3, 27)) / 9
    samples = oracle.noise(rng, 3, 1000).astype(np.complex64)
    free = np.array([gains[n] * np.convolve(samples[n], filters[n])[:1000] for n in range(3)])

    def correct(cuts):
        corrector, out = _kernels.Corrector(gains, filters.tolist()), np.empty_like(samples)
        pieces = zip(np.split(samples, cuts, axis=1), np.split(out, cuts, axis=1), strict=True)
        return out, sum(corrector.process(list(piece), list(room)) for piece, room in pieces)

    whole, clipped = correct([])
    np.testing.assert_allclose(whole.view(np.float32), free.view(float).clip(-1, 1), atol=1e-5)
    assert clipped == np.count_nonzero(np.maximum(abs(free.real), abs(free.imag)) > 1) > 0
    np.testing.assert_array_equal(correct([1, 2, 19, 275, 900])[0], whole)


def test_a_new_matrix_starts_at_the_next_symbol_while_pulses_and_noise_run_on(rng):
    first, second = oracle.noise(rng, 2, 3, 5)
    taps, symbols = rng.standard_normal(45), random_qpsk(rng, 2, 700)
    inputs = np.vstack([symbols, oracle.gaussian_stream(KEY, 700 * 3).reshape(700, 3).T])
    mixed = np.hstack([first @ inputs[:, :301], second @ inputs[:, 301:]])

    modulator = _kernels.Modulator(first, 2, KEY, [list(taps)] * 3, 4, np.inf)
    samples = np.empty((3, 2800), np.complex64)
    modulator.process(list(symbols[:, :301]), list(samples))
    with pytest.raises(ValueError, match="3 x 5"):
        modulator.set_matrix(second[:, :4])
    modulator.set_matrix(second)
    modulator.process(list(symbols[:, 301:]), list(samples[:, 1204:]))
    np.testing.assert_allclose(samples, oracle.shape(mixed, taps, 4), atol=1e-3)


@pytest.mark.parametrize("share", [0.3, 0.999], ids=["often", "once"])
@pytest.mark.parametrize(("taps", "sps"), [([0.5, 1, 0.5], 2), (pulse.taps(Waveform()), 4)])
def test_clipping_limits_and_counts(taps, sps, share, rng):
    matrix, symbols = oracle.noise(rng, 3, 3), random_qpsk(rng, 1, 5000)
    matrix /= share * abs(modulate(matrix, symbols, taps, sps)[0].view(np.float32)).max()
    free, _ = modulate(matrix, symbols, taps, sps)
    limited, clipped = modulate(matrix, symbols, taps, sps, limit=1, cuts=range(0, 5000, 7))
    assert clipped == np.count_nonzero(np.maximum(abs(free.real), abs(free.imag)) > 1) > 0
    np.testing.assert_array_equal(limited.view(np.float32), np.clip(free.view(np.float32), -1, 1))


@cache
def _exact_noise(count):
    return oracle.gaussian_stream(KEY, count)


def test_the_noise_is_white_and_gaussian_out_to_its_tails():
    count = 4_000_000
    noise = modulate(np.array([[0, 1]]), np.zeros((1, count), np.complex64))[0][0]
    parts = noise.view(np.float32) * np.sqrt(2)
    assert stats.kstest(parts[:500_000], "norm").pvalue > 0.001
    for sigmas in (1, 2, 3, 4, 4.5):
        expected = 2 * stats.norm.sf(sigmas) * len(parts)
        assert abs(np.count_nonzero(abs(parts) > sigmas) - expected) < 4 * np.sqrt(expected)
    for lag in (1, 2, 14, 256, 4096):
        assert abs(np.mean(noise[lag:] * noise[:-lag].conj())) < 4 / np.sqrt(count)
    # Only the largest values show whether the radius uses all of its 40 bits.
    largest = abs(noise) > 3
    np.testing.assert_allclose(noise[largest], _exact_noise(count)[largest], rtol=2e-6)
    assert abs(np.mean(noise**2)) < 6 / np.sqrt(count)


def test_mix_is_a_matrix_product(rng):
    matrix, streams = oracle.noise(rng, 5, 9), oracle.noise(rng, 9, 777).astype(np.complex64)
    np.testing.assert_allclose(_kernels.mix(matrix, list(streams)), matrix @ streams, atol=1e-5)


@pytest.mark.parametrize("taps", [1, 6, 24, 47])
def test_the_polyphase_filter_matches_its_oracle_to_both_ends(taps, rng):
    bank, signal = rng.standard_normal((9, taps)), oracle.noise(rng, 100)
    positions = rng.uniform(-60, 160, 500)
    padded = np.pad(signal, 200)
    expected = [
        bank[round(position % 1 * 8)]
        @ padded[200 + int(np.floor(position)) - (taps - 1) // 2 :][:taps]
        for position in positions
    ]
    ours = _kernels.PolyphaseFilter(bank).at(signal, np.append(positions, [np.nan, 1e300]))
    np.testing.assert_allclose(ours, [*expected, 0, 0], atol=2e-5)


def test_the_polyphase_filter_scales_and_moves_the_signal_first(rng):
    bank, signal = _kernels.PolyphaseFilter(rng.standard_normal((9, 48))), oracle.noise(rng, 20_003)
    positions = rng.uniform(-60, 20_060, 500)
    moved = 0.25 * signal * np.exp(-2j * np.pi * 0.0123 * np.arange(len(signal)))
    expected = bank.at(moved, positions)
    np.testing.assert_allclose(bank.at(signal, positions, 0.25, -0.0123), expected, atol=1e-5)
    assert not bank.at(signal[:0], positions).any()


@pytest.mark.parametrize("odd_one", [-9, 9j, complex(0, -np.inf), np.nan])
def test_the_peak_is_found_in_any_place(odd_one, rng):
    for place in range(70):
        values = oracle.noise(rng, 70)
        values[place] = odd_one
        np.testing.assert_equal(_kernels.peak(values), abs(odd_one))


def test_noise_is_added_from_the_key_stream_however_it_is_cut(rng):
    signal = oracle.noise(rng, 1000).astype(np.complex64)
    whole, pieces = signal.copy(), signal.copy()
    _kernels.NoiseStream(KEY).add_to(whole, 0.5)
    np.testing.assert_allclose(whole, signal + 0.5 * oracle.gaussian_stream(KEY, 1000), atol=3e-5)
    noise = _kernels.NoiseStream(KEY)
    for piece in np.split(pieces, [1, 1, 20, 333]):
        noise.add_to(piece, 0.5)
    np.testing.assert_array_equal(pieces, whole)


def test_wrong_buffers_are_refused():
    modulator = _kernels.Modulator(np.ones((1, 2)), 1, KEY, [[1, 1]], 2, 1)
    symbols = [np.ones(4, np.complex64)]
    with pytest.raises(ValueError, match="too short"):
        modulator.process(symbols, [np.empty(7, np.complex64)])
    with pytest.raises(ValueError, match="1 outputs"):
        modulator.process(symbols, [])
    with pytest.raises(TypeError):
        modulator.process(symbols, [np.empty(8, np.complex128)])
    with pytest.raises(ValueError, match="32 bytes"):
        _kernels.Modulator(np.ones((1, 2)), 1, b"short", [[1]], 1, 1)


@pytest.mark.parametrize(("sps", "rolloff"), [(4, 0.35), (2, 0.25), (3, 1.0), (8, 0.05)])
def test_the_pulse_is_the_root_raised_cosine(sps, rolloff):
    taps = pulse.taps(Waveform(sps=sps, rolloff=rolloff))
    expected = oracle.rrc((np.arange(len(taps)) - (len(taps) - 1) / 2) / sps, rolloff)
    np.testing.assert_allclose(taps, expected / np.linalg.norm(expected), atol=1e-6)
    intersymbol = np.convolve(taps, taps)[len(taps) - 1 + sps :: sps]
    assert 2 * np.sum(intersymbol**2) < 1e-4

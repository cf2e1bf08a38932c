# SPDX-License-Identifier: GPL-3.0-or-later
import numpy as np
import oracle
import pytest
from gnuradio.dmsec import _kernels
from gnuradio.dmsec.errors import InputError
from gnuradio.dmsec.phy.tx.noise_band import stages
from scipy import signal, stats

KEY = bytes(range(32))
# The kernel's tile, and how many values of AN come before sample 0.
TILE, ORIGIN = 128, 256


def filter_matrix(taps, streams, share=0.8, limit=np.inf, key=KEY):
    return _kernels.FilterMatrix(taps, streams, key, stages(share), limit)


def samples(rng, *shape):
    return oracle.noise(rng, *shape).astype(np.complex64)


def run(matrix, inputs, channels, cuts=()):
    outputs = np.full((channels, inputs.shape[1]), np.nan, np.complex64)
    pieces = zip(np.split(inputs, cuts, axis=1), np.split(outputs, cuts, axis=1), strict=True)
    clipped = sum(matrix.process(list(ins), list(outs)) for ins, outs in pieces)
    return outputs, clipped


def noise_columns(columns, share, count, key=KEY):
    """The kernel's AN itself, through an identity matrix."""
    matrix = filter_matrix(np.eye(columns, columns + 1, 1)[None], 1, share, key=key)
    return run(matrix, np.zeros((1, count), np.complex64), columns)[0]


def expected_columns(inputs, noise, share):
    """The streams and `noise` columns of AN, each from ORIGIN samples before the first."""
    count = ORIGIN + inputs.shape[1]
    tiles = count // TILE + 3
    white = oracle.gaussian_stream(KEY, tiles * noise * TILE).reshape(tiles, noise, TILE)
    columns = []
    for column in white.transpose(1, 0, 2):
        values = column.ravel()
        for factor, taps in stages(share):
            filling = (len(taps) - 1) // factor * factor
            values = signal.upfirdn(taps, values, factor)[filling:][: tiles * TILE]
        columns.append(values[:count])
    return np.vstack([np.pad(inputs, [(0, 0), (ORIGIN, 0)]), *columns])


def convolved(taps, columns):
    rows = taps.transpose(1, 2, 0)
    whole = np.array([sum(map(np.convolve, columns, row)) for row in rows])
    return whole[:, ORIGIN : columns.shape[1]]


def assert_close(outputs, expected):
    np.testing.assert_allclose(outputs, expected, atol=1e-5 * np.abs(expected).max())


@pytest.mark.usefixtures("every_vector_target")
@pytest.mark.parametrize(
    ("length", "channels", "streams", "noise", "share"),
    [
        (1, 8, 2, 6, 1),
        (1, 1, 1, 1, 0.8),
        (4, 3, 1, 2, 0.4),
        (3, 2, 1, 1, 0.02),
        (5, 2, 1, 3, 1),
        (16, 8, 2, 6, 0.8),
        (17, 5, 2, 3, 0.2),
        (33, 6, 3, 0, 0.5),
        (128, 2, 1, 2, 0.4),
        (128, 2, 2, 1, 1e-6),
        (1, 257, 1, 2, 0.3),
        (6, 9, 1, 20, 0.8),
    ],
)
def test_the_matrix_matches_convolution_however_it_is_fed(
    length, channels, streams, noise, share, rng
):
    taps, inputs = oracle.noise(rng, length, channels, streams + noise), samples(rng, streams, 1100)
    whole, clipped = run(filter_matrix(taps, streams, share), inputs, channels)
    assert_close(whole, convolved(taps, expected_columns(inputs, noise, share)))
    assert clipped == 0
    cuts = [0, 1, 2, 2, 19, *range(120, 260), 700, 1023]
    pieces, _ = run(filter_matrix(taps, streams, share), inputs, channels, cuts)
    assert np.array_equal(pieces, whole)


@pytest.mark.parametrize(("length", "share"), [(1, 0.8), (4, 0.01), (16, 0.8), (128, 0.1)])
def test_long_calls_which_two_threads_share_give_the_samples_of_short_ones(length, share, rng):
    taps, inputs = oracle.noise(rng, length, 8, 8), samples(rng, 2, 300_000)
    limit = np.sqrt(8 * length)
    alone = run(filter_matrix(taps, 2, share, limit), inputs, 8, range(500, 300_000, 500))
    shared = run(filter_matrix(taps, 2, share, limit), inputs, 8, [3, 5001, 40_482])
    assert np.array_equal(shared[0], alone[0])
    assert shared[1] == alone[1] > 0


@pytest.mark.parametrize("share", [0.8, 0.1])
def test_new_taps_of_any_length_act_at_once_on_the_same_streams_and_noise(share, rng):
    lengths, counts = [1, 128, 16, 16, 2, 40, 1], [300, 1, 50, 9000, 77, 9000, 200]
    inputs = samples(rng, 2, sum(counts))
    columns = expected_columns(inputs, 2, share)
    matrix = filter_matrix(np.zeros((7, 4, 4)), 2, share)
    for length, count, end in zip(lengths, counts, np.cumsum(counts), strict=True):
        taps = oracle.noise(rng, length, 4, 4)
        matrix.set_taps(taps)
        outputs, _ = run(matrix, inputs[:, end - count : end], 4)
        assert_close(outputs, convolved(taps, columns[:, end - count : ORIGIN + end]))


@pytest.mark.parametrize("length", [1, 16])
def test_i_and_q_are_clipped_after_the_noise_is_added(length, rng):
    taps, inputs = oracle.noise(rng, length, 3, 3) / np.sqrt(length), samples(rng, 1, 3000)
    free, _ = run(filter_matrix(taps, 1), inputs, 3)
    limited, clipped = run(filter_matrix(taps, 1, limit=2), inputs, 3)
    assert np.array_equal(limited.view(np.float32), free.view(np.float32).clip(-2, 2))
    assert clipped == np.count_nonzero(limited != free) > 0


def density(share, frequencies):
    """The AN's density in theory, over that of a flat band. Frequencies are in bandwidths."""
    gain, cycles = share, share * frequencies
    for factor, taps in reversed(stages(share)):
        gain = gain * np.abs(np.polyval(taps, np.exp(2j * np.pi * cycles))) ** 2 / factor
        cycles = cycles * factor
    return gain


def test_at_every_share_the_filters_fill_the_band_and_little_more():
    band = (np.arange(500) + 0.5) / 1000
    for share in [*np.geomspace(1e-6, 0.2, 40), *np.linspace(0.2, 1, 161)]:
        inside = density(share, band)
        assert inside.mean() == pytest.approx(1, abs=1e-4)
        assert np.abs(10 * np.log10(inside[band < 0.45])).max() < 0.1
        assert 10 * np.log10(density(share, 0.5)) > -1.2
        # Each doubling leaves an image about the rate that it starts from.
        images = 2.0 ** -np.arange(1, len(stages(share)) + 1)[:, None] / share
        around = (images + np.linspace(-0.7, 0.7, 141)).ravel()
        outside = np.concatenate([np.arange(0.64, 6, 0.002), around])
        outside = outside[(outside >= 0.64) & (outside <= 0.5 / share)]
        assert density(share, outside).max(initial=0) < 1e-5


def test_at_the_whole_sample_rate_the_noise_is_white():
    assert stages(1) == [(1, [pytest.approx(1)])]


@pytest.mark.parametrize("share", [1, 0.8, 0.45, 0.3, 0.02, 0.002])
def test_the_noise_has_unit_power_in_its_band_and_little_outside(share):
    segment = 1 << int(np.log2(200 / share))
    noise = noise_columns(4, share, max(16 * segment, 100_000))
    cycles, spectra = signal.welch(
        noise, window=("kaiser", 12), nperseg=segment, detrend=False, return_onesided=False
    )
    away, powers = np.abs(cycles) / share, spectra.mean(axis=0) / segment
    assert powers[away <= 0.5].sum() == pytest.approx(1, abs=0.04)
    assert powers[away <= 0.25].sum() == pytest.approx(0.5, abs=0.03)
    assert powers[away >= 0.66].max(initial=0) < 1e-5 / (share * segment)
    assert powers[away > 1].sum() < 1e-6


@pytest.mark.parametrize("share", [1, 0.8, 0.3, 0.02])
def test_the_columns_are_independent_circular_and_gaussian(share):
    step, count = round(2 / share), 8000
    noise = noise_columns(4, share, step * count)[:, ::step].astype(complex)
    noise /= noise.std()
    bound = 4.5 / np.sqrt(count)
    # At every lag, since a column must not be another one delayed.
    spectra = np.fft.fft(noise)
    correlations = np.fft.ifft(spectra[:, None] * spectra.conj()) / count
    assert np.abs(correlations[np.triu_indices(4, 1)]).max() < bound
    assert np.abs(noise @ noise.T / count).max() < bound
    assert stats.kstest(np.sqrt(2) * noise.ravel().view(float), "norm").pvalue > 1e-3
    assert np.mean(np.abs(noise) ** 4) == pytest.approx(2, abs=0.08)


@pytest.mark.parametrize("share", [0.8, 0.39, 0.2, 0.19, 0.02])
def test_the_noise_is_not_cyclostationary(share):
    """The power's spectrum has no line at the rate of any filter, tile or block."""
    taps = np.zeros((16, 1, 2))
    taps[7, 0, 1] = 1
    count = 13 * 15 << 12
    noise, _ = run(filter_matrix(taps, 1, share), np.zeros((1, count), np.complex64), 1)
    power = np.abs(noise[0].astype(complex)) ** 2
    lines = np.abs(np.fft.rfft(power))[1:] / power.sum()
    assert lines.max() < 4.5 / np.sqrt(count * share)


@pytest.mark.parametrize("share", [0.8, 0.1, 1e-3, 1e-6])
def test_the_noise_has_its_whole_power_from_the_first_sample(share):
    first = [noise_columns(64, share, 1, bytes([key]) * 32) for key in range(32)]
    assert np.mean(np.abs(first) ** 2) == pytest.approx(1.06, abs=0.08)


@pytest.mark.parametrize("share", [0, 9e-7, 1.01, -0.5, np.nan])
def test_a_share_out_of_range_is_refused(share):
    with pytest.raises(InputError, match="bandwidth must be from 1e-06 to 1 times the sample rate"):
        stages(share)


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"taps": np.ones((2, 3))}, "3 dimensions"),
        ({"taps": np.ones((0, 2, 3))}, "1 to 128 taps"),
        ({"taps": np.ones((129, 2, 3))}, "1 to 128 taps"),
        ({"taps": np.ones((1, 0, 3))}, "needs a row"),
        ({"taps": np.full((1, 2, 3), np.nan)}, "a tap is NaN"),
        ({"streams": 0}, "a column for each stream"),
        ({"streams": 4}, "a column for each stream"),
        ({"key": bytes(16)}, "32 bytes"),
        ({"stages": [(3, [1.0])]}, "by 1 or 2"),
        ({"stages": [(2, [])]}, "1 to 64 taps"),
        ({"stages": [(1, [1.0] * 65)]}, "1 to 64 taps"),
        ({"stages": [(1, [np.inf])]}, "NaN or infinite"),
        ({"limit": 0}, "limit must be positive"),
        ({"limit": np.nan}, "limit must be positive"),
    ],
)
def test_bad_arguments_are_refused(change, message):
    good = {"taps": np.ones((1, 2, 3)), "streams": 1, "key": KEY, "stages": [], "limit": 1}
    with pytest.raises(ValueError, match=message):
        _kernels.FilterMatrix(**good | change)


def test_a_refused_call_changes_nothing(rng):
    taps, inputs = oracle.noise(rng, 16, 3, 4), samples(rng, 2, 400)
    matrix, outputs = filter_matrix(taps, 2), list(np.empty((3, 400), np.complex64))
    before, _ = run(matrix, inputs[:, :150], 3)
    for bad in (np.nan, np.inf):
        spoilt = inputs.copy()
        spoilt[1, -1] = bad
        with pytest.raises(ValueError, match="input 1 has a sample that is NaN or infinite"):
            matrix.process(list(spoilt), outputs)
    with pytest.raises(ValueError, match="expected 2 input streams"):
        matrix.process([inputs[0]], outputs)
    with pytest.raises(ValueError, match="too short"):
        matrix.process(list(inputs), [output[1:] for output in outputs])
    with pytest.raises(ValueError, match="must be 3 x 4, like the old"):
        matrix.set_taps(np.ones((16, 3, 5)))
    with pytest.raises(ValueError, match="a tap is NaN"):
        matrix.set_taps(taps * np.nan)
    after, _ = run(matrix, inputs[:, 150:], 3)
    assert np.array_equal(np.hstack([before, after]), run(filter_matrix(taps, 2), inputs, 3)[0])

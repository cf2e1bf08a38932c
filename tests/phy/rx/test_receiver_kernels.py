# SPDX-License-Identifier: GPL-3.0-or-later
"""The receiver's kernels on every instruction set, against NumPy and the channel's truth."""

from concurrent.futures import ThreadPoolExecutor

import numpy as np
import oracle
import pytest
from gnuradio.dmsec import Waveform, _kernels
from gnuradio.dmsec.codes import Punctured, Version1
from gnuradio.dmsec.phy import pulse
from gnuradio.dmsec.phy.framing import frame
from gnuradio.dmsec.phy.framing.frame import Header, Kind
from gnuradio.dmsec.phy.rx.carrier_recovery import Layout, align
from scipy import ndimage

TIMES = np.arange(frame.SYMBOLS)

pytestmark = pytest.mark.usefixtures("every_vector_target")


@pytest.mark.parametrize(("size", "reach"), [(256, 0), (1024, 3), (4096, 20)])
def test_the_correlator_finds_the_strongest_peaks(size, reach, rng):
    signal, *sequences = oracle.noise(rng, 3, size)
    shifted = [np.roll(np.fft.fft(signal), -shift) for shift in range(-reach, reach + 1)]
    powers = abs(np.fft.ifft(np.fft.fft(sequences).conj()[:, None] * shifted)) ** 2
    order = np.argsort(-powers, axis=None)[:16]
    rows, shifts, lags = np.unravel_index(order, powers.shape)
    correlator = _kernels.Correlator(np.array(sequences))
    expected = np.column_stack([powers.flat[order], rows, lags, shifts - reach])
    np.testing.assert_allclose(correlator.peaks(signal, reach, size), expected, rtol=1e-4)
    assert len(correlator.peaks(signal, reach, expected[2:4, 0].mean())) == 3


def test_the_search_measures_a_weak_match_on_the_whole_signal(rng):
    known = frame.known_symbols(0)
    sent = np.roll(known, 1234) * np.exp(2j * np.pi * -0.0301 * TIMES)
    signal = 0.15 * sent + oracle.noise(rng, 4096)
    power, lag, frequency = _kernels.Correlator([known]).search(signal, 206, 9 * 2048)
    assert (lag, frequency) == (1234, pytest.approx(-0.0301, abs=5e-5))
    assert power == pytest.approx(abs(np.vdot(sent, signal)) ** 2, rel=0.1)


def test_the_search_covers_every_shift_from_any_number_of_threads(rng):
    known = oracle.noise(rng, 1024)
    correlator, shifts = _kernels.Correlator([known]), range(-41, 42)
    lags = rng.integers(1024, size=len(shifts))

    def found(shift, lag):
        signal = np.roll(known, lag) * np.exp(2j * np.pi * shift / 1024 * TIMES[:1024])
        _, lag, frequency = correlator.search(signal, 41, 9 * 512)
        return round(frequency * 1024, 1), lag

    with ThreadPoolExecutor(3) as pool:
        assert list(pool.map(found, shifts, lags)) == list(zip(shifts, lags, strict=True))


@pytest.mark.parametrize("step", [4.0, 4.0005, 3.9995, 4.001, 4.317])
def test_the_filter_on_a_grid_matches_the_filter_at_its_positions(step, rng):
    bank, signal = pulse.matched_filter(Waveform()), 1e-20 * oracle.noise(rng, 500)
    positions = -40.3 + step * (np.arange(151) + np.arange(3)[:, None] / 3)
    expected = bank.at(signal, positions.ravel(), 1 / _kernels.peak(signal), 0.1)
    np.testing.assert_allclose(
        bank.along(signal, -40.3, step, 151, 3, 0.1).ravel(), expected, atol=2e-3
    )


@pytest.mark.parametrize("frequency", [-0.49, -0.0123, 0.0, 0.3001])
def test_the_periodogram_peak_is_the_tones_frequency(frequency):
    values = np.exp(2j * np.pi * frequency * np.arange(200))
    found, power = _kernels.periodogram_peak(values, 1024, 0.5)
    assert found == pytest.approx(frequency, abs=2e-5)
    assert power == pytest.approx(abs(np.fft.fft(values, 1024)).max() ** 2, rel=1e-4)


def test_band_powers_are_the_averaged_periodogram(rng):
    samples = np.convolve(oracle.noise(rng, 3500), [1, 0.8j]) * np.linspace(1, 9, 3501)
    edge = np.sin(np.pi / 2 * np.arange(128) / 128) ** 2
    segments = samples[:3072].reshape(3, 1024) * np.r_[edge, np.ones(768), edge[::-1]]
    bands = (abs(np.fft.fft(segments)) ** 2).reshape(3, -1, 16).sum(axis=2)
    expected = (bands / bands.sum(axis=1, keepdims=True)).sum(axis=0)
    np.testing.assert_allclose(_kernels.band_powers(samples, 1024), expected, rtol=1e-3)


def test_the_contrast_of_bands_matches_scipy(rng):
    spectrum, filters = rng.exponential(size=256) ** 8, rng.standard_normal((2, 256))
    filters[:, 40:200] = 0
    smooth = ndimage.median_filter(spectrum, 7, mode="wrap")
    levels = np.log(smooth + 1e-5 * smooth.max())
    expected = np.fft.irfft(np.fft.rfft(levels) * np.fft.rfft(filters)).min(axis=0)
    np.testing.assert_allclose(_kernels.band_contrast(spectrum, filters), expected, atol=1e-3)


def test_hard_decisions_match_numpy(rng):
    symbols, scrambler = oracle.noise(rng, 4 * 37), rng.integers(256, size=37, dtype=np.uint8)
    expected = np.packbits(np.column_stack([symbols.real, symbols.imag]) < 0) ^ scrambler
    assert _kernels.decide_bytes(symbols, scrambler.tobytes()) == expected.tobytes()


def test_tones_are_cancelled_in_every_row_and_noise_is_left_alone(rng):
    noise = oracle.noise(rng, 2, 4096).astype(np.complex64)
    tones = 100 * np.exp(2j * np.pi * 0.12345 * TIMES) + 0.3
    rows = (noise + tones * [[1], [1j]]).astype(np.complex64)
    found = _kernels.cancel_tones(rows)
    np.testing.assert_allclose(found, [(0.12345, 1e4), (0, 0.09)], rtol=0.2, atol=1e-4)
    assert np.mean(abs(rows - noise) ** 2) < 3e-3
    rows = noise.copy()
    assert _kernels.cancel_tones(rows) == []
    np.testing.assert_array_equal(rows, noise)


def test_phase_steps_and_timing_errors_match_numpy(rng):
    known = frame.known_symbols(0, "16qam")
    symbols = known + 0.1 * np.roll(known, -1) + 0.1 * oracle.noise(rng, 4096)
    steps = np.exp(1j * np.diff(np.angle(symbols)))[:4080]
    np.testing.assert_allclose(_kernels.phase_steps(symbols), np.pad(steps, (0, 16)), atol=1e-5)
    n = np.flatnonzero(known[:-16] * known[1:-15])
    errors = symbols[n] * known[n + 1].conj() - symbols[n + 1] * known[n].conj()
    expected = errors.real.sum(), len(n)
    np.testing.assert_allclose(_kernels.timing_error(symbols, known), expected, atol=0.02)


@pytest.mark.parametrize("has_click", [False, True])
@pytest.mark.parametrize(
    ("kind", "modulation", "es_n0_db", "walk"),
    [
        (Kind.TEST, None, 30, 1e-4),
        (Kind.TEST, None, -10, 0),
        (Kind.IDLE, None, 30, 1e-3),
        (Kind.IDLE, None, 9, 1e-5),
        (Kind.IDLE, "8psk", 16, 1e-4),
        (Kind.IDLE, "64qam", 27, 1e-5),
        (Kind.IDLE, "256qam", 19, 0),
    ],
)
def test_carrier_recovery_comes_close_to_the_true_carrier(
    kind, modulation, es_n0_db, walk, has_click, rng
):
    header = Header(kind, 5, modcod=Punctured(modulation) if modulation else Version1())
    noise = 10 ** (-es_n0_db / 10)
    sent = frame.known_symbols(0) if kind == Kind.TEST else frame.build(0, header)
    ideal = sent + oracle.noise(rng, 4096) * noise**0.5
    ideal[1000:1004] *= 30 if has_click else 1
    phases = 2 * np.pi * 3e-4 * TIMES + np.cumsum(rng.normal(0, walk**0.5, 4096)) + 2
    carrier = 0.3 * np.exp(1j * phases)
    aligned = align(ideal * carrier, 0, Layout.of(header), 38)
    assert (aligned.is_test, aligned.by_pilots) == (kind == Kind.TEST, es_n0_db == 19)
    assert aligned.frequency == pytest.approx(3e-4, abs=3e-5 + walk**0.5 / 20)
    np.testing.assert_allclose(aligned.symbols, ideal * carrier * aligned.factors, rtol=1e-4)
    # The Wiener filter leaves the first term. The rest allows for the gain's and frequency's fits.
    least = (walk * noise / 8) ** 0.5
    error = np.mean(abs(carrier * aligned.factors - 1)[frame.PAYLOAD] ** 2)
    assert error < 3 * least + 0.03 * noise**0.5 * min(noise**0.5, 1) + 2e-4 * has_click


def test_no_symbol_has_a_part_in_its_own_phase(rng):
    """Fast phase noise makes the smoother short, where a symbol's own noise would count most."""
    known = frame.known_symbols(0)
    symbols = (
        known * np.exp(1j * np.cumsum(rng.normal(0, 0.05, 4096))) + oracle.noise(rng, 4096) / 9
    )
    before = align(symbols, 0, Layout(), 38).factors
    symbols[2000] *= 1j
    moved = abs(np.angle(align(symbols, 0, Layout(), 38).factors / before))
    assert moved[2000] < 0.002 < 0.05 < moved[2001]


@pytest.mark.parametrize(("gap", "noise", "is_dropout"), [(0, 0.1, 1), (0, 9, 0), (1, 0.1, 0)])
def test_a_dropout_is_told_from_interference(gap, noise, is_dropout, rng):
    symbols = frame.known_symbols(0) + 0.1 * oracle.noise(rng, 4096)
    symbols[2000:2400] = gap * symbols[2000:2400] + noise * oracle.noise(rng, 400)
    assert align(symbols, 0, Layout(), 38).has_dropout == is_dropout


@pytest.mark.parametrize("layout", [Layout(), Layout("64qam", True)])
def test_silence_aligns_to_silence(layout):
    aligned = align(np.zeros(4096), 0, layout, 0)
    assert not aligned.symbols.any()
    assert all(np.isfinite(each).all() for each in aligned)


def test_wrong_buffers_are_refused():
    ones, points = np.ones(256), [1, -1]
    recovery = _kernels.CarrierRecovery(ones, ones, points, 16, 32)
    correlator = _kernels.Correlator([ones])
    for message, call in {
        "whole blocks of symbols": lambda: _kernels.phase_steps(np.ones(17)),
        "a reference for each": lambda: _kernels.timing_error(np.ones(32), np.ones(16)),
        "in whole blocks": lambda: _kernels.CarrierRecovery(ones, ones, points, 16, 40),
        "of one length": lambda: _kernels.CarrierRecovery(ones, ones[1:], points, 16, 32),
        "whole frame": lambda: recovery.align(ones[1:], 0),
        "finite": lambda: recovery.align(ones * np.nan, 0),
        "power of four": lambda: _kernels.Correlator([np.ones(512)]),
        "as long as": lambda: correlator.peaks(ones[1:], 0, 0),
        "half the length": lambda: correlator.peaks(ones, 129, 0),
        "no more values": lambda: _kernels.periodogram_peak(np.ones(257), 256, 0.1),
        "filters as long": lambda: _kernels.band_contrast(ones, [ones[1:]]),
        "four symbols": lambda: _kernels.decide_bytes(ones, bytes(65)),
        "at least 4096": lambda: _kernels.cancel_tones(np.ones((1, 256), np.complex64)),
    }.items():
        with pytest.raises(ValueError, match=message):
            call()

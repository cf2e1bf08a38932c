# SPDX-License-Identifier: GPL-3.0-or-later
"""Each chain's impulse response, by least squares on the frames of a sounding.

The frames are read from the matched filter at two points a symbol. With s[n] the symbols of chain
n and r[n] its response, which includes both pulse filters and every echo, point p of symbol i is

    y[2i + p] = exp(jφ[2i + p]) Σₙ Σₗ r[n, 2l + p] s[n, i - l] + thermal noise.

The phase φ is the receiver's, and so common to the chains. The responses and φ are estimated in
turn. Fitting all chains together keeps one chain's echoes out of the estimates of the others.
"""

from functools import lru_cache

import numpy as np
from scipy import fft, linalg, ndimage

from ...ndarrays import Complex, Indices, Real
from ..framing import frame
from .frequency_estimator import strongest_tone, tone

MAX_DELAY_SYMBOLS = 16
POINTS = 2 * frame.SYMBOLS

# A response is fitted at these lags, in symbols from its peak.
_LAGS = np.arange(-8, 13)
_ROUNDS = 3
# Multiplying a frame's spectrum by this gives its derivative with respect to the delay in symbols.
_DELAY_DERIVATIVE = -2j * np.pi * fft.fftfreq(POINTS, 0.5)
# The phase is estimated once in this many points, and smoothed over one of these widths.
_PHASE_BLOCK = 32
_PHASE_WIDTHS = (1, 2, 4, 8, 16, 32, 64, 256)
_UPSAMPLING = 64


def fit(heard: Complex, chains: int) -> tuple[Complex, Real]:
    """Return each chain's gain and delay at the peak of its impulse response.

    Args:
        heard: Frames from the matched filter, shape (F, POINTS). Each may have a phase of its
            own, phase noise, and a small error in frequency and timing.
        chains: N, how many chains sounded.

    Returns:
        The gains in each usable frame, shape (F or fewer, N), and the delays in symbols, (N,).
    """
    symbols, _ = _sequences(chains)
    aligned = heard[[len(heard) // 2]]
    model = np.zeros(POINTS, complex)
    own = np.zeros((chains, POINTS), complex)
    for round_ in range(_ROUNDS):
        if round_:
            aligned = _aligned(heard, model)
        mean = aligned.mean(axis=0)
        # A weak chain's peak shows only once the other chains are subtracted.
        peaks = _rough_delays(mean - model + own, symbols)
        responses = _responses(aligned, peaks)
        own = _convolved(responses.mean(axis=0), peaks, symbols)
        model = own.sum(axis=0)
    gains, offsets = _at_peaks(responses)
    return gains, peaks + _LAGS[0] + offsets


@lru_cache(maxsize=2)
def _sequences(chains: int) -> tuple[Complex, Complex]:
    """The spectra of the chains' symbols, (N, SYMBOLS), and their short cross-correlations."""
    spectra = fft.fft(np.array([frame.known_symbols(chain) for chain in range(chains)], complex))
    reach = 2 * MAX_DELAY_SYMBOLS + len(_LAGS)
    lags = np.r_[:reach, -reach:0]
    return spectra, np.array([fft.ifft(each.conj() * spectra)[:, lags] for each in spectra])


def _rough_delays(alone: Complex, symbols: Complex) -> Indices:
    """Each chain's delay in whole symbols. `alone`, (N, POINTS), has one frame for each chain."""
    lags = np.arange(-MAX_DELAY_SYMBOLS, MAX_DELAY_SYMBOLS + 1)
    power = sum(
        np.abs(fft.ifft(fft.fft(alone[:, point::2]) * symbols.conj())[:, lags]) ** 2
        for point in range(2)
    )
    return lags[np.argmax(power, axis=1)]


def _responses(frames: Complex, peaks: Indices) -> Complex:
    """Solve the normal equations for each frame. The result has shape (F, N, 2 lags)."""
    symbols, correlations = _sequences(len(peaks))
    chain = np.repeat(np.arange(len(peaks)), len(_LAGS))
    lag = (peaks[:, None] + _LAGS).ravel()
    gram = correlations[chain[:, None], chain, lag[:, None] - lag]
    spectra = fft.fft(frames.reshape(len(frames), -1, 2), axis=1)
    matched = np.concatenate(
        [
            fft.ifft(spectra * each.conj()[:, None], axis=1)[:, peak + _LAGS]
            for each, peak in zip(symbols, peaks, strict=True)
        ],
        axis=1,
    )
    solved = linalg.solve(gram, matched.swapaxes(0, 1).reshape(len(lag), -1), assume_a="pos")
    return solved.reshape(len(lag), -1, 2).swapaxes(0, 1).reshape(len(frames), len(peaks), -1)


def _convolved(responses: Complex, peaks: Indices, symbols: Complex) -> Complex:
    """What each chain adds to a frame, shape (N, POINTS)."""
    padded = np.zeros((len(peaks), POINTS), complex)
    points = 2 * (peaks[:, None] + _LAGS[0]) + np.arange(responses.shape[1])
    np.put_along_axis(padded, points % POINTS, responses, axis=1)
    return fft.ifft(fft.fft(padded) * np.tile(symbols, 2))


def _aligned(heard: Complex, model: Complex) -> Complex:
    """The frames at the model's phase and timing, without the frames that fit the model badly."""
    frames = np.array(
        [row * tone(-strongest_tone(row * model.conj(), 1e-3), POINTS) for row in heard]
    )
    spectra = fft.fft(frames * _phase_track(frames * model.conj()).conj())
    expected = fft.fft(model)
    gradient = expected * _DELAY_DERIVATIVE
    for _ in range(2):
        levels = np.abs(spectra @ expected.conj()) / np.vdot(expected, expected).real + 1e-30
        delays = (spectra @ gradient.conj()).real / (levels * np.vdot(gradient, gradient).real)
        spectra *= np.exp(-np.outer(delays.clip(-0.5, 0.5), _DELAY_DERIVATIVE))
    # A click, a gain step or lost samples spoil only the frame that they fall in.
    misfits = np.sum(np.abs(spectra / levels[:, None] - expected) ** 2, axis=1)
    return fft.ifft(spectra[misfits <= 2 * np.median(misfits)])


def _phase_track(products: Complex) -> Complex:
    """exp(jφ) for frames times the conjugate of their model, shape (F, POINTS).

    This is leave-one-out cross-validation. Each block's phase is predicted from its neighbours
    alone, so the width that predicts best suits the phase noise and the SNR. A block's own noise
    does not enter its phase, and so cannot make the gains read too high.
    """
    blocks = products.reshape(len(products), -1, _PHASE_BLOCK).sum(axis=2)

    def from_neighbours(width: int) -> Real:
        offsets = np.arange(1 - blocks.shape[1], blocks.shape[1])
        offsets = offsets[np.abs(offsets) <= 3 * width]
        weights = np.exp(-0.5 * (offsets / width) ** 2) * (offsets != 0)
        return np.angle(ndimage.convolve1d(blocks, weights, mode="constant"))

    phases = max(
        map(from_neighbours, _PHASE_WIDTHS),
        key=lambda each: np.vdot(np.exp(1j * each), blocks).real,
    )
    return np.exp(1j * phases).repeat(_PHASE_BLOCK, axis=1)


def _at_peaks(responses: Complex) -> tuple[Complex, Real]:
    """Each frame's value at the peak of the mean response, (F, N), and the peak's lag, (N,)."""
    size = 2 * responses.shape[-1]
    spectra, frequencies = fft.fft(responses, size), fft.fftfreq(size, 0.5)
    step = 0.5 / _UPSAMPLING
    times = np.arange(0, len(_LAGS), step)
    interpolator = np.exp(2j * np.pi * np.outer(frequencies, times)) / size
    sizes = np.abs(spectra.mean(axis=0) @ interpolator)
    best = sizes[:, 1:-1].argmax(axis=1) + 1
    before, at, after = np.take_along_axis(sizes, best[:, None] + [-1, 0, 1], axis=1).T
    fractions = 0.5 * (after - before) / np.maximum(2 * at - before - after, 1e-30)
    gains = np.einsum("fnk,kn->fn", spectra, interpolator[:, best])
    return gains, times[best] + step * fractions.clip(-1, 1)

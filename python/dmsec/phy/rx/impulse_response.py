# SPDX-License-Identifier: GPL-3.0-or-later
"""Each chain's impulse response, by least squares on frames whose signals are known.

The sounding and the channel tracker both use this. The frames are read from the matched filter at
two points a symbol. With s[n] what chain n sent and r[n] its response, point i is

    y[i] = exp(jφ[i]) Σₙ Σₗ r[n, l] s[n, i - l] + thermal noise.

A sounding's s[n] holds symbols with a zero after each, and r[n] then includes both pulse filters.
Any other s[n] is the chain's samples after the same matched filter.

The phase φ is the receiver's, and so common to the chains. The responses and φ are estimated in
turn. Fitting all chains together keeps one chain's echoes out of the estimates of the others.
"""

from functools import lru_cache
from typing import NamedTuple

import numpy as np
from scipy import fft, ndimage

from ...ndarrays import Complex, Indices, Real
from ..framing import frame
from .frequency_estimator import strongest_tone, tone

MAX_DELAY_SYMBOLS = 16
POINTS = 2 * frame.SYMBOLS

# A sounding's response is fitted at these lags, in symbols from its peak.
_LAGS = np.arange(-8, 13)
# Multiplying a frame's spectrum by this gives its derivative with respect to the delay in symbols.
DELAY_DERIVATIVE = -2j * np.pi * fft.fftfreq(POINTS, 0.5)
# The phase is estimated once in this many points, and smoothed over one of these widths.
_PHASE_BLOCK = 32
_PHASE_WIDTHS = (1, 2, 4, 8, 16, 32, 64, 256)
_UPSAMPLING = 64
# Samples fill only a part of their band, and may not fill every direction. Without this diagonal
# loading, the normal equations could be singular.
_LOADING = 1e-6


class Known(NamedTuple):
    """What N chains sent in a frame, which is taken to repeat. It has M values for each chain.

    Attributes:
        spectra: Shape (N, M), where M is SYMBOLS for symbols, and POINTS for filtered samples.
        correlations: Each pair's cross-correlation at the short lags, shape (N, N, lags).
        lags: Where a response is fitted, in values from its peak.
        reach: How many values early or late a chain's peak may be.
    """

    spectra: Complex
    correlations: Complex
    lags: Indices
    reach: int

    @classmethod
    def of(cls, values: Complex, lags: Indices, reach: int = 0) -> "Known":
        """Prepare values of shape (N, M)."""
        spectra, most = fft.fft(values), 2 * reach + len(lags)
        short = np.r_[:most, -most:0]
        correlations = np.array([fft.ifft(each.conj() * spectra)[:, short] for each in spectra])
        return cls(spectra, correlations, lags, reach)


class Responses(NamedTuple):
    """The result of a fit.

    Attributes:
        taps: Each chain's response in each usable frame, at two points a symbol: (F, N, points).
        peaks: The value to which each chain's `Known.lags` are relative, shape (N,).
        aligned: The usable frames without their phase noise and offsets, shape (F, POINTS).
        model: What the mean responses make of the known signals, shape (POINTS,).
    """

    taps: Complex
    peaks: Indices
    aligned: Complex
    model: Complex


def fit(heard: Complex, known: Known, rounds: int = 3) -> Responses:
    """Estimate the responses and the receiver's phase in turn.

    Args:
        heard: Frames from the matched filter, shape (F, POINTS). Each may have a phase of its
            own, phase noise, and a small error in frequency and timing.
        known: What was sent in each of them.
        rounds: How often the responses are fitted.
    """
    aligned = heard[[len(heard) // 2]]
    model = np.zeros(POINTS, heard.dtype)
    own = np.zeros((len(known.spectra), POINTS), heard.dtype)
    for round_ in range(rounds):
        if round_:
            aligned = _aligned(heard, model)
        # A weak chain's peak shows only once the other chains are subtracted.
        peaks = _rough_delays(aligned.mean(axis=0) - model + own, known)
        taps = _responses(aligned, peaks, known)
        own = _convolved(taps.mean(axis=0), peaks, known)
        model = own.sum(axis=0)
    return Responses(taps, peaks, aligned, model)


def fit_sounding(heard: Complex, chains: int) -> tuple[Complex, Real]:
    """Return each chain's gain and delay at the peak of its response to the sounding.

    Returns:
        The gains in each usable frame, shape (F or fewer, N), and the delays in symbols, (N,).
    """
    responses = fit(heard.astype(complex), _sounding(chains))
    gains, offsets = at_peaks(responses.taps)
    return gains, responses.peaks + _LAGS[0] + offsets


@lru_cache(maxsize=2)
def _sounding(chains: int) -> Known:
    symbols = np.array([frame.known_symbols(chain) for chain in range(chains)], complex)
    return Known.of(symbols, _LAGS, MAX_DELAY_SYMBOLS)


def _rough_delays(alone: Complex, known: Known) -> Indices:
    """Each chain's delay in whole values. `alone`, (N, POINTS), has one frame for each chain."""
    if not known.reach:
        return np.zeros(len(alone), int)
    lags, step = np.arange(-known.reach, known.reach + 1), POINTS // known.spectra.shape[1]
    power = sum(
        np.abs(fft.ifft(fft.fft(alone[:, point::step]) * known.spectra.conj())[:, lags]) ** 2
        for point in range(step)
    )
    return lags[np.argmax(power, axis=1)]


def _responses(frames: Complex, peaks: Indices, known: Known) -> Complex:
    """Solve the normal equations for each frame. The result has shape (F, N, points)."""
    chain = np.repeat(np.arange(len(peaks)), len(known.lags))
    lag, step = (peaks[:, None] + known.lags).ravel(), POINTS // known.spectra.shape[1]
    gram = known.correlations[chain[:, None], chain, lag[:, None] - lag].astype(complex)
    gram += _LOADING * gram.diagonal().real.max() * np.eye(len(gram))
    spectra = fft.fft(frames.reshape(len(frames), -1, step), axis=1)
    matched = np.concatenate(
        [
            fft.ifft(spectra * each.conj()[:, None], axis=1)[:, peak + known.lags]
            for each, peak in zip(known.spectra, peaks, strict=True)
        ],
        axis=1,
    )
    solved = np.linalg.solve(gram, matched.swapaxes(0, 1).reshape(len(lag), -1))
    return solved.reshape(len(lag), -1, step).swapaxes(0, 1).reshape(len(frames), len(peaks), -1)


def _convolved(responses: Complex, peaks: Indices, known: Known) -> Complex:
    """What each chain adds to a frame, shape (N, POINTS)."""
    padded, step = (
        np.zeros((len(peaks), POINTS), known.spectra.dtype),
        POINTS // known.spectra.shape[1],
    )
    points = step * (peaks[:, None] + known.lags[0]) + np.arange(responses.shape[1])
    np.put_along_axis(padded, points % POINTS, responses, axis=1)
    return fft.ifft(fft.fft(padded) * np.tile(known.spectra, step))


def _aligned(heard: Complex, model: Complex) -> Complex:
    """The frames at the model's phase and timing, without the frames that fit the model badly."""
    frames = np.array(
        [row * tone(-strongest_tone(row * model.conj(), 1e-3), POINTS) for row in heard]
    )
    spectra = fft.fft(frames * phase_track(frames * model.conj()).conj())
    expected = fft.fft(model)
    gradient = expected * DELAY_DERIVATIVE
    for _ in range(2):
        levels = np.abs(spectra @ expected.conj()) / np.vdot(expected, expected).real + 1e-30
        delays = (spectra @ gradient.conj()).real / (levels * np.vdot(gradient, gradient).real)
        spectra *= np.exp(-np.outer(delays.clip(-0.5, 0.5), DELAY_DERIVATIVE))
    # A click, a gain step or lost samples spoil only the frame that they fall in.
    misfits = np.sum(np.abs(spectra / levels[:, None] - expected) ** 2, axis=1)
    return fft.ifft(spectra[misfits <= 2 * np.median(misfits)])


def phase_track(products: Complex) -> Complex:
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


def at_peaks(responses: Complex) -> tuple[Complex, Real]:
    """Return each frame's value at the peak of the mean response, (F, N), and that lag, (N,).

    The responses must include the pulse filters. The lag is in symbols from their first point.
    """
    size, step = 2 * responses.shape[-1], 0.5 / _UPSAMPLING
    spectra, interpolator = fft.fft(responses, size), _interpolator(size)
    sizes = np.abs(spectra.mean(axis=0) @ interpolator)
    best = sizes[:, 1:-1].argmax(axis=1) + 1
    before, at, after = np.take_along_axis(sizes, best[:, None] + [-1, 0, 1], axis=1).T
    fractions = 0.5 * (after - before) / np.maximum(2 * at - before - after, 1e-30)
    gains = np.einsum("fnk,kn->fn", spectra, interpolator[:, best])
    return gains, step * (best + fractions.clip(-1, 1))


@lru_cache(maxsize=2)
def _interpolator(size: int) -> Complex:
    """The matrix from a spectrum to the first half of its signal, with _UPSAMPLING."""
    times = np.arange(size // 2 * _UPSAMPLING) / _UPSAMPLING
    return np.exp(2j * np.pi * np.outer(fft.fftfreq(size), times)) / size

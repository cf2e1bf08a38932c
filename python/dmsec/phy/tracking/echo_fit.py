# SPDX-License-Identifier: GPL-3.0-or-later
"""Each chain's echoes, fitted to one frame of a signal that may fill its band unevenly.

This is the model of `rx/impulse_response.py`, with more taps t. A modem leaves parts of the band
empty, where plain least squares would amplify the noise without limit. So the taps are the linear
MMSE estimate

    t = (G + σ² P⁻¹)⁻¹ b,

where G is the Gram matrix of the delayed chains, b their correlation with what was heard, σ² the
noise density, and P the power at each delay, which all chains share. P is learnt by iterative
reweighting (M-FOCUSS). A flat channel thus ends with one tap, and holds across the whole band even
if the signal is a single line.
"""

from typing import NamedTuple

import numpy as np
from scipy import fft, linalg

from ...ndarrays import Complex, Indices, Real
from ..rx.impulse_response import POINTS, Known
from .sent import Snapshot

# A response is fitted at these points. At 20 MHz they span -0.3 to 0.7 microseconds.
LAGS = np.arange(-12, 29)
_FIRST_PROFILE = 1 / (1 + LAGS**2.0) / np.pi
# The first fit is regularised as if for this SNR.
_FIRST_SNR = 1e3
_ROUNDS = 4
# A delay is left out once its power is under this share of the strongest one's.
_LEAST_SHARE = 1e-7
# The delays in points at which an arrival, or a shift between two responses, is looked for.
_STEPS = np.arange(-16, 16, 1 / 8)


class Echoes(NamedTuple):
    """A fit of N chains.

    Attributes:
        taps: Shape (N, LAGS).
        scatter: The covariance that noise gives a row, as a mean over the band; shape (N, N).
        doubt: The mean squared error of each chain's gain, with what was not excited; shape (N,).
        freedom: How many values the fit has taken from the noise.
    """

    taps: Complex
    scatter: Complex
    doubt: Real
    freedom: float


class EchoFit:
    """Fits frames of shape (POINTS,) to one snapshot."""

    def __init__(self, snapshot: Snapshot) -> None:
        known = Known.of(snapshot.points, LAGS)
        self._spectra, self._chains = known.spectra, len(known.spectra)
        # The unknowns are in order of delay, and then of chain.
        self._gram = known.correlations[:, :, LAGS[:, None] - LAGS].transpose(2, 0, 3, 1)
        energy = float(np.trace(snapshot.gram).real)
        self._first = self._factored(_FIRST_PROFILE, 2 * energy / POINTS / _FIRST_SNR)

    def rough(self, heard: Complex) -> Complex:
        """Return the taps for a general profile of delays, shape (N, LAGS)."""
        return self._solved(self._first, self._matched(heard))

    def best(self, heard: Complex, noise: float, earlier: Complex | None, width: float) -> Echoes:
        """Fit with the learnt profile.

        Args:
            heard: The frame.
            noise: Its noise power.
            earlier: Earlier taps, at any gain and timing. They fill in what this snapshot does not
                excite, such as the beam of a user who is between two bursts.
            width: The band's width in cycles a point.
        """
        matched, density = self._matched(heard), 2 * noise
        taps = self._solved(self._first, matched)
        for _ in range(_ROUNDS):
            profile = np.mean(np.abs(taps) ** 2, axis=0)
            factored = self._factored(profile, density)
            taps = self._solved(factored, matched)
        if earlier is not None:
            # They count only at the delays that this frame shows too, so that no error builds up.
            start = self._moved_onto(earlier, heard)
            shown, sizes = (np.linalg.norm(each, axis=0) for each in (taps, start))
            start *= np.minimum(2 * shown / (sizes + 1e-300), 1)
            taps += start - self._solved(factored, self._matched(self.model(start)))
        active, factor = factored
        inverse = linalg.cho_solve(factor, np.eye(len(factor[0])), check_finite=False)
        shrunk = inverse * np.repeat(density / profile[active], self._chains)
        overlaps = np.sinc(width * (active[:, None] - active))

        def across_band(covariance: Complex) -> Complex:
            blocks = covariance.reshape(len(active), self._chains, len(active), self._chains)
            return density * np.einsum("lnkm,lk->nm", blocks, overlaps)

        return Echoes(
            taps,
            across_band(inverse - shrunk @ inverse).conj(),
            across_band(inverse).diagonal().real,
            float(len(shrunk) - np.trace(shrunk).real),
        )

    def model(self, taps: Complex) -> Complex:
        """Return the frame that these taps make of the snapshot."""
        return through(taps, self._spectra)

    def _matched(self, heard: Complex) -> Complex:
        return fft.ifft(fft.fft(heard.astype(complex)) * self._spectra.conj())[:, LAGS]

    def _factored(self, profile: Real, density: float) -> tuple[Indices, tuple[Complex, bool]]:
        active = np.flatnonzero(profile >= _LEAST_SHARE * profile.max())
        size = len(active) * self._chains
        gram = self._gram[active][:, :, active].reshape(size, size).astype(complex)
        # The correlations are in single precision, and their rounding must not make G indefinite.
        least = 1e-6 * gram.diagonal().real.max()
        loading = np.maximum(density / (profile[active] + 1e-300), least)
        gram[np.diag_indices(size)] += np.repeat(loading, self._chains)
        return active, linalg.cho_factor(gram, overwrite_a=True, check_finite=False)

    def _solved(self, factored: tuple[Indices, tuple[Complex, bool]], matched: Complex) -> Complex:
        (active, factor), taps = factored, np.zeros_like(matched)
        solved = linalg.cho_solve(factor, matched[:, active].T.ravel(), check_finite=False)
        taps[:, active] = solved.reshape(len(active), -1).T
        return taps

    def _moved_onto(self, taps: Complex, heard: Complex) -> Complex:
        """The taps at the delay and the complex gain at which they explain the most of `heard`."""
        products = fft.fft(heard) * fft.fft(self.model(taps)).conj()
        # A few hundred bands resolve these short delays.
        bands = fft.fftshift(products).reshape(256, -1).sum(axis=1)
        frequencies = fft.fftshift(fft.fftfreq(POINTS)).reshape(256, -1).mean(axis=1)
        delay = peak_delay(bands[:, None], frequencies)
        # A line has no delay to find, and the frame is then already where it was predicted.
        if np.abs(bands @ np.exp(2j * np.pi * frequencies * delay)) < 1.0001 * np.abs(bands.sum()):
            delay = 0.0
        offsets = LAGS[:, None] + delay - LAGS
        moved = taps @ (np.sinc(offsets) * np.exp(-((offsets / 4) ** 2)))
        model = self.model(moved)
        return moved * np.vdot(model, heard) / (np.vdot(model, model).real + 1e-300)


def through(taps: Complex, spectra: Complex) -> Complex:
    """Return the sum of the chains with these `spectra`, shape (N, POINTS), through their taps."""
    padded = np.zeros(spectra.shape, complex)
    padded[:, LAGS] = taps
    return fft.ifft(np.sum(fft.fft(padded) * spectra, axis=0))


def response(taps: Complex, frequencies: Real) -> Complex:
    """Return the rows at F frequencies in cycles a point, shape (F, N)."""
    return np.exp(-2j * np.pi * np.outer(frequencies, LAGS)) @ taps.T


def peak_delay(rows: Complex, frequencies: Real) -> float:
    """Return the delay in points of the strongest arrival in rows of shape (F, N)."""
    arrivals = np.exp(2j * np.pi * np.outer(_STEPS, frequencies)) @ rows
    powers = np.sum(np.abs(arrivals) ** 2, axis=1)
    top = int(powers[1:-1].argmax()) + 1
    before, at, after = powers[top - 1 : top + 2]
    fraction = 0.5 * (after - before) / max(2 * at - before - after, 1e-300)
    return float(_STEPS[top] + np.clip(fraction, -1, 1) * (_STEPS[1] - _STEPS[0]))

# SPDX-License-Identifier: GPL-3.0-or-later
"""Coarse frequency search: finds the signals in the band that are as wide as the waveform."""

from functools import lru_cache

import numpy as np

from ..._kernels import band_contrast, band_powers
from ...ndarrays import Real
from ...scenario import Waveform
from ..framing import frame
from .front_end import FrontEnd

# The spectrum is averaged over about this many windows.
_MEMORY = 8
# The noise floor is measured in a flank on each side of a signal. Widths are in symbol rates.
_FLANK, _LEAST_FLANK = 0.35, 0.1
# The contrast between a band and its flanks has this standard deviation on one window of noise. A
# signal's contrast must exceed this many standard deviations.
_DEVIATION, _DEVIATIONS = 0.042, 4
_MOST_SIGNALS = 3
# Peaks that are closer than this many symbol rates belong to one signal.
_SEPARATION = 0.7


class BandScan:
    """Energy detection on the averaged spectrum.

    A signal has to stand out from the floor on both of its sides, so a floor that is not flat
    does no harm. `signals` holds the signals' centres in cycles a symbol, clearest first.
    """

    def __init__(self, waveform: Waveform) -> None:
        self._waveform = waveform
        # Each symbol rate is divided into at least 32 bands of 16 bins.
        self._size = 4 ** (((512 * waveform.sps - 1).bit_length() + 1) // 2)
        self._spectrum = np.zeros(self._size // 16)
        self._newest = self._spectrum
        weights = _weights(waveform, len(self._spectrum), 0)
        # Each filter gives the mean level of a signal minus the mean level of one flank.
        self._filters = (weights[0] - weights[1:]).astype(np.float32)
        self._variance = 1.0
        self.windows = 0
        self.signals: list[float] = []

    def update(self, front: FrontEnd, start: float) -> None:
        """Add a frame's length of samples from `start` on to the average, unless it is silent."""
        powers = front.shared(
            ("powers", start), lambda: band_powers(front.samples(start, frame.SYMBOLS), self._size)
        )
        if not (total := powers.sum()):
            return
        self.windows += 1
        share = 1 / min(self.windows, _MEMORY)
        self._newest = powers / total
        self._spectrum += share * (self._newest - self._spectrum)
        self._variance = (1 - share) ** 2 * self._variance + share**2
        # Users who have searched the same windows have the same average.
        self.signals = front.shared((self._variance, self._spectrum.tobytes()), self._find_signals)

    def may_hold_signal(self, centre: float) -> bool:
        """Whether the newest window has more power around `centre` than on one side or the other.

        The test is lenient, because a false alarm costs only time.
        """
        bands = len(self._newest)
        weights = _weights(self._waveform, bands, round(centre * bands / self._waveform.sps))
        inside, below, above = weights.dot(self._newest).tolist()
        return bool(inside > (1 + 1.2 * _DEVIATION) * min(below, above))

    def _find_signals(self) -> list[float]:
        bands, sps = len(self._spectrum), self._waveform.sps
        contrast = band_contrast(self._spectrum, self._filters)
        least = _DEVIATIONS * _DEVIATION * self._variance**0.5
        reach = round(_SEPARATION * bands / sps)
        signals: list[float] = []
        while len(signals) < _MOST_SIGNALS and contrast[top := int(contrast.argmax())] > least:
            # A band's centre lies 7.5 bins above its first bin.
            signals.append(wrap((top + 7.5 / 16) * sps / bands, sps))
            contrast[np.arange(top - reach, top + reach + 1) % bands] = 0
        return signals


def wrap(frequency: float, sps: int) -> float:
    """The alias of a frequency, in cycles a symbol, that lies within the sampled band."""
    return (frequency + sps / 2) % sps - sps / 2


@lru_cache
def _weights(waveform: Waveform, bands: int, centre: int) -> Real:
    """Weights that average over a signal at the band `centre`, and each flank; shape (3, bands)."""
    offsets = np.fft.fftfreq(bands, 1 / waveform.sps)
    into_edge = np.clip((np.abs(offsets) - 0.5) / waveform.rolloff + 0.5, 0, 1)
    edge = min((1 + waveform.rolloff) / 2, waveform.sps / 2 - _LEAST_FLANK)
    flanks = [(side > edge) & (side < edge + _FLANK) for side in (-offsets, offsets)]
    weights = np.array([1 + np.cos(np.pi * into_edge), *flanks])
    return np.roll(weights / weights.sum(axis=1, keepdims=True), centre, axis=1)

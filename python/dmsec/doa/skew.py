# SPDX-License-Identifier: GPL-3.0-or-later
"""Finds delays between receive chains, from the peak of their cross-correlation.

A delay decorrelates a wide signal, so one source looks like several. A tone shows no delay.
"""

from collections.abc import Iterator

import numpy as np
from scipy import fft

from ..ndarrays import Complex, Real
from .covariance import name_channels

# More snapshots than this add nothing. Delays of up to half as many samples are found.
SNAPSHOTS = 1 << 15
_LEAST_SNAPSHOTS = 256
# Noise reaches this many times its median correlation once in 10^10 lags.
_PEAK_OVER_MEDIAN = 6
# Two sources that cancel in the correlation leave lower peaks beside lag 0.
_LEAST_PEAK = 0.2
# A delay that costs a smaller share of the correlation does no harm.
_LEAST_LOSS = 0.01
_TAPS, _FRACTIONS = np.arange(-32, 33), np.linspace(-1, 1, 41)


def diagnose_skew(snapshots: Complex) -> Iterator[str]:
    """Name the channels that are out of step with channel 0 in `snapshots`, shape (N, T)."""
    if snapshots.shape[1] < _LEAST_SNAPSHOTS:
        return
    delays = np.round(_delays(snapshots[:, :SNAPSHOTS]), 1)
    groups = [
        f"{abs(delay):g} sample{'s' * (abs(delay) != 1)} {'late' if delay > 0 else 'early'} in "
        f"{name_channels(delays == delay)}"
        for delay in dict.fromkeys(delays[delays != 0].tolist())
    ]
    if groups:
        yield (
            f"there is a delay between the receive chains: beside channel 0, the signal is "
            f"{'; '.join(groups)}. Start all chains at one time, or align the samples"
        )


def _delays(snapshots: Complex) -> Real:
    """Each channel's delay in samples after channel 0, or 0 where none is certain."""
    rows = np.where(np.isfinite(snapshots), snapshots, 0).astype(complex)
    rows -= rows.mean(axis=1, keepdims=True)
    rows /= np.maximum(np.linalg.norm(rows, axis=1, keepdims=True), 1e-150)
    count = rows.shape[1]
    size, lags = fft.next_fast_len(2 * count), np.arange(-(count // 2), count // 2)
    first, delays = fft.fft(rows[0], size).conj(), np.zeros(len(rows))
    interpolation = np.sinc(_FRACTIONS[:, None] - _TAPS)
    for channel in range(1, len(rows)):
        spectrum = fft.fft(rows[channel], size) * first
        correlation = fft.ifft(spectrum)
        heights = np.abs(correlation[lags])
        lag = lags[heights.argmax()]
        fine = np.abs(interpolation @ correlation[lag + _TAPS])
        peak = fine.max()
        # Thermal noise makes the top of a narrow signal's correlation uneven.
        chance = 4 * max(1 - peak, 0) / np.sqrt(count)
        is_clear = peak > max(_PEAK_OVER_MEDIAN * np.median(heights), _LEAST_PEAK)
        delay, loss = lag + _FRACTIONS[fine.argmax()], peak - abs(correlation[0])
        if is_clear and loss > _LEAST_LOSS * peak + chance and _is_symmetric(spectrum, delay):
            delays[channel] = delay
    return delays


def _is_symmetric(spectrum: Complex, delay: float) -> bool:
    """Two sources can also move the correlation's peak, but they leave its flanks unequal."""
    lags = delay * np.arange(-1, 4)
    turns = np.exp(2j * np.pi * np.outer(lags, fft.fftfreq(len(spectrum))))
    heights = np.abs(turns @ spectrum)
    return bool(np.abs(heights - heights[::-1]).max() < heights[2] / 6)

# SPDX-License-Identifier: GPL-3.0-or-later
"""Finds when each chain's burst of repeated frames arrives, however far apart the chains are.

Circular correlation gives the delay within a frame. The frames are all alike, so the count of
whole frames comes from a least-squares fit of the burst's envelope to the correlation peaks.
"""

import numpy as np
from scipy import fft

from ...ndarrays import Complex, Mask, Real
from ..framing import frame

# A chain is heard if its correlation peak is this many times the mean power. With 8192 lags,
# thermal noise exceeds this threshold for one chain in 10^7.
_DETECTION = 25


def starts(rows: Complex, chains: int, frames: int) -> Real:
    """Each chain's start in frames after the first row's start, or NaN if unheard; shape (N,).

    Args:
        rows: A capture from the matched filter, cut into frames at two points a symbol; shape
            (R, 2 SYMBOLS). The first and the last row may be partly empty.
        chains: N, how many chains to look for.
        frames: How many frames the burst has.
    """
    spectra = fft.fft(rows)
    filled = rows != 0
    found = np.full(chains, np.nan)
    for chain in range(chains):
        template = np.tile(fft.fft(frame.known_symbols(chain)), 2)
        power = np.abs(fft.ifft(spectra * template.conj())) ** 2
        # Each row is normalised, so that a chain stands out where the others have fallen silent.
        contrast = (power / (power.mean(axis=1, keepdims=True) + 1e-30)).mean(axis=0)
        lag = int(contrast.argmax())
        if contrast[lag] > _DETECTION * contrast.mean():
            found[chain] = _start(np.sqrt(power[:, lag]), lag / rows.shape[1], filled, frames)
    return found


def _start(heights: Real, fraction: float, filled: Mask, frames: int) -> float:
    """The start, with this `fraction` of a frame, whose envelope fits the rows' `heights` best."""
    edges = np.arange(len(heights) + 1.0)
    first, last = np.flatnonzero(filled)[[0, -1]] / filled.shape[1]
    candidates = np.arange(-frames, len(heights)) + fraction
    inside = np.clip(edges.clip(first, last), candidates[:, None], candidates[:, None] + frames)
    envelopes = np.diff(inside)
    fits = (envelopes @ heights) ** 2 / ((envelopes**2).sum(axis=1) + 1e-30)
    return float(candidates[fits.argmax()])

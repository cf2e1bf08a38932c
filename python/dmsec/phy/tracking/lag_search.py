# SPDX-License-Identifier: GPL-3.0-or-later
"""Finds a snapshot of the array's samples among a receiver's, whatever the channel and carrier.

Let u be the snapshot's orthonormal rows, and y what was heard. With d as one symbol period, the
product y[n] y*[n - d] correlates with Σᵢ uᵢ[n] uᵢ*[n - d] for every channel, and a carrier offset
only rotates it. So one correlation for each snapshot covers all lags.
"""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np
from scipy import fft, signal

from ..._kernels import periodogram_peak
from ...ndarrays import Complex, Real
from ..framing import frame
from ..impulse_limiter import limit_clicks
from ..rx.band_scan import BandScan
from ..rx.frequency_estimator import tone
from ..rx.front_end import Carrier
from ..rx.impulse_response import POINTS
from .heard import Window
from .sent import TAPER, Snapshot

# Noise seldom passes this strength, and the fit then rejects it. A clean signal has 8192 / N.
_LEAST_STRENGTH = 30
# Test frames are nearly alike. The right snapshot leaves at most this share of any other's error.
_MOST_ERROR_SHARE = 0.94
_MOST_FRAMES = 64


class Match(NamedTuple):
    """Where a snapshot was heard: its first symbol's position, and the time between symbols."""

    snapshot: Snapshot
    start: float
    step: float
    carrier: Carrier


def matches(snapshots: Sequence[Snapshot], window: Window) -> Iterator[Match]:
    """Yield each snapshot that seems to be in the window, the latest there first."""
    snapshots = [each for each in snapshots if each.is_usable]
    for found in candidates(snapshots, window):
        for _, start, _, carrier in sorted(found, key=lambda each: -each.start):
            if best := _clear_best(snapshots, window.read(start, 1, carrier) * TAPER):
                yield Match(best, start, 1, carrier)


def candidates(snapshots: Sequence[Snapshot], window: Window) -> Iterator[list[Match]]:
    """For each signal in the window, yield where one usable snapshot correlates, best first."""
    for centre in _centres(window):
        if found := _first_peaks(snapshots, window, centre):
            snapshot, starts, carrier = found
            carrier = with_fine_carrier(Match(snapshot, starts[0], 1, carrier), window).carrier
            yield [Match(snapshot, start, 1, carrier) for start in starts]


def with_fine_carrier(match: Match, window: Window, reach: float = 0.5) -> Match:
    """Return the match with the carrier at which the snapshot explains the most.

    The carrier moves by up to `reach` cycles a symbol.
    """
    snapshot = match.snapshot
    heard = window.read(match.start, match.step, match.carrier)[::2]
    # The periodogram has the level to the fourth power, which single precision may not hold.
    heard = heard / (np.abs(heard).max() + np.float32(1e-30))
    rows = snapshot.whitener @ snapshot.points[:, ::2]
    spectra = fft.fft(rows.conj() * heard, 2 * frame.SYMBOLS)
    offsets = fft.fftfreq(2 * frame.SYMBOLS)
    top = int(np.argmax(np.sum(np.abs(spectra) ** 2, axis=0) * (np.abs(offsets) <= reach)))
    rough = float(offsets[top])
    products = heard * (spectra[:, top] @ rows).conj() * tone(-rough, frame.SYMBOLS)
    rest, _ = periodogram_peak(products, 4 * frame.SYMBOLS, 2 / frame.SYMBOLS)
    return match._replace(carrier=match.carrier.moved((rough + rest) / match.step))


def _centres(window: Window) -> list[float]:
    """Where the spectrum shows a signal, and the middle of the band, in cycles a symbol."""
    scan = BandScan(window.front.waveform)
    for start in np.arange(0, window.front.end - frame.SYMBOLS / 2, frame.SYMBOLS)[-8:]:
        scan.update(window.front, start)
    if not scan.windows:
        return []
    return [*scan.signals, *[0.0] * all(abs(each) > 0.2 for each in scan.signals)]


def _first_peaks(
    snapshots: Sequence[Snapshot], window: Window, centre: float
) -> tuple[Snapshot, list[float], Carrier] | None:
    """The first snapshot that correlates, where it does so with the best first, and the carrier."""
    count = int(window.front.end) // 16 * 16
    if count < frame.SYMBOLS:
        return None
    steps = _steps(limit_clicks(window.read(window.origin, 1, Carrier(centre), count))[None])
    steps /= np.abs(steps).max() + np.float32(1e-30)
    sums = np.append(0, np.cumsum(np.abs(steps) ** 2, dtype=float))
    powers = (sums[POINTS:] - sums[:-POINTS] + 1e-6 * sums[-1] + 1e-30) / POINTS
    size = fft.next_fast_len(len(steps))
    spectra = fft.fft([steps, steps.conj()], size)
    for snapshot in snapshots:
        known = _steps(snapshot.whitener @ snapshot.points)
        correlations = fft.ifft(spectra * fft.fft(known / np.linalg.norm(known), size).conj())
        strengths: Real = np.abs(correlations[:, : len(powers)]) ** 2 / powers
        is_swapped = bool(strengths[1].max() > strengths[0].max())
        row = np.pad(strengths[int(is_swapped)], 1)
        if row.max() > _LEAST_STRENGTH:
            least = max(_LEAST_STRENGTH, row.max() / 8)
            peaks = sorted(signal.find_peaks(row, least, distance=POINTS // 2)[0], key=row.item)
            starts = [window.origin + (each - 1) / 2 for each in peaks[::-1][:_MOST_FRAMES]]
            return snapshot, starts, Carrier(-centre if is_swapped else centre, is_swapped)
    return None


def _steps(rows: Complex) -> Complex:
    """Σᵢ rows[i, n] rows*[i, n - 2], less its mean. The first two values are zero."""
    products = np.sum(rows[:, 2:] * rows[:, :-2].conj(), axis=0)
    return np.pad(products - products.mean(), (2, 0))


def _clear_best(snapshots: Sequence[Snapshot], heard: Complex) -> Snapshot | None:
    """The snapshot that explains a frame clearly better than all others do."""
    energy = np.vdot(heard, heard).real
    errors = [energy - np.sum(np.abs(each.parts(heard)) ** 2) for each in snapshots]
    best, *others = np.argsort(errors)
    is_clear = not others or errors[best] < _MOST_ERROR_SHARE * errors[others[0]]
    return snapshots[best] if is_clear or snapshots[best].repeats else None

# SPDX-License-Identifier: GPL-3.0-or-later
"""Finds a snapshot of any signal among a receiver's samples.

A stream that repeats, such as FM with a test tone, matches at many lags. At a wrong one, the
artificial noise (AN) that the user hears would pass for thermal noise, and never be nulled. The AN
does not repeat, so once `lag_search.py` has the carrier, the AN alone is correlated to get the lag.
"""

import math
from collections.abc import Iterator, Sequence

import numpy as np
from scipy import fft, signal

from ...ndarrays import Complex
from ..framing import frame
from ..rx import tones
from ..rx.front_end import FrontEnd
from ..rx.impulse_response import POINTS
from .heard import Window
from .lag_search import Match, candidates
from .sent import Snapshot

# The beams are taken as constant within each of this many parts of a frame's spectrum.
_PARTS = 32
# By chance, the strength has a mean of 1. This needs AN at about -20 dB of all that is heard.
_LEAST_STRENGTH = 12
# The AN is looked for this many symbols to each side of a match, before all lags are tried.
_NEAR = 8
# Trying all lags stops after the newest snapshots, once this many points have been correlated.
_MOST_POINTS = 1 << 26


def matches(snapshots: Sequence[Snapshot], window: Window, streams: int) -> Iterator[Match]:
    """Yield where a snapshot seems to be in the window, the likeliest first."""
    snapshots = [each for each in snapshots if each.is_usable]
    for searched in _views(window):
        for best, *_ in candidates(snapshots, searched):
            if not hears_noise(best, window, streams):
                yield from _by_noise(best, snapshots, window, streams)
            yield best


def hears_noise(match: Match, window: Window, streams: int) -> bool:
    """Whether the snapshot's AN is in the samples at this match, which proves the lag."""
    heard = window.read(match.start - _NEAR, match.step, match.carrier, frame.SYMBOLS + 2 * _NEAR)
    return _strongest(match.snapshot, heard, streams) is not None


def _views(window: Window) -> Iterator[Window]:
    """The window without any tones, and then without only the receiver's DC.

    A receiver's tones hide the signal, but once the AN is nulled, the signal may be all tones.
    """
    yield window
    samples, front = (
        window.front.samples(0, math.ceil(window.front.end)),
        FrontEnd(window.front.waveform),
    )
    front.append(samples - samples.sum() / max(len(samples), 1))
    yield Window(front, window.origin, keeps_tones=True)


def _by_noise(
    match: Match, snapshots: Sequence[Snapshot], window: Window, streams: int
) -> Iterator[Match]:
    heard = window.read(window.origin, 1, match.carrier, int(window.front.end) // 16 * 16)
    for snapshot in snapshots[: _MOST_POINTS // (len(heard) * len(match.snapshot.gram))]:
        if (point := _strongest(snapshot, heard, streams)) is not None:
            yield Match(snapshot, window.origin + point / 2, 1, match.carrier)


def _strongest(snapshot: Snapshot, heard: Complex, streams: int) -> int | None:
    """The point of `heard` at which the snapshot's AN begins, if it stands out anywhere."""
    # FM has more lines than the one pass of a read cancels.
    heard = tones.without(heard / (np.abs(heard).max() + np.float32(1e-30)))
    rows = _noise_of(snapshot, streams)
    powers = sum(np.abs(signal.oaconvolve(heard, row[::-1].conj(), "valid")) ** 2 for row in rows)
    sums = np.append(0, np.cumsum(np.abs(heard) ** 2, dtype=float))
    # Two points a symbol double what chance gives.
    chance = 2 * (sums[POINTS:] - sums[:-POINTS] + 1e-6 * sums[-1]) / POINTS
    strengths = powers / (chance * np.vdot(rows, rows).real + 1e-30)
    # With few directions of AN, chance strays further from its mean.
    least = max(_LEAST_STRENGTH, 40 / max(len(rows) - streams, 1))
    return int(strengths.argmax()) if strengths.max() > least else None


def _noise_of(snapshot: Snapshot, streams: int) -> Complex:
    """The snapshot's points without the strongest directions at each frequency: (N, POINTS)."""
    parts = fft.fft(snapshot.points).reshape(len(snapshot.points), _PARTS, -1).swapaxes(0, 1)
    weakest = np.linalg.eigh(parts @ parts.conj().swapaxes(1, 2))[1][:, :, : -streams or None]
    parts = weakest @ (weakest.conj().swapaxes(1, 2) @ parts)
    return fft.ifft(parts.swapaxes(0, 1).reshape(-1, POINTS))

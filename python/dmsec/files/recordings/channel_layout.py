# SPDX-License-Identifier: GPL-3.0-or-later
"""Reads and detects channels that are stored one after another, and not interleaved.

NumPy's `tofile` writes an array of shape (N, T) in this way.
"""

import itertools
from dataclasses import replace

import numpy as np

from ...errors import InputError
from ...ndarrays import Complex
from .dataset import Dataset, Recording

INTERLEAVED, SEQUENTIAL = LAYOUTS = ("interleaved", "sequential")

# Detection reads _PROBE samples from the start, the middle and the end of each channel, and needs
# at least _LEAST_PROBE.
_PROBE, _LEAST_PROBE = 4096, 64
_LAG_SHARES = (0.5, 0.43, 0.37, 0.29)


def as_sequential(recording: Recording) -> Recording:
    """Read the recording's one file as all of channel 0, then all of channel 1, and so on."""
    if not (whole := _contiguous_dataset(recording)):
        raise InputError(
            f"--layout: {SEQUENTIAL} needs one ordinary file that holds nothing between its "
            "channels. Leave the option out"
        )
    channels = [_excerpt(whole, n * whole.samples, whole.samples) for n in range(whole.channels)]
    return replace(recording, datasets=channels)


def seems_sequential(recording: Recording) -> bool:
    """Return whether a file that is read as interleaved seems to store its channels in sequence.

    If such a file is read as interleaved, successive samples of one channel look like a wave across
    the array, and give a wrong direction.
    """
    whole = _contiguous_dataset(recording)
    if not whole or (count := min(whole.samples // 3, _PROBE)) < _LEAST_PROBE:
        return False

    def probe(offset: int) -> Complex:
        firsts = offset + whole.samples * np.arange(whole.channels)
        rows = np.vstack([next(_excerpt(whole, first, count).chunks(count)) for first in firsts])
        return np.where(np.isfinite(rows), rows, 0).astype(complex)

    probes = np.array([probe(at) for at in np.linspace(0, whole.samples - count, 3, dtype=int)])
    probes -= probes.mean()
    if _is_phase_continuous(probes[0], probes[2]):
        return False
    probes -= probes.mean(axis=2, keepdims=True)
    probes /= np.maximum(np.linalg.norm(probes, axis=2, keepdims=True), 1e-150)
    return any(
        _are_alike(_correlations(one), _correlations(other)) and _parts_are_channels(one)
        for one, other in itertools.pairwise(probes)
    )


def _are_alike(one: Complex, other: Complex) -> bool:
    """Return whether two probes' correlations agree, which correlations by chance do not."""
    return bool(np.linalg.norm(one - other) < np.linalg.norm(one) / 3)


def _parts_are_channels(parts: Complex) -> bool:
    """Return whether the file's N equal parts correlate as the channels of one array do.

    `parts` has shape (N, count). Each row has unit length, and starts at the same offset in its
    part.
    """
    channels, count = parts.shape
    stream = parts[0] * np.sqrt(count)
    snapshots = stream[: count // channels * channels].reshape(-1, channels).T
    # If these samples are all of one channel, neighbours correlate equally inside a supposed
    # snapshot and across the boundary between two snapshots.
    inside = np.mean(snapshots[1:] * snapshots[:-1].conj())
    across = np.mean(snapshots[0, 1:] * snapshots[-1, :-1].conj())
    if abs(across - inside) > 0.25 + 2 / np.sqrt(snapshots.shape[1]):
        return False
    if_interleaved = _coherence(snapshots / np.sqrt(snapshots.shape[1]))
    return _coherence(parts) > max(if_interleaved / 2, 5 / np.sqrt(count))


def _correlations(rows: Complex) -> Complex:
    """Return the correlation of each pair of different rows. The rows have unit length."""
    return (rows @ rows.conj().T)[np.triu_indices(len(rows), 1)]


def _coherence(rows: Complex) -> float:
    return float(np.sqrt(np.mean(np.abs(_correlations(rows)) ** 2)))


def _is_phase_continuous(heads: Complex, tails: Complex) -> bool:
    """Return whether steady tones continue in phase from each part of the file into the next.

    Tones do so in one interleaved stream. `heads` and `tails` are the start and the end of each
    part.
    """
    channels, count = heads.shape
    power = np.mean(np.abs(heads) ** 2)
    # `shared` is the power that the parts have in common. If a tone carries this power, the
    # autocorrelation shows the same power at a long lag.
    shared = _coherence(heads) / count

    def continues_at(lag: int) -> bool:
        within = np.mean(np.sum(heads[:, lag : 2 * lag] * heads[:, :lag].conj(), axis=1))
        across = np.sum(heads[1:, :lag] * tails[:-1, -lag:].conj(), axis=1)
        chance = np.sqrt(lag) * power
        is_steady = abs(within) > shared * lag / 3
        return bool(is_steady and np.abs(across - within).max() < max(abs(within) / 2, 3 * chance))

    # Several lags are tried, since two tones cancel at some. Each is a whole number of snapshots.
    return any(
        continues_at(max(int(share * count / channels), 1) * channels) for share in _LAG_SHARES
    )


def _contiguous_dataset(recording: Recording) -> Dataset | None:
    """Return the only dataset if it has several channels in one run of bytes on disk, or None."""
    whole, *others = recording.datasets
    if others or not isinstance(whole, Dataset) or whole.channels < 2 or whole.file.member:
        return None
    return None if any(index for index, _ in whole.headers) else whole


def _excerpt(whole: Dataset, first: int, count: int) -> Dataset:
    """Return `count` samples as one channel, starting at index `first` among all the samples."""
    size = whole.format.sample_bytes
    start = sum(skipped for _, skipped in whole.headers) + int(first) * size
    after = whole.file.size - start - count * size
    return replace(whole, channels=1, headers=[(0, start)], trailing_bytes=after)

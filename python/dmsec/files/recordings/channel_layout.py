# SPDX-License-Identifier: GPL-3.0-or-later
"""Channels that a file holds one after another, as `tofile` writes an array of shape (N, T)."""

import itertools
from dataclasses import replace

import numpy as np

from ...errors import InputError
from ...ndarrays import Complex
from .dataset import Dataset, Recording

INTERLEAVED, SEQUENTIAL = LAYOUTS = ("interleaved", "sequential")

# The samples that are read from each end and the middle of each channel.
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
    """Whether a recording that is read as interleaved has its channels one after another.

    Read in that wrong way, successive samples of one channel pass for a wave across the array.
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
    """Correlations that arose by chance differ from one stretch to the next."""
    return bool(np.linalg.norm(one - other) < np.linalg.norm(one) / 3)


def _parts_are_channels(parts: Complex) -> bool:
    """`parts` has unit rows from the same offset in each of the file's N equal parts."""
    channels, count = parts.shape
    stream = parts[0] * np.sqrt(count)
    snapshots = stream[: count // channels * channels].reshape(-1, channels).T
    # Within one channel, the step to the next sample is the same at the end of a "snapshot".
    inside = np.mean(snapshots[1:] * snapshots[:-1].conj())
    across = np.mean(snapshots[0, 1:] * snapshots[-1, :-1].conj())
    if abs(across - inside) > 0.25 + 2 / np.sqrt(snapshots.shape[1]):
        return False
    if_interleaved = _coherence(snapshots / np.sqrt(snapshots.shape[1]))
    return _coherence(parts) > max(if_interleaved / 2, 5 / np.sqrt(count))


def _correlations(rows: Complex) -> Complex:
    """Of each pair of different rows, which have unit length."""
    return (rows @ rows.conj().T)[np.triu_indices(len(rows), 1)]


def _coherence(rows: Complex) -> float:
    return float(np.sqrt(np.mean(np.abs(_correlations(rows)) ** 2)))


def _is_phase_continuous(heads: Complex, tails: Complex) -> bool:
    """Whether steady tones run on in phase from each part into the next, as in one stream."""
    channels, count = heads.shape
    power = np.mean(np.abs(heads) ** 2)
    # The power that the parts have in common. If that is a tone's, it also shows at a long lag.
    shared = _coherence(heads) / count

    def continues_at(lag: int) -> bool:
        within = np.mean(np.sum(heads[:, lag : 2 * lag] * heads[:, :lag].conj(), axis=1))
        across = np.sum(heads[1:, :lag] * tails[:-1, -lag:].conj(), axis=1)
        chance = np.sqrt(lag) * power
        is_steady = abs(within) > shared * lag / 3
        return bool(is_steady and np.abs(across - within).max() < max(abs(within) / 2, 3 * chance))

    # Two tones cancel at some lags. Each lag is a whole number of snapshots.
    return any(
        continues_at(max(int(share * count / channels), 1) * channels) for share in _LAG_SHARES
    )


def _contiguous_dataset(recording: Recording) -> Dataset | None:
    """The recording's only dataset, if that has several channels in one run of bytes on disk."""
    whole, *others = recording.datasets
    if others or not isinstance(whole, Dataset) or whole.channels < 2 or whole.file.member:
        return None
    return None if any(index for index, _ in whole.headers) else whole


def _excerpt(whole: Dataset, first: int, count: int) -> Dataset:
    """One channel of `count` samples, from the `first` of all the samples in the file."""
    size = whole.format.sample_bytes
    start = sum(skipped for _, skipped in whole.headers) + int(first) * size
    after = whole.file.size - start - count * size
    return replace(whole, channels=1, headers=[(0, start)], trailing_bytes=after)

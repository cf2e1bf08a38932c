# SPDX-License-Identifier: GPL-3.0-or-later
"""A recording, and the runs of samples in its files. Each file format's reader makes these."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ...errors import InputError, RunError
from ...ndarrays import Complex
from ...storage.stored import StoredFile
from .pipe import Pipe
from .sample_format import Decoder, SampleFormat, at_full_scale

_CHUNK_VALUES = 1 << 18
# Sinks stop a buffer or so apart. Twice the length shows another rate, type or recording.
_MOST_LENGTH_RATIO = 1.9


@dataclass(frozen=True)
class Dataset:
    """Interleaved samples in one file.

    Each of `headers` is a sample's index, and the bytes before that sample that are to be skipped.
    So are the last `trailing_bytes` of the file.
    """

    file: StoredFile
    format: SampleFormat
    channels: int
    headers: Sequence[tuple[int, int]] = ()
    trailing_bytes: int = 0

    @property
    def samples(self) -> int:
        """Whole samples in each channel. One that was cut off at the end is left out."""
        return sum(length for _, length in self.spans()) // self._sample_bytes

    @property
    def _sample_bytes(self) -> int:
        return self.format.sample_bytes * self.channels

    def chunks(self, count: int) -> Iterator[Complex]:
        """Pieces of shape (channels, count) and a shorter last one, with integers scaled to +-1."""
        size, data = count * self._sample_bytes, b""
        with self.file.open() as file:
            for start, length in self.spans():
                file.seek(start)
                while length:
                    if not (piece := file.read(min(length, size - len(data)))):
                        raise RunError(f"{self.file}: it became shorter while it was being read")
                    data, length = data + piece, length - len(piece)
                    if len(data) == size:
                        yield self._decode(data)
                        data = b""
        if data:
            yield self._decode(data)

    def spans(self) -> Iterator[tuple[int, int]]:
        """Where each run of whole samples starts, and its length; both in bytes."""
        end, size = self.file.size - self.trailing_bytes, self._sample_bytes
        start = first = 0
        for index, skipped in [*self.headers, (self.file.size, 0)]:
            if (count := min(index - first, (end - start) // size)) > 0:
                yield start, count * size
            start, first = start + (index - first) * size + skipped, index

    def _decode(self, data: bytes) -> Complex:
        return self.format.decode(data).reshape(-1, self.channels).T


@dataclass(frozen=True)
class PipedDataset:
    """Interleaved samples from a pipe, after `header_bytes`. They can be read once."""

    file: Pipe
    format: SampleFormat
    channels: int
    header_bytes: int = 0
    samples = None

    def chunks(self, count: int) -> Iterator[Complex]:
        """Pieces of shape (channels, n) as they arrive. While the pipe is silent, n is 0."""
        decoder = Decoder(self.format, self.channels)
        size = count * self.channels * self.format.sample_bytes
        for data in self.file.pieces(self.header_bytes, size):
            yield decoder.push(data).reshape(-1, self.channels).T


@dataclass(frozen=True)
class ArrayDataset:
    """The samples in the array that `load` gives, shape (channels, n).

    A real array has two rows, I and Q. It is loaded anew for each piece, so that a memory-mapped
    file doesn't pile up in memory.
    """

    file: StoredFile
    format: SampleFormat
    channels: int
    samples: int
    load: Callable[[], NDArray[Any]]

    def chunks(self, count: int) -> Iterator[Complex]:
        """Pieces of shape (channels, count) and a shorter last one, with integers scaled to +-1."""
        for start in range(0, self.samples, count):
            rows = np.asarray(self.load()[:, start : start + count])
            parts = [rows.real, rows.imag] if rows.dtype.kind == "c" else [rows[:1], rows[1:]]
            pairs = np.ascontiguousarray(at_full_scale(np.stack(parts, axis=2)))
            yield pairs.view(np.complex64)[..., 0]


@dataclass(frozen=True)
class Recording:
    """The channels of `datasets`, side by side.

    Attributes:
        data: The file to name to the user.
        samp_rate: In Hz, or None if it is unknown.
        backoff: Our transmitter's amplitude factor, if it wrote the recording.
        sps: Samples a symbol, if gr-dmsec wrote the recording.
        frequencies: The centre frequencies in Hz that the recording states.
        is_raw: Whether it has neither a header nor metadata.
        notes: Sentences for the user on what was guessed or worked around.
        doubts: Sentences on what may well spoil the result, which the user gets as warnings.
        guesses: What was guessed of how the samples are stored, to name if a result is poor.
        assumptions: What a file's name or the scenario supplied. A receiver's lock proves these.
        watch: Sees each piece as it is read.
    """

    data: Path
    datasets: Sequence[Dataset | PipedDataset | ArrayDataset]
    samp_rate: float | None = None
    backoff: float | None = None
    sps: float | None = None
    frequencies: frozenset[float] = frozenset()
    is_raw: bool = False
    notes: tuple[str, ...] = ()
    doubts: tuple[str, ...] = ()
    guesses: tuple[str, ...] = ()
    assumptions: tuple[str, ...] = ()
    watch: Callable[[Complex], None] | None = None

    @property
    def channels(self) -> int:
        """How many channels it has."""
        return sum(dataset.channels for dataset in self.datasets)

    @property
    def samples(self) -> int | None:
        """Whole samples in the shortest channel, or None for a pipe."""
        lengths = (dataset.samples for dataset in self.datasets)
        return min((each for each in lengths if each is not None), default=None)

    @property
    def format(self) -> SampleFormat:
        """The type of the first channel's samples."""
        return self.datasets[0].format

    def file_of(self, channel: int) -> str:
        """The name of the file that holds this channel."""
        return [str(each.file) for each in self.datasets for _ in range(each.channels)][channel]

    def with_guess(self, guess: str) -> "Recording":
        """The same recording, with one more of `guesses`."""
        return replace(self, guesses=(*self.guesses, guess))

    def with_assumption(self, assumption: str) -> "Recording":
        """The same recording, with one more of `assumptions`."""
        return replace(self, assumptions=(*self.assumptions, assumption))

    def chunks(self) -> Iterator[Complex]:
        """The samples in pieces of shape (channels, n), with integers scaled to +-1."""
        count = max(_CHUNK_VALUES // self.channels, 1)
        for pieces in zip(*(dataset.chunks(count) for dataset in self.datasets), strict=False):
            common = min(piece.shape[1] for piece in pieces)
            chunk = pieces[0] if len(pieces) == 1 else np.vstack([p[:, :common] for p in pieces])
            if self.watch:
                self.watch(chunk)
            yield chunk


def side_by_side(parts: Sequence[Recording]) -> Recording:
    """Recordings that were made together, as the channels of one. The shortest sets its length."""
    shortest = min(parts, key=lambda part: part.samples or 0)
    rated = next((part for part in parts if part.samp_rate), parts[0])
    for part in parts:
        if part.samp_rate not in (None, rated.samp_rate):
            model, unit = rated, "sample rate"
            values = f"{part.samp_rate:.10g} Hz, not {rated.samp_rate:.10g}"
        elif (part.samples or 0) > _MOST_LENGTH_RATIO * (shortest.samples or 0):
            model, unit = shortest, "length"
            values = f"{part.samples:,} samples, not {shortest.samples:,}"
        else:
            continue
        raise InputError(
            f"the channels must be sampled together, but {part.datasets[0].file} differs from "
            f"{model.datasets[0].file} in {unit}: {values}"
        )
    doubts = [doubt for part in parts for doubt in part.doubts]
    if (longest := max(part.samples or 0 for part in parts)) != shortest.samples:
        doubts.append(
            f"the channels differ in length, from {shortest.samples:,} samples in "
            f"{shortest.datasets[0].file} to {longest:,}, and only the first {shortest.samples:,} "
            "of each are read. The result is right only if they all started together"
        )
    return replace(
        rated,
        datasets=[dataset for part in parts for dataset in part.datasets],
        frequencies=frozenset(hz for part in parts for hz in part.frequencies),
        is_raw=any(part.is_raw for part in parts),
        notes=tuple(note for part in parts for note in part.notes),
        doubts=tuple(doubts),
        guesses=tuple(dict.fromkeys(each for part in parts for each in part.guesses)),
        assumptions=tuple(dict.fromkeys(each for part in parts for each in part.assumptions)),
    )


def usable_hertz(*values: object) -> frozenset[float]:
    """Those of a header's values that can be a frequency. Writers put 0 for one that is unknown."""
    return frozenset(float(hz) for hz in values if isinstance(hz, int | float) and 0 < hz < 1e15)

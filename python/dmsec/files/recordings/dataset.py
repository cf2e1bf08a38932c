# SPDX-License-Identifier: GPL-3.0-or-later
"""The classes that every format's reader returns: a Recording, and a dataset for each file."""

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
# File sinks stop about one buffer apart. A file of twice the length must have another sample rate
# or type, or belong to another recording.
_MOST_LENGTH_RATIO = 1.9


@dataclass(frozen=True)
class Dataset:
    """Interleaved samples in one file.

    Each item of `headers` gives a sample's index, and the number of bytes to skip before that
    sample. The last `trailing_bytes` of the file are skipped too.
    """

    file: StoredFile
    format: SampleFormat
    channels: int
    headers: Sequence[tuple[int, int]] = ()
    trailing_bytes: int = 0

    @property
    def samples(self) -> int:
        """The number of whole samples in each channel. An incomplete last sample is left out."""
        return sum(length for _, length in self.spans()) // self._sample_bytes

    @property
    def _sample_bytes(self) -> int:
        return self.format.sample_bytes * self.channels

    def chunks(self, count: int) -> Iterator[Complex]:
        """Yield pieces of shape (channels, count). The last piece may be shorter."""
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
        """Yield the start and the length, in bytes, of each run of whole samples."""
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
    """Interleaved samples that follow `header_bytes` in a pipe, and can be read only once."""

    file: Pipe
    format: SampleFormat
    channels: int
    header_bytes: int = 0
    samples = None

    def chunks(self, count: int) -> Iterator[Complex]:
        """Yield pieces of shape (channels, n) as they arrive. While no data arrives, n is 0."""
        decoder = Decoder(self.format, self.channels)
        size = count * self.channels * self.format.sample_bytes
        for data in self.file.pieces(self.header_bytes, size):
            yield decoder.push(data).reshape(-1, self.channels).T


@dataclass(frozen=True)
class ArrayDataset:
    """The samples in the array of shape (channels, n) that `load` returns.

    A real array has two rows, I and Q. `load` is called again for each piece, so that the pages of
    a memory-mapped file don't accumulate in memory.
    """

    file: StoredFile
    format: SampleFormat
    channels: int
    samples: int
    load: Callable[[], NDArray[Any]]

    def chunks(self, count: int) -> Iterator[Complex]:
        """Yield pieces of shape (channels, count). The last piece may be shorter."""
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
        samp_rate: In Hz, or None if the rate is unknown.
        backoff: The transmitter's amplitude factor, if gr-dmsec wrote the recording.
        sps: Samples a symbol, if gr-dmsec wrote the recording.
        frequencies: The centre frequencies in Hz that the recording states.
        is_raw: Whether the recording has neither a header nor metadata.
        notes: Sentences for the user on what was guessed or worked around.
        doubts: Warnings for the user about faults that are likely to spoil the result.
        guesses: Guesses at how the samples are stored. A poor result lists them as likely causes.
        assumptions: Settings from a file's name or the scenario. A receiver's lock confirms them.
        watch: A function that is called with each piece of samples as the piece is read.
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
        """The number of channels."""
        return sum(dataset.channels for dataset in self.datasets)

    @property
    def samples(self) -> int | None:
        """The number of whole samples in the shortest channel, or None for a pipe."""
        lengths = (dataset.samples for dataset in self.datasets)
        return min((each for each in lengths if each is not None), default=None)

    @property
    def format(self) -> SampleFormat:
        """The type of the first channel's samples."""
        return self.datasets[0].format

    def file_of(self, channel: int) -> str:
        """Return the name of the file that holds this channel."""
        return [str(each.file) for each in self.datasets for _ in range(each.channels)][channel]

    def with_guess(self, guess: str) -> "Recording":
        """Return a copy with one more item in `guesses`."""
        return replace(self, guesses=(*self.guesses, guess))

    def with_assumption(self, assumption: str) -> "Recording":
        """Return a copy with one more item in `assumptions`."""
        return replace(self, assumptions=(*self.assumptions, assumption))

    def chunks(self) -> Iterator[Complex]:
        """Yield the samples in pieces of shape (channels, n), with integers scaled to +-1."""
        count = max(_CHUNK_VALUES // self.channels, 1)
        for pieces in zip(*(dataset.chunks(count) for dataset in self.datasets), strict=False):
            common = min(piece.shape[1] for piece in pieces)
            chunk = pieces[0] if len(pieces) == 1 else np.vstack([p[:, :common] for p in pieces])
            if self.watch:
                self.watch(chunk)
            yield chunk


def side_by_side(parts: Sequence[Recording]) -> Recording:
    """Join simultaneous recordings as the channels of one, which is as long as the shortest."""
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
    """Return the values that can be a frequency in Hz. Headers give 0 for an unknown one."""
    return frozenset(float(hz) for hz in values if isinstance(hz, int | float) and 0 < hz < 1e15)

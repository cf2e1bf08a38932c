# SPDX-License-Identifier: GPL-3.0-or-later
"""The types of interleaved I/Q samples: their names, their decoding, and a guess among them."""

import re
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ...errors import InputError
from ...ndarrays import Complex, Real

FORMAT_NAMES = ("cf32", "cf64", "cs8", "cu8", "cs16", "cu16", "cs32", "cu32")

_NAME = re.compile(r"c([fisu])(8|16|32|64)(?:_([lb])e)?")
# UHD's names, NumPy's, GNU Radio's usual suffix, and those of Universal Radio Hacker.
_ALIASES = {
    "fc32": "cf32",
    "fc64": "cf64",
    "sc8": "cs8",
    "sc16": "cs16",
    "complex64": "cf32",
    "complex128": "cf64",
    "cfile": "cf32",
    "complex16s": "cs8",
    "complex16u": "cu8",
    "complex32s": "cs16",
    "complex32u": "cu16",
}
# Fewer non-zero bytes than this tell nothing of their type.
_LEAST_BYTES_TO_GUESS = 1024


@dataclass(frozen=True)
class SampleFormat:
    """The type of an I or a Q: `kind` is f (float), s (signed) or u (offset binary)."""

    kind: str
    bits: int
    big_endian: bool = False

    @property
    def name(self) -> str:
        """As --format takes it."""
        return f"c{self.kind}{self.bits}{'_be' * self.big_endian}"

    @property
    def sample_bytes(self) -> int:
        """The size of an I and its Q."""
        return self.bits // 4

    @property
    def dtype(self) -> np.dtype[Any]:
        """NumPy's type for one I or Q. NumPy has no type of 24 bits, so 32 bits stand in."""
        size = 4 if self.bits == 24 else self.bits // 8
        return np.dtype(f"{'<>'[self.big_endian]}{self.kind.replace('s', 'i')}{size}")

    def decode(self, data: bytes) -> Complex:
        """Return whole samples as complex64, with integers scaled to +-1."""
        if self.bits == 24:  # Each value is widened to 32 bits with a low byte of zero.
            padding = (0, 1) if self.big_endian else (1, 0)
            triples = np.frombuffer(data, np.uint8).reshape(-1, 3)
            data = np.pad(triples, ((0, 0), padding)).tobytes()
        parts = np.frombuffer(data, self.dtype)
        return at_full_scale(parts).view(np.complex64)

    def encode(self, samples: Complex) -> bytes:
        """The inverse of `decode`. Integers are rounded, and clip at +-1 as a converter does."""
        parts = np.ascontiguousarray(samples, np.complex64).view(np.float32)
        if self.kind != "f":
            half = 2.0 ** (self.bits - 1)
            offset = half if self.kind == "u" else 0
            parts = np.rint(parts.astype(float) * half).clip(-half, half - 1) + offset
        return parts.astype(self.dtype).tobytes()


COMPLEX64 = SampleFormat("f", 32)


class Decoder:
    """Decodes a stream of bytes that may be cut anywhere."""

    def __init__(self, sample_format: SampleFormat, channels: int = 1) -> None:
        self._format, self._size = sample_format, sample_format.sample_bytes * channels
        self._rest = b""

    def push(self, data: bytes) -> Complex:
        """The samples that `data` completes, shape (n * channels,)."""
        data = self._rest + data
        whole = len(data) - len(data) % self._size
        self._rest = data[whole:]
        return self._format.decode(data[:whole])


def at_full_scale(parts: NDArray[Any]) -> Real:
    """Real values as float32. An integer type's range becomes +-1; NaN and infinity pass."""
    with np.errstate(over="ignore", invalid="ignore"):
        values = parts.astype(np.float32)
    # No converter has 64 bits: that is only NumPy's default integer.
    if parts.dtype.kind != "f" and parts.itemsize < 8:
        values /= 2 ** (8 * parts.itemsize - 1)
        if parts.dtype.kind == "u":
            values -= 1
    return values


def find_format(name: str) -> SampleFormat | None:
    """The format that a name such as cu8, sc16 or ci16_le stands for, if any."""
    name = name.strip().lower().removeprefix(".")
    if not (match := _NAME.fullmatch(_ALIASES.get(name, name))):
        return None
    kind, bits = match[1].replace("i", "s"), int(match[2])
    found = SampleFormat(kind, bits, match[3] == "b" and bits > 8)
    return found if f"c{kind}{bits}" in FORMAT_NAMES else None


def sample_format(name: str, option: str = "--format") -> SampleFormat:
    """The format that the user named with `option`."""
    if found := find_format(name):
        return found
    raise InputError(
        f"{option}: give one of {', '.join(FORMAT_NAMES)}, or UHD's fc32, sc16 or sc8, not "
        f"{name!r}. A file with a header, such as WAV, needs no {option}"
    )


def likelier_format(start: bytes, stated: SampleFormat) -> SampleFormat | None:
    """The type that raw bytes seem to have, if they make no sense as the `stated` one.

    Integers read with the wrong sign still lock, with a far worse BER. They then lie at full
    scale, as do those of an overloaded receiver, so the answer is not sure.
    """
    guess = guess_format(start)
    if not guess or guess == stated or stated.big_endian or stated.name not in FORMAT_NAMES:
        return None
    data = start[: len(start) // 16 * 16]
    if stated.kind == "f":
        return None if _has_plausible_magnitudes(np.frombuffer(data, stated.dtype)) else guess
    # Evenly spread values have a level of 0.58, and our signal clips before it reaches 0.7.
    level = np.sqrt(np.mean(stated.decode(data).view(np.float32) ** 2))
    return guess if level > (0.5 if guess.kind == "f" else 0.7) else None


def guess_format(start: bytes) -> SampleFormat | None:
    words = np.frombuffer(start, "<u8", len(start) // 8)
    # Silence says nothing of the type, and nor do the NaNs and infinities of a faulty flowgraph.
    is_bad = np.isin(words.view("<u4") & 0x7FFFFFFF, (0x7FC00000, 0x7F800000)).reshape(-1, 2)
    data = words[(words != 0) & ~is_bad.any(axis=1)].tobytes()
    data = data[: len(data) // 16 * 16]
    if len(data) < _LEAST_BYTES_TO_GUESS:
        return None
    for bits in (32, 64):
        parts = np.frombuffer(data, f"<f{bits // 8}")
        # A double that was made from a float has low bytes that pass for 0 or 2 as a float.
        is_double = bits == 32 and not (np.frombuffer(data, "<u4")[::2] & 0x1FFFFFFF).any()
        if _has_plausible_magnitudes(parts) and not (
            is_double and _has_plausible_magnitudes(parts.view("<f8"))
        ):
            return SampleFormat("f", bits)

    def level(candidate: SampleFormat) -> float:
        samples = candidate.decode(data)
        rms = max(np.sqrt(np.mean(part**2)) for part in (samples.real, samples.imag))
        # 8-bit samples have much the same level when they are read as 16-bit ones.
        return float(rms) * (1.4 if candidate.bits == 16 else 1)

    best = min(SampleFormat("u", 8), SampleFormat("s", 8), SampleFormat("s", 16), key=level)
    # Evenly spread values have a level of 0.58.
    return best if level(best) < 0.55 else None


def _has_plausible_magnitudes(parts: Real) -> bool:
    with np.errstate(invalid="ignore"):
        sizes = np.abs(parts[parts != 0])
        return bool(np.mean((sizes > 1e-15) & (sizes < 1e15)) > 0.9)

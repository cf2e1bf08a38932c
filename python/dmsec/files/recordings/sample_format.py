# SPDX-License-Identifier: GPL-3.0-or-later
"""Names, decodes, encodes and guesses the types of interleaved I/Q samples."""

import re
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ...errors import InputError
from ...ndarrays import Complex, Real

FORMAT_NAMES = ("cf32", "cf64", "cs8", "cu8", "cs16", "cu16", "cs32", "cu32")

_NAME = re.compile(r"c([fisu])(8|16|32|64)(?:_([lb])e)?")
# These names come from UHD, NumPy, GNU Radio and Universal Radio Hacker.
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
# The type can't be guessed from fewer non-zero bytes than this.
_LEAST_BYTES_TO_GUESS = 1024


@dataclass(frozen=True)
class SampleFormat:
    """The type of an I or a Q: `kind` is f (float), s (signed) or u (offset binary)."""

    kind: str
    bits: int
    big_endian: bool = False

    @property
    def name(self) -> str:
        """The type's name, as --format accepts it."""
        return f"c{self.kind}{self.bits}{'_be' * self.big_endian}"

    @property
    def sample_bytes(self) -> int:
        """The size in bytes of one I and one Q together."""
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
        """Return the samples as bytes. Integers are rounded, and clip at +-1 as in a converter."""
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
        """Return the samples that `data` completes, shape (n * channels,)."""
        data = self._rest + data
        whole = len(data) - len(data) % self._size
        self._rest = data[whole:]
        return self._format.decode(data[:whole])


def at_full_scale(parts: NDArray[Any]) -> Real:
    """Return real values as float32, with an integer type's range scaled to +-1."""
    with np.errstate(over="ignore", invalid="ignore"):
        values = parts.astype(np.float32)
    # Integers of 64 bits are not scaled: they are NumPy's default, and no converter's range.
    if parts.dtype.kind != "f" and parts.itemsize < 8:
        values /= 2 ** (8 * parts.itemsize - 1)
        if parts.dtype.kind == "u":
            values -= 1
    return values


def find_format(name: str) -> SampleFormat | None:
    """Return the type that a name such as cu8, sc16 or ci16_le stands for, or None."""
    name = name.strip().lower().removeprefix(".")
    if not (match := _NAME.fullmatch(_ALIASES.get(name, name))):
        return None
    kind, bits = match[1].replace("i", "s"), int(match[2])
    found = SampleFormat(kind, bits, match[3] == "b" and bits > 8)
    return found if f"c{kind}{bits}" in FORMAT_NAMES else None


def sample_format(name: str, option: str = "--format") -> SampleFormat:
    """Return the type that the user named with `option`, or raise an InputError."""
    if found := find_format(name):
        return found
    raise InputError(
        f"{option}: give one of {', '.join(FORMAT_NAMES)}, or UHD's fc32, sc16 or sc8, not "
        f"{name!r}. A file with a header, such as WAV, needs no {option}"
    )


def likelier_format(start: bytes, stated: SampleFormat) -> SampleFormat | None:
    """Return the type that raw bytes seem to have, if the `stated` type is implausible.

    A receiver still locks on integers that are read with the wrong sign, but with a far worse BER.
    Such integers lie at full scale. An overloaded receiver's samples do too, so the answer is not
    certain.
    """
    guess = guess_format(start)
    if not guess or guess == stated or stated.big_endian or stated.name not in FORMAT_NAMES:
        return None
    data = start[: len(start) // 16 * 16]
    if stated.kind == "f":
        return None if _has_plausible_magnitudes(np.frombuffer(data, stated.dtype)) else guess
    # Uniformly distributed values have an RMS of 0.58, and our signal clips below an RMS of 0.7.
    level = np.sqrt(np.mean(stated.decode(data).view(np.float32) ** 2))
    return guess if level > (0.5 if guess.kind == "f" else 0.7) else None


def guess_format(start: bytes) -> SampleFormat | None:
    """Return the likeliest of cf32, cf64, cu8, cs8 and cs16 for raw bytes, or None if in doubt.

    Samples that are read as the wrong type fill the whole range of that type: floats get exponents
    of every size, and integers come near full scale.
    """
    words = np.frombuffer(start, "<u8", len(start) // 8)
    # Zeros don't reveal the type, and neither do the NaNs and infinities of a faulty flowgraph.
    is_bad = np.isin(words.view("<u4") & 0x7FFFFFFF, (0x7FC00000, 0x7F800000)).reshape(-1, 2)
    data = words[(words != 0) & ~is_bad.any(axis=1)].tobytes()
    data = data[: len(data) // 16 * 16]
    if len(data) < _LEAST_BYTES_TO_GUESS:
        return None
    for bits in (32, 64):
        parts = np.frombuffer(data, f"<f{bits // 8}")
        # If a double was converted from a float, its low four bytes often read as a plausible
        # float.
        is_double = bits == 32 and not (np.frombuffer(data, "<u4")[::2] & 0x1FFFFFFF).any()
        if _has_plausible_magnitudes(parts) and not (
            is_double and _has_plausible_magnitudes(parts.view("<f8"))
        ):
            return SampleFormat("f", bits)

    def level(candidate: SampleFormat) -> float:
        samples = candidate.decode(data)
        rms = max(np.sqrt(np.mean(part**2)) for part in (samples.real, samples.imag))
        # 8-bit samples keep their level when read as 16-bit ones, so a tie must go to 8 bits.
        return float(rms) * (1.4 if candidate.bits == 16 else 1)

    best = min(SampleFormat("u", 8), SampleFormat("s", 8), SampleFormat("s", 16), key=level)
    # A wrong type gives uniformly distributed values, whose RMS is 0.58.
    return best if level(best) < 0.55 else None


def _has_plausible_magnitudes(parts: Real) -> bool:
    with np.errstate(invalid="ignore"):
        sizes = np.abs(parts[parts != 0])
        return bool(np.sum((sizes > 1e-15) & (sizes < 1e15)) > 0.9 * len(sizes))

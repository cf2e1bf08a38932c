# SPDX-License-Identifier: GPL-3.0-or-later
"""The frame format: preamble, header and payload. docs/formats.md is its specification."""

import struct
import zlib
from dataclasses import dataclass
from enum import IntEnum
from functools import cache

import numpy as np

from ..errors import InputError
from ..ndarrays import Bits, Complex
from . import qpsk, sequences

VERSION = 1

SYMBOLS = 4096
PREAMBLE = slice(0, 128)
HEADER = slice(128, 320)
PAYLOAD = slice(320, SYMBOLS)

PAYLOAD_SYMBOLS = PAYLOAD.stop - PAYLOAD.start
CRC_BYTES = 4
CAPACITY = PAYLOAD_SYMBOLS // 4 - CRC_BYTES
COUNTER_MODULUS = 2**32

_FIELDS = struct.Struct(">BBHI")
_HEADER_COPIES = 4
_FIRST, _LAST, _KIND = 0x80, 0x40, 0x3F


class Kind(IntEnum):
    """What the payload holds. The other values are free, for coded payloads among others."""

    TEST = 0
    IDLE = 1
    BYTES = 2


@dataclass(frozen=True)
class Header:
    """`length` counts payload bytes in use. `first` and `last` mark the ends of a message."""

    kind: Kind
    counter: int
    length: int = 0
    first: bool = False
    last: bool = False


def count_for(symbols: int) -> int:
    """The whole frames that a run of at least `symbols` takes."""
    return -(-symbols // SYMBOLS)


@cache
def preamble(user: int) -> Complex:
    """The user's own preamble symbols."""
    return qpsk.modulate(sequences.random_bits(f"preamble {user}", 2 * PREAMBLE.stop))


@cache
def known_symbols(user: int) -> Complex:
    """A whole test frame as a receiver knows it beforehand: zero in place of the header."""
    symbols = np.zeros(SYMBOLS, np.complex64)
    symbols[PREAMBLE] = preamble(user)
    symbols[PAYLOAD] = qpsk.modulate(sequences.random_bits(f"test {user}", 2 * PAYLOAD_SYMBOLS))
    return symbols


def build(user: int, header: Header, data: bytes = b"") -> Complex:
    """One frame's symbols, shape (SYMBOLS,)."""
    symbols = known_symbols(user).copy()
    flags = header.kind | _FIRST * header.first | _LAST * header.last
    fields = _with_crc(_FIELDS.pack(VERSION, flags, header.length, header.counter))
    copies = np.tile(qpsk.to_bits(fields), _HEADER_COPIES)
    symbols[HEADER] = qpsk.modulate(copies ^ _header_scrambler(user))
    if header.kind == Kind.TEST:
        # The sequence repeats, so its chance correlation with another user's would never average
        # out of a BER. A receiver takes each frame's phase afresh, and doesn't notice this turn.
        turns = qpsk.to_bytes(sequences.random_bits(f"turn {user} {header.counter}", 8))[0]
        return symbols * np.complex64(1j ** (turns % 4))
    bits = qpsk.to_bits(_with_crc(data.ljust(CAPACITY, b"\0")))
    symbols[PAYLOAD] = qpsk.modulate(bits ^ _payload_scrambler(user, header.counter))
    return symbols


def read_header(user: int, symbols: Complex) -> Header | None:
    """The header of a frame of phase-corrected symbols, or None if it is damaged."""
    soft = symbols[HEADER].view(np.float32) * (1 - 2 * _header_scrambler(user).astype(np.float32))
    fields = _without_crc(qpsk.to_bytes(soft.reshape(_HEADER_COPIES, -1).sum(axis=0) < 0))
    if fields is None:
        return None
    version, flags, length, counter = _FIELDS.unpack(fields)
    if version != VERSION or flags & _KIND not in tuple(Kind):
        raise InputError(
            f"the signal has frames of version {version}, kind {flags & _KIND}, which this "
            "release can't read. Receive with the release of gr-dmsec that sent them"
        )
    if length > CAPACITY:
        return None
    return Header(Kind(flags & _KIND), counter, length, bool(flags & _FIRST), bool(flags & _LAST))


def read_payload(user: int, header: Header, symbols: Complex) -> bytes | None:
    """The bytes in a frame of phase-corrected symbols, or None if they are damaged."""
    bits = qpsk.decide(symbols[PAYLOAD]) ^ _payload_scrambler(user, header.counter)
    data = _without_crc(qpsk.to_bytes(bits))
    return None if data is None else data[: header.length]


@cache
def _header_scrambler(user: int) -> Bits:
    return sequences.random_bits(f"header {user}", 2 * (HEADER.stop - HEADER.start))


def _payload_scrambler(user: int, counter: int) -> Bits:
    return sequences.random_bits(f"payload {user} {counter}", 2 * PAYLOAD_SYMBOLS)


def _with_crc(data: bytes) -> bytes:
    return data + zlib.crc32(data).to_bytes(CRC_BYTES, "big")


def _without_crc(block: bytes) -> bytes | None:
    data = block[:-CRC_BYTES]
    return data if _with_crc(data) == block else None

# SPDX-License-Identifier: GPL-3.0-or-later
"""The frame format: preamble, header and payload. docs/reference/formats.md is its specification.

Version 1 is QPSK, plain or at rate 1/2. Version 2 has the same preamble and header symbols, and
a payload with pilots in any modulation and code rate.
"""

from collections.abc import Sequence
from dataclasses import replace
from functools import cache

import numpy as np

from ..._kernels import decide_bytes
from ...errors import InputError
from ...ndarrays import Bits, Complex, Real
from ...scenario.constellation import CONSTELLATIONS
from ...scenario.modcod import FRAME_SYMBOLS, Modcod
from ..impulse_limiter import limit_clicks
from . import coding, crc, qpsk, sequences, wiretap
from .coding import Code as Code
from .header import SECRET_MARK, unpack
from .header import Header as Header
from .header import Kind as Kind

SYMBOLS = FRAME_SYMBOLS
PREAMBLE = slice(0, 128)
HEADER = slice(128, 320)
PAYLOAD = slice(320, SYMBOLS)
# In version 2, except in test frames.
PILOTS = slice(PAYLOAD.start + 31, SYMBOLS, 32)

PAYLOAD_SYMBOLS = PAYLOAD.stop - PAYLOAD.start
# In version 1. Its code makes one symbol of each bit, and ends on a zero byte.
CAPACITY = PAYLOAD_SYMBOLS // 4 - crc.BYTES
CODED_CAPACITY = PAYLOAD_SYMBOLS // 8 - 1 - crc.BYTES
COUNTER_MODULUS = 2**32
# So many of a frame's first symbols show whether it is secret.
SECRET_MARK_SYMBOLS = HEADER.start + 8

_DATA = np.setdiff1d(np.arange(SYMBOLS)[PAYLOAD], np.arange(SYMBOLS)[PILOTS])
_HEADER_COPIES = 4
_SIGNS = np.array([1, -1], np.float32)
_ROTATIONS = np.array([[1], [1j], [-1], [-1j]], np.complex64)


def capacity(coded: bool = False, modcod: Modcod | None = None) -> int:
    """The bytes that one frame carries: in version 2 with a `modcod`, or else in version 1."""
    if modcod:
        return modcod.capacity
    return CODED_CAPACITY if coded else CAPACITY


def count_for(symbols: int) -> int:
    """The whole frames that a run of at least `symbols` takes."""
    return -(-symbols // SYMBOLS)


@cache
def preamble(user: int) -> Complex:
    """The user's own preamble symbols."""
    return qpsk.modulate(sequences.random_bits(f"preamble {user}", 2 * PREAMBLE.stop))


@cache
def pilots(user: int) -> Complex:
    """The user's own QPSK symbols at PILOTS."""
    return qpsk.modulate(sequences.random_bits(f"pilots {user}", 2 * len(range(SYMBOLS)[PILOTS])))


@cache
def known_symbols(user: int, modulation: str = "qpsk") -> Complex:
    """A whole test frame as a receiver knows it beforehand: zero in place of the header.

    Every modulation's sequence follows the quadrants of QPSK's, so that one search finds them all.
    """
    constellation = CONSTELLATIONS[modulation]
    quadrants = sequences.random_bits(f"test {user}", 2 * PAYLOAD_SYMBOLS)
    rest = sequences.random_bits(f"levels {user}", (constellation.bits - 2) * PAYLOAD_SYMBOLS)
    bits = np.hstack([each.reshape(PAYLOAD_SYMBOLS, -1) for each in (quadrants, rest)])
    symbols = np.zeros(SYMBOLS, np.complex64)
    symbols[PREAMBLE] = preamble(user)
    symbols[PAYLOAD] = constellation.modulate(bits)
    return symbols


def reference(user: int, header: Header) -> Complex:
    """Every symbol of a frame that is known once its header is, and zero elsewhere."""
    if header.kind == Kind.TEST:
        symbols = known_symbols(user, header.constellation.name).copy()
    else:
        symbols = np.zeros(SYMBOLS, np.complex64)
        symbols[PREAMBLE] = preamble(user)
        if header.modcod:
            symbols[PILOTS] = pilots(user)
    (symbols[HEADER],) = _header_symbols(user, [header])
    return symbols


def build(
    user: int, header: Header, data: bytes = b"", code: Code | None = None, random_bytes: int = 0
) -> Complex:
    """Return one frame's symbols, shape (SYMBOLS,).

    Args:
        user: Whose frame it is, from 0.
        header: It also chooses the payload's format.
        data: At most the frame's capacity. It is padded with zeros.
        code: Needed if the header names a code.
        random_bytes: For the wiretap code, if the header says `secret`.
    """
    modcod = header.modcod
    if header.kind == Kind.TEST:
        symbols = np.empty((1, SYMBOLS), np.complex64)
        fill_with_tests(user, [header.counter], symbols, header.constellation.name)
        return symbols[0]
    if header.secret:
        assert modcod
        assert random_bytes
        data = wiretap.hide(data.ljust(modcod.secret_capacity(random_bytes), b"\0"), random_bytes)
    # The CRC is of the hashed block, so it is part of the error-correcting code and leaks nothing.
    block = crc.append(data.ljust(capacity(header.coded, modcod), b"\0"))
    symbols, scrambler = reference(user, header), _payload_scrambler_bits(user, header)
    if modcod:
        bits = coding.encode(block, modcod, code)
        symbols[_DATA] = modcod.constellation.modulate(bits ^ scrambler)
    elif header.coded:
        assert code
        symbols[PAYLOAD] = qpsk.modulate(coding.convolve(block, code) ^ scrambler)
    else:
        symbols[PAYLOAD] = qpsk.modulate(qpsk.to_bits(block) ^ scrambler)
    return symbols


def fill_with_tests(
    user: int, counters: Sequence[int], frames: Complex, modulation: str = "qpsk"
) -> None:
    """Write a test frame for each counter into `frames`, shape (F, SYMBOLS)."""
    # The sequence repeats, so its chance correlation with another user's would never average out
    # of a BER. Each frame is therefore rotated, which carrier recovery removes unnoticed.
    quadrants = [sequences.random_bytes(f"turn {user} {counter}", 1)[0] % 4 for counter in counters]
    _rotated_test_frames(user, modulation).take(quadrants, axis=0, out=frames, mode="clip")
    modcod = None if modulation == "qpsk" else Modcod(modulation)
    headers = [Header(Kind.TEST, counter, modcod=modcod) for counter in counters]
    frames[:, HEADER] = _header_symbols(user, headers) * _ROTATIONS[quadrants]


def read_header(user: int, symbols: Complex) -> Header | None:
    """The header of a frame of phase-corrected symbols, or None if it is damaged."""
    fields, is_intact = _header_fields(user, symbols[HEADER])
    if fields is None:
        return None
    try:
        header = unpack(fields)
    except InputError:
        if is_intact:
            raise
        return None  # A repaired header may be noise, which must not end the run.
    most = capacity(header.coded, header.modcod)
    if header.kind == Kind.MESSAGES:
        return replace(header, length=most)
    return header if header.length <= most else None


def read_payload(
    user: int, header: Header, symbols: Complex, code: Code | None = None
) -> bytes | None:
    """The bytes in a frame of phase-corrected symbols at unit gain.

    None if they are damaged, or if they are coded and there is no `code` to read them with.
    """
    block = _demodulate(user, header, symbols, code)
    data = block and crc.strip(block)
    if data and header.secret:
        data = wiretap.reveal(data)
    return data[: header.length] if data else None


def secret_head(user: int) -> Complex:
    """The first SECRET_MARK_SYMBOLS of a secret frame, with zero for each I or Q that varies."""
    mask, value = (qpsk.to_bits(each.to_bytes(2, "big")) for each in SECRET_MARK)
    mark = qpsk.modulate(value ^ qpsk.to_bits(_header_scrambler(user)[:2]))
    return np.append(preamble(user), (mark.view(np.float32) * mask).view(np.complex64))


def read_random_bytes(user: int, header: Header, symbols: Complex, code: Code) -> int:
    """Return how many random bytes a secret frame has, from symbols with no noise at unit gain."""
    assert header.modcod
    constellation = header.constellation
    positions, inverse = coding.leading_positions(header.modcod, code, 16)
    places, planes = np.divmod(positions, constellation.bits)
    bits = constellation.decide(symbols[_DATA[places]]).reshape(len(places), -1)
    bits = bits[np.arange(len(places)), planes] ^ _payload_scrambler_bits(user, header)[positions]
    return int.from_bytes(np.packbits(inverse @ bits % 2).tobytes(), "big")


def _header_fields(user: int, symbols: Complex) -> tuple[bytes | None, bool]:
    """A header's bytes, and whether they passed their CRC with no repair."""
    # On a good link the first copy is enough.
    copies = decide_bytes(symbols, _header_scrambler(user))
    if fields := crc.strip(copies[: len(copies) // _HEADER_COPIES]):
        return fields, True
    soft = _combined_copies(user, symbols)
    if not (fields := crc.strip(np.packbits(soft < 0).tobytes())):
        soft = _combined_copies(user, limit_clicks(symbols))
        fields = crc.strip(np.packbits(soft < 0).tobytes())
    # Repetition alone would lose the header at an SINR where a coded payload still decodes.
    return (fields, True) if fields else (crc.repair(soft), False)


def _demodulate(user: int, header: Header, symbols: Complex, code: Code | None) -> bytes | None:
    """The likeliest data and CRC."""
    modcod = header.modcod
    if not (modcod or header.coded):
        return decide_bytes(symbols[PAYLOAD], _payload_scrambler(user, header))
    scrambler = _payload_scrambler_bits(user, header)
    if modcod and modcod.code_rate:
        soft = _unscrambled(modcod.constellation.soft(symbols.take(_DATA)), scrambler)
        return coding.decode(soft, modcod, code) if code else None
    if modcod:
        bits = modcod.constellation.decide(symbols.take(_DATA)) ^ scrambler
        return qpsk.to_bytes(bits)[: modcod.capacity + crc.BYTES]
    soft = _unscrambled(symbols[PAYLOAD].view(np.float32), scrambler)
    return coding.viterbi(soft, code) if code else None


def _header_symbols(user: int, headers: Sequence[Header]) -> Complex:
    """The symbols of each header, a row for each."""
    bits = qpsk.to_bits(b"".join(crc.append(each.pack()) * _HEADER_COPIES for each in headers))
    return qpsk.modulate(bits.reshape(len(headers), -1) ^ qpsk.to_bits(_header_scrambler(user)))


def _combined_copies(user: int, symbols: Complex) -> Real:
    """A soft value for each bit of a header, summed over its copies."""
    soft = _unscrambled(symbols.view(np.float32), qpsk.to_bits(_header_scrambler(user)))
    combined: Real = np.add.reduce(soft.reshape(_HEADER_COPIES, -1))
    return combined


def _unscrambled(soft: Real, scrambler: Bits) -> Real:
    return soft * _SIGNS.take(scrambler)


@cache
def _rotated_test_frames(user: int, modulation: str) -> Complex:
    return known_symbols(user, modulation) * _ROTATIONS


@cache
def _header_scrambler(user: int) -> bytes:
    return sequences.random_bytes(f"header {user}", (HEADER.stop - HEADER.start) // 4)


def _payload_scrambler(user: int, header: Header) -> bytes:
    """It covers every bit of every data symbol, which the bound on leakage relies on for QAM."""
    return sequences.random_bytes(
        f"payload {user} {header.counter}", -(-_channel_bits(header) // 8)
    )


def _payload_scrambler_bits(user: int, header: Header) -> Bits:
    return qpsk.to_bits(_payload_scrambler(user, header))[: _channel_bits(header)]


def _channel_bits(header: Header) -> int:
    return header.modcod.channel_bits if header.modcod else 2 * PAYLOAD_SYMBOLS

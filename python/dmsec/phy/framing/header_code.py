# SPDX-License-Identifier: GPL-3.0-or-later
"""How a header is protected: by repetition up to version 2, and by an LDPC code in version 3.

Every version begins with the plain fields and their CRC. On a good link, any release can therefore
tell which version a frame has.
"""

from collections.abc import Sequence
from dataclasses import replace
from functools import cache

import numpy as np

from ..._kernels import LdpcCode, decide_bytes
from ...codes import Ldpc, nr
from ...codes.ldpc import LONG_HEADER_SYMBOLS, MOST_ITERATIONS
from ...codes.modcod import DATA_SYMBOLS, SECRET_PREFIX_BYTES
from ...errors import InputError
from ...ndarrays import Bits, Complex, Real
from ...scenario.constellation import QPSK
from ..impulse_limiter import erase_bursts, limit_clicks
from . import crc, qpsk, sequences
from .header import SECRET_MARK, Header, unpack
from .layout import BETWEEN_PILOTS, HEADER

# The fields and their CRC.
_BYTES, _COPIES = 12, 4
_SHORT = np.arange(HEADER.start, HEADER.stop)
_LONG = np.append(_SHORT, BETWEEN_PILOTS[:LONG_HEADER_SYMBOLS])
# The LDPC header's two forms, each with the noise power at about the lowest SINR that it bears.
_FORMS = ((_SHORT, 0.5), (_LONG, 1.25))
_SIGNS = np.array([1, -1], np.float32)


def write(user: int, header: Header, frame: Complex) -> None:
    """Put a header's symbols into a frame."""
    if not isinstance(header.modcod, Ldpc):
        (frame[HEADER],) = repeated(user, [header])
        return
    positions = _SHORT if header.modcod.data_symbols == DATA_SYMBOLS else _LONG
    message = header.prefix.ljust(SECRET_PREFIX_BYTES, b"\0") + crc.append(header.pack())
    (bits,) = _code(len(positions)).encode(qpsk.to_bits(message)[None])
    bits ^= _scrambler_bits(user)[: len(bits)]
    frame[HEADER] = qpsk.modulate(bits[: 2 * len(_SHORT)])
    if positions is _LONG:
        # Carrier recovery expects the payload's points here. Their quadrants carry the header.
        labels = np.zeros((LONG_HEADER_SYMBOLS, header.constellation.bits), np.uint8)
        labels[:, :2] = bits[2 * len(_SHORT) :].reshape(-1, 2)
        frame[positions[len(_SHORT) :]] = header.constellation.modulate(labels)


def repeated(user: int, headers: Sequence[Header]) -> Complex:
    """Return the symbols of headers of version 1 or 2, a row for each."""
    bits = qpsk.to_bits(b"".join(crc.append(each.pack()) * _COPIES for each in headers))
    return qpsk.modulate(bits.reshape(len(headers), -1) ^ _scrambler_bits(user)[: 2 * len(_SHORT)])


def secret_mark(user: int) -> Complex:
    """Return the first symbols of a secret header, with zero for each I or Q that varies."""
    mask, value = (qpsk.to_bits(each.to_bytes(2, "big")) for each in SECRET_MARK)
    mark = qpsk.modulate(value ^ _scrambler_bits(user)[: len(value)])
    return (mark.view(np.float32) * mask).view(np.complex64)


def read(user: int, frame: Complex, is_test: bool = False) -> Header | None:
    """Return the header in phase-corrected symbols at unit gain, or None if it is damaged.

    Args:
        user: Whose frame it is.
        frame: The symbols from the frame's start, at least up to the end of HEADER.
        is_test: Whether it is known to be a test frame, which never has an LDPC header.
    """
    # On a good link the first copy is enough.
    plain = crc.strip(decide_bytes(frame[HEADER][: 4 * _BYTES], _scrambler(user)[:_BYTES]))
    if plain:
        return _decoded(user, frame) if _has_prefix(header := unpack(plain)) else header
    soft = _combined_copies(user, frame[HEADER])
    if fields := crc.strip(qpsk.to_bytes(soft < 0)):
        return unpack(fields)
    if not is_test and (decoded := _decoded(user, frame)):
        return decoded
    soft = _combined_copies(user, limit_clicks(frame[HEADER]))
    if fields := crc.strip(qpsk.to_bytes(soft < 0)):
        return unpack(fields)
    # Repetition alone would lose the header at an SINR where a coded payload still decodes.
    fields = crc.repair(soft)
    try:
        return unpack(fields) if fields else None
    except InputError:
        return None  # A repaired header may be noise, which must not end the run.


def _decoded(user: int, frame: Complex) -> Header | None:
    """The LDPC header. Only the header can say how long it is, so each form is tried."""
    for positions, noise in _FORMS:
        if positions[-1] >= len(frame):
            break
        ratios = QPSK.ratios(
            erase_bursts(frame.take(positions), 1 + noise), noise, _scrambler(user)
        )
        message = qpsk.to_bytes(_code(len(positions)).decode(ratios[None], MOST_ITERATIONS)[0])
        if fields := crc.strip(message[SECRET_PREFIX_BYTES:]):
            header = unpack(fields)
            return replace(header, prefix=message[: SECRET_PREFIX_BYTES * _has_prefix(header)])
    return None


def _has_prefix(header: Header) -> bool:
    return header.secret and header.modcod.prefix_in_header


def _combined_copies(user: int, symbols: Complex) -> Real:
    """A soft value for each bit of a repeated header, summed over its copies."""
    soft = symbols.view(np.float32) * _SIGNS.take(_scrambler_bits(user)[: 2 * len(symbols)])
    combined: Real = np.add.reduce(soft.reshape(_COPIES, -1))
    return combined


@cache
def _code(symbols: int) -> LdpcCode:
    """The code of the prefix and the fields. The fields are moved to the front of what it sends."""
    # The lifting size is 30, so the prefix's first 60 bits are never sent.
    sent_prefix, fields = 8 * SECRET_PREFIX_BYTES - 60, 8 * _BYTES
    order = np.arange(2 * symbols, dtype=np.int32)
    order[: sent_prefix + fields] = np.roll(order[: sent_prefix + fields], fields)
    return nr.block_code(8 * SECRET_PREFIX_BYTES + fields, len(order), order)


@cache
def _scrambler(user: int) -> bytes:
    return sequences.random_bytes(f"header {user}", len(_LONG) // 4)


@cache
def _scrambler_bits(user: int) -> Bits:
    return qpsk.to_bits(_scrambler(user))

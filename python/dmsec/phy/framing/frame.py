# SPDX-License-Identifier: GPL-3.0-or-later
"""The frame format: preamble, header and payload. docs/reference/formats.md is its specification.

Version 1 is QPSK, plain or at rate 1/2. Version 2 has pilots, any modulation and a punctured code.
Version 3 has the same pilots, and an LDPC code in the payload and in the header.
"""

from collections.abc import Sequence
from dataclasses import replace
from functools import cache

import numpy as np

from ..._kernels import decide_bytes
from ...codes import Modcod, Punctured, Version1
from ...codes.convolutional import leading_positions
from ...codes.modcod import FRAME_SYMBOLS, PAYLOAD_SYMBOLS, SECRET_PREFIX_BYTES
from ...ndarrays import Bits, Complex, Indices, Real
from ...scenario.constellation import CONSTELLATIONS
from ..impulse_limiter import erase_bursts
from . import crc, header_code, qpsk, sequences, wiretap
from .header import Header, Kind
from .layout import BETWEEN_PILOTS, HEADER, PAYLOAD, PILOTS, PREAMBLE, pilots, preamble

__all__ = ["HEADER", "PAYLOAD", "PAYLOAD_SYMBOLS", "PILOTS", "PREAMBLE", "Header", "Kind"]
__all__ += ["pilots", "preamble"]

SYMBOLS = FRAME_SYMBOLS
COUNTER_MODULUS = 2**32
# So many of a frame's first symbols show whether it is secret.
SECRET_MARK_SYMBOLS = HEADER.start + 8

_ROTATIONS = np.array([[1], [1j], [-1], [-1j]], np.complex64)
# The demapper's noise power is kept in this range, relative to that at the code's threshold. No
# frame decodes in more noise, and with less a small error of phase would look like a click.
_LEAST_NOISE, _MOST_NOISE = 0.4, 1.25


def count_for(symbols: int) -> int:
    """The whole frames that a run of at least `symbols` takes."""
    return -(-symbols // SYMBOLS)


def uncoded(modulation: str) -> Modcod:
    """The oldest format that has a modulation."""
    return Version1() if modulation == "qpsk" else Punctured(modulation)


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
        if header.modcod.has_pilots:
            symbols[PILOTS] = pilots(user)
    header_code.write(user, header, symbols)
    return symbols


def build(user: int, header: Header, data: bytes = b"", random_bytes: int = 0) -> Complex:
    """Return one frame's symbols, shape (SYMBOLS,).

    Args:
        user: Whose frame it is, from 0.
        header: It also chooses the payload's format.
        data: At most the frame's capacity. It is padded with zeros.
        random_bytes: For the wiretap code, if the header says `secret`.
    """
    modcod = header.modcod
    if header.kind == Kind.TEST:
        symbols = np.empty((1, SYMBOLS), np.complex64)
        fill_with_tests(user, [header.counter], symbols, header.constellation.name)
        return symbols[0]
    if header.secret:
        assert random_bytes
        data = wiretap.hide(data.ljust(modcod.secret_capacity(random_bytes), b"\0"), random_bytes)
        if modcod.prefix_in_header:
            header = replace(header, prefix=data[:SECRET_PREFIX_BYTES])
    return with_block(user, header, data.ljust(modcod.capacity, b"\0"))


def with_block(user: int, header: Header, block: bytes) -> Complex:
    """Return the frame that carries a whole block. A secret block has been hashed already."""
    modcod = header.modcod
    # The CRC is of the hashed block, so it is part of the error-correcting code and leaks nothing.
    bits = qpsk.to_bits(crc.append(block)[len(header.prefix) :])
    return _with_bits(user, header, modcod.encode(bits) if modcod.code_rate else bits)


def fill_with_tests(
    user: int, counters: Sequence[int], frames: Complex, modulation: str = "qpsk"
) -> None:
    """Write a test frame for each counter into `frames`, shape (F, SYMBOLS)."""
    # The sequence repeats, so its chance correlation with another user's would never average out
    # of a BER. Each frame is therefore rotated, which carrier recovery removes unnoticed.
    quadrants = [sequences.random_bytes(f"turn {user} {counter}", 1)[0] % 4 for counter in counters]
    _rotated_test_frames(user, modulation).take(quadrants, axis=0, out=frames, mode="clip")
    modcod = uncoded(modulation)
    headers = [Header(Kind.TEST, counter, modcod=modcod) for counter in counters]
    frames[:, HEADER] = header_code.repeated(user, headers) * _ROTATIONS[quadrants]


def read_header(user: int, symbols: Complex, is_test: bool = False) -> Header | None:
    """The header of a frame, or None if it is damaged. The arguments are `header_code.read`'s."""
    if not (header := header_code.read(user, symbols, is_test)):
        return None
    most = header.modcod.capacity
    if header.kind == Kind.MESSAGES:
        return replace(header, length=most)
    return header if header.length <= most else None


def read_payload(user: int, header: Header, symbols: Complex) -> bytes | None:
    """The data in a frame of phase-corrected symbols at unit gain, or None if it is damaged."""
    data = crc.strip(header.prefix + _demodulate(user, header, symbols))
    if data and header.secret:
        data = wiretap.reveal(data)
    return data[: header.length] if data else None


def likeliest_frame(user: int, header: Header, symbols: Complex) -> Complex:
    """The symbols that were sent, as far as the decoder can tell. The payload must be coded."""
    return _with_bits(user, header, header.modcod.likeliest_sent(_ratios(user, header, symbols)))


def secret_head(user: int) -> Complex:
    """The first SECRET_MARK_SYMBOLS of a secret frame, with zero for each I or Q that varies."""
    return np.append(preamble(user), header_code.secret_mark(user))


def read_random_bytes(user: int, header: Header, symbols: Complex) -> int:
    """Return how many random bytes a secret frame has, from symbols with no noise at unit gain."""
    if header.prefix:
        return wiretap.random_bytes_of(header.prefix)
    constellation = header.constellation
    positions, inverse = leading_positions(header.modcod, 16)
    places, planes = np.divmod(positions, constellation.bits)
    bits = constellation.decide(symbols[BETWEEN_PILOTS[places]]).reshape(len(places), -1)
    bits = bits[np.arange(len(places)), planes] ^ qpsk.to_bits(_scrambler(user, header))[positions]
    return wiretap.random_bytes_of(np.packbits(inverse @ bits % 2).tobytes())


def _with_bits(user: int, header: Header, bits: Bits) -> Complex:
    """The frame whose payload carries these bits, after any coding."""
    modcod, symbols = header.modcod, reference(user, header)
    scrambled = qpsk.to_bits(_scrambler(user, header))[: modcod.channel_bits]
    scrambled[: len(bits)] ^= bits
    symbols[_data_positions(modcod)] = modcod.constellation.modulate(scrambled)
    return symbols


def _demodulate(user: int, header: Header, symbols: Complex) -> bytes:
    """The likeliest bytes of the payload, which end in the CRC."""
    modcod = header.modcod
    if modcod.code_rate:
        return qpsk.to_bytes(modcod.decode(_ratios(user, header, symbols)))
    data, scrambler = symbols[_data_positions(modcod)], _scrambler(user, header)
    if not modcod.has_pilots:
        return decide_bytes(data, scrambler)
    bits = modcod.constellation.decide(data) ^ qpsk.to_bits(scrambler)[: modcod.channel_bits]
    return qpsk.to_bytes(bits)[: modcod.capacity + crc.BYTES]


def _ratios(user: int, header: Header, symbols: Complex) -> Real:
    """The log-likelihood ratio of each of the payload's coded bits."""
    noise = _noise_power(user, header.modcod, symbols)
    data = erase_bursts(symbols, 1 + noise)[_data_positions(header.modcod)]
    return header.constellation.ratios(data, noise, _scrambler(user, header))


def _noise_power(user: int, modcod: Modcod, symbols: Complex) -> float:
    """The power of the noise and the interference, as the known symbols show it."""
    errors = symbols[PREAMBLE] - preamble(user)
    if modcod.has_pilots:
        errors = np.append(errors, symbols[PILOTS] - pilots(user))
    bearable = 10 ** (-modcod.threshold_db / 10)
    measured = float(np.vdot(errors, errors).real) / len(errors)
    return min(max(_LEAST_NOISE * bearable, measured), _MOST_NOISE * bearable)


def _data_positions(modcod: Modcod) -> slice | Indices:
    return BETWEEN_PILOTS[-modcod.data_symbols :] if modcod.has_pilots else PAYLOAD


@cache
def _rotated_test_frames(user: int, modulation: str) -> Complex:
    return known_symbols(user, modulation) * _ROTATIONS


def _scrambler(user: int, header: Header) -> bytes:
    """The scrambler covers every bit of every data symbol, which the bound on leakage relies on.

    That bound is a mean over scramblers, so a secret frame's scrambler comes from its fresh seed.
    Version 2 sends the seed inside the payload, and so cannot do that.
    """
    seed = wiretap.seed_of(header.prefix).hex()
    label = f"scrambler {seed}" if seed else f"payload {user} {header.counter}"
    return sequences.random_bytes(label, -(-header.modcod.channel_bits // 8))

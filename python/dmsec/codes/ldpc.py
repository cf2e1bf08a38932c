# SPDX-License-Identifier: GPL-3.0-or-later
"""The payload of version 3: one to four equal blocks of 5G NR's LDPC code."""

from fractions import Fraction
from functools import cache
from typing import NamedTuple

from .._kernels import LdpcCode
from ..ndarrays import Bits, Real
from . import nr
from .modcod import CRC_BYTES, DATA_SYMBOLS, Modcod

# This bounds the time for a frame that does not decode. A frame at the threshold takes about 8.
MOST_ITERATIONS = 100
# Under this many bits a symbol, a payload works at an SINR at which the usual header does not. The
# header then goes on for this many of the data symbols.
_LEAST_BITS_FOR_SHORT_HEADER, LONG_HEADER_SYMBOLS = Fraction(4, 3), 256

_MODULATIONS = ("qpsk", "8psk", "16qam", "64qam", "256qam")
# In dB for each modulation: about 0.1 dB above what `benchmarks/thresholds.py find` gives.
_THRESHOLDS_DB = {
    "1/3": (-1.1, 1.6, 3.6, 7.2, 10.2),
    "2/5": (-0.1, 2.8, 4.9, 8.9, 12.1),
    "9/20": (0.6, 3.6, 5.7, 9.8, 13.3),
    "1/2": (1.2, 4.4, 6.5, 10.7, 14.6),
    "11/20": (1.9, 5.1, 7.2, 11.8, 15.7),
    "3/5": (2.5, 5.9, 8.0, 12.6, 17.1),
    "2/3": (3.3, 6.9, 9.2, 13.9, 18.6),
    "7/10": (3.7, 7.4, 9.6, 14.6, 19.4),
    "3/4": (4.3, 8.2, 10.3, 15.6, 20.6),
    "4/5": (5.0, 9.3, 11.2, 16.6, 22.0),
    "5/6": (5.5, 9.8, 11.7, 17.2, 22.6),
    "17/20": (5.8, 10.2, 12.0, 17.6, 23.1),
    "7/8": (6.2, 10.7, 12.5, 18.2, 23.8),
    "9/10": (6.7, 11.3, 13.2, 19.0, 24.5),
    "15/16": (7.7, 12.6, 14.3, 20.1, 25.8),
}


class _Blocks(NamedTuple):
    """How a frame is divided. The other numbers are those of one block."""

    number: int
    message_bits: int
    sent_bits: int


class Ldpc(Modcod):
    """LDPC-coded modulation with pilots. The code rate must be given."""

    code, version, rates, prefix_in_header = "ldpc", 3, tuple(_THRESHOLDS_DB), True

    def __str__(self) -> str:
        return f"{self.constellation.label}, LDPC {self.code_rate}"

    @property
    def data_symbols(self) -> int:
        return DATA_SYMBOLS - LONG_HEADER_SYMBOLS * _has_long_header(self)

    @property
    def capacity(self) -> int:
        blocks = _blocks(self)
        return blocks.number * blocks.message_bits // 8 - CRC_BYTES

    @property
    def threshold_db(self) -> float:
        assert self.code_rate
        return _THRESHOLDS_DB[self.code_rate][_MODULATIONS.index(self.modulation)]

    def encode(self, block: Bits) -> Bits:
        return _code(self).encode(block.reshape(_blocks(self).number, -1)).ravel()

    def decode(self, ratios: Real) -> Bits:
        return self._decoded(ratios)[0].ravel()

    def likeliest_sent(self, ratios: Real) -> Bits:
        # One wrong bit of the message would spoil much of the parity if that were encoded again.
        return self._decoded(ratios)[1].ravel()

    def _decoded(self, ratios: Real) -> tuple[Bits, Bits, list[int]]:
        number, _, sent_bits = _blocks(self)
        rows = ratios[: number * sent_bits].reshape(number, sent_bits)
        return _code(self).decode(rows, MOST_ITERATIONS)


@cache
def _has_long_header(modcod: Ldpc) -> bool:
    return modcod.constellation.bits * modcod.rate < _LEAST_BITS_FOR_SHORT_HEADER


@cache
def _blocks(modcod: Ldpc) -> _Blocks:
    """The fewest blocks that hold the frame, each of whole bytes and whole symbols."""
    number = -(-modcod.channel_bits * modcod.rate // nr.MOST_MESSAGE_BITS)
    sent_bits = modcod.data_symbols // number * modcod.constellation.bits
    return _Blocks(number, sent_bits * modcod.rate // 8 * 8, sent_bits)


@cache
def _code(modcod: Ldpc) -> LdpcCode:
    _, message_bits, sent_bits = _blocks(modcod)
    order = nr.interleaver(sent_bits, modcod.constellation.bits)
    return nr.block_code(message_bits, sent_bits, order)

# SPDX-License-Identifier: GPL-3.0-or-later
"""The fields of a frame's header, and their eight bytes in each version of the format."""

import struct
from dataclasses import dataclass
from enum import IntEnum

from ...errors import InputError
from ...scenario.constellation import CONSTELLATIONS, QPSK, Constellation
from ...scenario.modcod import CODE_RATES, Modcod

_FIELDS = struct.Struct(">BBHI")
# In version 2, the flag _CODED marks a secret block.
_FIRST, _LAST, _CODED, _KIND = 0x80, 0x40, 0x20, 0x1F
# A mask for the first two bytes of a header, and what a secret frame has under it.
SECRET_MARK = (0xFF00 | _CODED, 2 << 8 | _CODED)
_MODULATIONS = tuple(CONSTELLATIONS)
_RATES = (None, *CODE_RATES)


class Kind(IntEnum):
    """What the payload holds. BYTES are part of a file, MESSAGES of PDUs, STREAM of a stream."""

    TEST = 0
    IDLE = 1
    BYTES = 2
    MESSAGES = 3
    STREAM = 4


_KINDS = frozenset(Kind)


@dataclass(frozen=True)
class Header:
    """What a frame says of itself. Anyone can read it, so nothing here may depend on the data.

    Attributes:
        length: The bytes of data in the payload.
        first: Whether the frame begins a file.
        last: Whether it ends one.
        coded: Whether a payload of version 1 has the rate-1/2 code.
        messages: How many messages ended in earlier frames. A frame of MESSAGES is always full,
            and sends this in place of its length.
        modcod: The modulation and code rate of a frame of version 2, or None for version 1.
        secret: Whether the payload is a block of the wiretap code. It needs version 2.
    """

    kind: Kind
    counter: int
    length: int = 0
    first: bool = False
    last: bool = False
    coded: bool = False
    messages: int = 0
    modcod: Modcod | None = None
    secret: bool = False

    @property
    def constellation(self) -> Constellation:
        """The points of the payload."""
        return self.modcod.constellation if self.modcod else QPSK

    @property
    def message_modulus(self) -> int:
        """The value at which `messages` wraps."""
        return 2**12 if self.modcod else 2**16

    def pack(self) -> bytes:
        """Return the header's bytes, without their CRC."""
        flags = _FIRST * self.first | _LAST * self.last
        number = self.messages % self.message_modulus if self.kind == Kind.MESSAGES else self.length
        if not self.modcod:
            return _FIELDS.pack(1, flags | _CODED * self.coded | self.kind, number, self.counter)
        modulation = _MODULATIONS.index(self.modcod.modulation)
        rate = _RATES.index(self.modcod.code_rate)
        fields = (flags | _CODED * self.secret) << 16
        fields |= self.kind << 18 | modulation << 15 | rate << 12 | number
        return _FIELDS.pack(2, *divmod(fields, 2**16), self.counter)


def unpack(packed: bytes) -> Header:
    """Invert `Header.pack`, except that a frame of MESSAGES gets no length.

    Raises:
        InputError: The header is from a later release.
    """
    version, flags, number, counter = _FIELDS.unpack(packed)
    kind, marked, modcod = flags & _KIND, bool(flags & _CODED), None
    if version == 2:
        fields = kind << 16 | number
        kind, number = fields >> 18, fields & 0xFFF
        modulation, rate = fields >> 15 & 7, fields >> 12 & 7
        if kind not in _KINDS or modulation >= len(_MODULATIONS) or rate >= len(_RATES):
            raise _unknown(f"version 2, kind {kind}, modulation {modulation}, code {rate}")
        modcod = Modcod(_MODULATIONS[modulation], _RATES[rate])
    elif version != 1 or kind not in _KINDS:
        raise _unknown(f"version {version}, kind {flags & (_CODED | _KIND)}")
    coded, secret = marked and not modcod, marked and bool(modcod)
    if kind == Kind.MESSAGES:
        return Header(Kind.MESSAGES, counter, 0, False, False, coded, number, modcod, secret)
    first, last = bool(flags & _FIRST), bool(flags & _LAST)
    return Header(Kind(kind), counter, number, first, last, coded, 0, modcod, secret)


def _unknown(frames: str) -> InputError:
    return InputError(
        f"the signal has frames of {frames}, which this release can't read. "
        "Receive with the release of gr-dmsec that sent them"
    )

# SPDX-License-Identifier: GPL-3.0-or-later
"""The fields of a frame's header, and their eight bytes in each version of the format."""

import struct
from dataclasses import dataclass
from enum import IntEnum

from ...codes import Ldpc, Modcod, Punctured, Version1
from ...errors import InputError
from ...scenario.constellation import CONSTELLATIONS, Constellation

_FIELDS = struct.Struct(">BBHI")
# From version 2 on, the flag _CODED marks a secret block.
_FIRST, _LAST, _CODED, _KIND = 0x80, 0x40, 0x20, 0x1F
# A mask for the first two bytes of a header, and what a secret frame has under it.
SECRET_MARK = (0xFE00 | _CODED, 2 << 8 | _CODED)
_MODULATIONS = tuple(CONSTELLATIONS)
_PUNCTURED_RATES = (None, *Punctured.rates)
_NUMBER_BITS = 12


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
        messages: How many messages ended in earlier frames. A frame of MESSAGES is always full,
            and sends this in place of its length.
        modcod: The modulation and code rate of the payload, and with them the version.
        secret: Whether the payload is a block of the wiretap code. Version 1 has none.
        prefix: The start of a secret block, if the version sends that in the header.
    """

    kind: Kind
    counter: int
    length: int = 0
    first: bool = False
    last: bool = False
    messages: int = 0
    modcod: Modcod = Version1()  # noqa: RUF009 (it is frozen)
    secret: bool = False
    prefix: bytes = b""

    @property
    def constellation(self) -> Constellation:
        """The points of the payload."""
        return self.modcod.constellation

    @property
    def message_modulus(self) -> int:
        """The value at which `messages` wraps."""
        return 2**16 if self.modcod.version == 1 else 2**_NUMBER_BITS

    def pack(self) -> bytes:
        """Return the header's bytes, without their CRC and the prefix."""
        flags = _FIRST * self.first | _LAST * self.last
        number = self.messages % self.message_modulus if self.kind == Kind.MESSAGES else self.length
        modcod = self.modcod
        if modcod.version == 1:
            flags |= _CODED * bool(modcod.code_rate) | self.kind
            return _FIELDS.pack(1, flags, number, self.counter)
        modulation = _MODULATIONS.index(modcod.modulation)
        if modcod.version == 2:
            form = self.kind << 6 | modulation << 3 | _PUNCTURED_RATES.index(modcod.code_rate)
        else:
            # Version 3 has no test frames, which frees a bit for its many rates.
            form = (self.kind - 1) << 7 | modulation << 4 | modcod.rates.index(modcod.code_rate)
        fields = (flags | _CODED * self.secret) << 16 | form << _NUMBER_BITS | number
        return _FIELDS.pack(modcod.version, *divmod(fields, 2**16), self.counter)


def unpack(packed: bytes) -> Header:
    """Invert `Header.pack`, except that a frame of MESSAGES gets no length.

    Raises:
        InputError: The header is from a later release.
    """
    version, flags, number, counter = _FIELDS.unpack(packed)
    kind, marked = flags & _KIND, bool(flags & _CODED)
    modcod: Modcod
    if version in (2, 3):
        form, number = divmod(kind << 16 | number, 2**_NUMBER_BITS)
        kind, modcod = _unpack_form(version, form)
    elif version == 1 and kind in _KINDS:
        modcod, marked = Version1(code_rate="1/2" if marked else None), False
    else:
        raise _unknown(f"version {version}, kind {flags & (_CODED | _KIND)}")
    if kind == Kind.MESSAGES:
        return Header(Kind.MESSAGES, counter, 0, False, False, number, modcod, marked)
    first, last = bool(flags & _FIRST), bool(flags & _LAST)
    return Header(Kind(kind), counter, number, first, last, 0, modcod, marked)


def _unpack_form(version: int, form: int) -> tuple[int, Modcod]:
    """The kind and the format, from their nine bits."""
    if version == 2:
        kind, modulation, rate = form >> 6, form >> 3 & 7, form & 7
    else:
        kind, modulation, rate = (form >> 7) + 1, form >> 4 & 7, form & 15
    code, rates = (Punctured, _PUNCTURED_RATES) if version == 2 else (Ldpc, Ldpc.rates)
    if kind not in _KINDS or modulation >= len(_MODULATIONS) or rate >= len(rates):
        raise _unknown(f"version {version}, kind {kind}, modulation {modulation}, code {rate}")
    return kind, code(_MODULATIONS[modulation], rates[rate])


def _unknown(frames: str) -> InputError:
    return InputError(
        f"the signal has frames of {frames}, which this release can't read. "
        "Receive with the release of gr-dmsec that sent them"
    )

# SPDX-License-Identifier: GPL-3.0-or-later
"""What every format of a payload has: a modulation, a code, a capacity and a threshold."""

from abc import ABC, abstractmethod
from dataclasses import dataclass
from fractions import Fraction
from typing import ClassVar

from ..ndarrays import Bits, Real
from ..scenario.constellation import CONSTELLATIONS, Constellation

FRAME_SYMBOLS = 4096
# What the preamble and the header leave of a frame, and what the pilots leave of that.
PAYLOAD_SYMBOLS, DATA_SYMBOLS = 3776, 3658
CRC_BYTES = 4
# A secret block begins with the number of its random bytes, and with a public seed.
SEED_BYTES = 8
SECRET_PREFIX_BYTES = 2 + SEED_BYTES


@dataclass(frozen=True)
class Modcod(ABC):
    """A modulation and a code rate. Each subclass is the code of one version of the frames.

    Attributes:
        modulation: A name in CONSTELLATIONS.
        code_rate: One of `rates`, or None for no error-correcting code.
        code: The name by which users choose the code.
        version: That of the frames.
        rates: The code's rates. A header names a rate by its position here.
        has_pilots: Whether the payload has pilots.
        prefix_in_header: Whether a secret block's prefix goes in the header, not the payload.
    """

    modulation: str = "qpsk"
    code_rate: str | None = None

    code: ClassVar[str]
    version: ClassVar[int]
    rates: ClassVar[tuple[str, ...]]
    has_pilots: ClassVar[bool] = True
    prefix_in_header: ClassVar[bool] = False

    def __str__(self) -> str:
        code = f"rate {self.code_rate}" if self.code_rate else "uncoded"
        return f"{self.constellation.label}, {code}"

    @classmethod
    def every(cls) -> list["Modcod"]:
        """Return each modulation at each of the code's rates."""
        return [cls(modulation, rate) for modulation in CONSTELLATIONS for rate in cls.rates]

    @property
    def constellation(self) -> Constellation:
        """The points of the data symbols."""
        return CONSTELLATIONS[self.modulation]

    @property
    def rate(self) -> Fraction:
        """The code rate as a number."""
        return Fraction(self.code_rate or 1)

    @property
    def data_symbols(self) -> int:
        """The symbols of a frame that depend on its data."""
        return DATA_SYMBOLS if self.has_pilots else PAYLOAD_SYMBOLS

    @property
    def channel_bits(self) -> int:
        """The bits that the data symbols hold, after coding."""
        return self.data_symbols * self.constellation.bits

    @property
    @abstractmethod
    def capacity(self) -> int:
        """The bytes that a frame carries, besides its CRC."""

    def secret_capacity(self, random_bytes: int) -> int:
        """The secret bytes that a frame carries beside so many random ones. It may be negative."""
        return self.capacity - SECRET_PREFIX_BYTES * (not self.prefix_in_header) - random_bytes

    @property
    @abstractmethod
    def threshold_db(self) -> float:
        """The SINR from which the receiver loses under one frame in 1,000. It needs a code rate."""

    @abstractmethod
    def encode(self, block: Bits) -> Bits:
        """Encode the bits of `capacity` bytes and their CRC, to at most `channel_bits` bits."""

    @abstractmethod
    def decode(self, ratios: Real) -> Bits:
        """Invert `encode`, from `channel_bits` log-likelihood ratios that are positive for 0."""

    def likeliest_sent(self, ratios: Real) -> Bits:
        """Return what `encode` most likely gave. Most bits are right even if `decode` fails."""
        return self.encode(self.decode(ratios))

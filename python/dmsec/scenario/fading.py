# SPDX-License-Identifier: GPL-3.0-or-later
"""The scenario's `fading` section, and what a design knows of a channel that is drawn at random."""

from dataclasses import dataclass, field

from ..errors import InputError, check_number
from ..storage.text import DECIBELS, PLAIN, parse_quantity
from .places import Place

_HIGHEST_K = 1e15


@dataclass(frozen=True)
class Fading:
    """Rician fading. A receiver's channel is  √(κ / (κ + 1)) h + √(1 / (κ + 1)) w.

    There, h is the free-space channel, and w is drawn from CN(0, I / N) for each receiver.

    Args:
        k_factor: κ, the direct path's power over the scattered power. Give a ratio, or text such
            as ``"5 dB"``. 0 is Rayleigh fading.
    """

    k_factor: float = 0.0

    def __post_init__(self) -> None:
        object.__setattr__(self, "k_factor", read_k_factor("fading.k_factor", self.k_factor))


def read_k_factor(name: str, value: object) -> float:
    """Return a K-factor as a ratio, from a number or from text that may be in dB."""
    if isinstance(value, str):
        is_in_db = value.strip().lower().endswith("db")
        number = parse_quantity(name, value, DECIBELS if is_in_db else PLAIN)
        value = 10 ** (check_number(name, number, -150, 150, "dB") / 10) if is_in_db else number
    if isinstance(value, int | float) and value < 0:
        raise InputError(
            f"{name}: a ratio of powers cannot be negative. If you mean decibels, write "
            f"`{value:g} dB`"
        )
    return check_number(name, value, 0, _HIGHEST_K, "(0 is Rayleigh fading)")


@dataclass(frozen=True)
class Estimate:
    """What a design function knows in one draw. It stands in place of the true channel.

    Attributes:
        rows: The estimated row hᴴ of each user's place, without that user's link gain. There are
            none if the design knows only the angles.
        direct_share: The share of a channel's mean power that the direct path has.
        places: The place of each row.
    """

    rows: tuple[tuple[complex, ...], ...] = field(repr=False)
    direct_share: float
    places: tuple[Place, ...] = ()

# SPDX-License-Identifier: GPL-3.0-or-later
"""An array that is known only by its channels to some named places."""

import difflib
import hashlib
import re
import unicodedata
from collections.abc import Sequence
from contextlib import suppress
from typing import Any, NoReturn

import numpy as np
from numpy.typing import ArrayLike

from ..errors import InputError, as_tuple
from ..ndarrays import Complex, Real
from ..printable import printable
from .base import MAX_ELEMENTS, Array
from .field_of_view import FieldOfView

_MOST_LISTED = 8


class ChannelTable(Array):
    """Channels from each element to named places, measured or made by a ray tracer.

    The rows that share a name make up that place's lobe, and the first of them is the place
    itself. A row's common phase is arbitrary, and so is the scale of the whole table.

    Args:
        places: The name of each row's place, shape (R,).
        rows: What a receiver there gets from each element, hᴴ, shape (R, N).
        positions: Each row's [x, y, z] in metres, shape (R, 3), with NaN where it is unknown.
            Only `secrecy.keep_out` uses them.
    """

    def __init__(
        self, places: Sequence[str], rows: ArrayLike, positions: ArrayLike | None = None
    ) -> None:
        self.places = tuple(map(_name, as_tuple(places)))
        self.rows = _checked_rows(rows, len(self.places))
        self.positions = None if positions is None else _checked_positions(positions, self.rows)
        self.elements = self.rows.shape[1]
        self._indices: dict[str, list[int]] = {}
        for index, name in enumerate(self.places):
            self._indices.setdefault(name, []).append(index)
        content = "\n".join(self.places).encode(errors="replace") + self.rows.tobytes()
        self._digest = hashlib.sha256(content).hexdigest()[:16]

    def __repr__(self) -> str:
        return f"<ChannelTable of {self.elements} elements, {self._digest}>"

    def __eq__(self, other: object) -> bool:
        return isinstance(other, ChannelTable) and other._digest == self._digest

    def __hash__(self) -> int:
        return hash(self._digest)

    @property
    def names(self) -> tuple[str, ...]:
        """Each place once, in the table's order."""
        return tuple(self._indices)

    def rows_of(self, name: str) -> Complex:
        """Return the rows of one place, shape (n, N)."""
        return self.rows[self.indices_of(name)]

    def indices_of(self, name: str) -> list[int]:
        """Return the numbers of one place's rows."""
        return list(self._indices[self.check_name("place", name)])

    def check_name(self, key: str, place: object) -> str:
        """Return the table's name for `place`. A number finds a name such as `07` or `7deg`."""
        if isinstance(place, str) and (name := _normalised(place)) in self._indices:
            return name
        if isinstance(place, int | float | np.number) and not isinstance(place, bool):
            for name in self._indices:
                with suppress(ValueError):
                    if float(re.sub(r" ?(°|deg\w*)$", "", name)) == place:
                        return name
            place = f"{place:g}"
        by_lower_case = {name.lower(): name for name in self._indices}
        close = difflib.get_close_matches(str(place).lower(), by_lower_case, n=1)
        listed = ", ".join(self.names[:_MOST_LISTED])
        if len(self.names) > _MOST_LISTED:
            listed += f" and {len(self.names) - _MOST_LISTED} more"
        hint = f". Did you mean {by_lower_case[close[0]]}?" if close else ""
        raise InputError(
            f"{key}: {str(place)[:60]!r} is not a place in the channel table, which has "
            f"{printable(listed + hint)}"
        )

    def settings(self) -> dict[str, Any]:
        return {"elements": self.elements, "channels_digest": self._digest}

    @property
    def field(self) -> FieldOfView:
        _refuse_angles("channels")

    @property
    def lobe_width(self) -> float:
        _refuse_angles("channels")

    def steering(self, angles: ArrayLike) -> Complex:
        _refuse_angles("channels")

    def check_angle(self, name: str, angle: object) -> float:
        _refuse_angles(name)


def _refuse_angles(key: str) -> NoReturn:
    raise InputError(
        f"{key}: this works with angles, and a channel table has only named places. Use a "
        "scenario with `array` for it"
    )


def _name(place: object) -> str:
    if isinstance(place, int | float | np.number):
        return f"{place:.15g}"
    if not isinstance(place, str) or not place.strip():
        raise InputError(f"give each row's place a name, not {place!r:.40}")
    return _normalised(place)


def _normalised(name: str) -> str:
    """Return one form for names that look the same, such as those with composed accents."""
    return unicodedata.normalize("NFKC", str(name)).strip()


def _checked_rows(rows: ArrayLike, count: int) -> Complex:
    try:
        matrix = np.array(rows, complex, order="C") + 0  # Minus zero would change the digest.
    except (TypeError, ValueError):
        raise InputError("give the channels as an array of numbers") from None
    if matrix.ndim != 2 or len(matrix) != count or not count:
        raise InputError(
            f"give a row of channels for each of the {count} names, with shape ({count}, N), "
            f"not {matrix.shape}"
        )
    if not 2 <= matrix.shape[1] <= MAX_ELEMENTS:
        raise InputError(f"an array has 2 to {MAX_ELEMENTS} elements, not {matrix.shape[1]}")
    if not np.isfinite(matrix).all():
        raise InputError("the table has values that are not finite. Leave those rows out")
    if not 1e-100 < (largest := np.abs(matrix.view(float)).max()) < 1e100:
        raise InputError(f"the table's largest value is {largest:g}, which can't be scaled to 1")
    matrix.flags.writeable = False
    return matrix


def _checked_positions(positions: ArrayLike, rows: Complex) -> Real:
    with suppress(TypeError, ValueError):
        if (matrix := np.array(positions, float)).shape == (len(rows), 3):
            matrix.flags.writeable = False
            return matrix
    raise InputError(f"give the positions as numbers, with shape ({len(rows)}, 3)")

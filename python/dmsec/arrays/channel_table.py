# SPDX-License-Identifier: GPL-3.0-or-later
"""An array that is known only by its channels to some named places."""

import difflib
import hashlib
import re
import unicodedata
import warnings
from collections.abc import Collection, Sequence
from contextlib import suppress
from typing import Any, NoReturn

import numpy as np
from numpy.typing import ArrayLike

from ..errors import InputError, InputWarning, as_tuple
from ..ndarrays import Complex, Real
from ..printable import printable
from .base import MAX_ELEMENTS, Array
from .echoes import fit_echoes
from .field_of_view import FieldOfView
from .sweeps import Sweep, check_carrier, sweeps_of

_MOST_LISTED = 8
# A row within so many Hz of the carrier is at the carrier.
_AT_CARRIER = 1.0


class ChannelTable(Array):
    """Channels from each element to named places, measured or made by a ray tracer.

    The rows that share a name make up that place's lobe, and the first of them is the place
    itself. A row's common phase is arbitrary, and so is the scale of the whole table.

    With `frequencies`, a measurement has a row for each frequency, and those rows share their
    phase. A Scenario keeps such a table as it is at `radio.frequency`: see `at_carrier`.

    Args:
        places: The name of each row's place, shape (R,).
        rows: What a receiver there gets from each element, hᴴ, shape (R, N).
        positions: Each row's [x, y, z] in metres, shape (R, 3), with NaN where it is unknown.
            Only `secrecy.keep_out` uses them.
        frequencies: Each row's frequency in Hz, shape (R,), in any order. The k-th row with one
            place and frequency belongs to that place's k-th measurement. A table that has only
            one frequency is flat, as one without any is.

    Attributes:
        sweeps: The measurements across frequency. A flat table has none.
        carrier: The frequency in Hz for which `at_carrier` made this table, or else None.
    """

    def __init__(
        self,
        places: Sequence[str],
        rows: ArrayLike,
        positions: ArrayLike | None = None,
        frequencies: ArrayLike | None = None,
    ) -> None:
        self.places = tuple(map(_name, as_tuple(places)))
        self.rows = _checked_rows(rows, len(self.places))
        self.positions = None if positions is None else _checked_positions(positions, self.rows)
        self.frequencies = _checked_frequencies(frequencies, len(self.rows))
        self.elements = self.rows.shape[1]
        self._indices: dict[str, list[int]] = {}
        for index, name in enumerate(self.places):
            self._indices.setdefault(name, []).append(index)
        self.carrier: float | None = None
        self.sweeps: tuple[Sweep, ...] = ()
        self._source: ChannelTable | None = None
        self._doubts: dict[str, str] = {}
        if self.frequencies is None:
            self._digest = _digest(self.places, self.rows)
        else:
            self.sweeps = sweeps_of(self._indices.items(), self.frequencies, self.rows)
            names = [f"{sweep.place} {len(sweep.rows)}" for sweep in self.sweeps]
            values = (part for sweep in self.sweeps for part in (sweep.frequencies, sweep.rows))
            self._digest = _digest(names, *values)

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

    @property
    def source(self) -> "ChannelTable":
        """The table with all its frequencies, if `at_carrier` made this one, or else this one."""
        return self._source or self

    def at_carrier(self, carrier: float | None, people: Collection[object] = ()) -> "ChannelTable":
        """Return the table with one row for each of its `sweeps`, at a carrier in Hz.

        The row is the given one if the carrier is among the frequencies, and else interpolated.
        If that can't be trusted, it is an error for the places of `people`, and a warning for any
        other. A flat table is returned as it is.
        """
        if not self.sweeps:
            return self
        carrier = check_carrier(self.sweeps, carrier, _AT_CARRIER)
        table = self if carrier == self.carrier else self.source._bound_to(carrier)
        for name, doubt in table._doubts.items():
            if name in people:
                raise InputError(doubt)
        if table._doubts and table is not self:
            first, *others = table._doubts.values()
            more = f". Other places with such a doubt: {len(others)}" * bool(others)
            warnings.warn(first + more, InputWarning, stacklevel=2)
        return table

    def _bound_to(self, carrier: float) -> "ChannelTable":
        sweeps, rows, between = self.sweeps, [], []
        for index, sweep in enumerate(sweeps):
            distances = np.abs(sweep.frequencies - carrier)
            rows.append(sweep.rows[distances.argmin()])
            between += [index] * int(distances.min() > _AT_CARRIER)
        doubts = {}
        models = fit_echoes([sweeps[index] for index in between], carrier, 0)
        for index, model in zip(between, models, strict=True):
            rows[index] = model.responses.sum(axis=0)
            if fault := model.fault(0):
                doubts[model.sweep.place] = (
                    "radio.frequency: it is not one of the channel table's frequencies, and the "
                    f"channel there can't be interpolated, because {fault}"
                )
        firsts = [sweep.first for sweep in sweeps]
        positions = None if self.positions is None else self.positions[firsts]
        table = ChannelTable([sweep.place for sweep in sweeps], rows, positions)
        table.sweeps, table.carrier, table._source, table._doubts = sweeps, carrier, self, doubts
        # The last digits of an interpolated row may differ between machines.
        table._digest = _digest([self._digest, repr(carrier)])
        return table

    def only(self, names: Collection[object]) -> "ChannelTable":
        """Return the table without any other places."""
        whole = self.source
        kept = [index for index, name in enumerate(whole.places) if name in names]
        extras = (
            each if each is None else each[kept] for each in (whole.positions, whole.frequencies)
        )
        part = ChannelTable([whole.places[index] for index in kept], whole.rows[kept], *extras)
        return part._bound_to(self.carrier) if self.carrier and part.sweeps else part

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


def _digest(names: Sequence[str], *values: Real | Complex) -> str:
    content = "\n".join(names).encode(errors="replace") + b"".join(v.tobytes() for v in values)
    return hashlib.sha256(content).hexdigest()[:16]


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


def _checked_frequencies(frequencies: ArrayLike | None, count: int) -> Real | None:
    if frequencies is None:
        return None
    with suppress(TypeError, ValueError):
        values = np.asarray(frequencies)
        if values.shape == (count,) and values.dtype.kind != "c":
            # Rounding gives one frequency the same value in whichever unit it was written.
            hertz = values.astype(float).clip(-1e15, 1e15).round(3) + 0
            if (np.abs(hertz) < 1e15).all():
                hertz.flags.writeable = False
                return hertz if np.ptp(hertz) else None
    raise InputError(f"give each row's frequency as a finite number of Hz, with shape ({count},)")

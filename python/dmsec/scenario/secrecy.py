# SPDX-License-Identifier: GPL-3.0-or-later
"""Whom the secret mode keeps out."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

from ..arrays.base import MAX_ELEMENTS
from ..errors import InputError, as_tuple, check_integer, check_number
from .places import Place, place_setting
from .waveform import Waveform

# What `places` may say in place of a list.
NAMED, ALL = "eavesdroppers", "all"
# What `antennas` may say in place of a number.
ANY = "any"
LATER_KEYS = ("delay_error", "outage", "keep_out", "antennas", "advantage_db", "movement")
# In symbols rms. benchmarks/calibration_accuracy.py finds 0.001 at the most.
_CALIBRATED_DELAY_ERROR = 0.0015


@dataclass(frozen=True)
class Secrecy:
    """The eavesdroppers that the secret mode keeps out.

    Give at least one of `outage`, `guard`, `places` and `listener_sinr_db`. The strongest
    eavesdropper counts. Those of the first three have no thermal noise and cancel the other
    streams, and the scenario's named eavesdroppers count with them. The other users always count.

    Args:
        guard: Keep out everyone who is more than this many degrees from every user, as
            the scenario places them. With `outage`, only those positions count for the share.
        listener_sinr_db: Keep out everyone whose SINR is at most this. Beside another key, it
            leaves room for live updates.
        places: Keep out these places. ``"eavesdroppers"`` means just the scenario's named ones,
            and ``"all"`` every place of a channel table but the users.
        user_advantage_db: How much better than `snr_db` another user's link may be.
        nearest: Metres from the array's centre. With it, `guard` also covers the near field from
            this distance on. Without it, an angle stands for the far field.
        delay_error: The rms of the chains' delay errors in samples, up to which the bound holds.
            None allows for what a calibration leaves: 0.0015 symbols, which is 0.006 samples at 4
            samples a symbol.
        outage: Keep out all but this share of the positions: in the room, among a channel
            table's other rows, or over the fading. 0.01 is 1 %.
        keep_out: With `outage`, positions within this many metres of a user do not count. None
            means 1 m in a room, and 0 in a table.
        antennas: How many antennas an eavesdropper combines. With `outage` each is placed at
            random, and otherwise they are placed as well as possible. ``"any"`` means any number
            of them, within the gain of `advantage_db`.
        advantage_db: With ``antennas="any"``, the sum of the antennas' gains over their thermal
            noise, relative to the best user's.
        movement: In a room, the plan holds while each user stays within this many metres of
            their place.
    """

    guard: float | None = None
    listener_sinr_db: float | None = None
    places: Sequence[Place] | str = ()
    user_advantage_db: float = 0.0
    nearest: float | None = None
    delay_error: float | None = None
    outage: float | None = None
    keep_out: float | None = None
    antennas: int | str = 1
    advantage_db: float | None = None
    movement: float | None = None

    def __post_init__(self) -> None:
        for name, low, high, unit in (
            ("guard", 0, 180, "degrees"),
            ("listener_sinr_db", -60, 60, "dB"),
            ("user_advantage_db", 0, 120, "dB"),
            ("nearest", 1e-3, 1e6, "metres"),
            ("delay_error", 0, 1000, "samples rms"),
            ("outage", 1e-4, 0.5, "(a share, so 0.01 is 1 %)"),
            ("keep_out", 0, 1e6, "metres"),
            ("advantage_db", -60, 120, "dB"),
            ("movement", 0, 0.1, "metres"),
        ):
            if getattr(self, name) is not None or name == "user_advantage_db":
                value = check_number(f"secrecy.{name}", getattr(self, name), low, high, unit)
                object.__setattr__(self, name, value)
        if not (isinstance(self.places, str) and self.places in (NAMED, ALL)):
            object.__setattr__(self, "places", () if self.places is None else as_tuple(self.places))
        object.__setattr__(self, "antennas", _checked_antennas(self.antennas))
        self._check_together()

    def _check_together(self) -> None:
        is_any = self.antennas == ANY
        for is_wrong, message in (
            (
                not self.keeps_out_places and self.listener_sinr_db is None,
                ": say whom to keep out, with outage, guard, places or listener_sinr_db, as in "
                "`secrecy: {outage: 1 %}` for a room, or `secrecy: {guard: 15}` for free space",
            ),
            (
                self.keep_out is not None and not self.outage,
                ".keep_out: it says which positions count for secrecy.outage. Add that too",
            ),
            (
                self.outage and self.places == ALL,
                f".places: `{ALL}` keeps out just the table's rows, and secrecy.outage takes them "
                "for a sample of the room. Give one of the two",
            ),
            (
                self.antennas != 1 and not self.keeps_out_places,
                ".antennas: say where they may stand, with outage, guard or places. "
                "listener_sinr_db already holds for any number of antennas",
            ),
            (
                is_any and self.outage,
                f".antennas: `{ANY}` needs guard or places. With secrecy.outage, give a number",
            ),
            (
                is_any != (self.advantage_db is not None),
                f".advantage_db: give it together with `antennas: {ANY}`. It limits the antennas' "
                "summed gain over a user's, as in `advantage_db: 10`",
            ),
        ):
            if is_wrong:
                raise InputError(f"secrecy{message}")

    @property
    def names_places(self) -> bool:
        """Whether it has a guard or a list of places."""
        return self.guard is not None or bool(self.places)

    @property
    def keeps_out_places(self) -> bool:
        """Whether it says where eavesdroppers are, and not only what SINR they have."""
        return self.names_places or self.outage is not None

    def delay_error_for(self, waveform: Waveform) -> float:
        """Return `delay_error` in samples, or its default."""
        if self.delay_error is None:
            return _CALIBRATED_DELAY_ERROR * waveform.sps
        return self.delay_error

    def settings(self) -> dict[str, Any]:
        """Return all of it, for JSON. Stored results have the later keys only if they are set."""
        places = (
            self.places if isinstance(self.places, str) else list(map(place_setting, self.places))
        )
        shown = {
            key: value
            for key, value in vars(self).items()
            if key not in LATER_KEYS or value != getattr(Secrecy, key)
        }
        return shown | {"places": places}


def _checked_antennas(antennas: object) -> int | str:
    if not isinstance(antennas, str):
        return check_integer("secrecy.antennas", antennas, 1, MAX_ELEMENTS)
    if antennas != ANY:
        raise InputError(f"secrecy.antennas: give a whole number or `{ANY}`, not {antennas!r:.40}")
    return antennas

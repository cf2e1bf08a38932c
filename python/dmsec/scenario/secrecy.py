# SPDX-License-Identifier: GPL-3.0-or-later
"""Whom the secret mode keeps out."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

from ..errors import InputError, as_tuple, check_number
from .places import Place, place_setting
from .waveform import Waveform

# What `places` may say in place of a list.
NAMED, ALL = "eavesdroppers", "all"
# In symbols rms. benchmarks/calibration_accuracy.py finds 0.001 at the most.
_CALIBRATED_DELAY_ERROR = 0.0015


@dataclass(frozen=True)
class Secrecy:
    """The eavesdroppers that the secret mode keeps out, each with one antenna.

    Give at least one of the first three arguments. The strongest eavesdropper counts. Those of
    `guard` and `places` have no thermal noise and cancel the other streams, and the scenario's
    named eavesdroppers count with them. The other users always count.

    Args:
        guard: Keep out everyone who is more than this many degrees from every user, as
            the scenario places them.
        listener_sinr_db: Keep out everyone whose SINR is at most this. Beside `guard` or
            `places`, it leaves room for live updates.
        places: Keep out these places. ``"eavesdroppers"`` means just the scenario's named ones,
            and ``"all"`` every place of a channel table but the users.
        user_advantage_db: How much better than `snr_db` another user's link may be.
        nearest: Metres from the array's centre. With it, `guard` also covers the near field from
            this distance on. Without it, an angle stands for the far field.
        delay_error: The rms of the chains' delay errors in samples, up to which the bound holds.
            None allows for what a calibration leaves: 0.0015 symbols, which is 0.006 samples at 4
            samples a symbol.
    """

    guard: float | None = None
    listener_sinr_db: float | None = None
    places: Sequence[Place] | str = ()
    user_advantage_db: float = 0.0
    nearest: float | None = None
    delay_error: float | None = None

    def __post_init__(self) -> None:
        for name, low, high, unit in (
            ("guard", 0, 180, "degrees"),
            ("listener_sinr_db", -60, 60, "dB"),
            ("user_advantage_db", 0, 120, "dB"),
            ("nearest", 1e-3, 1e6, "metres"),
            ("delay_error", 0, 1000, "samples rms"),
        ):
            if getattr(self, name) is not None or name == "user_advantage_db":
                value = check_number(f"secrecy.{name}", getattr(self, name), low, high, unit)
                object.__setattr__(self, name, value)
        if not (isinstance(self.places, str) and self.places in (NAMED, ALL)):
            object.__setattr__(self, "places", () if self.places is None else as_tuple(self.places))
        if self.guard is None and self.listener_sinr_db is None and not self.places:
            raise InputError(
                "secrecy: say whom to keep out, with guard, places or listener_sinr_db, as in "
                "`secrecy: {guard: 15}`"
            )

    def delay_error_for(self, waveform: Waveform) -> float:
        """Return `delay_error` in samples, or its default."""
        if self.delay_error is None:
            return _CALIBRATED_DELAY_ERROR * waveform.sps
        return self.delay_error

    def settings(self) -> dict[str, Any]:
        """Return all of it, for JSON. Stored results have `delay_error` only if it is set."""
        places = (
            self.places if isinstance(self.places, str) else list(map(place_setting, self.places))
        )
        shown = {k: v for k, v in vars(self).items() if k != "delay_error" or v is not None}
        return shown | {"places": places}

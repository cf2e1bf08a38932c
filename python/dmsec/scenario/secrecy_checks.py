# SPDX-License-Identifier: GPL-3.0-or-later
"""The checks that a Scenario makes of `secrecy`, against its array and its channel."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from ..arrays import ChannelTable
from ..errors import InputError
from .fading import Fading
from .place_checks import PlaceChecks
from .places import Person, places_in
from .radio import wavelength_of
from .secrecy import ALL, Secrecy


def checked_secrecy(
    secrecy: Secrecy,
    checks: PlaceChecks,
    fading: Fading | None,
    user_places: int,
    eavesdroppers: Sequence[Person],
) -> Secrecy:
    """Return the section with checked places, or refuse what makes no sense here.

    A design function gets the scenario without its room, so the keys that need a room are checked
    only when a plan is made.
    """
    if fading and secrecy.outage is None and secrecy.names_places:
        raise InputError(
            "secrecy: under fading, any place can have a channel like a user's, so neither a "
            "guard nor a list of places keeps anyone out. Add secrecy.outage, as in `outage: 1 %`, "
            "or give only secrecy.listener_sinr_db"
        )
    is_table = isinstance(checks.array, ChannelTable)
    if is_table and secrecy.guard is not None:
        raise InputError(
            "secrecy.guard: a channel table has no angles. Give secrecy.outage, list its places "
            f"in secrecy.places, or give `places: {ALL}`"
        )
    if secrecy.places == ALL and not is_table:
        raise InputError(f"secrecy.places: `{ALL}` needs a channel table. Give secrecy.guard")
    if secrecy.nearest:
        _check_nearest(secrecy, secrecy.nearest, checks)
    if isinstance(secrecy.antennas, int) and secrecy.keeps_out_places:
        counts = [("secrecy.antennas", secrecy.antennas)]
        counts += [("eavesdroppers", len(places_in(each))) for each in eavesdroppers]
        for key, antennas in counts:
            _check_antennas(key, antennas, checks.array.elements, user_places, secrecy)
    if isinstance(secrecy.places, str):
        return secrecy
    return replace(secrecy, places=checks.places("secrecy.places", secrecy.places))


def _check_nearest(secrecy: Secrecy, nearest: float, checks: PlaceChecks) -> None:
    positions = checks.array.positions_3d
    if secrecy.guard is None or checks.room or secrecy.outage or positions is None:
        raise InputError(
            "secrecy.nearest: it needs secrecy.guard and the elements' positions, and no room, "
            "whose whole floor is guarded already. It does not go with secrecy.outage"
        )
    least = (np.linalg.norm(positions, axis=1).max() + 1) * wavelength_of(checks.radio)
    if nearest < least:
        raise InputError(
            f"secrecy.nearest: give more than {least:.3g} metres, a wavelength beyond the array"
        )


def _check_antennas(
    key: str, antennas: int, elements: int, user_places: int, secrecy: Secrecy
) -> None:
    if antennas > (dimensions := elements - user_places):
        limit = ". Or limit the eavesdropper's gain, with `antennas: any` and advantage_db"
        raise InputError(
            f"{key}: {antennas} antennas can cancel all the artificial noise, which has "
            f"only {dimensions} dimension{'s' * (dimensions > 1)} ({elements} elements, less one "
            f"for each user). Use {antennas + user_places + 1} elements or more, or fewer users"
            + limit
            * (not secrecy.outage)
        )

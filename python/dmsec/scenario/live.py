# SPDX-License-Identifier: GPL-3.0-or-later
"""The changes to a scenario that a running flowgraph can follow."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

from ..arrays import ChannelTable
from ..errors import InputError
from .power import with_one_snr
from .scenario import Scenario

LIVE_KEYS = (
    "users",
    "eavesdroppers",
    "method",
    "snr_db",
    "an_fraction",
    "total_snr_db",
    "user_power",
)
# These may change too, when the design goes to or from a channel table.
_TABLE_KEYS = (
    "channels",
    "array",
    "room",
    "lobe_width",
    "angle_error",
    "fading",
    "csi_error_db",
    "user_gain_db",
    "absolute_levels",
)


def live_settings(scenario: Scenario) -> dict[str, Any]:
    """The values that can change during a run, with the keys of a scenario file."""
    keys = [key for key in LIVE_KEYS if key != "snr_db" or scenario.total_snr_db is None]
    return {key: value for key in keys if (value := getattr(scenario, key)) is not None}


def changed(scenario: Scenario, changes: Mapping[str, Any]) -> Scenario:
    """`scenario` with these changes. Raises InputError if a running flowgraph can't follow."""
    has_table = scenario.channels or isinstance(changes.get("channels"), ChannelTable)
    swaps = bool(has_table) and isinstance(changes.get("channels"), ChannelTable | None)
    for key in changes:
        if key not in LIVE_KEYS and not (swaps and key in _TABLE_KEYS):
            raise InputError(f"{key}: only {', '.join(LIVE_KEYS)} can change during a run")
    if "channels" in changes or "array" in changes:
        # Whichever of the two is given takes the place of the other.
        changes = {"array": None, "channels": None, **changes}
    wanted = replace(scenario, **with_one_snr(changes))
    if wanted.array.elements != scenario.array.elements:
        raise InputError(
            f"channels: the run has {scenario.array.elements} elements, not {wanted.array.elements}"
        )
    if len(wanted.users) != len(scenario.users):
        raise InputError(
            f"users: give {len(scenario.users)} {'places' if wanted.channels else 'angles'}, "
            f"one for each stream, not {len(wanted.users)}"
        )
    return wanted


def differences(old: Scenario, new: Scenario) -> dict[str, Any]:
    """The settings of `new` that are not those of `old`, live or not.

    The two kinds of SNR count as one setting, so a change of either gives both keys. An `snr_db`
    that merely follows from the total SNR is not a change.
    """
    found = {key: value for key, value in vars(new).items() if value != getattr(old, key)}
    found.pop("snr_db", None)
    return found if _stated_snr(old) == _stated_snr(new) else found | _stated_snr(new)


def _stated_snr(scenario: Scenario) -> dict[str, float | None]:
    total_db = scenario.total_snr_db
    return {"snr_db": scenario.snr_db if total_db is None else None, "total_snr_db": total_db}

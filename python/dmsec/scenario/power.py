# SPDX-License-Identifier: GPL-3.0-or-later
"""How a scenario states its SNR, and how the streams and the artificial noise share the power."""

import math
from collections.abc import Mapping
from typing import Any

from ..errors import InputError, as_tuple, check_number

AUTO = "auto"
# Scenario tells its default from a given 14.0 by this object's identity, which `replace` keeps.
DEFAULT_SNR_DB = 14.0
MOST_AN = 0.999
# A user's power and link gain may differ from another's by this much at the most.
_MOST_APART_DB = 60


class _ImpliedSnr(float):
    """An `snr_db` that follows from `total_snr_db`, and that `replace` must work out again."""


def checked_power(given: Mapping[str, Any], users: int) -> dict[str, Any]:
    """Return the checked values of a Scenario's fields on power, for this many users."""
    snr_db, total_db, an_fraction = given["snr_db"], given["total_snr_db"], given["an_fraction"]
    # Absolute levels leave the path loss in the channel, and the SNR must make up for it.
    highest = 220 if given["absolute_levels"] else 120
    if not is_auto(an_fraction):
        hint = "(0.1 is 10 % of the power)"
        an_fraction = check_number("an_fraction", an_fraction, 0, MOST_AN, hint)
    if total_db is None:
        if is_auto(an_fraction):
            raise InputError(
                "an_fraction: `auto` needs total_snr_db in place of snr_db. At a fixed snr_db, "
                "more artificial noise would cost nothing"
            )
        snr_db = DEFAULT_SNR_DB if snr_db is None else snr_db
        snr_db = check_number("snr_db", snr_db, -60, highest, "dB")
    elif _is_given(snr_db):
        raise InputError("total_snr_db: it stands in place of snr_db. Give only one of the two")
    else:
        total_db, snr_db = check_number("total_snr_db", total_db, -60, highest, "dB"), None
        if not is_auto(an_fraction):
            snr_db = _ImpliedSnr(total_db + 10 * math.log10((1 - an_fraction) / users))
    gains = given["user_gain_db"]
    return {
        "snr_db": snr_db,
        "total_snr_db": total_db,
        "an_fraction": an_fraction,
        "user_power": _checked_shares(given["user_power"], users),
        "user_gain_db": _for_each_user("user_gain_db", gains, users, -_MOST_APART_DB, 40, "dB"),
    }


def is_auto(value: object) -> bool:
    """Return whether a setting is left to the power allocation."""
    return isinstance(value, str) and value == AUTO


def chosen(name: str, value: Any) -> Any:
    """Return a setting, or refuse one that the power allocation has still to choose."""
    if is_auto(value):
        raise InputError(
            f"{name}: this needs a number in place of `auto`. To try a design function, give it "
            "as the scenario's `method` and call design_precoder, which chooses the number"
        )
    return value


def with_one_snr(changes: Mapping[str, Any]) -> dict[str, Any]:
    """Return changes for `replace` in which either kind of SNR takes the place of the other."""
    if changes.get("total_snr_db") is not None:
        return {"snr_db": None, **changes}
    return {"total_snr_db": None, **changes} if _is_given(changes.get("snr_db")) else dict(changes)


def _is_given(snr_db: object) -> bool:
    return not (snr_db is None or snr_db is DEFAULT_SNR_DB or isinstance(snr_db, _ImpliedSnr))


def _checked_shares(given: object, users: int) -> tuple[float, ...] | str | None:
    if is_auto(given):
        return AUTO
    shares = _for_each_user("user_power", given, users, 0, 1e12, "(or `auto` for the whole list)")
    if shares and min(shares) <= max(shares) * 10 ** (-_MOST_APART_DB / 10):
        raise InputError(
            "user_power: each stream needs more than a millionth of the strongest stream's power. "
            "Remove a user who is to get nothing"
        )
    return shares


def _for_each_user(
    name: str, given: object, users: int, low: float, high: float, unit: str
) -> tuple[float, ...] | None:
    if given is None:
        return None
    values = tuple(check_number(name, value, low, high, unit) for value in as_tuple(given))
    if len(values) != users:
        raise InputError(f"{name}: give one value for each of the {users} users, not {len(values)}")
    return values

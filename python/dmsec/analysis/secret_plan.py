# SPDX-License-Identifier: GPL-3.0-or-later
"""Chooses each stream's modulation, code rate and randomness for the secret mode."""

import bisect
import math
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from functools import cache, lru_cache
from typing import Any

from ..channels import channel_of
from ..codes import Ldpc, Modcod
from ..codes.modcod import DATA_SYMBOLS, FRAME_SYMBOLS
from ..errors import InputError
from ..precoding import Precoder
from ..scenario import Scenario
from ..scenario.link_budget import snr_key
from ..scenario.power import is_auto
from ..scenario.secrecy import ANY
from .leakage_bound import leakage_log2, random_bits_needed
from .outsiders import Threat
from .scope import scope
from .user_margin import free_movement
from .worst_case import best_eavesdroppers, secrecy_of, weakest_sinrs_db

# For any two SINRs, LDPC leaves at least as many secret bits as the punctured code.
BEST_CODE = Ldpc
# With fewer, a frame could not hold a message's or a stream's own fields.
_LEAST_BYTES = 16
_LEAST_SINR_DB, _MOST_SINR_DB = -60, 30


@dataclass(frozen=True)
class StreamPlan:
    """How one user's stream is sent in the secret mode. A block is one frame.

    Attributes:
        user: The stream's index.
        user_sinr_db: The user's lowest SINR.
        listener_sinr_db: The SINR up to which the bound holds: the best eavesdropper's, rounded
            up to 0.1 dB.
        eavesdropper: Words for who that is.
        modcod: The modulation and the code rate, or None if no secret rate is left.
        random_bytes: The fresh randomness in a block.
        advice: If no secret rate is left, why not and what would help.
    """

    user: int
    user_sinr_db: float
    listener_sinr_db: float
    eavesdropper: str
    modcod: Modcod | None = None
    random_bytes: int = 0
    advice: str | None = None

    @property
    def code(self) -> str | None:
        """The error-correcting code's name, or None if no secret rate is left."""
        return self.modcod.code if self.modcod else None

    @property
    def secret_bits(self) -> int:
        """The bits of the message in a block."""
        return 8 * self.modcod.secret_capacity(self.random_bytes) if self.modcod else 0

    @property
    def rate(self) -> float:
        """Secret bits a symbol, with all of a frame's overhead counted."""
        return self.secret_bits / FRAME_SYMBOLS

    @property
    def leakage_log2(self) -> float | None:
        """log₂ of the bound, in bits, on what the eavesdropper learns from a block."""
        if not self.modcod:
            return None
        constellation, symbols = self.modcod.constellation, self.modcod.data_symbols
        return leakage_log2(constellation, self.listener_sinr_db, symbols, 8 * self.random_bytes)

    def as_row(self) -> dict[str, Any]:
        """Return the plan as JSON has it."""
        return {
            "user": self.user,
            "modulation": self.modcod and self.modcod.modulation,
            "code": self.code,
            "code_rate": float(self.modcod.rate) if self.modcod else None,
            "user_sinr_db": self.user_sinr_db,
            "listener_sinr_db": self.listener_sinr_db,
            "eavesdropper": self.eavesdropper,
            "symbols": FRAME_SYMBOLS,
            "data_symbols": self.modcod.data_symbols if self.modcod else DATA_SYMBOLS,
            "secret_bits": self.secret_bits,
            "random_bits": 8 * self.random_bytes,
            "leakage_log2": self.leakage_log2,
            "advice": self.advice,
        }


def plan_streams(
    scenario: Scenario, precoder: Precoder, is_trial: bool = False, code: type[Modcod] = BEST_CODE
) -> list[StreamPlan]:
    """Return each stream's plan. `design.secret_plan` is the public form, and explains it.

    A trial must not be sent. See `best_eavesdroppers`.
    """
    threats = best_eavesdroppers(scenario, precoder, is_trial)
    sinrs = zip(weakest_sinrs_db(scenario, precoder), threats, strict=True)
    plans = [plan_stream(user, *pair, code) for user, pair in enumerate(sinrs)]
    return [
        plan if plan.modcod else replace(plan, advice=_advice(scenario, plan, code))
        for plan in plans
    ]


def plan_report(
    scenario: Scenario, precoder: Precoder, code: type[Modcod] = BEST_CODE
) -> dict[str, Any]:
    """Return the JSON keys of the plans: `secret`, `delivered_rate`, `user_margins` and `scope`."""
    plans = plan_streams(scenario, precoder, code=code)
    return {
        "secret": [plan.as_row() for plan in plans],
        "delivered_rate": sum(plan.rate for plan in plans),
        "user_margins": [_margin(scenario, precoder, plan) for plan in plans],
        "scope": scope(scenario, has_fixed_scrambler=not code.prefix_in_header),
    }


def _margin(scenario: Scenario, precoder: Precoder, plan: StreamPlan) -> dict[str, Any]:
    row: dict[str, Any] = {"user": plan.user, "sinr_db": None, "metres": None}
    if plan.modcod:
        needed_db = plan.modcod.threshold_db
        row["sinr_db"] = plan.user_sinr_db - needed_db
        row["metres"] = free_movement(scenario, precoder, plan.user, needed_db)
    return row


@cache
def covered_sinr_db(modcod: Modcod, random_bytes: int) -> float:
    """Return the highest SINR, in steps of 0.1 dB, for which a block's randomness is enough."""

    def needed(tenths: int) -> int:
        return random_bits_needed(modcod.constellation, tenths / 10, modcod.data_symbols)

    steps = range(10 * _LEAST_SINR_DB, 10 * _MOST_SINR_DB)
    enough = bisect.bisect_right(steps, 8 * random_bytes, key=needed)
    return steps[enough - 1] / 10 if enough else -math.inf


def check_covered(scenario: Scenario, precoder: Precoder, covered_db: Mapping[int, float]) -> None:
    """Refuse a design that gives an eavesdropper more than a stream's randomness covers."""
    threats = best_eavesdroppers(scenario, precoder, False)
    for user, limit in covered_db.items():
        sinr_db, who = threats[user]
        if _rounded_up(sinr_db) > limit:
            raise InputError(
                f"secrecy: with this design {who} gets {_rounded_up(sinr_db):.1f} dB of stream "
                f"{user}, whose randomness covers only {limit:.1f} dB. Give the source the "
                "transmitter's scenario and precoder, do not amplify its symbols, and leave room "
                "for updates with a higher secrecy.listener_sinr_db"
            )


def _advice(scenario: Scenario, plan: StreamPlan, code: type[Modcod]) -> str:
    enough = (each for each in _by_threshold(code) if _sized(each, plan.listener_sinr_db))
    needed = next((each.threshold_db for each in enough), None)
    cause = (
        f"No secret rate is left for user {plan.user}, whose SINR may be as low as "
        f"{math.floor(100 * plan.user_sinr_db) / 100:.2f} dB, while {plan.eavesdropper} gets "
        f"{plan.listener_sinr_db:.1f} dB"
    )
    cures = []
    if needed is not None:
        cause += f". The user would need {needed:.1f} dB"
        cures += [
            f"a higher {snr_key(scenario)}",
            *["a smaller angle_error"] * bool(scenario.angle_error),
        ]
        cures += ["a smaller secrecy.movement"] * bool(secrecy_of(scenario).movement)
    if scenario.csi_error_db is None and channel_of(scenario).direct_share < 1:
        cures.append("a design that knows the users' channels (csi_error_db)")
    if plan.listener_sinr_db > 0:
        secrecy = secrecy_of(scenario)
        if plan.eavesdropper.startswith("user"):
            cures.append("users who are further apart")
        elif plan.listener_sinr_db == secrecy.listener_sinr_db:
            cures.append("a lower listener_sinr_db")
        else:
            cures += _against_outsiders(scenario)
    errors = (scenario.phase_error, scenario.gain_error_db, secrecy_of(scenario).delay_error)
    cures += ["a better calibration"] * any(errors)
    cures += [f"the code `{BEST_CODE.code}`"] * (code is not BEST_CODE)
    cures += ["method: refined"] * (scenario.method != "refined")
    return f"{cause}. What may help: {', '.join(cures)}."


def _against_outsiders(scenario: Scenario) -> Iterator[str]:
    secrecy = secrecy_of(scenario)
    if secrecy.outage:
        yield "a larger secrecy.outage"
        if scenario.fading and scenario.fading.k_factor and secrecy.guard is None:
            yield "a secrecy.guard"
    elif secrecy.guard is not None and scenario.room:
        yield "secrecy.outage in place of the guard"
    if secrecy.guard is not None:
        yield "a wider secrecy.guard"
    if secrecy.antennas == ANY:
        yield "a lower secrecy.advantage_db"
    elif secrecy.antennas != 1:
        limit = f", or `antennas: {ANY}` with a limit on their gain" * (not secrecy.outage)
        yield f"fewer secrecy.antennas{limit}"
    if not is_auto(scenario.an_fraction):
        yield "a higher an_fraction" + ", or `auto` with total_snr_db" * bool(secrecy.outage)
    yield "more elements"


def plan_stream(user: int, user_sinr_db: float, threat: Threat, code: type[Modcod]) -> StreamPlan:
    """Return the plan with the most secret bits for a user's SINR and an eavesdropper's."""
    listener_db = _rounded_up(threat.sinr_db)
    plans = [
        StreamPlan(user, user_sinr_db, listener_db, threat.who, modcod, random_bytes)
        for modcod in _by_threshold(code)
        if modcod.threshold_db <= user_sinr_db and (random_bytes := _sized(modcod, listener_db))
    ]
    nothing = StreamPlan(user, user_sinr_db, listener_db, threat.who)
    return max(plans, key=lambda plan: plan.secret_bits, default=nothing)


@cache
def _by_threshold(code: type[Modcod]) -> list[Modcod]:
    return sorted(code.every(), key=lambda each: each.threshold_db)


def _rounded_up(sinr_db: float) -> float:
    return max(math.ceil(round(10 * sinr_db, 9)) / 10, _LEAST_SINR_DB)


@lru_cache(maxsize=2**14)
def _sized(modcod: Modcod, listener_db: float) -> int:
    """The random bytes that a block needs, or 0 if too little of it is then left."""
    if listener_db >= modcod.threshold_db:
        return 0
    random_bits = random_bits_needed(modcod.constellation, listener_db, modcod.data_symbols)
    random_bytes = -(-random_bits // 8)
    return random_bytes if modcod.secret_capacity(random_bytes) >= _LEAST_BYTES else 0

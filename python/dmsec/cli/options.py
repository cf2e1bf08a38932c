# SPDX-License-Identifier: GPL-3.0-or-later
"""Arguments and options that several commands share."""

import functools
import math
import re
from collections.abc import Callable, Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any

import click

from ..arrays.base import MAX_ANGLES
from ..design import allocated
from ..errors import InputError, check_integer
from ..files.scenarios.scenario_file import load_scenario
from ..scenario import METHODS, Scenario
from ..scenario.fading import read_k_factor
from ..scenario.power import AUTO, with_one_snr
from ..storage import text

FILE = click.Path(path_type=Path)


class Quantity(click.ParamType):  # type: ignore[type-arg, unused-ignore]
    """A number, written as in a scenario file."""

    name = "number"

    def __init__(self, units: Mapping[str, float]) -> None:
        self.units = units

    def convert(self, value: Any, param: click.Parameter | None, ctx: click.Context | None) -> Any:
        return self.parse(param.opts[0] if param else self.name, str(value))

    def parse(self, option: str, value: str) -> Any:
        """The value of `option`, from its text."""
        return text.parse_quantity(option, value, self.units)


class Count(Quantity):
    """A whole number from 1, which may be written 1e6 or 100k."""

    def __init__(self) -> None:
        super().__init__({"k": 1e3, "m": 1e6})

    def parse(self, option: str, value: str) -> int:
        return check_integer(option, round(super().parse(option, value), 6), 1)


class Numbers(Quantity):
    """Numbers and START:STOP:STEP ranges, STOP included, between commas."""

    name = "list"

    def parse(self, option: str, value: str) -> list[float]:
        numbers: list[float] = []
        for item in value.split(","):
            parts = [text.parse_quantity(option, part, self.units) for part in item.split(":")]
            numbers += parts if len(parts) == 1 else _expand_range(option, item, parts)
        return numbers


class Fractions(Numbers):
    """Shares of the power, among which `auto` may stand."""

    def __init__(self) -> None:
        super().__init__(text.SHARE)

    def parse(self, option: str, value: str) -> list[Any]:
        items = [item.strip().lower() for item in value.split(",")]
        parse = super().parse
        return [
            each for item in items for each in ([AUTO] if item == AUTO else parse(option, item))
        ]


class Ratios(Numbers):
    """Ratios of powers. A number or a range that ends in dB is converted."""

    def __init__(self) -> None:
        super().__init__(text.DECIBELS)

    def parse(self, option: str, value: str) -> list[float]:
        parse = super().parse
        return [
            read_k_factor(option, f"{number} dB" if "db" in item.lower() else number)
            for item in value.split(",")
            for number in parse(option, item)
        ]


class Places(Numbers):
    """Angles, points such as 120/10@3m, and names. A range may end as a point does: 0:90:10@3m."""

    def __init__(self) -> None:
        super().__init__(text.DEGREES)

    def parse(self, option: str, value: str) -> list[Any]:
        """Return numbers, and the rest as text for `Scenario.check_places`."""
        places: list[float | str] = []
        for item in value.split(","):
            angles, *ending = re.split(r"(?=[/@])", item, maxsplit=1)
            try:
                numbers = super().parse(option, angles)
            except InputError:
                if not item.strip() or re.match(r"\s*[-+.\d][^:]*:", angles):
                    raise
                places.append(item.strip())
            else:
                if ending and ":" not in angles:
                    places.append(item.strip())
                else:
                    places += [f"{n:.12g}{ending[0]}" if ending else n for n in numbers]
        return places


class Words(click.ParamType):  # type: ignore[type-arg, unused-ignore]
    """Names between commas, in lower case."""

    name = "list"

    def convert(self, value: Any, param: click.Parameter | None, ctx: click.Context | None) -> Any:
        return [word.strip().lower() for word in value.split(",")]


def _expand_range(option: str, item: str, parts: list[float]) -> list[float]:
    if len(parts) != 3 or parts[2] == 0 or (parts[1] - parts[0]) / parts[2] < 0:
        raise InputError(
            f"{option}: write a range as START:STOP:STEP, stepping toward STOP, not {item!r}"
        )
    start, stop, step = parts
    steps = (stop - start) / step + 1e-9
    if steps >= MAX_ANGLES:
        raise InputError(f"{option}: {item} has over {MAX_ANGLES:,} values. Take a larger step")
    return [round(start + index * step, 10) for index in range(math.floor(steps) + 1)]


def overridden(settings: Any, **given: Any) -> Any:
    """Frozen `settings`, with the values that the command line gave."""
    changes = {name: value for name, value in given.items() if value is not None}
    return replace(settings, **with_one_snr(changes))


def scenario_argument(command: Callable[..., None]) -> Callable[..., None]:
    """Give the command a loaded `scenario` in which numbers stand in place of `auto`."""

    @functools.wraps(command)
    def with_split(scenario: Scenario, **rest: Any) -> None:
        command(allocated(scenario, rest.get("unknown_eavesdroppers", False)), **rest)

    return receivers_scenario_argument(with_split)


def receivers_scenario_argument(command: Callable[..., None]) -> Callable[..., None]:
    """Give the command a loaded `scenario`, with the options that override the file."""

    @click.argument("scenario", type=FILE)
    @click.option(
        "--method",
        type=click.Choice(METHODS, case_sensitive=False),
        help="Use this method, not the scenario's.",
    )
    @click.option(
        "--snr",
        type=Quantity(text.DECIBELS),
        metavar="DB",
        help="Use this SNR, not the scenario's.",
    )
    @click.option(
        "--total-snr",
        type=Quantity(text.DECIBELS),
        metavar="DB",
        help="Use this SNR for the whole transmit power.",
    )
    @functools.wraps(command)
    def with_scenario(
        scenario: Path, method: str | None, snr: float | None, total_snr: float | None, **rest: Any
    ) -> None:
        given = {"method": method, "snr_db": snr, "total_snr_db": total_snr}
        command(overridden(load_scenario(scenario), **given), **rest)

    return with_scenario


angles_option = click.option(
    "--angles",
    type=Places(),
    help="Degrees, as 30,60,90 or START:STOP:STEP. Or points, as 120/10@3m for "
    "ANGLE/ELEVATION@DISTANCE, or names in the channel table.  [default: users and eavesdroppers]",
)
symbols_option = click.option(
    "--symbols",
    type=Count(),
    default=100_000,
    show_default=True,
    help="For each user, rounded up to whole frames.",
)
bandwidth_option = click.option(
    "--bandwidth",
    type=Quantity(text.HERTZ),
    metavar="HZ",
    help="Cover a band of this width about the carrier, as a Waveform Precoder does.",
)
json_option = click.option(
    "--json", "as_json", is_flag=True, help="Print one JSON object, for scripts."
)
seed_option = click.option(
    "--seed",
    type=click.IntRange(min=0),
    help="Make the run repeatable. Seeded artificial noise is not secret.",
)
overwrite_option = click.option("--overwrite", is_flag=True, help="Replace an existing file.")
draws_option = click.option(
    "--draws", type=Count(), default=1000, show_default=True, help="How many random draws."
)
unknown_eavesdroppers_option = click.option(
    "--unknown-eavesdroppers",
    is_flag=True,
    help="Hide the eavesdroppers from the design, but still score against them.",
)

# SPDX-License-Identifier: GPL-3.0-or-later
"""A sweep's settings and its tables of results, as JSON has them."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from ..design import trials
from ..ndarrays import Real
from ..scenario import Scenario
from ..scenario.link_budget import power_shares
from ..scenario.places import place_fields, place_setting
from ..version import __version__
from .running_statistics import RunningStatistics
from .sweep_job import Job, Point

Row = dict[str, Any]


# A table shows the settings in this order.
_AXES = ("method", "total_snr_db", *Point._fields[1:])


def scenario_settings(scenario: Scenario) -> dict[str, Any]:
    """The secret mode plans over the signal's band, so its waveform and its carrier count too."""
    band = {
        "waveform": scenario.waveform.settings(),
        "radio": {"frequency": scenario.radio.frequency},
    }
    return scenario.design_settings() | (band if scenario.secrecy else {})


def job_settings(job: Job) -> dict[str, Any]:
    """Return all that the numbers depend on."""
    axes = dict(zip(Point._fields, job.axes, strict=False))
    fingerprints = {name: function.fingerprint for name, function in job.functions.items()}
    return {
        "release": __version__,
        "scenario": scenario_settings(job.scenario),
        "axes": {name: list(axes[name]) for name in _AXES if axes.get(name, (None,)) != (None,)},
        "angles": list(map(place_setting, job.angles)),
        "draws": job.draws,
        "unknown_eavesdroppers": job.hides_eavesdroppers,
        "seed": job.seed,
        **({} if job.target_rate is None else {"target_rate": job.target_rate}),
        **({"keep_draws": True} if job.keeps_draws else {}),
        **({"functions": fingerprints} if fingerprints else {}),
    }


def tables(job: Job, statistics: RunningStatistics) -> dict[str, list[Row]]:
    """Return the tables `secrecy` and `ber` and, if the job keeps them, `each_draw`."""
    points = [point.as_row() for point in job.points()]
    secrecy = [point.as_row() | _powers_used(job, point) for point in job.points()]

    def add(names: Sequence[str], columns: Sequence[Real]) -> None:
        for row, values in zip(secrecy, np.transpose(columns).tolist(), strict=True):
            row.update(zip(names, values, strict=True))

    add(_with_interval("rate"), statistics.interval("rate"))
    add(["outage"], [statistics.outage()])
    if job.target_rate is not None:
        add(_with_interval("outage_probability"), statistics.outage_probability())
    for name in filter(statistics.has, ("user_rate", "eavesdropper_rate")):
        add(_with_interval(name), statistics.interval(name))
    if statistics.has("delivered"):
        add(["delivered_rate", "delivered_low", "delivered_high"], statistics.interval("delivered"))

    bers = np.stack(statistics.interval("ber", ceiling=1), axis=-1).tolist()
    ber = [
        point
        | {"user": user, **place_fields(place)}
        | dict(zip(_with_interval("ber"), table[row][user], strict=True))
        for point, table in zip(points, bers, strict=True)
        for user in range(len(job.scenario.users))
        for row, place in enumerate(job.angles)
    ]
    kept = {"each_draw": _each_draw(job, points, statistics)} if job.keeps_draws else {}
    return {"secrecy": secrecy, "ber": ber, **kept}


def _with_interval(name: str) -> list[str]:
    return [name, f"{name}_low", f"{name}_high"]


def _powers_used(job: Job, point: Point) -> Row:
    """Return what `auto` chose. Every row has these keys if any point leaves a choice to it."""
    if not job.splits:
        return {}
    scenario = job.scenario_at(point)
    return {"an_fraction_used": scenario.an_power, "user_power_used": power_shares(scenario)}


def _each_draw(job: Job, points: Sequence[Row], statistics: RunningStatistics) -> list[Row]:
    blocks = range(0, job.draws, trials.BLOCK)
    draws = (trials.draw(job.scenario, job.seed, first, trials.BLOCK) for first in blocks)
    seeds = [seed for block in draws for seed in block.channel_seeds]
    names = ("rate", "user_rate", "eavesdropper_rate")
    return [
        point | {"draw": draw, "channel_seed": seeds[draw]} | dict(zip(names, rates, strict=True))
        for index, point in enumerate(points)
        for draw, rates in enumerate(statistics.arrays["each_draw"][:, index].tolist())
    ]

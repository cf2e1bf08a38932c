# SPDX-License-Identifier: GPL-3.0-or-later
"""Monte Carlo over angle errors, across any grid of settings."""

import os
import secrets
import time
import warnings
from collections.abc import Callable, Sequence
from contextlib import closing, nullcontext
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from ..errors import InputError, InputWarning, RunError, as_tuple, check_integer, check_number
from ..files.runs.checkpoint import has_progress, load_checkpoint, lock_checkpoint, save_checkpoint
from ..files.runs.results import first_difference
from ..ndarrays import Real
from ..precoding import is_superseded, warn_of_shared_lobes
from ..progress import Progress, ignore_progress
from ..scenario import Method, Scenario, Waveform, check_scenario
from ..scenario.estimates import with_named_method
from ..scenario.methods import check_method, method_name
from ..scenario.places import Place, place_fields, place_setting
from ..scenario.radio import Radio
from ..storage.staged import StagedFile
from ..version import __version__
from .design_function import PortableFunction
from .running_statistics import RunningStatistics
from .sweep_job import Job, Point, resized, run_batch
from .workers import run_locally, run_on_cluster

_CHECKPOINT_SECONDS = 5.0


def sweep(
    scenario: Scenario,
    *,
    methods: Sequence[Method] | None = None,
    snr_db: Sequence[float] | None = None,
    an_fraction: Sequence[float] | None = None,
    elements: Sequence[int] | None = None,
    angle_error: Sequence[float] | None = None,
    phase_error: Sequence[float] | None = None,
    angles: Sequence[Place] | None = None,
    draws: int = 1000,
    unknown_eavesdroppers: bool = False,
    seed: int | None = None,
    workers: int | None = None,
    scheduler: str | None = None,
    checkpoint: str | os.PathLike[str] | None = None,
    keep_checkpoint: bool = False,
    progress: Progress = ignore_progress,
) -> dict[str, Any]:
    """Average secrecy sum-rate and BER over random errors, at every combination of settings.

    In each draw the design sees angles with errors, each chain has a phase and a gain error, and
    the result is scored at the true places. All methods and points get the same draws. Each of the
    first six settings is a value or a list, and defaults to the scenario's.

    A design function is called once for each draw and point, as ``function(scenario)``. That
    scenario has the estimated angles, the point's settings and no room. The function returns a
    :class:`Precoder`, and must depend on nothing that changes. If it fails, the RunError names the
    draw, and has that scenario as its attribute ``scenario``.

    Args:
        scenario: The truth. Its ``angle_distribution`` and ``gain_error_db`` are drawn too.
        methods: Names of methods, and design functions. A function's ``__name__`` is its
            ``method`` in the results.
        snr_db: SNRs in dB.
        an_fraction: Shares of the power that are artificial noise.
        elements: Sizes of a uniform line.
        angle_error: Degrees: plus or minus, or the standard deviation if Gaussian.
        phase_error: Each chain's, in degrees rms. ``refined`` designs for the scenario's own
            value, whatever is drawn.
        angles: The places at which to give the BER. The default is the users and eavesdroppers.
        draws: How many sets of errors to draw.
        unknown_eavesdroppers: Hide the eavesdroppers from the design, but score against them.
        seed: Makes the draws repeatable. With None, one is chosen and recorded.
        workers: Local processes. The default is one for each core, and 1 runs in this process.
        scheduler: The address of a Dask scheduler, to run on its cluster.
        checkpoint: A file for the progress, from which the same call resumes. A checkpoint of
            other settings, or of a design function that has changed since, is refused. So is one
            that another sweep is using.
        keep_checkpoint: Leave the complete checkpoint, to remove once you have stored the result.
        progress: Called with the finished share of the work, from 0 to 1.

    Returns:
        What ``gr-dmsec sweep --json`` prints, as a dict. Its lists ``secrecy`` and ``ber`` have
        flat rows, and :func:`plot_secrecy` and :func:`plot_ber` draw them.
    """
    check_scenario(scenario)
    # The radio's other settings are dropped, since a channel map would tie it to one array size.
    swept = _scenario_settings(scenario)
    radio, waveform = Radio(**swept.get("radio", {})), Waveform(**swept.get("waveform", {}))
    scenario = replace(scenario, radio=radio, waveform=waveform)
    by_name = _by_name(as_tuple(scenario.method if methods is None else methods))
    scenario = with_named_method(scenario)
    axes = (
        _axis("methods", list(by_name), None, str),
        _axis("snr_db", snr_db, scenario.snr_db, _between("snr_db", -60, 120)),
        _axis("an_fraction", an_fraction, scenario.an_fraction, _between("an_fraction", 0, 0.999)),
        _axis(
            "elements", elements, scenario.array.elements, lambda n: check_integer("elements", n, 2)
        ),
        _axis(
            "angle_error", angle_error, scenario.angle_error or 0, _between("angle_error", 0, 90)
        ),
        _axis("phase_error", phase_error, scenario.phase_error, _between("phase_error", 0, 1000)),
    )
    job = Job(
        scenario,
        axes,
        scenario.check_places("angles", scenario.named_places if angles is None else angles),
        check_integer("draws", draws, 2, 10**9),
        unknown_eavesdroppers,
        choose_seed(seed),
        angle_error is not None or scenario.angle_error is not None,
        {name: PortableFunction(each) for name, each in by_name.items() if callable(each)},
    )
    if scheduler is not None and not scheduler.strip():
        raise InputError("scheduler: give its address, such as tcp://127.0.0.1:8786")
    if workers is not None and scheduler is not None:
        raise InputError("workers: a cluster has its own, so give workers or scheduler, not both")
    workers = None if workers is None else check_integer("workers", workers, 1, 4096)
    for size in dict.fromkeys(point.elements for point in job.points()):
        warn_of_shared_lobes(replace(scenario, array=resized(scenario.array, size)))

    path = None if checkpoint is None else StagedFile(checkpoint, overwrite=True).path
    with lock_checkpoint(path) if path else nullcontext():
        if path and has_progress(path):
            job, statistics = _resume(job, path, seed)
        else:
            statistics = RunningStatistics(job)
        _run(job, statistics, workers, scheduler, path, progress)
        result = {**_settings(job), **_rows(job, statistics)}
        if path and not keep_checkpoint:
            path.unlink(missing_ok=True)
    return result


def choose_seed(seed: int | None) -> int:
    """The seed given, or a new one that the results can record."""
    return secrets.randbits(32) if seed is None else check_integer("seed", seed, 0)


def _by_name(methods: Sequence[object]) -> dict[str, Method]:
    named: dict[str, Method] = {}
    for method in map(check_method, methods):
        if named.setdefault(name := method_name(method), method) != method:
            raise InputError(
                f"methods: two of them are called `{name}`. Give each function its own __name__"
            )
    return named


def _between(name: str, low: float, high: float) -> Callable[[object], float]:
    return lambda value: check_number(name, value, low, high)


def _axis(
    name: str, given: object, default: object, check: Callable[[Any], object]
) -> tuple[object, ...]:
    values = tuple(dict.fromkeys(map(check, as_tuple(default if given is None else given))))
    if not values:
        raise InputError(f"{name}: give at least one value")
    return values


def _scenario_settings(scenario: Scenario) -> dict[str, Any]:
    """The secret mode plans over the signal's band, so its waveform and its carrier count too."""
    band = {
        "waveform": scenario.waveform.settings(),
        "radio": {"frequency": scenario.radio.frequency},
    }
    return scenario.design_settings() | (band if scenario.secrecy else {})


def _settings(job: Job) -> dict[str, Any]:
    """All that the numbers depend on."""
    fingerprints = {name: function.fingerprint for name, function in job.functions.items()}
    return {
        "release": __version__,
        "scenario": _scenario_settings(job.scenario),
        "axes": dict(zip(Point._fields, map(list, job.axes), strict=True)),
        "angles": list(map(place_setting, job.angles)),
        "draws": job.draws,
        "unknown_eavesdroppers": job.hides_eavesdroppers,
        "seed": job.seed,
        **({"functions": fingerprints} if fingerprints else {}),
    }


def _trial(job: Job) -> Real:
    """What the design functions give in the first draw, to show a change that their code hides."""
    if not job.functions:
        return np.zeros(0)
    batch = run_batch(replace(job, axes=(tuple(job.functions), *job.axes[1:])), 0, 1)
    return np.append(batch.rates, batch.ber_sums)


def _check_functions(job: Job, path: Path, fingerprints: object, trial: Real) -> None:
    """Refuse a checkpoint whose design functions had other code, or gave other results."""
    if fingerprints == _settings(job).get("functions"):
        now = _trial(job)
        if trial.shape == now.shape and np.allclose(trial, now, rtol=1e-6, atol=1e-12):
            return
    names = " or ".join(f"`{name}`" for name in job.functions) or "that it began with"
    raise InputError(
        f"{path}: the design function {names} has changed since this sweep began, or is random. "
        "Resume with the function as it was, or remove the checkpoint"
    )


def _resume(job: Job, path: Path, seed: int | None) -> tuple[Job, RunningStatistics]:
    settings, arrays = load_checkpoint(path)
    if seed is None:
        job = replace(job, seed=check_integer(f"{path}: seed", settings.get("seed"), 0))
    # A checkpoint goes on in later releases: they keep the draws, and the sums' order.
    release, fingerprints = settings.pop("release", None), settings.pop("functions", None)
    now = _settings(job)
    outdated = [
        f"its `{each}` is another design" for each in job.axes[0] if is_superseded(each, release)
    ]
    if isinstance(recorded := settings.get("scenario"), dict):
        recorded.setdefault("gain_error_db", 0.0)
        if "secrecy" in recorded and not _has_band(recorded):
            outdated.append("its secret mode planned for the carrier alone")
            now["scenario"] = job.scenario.design_settings()
    if difference := first_difference(settings, now):
        raise InputError(f"{path}: {difference}. Resume it as it began, or remove it")
    _check_functions(job, path, fingerprints, arrays.pop("trial", np.zeros(0)))
    statistics = RunningStatistics(job)
    if any(
        np.shape(arrays.get(name, [[0]])) != np.shape(each)
        for name, each in statistics.arrays.items()
    ):
        raise InputError(f"{path}: the checkpoint is damaged. Remove it")
    if outdated:
        message = (
            f"{path}: release {release} wrote it, and {outdated[0]}. So as not to mix the two, "
            "the sweep starts again from its first draw, with the same seed"
        )
        warnings.warn(message, InputWarning, stacklevel=3)
    else:
        statistics.arrays = arrays
    return job, statistics


def _has_band(recorded: dict[str, Any]) -> bool:
    """Release 0.2.0 recorded no more of the waveform than its modulation."""
    return isinstance(waveform := recorded.get("waveform"), dict) and "samp_rate" in waveform


def _run(
    job: Job,
    statistics: RunningStatistics,
    workers: int | None,
    scheduler: str | None,
    checkpoint: Path | None,
    progress: Progress,
) -> None:
    first = statistics.draws
    if first == job.draws:
        return
    trial = {"trial": _trial(job)} if checkpoint and job.functions else {}
    batches = (
        run_on_cluster(job, first, scheduler) if scheduler else run_locally(job, first, workers)
    )
    saved_at = time.monotonic()
    try:
        with closing(batches):
            for batch in batches:
                statistics.add(batch)
                if checkpoint and time.monotonic() - saved_at > _CHECKPOINT_SECONDS:
                    save_checkpoint(checkpoint, _settings(job), statistics.arrays | trial)
                    saved_at = time.monotonic()
                progress(statistics.draws / job.draws)
    except BaseException:
        if checkpoint and statistics.draws:
            save_checkpoint(checkpoint, _settings(job), statistics.arrays | trial)
        raise
    if checkpoint:
        try:
            save_checkpoint(checkpoint, _settings(job), statistics.arrays | trial)
        except RunError as error:
            # The results are complete, and may still reach another disk or the screen.
            warnings.warn(str(error), stacklevel=3)


def _rows(job: Job, statistics: RunningStatistics) -> dict[str, list[dict[str, Any]]]:
    points = [point._asdict() for point in job.points()]
    rates = np.stack([*statistics.interval("rate"), statistics.outage()], axis=-1).tolist()
    bers = np.stack(statistics.interval("ber", ceiling=1), axis=-1).tolist()
    rate_keys, ber_keys = (
        ("rate", "rate_low", "rate_high", "outage"),
        ("ber", "ber_low", "ber_high"),
    )
    secrecy = [
        point | dict(zip(rate_keys, values, strict=True))
        for point, values in zip(points, rates, strict=True)
    ]
    if job.scenario.secrecy:
        for row, *values in zip(secrecy, *statistics.interval("delivered"), strict=True):
            keys = ("delivered_rate", "delivered_low", "delivered_high")
            row.update(zip(keys, map(float, values), strict=True))
    return {
        "secrecy": secrecy,
        "ber": [
            point
            | {"user": user, **place_fields(place)}
            | dict(zip(ber_keys, table[row][user], strict=True))
            for point, table in zip(points, bers, strict=True)
            for user in range(len(job.scenario.users))
            for row, place in enumerate(job.angles)
        ],
    }

# SPDX-License-Identifier: GPL-3.0-or-later
"""Monte Carlo over errors and fading, across any grid of settings."""

import os
import secrets
import time
import warnings
from collections.abc import Callable, Sequence
from contextlib import closing, nullcontext
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any

from ..design import warn_of_shared_lobes
from ..design.allocation import describe_poor_split
from ..errors import (
    DesignWarning,
    InputError,
    InputWarning,
    RunError,
    as_tuple,
    check_integer,
    check_number,
)
from ..files.runs.checkpoint import has_progress, lock_checkpoint, save_checkpoint
from ..progress import Progress, ignore_progress
from ..scenario import Method, Scenario, Waveform, check_scenario
from ..scenario.estimates import with_named_method
from ..scenario.fading import read_k_factor
from ..scenario.methods import check_method, method_name
from ..scenario.places import Place
from ..scenario.power import MOST_AN, is_auto
from ..scenario.radio import Radio
from ..storage.staged import StagedFile
from .design_function import PortableFunction
from .running_statistics import RunningStatistics
from .sweep_checkpoint import function_trial, resume
from .sweep_job import Job, Point
from .sweep_results import job_settings, scenario_settings, tables
from .workers import allocate_locally, run_locally, run_on_cluster

_CHECKPOINT_SECONDS = 5.0
_TOTAL_POWER_VARIES = (
    "an_fraction: snr_db fixes each stream's power, so the total power rises with the AN fraction, "
    "and a high fraction looks better than it is. To compare the fractions at one total power, "
    "give total_snr_db or --total-snr instead"
)


def sweep(
    scenario: Scenario,
    *,
    methods: Sequence[Method] | None = None,
    snr_db: Sequence[float] | None = None,
    total_snr_db: Sequence[float] | None = None,
    an_fraction: Sequence[float | str] | None = None,
    elements: Sequence[int] | None = None,
    angle_error: Sequence[float] | None = None,
    phase_error: Sequence[float] | None = None,
    k_factor: Sequence[float | str] | None = None,
    csi_error_db: Sequence[float] | None = None,
    target_rate: float | None = None,
    angles: Sequence[Place] | None = None,
    draws: int = 1000,
    keep_draws: bool = False,
    unknown_eavesdroppers: bool = False,
    seed: int | None = None,
    workers: int | None = None,
    scheduler: str | None = None,
    checkpoint: str | os.PathLike[str] | None = None,
    keep_checkpoint: bool = False,
    progress: Progress = ignore_progress,
) -> dict[str, Any]:
    """Average secrecy sum-rate and BER over random errors, at every combination of settings.

    In each draw the design sees estimates with errors, each chain has a phase and a gain error, and
    the result is scored in the true channel. Under fading, that channel is drawn anew, so the mean
    is the ergodic secrecy rate. All methods and points get the same draws. Each setting from
    ``methods`` to ``csi_error_db`` is a value or a list, and defaults to the scenario's.

    A design function is called once for each draw and point, as ``function(scenario)``. That
    scenario has the point's settings and the estimated angles. With a CSI error,
    ``responses(scenario, scenario.users)`` gives the estimated channels. The function returns a
    :class:`Precoder`, and must depend on nothing that changes. If it fails, the RunError names the
    draw, and has that scenario as its attribute ``scenario``.

    Args:
        scenario: The truth. Its ``angle_distribution`` and ``gain_error_db`` are drawn too.
        methods: Names of methods, and design functions. A function's ``__name__`` is its
            ``method`` in the results.
        snr_db: One stream's SNRs in dB.
        total_snr_db: SNRs of the whole transmit power in dB, in place of ``snr_db``.
        an_fraction: Shares of the power that are artificial noise. ``"auto"`` is the best fixed
            share for each point, and the rows give it as ``an_fraction_used``.
        elements: Sizes of a uniform line.
        angle_error: Degrees: plus or minus, or the standard deviation if Gaussian.
        phase_error: Each chain's, in degrees rms. ``refined`` designs for the scenario's own
            value, whatever is drawn.
        k_factor: Rician K-factors, as ratios or as text such as ``"5 dB"``. 0 is Rayleigh fading.
        csi_error_db: Relative powers of the error in the users' estimated channels.
        target_rate: A secrecy sum-rate in bit/s/Hz. The rows then give ``outage_probability``,
            which is the share of draws that fall under this rate.
        angles: The places at which to give the BER. The default is the users and eavesdroppers.
        draws: How many sets of errors to draw.
        keep_draws: Add the table ``each_draw``, with the rates of every draw at every point.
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
        flat rows, and :func:`plot_secrecy` and :func:`plot_ber` draw them. Under fading, the
        rows of ``secrecy`` also have ``user_rate`` and ``eavesdropper_rate``.
    """
    check_scenario(scenario)
    # The radio's other settings are dropped, since a channel map would tie it to one array size.
    swept = scenario_settings(scenario)
    radio, waveform = Radio(**swept.get("radio", {})), Waveform(**swept.get("waveform", {}))
    scenario = replace(scenario, radio=radio, waveform=waveform)
    by_name = _by_name(as_tuple(scenario.method if methods is None else methods))
    scenario = with_named_method(scenario)
    if snr_db is not None and total_snr_db is not None:
        raise InputError("total_snr_db: it stands in place of snr_db. Give only one of the two")
    is_total = total_snr_db is not None or (snr_db is None and scenario.total_snr_db is not None)
    fading = scenario.fading
    axes = (
        _axis("methods", list(by_name), None, str),
        _axis(
            "snr_db", snr_db, None if is_total else scenario.snr_db, _between("snr_db", -60, 220)
        ),
        _axis("an_fraction", an_fraction, scenario.an_fraction, _check_an_fraction),
        _axis(
            "elements", elements, scenario.array.elements, lambda n: check_integer("elements", n, 2)
        ),
        _axis(
            "angle_error", angle_error, scenario.angle_error or 0, _between("angle_error", 0, 90)
        ),
        _axis("phase_error", phase_error, scenario.phase_error, _between("phase_error", 0, 1000)),
        _axis(
            "total_snr_db",
            total_snr_db,
            scenario.total_snr_db if is_total else None,
            _between("total_snr_db", -60, 220),
        ),
        _axis("k_factor", k_factor, fading and fading.k_factor, partial(read_k_factor, "k_factor")),
        _axis(
            "csi_error_db", csi_error_db, scenario.csi_error_db, _between("csi_error_db", -300, 30)
        ),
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
        None
        if target_rate is None
        else check_number("target_rate", target_rate, 0, 1e4, "bit/s/Hz"),
        bool(keep_draws),
    )
    job.check()
    if scheduler is not None and not scheduler.strip():
        raise InputError("scheduler: give its address, such as tcp://127.0.0.1:8786")
    if workers is not None and scheduler is not None:
        raise InputError("workers: a cluster has its own, so give workers or scheduler, not both")
    workers = None if workers is None else check_integer("workers", workers, 1, 4096)
    for point in {point.elements: point for point in job.points()}.values():
        warn_of_shared_lobes(job.scenario_at(point))
    if not is_total and len(axes[2]) > 1:
        warnings.warn(_TOTAL_POWER_VARIES, InputWarning, stacklevel=2)

    path = None if checkpoint is None else StagedFile(checkpoint, overwrite=True).path
    with lock_checkpoint(path) if path else nullcontext():
        job = _allocated(job, workers)
        if path and has_progress(path):
            job, statistics = resume(job, path, seed)
        else:
            statistics = RunningStatistics(job)
        _run(job, statistics, workers, scheduler, path, progress)
        result = {**job_settings(job), **tables(job, statistics)}
        if path and not keep_checkpoint:
            path.unlink(missing_ok=True)
    return result


def choose_seed(seed: int | None) -> int:
    """The seed given, or a new one that the results can record."""
    return secrets.randbits(32) if seed is None else check_integer("seed", seed, 0)


def _allocated(job: Job, workers: int | None) -> Job:
    done = replace(job, splits=allocate_locally(job, workers))
    first_points: dict[str, Point] = {}
    for point in done.splits:
        for message in describe_poor_split(job.scenario_at(point), done.scenario_at(point)):
            first_points.setdefault(message, point)
    for message, point in first_points.items():
        varied = [name for name, axis in zip(Point._fields, job.axes, strict=True) if len(axis) > 1]
        at = ", ".join(f"{name} {getattr(point, name)}" for name in varied)
        warnings.warn(
            message + f". It first happens at {at}" * bool(at), DesignWarning, stacklevel=3
        )
    return done


def _check_an_fraction(value: object) -> object:
    return value if is_auto(value) else check_number("an_fraction", value, 0, MOST_AN)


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
    if given is None and default is None:
        return (None,)
    values = tuple(dict.fromkeys(map(check, as_tuple(default if given is None else given))))
    if not values:
        raise InputError(f"{name}: give at least one value")
    return values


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
    trial = {"trial": function_trial(job)} if checkpoint and job.functions else {}
    batches = (
        run_on_cluster(job, first, scheduler) if scheduler else run_locally(job, first, workers)
    )
    saved_at = time.monotonic()
    try:
        with closing(batches):
            for batch in batches:
                statistics.add(batch)
                if checkpoint and time.monotonic() - saved_at > _CHECKPOINT_SECONDS:
                    save_checkpoint(checkpoint, job_settings(job), statistics.arrays | trial)
                    saved_at = time.monotonic()
                progress(statistics.draws / job.draws)
    except BaseException:
        if checkpoint and statistics.draws:
            save_checkpoint(checkpoint, job_settings(job), statistics.arrays | trial)
        raise
    if checkpoint:
        try:
            save_checkpoint(checkpoint, job_settings(job), statistics.arrays | trial)
        except RunError as error:
            # The results are complete, and may still reach another disk or the screen.
            warnings.warn(str(error), stacklevel=3)

# SPDX-License-Identifier: GPL-3.0-or-later
"""Decides whether a sweep may go on from a checkpoint."""

import warnings
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from ..errors import InputError, InputWarning, check_integer
from ..files.runs.checkpoint import load_checkpoint
from ..files.runs.results import first_difference
from ..ndarrays import Real
from ..precoding import is_superseded
from .running_statistics import RunningStatistics
from .sweep_job import Job, run_batch
from .sweep_results import job_settings


def function_trial(job: Job) -> Real:
    """What the design functions give in the first draw, to show a change that their code hides."""
    if not job.functions:
        return np.zeros(0)
    batch = run_batch(replace(job, axes=(tuple(job.functions), *job.axes[1:])), 0, 1)
    return np.append(batch.rates, batch.ber_sums)


def _check_functions(job: Job, path: Path, fingerprints: object, trial: Real) -> None:
    """Refuse a checkpoint whose design functions had other code, or gave other results."""
    if fingerprints == job_settings(job).get("functions"):
        now = function_trial(job)
        if trial.shape == now.shape and np.allclose(trial, now, rtol=1e-6, atol=1e-12):
            return
    names = " or ".join(f"`{name}`" for name in job.functions) or "that it began with"
    raise InputError(
        f"{path}: the design function {names} has changed since this sweep began, or is random. "
        "Resume with the function as it was, or remove the checkpoint"
    )


def resume(job: Job, path: Path, seed: int | None) -> tuple[Job, RunningStatistics]:
    settings, arrays = load_checkpoint(path)
    if seed is None:
        job = replace(job, seed=check_integer(f"{path}: seed", settings.get("seed"), 0))
    # A checkpoint goes on in later releases: they keep the draws, and the sums' order.
    release, fingerprints = settings.pop("release", None), settings.pop("functions", None)
    now = job_settings(job)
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

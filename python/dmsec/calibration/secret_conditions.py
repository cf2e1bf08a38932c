# SPDX-License-Identifier: GPL-3.0-or-later
"""What the secret mode needs of a calibration, and how its plan follows what that measured."""

import math
import warnings
from collections.abc import Iterator
from dataclasses import replace
from typing import Any

from ..analysis.worst_case import secrecy_of
from ..channels import channel_of
from ..errors import InputError, RadioWarning
from ..scenario import Scenario
from ..scenario.link_budget import stream_snr_db
from ..scenario.radio import COMBINER
from ..scenario.secret_signal import secret_signal
from .chains import Calibration, Residual

_SNR_TOLERANCE_DB = 1.0


def as_measured(scenario: Scenario, residual: Residual, link_snr_db: float | None) -> Scenario:
    """Return the scenario with each error at its worse value: as foreseen, or as measured.

    The link's SNR is measured at the reference, and a user's may differ. So each user is planned
    for the lower of the two SNRs, and counts as an eavesdropper with the higher one.
    """
    secrecy, waveform = secrecy_of(scenario), scenario.waveform
    measured_db = stream_snr_db(scenario) if link_snr_db is None else round(link_snr_db, 1)
    # With few chains, a residual may by chance read less than the sounding's noise leaves.
    noise = math.radians(residual.uncertainty)
    noise_db = 20 * math.log10(1 + noise)
    # A band of one symbol rate turns a delay of one sample into this rms phase.
    radians_a_sample = math.pi / math.sqrt(3) / waveform.sps
    delay = max(residual.delay, 2 * noise / radians_a_sample, secrecy.delay_error_for(waveform))
    # The result has the lower SNR, so whatever is relative to that SNR rises by the difference.
    advantages: dict[str, Any] = {
        key: min(value + abs(measured_db - stream_snr_db(scenario)), 120)
        for key in ("user_advantage_db", "advantage_db")
        if (value := getattr(secrecy, key)) is not None
    }
    return replace(
        scenario,
        snr_db=max(min(stream_snr_db(scenario), measured_db), -60),
        total_snr_db=None,
        phase_error=min(max(scenario.phase_error, residual.phase, residual.uncertainty), 90),
        gain_error_db=min(max(scenario.gain_error_db, residual.gain_db, noise_db), 10),
        secrecy=replace(secrecy, delay_error=delay, **advantages),
    )


def check_secret(
    planned: Scenario,
    calibration: Calibration | None,
    residual: Residual | None,
    link_snr_db: float | None,
) -> None:
    """Refuse a secret stream on an uncalibrated array, and warn of errors that its plan lacks."""
    if calibration is None:
        raise InputError("calibration: an array that is not calibrated keeps nothing secret")
    if calibration.delays.any():
        secret_signal(planned.waveform).check_correctable()
    causes = [reference_fault(planned), *_error_faults(planned, residual)]
    if link_snr_db is not None and (fault := snr_fault(planned, link_snr_db)):
        causes.append(f"{fault}. Users may lose frames, or hear each other's. Set snr_db to it")
    for cause in filter(None, causes):
        message = f"the secret mode's bound may not hold: {cause}"
        warnings.warn(message, RadioWarning, stacklevel=2)


def reference_fault(scenario: Scenario) -> str:
    """Return why a calibration at the scenario's reference would bend the beams, or nothing."""
    if scenario.radio.reference == COMBINER or channel_of(scenario).direct_share == 1:
        return ""
    return (
        "a calibration over the air takes the room's reflections for the chains' errors. "
        f"Calibrate with radio.reference: {COMBINER}, or design from a channel table"
    )


def snr_fault(scenario: Scenario, link_snr_db: float) -> str:
    """Return how the measured SNR differs from the scenario's, or nothing if they about agree."""
    if abs(link_snr_db - stream_snr_db(scenario)) <= _SNR_TOLERANCE_DB:
        return ""
    return f"the link's SNR is {link_snr_db:.1f} dB, and snr_db is {stream_snr_db(scenario):g}"


def _error_faults(planned: Scenario, residual: Residual | None) -> Iterator[str]:
    if residual is None:
        if not (planned.phase_error or planned.gain_error_db):
            yield "it takes the saved calibration to be perfect. Set phase_error and gain_error_db"
        return
    if residual.phase > planned.phase_error or residual.gain_db > planned.gain_error_db:
        yield (
            f"the calibration left {residual.phase:.2f} degrees and {residual.gain_db:.2f} dB rms. "
            "Set phase_error and gain_error_db to more than that"
        )
    if planned.secrecy and residual.delay > planned.secrecy.delay_error_for(planned.waveform):
        yield (
            f"the calibration left delays of {residual.delay:.3f} samples rms. Set "
            "secrecy.delay_error to more than that"
        )

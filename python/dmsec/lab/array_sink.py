# SPDX-License-Identifier: GPL-3.0-or-later
"""The USRP Array Sink block."""

import os
from contextlib import closing
from dataclasses import replace
from functools import partial

from ..blocks.array_feed import array_feed
from ..blocks.burst_monitor import check_fault_policy
from ..calibration.secret_conditions import check_secret
from ..design import allocated
from ..errors import InputError
from ..files.runs.calibration_file import load_calibration
from ..scenario import Scenario, check_scenario
from ..scenario.radio import COMBINER
from ..usrp.array_radio import ArrayRadio
from .bench import Bench
from .receiver_command import check_receiver_command

MEASURE = "measure"


class array_sink(array_feed):
    """N sample streams into the scenario's USRPs, brought up coherently and calibrated.

    Args:
        scenario: Its ``radio`` section names the devices, the frequency and the gain.
        calibration: ``"measure"`` sounds the array now, with the measurement receiver at the
            reference. A path names a saved calibration. None is for an array with a
            `channel_tracker`. Without that, the beams point anywhere, and a secret stream is
            refused.
        on_fault: After lost samples, ``"resume"`` starts a new aligned burst, and ``"stop"`` ends
            the run.
        receiver_command: A program that writes a receiver's samples to standard output, to
            calibrate with in place of ``radio.receiver``. No shell runs it, and it is ended
            once the array is calibrated.
        receiver_format: The type of its samples, such as ``"cu8"``. None is ``"cf32"``.
        receiver_rate: Its sample rate in Hz. None is the waveform's.

    Attributes:
        residual: The errors that a measured calibration left, or None if none was measured.
    """

    def __init__(
        self,
        scenario: Scenario,
        calibration: str | os.PathLike[str] | None = MEASURE,
        on_fault: str = "resume",
        receiver_command: str | None = None,
        receiver_format: str | None = None,
        receiver_rate: float | None = None,
    ) -> None:
        check_scenario(scenario)
        check_fault_policy(on_fault)
        command = check_receiver_command(
            scenario.waveform, receiver_command, receiver_format, receiver_rate
        )
        if command and calibration != MEASURE:
            raise InputError(f'receiver_command: it is used only with calibration="{MEASURE}"')
        scenario = allocated(scenario)
        correction, residual, link_snr_db = None, None, None
        summary = (
            "none, so the beams point anywhere without a tracker"
            if calibration is None
            else f"{calibration}"
        )
        if calibration == MEASURE:
            with closing(Bench(scenario, command)) as bench:
                outcome = bench.calibrate()
            summary = (
                f"residual {outcome.residual}; link SNR {outcome.link_snr_db:.1f} dB (at the start)"
            )
            radio, correction, residual = bench.array, outcome.calibration, outcome.residual
            # A cable combiner says nothing of the link through the air.
            link_snr_db = None if scenario.radio.reference == COMBINER else outcome.link_snr_db
        else:
            correction = None if calibration is None else load_calibration(calibration)
            # Without a calibration, only a tracker can aim the array. It measures the channels,
            # and `csi_error_db` has served just to choose the split of the power.
            radio = ArrayRadio(scenario if correction else replace(scenario, csi_error_db=None))
            if correction:
                correction.check_applies(radio.setup, radio.why_phase_changes)
        super().__init__(radio, correction, on_fault)
        self.residual = residual
        self._summary, self._link_snr_db = summary, link_snr_db
        self.monitor.on_secret = partial(check_secret, scenario, correction, residual, link_snr_db)

    def calibration_summary(self) -> str:
        """One line for a label: what the measured calibration left, or which file is applied."""
        return self._summary


def measured_link_snr_db(sink: array_sink) -> float | None:
    """Return the SNR that the sink's calibration measured over the air, or None if it did not.

    This is not a method, because the block's methods are part of the public interface.
    """
    return sink._link_snr_db

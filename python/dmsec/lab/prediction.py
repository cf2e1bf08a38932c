# SPDX-License-Identifier: GPL-3.0-or-later
"""What sounded channels say of a design, and of the room."""

from collections.abc import Mapping

import numpy as np

from ..analysis.reception import Reception
from ..calibration.chains import reference_paths
from ..channels import channel_of
from ..ndarrays import Complex, Real
from ..phy.rx.channel_estimation import Sounding
from ..phy.tx.modulator import backoff
from ..precoding import Precoder
from ..scenario import Place, Scenario


def reception(sounding: Sounding, precoder: Precoder, scenario: Scenario) -> Reception:
    """What one receiver gets from `precoder`, by the channel and the thermal noise it measured."""
    row = sounding.gains[None] * backoff(precoder, scenario)
    return Reception.of(row, precoder.beams, precoder.noise, sounding.noise)


def free_space_mismatch(scenario: Scenario, channels: Mapping[Place, Complex]) -> float:
    """Return the share of the channels' power that free space doesn't explain, from 0 to 1.

    It is the mean of 1 - |aᴴh|² / (|a|² |h|²), where h is a calibrated array's channel to a place,
    shape (N,), and a the free-space response there. A place like the reference is left out, because
    calibration makes the two agree there in any room.
    """
    measured = np.array(list(channels.values()))
    expected = channel_of(scenario).believed.responses(list(channels))
    away = _unexplained(expected, reference_paths(scenario)) > 1e-6
    return float(_unexplained(measured, expected)[away].mean()) if away.any() else 0.0


def _unexplained(rows: Complex, by: Complex) -> Real:
    lengths = np.linalg.norm(rows, axis=-1) * np.linalg.norm(by, axis=-1) + 1e-300
    return 1 - (np.abs(np.sum(rows * by.conj(), axis=-1)) / lengths) ** 2

# SPDX-License-Identifier: GPL-3.0-or-later
"""Measures the receive chains, from one source whose paths to them are known."""

import math

import numpy as np

from ..errors import InputError
from ..ndarrays import Complex
from .covariance import Covariance, name_channels

_LEAST_CLEARANCE_DB = 15
_DEAD_DB = 20


def measure_chain_gains(covariance: Covariance, paths: Complex, keep_dc: bool = False) -> Complex:
    """Estimate each receive chain's complex gain from one reference source.

    The principal eigenvector of the covariance is what the chains received. Dividing it by the
    known paths leaves the gains.

    Args:
        covariance: Of a recording in which only the reference sends.
        paths: The channel from the reference to each chain's input, shape (N,).
        keep_dc: Whether the reference is a carrier at 0 Hz. Otherwise DC offsets are removed.

    Returns:
        The gains, shape (N,), with a mean magnitude of 1 and channel 0's phase at 0.
    """
    covariance.check_channels()
    if covariance.snapshots < covariance.enough:
        raise InputError(
            f"{covariance.snapshots} snapshots are too few to calibrate with. "
            f"Take at least {covariance.enough}"
        )
    recorded = covariance
    if not keep_dc and recorded.has_dc():
        covariance = recorded.centred()
    if (clearance_db := _clearance_db(covariance)) < _LEAST_CLEARANCE_DB:
        advice = "Make it stronger, and switch the others off"
        if _clearance_db(recorded) > clearance_db + 3:
            advice = (
                "The recording's strongest part is DC, which may be the receivers' own offset. "
                "Check that the reference is on. If it is a carrier at exactly 0 Hz, give --keep-dc"
            )
        raise InputError(
            f"the reference is {clearance_db:.1f} dB above the noise or the next source, and a "
            f"calibration needs {_LEAST_CLEARANCE_DB}. {advice}"
        )
    least = 10 ** (-_DEAD_DB / 20)
    if (deaf := np.abs(paths) < least * np.abs(paths).max()).any() or not paths.any():
        raise InputError(
            f"the array's response is too weak there in {name_channels(deaf | (paths == 0))}. "
            "Put the reference where every element hears it"
        )
    gains = covariance.eigen()[1][:, 0] / paths
    if (dead := np.abs(gains) < least * np.median(np.abs(gains))).any():
        raise InputError(
            f"next to nothing of the reference came from {name_channels(dead)}. "
            "Check cable and antenna"
        )
    return gains / np.abs(gains).mean() * np.exp(-1j * np.angle(gains[0]))


def _clearance_db(covariance: Covariance) -> float:
    values, _ = covariance.eigen()
    return 10 * math.log10(values[0] / values[1])

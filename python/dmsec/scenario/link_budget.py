# SPDX-License-Identifier: GPL-3.0-or-later
"""The powers and gains that follow from a scenario."""

import numpy as np

from ..ndarrays import Real
from .power import chosen
from .scenario import Scenario


def snr_key(scenario: Scenario) -> str:
    """Return the key with which the scenario states its SNR."""
    return "snr_db" if scenario.total_snr_db is None else "total_snr_db"


def stream_snr_db(scenario: Scenario) -> float:
    """Return `snr_db`, which is known once the AN fraction is a number."""
    chosen("an_fraction", scenario.an_fraction)
    assert scenario.snr_db is not None
    return scenario.snr_db


def power_shares(scenario: Scenario) -> list[float]:
    """Return `user_power` as results give it: each stream's share of the streams' power."""
    powers = scenario.stream_powers
    return [float(f"{share:.4g}") for share in powers / powers.sum()]


def link_gains(scenario: Scenario) -> Real:
    """Return the power gain of the link to each of `user_places`, shape (U,)."""
    gains_db = np.array(scenario.user_gain_db or [0.0] * len(scenario.users))
    return 10 ** (gains_db[list(scenario.streams)] / 10)

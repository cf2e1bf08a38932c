# SPDX-License-Identifier: GPL-3.0-or-later
"""SINR, BER and secrecy, from the matrices that are really transmitted.

The scenario supplies the array, the noise level and the true angles. The precoder may have been
designed for other angles, which is how an angle error is scored.
"""

from collections.abc import Sequence

import numpy as np

from ..design import Precoder
from ..errors import InputError
from ..ndarrays import Complex, Real
from ..scenario import Scenario
from .qpsk_error import error_probability


def sinr(scenario: Scenario, precoder: Precoder, angles: Sequence[float]) -> Real:
    """Each stream's power over the other streams, AN and noise: linear, shape (A, K)."""
    gains, noise = _received(scenario, precoder, angles)
    powers = np.abs(gains) ** 2
    others = powers @ (1 - np.eye(powers.shape[1]))
    return powers / (others + noise[:, None])


def sinr_db(scenario: Scenario, precoder: Precoder, angles: Sequence[float]) -> Real:
    """`sinr` in dB, with an exact null at -300 so that it stays a number."""
    return 10 * np.log10(np.maximum(sinr(scenario, precoder, angles), 1e-30))


def ber(scenario: Scenario, precoder: Precoder, angles: Sequence[float]) -> Real:
    """Exact Gray-QPSK bit error ratio of each stream, shape (A, K).

    The receiver knows its stream's phase. The other streams interfere as QPSK, not as noise.
    """
    gains, noise = _received(scenario, precoder, angles)
    gains = gains / np.sqrt(noise[:, None])
    result = np.empty(gains.shape)
    for user, own in enumerate(gains.T):
        others = np.delete(gains, user, axis=1) * np.exp(-1j * np.angle(own))[:, None]
        # Each interferer's two bits move the decision axis by its real and imaginary part.
        result[:, user] = error_probability(np.abs(own), np.hstack([others.real, others.imag]))
    return result


def secrecy_rate(scenario: Scenario, precoder: Precoder) -> float:
    """Secrecy sum-rate in bit/s/Hz: what each user gets beyond the best-placed eavesdropper."""
    if not scenario.eavesdroppers:
        raise InputError("eavesdroppers: a secrecy rate needs their angles to be scored against")
    users = np.log2(1 + np.diag(sinr(scenario, precoder, scenario.users)))
    leaked = np.log2(1 + sinr(scenario, precoder, scenario.eavesdroppers).max(axis=0))
    return float(np.maximum(users - leaked, 0).sum())


def _received(
    scenario: Scenario, precoder: Precoder, angles: Sequence[float]
) -> tuple[Complex, Real]:
    """The streams' complex gains (A, K), and the Gaussian power (A,) of AN and noise together."""
    precoder.check_fits(scenario)
    responses = scenario.array.steering(scenario.array.check_angles("angles", angles)).conj().T
    artificial = np.sum(np.abs(responses @ precoder.noise) ** 2, axis=1)
    return responses @ precoder.beams, artificial + scenario.noise_power

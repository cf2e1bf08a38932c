# SPDX-License-Identifier: GPL-3.0-or-later
"""What listeners get, and the figures that follow from it, for any leading axes."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from scipy.special import roots_hermitenorm

from ..design.precoder import unturn
from ..ndarrays import Complex, Real
from .qpsk_error import error_probability

_NODES, _WEIGHTS = roots_hermitenorm(64)


@dataclass(frozen=True)
class Reception:
    """Each stream's complex gain, shape (..., K), and the power of AN and noise, shape (...)."""

    gains: Complex
    noise: Real

    @classmethod
    def of(
        cls, responses: Complex, beams: Complex, noise: Complex, noise_power: float
    ) -> Reception:
        """At listeners whose `responses`, shape (..., A, N), are rows h^H."""
        artificial = np.sum(np.abs(responses @ noise) ** 2, axis=-1)
        return cls(responses @ beams, artificial + noise_power)

    def sinr(self) -> Real:
        """Each stream's power over the other streams, AN and noise: linear, shape (..., K)."""
        powers = np.abs(self.gains) ** 2
        others = powers @ (1 - np.eye(powers.shape[-1]))
        return powers / (others + self.noise[..., None])

    def ber(self, user: int) -> Real:
        """One stream's exact Gray-QPSK bit error ratio, shape (...)."""
        gains = (self.gains / np.sqrt(self.noise[..., None])).reshape(-1, self.gains.shape[-1])
        own = gains[:, user]
        others = np.delete(gains, user, axis=1) * unturn(own)[:, None]
        # Each interferer's two bits move the decision axis by its real and imaginary part.
        moves = np.hstack([others.real, others.imag])
        return error_probability(np.abs(own), moves).reshape(self.noise.shape)

    def bers(self) -> Real:
        """Every stream's, shape (..., K)."""
        return np.stack([self.ber(user) for user in range(self.gains.shape[-1])], axis=-1)


def gaussian_rate(sinr: Real) -> Real:
    """Bit/s/Hz with Gaussian symbols."""
    return np.log2(1 + sinr)


def qpsk_rate(sinr: Real) -> Real:
    """Bit/s/Hz with QPSK symbols in Gaussian noise: twice the mutual information of BPSK."""
    sinr = np.asarray(sinr)[..., None]
    losses = np.logaddexp(0, -2 * (sinr + np.sqrt(sinr) * _NODES)) / np.log(2)
    return np.clip(2 - 2 * losses @ _WEIGHTS / _WEIGHTS.sum(), 0, 2)


def secrecy_sum(users: Reception, eavesdroppers: Reception) -> Real:
    """Secrecy sum-rate, from receptions of shape (..., K, K) and (..., M, K)."""
    own = np.diagonal(users.sinr(), axis1=-2, axis2=-1)
    leaked = eavesdroppers.sinr().max(axis=-2)
    return np.maximum(gaussian_rate(own) - gaussian_rate(leaked), 0).sum(axis=-1)


def decibels(power: Real) -> Real:
    """With an exact null at -300, so that it stays a number."""
    return 10 * np.log10(np.maximum(power, 1e-30))

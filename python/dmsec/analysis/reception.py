# SPDX-License-Identifier: GPL-3.0-or-later
"""What receivers get, and the figures that follow from it, for any leading axes."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ..ndarrays import Complex, Mask, Real
from ..precoding.precoder import derotate
from ..scenario.constellation import QPSK, Constellation
from .bit_errors import bit_error_ratio
from .rates import gaussian_rate


@dataclass(frozen=True)
class Reception:
    """Each stream's complex gain, shape (..., K), and the power of all noise, shape (...)."""

    gains: Complex
    noise: Real

    @classmethod
    def of(
        cls, responses: Complex, beams: Complex, noise: Complex, noise_power: float | Real
    ) -> Reception:
        """At receivers whose `responses`, shape (..., A, N), are rows h^H."""
        artificial = np.sum(np.abs(responses @ noise) ** 2, axis=-1)
        return cls(responses @ beams, artificial + noise_power)

    @classmethod
    def across(
        cls, rows: Complex, matrices: Complex, streams: int, noise_power: float
    ) -> Reception:
        """At F frequencies, from rows (F, A, N) and precoders (F, N, K + L) or one (N, K + L)."""
        return cls.of(rows, matrices[..., :streams], matrices[..., streams:], noise_power)

    def mean(self) -> Reception:
        """The mean powers over the first axis, as of a signal that fills a band evenly."""
        gains = np.sqrt(np.mean(np.abs(self.gains) ** 2, axis=0)).astype(complex)
        return Reception(gains, self.noise.mean(axis=0))

    def part(self, chosen: Mask | slice) -> Reception:
        """Some of the receivers, along the first axis."""
        return Reception(self.gains[chosen], self.noise[chosen])

    def sinr(self) -> Real:
        """Each stream's power over the other streams and all noise: linear, shape (..., K)."""
        powers = np.abs(self.gains) ** 2
        others = powers @ (1 - np.eye(powers.shape[-1]))
        return powers / (others + self.noise[..., None])

    def ber(self, user: int, constellation: Constellation = QPSK) -> Real:
        """One stream's bit error ratio if all have this constellation, shape (...)."""
        gains = (self.gains / np.sqrt(self.noise[..., None])).reshape(-1, self.gains.shape[-1])
        # A copy: on a strided view, NumPy's last bit depends on what lies next to it in memory.
        own = gains[:, user].copy()
        others = np.delete(gains, user, axis=1) * derotate(own)[:, None]
        return bit_error_ratio(constellation, np.abs(own), others).reshape(self.noise.shape)

    def has_ber_below(self, user: int, limit: float, constellation: Constellation = QPSK) -> Mask:
        """Whether a stream's exact BER is under a small `limit`, worked out only where needed."""
        sinr = self.sinr()[..., user]
        # Chernoff's bound settles the strong cases; a stream under its interference has no chance.
        # The bound is for QPSK, whose points are furthest apart.
        result = (np.exp(-sinr / 2) < limit) & (constellation is QPSK)
        undecided = ~result & (sinr > 1)
        result[undecided] = self.part(undecided).ber(user, constellation) < limit
        return result

    def bers(self, constellation: Constellation = QPSK) -> Real:
        """Every stream's bit error ratio, shape (..., K)."""
        return np.stack(
            [self.ber(user, constellation) for user in range(self.gains.shape[-1])], axis=-1
        )


def weakest_sinr(users: Reception, streams: Sequence[int]) -> Real:
    """Each stream's SINR at the weakest of its places, shape (..., K).

    `users` has shape (..., U, K), and `streams` says which stream each of the U places gets.
    """
    own = np.equal.outer(streams, range(users.gains.shape[-1]))
    return np.where(own, users.sinr(), np.inf).min(axis=-2)


def stream_rates(
    users: Reception, eavesdroppers: Reception, streams: Sequence[int]
) -> tuple[Real, Real]:
    """Return each stream's rate at its user and at its best eavesdropper, each of shape (..., K).

    The receptions have the shapes (..., U, K) and (..., M, K).
    """
    leaked = eavesdroppers.sinr().max(axis=-2)
    return gaussian_rate(weakest_sinr(users, streams)), gaussian_rate(leaked)


def secrecy_sum(users: Reception, eavesdroppers: Reception, streams: Sequence[int]) -> Real:
    """Return the secrecy sum-rate, shape (...), from the arguments of `stream_rates`."""
    return np.maximum(np.subtract(*stream_rates(users, eavesdroppers, streams)), 0).sum(axis=-1)


def decibels(power: Real) -> Real:
    """Convert a power ratio to dB. An exact null gives -300, so that it stays finite."""
    return 10 * np.log10(np.maximum(power, 1e-30))

# SPDX-License-Identifier: GPL-3.0-or-later
"""The value that every method returns, and every metric and block takes."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from ..errors import InputError
from ..ndarrays import Complex, Real
from ..scenario import Scenario, check_scenario


@dataclass(frozen=True, eq=False)
class Precoder:
    """The beams and the artificial noise (AN) matrix of a design.

    The array sends ``beams @ d + noise @ z``, where the K symbols d and the L Gaussian samples z
    have unit variance. The total power is at most 1. It may be less, as under a limit on each
    antenna's power, and the receivers' thermal noise then stays the same.

    Args:
        beams: A column for each stream, shape (N, K).
        noise: The AN matrix, shape (N, L).
    """

    beams: Complex
    noise: Complex

    def __post_init__(self) -> None:
        for name in ("beams", "noise"):
            matrix = np.array(getattr(self, name), dtype=complex)
            matrix.flags.writeable = False
            object.__setattr__(self, name, matrix)
        if self.beams.ndim != 2 or self.noise.ndim != 2 or len(self.beams) != len(self.noise):
            raise InputError(
                "precoder: give beams of shape (N, K) and noise of shape (N, L), "
                f"not {self.beams.shape} and {self.noise.shape}"
            )
        power = np.sum(np.abs(self.matrix) ** 2)
        if not 1e-12 < power < 1 + 1e-6:
            raise InputError(
                f"precoder: scale beams and noise to total power 1, not {power:g}. Less than 1 is "
                "allowed too, but not 0"
            )

    @classmethod
    def scaled(cls, scenario: Scenario, beams: ArrayLike, noise: ArrayLike) -> Precoder:
        """Make a precoder from matrices of any scale, with the scenario's powers.

        A vector is one column.

        Args:
            scenario: Its `an_fraction` goes to the AN, and its `user_power` divides the rest.
            beams: A column for each stream, shape (N, K). Each is scaled by its own factor.
            noise: The AN matrix, shape (N, L). It is scaled as a whole.
        """
        check_scenario(scenario)
        streams, an = (np.array(matrix, dtype=complex, ndmin=1) for matrix in (beams, noise))
        streams, an = (each[:, None] if each.ndim == 1 else each for each in (streams, an))
        if not (np.isfinite(streams).all() and np.isfinite(an).all()):
            raise InputError("precoder: the beams or the AN matrix hold NaN, infinity or None")
        lengths, size = np.linalg.norm(streams, axis=0), np.linalg.norm(an)
        wanted = (scenario.array.elements, len(scenario.users))
        if streams.shape != wanted:
            raise InputError(f"precoder: give beams of shape {wanted}, not {streams.shape}")
        if not np.all(lengths) or (scenario.an_power and not size):
            raise InputError("precoder: a beam or the AN matrix is all zero, and can't be scaled")
        return cls(
            streams / lengths * np.sqrt(scenario.stream_powers),
            an / (size or 1) * np.sqrt(scenario.an_power),
        )

    @property
    def matrix(self) -> Complex:
        """The beams and the AN side by side, shape (N, K + L)."""
        return np.hstack([self.beams, self.noise])

    def check_fits(self, scenario: Scenario) -> None:
        """Refuse a scenario with another number of elements or users."""
        check_scenario(scenario)
        wanted = (scenario.array.elements, len(scenario.users))
        if self.beams.shape != wanted:
            raise InputError(
                f"precoder: its beams have shape {self.beams.shape}, but the scenario has "
                f"{wanted[0]} elements and {wanted[1]} users. Design it from this scenario"
            )

    def _padded(self, columns: int) -> Precoder:
        """The same design, with so many more columns of AN that are zero."""
        return Precoder(self.beams, np.pad(self.noise, [(0, 0), (0, columns)]))


def adjoint(matrices: Complex) -> Complex:
    """The conjugate transpose over the last two axes."""
    return matrices.conj().swapaxes(-1, -2)


def derotate(gains: Complex) -> Complex:
    """The factors of size 1 that make `gains` real and positive."""
    sizes = np.abs(gains)
    return np.divide(gains.conj(), sizes, out=np.ones_like(gains), where=sizes > 0)


def with_power(columns: Complex, power: float | Real) -> Complex:
    """The same columns, shape (D, N, count), each with this squared length."""
    # A sweep may draw an angle where a measured array sends nothing, and a matched beam is zero.
    return columns * np.sqrt(power / ((np.abs(columns) ** 2).sum(axis=1, keepdims=True) + 1e-300))

# SPDX-License-Identifier: GPL-3.0-or-later
"""The sample covariance of an array's channels, which is all that direction finding needs."""

import copy
import math

import numpy as np

from ..errors import InputError
from ..ndarrays import Complex, Mask, Real

# An eigenvalue that is this small beside the largest is only rounding error.
_FLOOR = 1e-12
# Subtracting a constant leaves rounding errors below this share of its power.
_DC_FLOOR = 1e-11


def name_channels(which: Mask) -> str:
    """'channel 3', or 'channels 3, 5'."""
    numbers = np.flatnonzero(which)
    return f"channel{'s' * (len(numbers) > 1)} {', '.join(map(str, numbers))}"


class Covariance:
    """R = the mean of x x^H, gathered piece by piece, with each chain's gain divided out.

    A snapshot with NaN or infinity in any channel is left out, and counted in `left_out`.
    """

    def __init__(self, chain_gains: Complex) -> None:
        self.elements = len(chain_gains)
        self.snapshots = self.left_out = 0
        self._gains = chain_gains
        self._gain_products = np.outer(chain_gains, chain_gains.conj())
        self._total: Complex = np.zeros(self.elements, complex)
        self._sum = np.zeros((self.elements, self.elements), complex)
        self._ever_finite = np.zeros(self.elements, bool)

    @classmethod
    def of(cls, matrix: Complex, snapshots: int) -> "Covariance":
        """A covariance, shape (N, N), that was already estimated from this many snapshots."""
        covariance = cls(np.ones(len(matrix), complex))
        covariance._sum, covariance.snapshots = matrix * snapshots, snapshots
        return covariance

    def add(self, snapshots: Complex) -> None:
        """Add snapshots, shape (N, T)."""
        finite = np.isfinite(snapshots)
        self._ever_finite |= finite.any(axis=1)
        usable = (snapshots if finite.all() else snapshots[:, finite.all(axis=0)]).astype(complex)
        self._sum += usable @ usable.conj().T
        self._total += usable.sum(axis=1)
        self.snapshots += usable.shape[1]
        self.left_out += snapshots.shape[1] - usable.shape[1]

    @property
    def matrix(self) -> Complex:
        """R, shape (N, N)."""
        return self._sum / self._gain_products / max(self.snapshots, 1)

    @property
    def raw_mean(self) -> Complex:
        """Each channel's mean as it was recorded, shape (N,)."""
        return self._total / max(self.snapshots, 1)

    @property
    def mean(self) -> Complex:
        """The mean snapshot with the chains' gains divided out, shape (N,)."""
        return self.raw_mean / self._gains

    def has_dc(self) -> bool:
        """Whether the mean is larger than chance would make it, by Hotelling's test."""
        values, vectors = self.eigen()
        scale = self.powers.sum() / values.sum()
        statistic = self.snapshots * np.sum(np.abs(self.mean.conj() @ vectors) ** 2 / values)
        return bool(statistic > scale * (self.elements + 5 * math.sqrt(self.elements) + 5))

    def centred(self) -> "Covariance":
        """The covariance of the same snapshots, less their mean."""
        centred, constant = copy.copy(self), np.outer(self._total, self.raw_mean.conj())
        centred._sum = self._sum - constant + _DC_FLOOR * np.diag(constant.diagonal())
        centred._total = np.zeros_like(self._total)
        return centred

    def check_varies(self, centred: "Covariance") -> None:
        """Refuse a channel of which nothing is left in the `centred` covariance."""
        if (stuck := centred.powers < 2 * _DC_FLOOR * self.powers).any():
            raise InputError(
                f"nothing but DC came from {name_channels(stuck)}, not even noise. Check the "
                "connections and the gain"
            )

    @property
    def powers(self) -> Real:
        """Each channel's mean power, shape (N,)."""
        return self.matrix.diagonal().real

    @property
    def enough(self) -> int:
        """The fewest snapshots with which a source can be told from chance."""
        return 2 * self.elements + 20

    def check_channels(self) -> None:
        """Refuse a channel that gave nothing."""
        if self.left_out and not self._ever_finite.all():
            raise InputError(
                f"every sample of {name_channels(~self._ever_finite)} is NaN or infinite. "
                "Check what made them, and their data type"
            )
        if not self.snapshots:
            raise InputError("there is no snapshot with a finite sample in every channel")
        if (silent := self.powers == 0).any():
            raise InputError(
                f"nothing came from {name_channels(silent)}, not even noise. Check the connections"
            )
        if (faint := self.powers <= _FLOOR * self.powers.max()).any():
            raise InputError(
                f"channel {self.powers.argmax()} is over {-10 * math.log10(_FLOOR):.0f} dB above "
                f"{name_channels(faint)}. Check the data type, and look for corrupt samples"
            )

    def eigen(self) -> tuple[Real, Complex]:
        """The eigenvalues, falling from 1, and the eigenvectors as columns in the same order."""
        values, vectors = np.linalg.eigh(self.matrix)
        return np.maximum(values[::-1] / values[-1], _FLOOR), vectors[:, ::-1]

    def count_sources(self, margin: float = 1) -> int:
        """Count the eigenvalues that are `margin` times above those of thermal noise alone.

        By the Marchenko-Pastur law, white noise spreads the eigenvalues over (1 ± sqrt(N / T))².
        Adding 1.5 to sqrt(N) allows for the scatter of those limits.
        """
        if self.snapshots < self.enough:
            return 0
        spread = (math.sqrt(self.elements) + 1.5) / math.sqrt(self.snapshots)
        values, _ = self.eigen()
        return int(np.sum(values > values[-1] * margin * ((1 + spread) / (1 - spread)) ** 2))

# SPDX-License-Identifier: GPL-3.0-or-later
"""The users' channels as the tracker has measured them, and what a design gives through them."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, ClassVar

import numpy as np

from ..errors import InputError
from ..ndarrays import Complex, Mask, Real
from ..precoding import Precoder
from ..precoding.filters import FilterPrecoder


@dataclass(frozen=True, eq=False)
class MeasuredLink:
    """K users' channels from N chains. Each user's values are scaled to a noise power of 1.

    Attributes:
        rows: What each user gets from each chain for a sample of 1, shape (K, N). They include the
            chains' gains and phases. A user who has never been heard has zeros.
        errors: The covariance of each row's error, shape (K, N, N).
        distortions: The power that the row does not explain, beside the noise; shape (K,).
        are_heard: Whether each user's row is up to date, shape (K,).
        delays: Each chain's delay minus the mean delay, in samples; shape (N,).
        bandwidth: The width in Hz of the band over which `spectra` were measured, if any were.
        spectra: The rows at `frequencies`, without each user's own delay; shape (POINTS, K, N).
    """

    POINTS: ClassVar[int] = 257

    rows: Complex
    errors: Complex
    distortions: Real
    are_heard: Mask
    delays: Real
    bandwidth: float | None = None
    spectra: Complex | None = None

    @property
    def frequencies(self) -> Real:
        """Even steps in Hz from the carrier, from one edge of the band to the other."""
        return np.linspace(-0.5, 0.5, self.POINTS) * (self.bandwidth or 0)

    def as_message(self) -> dict[str, Any]:
        """Return the fields as flat arrays, which a PMT can hold."""
        flat = {key: np.ravel(value) for key, value in vars(self).items() if value is not None}
        return flat | {"are_heard": self.are_heard.astype(np.uint8)}

    @classmethod
    def from_message(cls, message: object, users: int, chains: int) -> "MeasuredLink":
        """Invert `as_message`, or raise an InputError."""
        shapes = {"rows": (users, chains), "errors": (users, chains, chains), "delays": (chains,)}
        shapes |= dict.fromkeys(("distortions", "are_heard"), (users,))
        fields = message if isinstance(message, Mapping) else {}
        if "spectra" in fields:
            shapes |= {"spectra": (cls.POINTS, users, chains), "bandwidth": (1,)}
        try:
            found = {key: np.reshape(np.array(fields[key], complex), shapes[key]) for key in shapes}
        except (KeyError, TypeError, ValueError):
            found = {}
        if not found or not all(np.isfinite(each).all() for each in found.values()):
            raise InputError(
                f"measured: it is not a tracker's measurement of {users} users and {chains} "
                "elements. Give the tracker the transmitter's scenario"
            )
        rows, distortions = found["rows"], np.abs(found["distortions"])
        are_heard = (found["are_heard"] != 0) & rows.any(axis=1)
        band = (abs(found["bandwidth"][0]), found["spectra"]) if "spectra" in found else ()
        return cls(rows, found["errors"], distortions, are_heard, found["delays"].real, *band)

    def doubts(self, matrix: Complex) -> Real:
        """Return the mean power of the error in each user's gain of each column, shape (K, C)."""
        return np.einsum("nc,knm,mc->kc", matrix.conj(), self.errors, matrix).real

    def sinrs(self, precoder: Precoder, backoff: float) -> Real:
        """Return each user's linear SINR, shape (K,), with the rows' errors as interference."""
        matrix = backoff * precoder.matrix
        powers, users = np.abs(self.rows @ matrix) ** 2, np.arange(len(self.rows))
        if isinstance(precoder, FilterPrecoder) and self.spectra is not None:
            gains = self.spectra[::2] @ precoder.across(self.frequencies[::2])
            powers = np.mean(np.abs(backoff * gains) ** 2, axis=0)
        own = powers[users, users]
        return own / (
            powers.sum(axis=1) - own + self.doubts(matrix).sum(axis=1) + self.distortions + 1
        )

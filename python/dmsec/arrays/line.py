# SPDX-License-Identifier: GPL-3.0-or-later
"""The uniform line array."""

import math
from dataclasses import dataclass
from functools import lru_cache
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from scipy.fft import dct

from ..errors import InputError, check_integer, check_number
from ..ndarrays import Complex, Real
from .base import MAX_ELEMENTS, Array, Integrator
from .field_of_view import FieldOfView

_HALF_CIRCLE = FieldOfView(0, 180)


@dataclass(frozen=True)
class LineArray(Array):
    """A uniform linear array of isotropic antennas.

    0 degrees lies along the line beyond channel 0, and 90 degrees is broadside. At the angle θ,
    element n has the steering value ``exp(2πj (n - (N - 1) / 2) d cos θ) / √N``.

    Args:
        elements: N, from 2 to 256.
        spacing: d, in wavelengths.
    """

    elements: int
    spacing: float = 0.5

    def __post_init__(self) -> None:
        elements = check_integer("array.elements", self.elements, 2, MAX_ELEMENTS)
        spacing = check_number("array.spacing", self.spacing, 0.01, 20, "wavelengths")
        object.__setattr__(self, "elements", elements)
        object.__setattr__(self, "spacing", spacing)

    @property
    def field(self) -> FieldOfView:
        return _HALF_CIRCLE

    @property
    def lobe_width(self) -> float:
        """Degrees between the first nulls of a long broadside array: 2 / (N d) radians."""
        return math.degrees(2 / (self.elements * self.spacing))

    @property
    def centred_positions(self) -> Real:
        """Along the x axis, with element 0 at the +x end."""
        steps = (self.elements - 1) / 2 - np.arange(self.elements)
        return np.outer(steps * self.spacing, [1, 0])

    def settings(self) -> dict[str, Any]:
        return {"elements": self.elements, "spacing": self.spacing}

    def check_angle(self, name: str, angle: object) -> float:
        try:
            return check_number(name, angle, 0, 180, "degrees")
        except InputError as error:
            if isinstance(angle, str):
                raise
            raise InputError(
                f"{error}. Angles count from the array axis, so broadside is 90, "
                "and 30 degrees to either side of it is 60 or 120"
            ) from None

    def steering(self, angles: ArrayLike) -> Complex:
        offsets = -self.centred_positions[:, 0]
        cosines = np.cos(np.radians(np.atleast_1d(angles)))[..., None, :]
        return np.exp(offsets[:, None] * (2j * np.pi * cosines)) * self.elements**-0.5

    def integrator(self, edges: Real) -> Integrator:
        """Integrate in closed form. The integrals are Hermitian Toeplitz matrices."""
        columns = self.integral_columns(edges[:, :-1], edges[:, 1:])
        by_lag = np.concatenate([columns[..., :0:-1].conj(), columns], axis=-1)
        elements = np.arange(self.elements)
        lags = elements[:, None] + elements[::-1]
        return lambda masks: (masks[..., None, :] @ by_lag)[..., 0, :].take(lags, axis=-1)

    def integral_columns(self, lows: Real, highs: Real) -> Complex:
        """The first column, shape (..., N), of h h^H integrated from `lows` to `highs` degrees.

        An entry depends only on the distance between its two elements, so one column is enough.
        As a cosine series in the angle, it integrates term by term. The measure is radians.
        """
        series = _cosine_series(self.elements, self.spacing)
        orders = np.arange(len(series))
        middles, halves = (
            np.radians(lows + highs)[..., None] / 2,
            np.radians(highs - lows)[..., None] / 2,
        )
        terms = 2 * halves * np.sinc(orders * halves / np.pi) * np.cos(orders * middles)
        return (terms @ series.view(float)).view(complex)


@lru_cache(maxsize=8)
def _cosine_series(elements: int, spacing: float) -> Complex:
    """c, shape (terms, N), with exp(j z cos t) / N = the sum of c[m] cos(m t) for each lag's z."""
    wavenumbers = 2 * np.pi * spacing * np.arange(elements)
    # The coefficients are Bessel functions, which are below rounding from this order on.
    terms = math.ceil(wavenumbers[-1] + 12 * wavenumbers[-1] ** (1 / 3) + 12)
    nodes = np.cos(np.pi * (np.arange(terms) + 0.5) / terms)
    series = dct(np.exp(1j * np.outer(nodes, wavenumbers)), axis=0) / (terms * elements)
    series[0] /= 2
    return np.ascontiguousarray(series)

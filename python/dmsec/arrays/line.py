# SPDX-License-Identifier: GPL-3.0-or-later
"""The uniform line array."""

import math
from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike
from scipy.linalg import toeplitz
from scipy.special import roots_legendre

from ..errors import InputError, as_tuple, check_integer, check_number
from ..ndarrays import Complex
from .angle_set import AngleSet

MAX_ELEMENTS = 256
MAX_ANGLES = 10_000

# 32 Gauss-Legendre nodes integrate this much phase to rounding error, with a wide margin.
_NODES, _WEIGHTS = roots_legendre(32)
_RADIANS_PER_PANEL = 32.0


@dataclass(frozen=True)
class LineArray:
    """`elements` equal antennas on a line, `spacing` wavelengths apart.

    0 degrees lies along the line beyond channel 0, and 90 is broadside.
    """

    elements: int
    spacing: float = 0.5

    def __post_init__(self) -> None:
        elements = check_integer("array.elements", self.elements, 2, MAX_ELEMENTS)
        spacing = check_number("array.spacing", self.spacing, 0.01, 20, "wavelengths")
        object.__setattr__(self, "elements", elements)
        object.__setattr__(self, "spacing", spacing)

    @property
    def directions(self) -> AngleSet:
        """Every angle that the array can tell apart."""
        return AngleSet([(0.0, 180.0)])

    @property
    def lobe_width(self) -> float:
        """Degrees between the first nulls of a long broadside array: 2 / (N d) radians."""
        return math.degrees(2 / (self.elements * self.spacing))

    def lobes(self, centres: Iterable[float], width: float) -> AngleSet:
        """The directions within half of `width` of any centre, all in degrees."""
        return self.directions & AngleSet((c - width / 2, c + width / 2) for c in centres)

    def check_angles(self, name: str, angles: object) -> tuple[float, ...]:
        """`angles`, one or a list, as a tuple of degrees that the array covers."""
        values = as_tuple(angles)
        if len(values) > MAX_ANGLES:
            raise InputError(f"{name}: give at most {MAX_ANGLES} angles, not {len(values)}")
        try:
            return tuple(check_number(name, angle, 0, 180, "degrees") for angle in values)
        except InputError as error:
            raise InputError(
                f"{error}. Angles count from the array axis, so broadside is 90, "
                "and 30 degrees to either side of it is 60 or 120"
            ) from None

    def steering(self, angles: ArrayLike) -> Complex:
        """Unit vectors h, shape (N, A), for A angles in degrees. A receiver gets h^H s."""
        offsets = (np.arange(self.elements) - (self.elements - 1) / 2) * self.spacing
        cosines = np.cos(np.radians(np.atleast_1d(angles)))
        return np.exp(2j * np.pi * np.outer(offsets, cosines)) / math.sqrt(self.elements)

    def integral(self, directions: AngleSet) -> Complex:
        """R, shape (N, N): the integral of h h^H over `directions`, with angle in radians.

        An entry depends only on the distance between its two elements, so one column is enough.
        """
        wavenumbers = 2 * np.pi * self.spacing * np.arange(self.elements)
        column = np.zeros(self.elements, complex)
        for interval in directions.intervals:
            low, high = np.radians(interval)
            panels = math.ceil(max(wavenumbers[-1], 16) * (high - low) / _RADIANS_PER_PANEL)
            half_panel = (high - low) / (2 * max(panels, 1))
            for centre in low + half_panel * (2 * np.arange(panels) + 1):
                phases = np.outer(wavenumbers, np.cos(centre + half_panel * _NODES))
                column += half_panel * (np.exp(1j * phases) * _WEIGHTS).sum(axis=1)
        return toeplitz(column / self.elements)

# SPDX-License-Identifier: GPL-3.0-or-later
"""What every kind of array can do."""

import math
from abc import ABC, abstractmethod
from collections.abc import Callable
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import roots_legendre

from ..errors import InputError, as_tuple, check_number
from ..ndarrays import Complex, Mask, Real
from .field_of_view import CIRCLE, FieldOfView

MAX_ELEMENTS = 256
MAX_ANGLES = 10_000

# From sets of pieces, shape (..., D, P), to the integrals of h h^H over them, (..., D, N, N).
Integrator: TypeAlias = Callable[[Mask], Complex]

_NODES, _WEIGHTS = roots_legendre(10)


class Array(ABC):
    """N antennas. A receiver in a direction gets h^H s of what they send, with |h| at most 1."""

    elements: int

    @property
    @abstractmethod
    def field(self) -> FieldOfView:
        """The directions that it can tell apart, over which designs are made and scored."""

    @property
    def coverage(self) -> FieldOfView:
        """The directions that may be named. A mirrored field stands for all of them."""
        return CIRCLE if self.field.mirrored else self.field

    @property
    @abstractmethod
    def lobe_width(self) -> float:
        """Degrees between the first nulls of a beam, where that is narrowest."""

    @property
    def resolution(self) -> float:
        """Degrees within which h h^H goes through one cycle at the most."""
        return self.lobe_width / 2

    @property
    def fine_step(self) -> float:
        """A step in degrees that is fine enough to find the top of a side lobe."""
        return 1 / math.ceil(max(20, 50 / self.lobe_width))

    @abstractmethod
    def settings(self) -> dict[str, Any]:
        """Return the values that identify this array in a stored result."""

    @abstractmethod
    def steering(self, angles: ArrayLike) -> Complex:
        """Vectors h, shape (..., N, A), for (..., A) degrees."""

    def responses(self, angles: ArrayLike) -> Complex:
        """Rows h^H, shape (..., A, N): what a receiver at each angle gets from each element."""
        return self.steering(angles).conj().swapaxes(-1, -2)

    def unit_responses(self, angles: ArrayLike) -> Complex:
        """Rows h^H / |h|, shape (..., A, N), or zero where the array sends nothing."""
        return unit_rows(self.responses(angles))

    @property
    def centred_positions(self) -> Real | None:
        """Each element's [x, y] in wavelengths from the centre, shape (N, 2), if they are known."""
        return None

    @property
    def positions_3d(self) -> Real | None:
        """The same with each element's z, shape (N, 3)."""
        flat = self.centred_positions
        return None if flat is None else np.pad(flat, [(0, 0), (0, 1)])

    @property
    def vertical_lobe_width(self) -> float:
        """Degrees of elevation between the first nulls of a level beam. Infinite if it is flat."""
        return math.inf

    @property
    def has_height(self) -> bool:
        """Whether its elements are at different heights."""
        return self.vertical_lobe_width < math.inf

    @property
    def is_line(self) -> bool:
        """Whether its elements are known to lie on one straight line."""
        positions = self.positions_3d
        return positions is not None and bool(np.linalg.matrix_rank(positions, 1e-4) == 1)

    def check_angles(self, name: str, angles: object) -> tuple[float, ...]:
        """`angles`, one or a list, as a tuple of degrees that the array covers."""
        values = as_tuple(angles)
        if len(values) > MAX_ANGLES:
            raise InputError(f"{name}: give at most {MAX_ANGLES} angles, not {len(values)}")
        return tuple(self.check_angle(name, value) for value in values)

    def check_angle(self, name: str, angle: object) -> float:
        """Return one angle in degrees, or refuse it under this `name`."""
        return check_number(name, angle, -360, 360, "degrees")

    def integrator(self, edges: Real) -> Integrator:
        """Return a Gauss-Legendre integrator of h hᴴ over radians.

        It is for the P pieces between ascending `edges` in degrees, shape (D, P + 1).
        """
        panels = self.field.grid(self.resolution)

        def integral(masks: Mask) -> Complex:
            result = np.empty((*masks.shape[:-1], self.elements, self.elements), complex)
            for index in np.ndindex(masks.shape[:-1]):
                cuts = np.union1d(edges[index[-1]], panels)
                pieces = np.searchsorted(edges[index[-1]], cuts[:-1], side="right") - 1
                chosen = masks[index][pieces]
                lows, halves = cuts[:-1][chosen, None], np.diff(cuts)[chosen, None] / 2
                steering = self.steering((lows + halves * (1 + _NODES)).ravel())
                weights = (np.radians(halves) * _WEIGHTS).ravel()
                result[index] = (steering * weights) @ steering.conj().T
            return result

        return integral


def unit_rows(rows: Complex) -> Complex:
    """Return the rows, shape (..., N), each scaled to length 1. A row of zeros stays zero."""
    return rows / np.maximum(np.linalg.norm(rows, axis=-1, keepdims=True), 1e-300)

# SPDX-License-Identifier: GPL-3.0-or-later
"""The paths in a rectangular room, by the image method (Allen and Berkley, 1979).

A path that reflects n times is a straight line to a mirror image of the receiver, with the factor
(-reflection)ⁿ. The elements are isotropic, and the surfaces reflect alike at every angle.
"""

import itertools
import math
from functools import cache

import numpy as np

from ..ndarrays import Complex, Real
from ..scenario import Room, Scenario
from .waves import path_differences, spherical_waves

# Images are included up to the order at which their reflections leave this share of the power.
_LEAST_POWER = 1e-3
_HIGHEST_ORDER = 10
_VALUES_AT_ONCE = 1 << 19


def path_count(room: Room) -> int:
    """Return the number of paths to each place."""
    return len(_image_cells(room.reflection))


def paths_to(scenario: Scenario, room: Room, offsets: Real) -> tuple[Complex, Real]:
    """Return every path to some points, with the direct one first.

    Args:
        scenario: Gives the array and the wavelength.
        room: The scenario's room.
        offsets: The points in metres from the centre of the array, shape (A, 3).

    Returns:
        Each path's row hᴴ, shape (A, P, N), with an amplitude of 1 at one metre and the carrier
        phase of its delay. The second array holds the metres by which each path is longer than
        the direct path, shape (A, P).
    """
    gains, detours, directions, curvatures = _images(scenario, room, offsets)
    return gains[..., None] * spherical_waves(scenario.array, directions, curvatures), detours


def narrowband_sums(scenario: Scenario, room: Room, offsets: Real) -> Complex:
    """Return the sum of the paths to each point, shape (A, N), on the scale of `paths_to`."""
    values = len(offsets) * path_count(room) * scenario.array.elements
    parts = np.array_split(offsets, 1 + values // _VALUES_AT_ONCE)
    return np.concatenate([paths_to(scenario, room, part)[0].sum(axis=1) for part in parts])


def wideband_sums(
    scenario: Scenario, room: Room, offsets: Real, shifts: Real, is_quick: bool = False
) -> Complex:
    """Return the sum of the paths to each point at F frequencies, shape (F, A, N).

    `shifts` are the frequencies' distances from the carrier, as shares of the carrier. A quick sum
    is in single precision, which is several times faster and leaves errors near -100 dB.
    """
    real, complex_ = (np.float32, np.complex64) if is_quick else (np.float64, np.complex128)
    gains, *geometry = _images(scenario, room, offsets)
    cast: list[Real] = [each.astype(real) for each in geometry]
    detours, directions, curvatures = cast
    differences, ratios = path_differences(scenario.array, directions, curvatures)
    cycles = differences + detours[..., None] / scenario.wavelength
    waves = _delays(differences + float(shifts[0]) * cycles, complex_)
    waves *= 1 / ratios
    gains = gains[:, None].astype(complex_)
    sums, step = [gains @ waves], None
    for change in np.diff(shifts).tolist():
        # On an even grid, one factor serves every step. A product costs less than an exponential.
        if step is None or not math.isclose(change, step):
            step, turn = change, _delays(change * cycles, complex_)
        waves *= turn
        sums.append(gains @ waves)
    return np.array(sums)[:, :, 0]


def _delays(cycles: Real, kind: type) -> Complex:
    """Return exp(-2πj cycles). NumPy's real functions use vector instructions, unlike its exp."""
    factors: Complex = np.empty(cycles.shape, kind)
    radians = -2 * math.pi * cycles
    factors.real, factors.imag = np.cos(radians), np.sin(radians)
    return factors


def _images(scenario: Scenario, room: Room, offsets: Real) -> tuple[Complex, Real, Real, Real]:
    """Return each path's gain, detour in metres, direction and curvature at the array's centre."""
    cells, size = _image_cells(room.reflection), np.array(room.size)
    positions = offsets[:, None] + np.array(room.array_at)
    images = cells * size + np.where(cells % 2, size - positions, positions) - room.array_at
    lengths = np.linalg.norm(images, axis=-1)
    detours = lengths - lengths[:, :1]
    gains = (-room.reflection) ** np.abs(cells).sum(axis=1) / lengths
    gains = gains * np.exp(-2j * np.pi * detours / scenario.wavelength)
    return gains, detours, images / lengths[..., None], scenario.wavelength / lengths


@cache
def _image_cells(reflection: float) -> Real:
    """Return which mirrored copy of the room each image is in, shape (P, 3), by rising order."""
    order = 0
    while order < _HIGHEST_ORDER and reflection and reflection ** (2 * order) > _LEAST_POWER:
        order += 1
    cells = np.array(list(itertools.product(range(-order, order + 1), repeat=3)))
    orders = np.abs(cells).sum(axis=1)
    return cells[np.argsort(orders, kind="stable")[: (orders <= order).sum()]]

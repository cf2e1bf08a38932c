# SPDX-License-Identifier: GPL-3.0-or-later
"""A room and an eavesdropper in plain NumPy, which share no code with the package."""

import numpy as np

LIGHT = 299_792_458
# A noise-free antenna gets this much more of the secret signal than the narrowband model says.
SECRET_SIGNAL_DB = 1.3


def mirrored_sources(point, size, orders):
    """Each image of a point, with the fewest reflections that make it."""
    found = {tuple(np.round(point, 9)): 0}
    for order in range(1, orders + 1):
        for image in [image for image, count in found.items() if count == order - 1]:
            for axis in range(3):
                for wall in (0, size[axis]):
                    new = list(image)
                    new[axis] = round(2 * wall - image[axis], 9)
                    found.setdefault(tuple(new), order)
    return np.array(list(found)), np.array(list(found.values()))


def rows_at(scenario, points, orders=6):
    """What each point, shape (A, 3), gets from each element of a half-wave line: shape (A, N)."""
    room, count = scenario.room, scenario.array.elements
    wavelength, rows = LIGHT / scenario.radio.frequency, np.empty((len(points), count), complex)
    for n in range(count):
        element = np.add(room.array_at, [((count - 1) / 2 - n) * wavelength / 2, 0, 0])
        images, reflections = mirrored_sources(element, room.size, orders)
        for first in range(0, len(points), 200):
            part = points[first : first + 200]
            squares = (part**2).sum(1)[:, None] - 2 * part @ images.T + (images**2).sum(1)
            lengths = np.sqrt(squares)
            phases = (-2 * np.pi / wavelength * lengths).astype(np.float32)
            sizes = (-room.reflection) ** reflections / lengths
            real, imaginary = ((sizes * wave(phases)).sum(1) for wave in (np.cos, np.sin))
            rows[first : first + 200, n] = real + 1j * imaginary
    return rows


def user_points(scenario):
    angles, room = np.radians(scenario.users), scenario.room
    return room.array_at + room.distance * np.c_[np.cos(angles), np.sin(angles), 0 * angles]


def random_points(scenario, count, rng, keep_out=1):
    points = rng.uniform(0, scenario.room.size, (2 * count, 3))
    gaps = np.linalg.norm(points[:, None] - user_points(scenario), axis=2)
    return points[gaps.min(axis=1) > keep_out][:count]


def noise_free_sinrs_db(rows, precoder, floor=0):
    """Each stream's SINR at the best combination of rows (A, M, N), without the other streams."""
    gains, heard = rows @ precoder.beams, rows @ precoder.noise
    heard = np.dstack([heard, np.tile(floor**0.5 * np.eye(rows.shape[1]), (len(rows), 1, 1))])
    return 10 * np.log10(np.sum(np.abs(np.linalg.pinv(heard) @ gains) ** 2, axis=1))


def share_over_plan(rows, precoder, plans):
    """The share of the eavesdroppers, shape (A, M, N), who exceed the plan of any stream."""
    sinrs_db = noise_free_sinrs_db(rows, precoder) + SECRET_SIGNAL_DB
    return np.mean((sinrs_db > [plan.listener_sinr_db for plan in plans]).any(axis=1))


def spectra_at(scenario, points, frequencies, orders=7):
    """`rows_at` at F frequencies from the carrier, after the direct path's delay: (F, A, N)."""
    room, count, carrier = scenario.room, scenario.array.elements, scenario.radio.frequency
    rows = np.empty((len(frequencies), len(points), count), complex)
    direct = np.linalg.norm(points - room.array_at, axis=1)[:, None]
    for n in range(count):
        element = np.add(room.array_at, [((count - 1) / 2 - n) * LIGHT / carrier / 2, 0, 0])
        images, reflections = mirrored_sources(element, room.size, orders)
        lengths = np.linalg.norm(points[:, None] - images, axis=2)
        turns = np.exp(
            -2j * np.pi * np.multiply.outer(carrier + frequencies, lengths - direct) / LIGHT
        )
        rows[..., n] = np.sum(turns * (-room.reflection) ** reflections / lengths, axis=2)
    return rows

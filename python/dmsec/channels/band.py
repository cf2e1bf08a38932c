# SPDX-License-Identifier: GPL-3.0-or-later
"""Samples any channel across a band of frequencies."""

import math
from collections.abc import Iterator

import numpy as np

from ..errors import InputError
from ..ndarrays import Complex, Real
from .channel import Channel
from .sites import Sites
from .waves import carrier_of

# A typical path turns by this many radians from one frequency of a grid to the next.
_STEP = 0.05
_MOST_STEPS = 1000
_VALUES_AT_ONCE = 1 << 19


def band_grid(channel: Channel, reach: float) -> Real:
    """Return even steps in Hz from -`reach` to `reach`, between which the channel is about linear.

    The number of steps is a multiple of four, so the grid holds the carrier and ± `reach` / 2.
    """
    channel.check_band(2 * reach)
    steps = 4 * max(math.ceil(math.pi * reach * _typical_delay(channel) / _STEP), 1)
    if steps > _MOST_STEPS:
        raise InputError(
            "waveform.samp_rate: the channel changes too much across the signal's band for one "
            f"design. Lower it by a factor of {steps / _MOST_STEPS:.2g} or more"
        )
    return np.linspace(-reach, reach, steps + 1)


def across_band(channel: Channel, sites: Sites, grid: Real) -> Iterator[Complex]:
    """Yield `channel.across` for a few sites at a time, so that the memory stays bounded."""
    size = channel.scenario.array.elements * max(len(grid), channel.path_count)
    step = max(_VALUES_AT_ONCE // size, 1)
    for first in range(0, len(sites.places), step):
        part = slice(first, first + step)
        yield channel.across(Sites(sites.places[part], sites.responses[part]), grid)


def _typical_delay(channel: Channel) -> float:
    """Return the seconds from the array's centre to its rim, plus those of the echoes."""
    if (positions := channel.scenario.array.positions_3d) is None:
        return channel.echo_delay
    rim = np.linalg.norm(positions, axis=1).max() / carrier_of(channel.scenario)
    return float(rim + channel.echo_delay)

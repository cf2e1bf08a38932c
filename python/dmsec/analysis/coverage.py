# SPDX-License-Identifier: GPL-3.0-or-later
"""Where a stream can be decoded: in sectors of angle, on a room's floor, or at named places."""

import math
from collections.abc import Iterator
from dataclasses import replace
from typing import Any

from ..channels.sites import Coverage, Sites
from ..ndarrays import Complex, Mask
from ..scenario import Place, place_fields
from .eavesdroppers import Eavesdropper
from .rates import half_rate_sinr_db
from .reception import decibels

Row = dict[str, Any]

ADVANTAGES_DB = (0, 10, 20, 30, math.inf)
UNCODED_BER = 1e-3


def decodable(eavesdropper: Eavesdropper, responses: Complex, user: int) -> dict[str, Mask]:
    """Return where a stream has a BER under 1e-3, and where an ideal rate-1/2 code decodes it."""
    heard = eavesdropper.at(responses, user)
    constellation = eavesdropper.scenario.waveform.constellation
    return {
        "uncoded": heard.has_ber_below(0, UNCODED_BER, constellation),
        "coded": decibels(heard.sinr()[:, 0]) >= half_rate_sinr_db(constellation),
    }


def on_grid(ordinary: Eavesdropper, user: int, grid: Coverage) -> Iterator[Row]:
    """Yield the size of the region in which a stream can be decoded, for each link budget."""
    for advantage_db in ADVANTAGES_DB:
        eavesdropper = replace(ordinary, advantage_db=advantage_db)
        for decoding, mask in decodable(eavesdropper, grid.sites.responses, user).items():
            row = {"user": user, "advantage_db": finite(advantage_db), "decoding": decoding}
            yield row | grid.measure(mask)


def at_places(ordinary: Eavesdropper, user: int, sites: Sites) -> Iterator[Row]:
    """Yield what each place gets of a stream: at the place itself, and at the best of its rows."""
    rows: dict[Place, list[int]] = {}
    for index, place in enumerate(sites.places):
        rows.setdefault(place, []).append(index)
    heard = ordinary.at(sites.responses, user)
    noise_free = replace(ordinary, advantage_db=math.inf).at(sites.responses, user)
    sinr_db, noise_free_db = (decibels(each.sinr()[:, 0]) for each in (heard, noise_free))
    bers = heard.ber(0, ordinary.scenario.waveform.constellation)
    for place, indices in rows.items():
        yield {
            "user": user,
            **place_fields(place),
            "sinr_db": float(sinr_db[indices[0]]),
            "ber": float(bers[indices[0]]),
            "best_sinr_db": float(sinr_db[indices].max()),
            "noise_free_sinr_db": float(noise_free_db[indices].max()),
        }


def finite(advantage_db: float) -> float | None:
    """Return None for infinity, which JSON lacks."""
    return None if math.isinf(advantage_db) else advantage_db

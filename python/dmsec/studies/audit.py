# SPDX-License-Identifier: GPL-3.0-or-later
"""How a design holds against eavesdroppers that the paper leaves out. All places are exact."""

import math
import os
import warnings
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
from scipy.special import entr

from ..analysis import coverage
from ..analysis.coverage import ADVANTAGES_DB, Row, finite
from ..analysis.eavesdroppers import Eavesdropper
from ..analysis.exceedance import exceedance
from ..analysis.rates import constellation_rate, gaussian_rate, qpsk_rate
from ..analysis.reception import Reception, decibels
from ..analysis.secret_plan import plan_report
from ..blas import one_blas_thread
from ..channels import Channel, Sites, channel_of
from ..design import allocated, precoder_for
from ..errors import DesignWarning, check_integer
from ..labels import describe
from ..precoding import Precoder
from ..scenario import Place, Scenario, check_scenario, place_fields, place_text
from ..scenario.constellation import QPSK, Constellation
from ..version import __version__
from .band import band_report

ANTENNAS = (1, 2, 4, 8, 16)
ARRAY_ADVANTAGES_DB = (0, 20, math.inf)
PLACEMENTS = 1001


def audit(
    scenario: Scenario,
    precoder: Precoder | None = None,
    *,
    unknown_eavesdroppers: bool = False,
    plot: str | os.PathLike[str] | None = None,
    seed: int = 0,
    bandwidth: float | None = None,
) -> dict[str, Any]:
    """Score a design against stronger eavesdroppers than the paper's.

    They have a better link budget, cancel the other streams, or combine several antennas. The
    scenario's room, or its channel table, is the truth.

    Args:
        scenario: The array and the places.
        precoder: What is transmitted. None designs it from the scenario.
        unknown_eavesdroppers: Hide the eavesdroppers from the design, but score against them.
        plot: A `.png`, `.pdf` or `.svg` file to draw the results in. A room gets a floor plan,
            and a map of where the secret plan is exceeded.
        seed: Places the antennas of the eavesdroppers that have several.
        bandwidth: Also score a band of this width in Hz, against frequency. By default, the
            waveform's own band is scored if a user's SINR varies within it.

    Returns:
        What `gr-dmsec audit --json` prints.
    """
    check_scenario(scenario)
    file = None
    if plot is not None:
        from ..plots.style import PlotFile

        file = PlotFile(Path(plot))
    if precoder is None:
        scenario = allocated(scenario, unknown_eavesdroppers)
    seen = scenario.as_seen(unknown_eavesdroppers)
    ordinary = Eavesdropper(scenario, precoder_for(seen, precoder))
    seed = check_integer("seed", seed, 0)
    generator = np.random.default_rng(seed)
    with one_blas_thread():
        channel = channel_of(scenario)
        band = band_report(scenario, ordinary.precoder, None if precoder else seen, bandwidth)
        others = _other_places(channel)
        streams = [_StreamAudit(channel, ordinary, user) for user in range(len(scenario.users))]
        result: Row = {
            "release": __version__,
            "scenario": scenario.design_settings(),
            "unknown_eavesdroppers": unknown_eavesdroppers,
            "seed": seed,
            "users": [stream.user_row() for stream in streams],
            "sectors": [],
            "listeners": [row for s in streams for row in s.eavesdroppers(others, generator)],
            **band,
        }
        for stream in streams:
            for key, rows in stream.coverage():
                result.setdefault(key, []).extend(rows)
        exceeded = None
        if scenario.secrecy:
            result |= plan_report(scenario, ordinary.precoder)
            planned_db = [row["listener_sinr_db"] for row in result["secret"]]
            if exceeded := exceedance(scenario, ordinary.precoder, planned_db):
                result["exceeded"] = exceeded.as_row()
    if file:
        from ..plots.audit_plot import draw_audit

        file.save(draw_audit(ordinary, result, describe(seen), exceeded))
    return result


def _other_places(channel: Channel) -> dict[str, Sites]:
    """Return where an eavesdropper that the scenario doesn't name may be, by kind."""
    outside = channel.peers(channel.scenario.user_places)
    if not outside.places:
        message = f"{channel.why_no_peers}. {channel.how_to_add_peers} for a full audit"
        warnings.warn(message, DesignWarning, stacklevel=3)
    return {"outside the lobes": outside, **channel.unnamed_eavesdroppers()}


class _StreamAudit:
    def __init__(self, channel: Channel, ordinary: Eavesdropper, user: int) -> None:
        self._channel, self._scenario = channel, channel.scenario
        self._ordinary, self._user = ordinary, user
        self._constellation = self._scenario.waveform.constellation
        self._own = self._scenario.places_of(user)
        heard = ordinary.at(channel.responses(self._own), user)
        weakest = int(heard.sinr()[:, 0].argmin())
        self._place, self._own_figures = (
            self._own[weakest],
            _figures(_one(heard, weakest), self._constellation),
        )

    def user_row(self) -> Row:
        """Return what the user gets."""
        return {"user": self._user, **place_fields(self._place), **self._own_figures}

    def coverage(self) -> Iterator[tuple[str, Iterator[Row]]]:
        """Yield where the stream can be decoded, under each key of the result that applies."""
        channel, stream = self._channel, (self._ordinary, self._user)
        if places := channel.audited_places:
            yield "places", coverage.at_places(*stream, channel.sites(places))
        for grid in channel.coverage(self._own, self._place):
            yield grid.key, coverage.on_grid(*stream, grid)

    def eavesdroppers(
        self, others: dict[str, Sites], generator: np.random.Generator
    ) -> Iterator[Row]:
        """Yield each kind: one antenna at its best place, and several at their median placement."""
        scenario, channel = self._scenario, self._channel
        other_users = [place for place in scenario.user_places if place not in self._own]
        kinds = {
            "eavesdropper": channel.sites(scenario.eavesdropper_places),
            "other user": channel.sites(other_users),
            **others,
        }
        strengths = [*((each, False) for each in ADVANTAGES_DB), (0, True), (math.inf, True)]
        for kind, sites in kinds.items():
            for advantage_db, cancels in strengths if sites.places else []:
                eavesdropper = replace(self._ordinary, advantage_db=advantage_db, cancels=cancels)
                heard = eavesdropper.at(sites.responses, self._user)
                best = int(heard.sinr()[:, 0].argmax())
                yield self._row(kind, eavesdropper, 1, sites.places[best], _one(heard, best))

        for groups in _groups_by_size(scenario):
            rows = np.array([channel.responses(group) for group in groups])
            for advantage_db, cancels in strengths:
                eavesdropper = replace(self._ordinary, advantage_db=advantage_db, cancels=cancels)
                heard = eavesdropper.combining(rows, self._user)
                best = int(heard.sinr()[:, 0].argmax())
                row = self._row(
                    "eavesdropper", eavesdropper, rows.shape[1], None, _one(heard, best)
                )
                yield row | {"place": place_text(groups[best])}

        outside = channel.peers(self._own).responses
        if not len(outside):
            return
        # Each antenna joins those before it, so more of them can only help.
        placements = outside[generator.choice(len(outside), (PLACEMENTS, max(ANTENNAS)))]
        for advantage_db in ARRAY_ADVANTAGES_DB:
            eavesdropper = replace(self._ordinary, advantage_db=advantage_db)
            for antennas in ANTENNAS:
                heard = eavesdropper.combining(placements[:, :antennas], self._user)
                ranking = np.argsort(-heard.sinr()[:, 0])
                median, lucky = (_one(heard, ranking[PLACEMENTS // n]) for n in (2, 20))
                row = self._row("antenna array", eavesdropper, antennas, None, median)
                yield row | {"ber_best_placed": lucky.ber(0, self._constellation).item()}

    def _row(
        self,
        kind: str,
        eavesdropper: Eavesdropper,
        antennas: int,
        place: Place | None,
        heard: Reception,
    ) -> Row:
        place = round(place, 6) if isinstance(place, float) else place
        own, theirs = self._own_figures, _figures(heard, self._constellation)
        return {
            "user": self._user,
            "listener": kind,
            "advantage_db": finite(eavesdropper.advantage_db),
            "cancels": eavesdropper.cancels,
            "antennas": antennas,
            **({"angle": None} if place is None else place_fields(place)),
            "sinr_db": theirs["sinr_db"],
            "ber": theirs["ber"],
            "ber_best_placed": None,
            "secrecy": max(own["rate"] - theirs["rate"], 0.0),
            "secrecy_qpsk": max(own["rate_qpsk"] - theirs["rate_qpsk"], 0.0),
            "secrecy_modulation": max(own["rate_modulation"] - theirs["rate_modulation"], 0.0),
        }


def _groups_by_size(scenario: Scenario) -> Iterator[list[tuple[Place, ...]]]:
    """Yield the named eavesdroppers with two antennas, those with three, and so on."""
    groups = [person for person in scenario.eavesdroppers if isinstance(person, tuple)]
    for size in sorted(set(map(len, groups))):
        yield [group for group in groups if len(group) == size]


def _one(heard: Reception, index: int) -> Reception:
    return heard.part(slice(index, index + 1))


def _figures(heard: Reception, constellation: Constellation) -> dict[str, float]:
    """Return what one receiver gets of the first stream."""
    sinr = heard.sinr()[0, 0]
    bers = {each: heard.ber(0, each).item() for each in {QPSK, constellation}}
    rates = {constellation: constellation_rate(constellation, sinr)}
    rates[QPSK] = qpsk_rate(heard.gains[0], heard.noise.item())
    for each, ber in bers.items():
        # Hard decisions alone give this much, however many streams interfere.
        by_decisions = each.bits * (1 - float(entr([ber, 1 - ber]).sum()) / math.log(2))
        rates[each] = max(rates[each], by_decisions)
    return {
        "sinr_db": float(decibels(sinr)),
        "ber": bers[constellation],
        "rate": float(gaussian_rate(sinr)),
        "rate_qpsk": rates[QPSK],
        "rate_modulation": rates[constellation],
    }

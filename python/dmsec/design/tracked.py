# SPDX-License-Identifier: GPL-3.0-or-later
"""Designs for the users' measured channels, and plans the secret mode for such a design."""

import math
from contextlib import suppress
from dataclasses import replace

import numpy as np

from ..analysis.measured_link import MeasuredLink
from ..analysis.outsiders import Threat
from ..analysis.reception import decibels
from ..analysis.secret_plan import BEST_CODE, StreamPlan, plan_stream
from ..analysis.unknown_chains import UnknownChains, check_trackable
from ..analysis.worst_case import secrecy_of
from ..arrays import ChannelTable
from ..codes import Modcod
from ..errors import InputError
from ..ndarrays import Complex, Real
from ..precoding import Precoder
from ..scenario import Scenario
from ..scenario.live import LIVE_KEYS, differences
from ..scenario.secret_signal import secret_signal
from . import allocated, design_quietly

# Each user's code leaves this much SINR for changes that the measurements do not foretell.
MARGIN_DB = 1.0
_LEAST_AN = 0.01


def check_can_track(scenario: Scenario) -> None:
    """Refuse a scenario whose channels a tracker could not measure."""
    scenario.refuse_broadcast("a tracker")
    if isinstance(scenario.an_fraction, float) and scenario.an_fraction < _LEAST_AN:
        raise InputError(
            f"an_fraction: a tracker needs {_LEAST_AN:g} or more, because it measures the channel "
            "through the artificial noise"
        )


def prepare_for_tracking(scenario: Scenario) -> None:
    """Do the slow work that the first tracked design would otherwise wait for. Both are cached."""
    allocated(scenario)
    # A source that is not secret needs no plan, so a `secrecy` that can't be planned is no error.
    with suppress(InputError):
        TrackedPlanner(scenario, BEST_CODE)


def design_for(
    scenario: Scenario, link: MeasuredLink, running: Precoder, backoff: float
) -> Precoder:
    """Return the design for the measured rows g, whose errors have the covariances C.

    The built-in methods differ in how they treat angle errors and eavesdroppers' directions, and a
    tracker knows neither. So they all give the beams with the best signal-to-leakage-and-noise
    ratio, and spread the artificial noise evenly over the users' null space:

        vₖ ∝ (Σⱼ (gⱼᴴ gⱼ + Cⱼ) + I / Pₖ)⁻¹ gₖᴴ,    for the stream's transmit power Pₖ

    A design function gets the rows as a channel table. A user who has not been heard yet keeps the
    beam of the `running` design, whose `backoff` also gives the transmit power.
    """
    rows, split = _rows(link, running), allocated(scenario)
    split = replace(split, an_fraction=max(split.an_power, _LEAST_AN))
    if callable(scenario.method):
        return design_quietly(_as_table(split, backoff * rows))
    leakage, identity = rows.conj().T @ rows + link.errors.sum(axis=0), np.eye(rows.shape[1])
    beams = [
        np.linalg.solve(leakage + identity / (backoff**2 * power + 1e-12), row.conj())
        for row, power in zip(rows, split.stream_powers, strict=True)
    ]
    null_space = np.linalg.svd(rows)[2][len(rows) :].conj().T
    return Precoder.scaled(split, np.transpose(beams), null_space)


def _as_table(scenario: Scenario, rows: Complex) -> Scenario:
    """The scenario for rows whose squared lengths are the users' total SNRs."""
    names = [f"user{user}" for user in range(len(rows))]
    snr_db = min(max(10 * math.log10(np.sum(np.abs(rows) ** 2) / len(rows)), -60), 120)
    measured = scenario.with_channels(ChannelTable(names, rows), names)
    return replace(measured, absolute_levels=False, snr_db=None, total_snr_db=snr_db)


def _rows(link: MeasuredLink, running: Precoder) -> Complex:
    lengths = np.linalg.norm(link.rows, axis=1, keepdims=True)
    stand_ins = running.beams.conj().T / np.linalg.norm(running.beams, axis=0)[:, None]
    return np.where(lengths > 0, link.rows, lengths.max() * stand_ins)


class TrackedPlanner:
    """Plans the secret mode for each new design. It keeps the positions of the outage."""

    def __init__(self, scenario: Scenario, code: type[Modcod]) -> None:
        self._secrecy, self._waveform, self._code = secrecy_of(scenario), scenario.waveform, code
        check_trackable(self._secrecy)
        self._scenario = scenario
        self._outage = UnknownChains(scenario) if self._secrecy.outage else None

    def follow(self, scenario: Scenario) -> None:
        """Take new positions if a live update has replaced the room or the survey."""
        if self._outage and differences(self._scenario, scenario).keys() - LIVE_KEYS:
            self._outage, self._scenario = UnknownChains(scenario), scenario

    def plans(
        self, precoder: Precoder, link: MeasuredLink, backoff: float, sinrs_db: Real
    ) -> list[StreamPlan]:
        """Return each stream's plan, given the users' SINRs. A user who is not heard gets none."""
        threats = [self._other_users(precoder, link, backoff)]
        if self._outage:
            size = np.linalg.norm(precoder.matrix)
            at_full_scale = Precoder(precoder.beams / size, precoder.noise / size)
            sinrs = self._outage.sinrs(at_full_scale, _rows(link, precoder), link.delays)
            who = "an eavesdropper at the edge of the outage"
            threats.append([Threat(each, who) for each in decibels(sinrs).tolist()])
        if (stated_db := self._secrecy.listener_sinr_db) is not None:
            threats.append(
                [Threat(stated_db, "an eavesdropper at listener_sinr_db")] * len(sinrs_db)
            )
        usable_db = np.where(link.are_heard, sinrs_db - MARGIN_DB, -np.inf).tolist()
        return [
            plan_stream(user, sinr_db, max(each), self._code)
            for user, (sinr_db, *each) in enumerate(zip(usable_db, *threats, strict=True))
        ]

    def _other_users(self, precoder: Precoder, link: MeasuredLink, backoff: float) -> list[Threat]:
        """Each stream's best other user, who is credited with three deviations of the estimate.

        The artificial noise does not count for them, and the distortion counts as the stream.
        """
        beams = backoff * precoder.beams
        gains = np.abs(link.rows @ beams) + 3 * np.sqrt(link.doubts(beams))
        sinrs = (gains + np.sqrt(link.distortions)[:, None]) ** 2 * (1 - np.eye(len(gains)))
        density = secret_signal(self._waveform).spectra(256)[1].sum(axis=0).max()
        sinrs_db = decibels(density * sinrs) + self._secrecy.user_advantage_db
        return [Threat(float(each.max()), f"user {each.argmax()}") for each in sinrs_db.T]

# SPDX-License-Identifier: GPL-3.0-or-later
"""How an experiment fits its design to the open radios, and later checks that it still fits."""

import math
import warnings
from collections.abc import Callable, Sequence
from dataclasses import asdict, replace
from datetime import datetime, timezone
from typing import Any

import numpy as np

from ..analysis.reception import decibels
from ..arrays import ChannelTable
from ..calibration.chains import Calibration, chain_names
from ..design import design_precoder
from ..errors import RadioWarning
from ..files.runs.calibration_file import calibration_as_dict
from ..files.runs.journal import Journal
from ..labels import describe_place
from ..ndarrays import Real
from ..phy.rx.channel_estimation import Sounding, UnusableSounding
from ..phy.tx.modulator import backoff
from ..precoding import Precoder
from ..scenario.link_budget import stream_snr_db
from ..scenario.radio import COMBINER
from .bench import Bench
from .prediction import reception

_DRIFT_DEGREES = 2.0
# The users' channels have gone stale once that costs any user this much SINR.
_STALE_DB = 1.0
_SNR_TOLERANCE_DB = 1.0


class Preparation:
    """Sends `precoder` as it is, with no calibration. The subclasses measure first."""

    def __init__(
        self, bench: Bench, precoder: Precoder, journal: Journal, tell: Callable[[str], None]
    ) -> None:
        self.precoder = precoder
        self._bench, self._scenario = bench, bench.scenario
        self._journal, self._tell = journal, tell

    def prepare(self) -> None:
        """Measure what the design needs, unless that has been done and still holds."""

    def check(self) -> tuple[str, dict[str, Any]] | None:
        """Measure again, and return words for any drift, and figures for the journal.

        The result is None if the preparation measures nothing.
        """
        return None

    def _compare_snr(self, link_snr_db: float) -> None:
        if abs(link_snr_db - stream_snr_db(self._scenario)) > _SNR_TOLERANCE_DB:
            message = (
                f"the link's SNR is {link_snr_db:.1f} dB, but design and theory are for "
                f"{stream_snr_db(self._scenario):g}. For them to agree, change the gain or snr_db"
            )
            warnings.warn(message, RadioWarning, stacklevel=2)


class ReferenceCalibration(Preparation):
    """Corrects the chains' gains, phases and delays at the reference, for a design from angles."""

    def prepare(self) -> None:
        if self._bench.calibration:
            return
        outcome = self._bench.calibrate()
        self._journal.add(
            "calibration",
            calibration=calibration_as_dict(outcome.calibration),
            residual=asdict(outcome.residual),
            link_snr_db=outcome.link_snr_db,
            counts=asdict(outcome.counts),
        )
        self._tell(f"Calibrated. What is left: {outcome.residual}.")
        if self._scenario.radio.reference != COMBINER:
            self._compare_snr(outcome.link_snr_db)

    def check(self) -> tuple[str, dict[str, Any]]:
        """Only the reference will do: elsewhere an error of position would pass for drift."""
        residual = self._bench.verify()
        figures = {"residual": asdict(residual)}
        if residual.exceeds(_DRIFT_DEGREES):
            self._bench.calibration = None
            return f"the array has drifted to {residual}", figures
        self._tell(f"The calibration holds: {residual}.")
        return "", figures


class UserSounding(Preparation):
    """Designs from the channels sounded at the users.

    They include the chains' gains and phases, so only the chains' delays are corrected.
    """

    _soundings: Sequence[Sounding] = ()
    _is_designed = False

    def prepare(self) -> None:
        if not self._soundings:
            self._soundings = self._sound_users()
            self._correct_delays()
        if not self._is_designed:
            self._design()
            self._is_designed = True

    def check(self) -> tuple[str, dict[str, Any]]:
        """A receiver never returns to the same millimetre, so what counts is the SINR lost."""
        fresh = self._sound_users()
        # Each new channel at its old level and thermal noise, so that only its shape counts.
        scaled = [
            replace(old, gains=new.gains * np.linalg.norm(old.gains) / np.linalg.norm(new.gains))
            for old, new in zip(self._soundings, fresh, strict=True)
        ]
        losses = self._sinrs_db(self._soundings) - self._sinrs_db(scaled)
        figures = {"sinr_lost_db": losses.tolist()}
        if losses.max() > _STALE_DB:
            self._soundings, self._is_designed = fresh, False
            cost = f"{losses.max():.1f} dB of SINR"
            return f"user {losses.argmax()}'s channel has drifted, at a cost of {cost}", figures
        self._tell(f"The users' channels hold: at most {max(losses.max(), 0):.1f} dB is lost.")
        return "", figures

    def _sound_users(self) -> list[Sounding]:
        soundings = []
        for user, place in enumerate(self._scenario.user_places):
            self._bench.go_to(place)
            try:
                soundings.append(self._bench.sound()[0])
            except UnusableSounding as error:
                raise UnusableSounding(f"user {user}, {describe_place(place)}: {error}") from None
        return soundings

    def _correct_delays(self) -> None:
        """The gains were read at each chain's own delay, so they hold after this correction."""
        heard = np.array([each.is_heard for each in self._soundings])
        if (dead := ~heard.any(axis=0)).any():
            names = ", ".join(np.array(chain_names(self._scenario))[dead])
            message = f"dead chain: no user hears {names}. Check cable and antenna"
            warnings.warn(message, RadioWarning, stacklevel=2)
        # A chain in a fade at one user has an unsure delay there, so the strong paths count most.
        weights = heard * [np.abs(each.gains) ** 2 / each.noise for each in self._soundings]
        delays = np.array([each.delays for each in self._soundings])
        delays -= np.average(delays, axis=1, weights=weights)[:, None]
        mean = (weights * delays).sum(axis=0) / (weights.sum(axis=0) + 1e-300)
        now, gains = datetime.now(timezone.utc), np.ones(len(mean), complex)
        self._bench.calibration = Calibration(self._bench.array.setup, now, gains, mean, False)
        self._journal.add("calibration", calibration=calibration_as_dict(self._bench.calibration))

    def _design(self) -> None:
        scenario = self._scenario
        names = [f"user{user}" for user in range(len(self._soundings))]
        rows = np.array([each.gains for each in self._soundings])
        for name, sounding in zip(names, self._soundings, strict=True):
            self._journal.add_sounding(name, sounding)
        self.precoder = design_precoder(scenario.with_channels(ChannelTable(names, rows), names))
        sinrs = ", ".join(f"{each:.1f}" for each in self._sinrs_db(self._soundings))
        self._tell(f"Designed from the users' channels, which predict SINRs of {sinrs} dB.")
        snrs = [np.linalg.norm(each.gains) ** 2 / each.noise for each in self._soundings]
        power = scenario.stream_power * backoff(self.precoder, scenario) ** 2
        self._compare_snr(10 * math.log10(power * np.mean(snrs)))

    def _sinrs_db(self, soundings: Sequence[Sounding]) -> Real:
        """Each user's own stream, at that user."""
        sinrs = [reception(each, self.precoder, self._scenario).sinr()[0] for each in soundings]
        return decibels(np.diagonal(sinrs))

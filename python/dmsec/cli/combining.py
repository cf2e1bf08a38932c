# SPDX-License-Identifier: GPL-3.0-or-later
"""What `rx --combine` checks beforehand, and says of the combiner and of the secret plan."""

import math
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Any

from ..design import secret_plan
from ..errors import InputError
from ..files.recordings.recording import Recording
from ..phy.rx.ber_meter import Report
from ..phy.rx.combining.sinr import SinrEstimate
from ..scenario import Scenario
from .terminal import warn

if TYPE_CHECKING:
    from ..blocks.combining_receiver import combining_receiver
    from ..blocks.receiver import receiver

# Training costs about half of what the training symbols flatter. This factor is 1 dB.
_MOST_OPTIMISM = 1.26


@dataclass(frozen=True)
class Combined:
    """The result of combining.

    Attributes:
        user: Whose stream it is.
        antennas: The number of channels.
        taps: The most taps that an antenna's filter had, or 0 if the stream was not found.
        sinr: The SINR that was reached, or None if the stream was not found.
        listener_sinr_db: The eavesdropper's SINR in the secret plan, or None if there is no plan.
        bad_samples: How many samples of all the channels were NaN or infinite.
    """

    user: int
    antennas: int
    taps: int
    sinr: SinrEstimate | None
    listener_sinr_db: float | None
    bad_samples: int

    @property
    def exceeds_plan(self) -> bool | None:
        """Whether the SINR's whole interval lies above the plan's SINR, or None without either."""
        if not self.sinr or self.listener_sinr_db is None:
            return None
        return self.sinr.decibels - self.sinr.margin_db > self.listener_sinr_db

    def corrected(self, report: Report) -> Report:
        """Return the receiver's report with the SINR reached, which needs no lock."""
        report = replace(report, bad_samples=self.bad_samples)
        if not self.sinr:
            return report
        return replace(report, sinr_db=self.sinr.decibels, evm_percent=100 / self.sinr.sinr**0.5)

    def no_lock_cause(self) -> str:
        """Return why the receiver has no lock."""
        if self.sinr:
            return (
                f"user {self.user}'s stream is there, but no whole frame could be read. A header "
                "needs an SINR of about 1 dB, or -2 dB with LDPC's lowest rates, and no samples "
                "may be lost within a frame"
            )
        return (
            f"the combiner found no whole frame of user {self.user} to train on. It needs a "
            "combined SINR of about -8 dB in 4 frames, or -14 dB in 32. Check the sample rate, and "
            "that the channels were sampled together"
        )

    def as_row(self) -> dict[str, Any]:
        """Return the keys that `--combine` adds to the JSON."""
        sinr = self.sinr
        return {
            "antennas": self.antennas,
            "combiner_taps": self.taps,
            "sinr_low_db": sinr and sinr.decibels - sinr.margin_db,
            "sinr_high_db": sinr and sinr.decibels + sinr.margin_db,
            "listener_sinr_db": self.listener_sinr_db,
            "exceeds_plan": self.exceeds_plan,
        }

    def lines(self) -> list[str]:
        """Return the result in words."""
        lines = []
        if sinr := self.sinr:
            # An interval of a few hundredths of a dB must not look like a single value.
            low = math.floor(10 * (sinr.decibels - sinr.margin_db)) / 10
            high = math.ceil(10 * (sinr.decibels + sinr.margin_db)) / 10
            lines.append(
                f"Combined: {_counted(self.antennas, 'antenna')} with {_counted(self.taps, 'tap')}"
                f"{' each' * (self.antennas > 1)} reached an SINR of {sinr.decibels:.1f} dB "
                f"(95 % interval {low:.1f} to {high:.1f} dB, from {_counted(sinr.frames, 'frame')})"
            )
        if self.listener_sinr_db is not None:
            planned = f"The scenario's secret plan assumes at most {self.listener_sinr_db:.1f} dB"
            lines += [
                f"{planned} for an eavesdropper. {self._verdict()}",
                "The plan may not cover these antennas. `design` prints whom it covers.",
                "With saved weights or on calibrated radios, `tx` makes a plan of its own. Then "
                "compare the SINR with the plan that `tx` printed.",
            ]
        return lines

    def _verdict(self) -> str:
        if not self.sinr or self.listener_sinr_db is None:
            return "No SINR was measured to compare with that."
        excess = self.sinr.decibels - self.listener_sinr_db
        if self.exceeds_plan:
            return f"This receiver exceeded that by {excess:.1f} dB."
        if excess < -self.sinr.margin_db:
            return f"This receiver stayed {-excess:.1f} dB under that."
        return "This receiver is too close to that to tell. Record more frames."


def combining_block(
    scenario: Scenario, recording: Recording, block: "receiver", places: int
) -> "combining_receiver":
    """Return the block for a recording's channels, or for this many simulated `places`."""
    from ..blocks.combining_receiver import combining_receiver

    if not places and recording.channels == 1 and recording.is_raw:
        warn(
            f"{recording.data} has no metadata, and is read as one channel. If it holds several, "
            "give it SigMF metadata with core:num_channels"
        )
    if not places and recording.backoff is not None:
        warn(
            f"{recording.data} is the array's own output, so its channels are the elements and not "
            "an eavesdropper's antennas. Give --angle for each antenna"
        )
    try:
        antennas = places or recording.channels
        return combining_receiver(scenario, block, antennas, recording.samp_rate)
    except InputError as error:
        raise InputError(f"--combine: {error}") from None


def planned_sinr_db(scenario: Scenario, user: int) -> float | None:
    """Return the eavesdropper's SINR in the secret plan, or None if the scenario gives no plan."""
    if not scenario.secrecy:
        return None
    try:
        return secret_plan(scenario)[user].listener_sinr_db
    except InputError as error:
        # A receiver's scenario need not be one that a transmitter could use.
        warn(f"the scenario gives no secret plan to compare with: {error}")
        return None


def conclude(
    combining: "combining_receiver", recording: Recording, user: int, planned_db: float | None
) -> Combined:
    """Warn of what held the combiner back, and return its result."""
    if combining.is_too_short:
        raise InputError(
            f"{recording.data}: it is shorter than one frame, which is too short to train the "
            "combiner. Record several frames"
        )
    for fault in combining.faults.warnings():
        warn(f"{recording.data}: {fault}")
    combiner = combining.combiner
    if combiner.optimism > _MOST_OPTIMISM:
        warn(
            "there were too few frames to train the combiner well. With more, these antennas may "
            f"get about {5 * math.log10(combiner.optimism):.1f} dB more"
        )
    bad_samples = combining.faults.bad_samples
    return Combined(
        user, combining.antennas, combiner.lags, combining.sinr(), planned_db, bad_samples
    )


def _counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'s' * (count != 1)}"

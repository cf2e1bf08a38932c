# SPDX-License-Identifier: GPL-3.0-or-later
"""The lab procedure: prepare the array, sound and measure at each place, and watch for drift."""

import time
import warnings
from collections.abc import Callable, Sequence
from dataclasses import asdict, dataclass, replace

from ..analysis.reception import Reception, decibels
from ..blocks.frame_source import frame_source
from ..blocks.transmitter import transmitter
from ..calibration.chains import table_row
from ..errors import RadioWarning
from ..files.recordings.place_name import name_for_place
from ..files.recordings.recording import open_recording
from ..files.runs.experiment_folder import scratch_folder
from ..files.runs.journal import Journal
from ..flowgraphs.flowgraph import Flowgraph
from ..labels import describe_place
from ..ndarrays import Complex
from ..phy.rx.channel_estimation import Sounding, UnusableSounding
from ..phy.rx.measurement import Measurement
from ..phy.tx.framer import Framer
from ..precoding import Precoder
from ..scenario import Place, Point
from ..scenario.places import place_text
from ..stream_counts import StreamCounts
from . import cabling, prediction
from .bench import ATTEMPTS, Bench
from .preparation import Preparation, ReferenceCalibration
from .scoring import score_recording

# Above this SINR the receiver follows every frame that reaches it.
_SURE_LOCK_DB = -3.0
# A room that holds this share of the channels' power fills in a null to about -14 dB.
_ROOM_MISMATCH = 0.04


@dataclass(frozen=True)
class Plan:
    """How to measure.

    Attributes:
        precoder: The design from the scenario's geometry, which theory is worked out for.
        symbols: How many to send to each user at each place.
        preparation: How the design is fitted to the radios.
        recheck_seconds: The time between checks for drift.
        keeps_captures: Whether each place's samples stay in the journal's folder.
        seed: Makes the AN repeatable.
    """

    precoder: Precoder
    symbols: int
    preparation: type[Preparation]
    recheck_seconds: float
    keeps_captures: bool
    seed: int | None


class Experiment:
    """Measures on an open bench, and adds each result to the journal. `tell` gets progress."""

    def __init__(
        self, bench: Bench, plan: Plan, journal: Journal, tell: Callable[[str], None]
    ) -> None:
        self._bench, self._plan, self._journal, self._tell = bench, plan, journal, tell
        self._scenario = bench.scenario
        self._preparation = plan.preparation(bench, plan.precoder, journal, tell)
        self._checked_at = 0.0
        self._unchecked: list[Place] = []
        # The calibrated array's channel estimates, and the angles that were far from theory.
        self._channels: dict[Place, Complex] = {}
        self._surprises: dict[float, Complex] = {}
        self._cause = ""

    def run(self, places: Sequence[Place]) -> None:
        """Measure at each place. Those that were measured under drift are measured once more."""
        self._journal.add("bring-up", setup=asdict(self._bench.array.setup))
        self._checked_at = time.monotonic()
        try:
            for _ in range(2):
                pending = [place for place in places if self._journal.needs(place)]
                for number, place in enumerate(pending, 1):
                    if time.monotonic() - self._checked_at >= self._plan.recheck_seconds:
                        self._check_drift()
                    self._preparation.prepare()
                    self._visit(place, f"[{number}/{len(pending)}]")
                self._check_drift()
        finally:
            self._compare_with_free_space()

    def _visit(self, place: Place, label: str) -> None:
        self._bench.go_to(place)
        sounding, counts = self._sound(place)
        precoder = self._preparation.precoder
        expected = prediction.reception(sounding, precoder, self._scenario) if sounding else None
        for _ in range(ATTEMPTS):
            results, more = self._measure(place, expected)
            counts += more
            if self._bench.receiver.has_timestamps or not any(map(_lacks_frames, results)):
                break
            counts += StreamCounts(overflows=1)
        self._journal.add_measurement(place, results, counts)
        self._unchecked.append(place)
        self._tell(f"{label} {describe_place(place).removeprefix('at ')}")
        for result in results:
            self._tell(f"    user {result.user}: {result.report}")
        if counts != StreamCounts():
            warnings.warn(f"{describe_place(place)}: {counts}", RadioWarning, stacklevel=2)
        if sounding and isinstance(self._preparation, ReferenceCalibration):
            self._channels[place] = sounding.gains
            if isinstance(place, int | float) and any(map(cabling.is_surprising, results)):
                self._look_for_cause(place, sounding)

    def _sound(self, place: Place) -> tuple[Sounding | None, StreamCounts]:
        try:
            sounding, counts = self._bench.sound()
        except UnusableSounding as error:
            message = f"{describe_place(place)}, nothing is predicted, because {error}"
            warnings.warn(message, RadioWarning, stacklevel=2)
            return None, StreamCounts()
        is_calibrated = isinstance(self._preparation, ReferenceCalibration)
        row = table_row(sounding, self._scenario) if is_calibrated else sounding.gains
        self._journal.add_sounding(f"a{place_text(place)}", replace(sounding, gains=row))
        return sounding, counts

    def _look_for_cause(self, angle: float, sounding: Sounding) -> None:
        """Name the cause of a result that is far from theory, if the soundings show it."""
        self._surprises[angle] = sounding.gains
        cause = cabling.explain(self._scenario, self._surprises)
        if cause in ("", self._cause):
            return
        if not self._cause:
            # On a small array, drift can look like any of the causes.
            self._check_drift()
        if self._bench.calibration:
            self._cause = cause
            warnings.warn(cause, RadioWarning, stacklevel=2)

    def _compare_with_free_space(self) -> None:
        steady = {
            place: gains
            for place, gains in self._channels.items()
            if not self._journal.needs(place)
        }
        mismatch = prediction.free_space_mismatch(self._scenario, steady) if steady else 0
        if mismatch > _ROOM_MISMATCH:
            message = (
                f"the channels are far from free space: it leaves {mismatch:.0%} of their power "
                "unexplained. If the cables and the angles are right, the room's reflections are "
                "the cause. To design from measured channels, run with --sound-users"
            )
            warnings.warn(message, RadioWarning, stacklevel=2)

    def _check_drift(self) -> None:
        if not (self._unchecked and (outcome := self._preparation.check())):
            return
        drift, figures = outcome
        places, self._unchecked = self._unchecked, []
        self._journal.add_check(places, bool(drift), figures)
        self._checked_at = time.monotonic()
        if drift:
            listed = ", ".join(map(place_text, places))
            unit = "" if isinstance(places[-1], Point) else " degrees"
            warnings.warn(f"{drift}, while measuring at {listed}{unit}", RadioWarning, stacklevel=2)
            self._surprises.clear()

    def _measure(
        self, place: Place, expected: Reception | None
    ) -> tuple[list[Measurement], StreamCounts]:
        scenario, plan = self._scenario, self._plan
        arrays = []

        def make(flowgraph: Flowgraph) -> transmitter:
            seed = None if plan.seed is None else plan.seed + len(self._journal.measured)
            arrays.append(transmitter(scenario, self._preparation.precoder, seed))
            source = frame_source(scenario, plan.symbols)
            flowgraph.connect_ports(source, arrays[-1], len(scenario.users))
            return arrays[-1]

        samples = (Framer(scenario, plan.symbols).symbols or 0) * scenario.waveform.sps
        # Recording first and receiving afterwards keeps a slow search from overflowing the radio.
        with scratch_folder(self._journal.folder) as scratch:
            folder = self._journal.folder if plan.keeps_captures else scratch
            path = folder / f"{name_for_place(place)}.sigmf-meta"
            counts = self._bench.capture(make, samples, path, f"received {describe_place(place)}")
            recording = open_recording(path)
            results = score_recording(scenario, plan.precoder, place, recording, plan.symbols)
        counts.clipped += arrays[-1].clipped()
        if expected:
            bers = expected.bers(scenario.waveform.constellation)[0].tolist()
            sinrs = decibels(expected.sinr())[0].tolist()
            results = [
                replace(each, ber_predicted=bers[each.user], sinr_predicted_db=sinrs[each.user])
                for each in results
            ]
        return results, counts


def _lacks_frames(result: Measurement) -> bool:
    """Whether frames are missing from a stream so strong that only lost samples explain it."""
    sinrs = [each for each in (result.report.sinr_db, result.sinr_predicted_db) if each is not None]
    is_strong = any(each > _SURE_LOCK_DB for each in sinrs)
    return is_strong and result.report.frames < result.frames_sent

# SPDX-License-Identifier: GPL-3.0-or-later
"""Reads the array's recording for `locate`, and warns of what is wrong with its channels."""

import math
import re
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path

import numpy as np

from ..doa.covariance import Covariance
from ..doa.skew import SNAPSHOTS, diagnose_skew
from ..errors import InputError
from ..files.recordings.channel_layout import (
    INTERLEAVED,
    SEQUENTIAL,
    as_sequential,
    seems_sequential,
)
from ..files.recordings.recording import open_channels
from ..files.recordings.sample_format import SampleFormat
from ..ndarrays import Complex
from ..scenario import Scenario
from .recording_doubts import name_guesses, watched
from .terminal import running, tell, warn

_FREQUENCY_TOLERANCE = 0.01


class ArrayRecording:
    """A channel for each element. Each warning is printed at once, and is kept for the JSON."""

    def __init__(
        self,
        scenario: Scenario,
        paths: Sequence[Path],
        sample_format: SampleFormat | None,
        layout: str | None,
        is_reference: bool,
    ) -> None:
        _check_order(paths)
        elements = scenario.array.elements
        recording = open_channels(paths, elements, sample_format)
        self._warnings: list[str] = []
        # The stretch with the most signal, in which a delay between the chains shows best.
        self._strongest: Complex = np.zeros((elements, 0), np.complex64)
        if layout == SEQUENTIAL:
            recording = as_sequential(recording)
        elif recording.is_raw and len(recording.datasets) > 1:
            tell("Each file that has no metadata is read as one channel.")
        elif recording.is_raw and not layout:
            tell(
                f"{recording.data} has no metadata, and is read as {elements} interleaved channels."
            )
            guess = f"it is read as {elements} interleaved channels (see --layout)"
            recording = recording.with_guess(guess)
        self._recording = watched(recording, self._warn)
        self._misread = (
            f"{recording.data} seems to hold one whole channel after another, and not interleaved "
            f"channels. Give --layout {SEQUENTIAL}, or --layout {INTERLEAVED} if that is not so"
            if not layout and seems_sequential(recording)
            else None
        )
        if self._misread and is_reference:
            # A wrong calibration would spoil every later run without a warning.
            raise InputError(self._misread)
        if self._misread:
            self._warn(self._misread)
        for message in _diagnose_tuning(recording.frequencies, scenario.radio.frequency):
            self._warn(message)

    def read(self, gains: Complex) -> Covariance:
        """The whole recording's covariance, with these gains of the chains divided out."""
        covariance, total, most = Covariance(gains), self._recording.samples or math.inf, 0.0
        with running("Reading") as progress:
            for chunk in self._recording.chunks():
                before = covariance.powers[0] * covariance.snapshots
                if chunk.size:
                    covariance.add(chunk)
                if (energy := covariance.powers[0] * covariance.snapshots - before) > most:
                    most, self._strongest = energy, chunk[:, :SNAPSHOTS]
                progress((covariance.snapshots + covariance.left_out) / total)
        return covariance

    def check_skew(self) -> None:
        """Warn of a delay between the chains, once the recording has been read."""
        if skew := self._skew():
            self._warn(skew)

    def conclude(self, diagnostics: Sequence[str]) -> list[str]:
        """Warn of the result's `diagnostics`, and return all the warnings."""
        for message in diagnostics:
            self._warn(message)
        if diagnostics:
            name_guesses(self._recording, self._warn)
        return self._warnings

    @contextmanager
    def explaining_failure(self) -> Iterator[None]:
        """If the samples are refused, name a delay that is the cause, or else the guesses."""
        try:
            yield
        except InputError:
            if skew := self._skew():
                raise InputError(skew) from None
            name_guesses(self._recording)
            raise

    def _skew(self) -> str | None:
        # Successive samples of one channel would pass for chains that are each a sample early.
        return None if self._misread else next(diagnose_skew(self._strongest), None)

    def _warn(self, message: str) -> None:
        self._warnings.append(message)
        warn(message)


def _check_order(paths: Sequence[Path]) -> None:
    """A shell's wildcard lists ch10 before ch2, and that order gives wrong angles."""
    names = list(map(str, paths))
    if names != sorted(names) or len({re.sub(r"\d+", "0", name) for name in names}) > 1:
        return
    numbers = [list(map(int, re.findall(r"\d+", name))) for name in names]
    for index in range(1, len(names)):
        if numbers[index - 1] > numbers[index]:
            raise InputError(
                f"--input: the files are in alphabetical order, with {names[index - 1]} before "
                f"{names[index]}. Give them in the order of the elements"
            )


def _diagnose_tuning(recorded: frozenset[float], expected: float | None) -> Iterator[str]:
    if len(recorded) > 1:
        yield (
            f"the recording was made at {len(recorded)} frequencies, and retuning changes the "
            "chains' phases. Use one capture"
        )
    elif expected and (
        other := [hz for hz in recorded if abs(hz / expected - 1) > _FREQUENCY_TOLERANCE]
    ):
        yield (
            f"the recording was made at {other[0] / 1e6:g} MHz, and the array's wavelengths are "
            f"those of radio.frequency, {expected / 1e6:g} MHz"
        )

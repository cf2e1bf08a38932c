# SPDX-License-Identifier: GPL-3.0-or-later
"""The chains' errors, the filters that undo them, and how well that worked."""

from __future__ import annotations

import math
import warnings
from dataclasses import dataclass, fields
from datetime import datetime, timezone

import numpy as np

from ..channels import channel_of
from ..errors import InputError, RadioWarning, RunError
from ..ndarrays import Complex, Real
from ..phy.rx.channel_estimation import Sounding
from ..phy.tx.correction import Correction
from ..phy.tx.sounding import seconds
from ..scenario import Scenario
from ..scenario.radio import COMBINER

_DEAD_DB = -20
_WEAK_DB = -3
_OLD_HOURS, _EXPIRED_HOURS = 1, 24


@dataclass(frozen=True)
class Setup:
    """Everything that the chains' errors depend on. `ports` names each element's connector."""

    model: str
    ports: tuple[str, ...]
    frequency: float
    lo_offset: float
    gain: float
    samp_rate: float


@dataclass(frozen=True)
class Residual:
    """What is left after correction, as rms over the chains.

    `uncertainty` (degrees) is the part that thermal noise in one sounding explains.
    `null_depth_db` is how far below a full beam these errors fill in a null, on average.
    """

    phase: float
    gain_db: float
    delay: float
    uncertainty: float
    null_depth_db: float

    def exceeds(self, degrees: float) -> bool:
        """Whether phase or gain is off by more than this, and by more than noise explains."""
        # A gain error harms a null as much as a phase error of as many radians as it has nepers.
        worst = max(self.phase, math.degrees(self.gain_db * math.log(10) / 20))
        return worst > max(degrees, 4 * self.uncertainty)

    def __str__(self) -> str:
        return (
            f"{self.phase:.2f} degrees, {self.gain_db:.2f} dB and {self.delay:.3f} samples rms; "
            f"nulls {self.null_depth_db:.0f} dB deep"
        )


@dataclass(frozen=True, eq=False)
class Calibration:
    """Each element's complex gain, with a mean size of 1, and its delay in samples; shape (N,).

    `repeatable` is whether the radios were brought up so that these phases come back at the next
    opening, or None where a file doesn't say.
    """

    setup: Setup
    time: datetime
    gains: Complex
    delays: Real
    repeatable: bool | None = None

    def correction(self, amplitude: float) -> Correction:
        """What undoes each element's errors, and scales its signal by `amplitude`.

        If a weak chain would have to pass full scale, the whole array is turned down.
        """
        return Correction(self.level(amplitude) / self.gains, self.delays)

    def level(self, amplitude: float) -> float:
        """The amplitude factor that the corrected array has, which is `amplitude` at the most."""
        return min(amplitude, float(np.abs(self.gains).min()))

    def check_fits(self, scenario: Scenario) -> None:
        """For use with no device: refuse another number of elements, and warn of another rate."""
        if len(self.gains) != scenario.array.elements:
            raise InputError(
                f"the calibration has {len(self.gains)} elements, and the array has "
                f"{scenario.array.elements}"
            )
        if self.setup.samp_rate != scenario.waveform.samp_rate:
            message = (
                f"the calibration's delays are in samples at {self.setup.samp_rate:g} Hz, and are "
                f"applied as that many samples at {scenario.waveform.samp_rate:g} Hz"
            )
            warnings.warn(message, RadioWarning, stacklevel=2)

    def check_applies(self, setup: Setup, why_phase_changes: str) -> None:
        """Refuse a saved calibration for radios that it doesn't describe."""
        if why_phase_changes:
            raise InputError(
                "a saved calibration can't be used, because this device's phases change each time "
                f"it is opened: {why_phase_changes}. Calibrate as part of the run"
            )
        for field in fields(Setup):
            then, now = getattr(self.setup, field.name), getattr(setup, field.name)
            if then != now:
                raise InputError(
                    f"the calibration was made with {field.name} {then}, and this run has {now}. "
                    "Calibrate again"
                )
        if self.repeatable is False:
            raise InputError(
                "the calibration is for the record only: the phases that it measured don't come "
                "back at another opening. Calibrate again"
            )
        hours = (datetime.now(timezone.utc) - self.time).total_seconds() / 3600
        message = f"the calibration is {hours:.1f} hours old, and phases drift with temperature"
        if hours > _EXPIRED_HOURS:
            raise InputError(f"{message}. Calibrate again")
        if hours > _OLD_HOURS:
            warnings.warn(message, RadioWarning, stacklevel=2)
        if self.repeatable is None:
            message = (
                "the calibration is from a release that didn't bring an X3x0 up so that its phases "
                "repeat. The beams and nulls may point elsewhere. Calibrate again"
            )
            warnings.warn(message, RadioWarning, stacklevel=2)


def calibration_from(
    sounding: Sounding, scenario: Scenario, setup: Setup, repeatable: bool
) -> Calibration:
    """Return the chains' errors: g[n] = sounded gain[n] / path from element n to the reference.

    A dead chain raises RunError, and a weak one draws a RadioWarning.

    Args:
        sounding: Made at the reference, with no correction applied.
        scenario: Gives the paths to the reference.
        setup: The radios' settings, for which the calibration holds.
        repeatable: Whether the chains' phases come back at the next opening.
    """
    _check_levels(sounding, scenario)
    gains = _chain_gains(sounding, scenario)
    gains = gains * np.exp(-1j * np.angle(gains[0]))
    return Calibration(setup, datetime.now(timezone.utc), gains, sounding.delays, repeatable)


def residual_from(sounding: Sounding, scenario: Scenario) -> Residual:
    """What a sounding through the correction shows to be left."""
    _check_levels(sounding, scenario)
    gains = _chain_gains(sounding, scenario)
    errors = gains / gains.mean()
    waveform = scenario.waveform
    # The pulse's rms bandwidth in radians a sample, which converts a delay into an error.
    bandwidth = (
        math.pi * math.sqrt(1 / 3 + waveform.rolloff**2 * (1 - 8 / math.pi**2)) / waveform.sps
    )
    error_power = errors.var() + (bandwidth * sounding.delays.std()) ** 2
    relative_spread = np.sqrt(np.mean((sounding.spread / np.abs(sounding.gains)) ** 2) / 2)
    return Residual(
        phase=float(np.degrees(np.angle(errors)).std()),
        gain_db=float((20 * np.log10(np.abs(errors))).std()),
        delay=float(sounding.delays.std()),
        uncertainty=math.degrees(relative_spread),
        null_depth_db=-10 * math.log10(error_power / len(errors) + 1e-30),
    )


def _chain_gains(sounding: Sounding, scenario: Scenario) -> Complex:
    """The measured gains without the paths to the reference receiver."""
    gains = sounding.gains / reference_paths(scenario)
    return gains / np.abs(gains).mean()


def reference_paths(scenario: Scenario) -> Complex:
    """Return what the reference receiver gets from each element, shape (N,)."""
    reference = scenario.radio.reference
    if channel_of(scenario).place_of_receiver(reference) == COMBINER:
        return np.full(scenario.array.elements, scenario.array.elements**-0.5, complex)
    paths: Complex = scenario.array.responses(float(reference))[0]
    if (sizes := np.abs(paths)).min() <= 10 ** (_DEAD_DB / 20) * sizes.max():
        raise InputError(
            f"radio.reference: by the response table, element {sizes.argmin()} sends next to "
            f"nothing toward {float(reference):g} degrees. Give another angle, or {COMBINER}"
        )
    return paths


def table_row(sounding: Sounding, scenario: Scenario) -> Complex:
    """A calibrated array's channel as a scenario with a channel table will see it, shape (N,).

    A band's sounding gives a row for each frequency, shape (F, N).
    """
    return sounding.rows / (reference_paths(scenario) * scenario.array.elements**0.5)


def chain_names(scenario: Scenario) -> list[str]:
    """What a message calls each element's chain."""
    channels = scenario.radio.channel_map(scenario.array)
    return [f"element {n} (channel {channel})" for n, channel in enumerate(channels)]


def _check_levels(sounding: Sounding, scenario: Scenario) -> None:
    sizes = np.abs(sounding.gains / reference_paths(scenario))
    levels_db = 20 * np.log10(sizes / sizes.max() + 1e-30)
    names = chain_names(scenario)
    fade = (scenario.radio.reference != COMBINER) * (
        " In a room, the reference may be in a fade: move it, or use experiment --sound-users"
    )

    def named(elements: Real) -> str:
        return ", ".join(names[n] for n in np.flatnonzero(elements))

    if (dead := (levels_db < _DEAD_DB) | ~sounding.is_heard).any():
        longest = seconds(scenario.waveform)
        raise RunError(
            f"dead chain: next to nothing came from {named(dead)}. Check cable and antenna. A "
            f"chain that is over {longest:.2g} s late or early misses the sounding, and looks "
            f"alike.{fade}"
        )
    levels_db -= np.sort(levels_db)[len(sizes) // 2]
    if (weak := levels_db < _WEAK_DB).any():
        message = (
            f"weak chain: {named(weak)}, up to {-levels_db.min():.1f} dB below the others. "
            f"It is corrected, at a cost in power. Check cable and antenna.{fade}"
        )
        warnings.warn(message, RadioWarning, stacklevel=3)

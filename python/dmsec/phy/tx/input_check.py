# SPDX-License-Identifier: GPL-3.0-or-later
"""Watches the spectra of a precoder's inputs for signals that its artificial noise can't cover."""

import math
import warnings
from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from scipy import fft

from ...errors import InputWarning
from ...labels import hertz_text
from ...ndarrays import Complex, Real

# A spectrum resolves the band into at least this many bins, unless its length would pass the limit.
_BINS, _LONGEST = 256, 1 << 16
# A look at an input is this many lengths long, and the next look comes so many looks later.
_LENGTHS, _LOOKS_APART = 16, 512
# A look is at least the first of these, so that a modem's start does not decide it. A run that is
# shorter than the second is not judged.
_SHORTEST_LOOK, _FEWEST_SAMPLES = 1 << 16, 512

_MOST_LEVEL_DB = 3.0
# A sample with less than this share of the mean power belongs to a gap.
_SILENT = 3e-3
# The largest shares of the power that may lie outside the band, and outside twice the band.
_MOST_SPILL, _MOST_FAR_SPILL = 0.025, 1e-4
_MOST_LINE_DB = 10.0
# Symbols are white. Nine tenths of the power of OFDM with the usual guard bands take up 0.7.
_LEAST_FILL = 0.62
# The same for a waveform, as a share of its bandwidth.
_LEAST_BAND_FILL = 0.22


class Spectrum(NamedTuple):
    """One look at an input.

    Attributes:
        power: The mean power of the samples, without the gaps between bursts.
        shares: Each bin's share of the power, in the order of an FFT.
    """

    power: float
    shares: Real


# Describes each fault in a spectrum, under the fault's name.
Judge = Callable[[Spectrum], dict[str, str]]


class InputCheck:
    """Warns once of each fault of each input. `share` is the band's share of the sample rate.

    It looks at the same samples however the streams are cut. A look begins after any silence.
    """

    def __init__(self, inputs: int, share: float, judge: Judge) -> None:
        self._length = min(2 ** math.ceil(math.log2(_BINS / share)), _LONGEST)
        self._judge, self._count = judge, 0
        self._due, self._held = [0] * inputs, [0] * inputs
        look = max(_LENGTHS * self._length, _SHORTEST_LOOK)
        self._looks = np.empty((inputs, look), np.complex64)
        self._told: set[tuple[int, str]] = set()

    def add(self, streams: Sequence[Complex], count: int) -> None:
        """Take the next `count` samples of each stream."""
        for index, (stream, look) in enumerate(zip(streams, self._looks, strict=True)):
            while (first := max(self._due[index] - self._count, 0)) < count:
                samples, held = stream[first:count], self._held[index]
                if not held and not samples[0]:
                    self._due[index] = self._count + first + _silence(samples)
                    continue
                taken = min(len(samples), len(look) - held)
                look[held : held + taken] = samples[:taken]
                self._held[index], self._due[index] = held + taken, self._count + first + taken
                if held + taken == len(look):
                    self._due[index] += _LOOKS_APART * len(look)
                    self._end_look(index)
        self._count += count

    def finish(self) -> None:
        """Judge what there is of a run that was shorter than one look."""
        for index, held in enumerate(self._held):
            if held >= _FEWEST_SAMPLES and self._count < _LOOKS_APART * held:
                self._end_look(index)

    def _end_look(self, index: int) -> None:
        samples, self._held[index] = self._looks[index, : self._held[index]], 0
        length = min(self._length, 2 ** int(math.log2(len(samples) / 8)))
        for fault, description in self._judge(_spectrum(samples, length)).items():
            if (index, fault) not in self._told:
                self._told.add((index, fault))
                warnings.warn(f"input {index} {description}", InputWarning, stacklevel=2)


def waveform_faults(bandwidth: float, samp_rate: float, seen: Spectrum) -> dict[str, str]:
    """The `Judge` of a Waveform Precoder, once it is given the first two arguments in Hz."""
    faults = {}
    if abs(level_db := 10 * math.log10(seen.power)) > _MOST_LEVEL_DB:
        effect = "outshine the artificial noise, and may clip" if level_db > 0 else "be too weak"
        faults["level"] = (
            f"has a power of {seen.power:.3g}, far from the unit power that the design assumes, so "
            f"it will {effect}. Multiply it by {seen.power**-0.5:.3g}"
        )
    hertz, step = fft.fftfreq(len(seen.shares), 1 / samp_rate), samp_rate / len(seen.shares)
    for edge, most in ((bandwidth, _MOST_FAR_SPILL), (bandwidth / 2, _MOST_SPILL)):
        # The window spreads each frequency over three bins to either side.
        if (spill := seen.shares[np.abs(hertz) > edge + 3 * step].sum()) > most:
            faults["spill"] = (
                f"spills out of the band: {100 * spill:.2g} % of its power lies beyond "
                f"±{hertz_text(edge)}, where no artificial noise covers it. Filter it, centre it "
                "on the carrier, or raise the bandwidth"
            )
    top = int(seen.shares.argmax())
    if (line_db := 10 * math.log10(seen.shares[top] * bandwidth / step)) > _MOST_LINE_DB:
        faults["line"] = (
            f"has a spectral line or peak at {hertz_text(hertz[top], '+')}, {line_db:.0f} dB above "
            "an even spread. The artificial noise is even, so an eavesdropper's narrow filter "
            "lifts that part above it by as much. Scramble the data, or narrow the bandwidth"
        )
    elif (width := _fill(seen) * samp_rate) < _LEAST_BAND_FILL * bandwidth:
        faults["line"] = (
            f"is much narrower than the bandwidth: nine tenths of its power lie within "
            f"{hertz_text(width)}. An eavesdropper's filter removes the rest of the artificial "
            "noise. Narrow the bandwidth"
        )
    return faults


def symbol_faults(seen: Spectrum) -> dict[str, str]:
    """The `Judge` of a Symbol Precoder."""
    fill = _fill(seen)
    description = (
        f"is oversampled: nine tenths of its power lie in {100 * fill:.2g} % of the sample rate. "
        "The Symbol Precoder's artificial noise is white, so an eavesdropper's own filter removes "
        "most of it. Use the Waveform Precoder (waveform_precoder) instead"
    )
    return {"oversampled": description} if fill < _LEAST_FILL else {}


def _fill(seen: Spectrum) -> float:
    """The smallest share of the sample rate that holds nine tenths of the power."""
    sums = np.cumsum(np.tile(seen.shares, 2))
    starts = np.arange(len(seen.shares))
    return float((np.searchsorted(sums, sums[starts] + 0.9) - starts).min() / len(starts))


def _silence(samples: Complex) -> int:
    """How many zeros the samples begin with, given that the first is one."""
    return int(np.argmax(samples != 0)) or len(samples)


def _spectrum(samples: Complex, length: int) -> Spectrum:
    """Welch's method, with a Kaiser window whose side lobes are under -65 dB."""
    values = samples.astype(complex)
    segments = sliding_window_view(values, length)[:: length // 2] * np.kaiser(length, 9)
    powers = np.sum(np.abs(fft.fft(segments)) ** 2, axis=0)
    levels = np.abs(values) ** 2
    return Spectrum(levels[levels > _SILENT * levels.mean()].mean(), powers / powers.sum())

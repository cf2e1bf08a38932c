# SPDX-License-Identifier: GPL-3.0-or-later
"""Designs for a band: one at each of some frequencies, and the fewest taps that follow them."""

import math
import warnings
from collections.abc import Callable, Iterable
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from ..analysis.measured_link import MeasuredLink
from ..analysis.reception import Reception, decibels
from ..blas import one_blas_thread
from ..channels import channel_of
from ..errors import DesignWarning
from ..ndarrays import Complex, Indices, Real
from ..precoding import Precoder
from ..precoding.filters import FilterPrecoder, aligned, fit_taps, gain_outside
from ..scenario import Scenario
from . import allocated, design_quietly
from .tracked import design_for

POINTS = MeasuredLink.POINTS
_COUNTS = (4, 8, 12, 16, 24, 32, 48, 64, 96, 128)
# The filters are long enough once they lose less than this to the designs that they follow,
_MOST_LOSS_DB = 0.15
# once they differ from those designs by less than this share of the power,
_MOST_DEVIATION = 0.02
# and once they raise whatever an input has outside the band by less than this factor in power.
_MOST_GAIN_OUTSIDE = 2
_WARNED_LOSS_DB = 1.0
# Designs are made so close together that the channels change by less than this share of the power.
_MOST_CHANGE = 0.02
# The fit's cost grows with the cube of the receivers.
_MOST_EAVESDROPPERS = 8


@dataclass(frozen=True, eq=False)
class KnownBand:
    """What a design knows of a band.

    Attributes:
        frequencies: POINTS even steps in Hz from one edge to the other.
        rows: The channels of the U users' places, and then of any eavesdroppers: (POINTS, R, N).
        streams: The stream that each of the U places gets.
        noise_power: A receiver's thermal noise within the band, on the scale of `rows`.
        design_at: Yields the design at each of some points.
    """

    frequencies: Real
    rows: Complex
    streams: tuple[int, ...]
    noise_power: float
    design_at: Callable[[Indices], Iterable[Precoder]]

    def heard(self, matrices: Complex, step: int = 1) -> Reception:
        """What the receivers get at every `step`-th point."""
        return Reception.across(self.rows[::step], matrices, self.streams[-1] + 1, self.noise_power)

    def scores_db(self, heard: Reception) -> Real:
        """Each user's SINR, and then the negative of each eavesdropper's 1 + SINR; (..., R)."""
        sinrs, users = heard.sinr(), len(self.streams)
        own, overheard = sinrs[..., range(users), self.streams], sinrs[..., users:, :].max(axis=-1)
        return np.concatenate([decibels(own), -decibels(1 + overheard)], axis=-1)

    def is_flat_for(self, precoder: Precoder) -> bool:
        """Whether this design does about the same at every frequency."""
        return bool(
            np.ptp(self.scores_db(self.heard(precoder.matrix)), axis=0).max() < _MOST_LOSS_DB
        )

    def designs(self) -> tuple[int, Complex]:
        """Return a step, and aligned designs at every such step, shape (F, N, K + L)."""
        step, power = 2, np.sum(np.abs(self.rows) ** 2, axis=2).mean(axis=0)
        while step < POINTS // 8:
            changes = np.abs(self.rows[2 * step :] - self.rows[: -2 * step]) ** 2
            if (changes.sum(axis=2).mean(axis=0) > _MOST_CHANGE * power).any():
                break
            step *= 2
        designs = stacked(self.design_at(np.arange(0, POINTS, step)))
        firsts = np.unique(self.streams, return_index=True)[1]
        return step, aligned(designs, self.rows[::step, firsts])


def stacked(designs: Iterable[Precoder]) -> Complex:
    """Return the matrices as one array. A design function's AN may differ in its columns."""
    matrices = [each.matrix for each in designs]
    most = max(each.shape[1] for each in matrices)
    return np.array([np.pad(each, [(0, 0), (0, most - each.shape[1])]) for each in matrices])


def known_band(scenario: Scenario, bandwidth: float) -> KnownBand | None:
    """Return what the scenario's design knows of a band, or None if it knows no change there."""
    # No wiretap code is sent across a band, so the designs are not made for one.
    scenario = replace(allocated(scenario), secrecy=None)
    channel, frequencies = channel_of(scenario), np.linspace(-0.5, 0.5, POINTS) * bandwidth
    channel.check_band(bandwidth)
    if (rows := channel.known_across(frequencies)) is None:
        return None

    def design_at(points: Indices) -> Iterable[Precoder]:
        return map(design_quietly, channel.estimated_across(frequencies[points]))

    rows = rows[:, : len(scenario.streams) + _MOST_EAVESDROPPERS]
    return KnownBand(frequencies, rows, scenario.streams, scenario.noise_power, design_at)


def design_filters(
    scenario: Scenario, bandwidth: float, single: Precoder, fewest: int = 1
) -> FilterPrecoder:
    """Return the design for a band of this width in Hz, with at least `fewest` taps.

    `single` is the scenario's design at the carrier, which is kept if it serves the whole band.
    """
    samp_rate = scenario.waveform.samp_rate
    if band := known_band(scenario, bandwidth):
        return _fitted(band, at_carrier(scenario, band, single), samp_rate, fewest)
    return FilterPrecoder.flat(single, samp_rate, fewest)


def at_carrier(scenario: Scenario, band: KnownBand, single: Precoder) -> Precoder:
    """Return the best single design. A table's band has less noise than its row at the carrier."""
    return next(iter(band.design_at(np.array([POINTS // 2])))) if scenario.channels else single


def filters_for(
    scenario: Scenario, link: MeasuredLink, running: FilterPrecoder, backoff: float
) -> FilterPrecoder:
    """Return `tracked.design_for` across the link's band, with at least the running taps."""
    design = partial(design_for, scenario, running=running, backoff=backoff)
    single, fewest = design(link), len(running.taps)
    if (spectra := link.spectra) is None:
        return FilterPrecoder.flat(single, running.samp_rate, fewest)

    def design_at(points: Indices) -> Iterable[Precoder]:
        return (design(replace(link, rows=rows)) for rows in spectra[points])

    streams = tuple(range(len(link.rows)))
    band = KnownBand(link.frequencies, backoff * spectra, streams, 1.0, design_at)
    return _fitted(band, single, running.samp_rate, fewest)


def _fitted(band: KnownBand, single: Precoder, samp_rate: float, fewest: int) -> FilterPrecoder:
    flat = FilterPrecoder.flat(single, samp_rate, fewest)
    if band.is_flat_for(single):
        return flat
    with one_blas_thread():
        target = _Target(band, samp_rate)
        best, least_db = flat, target.loss_db(flat)
        for count in (each for each in _COUNTS if each >= fewest and least_db > _MOST_LOSS_DB):
            filters = target.filters(single, count)
            loss_db, edge = target.loss_db(filters), band.frequencies[-1] / samp_rate
            if gain_outside(filters.taps, edge) > _MOST_GAIN_OUTSIDE:
                continue
            if loss_db < _MOST_LOSS_DB and target.deviation(filters) < _MOST_DEVIATION:
                return filters
            if loss_db < least_db - _MOST_LOSS_DB:
                best, least_db = filters, loss_db
    if least_db > _WARNED_LOSS_DB:
        message = (
            f"the channel changes too quickly across the band for filters of up to {_COUNTS[-1]} "
            f"taps, which lose {least_db:.1f} dB to a design at each frequency. Narrow the band, "
            "or use a sample rate of 1.25 to 4 times the bandwidth"
        )
        warnings.warn(message, DesignWarning, stacklevel=2)
    return best


class _Target:
    """The designs across a band, and what its receivers get of them, at all the band's points."""

    def __init__(self, band: KnownBand, samp_rate: float) -> None:
        self._band, self._samp_rate, self._streams = band, samp_rate, band.streams[-1] + 1
        self._step, self._designs = band.designs()
        # The gains are interpolated by themselves, because an interpolated design has no nulls.
        self._gains = band.rows[:: self._step] @ self._designs
        heard = band.heard(self._designs, self._step).mean()
        self._scores_db = band.scores_db(heard)
        weakest = np.minimum(np.abs(heard.gains).min(axis=1) ** 2 + band.noise_power, heard.noise)
        strengths = np.sum(np.abs(band.rows) ** 2, axis=2).mean(axis=0)
        self._weights = 1 / np.maximum(weakest, 1e-9 * strengths)

    def filters(self, single: Precoder, count: int) -> FilterPrecoder:
        """Return `count` taps, scaled so that each stream and the AN keep their mean power."""
        band = self._band
        cycles = band.frequencies / self._samp_rate
        # With four points for each turn that the taps can make, nothing hides between the points.
        step = min(2 ** max(int(math.log2(POINTS / (8 * count * cycles[-1]))), 0), self._step)
        designs, gains = (
            _interpolated(each, self._step // step) for each in (self._designs, self._gains)
        )
        taps = fit_taps(count, cycles[::step], designs, band.rows[::step], gains, self._weights)
        noise = np.pad(single.noise, [(0, 0), (0, max(taps.shape[2] - single.matrix.shape[1], 0))])
        taps = np.pad(taps, [(0, 0), (0, 0), (0, self._streams + noise.shape[1] - taps.shape[2])])
        filters = FilterPrecoder(single.beams, noise, taps, self._samp_rate)
        wanted, got = map(self._powers, (self._designs, self._at_designs(filters)))
        scales = np.sqrt(wanted / (got + 1e-300))
        scales = np.append(scales[:-1], [scales[-1]] * noise.shape[1])
        return replace(filters, taps=taps * scales)

    def loss_db(self, filters: FilterPrecoder) -> float:
        """Return the most that a user loses or an eavesdropper gains, beside the designs."""
        band = self._band
        step = min(self._step, 2)
        heard = band.heard(filters.across(band.frequencies[::step]), step).mean()
        return float(np.max(self._scores_db - band.scores_db(heard)))

    def deviation(self, filters: FilterPrecoder) -> float:
        """Return the largest share of power by which a beam or the AN differs from the designs."""
        errors = self._at_designs(filters)[..., : self._designs.shape[2]] - self._designs
        return float(np.max(self._powers(errors) / (self._powers(self._designs) + 1e-300)))

    def _at_designs(self, filters: FilterPrecoder) -> Complex:
        return filters.across(self._band.frequencies[:: self._step])

    def _powers(self, matrices: Complex) -> Real:
        """The mean power of each stream, and last that of the AN."""
        powers = np.sum(np.abs(matrices) ** 2, axis=1).mean(axis=0)
        return np.append(powers[: self._streams], powers[self._streams :].sum())


def _interpolated(values: Complex, factor: int) -> Complex:
    """Linear interpolation along the first axis, to `factor` times as many steps."""
    positions = np.arange((len(values) - 1) * factor + 1) / factor
    return np.tensordot(
        np.maximum(1 - np.abs(positions[:, None] - range(len(values))), 0), values, 1
    )

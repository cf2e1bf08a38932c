# SPDX-License-Identifier: GPL-3.0-or-later
"""The channel of a table with frequencies, from the smooth models of `arrays.echoes`."""

import itertools
import warnings
from collections.abc import Iterable, Iterator, Sequence
from functools import cached_property, lru_cache

import numpy as np

from ..arrays import ChannelTable
from ..arrays.echoes import Echoes, fit_echoes
from ..arrays.sweeps import hertz
from ..errors import InputError, InputWarning
from ..ndarrays import Complex, Indices, Real
from ..scenario import Place, Scenario
from ..scenario.estimates import unchecked
from .sites import Paths, Sites
from .table import TableChannel

# The models use the frequencies within this many sample rates of the carrier.
_REACH = 0.6
# A warning is given if more than this share of a measurement's power counts as noise.
_NOISY = 0.035


class SweptTableChannel(TableChannel):
    """The rows at the carrier are the table's own, and those across a band are the models'.

    The two differ by the noise that a model averages away. Each measurement's strongest arrival is
    at the delay 0 in `across`. Using a model that can't be trusted raises an InputError.
    """

    @property
    def _models(self) -> list[Echoes]:
        return _models_of(self.table, _REACH * self.scenario.waveform.samp_rate)

    def _models_at(self, places: Iterable[Place]) -> list[Echoes]:
        return [self._models[row] for place in places for row in self.table.indices_of(str(place))]

    @property
    def _people(self) -> tuple[Place, ...]:
        return self.scenario.user_places + self.scenario.eavesdropper_places

    @property
    def widest_band(self) -> float:
        return min(model.band for model in self._models_at(self._people))

    def check_band(self, bandwidth: float) -> None:
        models = self._models_at(self._people)
        _check(models, bandwidth)
        _warn_of_noise(models)

    def across(self, sites: Sites, frequencies: Real) -> Complex:
        return self._rows_across(self._indices_of(sites), frequencies)

    def _indices_of(self, sites: Sites) -> Indices:
        """Return which measurement each site is, which its row at the carrier tells."""
        found: dict[tuple[Place, bytes], list[int]] = {}
        for place in set(sites.places):
            indices = self.table.indices_of(str(place))
            bare = self.table.rows[indices] * self._factor
            amplified = self._amplified(bare, [place] * len(bare))
            for index, *rows in zip(indices, bare, amplified, strict=True):
                for content in {row.tobytes() for row in rows}:
                    found.setdefault((place, content), []).append(index)
        # Measurements that agree at the carrier take turns.
        turns = {key: itertools.cycle(indices) for key, indices in found.items()}
        pairs = zip(sites.places, sites.responses, strict=True)
        return np.array([next(turns[place, row.tobytes()]) for place, row in pairs], int)

    def _rows_across(self, indices: Indices, frequencies: Real) -> Complex:
        models = [self._models[index] for index in indices]
        _check(models, _band_of(frequencies))
        rows = np.empty((len(frequencies), len(models), self.table.elements), complex)
        for column, model in enumerate(models):
            rows[:, column] = model.at(frequencies)
        return rows * self._factor

    def responses(self, places: Sequence[Place], frequencies: Real | None = None) -> Complex:
        if frequencies is None:
            return super().responses(places)
        firsts = np.array([self.table.indices_of(str(place))[0] for place in places], int)
        return self._amplified(self._rows_across(firsts, frequencies), places)

    def known_across(self, frequencies: Real) -> Complex:
        return self.responses(self._people, frequencies)

    def estimated_across(self, frequencies: Real) -> Iterator[Scenario]:
        """A place that is nobody's keeps its row at the carrier, if the band is not known there.

        A design uses such rows only as examples of where power should not spill.
        """
        table, bandwidth = self.table, _band_of(frequencies)
        _check(self._models_at(self._people), bandwidth)
        known = np.flatnonzero([not _fault(model, bandwidth) for model in self._models])
        rows = table.rows * self._factor
        for modelled in self._rows_across(known, frequencies):
            rows[known] = modelled
            flat = ChannelTable(table.places, rows, table.positions)
            yield unchecked(self.scenario, array=flat, channels=flat, absolute_levels=True)

    def paths(self, place: Place) -> Paths:
        """The delays begin at 0, so the strongest arrival is later, by the same at all places."""
        model, symbol_rate = self._models_at([place])[0], self.scenario.waveform.symbol_rate
        _check([model], self._sampled_band(model))
        _warn_of_noise([model])
        if model.band < symbol_rate:
            message = (
                f"channels: {_shortfall(model)}. The simulated channel is a guess beyond that, so "
                "keep the signal within it"
            )
            warnings.warn(message, InputWarning, stacklevel=2)
        rows = self._amplified(model.responses * self._factor, [place] * len(model.delays))
        return Paths(rows, model.delays - self._earliest)

    def _sampled_band(self, model: Echoes) -> float:
        return min(model.band, self.scenario.waveform.samp_rate)

    def _trusted(self, models: Iterable[Echoes]) -> list[Echoes]:
        return [model for model in models if not _fault(model, self._sampled_band(model))]

    @cached_property
    def _delays(self) -> list[Real]:
        """The delays of each place that can be simulated. They don't depend on who is where."""
        firsts = (self._models[self.table.indices_of(name)[0]] for name in self.names)
        return [model.delays for model in self._trusted(firsts)] or [np.zeros(1)]

    @property
    def _earliest(self) -> float:
        return float(min(delays[0] for delays in self._delays))

    @property
    def longest_delay(self) -> float:
        return float(max(delays[-1] for delays in self._delays)) - self._earliest

    @property
    def path_count(self) -> int:
        return max(map(len, self._delays))

    @property
    def echo_delay(self) -> float:
        """Any place counts, since an eavesdropper may have longer echoes than the users."""
        return max((model.typical_delay for model in self._trusted(self._models)), default=0.0)


# Every variant of a scenario, as in a search for the best powers, asks for the same models.
@lru_cache(maxsize=4)
def _models_of(table: ChannelTable, reach: float) -> list[Echoes]:
    assert table.carrier
    return fit_echoes(table.sweeps, table.carrier, reach)


def _band_of(frequencies: Real) -> float:
    return 2 * float(np.abs(frequencies).max(initial=0))


def _fault(model: Echoes, bandwidth: float) -> str:
    """Return why a measurement does not give the channel across so many Hz, or else ""."""
    if bandwidth <= model.band:
        return model.fault(bandwidth)
    return (
        f"{_shortfall(model)}, and the signal needs {hertz(bandwidth, 4)}. Measure across the "
        "whole band, or make the signal narrower"
    )


def _shortfall(model: Echoes) -> str:
    return (
        f"the frequencies of {model.sweep.place!r} ({model.sweep.range_text}) span only "
        f"{hertz(max(model.band, 0), 4)} about the carrier"
    )


def _check(models: Iterable[Echoes], bandwidth: float) -> None:
    for model in models:
        if fault := _fault(model, bandwidth):
            raise InputError(f"channels: {fault}")


def _warn_of_noise(models: Iterable[Echoes]) -> None:
    worst = max(models, key=lambda model: model.unexplained)
    if worst.unexplained > _NOISY:
        message = (
            f"channels: {100 * worst.unexplained:.0f} % of the power in the rows of "
            f"{worst.sweep.place!r} does not follow from their neighbours, {hertz(worst.step, 3)} "
            "apart, and is left out as noise. If it is late echoes, measure at closer frequencies"
        )
        warnings.warn(message, InputWarning, stacklevel=3)

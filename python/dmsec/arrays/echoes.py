# SPDX-License-Identifier: GPL-3.0-or-later
"""A smooth model of a measurement across frequency: a sum of echoes, by linear MMSE estimation.

With the strongest arrival's delay taken out, the rows at the offsets f from the carrier are

    h(f) = Σₖ cₖ exp(-2πj f τₖ) + noise,    cₖ ~ CN(0, s pₖ I),    noise ~ CN(0, s r I)

where the delays τₖ lie closely together, and p is a power delay profile. The profile, the noise
ratio r and the scale s are those with the highest marginal likelihood (Rasmussen and Williams,
"Gaussian Processes for Machine Learning", chapter 5). The model is the posterior mean of the cₖ.
"""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property, lru_cache

import numpy as np

from ..ndarrays import Complex, Mask, Real
from .sweeps import Sweep, hertz

# A model is refused if more than this share of the power does not follow from the neighbours,
_MOST_UNEXPLAINED = 0.15
# or if its expected error is more than this share.
_MOST_ERROR = 0.02
# A model uses the frequencies of at least this many steps on each side of the carrier.
_FEWEST_STEPS = 32
_NOISE_RATIOS = np.logspace(-9, 2, 34)
# The share of a profile that lies before the strongest arrival, and its fall in dB over its length.
_SHAPES = ((0.1, 0), (0.5, 0), (0.9, 0), (0.15, 45), (0.5, 80))
# The shortest and the longest profile, in units of 1 / (the width of the frequencies).
_LENGTHS = (0.1, 90)
# Frequencies Δf apart can't tell a delay from one that is 1 / Δf longer. A level profile would
# interpolate an alias with confidence, so it must end within these shares of that period.
_EARLIEST, _LATEST = 0.25, 0.46
_VALUES_AT_ONCE = 1 << 16


@dataclass(frozen=True, eq=False)
class _Profile:
    """K delays, and the eigenvectors of Φᴴ Φ, where Φ holds √pₖ exp(-2πj f τₖ) for one grid.

    The columns of `modes`, shape (K, K), are the eigenvectors times √p.
    """

    delays: Real
    modes: Complex
    eigenvalues: Real


_Fit = tuple[Complex, float, _Profile, float]


@dataclass(frozen=True, eq=False)
class Echoes:
    """The model of one measurement.

    Attributes:
        sweep: The measurement.
        offsets: The frequencies that were fitted, in Hz from the carrier.
        responses: The cₖ, shape (K, N). They add up to the row at the carrier.
        unexplained: The share of the rows' power that counts as noise.
    """

    sweep: Sweep
    offsets: Real
    responses: Complex
    unexplained: float
    _profile: _Profile
    _noise_ratio: float

    @property
    def delays(self) -> Real:
        """The τₖ in seconds after the strongest arrival, shape (K,). Some may be negative."""
        return self._profile.delays

    @property
    def step(self) -> float:
        """The usual distance between the frequencies, in Hz."""
        return _usual_step(self.offsets)

    @property
    def band(self) -> float:
        """The width in Hz of the band about the carrier that the frequencies span.

        It reaches a step beyond them, since an FFT's grid lacks its last point.
        """
        return 2 * float(min(-self.offsets[0], self.offsets[-1]) + 1.01 * self.step)

    def at(self, offsets: Real) -> Complex:
        """Return the rows at F frequencies in Hz from the carrier, shape (F, N)."""
        return _waves(offsets, self.delays) @ self.responses

    @cached_property
    def typical_delay(self) -> float:
        """The delay in seconds of a single path whose rows bend as much with frequency."""
        waves = _waves(self.offsets, self.delays)
        bend, size = (np.linalg.norm(waves * self.delays**n @ self.responses) for n in (2, 0))
        return math.sqrt(bend / size) if size else 0.0

    def error(self, bandwidth: float) -> float:
        """Return the posterior variance, as a share of the power, in the mean over a band."""
        profile = self._profile
        shares = _mode_powers(profile, bandwidth) / (profile.eigenvalues + self._noise_ratio)
        return self.unexplained * float(shares.sum())

    def fault(self, bandwidth: float) -> str:
        """Return why the model can't be trusted across so many Hz, and what to do, or else ""."""
        error = self.error(bandwidth)
        if self.unexplained <= _MOST_UNEXPLAINED and error <= _MOST_ERROR:
            return ""
        rows = f"the rows of {self.sweep.place!r}"
        if self.unexplained > max(0.5, 3 * _unlikeness(self.sweep.rows)):
            return (
                f"{rows} don't share their phase from one frequency to the next. Measure all "
                "of a place's frequencies against one phase reference"
            )
        steps = np.diff(self.offsets)
        widest = steps[(self.offsets[1:] >= -bandwidth / 2) & (self.offsets[:-1] <= bandwidth / 2)]
        spacing = f"{hertz(self.step, 3)} apart"
        if widest.max(initial=0) > 2.5 * self.step:
            spacing += f" with a gap of {hertz(widest.max(), 3)}"
        effect = (
            f"{100 * self.unexplained:.0f} % of their power does not follow from their neighbours"
            if self.unexplained > _MOST_UNEXPLAINED
            else f"the channel between them is uncertain by {100 * error:.2g} % of its power"
        )
        return (
            f"{rows} are at frequencies {spacing}, which is too far apart for its echoes, or they "
            f"are too noisy: {effect}. Measure at closer frequencies, or with more averaging"
        )


def fit_echoes(sweeps: Sequence[Sweep], carrier: float, reach: float) -> list[Echoes]:
    """Return each measurement's model, from its frequencies within `reach` Hz of the carrier."""
    grids: dict[bytes, list[int]] = {}
    for index, sweep in enumerate(sweeps):
        grids.setdefault(sweep.frequencies.tobytes(), []).append(index)
    models: dict[int, Echoes] = {}
    for indices in grids.values():
        offsets = sweeps[indices[0]].frequencies - carrier
        kept = _near_carrier(offsets, reach)
        rows = np.stack([sweeps[index].rows[kept] for index in indices], axis=1)
        offsets = offsets[kept]
        for index, fit in zip(indices, _fitted(offsets, rows), strict=True):
            models[index] = Echoes(sweeps[index], offsets, *fit)
    return [models[index] for index in range(len(sweeps))]


def _near_carrier(offsets: Real, reach: float) -> Mask:
    """Return which offsets to fit: those within `reach`, and enough of them on both sides."""
    above = int(np.searchsorted(offsets, 0))
    beside = np.abs(offsets[max(above - 1, 0) : above + 1]).max()
    step = _usual_step(offsets[max(above - 4, 0) : above + 5])
    reach = max(reach, beside, _FEWEST_STEPS * step)
    # The next one on each side saves an extrapolation, unless it belongs to another band.
    is_next = np.convolve(np.abs(offsets) <= reach, np.ones(3))[1:-1] > 0
    return is_next & (np.abs(offsets) <= 2 * reach)


def _usual_step(offsets: Real) -> float:
    return float(np.median(np.diff(offsets))) if len(offsets) > 1 else 0.0


def _waves(offsets: Real, delays: Real) -> Complex:
    return np.exp(-2j * np.pi * np.outer(offsets, delays))


def _delay_profiles(offsets: Real) -> Iterator[tuple[Real, Real]]:
    """Yield delays in seconds with their powers, beginning with those of a flat channel."""
    yield np.zeros(1), np.ones(1)
    if len(offsets) == 1:
        return
    width, period = np.ptp(offsets), 1 / _usual_step(offsets)
    length = 4 * period
    while (cells := length * width) > _LENGTHS[0]:
        for early, fall_db in _SHAPES if cells < _LENGTHS[1] else ():
            shares = np.linspace(-early, 1 - early, math.ceil(1.5 * cells) + 6)
            delays = length * shares
            if fall_db or (-_EARLIEST * period <= delays[0] and delays[-1] <= _LATEST * period):
                yield delays, 10 ** (-fall_db / 10 * np.abs(shares))
        length /= math.sqrt(2)


def _fitted(offsets: Real, rows: Complex) -> list[_Fit]:
    """Return the fit to each of M measurements, whose rows have the shape (F, M, N).

    With the eigenvalues λᵢ, and the shares eᵢ of the power in Φ's modes, the rows leave the share
    u = 1 - Σ eᵢ / (λᵢ + r)  unexplained. At the best scale, the negative log-likelihood for each
    element is  F ln u + Σ ln(1 + λᵢ / r).
    """
    count, measurements, elements = rows.shape
    sizes = np.linalg.norm(rows, axis=(0, 2))
    rows = rows / np.where(sizes, sizes, 1)[:, None]
    parts = np.array_split(rows, min(1 + rows.size // _VALUES_AT_ONCE, measurements), axis=1)
    common = np.concatenate([_common_delays(offsets, part) for part in parts])
    aligned = (rows * _waves(offsets, -common)[..., None]).reshape(count, -1)
    # One row has no neighbours by which to tell its noise.
    ratios = _NOISE_RATIOS[: 1 if count == 1 else None]
    lowest, fits = np.full(measurements, np.inf), {}
    for delays, powers in _delay_profiles(offsets):
        amplitudes = np.sqrt(powers / powers.sum())
        adjoint = (_waves(offsets, delays) * amplitudes).conj().T
        eigenvalues, vectors = np.linalg.eigh(adjoint @ adjoint.conj().T)
        profile = _Profile(delays, amplitudes[:, None] * vectors, eigenvalues.clip(0))
        in_modes = (vectors.conj().T @ (adjoint @ aligned)).reshape(-1, measurements, elements)
        loaded = profile.eigenvalues[:, None] + ratios
        explained = np.sum(in_modes.view(float) ** 2, axis=2).T @ (1 / loaded)
        left = np.maximum((sizes > 0)[:, None] - explained, 1e-14)
        costs = count * np.log(left) + np.log(loaded / ratios).sum(axis=0)
        for index in np.flatnonzero(costs.min(axis=1) < lowest).tolist():
            best = costs[index].argmin()
            responses = sizes[index] * profile.modes / loaded[:, best] @ in_modes[:, index]
            fits[index] = responses, float(left[index, best]), profile, float(ratios[best])
        lowest = np.minimum(lowest, costs.min(axis=1))
    return [fits[index] for index in range(measurements)]


def _common_delays(offsets: Real, rows: Complex) -> Real:
    """Return the delay of each measurement's strongest arrival in seconds, shape (M,).

    An FFT over the frequencies, rounded to a fine grid, finds the peak of the power delay profile.
    Newton's method then refines it. On an even grid it may be an alias, which does no harm.
    """
    if len(offsets) == 1:
        return np.zeros(rows.shape[1])
    width = float(np.ptp(offsets))
    step = max(_usual_step(offsets) / 4, width / (16 * len(offsets)))
    bins = np.rint((offsets - offsets[0]) / step).astype(int)
    gridded = np.zeros((*rows.shape[1:], 1 << int(3 * bins[-1]).bit_length()), complex)
    np.add.at(np.moveaxis(gridded, 2, 0), bins, rows)
    trials = np.fft.fftfreq(gridded.shape[2], step)
    # The taper prefers the shortest of several aliases.
    powers = np.sum(np.abs(np.fft.ifft(gridded)) ** 2, axis=1) * np.sinc(trials * step)
    delays = trials[powers.argmax(axis=1)]
    turns = 2j * np.pi * (offsets - offsets.mean()) / width
    for _ in range(4):
        turned = rows * _waves(offsets, -delays)[..., None]
        value, slope, bend = np.tensordot(turns ** np.arange(3)[:, None], turned, 1)
        rise = np.sum(value.conj() * slope, axis=1).real
        fall = -np.sum(np.abs(slope) ** 2 + value.conj() * bend, axis=1).real
        delays = delays + np.clip(rise / np.maximum(fall, 1e-12), -0.2, 0.2) / width
    return delays


@lru_cache(maxsize=256)
def _mode_powers(profile: _Profile, bandwidth: float) -> Real:
    """Return each mode's mean power over a band, where the mean of exp(2πj f τ) is a sinc."""
    means = np.sinc(bandwidth * np.subtract.outer(profile.delays, profile.delays))
    return np.sum(profile.modes.conj() * (means @ profile.modes), axis=0).real.clip(0)


def _unlikeness(rows: Complex) -> float:
    """Return the share of power by which a row usually differs from a multiple of its neighbour."""
    powers = np.sum(np.abs(rows) ** 2, axis=1)
    shared = np.abs(np.sum(rows[1:] * rows[:-1].conj(), axis=1)) ** 2
    return 1 - float(np.median(shared / np.maximum(powers[1:] * powers[:-1], 1e-300)))

# SPDX-License-Identifier: GPL-3.0-or-later
"""The channel in one snapshot, and the checks that keep a bad estimate from being used."""

from collections.abc import Iterator, Sequence
from functools import cache
from typing import NamedTuple, Protocol, TypeVar

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from scipy import fft

from ...ndarrays import Complex, Real
from ..framing import frame
from ..rx import impulse_response
from ..rx.impulse_response import DELAY_DERIVATIVE, POINTS
from .heard import Window
from .lag_search import Match, matches, with_fine_carrier
from .sent import LAGS, TAPER, Snapshot

# A snapshot must explain at least this much power, relative to the rest (-7 dB).
LEAST_SNR = 0.2
_MOST_TIMING_ROUNDS = 6
# A timing error of this many symbols at an SNR of 0 dB adds 0.3 % to the noise.
_TIMING_TOLERANCE = 0.03
# The error's power in a block of 64 symbols may be this many times that in the blocks around it.
# A click, lost samples or the header of another test frame all give more.
_BLOCKS, MOST_BURST = 64, 2.0
# A longer disturbance shows as a step of this factor.
_MOST_STEP = 4.0
# An error counts as another signal if it has this share of the power, and is this many times denser
# in the middle of the band than at its edges.
LEAST_OTHER_SHARE, _LEAST_OTHER_CONTRAST = 0.02, 2.0
# The signal's level in an eighth of the frame may differ from the mean by this share.
MOST_LEVEL_ERROR = 0.3
# The fit itself leaves about this share of the signal's power, so no less noise is claimed.
LEAST_NOISE = 2e-6
# The pulse is added to the responses over this many points to each side.
_PULSE_REACH = 12


class Located(Protocol):
    """What following a receiver needs to know of any estimate."""

    @property
    def match(self) -> Match: ...
    @property
    def signal(self) -> float: ...
    @property
    def noise(self) -> float: ...


AnyEstimate = TypeVar("AnyEstimate", bound=Located)


class Estimate(NamedTuple):
    """One receiver's channel. Powers are those after the matched filter.

    Attributes:
        match: Where the snapshot was heard.
        row: What the receiver gets from each chain at one common timing, shape (N,).
        errors: The covariance of that row's error, shape (N, N).
        responses: Each chain's impulse response with both pulse filters, shape (N, points).
        signal: The power that the snapshot explains.
        noise: The power that it does not explain.
        distortion: The power that `row` and one equaliser leave besides, as from delays.
    """

    match: Match
    row: Complex
    errors: Complex
    responses: Complex
    signal: float
    noise: float
    distortion: float


def found_in(snapshots: Sequence[Snapshot], window: Window) -> Iterator[Estimate | None]:
    """Yield the estimate for each snapshot that the search finds, or None for a spoilt one."""
    return (measure(match, window) for match in matches(snapshots, window))


def measure(match: Match, window: Window) -> Estimate | None:
    """Return the channel, or None unless the whole snapshot was heard undisturbed near `match`."""
    match, heard = _retimed(with_fine_carrier(match, window), window)
    if not (level := float(np.linalg.norm(heard))):
        return None
    snapshot = match.snapshot
    fit = impulse_response.fit(heard[None] / np.float32(level), snapshot.known, rounds=2)
    (aligned,), model = level * fit.aligned, level * fit.model
    # Each fitted tap takes up some of the noise, which has about 1.3 values a symbol.
    fitted = len(snapshot.whitener) * len(LAGS) * 0.75 / frame.SYMBOLS
    noise = mean_power(aligned - model) / (1 - fitted)
    signal = mean_power(aligned) - noise
    if signal < LEAST_SNR * noise or not _is_steady(aligned, model, snapshot):
        return None
    noise = max(noise, LEAST_NOISE * signal)

    responses = level * fit.taps[0] @ _pulses(window.front.waveform.rolloff)
    row = responses[:, _PULSE_REACH].copy()
    # A direction that was not excited is as unsure as the row is long.
    prior = len(row) / np.vdot(row, row).real * np.eye(len(row))
    errors = np.linalg.inv(snapshot.gram / (2.2 * noise) + prior)
    distortion = max(mean_power(_equalised_error(aligned, row @ snapshot.points)) - noise, 0.0)
    return Estimate(match, row, errors, responses, signal, noise, distortion)


def leaves_a_signal(estimate: Estimate, window: Window) -> bool:
    """Whether what the snapshot does not explain has the pulse's spectrum, unlike thermal noise."""
    match = estimate.match
    heard = window.read(match.start, match.step, match.carrier) * TAPER
    fit = impulse_response.fit(heard[None] / np.linalg.norm(heard), match.snapshot.known, rounds=2)
    (aligned,), model = fit.aligned, fit.model
    if 2 * mean_power(_radial_error(aligned, model)) < LEAST_OTHER_SHARE * mean_power(model):
        return False
    into_edge = (np.abs(fft.fftfreq(POINTS, 0.5)) - 0.5) / window.front.waveform.rolloff
    passed = (1 - np.sin(np.pi * into_edge.clip(-0.5, 0.5))) / 2
    powers = np.abs(fft.fft(aligned - model)) ** 2
    middle, edges = (
        powers[band].sum() / passed[band].sum()
        for band in (passed > 0.9, (passed > 0.05) & (passed < 0.25))
    )
    return bool(middle > _LEAST_OTHER_CONTRAST * edges)


def _retimed(match: Match, window: Window) -> tuple[Match, Complex]:
    """The match with its start and its clock offset fitted, and the frame as it was heard there."""
    for _ in range(_MOST_TIMING_ROUNDS):
        heard = window.read(match.start, match.step, match.carrier) * TAPER
        model = match.snapshot.flat_model(heard)
        slopes = fft.ifft(fft.fft(model) * DELAY_DERIVATIVE).reshape(2, -1)
        errors = (heard - model).reshape(2, -1)
        energies = np.sum(np.abs(slopes) ** 2, axis=1) + 1e-300
        first, second = (np.sum(errors * slopes.conj(), axis=1).real / energies).clip(-0.5, 0.5)
        if max(first**2, second**2) * mean_power(heard) <= _TIMING_TOLERANCE**2 * mean_power(
            errors
        ):
            break
        drift = 2 * (second - first)
        match = match._replace(
            start=match.start + first - drift / 4, step=match.step + drift / frame.SYMBOLS
        )
    return match, heard


def _is_steady(heard: Complex, model: Complex, snapshot: Snapshot) -> bool:
    levels = np.sum((heard * model.conj()).real.reshape(8, -1), axis=1)
    expected = np.sum(np.abs(model.reshape(8, -1)) ** 2, axis=1)
    errors, usual = block_errors(heard, model)
    is_level = np.all(np.abs(levels - expected) <= MOST_LEVEL_ERROR * expected)
    if not (is_level and np.all(errors < MOST_BURST * usual)):
        return False
    if not _has_step(usual):
        return True
    # A channel that changes in jerks makes steps too, but gains for each block explain those.
    rows = (snapshot.whitener @ snapshot.points).T.reshape(_BLOCKS, POINTS // _BLOCKS, -1)
    changes = rows @ (np.linalg.pinv(rows) @ (heard - model).reshape(_BLOCKS, -1, 1))
    return not _has_step(block_errors(heard - changes.ravel(), model)[1])


def block_errors(heard: Complex, model: Complex) -> tuple[Real, Real]:
    """The error's power in each block but the two tapered ones, and in the blocks around each."""
    errors = 2 * np.mean(_radial_error(heard, model).reshape(_BLOCKS, -1)[1:-1] ** 2, axis=1)
    # SciPy 1.15.0 to 1.15.2 write past the end of the array in a mirrored median_filter.
    around = np.sort(sliding_window_view(np.pad(errors, 7, "reflect"), 15))[:, 7]
    return errors, around + 1e-4 * mean_power(model)


def _has_step(powers: Real) -> bool:
    return bool(np.abs(np.log(powers[3:] / powers[:-3])).max() > np.log(_MOST_STEP))


def _radial_error(heard: Complex, model: Complex) -> Real:
    """The half of the error that is in phase with the model. Phase noise adds none to it."""
    errors: Real = ((heard - model) * model.conj()).real / (np.abs(model) + 1e-30)
    return errors


def _equalised_error(heard: Complex, model: Complex) -> Complex:
    """What is left of `heard` once the model has passed the one short filter that fits best."""
    shifted = sliding_window_view(np.pad(model.astype(complex), len(LAGS) // 2), POINTS)
    taps = np.linalg.lstsq(shifted.conj() @ shifted.T, shifted.conj() @ heard, rcond=1e-9)[0]
    return heard - taps @ shifted


def mean_power(points: Complex | Real) -> float:
    """The mean power of a frame, as it would be without the taper."""
    return float(np.sum(np.abs(points) ** 2, dtype=float) / (TAPER @ TAPER))


@cache
def _pulses(rolloff: float) -> Real:
    """The raised cosine at two points a symbol, centred on each of LAGS: shape (lags, points)."""
    times = (np.arange(-_PULSE_REACH, _PULSE_REACH + 1) - LAGS[:, None]) / 2
    edges = np.sinc(rolloff * times + 0.5) + np.sinc(rolloff * times - 0.5)
    pulses: Real = np.pi / 4 * np.sinc(times) * edges
    return pulses

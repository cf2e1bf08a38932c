# SPDX-License-Identifier: GPL-3.0-or-later
"""The channel across a band in one snapshot of any signal, and the checks on that estimate.

`estimate.py` relies on a flat channel, and on a signal that is steady and has no spectral lines.
Here the timing, the receiver's own tones and the checks all come from the fitted echoes instead.
"""

from typing import NamedTuple

import numpy as np
from scipy import fft, ndimage

from ...analysis.measured_link import MeasuredLink
from ...ndarrays import Complex, Real
from ..band import Band
from ..framing import frame
from ..rx import tones
from ..rx.impulse_response import DELAY_DERIVATIVE, POINTS, phase_track
from .echo_fit import EchoFit, peak_delay, response
from .estimate import (
    LEAST_NOISE,
    LEAST_SNR,
    MOST_BURST,
    MOST_LEVEL_ERROR,
    block_errors,
    mean_power,
)
from .heard import Window
from .lag_search import Match, with_fine_carrier
from .sent import TAPER

# The carrier may move by this many cycles a symbol. A wider search could slip by a spectral line.
_CARRIER_REACH = 0.01
_MOST_TIMING_ROUNDS, _MOST_CLEANING_ROUNDS = 5, 5
# The timing is good enough once its error adds this share to the noise.
_TIMING_SHARE = 0.01
# A clock is expected to drift by about this many symbols in a frame, which is 100 ppm.
_USUAL_DRIFT = 0.4
# A line of the signal has this many times the spectrum's rms, and its skirts are so many bins wide.
_LEAST_LINE, _LINE_BINS = 8, 17
# More tones than this are the signal's lines, which a fit at a wrong carrier has left over.
_MOST_TONES = 4
_RAMP = np.linspace(-0.5, 0.5, POINTS)
# The error within a burst may exceed that between bursts by this share of the signal.
_MODEL_ERROR = 1e-3


class BandEstimate(NamedTuple):
    """One receiver's channel, as its samples for a sample of 1 from each chain.

    Attributes:
        match: Where the snapshot's main arrival was heard.
        taps: The fitted taps, which the next estimate may build on.
        spectra: The rows at MeasuredLink.POINTS frequencies from edge to edge of the band, with
            the main arrival at delay 0; shape (POINTS, N).
        errors: The covariance that noise gives a row, shape (N, N).
        doubts: Each gain's mean squared error, with what the snapshot did not excite; shape (N,).
        signal: The power that the snapshot explains.
        noise: The power within the band that it does not explain.
    """

    match: Match
    taps: Complex
    spectra: Complex
    errors: Complex
    doubts: Real
    signal: float
    noise: float


def measure(
    match: Match, window: Window, band: Band, earlier: Complex | None = None
) -> BandEstimate | None:
    """Return the channel, or None unless the whole snapshot was heard undisturbed near `match`.

    `earlier` holds the taps of the same receiver's last estimate.
    """
    window, fit = window._replace(keeps_tones=True), EchoFit(match.snapshot)
    width = band.width / band.symbol_rate / 2
    frequencies = width * np.linspace(-0.5, 0.5, MeasuredLink.POINTS)
    match = with_fine_carrier(match, window, _CARRIER_REACH)
    has_lines = any(tones.among(each) for each in match.snapshot.points)
    for round_ in range(_MOST_TIMING_ROUNDS):
        heard = window.read(match.start, match.step, match.carrier)
        if not (level := float(np.linalg.norm(heard * TAPER.astype(float)))):
            return None
        heard, taps, foreign = _cleaned(heard / np.float32(level), fit, has_lines)
        model = fit.model(taps)
        drift, gain = _drift(heard, model)
        # The first round also moves the main arrival to the middle tap, where the fit expects it.
        delay = 0.0 if round_ else peak_delay(response(taps, frequencies), frequencies) / 2
        if (gain < _TIMING_SHARE and abs(delay) < 0.02) or round_ == _MOST_TIMING_ROUNDS - 1:
            break
        match = match._replace(
            start=match.start + delay - drift / 2, step=match.step + drift / frame.SYMBOLS
        )
    noise = max(mean_power(heard - model), LEAST_NOISE * mean_power(model))
    echoes = fit.best(heard, noise, earlier, width)
    model = fit.model(echoes.taps)
    noise = mean_power(heard - model) / (1 - min(echoes.freedom / frame.SYMBOLS, 0.9))
    signal = mean_power(heard) - noise
    if signal < LEAST_SNR * noise or not _is_steady(heard, model, noise):
        return None
    noise = max(noise, LEAST_NOISE * signal)
    if has_lines and sum(each.power > noise for each in tones.among(foreign)) > _MOST_TONES:
        return None

    rows = response(echoes.taps, frequencies)
    delay = peak_delay(rows, frequencies)
    rows *= np.exp(2j * np.pi * frequencies * delay)[:, None]
    # A matched filter's power gain is the number of samples in a symbol.
    power = level**2 / window.front.waveform.sps
    scale = power * match.snapshot.sps
    return BandEstimate(
        match._replace(start=match.start + delay / 2),
        echoes.taps,
        rows * scale**0.5,
        echoes.scatter * scale,
        echoes.doubt * scale,
        signal * power,
        noise * power * 2 * width,
    )


def _cleaned(heard: Complex, fit: EchoFit, has_lines: bool) -> tuple[Complex, Complex, Complex]:
    """The tapered frame without the receiver's tones and phase noise, its taps, and those tones.

    The signal may have lines of its own, so only the tones that the fit leaves are cancelled.
    """
    # A fit takes up a part of a strong tone, so it starts without any if none can be the signal's.
    model = fit.model(fit.rough((heard if has_lines else tones.without(heard)) * TAPER))
    phases = np.ones(POINTS)
    for round_ in range(_MOST_CLEANING_ROUNDS):
        foreign = _foreign_tones(heard, model * phases)
        cleaned = (heard - foreign) * TAPER
        (phases,) = phase_track(cleaned[None] * model.conj())
        cleaned *= phases.conj()
        model = fit.model(taps := fit.rough(cleaned))
        if round_ and not (has_lines and foreign.any()):
            break
    return cleaned, taps, foreign


def _foreign_tones(heard: Complex, model: Complex) -> Complex:
    """The tones that the model leaves. Those under one of its lines are that line's phase noise."""
    rest = heard - model
    found = fft.fft(rest - tones.without(rest))
    own, other = (
        ndimage.maximum_filter1d(np.abs(each), _LINE_BINS, mode="wrap")
        for each in (fft.fft(model), found)
    )
    is_line = own > _LEAST_LINE * np.linalg.norm(model)
    return fft.ifft(np.where(is_line & (own > other), 0, found))


def _drift(heard: Complex, model: Complex) -> tuple[float, float]:
    """The symbols by which the frame's end is later than its start, and the error's share in it."""
    slope, errors = fft.ifft(fft.fft(model) * DELAY_DERIVATIVE) * _RAMP, heard - model
    noise = mean_power(errors) + 1e-30
    # A narrow signal says little of its timing, so the usual drift serves as a prior.
    energy = np.vdot(slope, slope).real + noise / _USUAL_DRIFT**2
    drift = float(np.clip(np.vdot(slope, errors).real / energy, -0.5, 0.5))
    return drift, drift**2 * mean_power(slope) / noise


def _is_steady(heard: Complex, model: Complex, noise: float) -> bool:
    """Whether the frame has no gap, step or click. The signal itself may come in bursts."""
    levels = np.sum((heard * model.conj()).real.reshape(8, -1), axis=1)
    expected = np.sum(np.abs(model.reshape(8, -1)) ** 2, axis=1)
    if np.any(np.abs(levels - expected) > MOST_LEVEL_ERROR * expected + 50 * noise):
        return False
    errors, usual = block_errors(heard, model)
    powers = np.mean(np.abs(model.reshape(len(errors) + 2, -1)[1:-1]) ** 2, axis=1)
    return bool(np.all(errors < 1.5 * MOST_BURST * usual + _MODEL_ERROR * powers))

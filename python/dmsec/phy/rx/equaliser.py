# SPDX-License-Identifier: GPL-3.0-or-later
"""A linear MMSE equaliser at two taps a symbol, designed from a channel estimate."""

from dataclasses import dataclass
from functools import cache
from typing import NamedTuple

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from scipy import fft

from ...ndarrays import Complex
from ..framing import frame

PHASES = 2
# The equaliser reaches this many symbols to each side, also beyond the ends of a frame.
MARGIN = 64
LENGTH = frame.SYMBOLS + 2 * MARGIN

# The channel estimate reaches this many symbols to each side of the strongest path.
_REACH = 12
_LAGS = _REACH - np.arange(2 * _REACH + 1)
_BINS = 2 * MARGIN
_HALF = frame.SYMBOLS // 2
# Intersymbol interference is worth removing above these shares of the error and of the signal.
_ERROR_SHARE, _SIGNAL_SHARE = 0.02, 6e-5
# Without an echo, the statistic in `has_echo` exceeds its mean by this much once in 30,000 frames.
_ECHO_THRESHOLD = 26
# The noise spectrum mixes the measurement with white noise, which weighs as this many symbols.
_WHITE_PRIOR = 300


def has_echo(symbols: Complex, reference: Complex) -> bool:
    """Whether the error of unit-gain `symbols` correlates with the neighbours in `reference`."""
    errors = ((symbols - reference) * (reference != 0))[_REACH:-_REACH]
    energy = float(np.vdot(errors, errors).real) + 1e-30
    powers = np.abs(np.correlate(reference, errors)) ** 2 / energy
    excess, count = powers.sum() - powers[_REACH] - 2 * _REACH, len(errors)
    is_clear = excess > max(_ECHO_THRESHOLD, _ERROR_SHARE * count)
    return bool(is_clear and excess * energy > _SIGNAL_SHARE * count**2)


class _Channel(NamedTuple):
    """Taps (PHASES, lags) and the noise's cross-spectrum (bins, PHASES, PHASES), from `symbols`."""

    taps: Complex
    noise: Complex
    symbols: int


@dataclass(frozen=True)
class Equaliser:
    """Frequency responses of shape (PHASES, LENGTH), trained on the frame at `trained_at`.

    The BER would read too low on the symbols that trained the equaliser. In the training frame,
    each half is therefore equalised by a response from the other half, and `crossed` holds both.
    `echo` is the power of the intersymbol interference relative to the strongest path.
    """

    response: Complex
    crossed: tuple[Complex, ...]
    trained_at: float
    echo: float

    @classmethod
    def train(cls, rows: Complex, reference: Complex, start: float, rolloff: float) -> "Equaliser":
        """Estimate the channel by least squares, and design the equaliser for it.

        Args:
            rows: The frame with its carrier removed, shape (PHASES, SYMBOLS).
            reference: The symbols known or decided to have been sent, and zero elsewhere. The
                preamble is enough for a start.
            start: The frame's position.
            rolloff: The pulse's roll-off.
        """
        parts = (slice(0, _HALF), slice(_HALF, None))
        estimates = (_estimate(rows[:, part], reference[part]) for part in parts)
        halves = [each for each in estimates if each]
        whole = _Channel(
            np.mean([each.taps for each in halves], axis=0),
            np.mean([each.noise for each in halves], axis=0),
            sum(each.symbols for each in halves),
        )
        crossed = tuple(_design(each, rolloff) for each in halves[::-1]) if halves[1:] else ()
        return cls(_design(whole, rolloff), crossed, start, _echo(whole.taps))

    def apply(self, rows: Complex, start: float) -> Complex:
        """The frame at `start`, from `rows` (PHASES, LENGTH) that begin MARGIN symbols earlier."""
        spectra = fft.fft(rows)

        def filtered(response: Complex) -> Complex:
            output: Complex = fft.ifft(spectra[0] * response[0] + spectra[1] * response[1])
            return output[MARGIN:-MARGIN]

        if not self.crossed or abs(start - self.trained_at) > _HALF:
            return filtered(self.response)
        first, second = map(filtered, self.crossed)
        return np.concatenate([first[:_HALF], second[_HALF:]])


def _estimate(rows: Complex, reference: Complex) -> _Channel | None:
    """Fit rows[p, n] = Σ taps[p, lag] reference[n - lag] wherever all those symbols are known."""
    known = np.concatenate([[0], np.cumsum(reference != 0)])
    usable = np.flatnonzero(known[len(_LAGS) :] - known[: -len(_LAGS)] == len(_LAGS))
    if not len(usable):
        return None
    sent, heard = sliding_window_view(reference, len(_LAGS))[usable], rows[:, usable + _REACH]
    adjoint = sent.conj().T
    # Decisions on silence are all alike, and would make the matrix singular without the loading.
    gram = adjoint @ sent + 1e-3 * np.eye(len(_LAGS))
    taps = np.linalg.solve(gram, adjoint @ heard.T).T.astype(np.complex64)

    # Artificial noise comes through the echoes too, so the noise need not be white. Its spectrum is
    # the residual's periodogram, averaged over neighbouring bins.
    spectra = fft.fft(heard - taps @ sent.T, _HALF)
    width = _HALF // _BINS
    spectra = np.roll(spectra, width // 2, axis=1).reshape(PHASES, _BINS, width).swapaxes(0, 1)
    noise = spectra @ spectra.conj().swapaxes(1, 2) / (width * len(usable))
    noise = np.mean([np.roll(noise, shift, axis=0) for shift in range(-2, 3)], axis=0)
    return _Channel(taps, noise, len(usable))


def _design(channel: _Channel, rolloff: float) -> Complex:
    """At each frequency, w = hᴴ S⁻¹ / (1 + hᴴ S⁻¹ h) for the channel h and the noise's S."""
    taps = np.zeros((PHASES, _BINS), complex)
    taps[:, _LAGS] = channel.taps
    response = fft.fft(taps).T[:, :, None]
    level = channel.noise[:, 0, 0].real.mean() + 1e-7 * np.sum(np.abs(taps) ** 2) + 1e-30
    trust = channel.symbols / (channel.symbols + _WHITE_PRIOR)
    noise = trust * channel.noise + (1 - trust) * level * _white_noise(rolloff)
    whitened = np.linalg.solve(noise + 1e-2 * level * np.eye(PHASES), response)
    # The quotient is computed at every bin, because interpolation would leave an error floor.
    matched = _frame_response(fft.ifft(whitened[:, :, 0].T)).conj()
    designed: Complex = matched / (1 + (matched * _frame_response(taps)).sum(axis=0))
    return designed.astype(np.complex64)


def _frame_response(taps: Complex) -> Complex:
    """The spectra at LENGTH bins of rows of taps, whose second halves are the negative lags."""
    padded = np.zeros((PHASES, LENGTH), complex)
    padded[:, :MARGIN], padded[:, -MARGIN:] = taps[:, :MARGIN], taps[:, MARGIN:]
    spectra: Complex = fft.fft(padded)
    return spectra


@cache
def _white_noise(rolloff: float) -> Complex:
    """The cross-spectrum of white noise after the matched filter, shape (bins, PHASES, PHASES)."""
    aliases = np.arange(_BINS) / _BINS - np.array([[0], [1]])
    into_edge = np.clip((np.abs(aliases) - 0.5) / rolloff + 0.5, 0, 1)
    across = ((1 + np.cos(np.pi * into_edge)) / 2 * np.exp(-1j * np.pi * aliases)).sum(axis=0)
    return np.array([[np.ones(_BINS), across], [across.conj(), np.ones(_BINS)]]).transpose(2, 0, 1)


def _echo(taps: Complex) -> float:
    """The power at all other symbols relative to the strongest path, when sampled at its peak."""
    spectrum = fft.fft(taps[:, ::-1].T.ravel())
    middle, fineness = len(spectrum) // 2, 8
    padded = np.insert(spectrum, middle, np.zeros((fineness - 1) * len(spectrum)))
    powers = np.abs(fft.ifft(padded)) ** 2 + 1e-30
    stride = PHASES * fineness
    return float(powers[powers.argmax() % stride :: stride].sum() / powers.max() - 1)

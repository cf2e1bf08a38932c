# SPDX-License-Identifier: GPL-3.0-or-later
"""The secret mode's signal, whose artificial noise (AN) is stationary.

AN that is drawn once a symbol repeats in frequency, as the streams do. An antenna that samples
faster than the symbol rate sees both at the frequencies f and f ± 1 / T, which are called aliases.
If its channel differs between them at all, it can cancel the AN as two antennas would.

So the secret mode draws new AN for every sample, and filters it to the signal's band. The aliases
then hold independent AN. Let P be the streams' pulse and Q the filter of the AN, each with a
mean power of 1 a symbol. If S(f) is a noise-free antenna's SINR in the narrowband model, the most
that any receiver gets at the frequency f of the symbol stream is

    Σₘ |P(f + m / T)|² / |Q(f + m / T)|² · S(f + m / T)

Frequencies in this module are in units of the symbol rate.
"""

from dataclasses import dataclass
from functools import cache

import numpy as np

from ..errors import InputError
from ..ndarrays import Real
from . import pulse
from .waveform import Waveform

# The length of the AN's filter in symbols. It must be less than the pulse's.
_NOISE_SPAN = 8
# A fractional delay filter is accurate up to this share of the sample rate.
_DELAY_BAND = 0.39
# The narrowest transition from the pulse's band to its stop band that costs a user nothing.
_LEAST_TRANSITION = 0.1
# How much more the stop band's power counts than a change of the pulse, over sps².
_STOP_BAND_WEIGHT = 2.5e4


@dataclass(frozen=True, eq=False)
class SecretSignal:
    """The two filters of a waveform's secret signal, and what they imply.

    Attributes:
        sps: Samples a symbol.
        pulse: The streams' taps, with an energy of 1.
        noise_filter: The AN's taps, with an energy of 1 / sps and about the same delay.
        edge: The upper edge of the band that the root-raised-cosine pulse occupies.
        reach: The frequency above which the streams have no power to speak of.
    """

    sps: int
    pulse: Real
    noise_filter: Real
    edge: float
    reach: float

    def spectra(self, steps: int) -> tuple[Real, Real, Real]:
        """Return frequencies, and |P|² and |Q|² at them, each of shape (sps, steps).

        The frequencies in one column are aliases of each other. `steps` must be over the span.
        """
        size = self.sps * steps
        frequencies = np.fft.fftfreq(size, 1 / self.sps)
        streams = np.abs(np.fft.fft(self.pulse, size)) ** 2 / self.sps
        noise = np.abs(np.fft.fft(self.noise_filter, size)) ** 2
        return frequencies.reshape(-1, steps), streams.reshape(-1, steps), noise.reshape(-1, steps)

    @property
    def matched_noise(self) -> float:
        """The AN's power after a user's matched filter, over that of the plain signal's AN."""
        return float(np.sum(np.convolve(self.pulse, self.noise_filter) ** 2))

    def check_correctable(self) -> None:
        """Refuse a waveform so wide that correcting the chains' delays would bend its beams."""
        if self.reach > _DELAY_BAND * self.sps:
            raise InputError(
                "waveform.sps: the chains' delays can't be corrected over the whole band of this "
                "signal, so the secret mode's bound would not hold. Raise sps, or lower rolloff"
            )


@cache
def secret_signal(waveform: Waveform) -> SecretSignal:
    """Return the filters of the secret mode."""
    edge = (1 + waveform.rolloff) / 2
    reach = min(2 * edge, _DELAY_BAND * waveform.sps)
    if reach < edge + _LEAST_TRANSITION:
        reach = waveform.sps / 2
    weight = _STOP_BAND_WEIGHT * waveform.sps**2
    taps = _with_stop_band(pulse.taps(waveform), reach / waveform.sps, weight)
    return SecretSignal(waveform.sps, taps, _noise_filter(waveform), edge, reach)


def _with_stop_band(taps: Real, start: float, weight: float) -> Real:
    """Return the nearest taps that have next to no power above `start` cycles a sample.

    The chains differ most near half the sample rate, so a stream must not leak out there.
    """
    identity, indices = np.eye(len(taps)), np.arange(len(taps))
    stop_band_energy = identity - 2 * start * np.sinc(2 * start * (indices[:, None] - indices))
    nearest = np.linalg.solve(identity + weight * stop_band_energy, taps)
    nearest = nearest + nearest[::-1]
    return nearest / np.linalg.norm(nearest)


def _noise_filter(waveform: Waveform) -> Real:
    """Return a low-pass filter under a triangular window.

    That window's spectrum is nowhere negative, so the filter has no zero at which a stream's side
    lobes would lie bare. The cut-off about minimises an eavesdropper's SINR in a flat channel.
    """
    half, cutoff = _NOISE_SPAN * waveform.sps // 2, max(0.66, 0.55 + 0.35 * waveform.rolloff)
    offsets = np.arange(1 - half, half)
    taps = np.sinc(2 * cutoff * offsets / waveform.sps) * (half - np.abs(offsets))
    delay = pulse.span(waveform) * waveform.sps // 2 - (half - 1)
    return np.pad(taps / np.linalg.norm(taps) / np.sqrt(waveform.sps), (delay, 0))

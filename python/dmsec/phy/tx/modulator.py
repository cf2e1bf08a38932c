# SPDX-License-Identifier: GPL-3.0-or-later
"""Sets up the kernel for artificial noise (AN) generation, precoding and pulse shaping.

The AN generation itself is in lib/tx/noise_stream.cc.
"""

import hashlib
import math
import os

import numpy as np

from ..._kernels import Modulator
from ...errors import check_integer
from ...ndarrays import Complex
from ...precoding import Precoder
from ...precoding.filters import FilterPrecoder
from ...scenario import Scenario
from ...scenario.constellation import CONSTELLATIONS
from ...scenario.secret_signal import secret_signal
from .. import pulse
from .correction import Correction, scaling

# A Gaussian passes this many standard deviations, either way, twice in 10^9 draws.
_HEADROOM = 6.0
# Another modem's signal may be this many times as strong as unit power, and keep that headroom.
_SPARE_POWER = 1.5
# The secret signal's corrected filters ring for so many samples. Their errors are then 55 dB
# or more under the AN, at every frequency that a stream reaches.
_SECRET_RINGING, _NOISE_RINGING = 3, 2


def noise_key(seed: int | None) -> bytes:
    """The 32-byte AES key of the AN: from the operating system or, to repeat a run, from `seed`."""
    if seed is None:
        return os.urandom(32)
    return hashlib.sha256(f"gr-dmsec noise {check_integer('seed', seed, 0)}".encode()).digest()


def backoff(precoder: Precoder, scenario: Scenario) -> float:
    """Return the back-off: one amplitude factor for all channels that keeps I and Q inside ±1.

    A factor for each channel would change the beams. The streams' peak is bounded. The AN is
    Gaussian and has no bound, so it gets six standard deviations, which makes clipping rare.
    """
    waveform = scenario.waveform
    taps = pulse.taps(waveform)
    branches = [taps[phase :: waveform.sps] for phase in range(waveform.sps)]
    pulse_peak = max(np.abs(branch).sum() for branch in branches)
    pulse_rms = max(np.linalg.norm(branch) for branch in branches)

    # The secret mode may choose any modulation, and the SNR must not depend on its choice.
    possible = CONSTELLATIONS.values() if scenario.secrecy else [waveform.constellation]
    symbol_peak = max(constellation.peak for constellation in possible)
    # The worst phase counts, because calibration will rotate each channel's phase.
    stream_peak = math.sqrt(2) * symbol_peak * np.abs(precoder.beams).sum(axis=1)
    noise_rms = np.linalg.norm(precoder.noise, axis=1)
    total_rms = np.linalg.norm(precoder.matrix, axis=1)
    # Many streams never peak together, and their sum has tails no heavier than a Gaussian's.
    peaks = np.minimum(
        stream_peak * pulse_peak + _HEADROOM * noise_rms * pulse_rms,
        _HEADROOM * total_rms * pulse_rms,
    )
    return float(0.999 * math.sqrt(2) / peaks.max())


def waveform_backoff(precoder: FilterPrecoder, bandwidth: float) -> float:
    """Return the back-off for any signals in a band, whose peaks are no worse than a Gaussian's.

    A signal may have all its power at the frequency where an element's filter is strongest.
    """
    powers = np.abs(precoder.across(np.linspace(-0.5, 0.5, 33) * bandwidth)) ** 2
    streams, noise = np.split(powers, [precoder.beams.shape[1]], axis=2)
    # The AN has a little more power in the skirts of its band.
    totals = _SPARE_POWER * (streams.max(axis=0).sum(axis=1) + noise.mean(axis=0).sum(axis=1))
    return float(math.sqrt(2 / totals.max()) / _HEADROOM)


def mixing_matrix(precoder: Precoder, factor: float, chain_gains: Complex) -> Complex:
    """The beams and the AN, shape (N, K + L), with the back-off `factor` and the chains' gains."""
    return np.multiply(chain_gains[:, None], precoder.matrix * factor)


def sample_modulator(
    precoder: Precoder, scenario: Scenario, seed: int | None, correction: Correction | None = None
) -> Modulator:
    """K symbol streams to N shaped, backed-off, corrected and clipped sample streams.

    The correction's gains go into the matrix, and its delays into each channel's pulse.
    """
    waveform = scenario.waveform
    elements, streams = precoder.beams.shape
    correction = correction or scaling(elements, 1)
    matrix = mixing_matrix(precoder, backoff(precoder, scenario), correction.gains)
    pulses = correction.pulses(pulse.taps(waveform)).tolist()
    return Modulator(matrix, streams, noise_key(seed), pulses, waveform.sps, 1.0)


def secret_modulator(
    precoder: Precoder, scenario: Scenario, correction: Correction | None = None
) -> Modulator:
    """The same as `sample_modulator`, for the secret mode's signal. Its AN is never seeded."""
    signal, (elements, streams) = secret_signal(scenario.waveform), precoder.beams.shape
    correction = correction or scaling(elements, 1)
    if correction.advances.any():
        signal.check_correctable()
    matrix = mixing_matrix(triangular(precoder), backoff(precoder, scenario), correction.gains)
    pulses = correction.pulses(signal.pulse, _SECRET_RINGING).tolist()
    filters = correction.fitted(signal.noise_filter, _NOISE_RINGING, signal.reach / signal.sps)
    return Modulator(matrix, streams, noise_key(None), pulses, signal.sps, 1.0, filters.tolist())


def triangular(precoder: Precoder) -> Precoder:
    """Return a precoder with the same AN covariance, whose AN matrix is lower triangular.

    Gaussian AN has no other property, and the zeros save up to half of the mixing.
    """
    lower = np.asarray(np.linalg.qr(precoder.noise.conj().T, mode="r")).conj().T
    return Precoder(precoder.beams, lower)._padded(precoder.noise.shape[1] - lower.shape[1])


def symbol_modulator(precoder: Precoder, seed: int | None) -> Modulator:
    """K symbol streams to N symbol streams of total power 1."""
    elements, streams = precoder.beams.shape
    return Modulator(precoder.matrix, streams, noise_key(seed), [[1.0]] * elements, 1, math.inf)

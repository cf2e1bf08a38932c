# SPDX-License-Identifier: GPL-3.0-or-later
"""The sounding of a whole band: each chain repeats a frame of its own band-limited noise."""

import hashlib
import itertools
from collections.abc import Iterator

import numpy as np
from scipy import fft

from ...errors import InputError
from ...ndarrays import Complex
from ...scenario import Waveform
from ..band import Band
from .sounding import FRAMES

# The noise peaks 12 dB above this, at full scale.
RMS = 0.25
# These are shares of the sample rate. A narrower band would need a very long frame.
_NARROWEST, _WIDEST = 1 / 256, 0.9
# The last frame is followed by this share of another, which the receiver's filter needs.
_TAIL = 1 / 16


def check_band(name: str, bandwidth: object, waveform: Waveform, is_sent: bool = True) -> Band:
    """Return the band of this width in Hz, if it can be sounded at the waveform's sample rate.

    Unless this sounding `is_sent`, another signal is measured, and the band may be narrower.
    """
    width, rate = waveform.check_bandwidth(name, bandwidth), waveform.samp_rate
    if width > _WIDEST * rate * (1 + 1e-9):
        raise InputError(
            f"{name}: at {rate:.10g} samples a second, at most {_WIDEST * rate:.10g} Hz can be "
            "sounded, because the radios' filters cut and alias the rest. Give the band that "
            "your signal fills, or raise waveform.samp_rate"
        )
    if is_sent and width < _NARROWEST * rate:
        raise InputError(
            f"{name}: at {rate:.10g} samples a second, sound at least {_NARROWEST * rate:.10g} "
            "Hz. The table then serves any narrower band too"
        )
    return Band(width, rate)


def length(band: Band, frames: int = FRAMES) -> int:
    """Samples in a sounding."""
    return frames * band.period + round(_TAIL * band.period)


def signal(chains: int, band: Band, frames: int | None = FRAMES) -> Iterator[Complex]:
    """The sounding, in pieces of shape (chains, n). With `frames` None, it never ends.

    Each chain is a multisine: equal lines across the band, with pseudo-random phases.
    """
    lines = round(band.width / band.samp_rate * band.period / 2)
    spectra = np.zeros((chains, band.period), np.complex64)
    for chain, spectrum in enumerate(spectra):
        # Recordings must stay readable, and NumPy's generators may change between releases.
        digest = hashlib.shake_128(f"dmsec sounding {chain}".encode()).digest(2 * lines + 1)
        spectrum[np.arange(-lines, lines + 1)] = np.exp(2j * np.pi / 256 * np.array(list(digest)))
    period = fft.ifft(spectra, norm="forward") * np.float32(RMS / (2 * lines + 1) ** 0.5)
    yield from itertools.repeat(period) if frames is None else itertools.repeat(period, frames)
    yield period[:, : length(band, 0)]

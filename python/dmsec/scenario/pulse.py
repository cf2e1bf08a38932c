# SPDX-License-Identifier: GPL-3.0-or-later
"""The root-raised-cosine pulse of a waveform."""

import math

import numpy as np

from ..ndarrays import Real
from .waveform import Waveform


def span(waveform: Waveform) -> int:
    """The pulse's length in symbols. A smaller roll-off rings for longer."""
    return max(11, math.ceil(3.8 / waveform.rolloff))


def taps(waveform: Waveform) -> Real:
    """The root-raised-cosine taps at the sample rate, with unit energy; shape (span · sps + 1,)."""
    length = span(waveform) * waveform.sps
    pulse = root_raised_cosine(waveform, np.arange(length + 1) - length / 2)
    # Symmetric to the last bit, which halves the modulator's work.
    pulse = pulse + pulse[::-1]
    return pulse / np.linalg.norm(pulse)


def root_raised_cosine(waveform: Waveform, offsets: Real) -> Real:
    """Return the pulse at `offsets` samples from its centre."""
    # The usual formula is 0/0 at three points, so this adds up the inverse Fourier transforms of
    # the spectrum's flat part and of its two edges.
    t, rolloff = offsets / waveform.sps, waveform.rolloff
    flat = (1 - rolloff) * np.sinc((1 - rolloff) * t)
    edges = np.sinc(rolloff * t + 0.25) * np.cos(np.pi * (t + 0.25))
    edges += np.sinc(rolloff * t - 0.25) * np.cos(np.pi * (t - 0.25))
    return (flat + rolloff * edges) / math.sqrt(waveform.sps)

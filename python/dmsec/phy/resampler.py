# SPDX-License-Identifier: GPL-3.0-or-later
"""Brings samples at any rate to a whole number of samples a symbol."""

import math
import warnings
import weakref
from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any

import numpy as np

from .._kernels import peak
from ..errors import InputError, InputWarning, check_number
from ..ndarrays import Complex
from ..scenario import Waveform

# A stated rate may be rounded. Timing recovery takes this much as a clock offset.
_RATE_TOLERANCE = 2e-6
# The matched filter's length, and so its memory, grows with the samples a symbol.
_MOST_SPS = 256


@dataclass(frozen=True)
class SampledWaveform(Waveform):
    """A waveform at any sample rate, which may be one that a transmitter cannot have."""

    def __post_init__(self) -> None:
        pass


def check_rate(name: str, samp_rate: object, waveform: Waveform) -> float:
    """`samp_rate` in Hz, if it holds the signal's bandwidth: symbol rate * (1 + roll-off)."""
    rate = check_number(name, samp_rate, 1e-15, 1e15, "Hz")
    bandwidth = waveform.symbol_rate * (1 + waveform.rolloff)
    if rate < bandwidth * (1 - _RATE_TOLERANCE):
        raise InputError(
            f"{name}: a sample rate of {rate:.10g} Hz can't hold the signal, which is "
            f"{bandwidth:.10g} Hz wide. Record I and Q at that rate or more, or check the "
            "scenario's waveform"
        )
    return rate


class Resampler:
    """Resamples a stream up to the next whole number of samples a symbol, with libsoxr.

    The band is not narrowed, so the receiver can search all of it, and its matched filter does the
    decimation. The output is not delayed. A rate that is a whole multiple already is left alone.

    Args:
        waveform: What was sent.
        samp_rate: The input's rate in Hz. None stands for the waveform's.
        name: What to call the rate in an error.
        sps: The output's samples a symbol, for a caller who wants the band narrowed to that.

    Attributes:
        waveform: The same symbols and pulse, at the output's rate.
        bad_samples: How many NaN or infinite samples the filter was given zeros for.
    """

    def __init__(
        self,
        waveform: Waveform,
        samp_rate: float | None = None,
        name: str = "samp_rate",
        sps: int | None = None,
    ) -> None:
        rate = waveform.samp_rate if samp_rate is None else check_rate(name, samp_rate, waveform)
        sps = sps or max(math.ceil(rate / waveform.symbol_rate * (1 - _RATE_TOLERANCE)), 2)
        if sps > _MOST_SPS:
            sps = _MOST_SPS
            message = (
                f"of the {rate:.10g} Hz that were sampled, only the middle "
                f"{sps * waveform.symbol_rate:.10g} Hz are searched for the signal"
            )
            warnings.warn(message, InputWarning, stacklevel=2)
        if sps != waveform.sps:
            waveform = SampledWaveform(sps * waveform.symbol_rate, sps, waveform.rolloff)
        self.waveform = waveform
        self.bad_samples = 0
        self._streams: list[Any] = []
        if not math.isclose(rate, waveform.samp_rate, rel_tol=_RATE_TOLERANCE):
            import soxr

            # I and Q are two real channels to it.
            self._streams.append(soxr.ResampleStream(rate, waveform.samp_rate, 2, "float32", "HQ"))
            # Some blocks are never freed, and soxr would list their streams as leaks at exit.
            weakref.finalize(self, self._streams.clear)

    def push(self, samples: Complex) -> Complex:
        """Take the next samples, shape (n,), and return the output that is ready."""
        return self._resample(samples, last=False)

    def finish(self) -> Complex:
        """End the stream, and return the rest of the output. A new stream may follow."""
        return self._resample(np.zeros(0, np.complex64), last=True)

    def whole(self, chunks: Iterable[Complex]) -> Complex:
        """Resample a whole stream, given in pieces of shape (n,)."""
        return np.concatenate([*map(self.push, chunks), self.finish()])

    def _resample(self, samples: Complex, last: bool) -> Complex:
        samples = np.ascontiguousarray(samples, np.complex64)
        if not self._streams:
            return samples
        (stream,) = self._streams
        # One NaN would spread over a whole block of the filter's FFT.
        if not math.isfinite(peak(samples)):
            finite = np.isfinite(samples)
            self.bad_samples += int(np.count_nonzero(~finite))
            samples = np.where(finite, samples, np.complex64(0))
        parts = stream.resample_chunk(samples.view(np.float32).reshape(-1, 2), last)
        if last:
            stream.clear()
        return np.ascontiguousarray(parts).reshape(-1).view(np.complex64)

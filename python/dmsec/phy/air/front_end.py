# SPDX-License-Identifier: GPL-3.0-or-later
"""The analogue faults of direct-conversion radios: in each transmit chain, and in the carrier."""

import math
from collections.abc import Sequence

import numpy as np

from ...ndarrays import Complex
from .impairments import Impairments

_GOLDEN_RATIO = (math.sqrt(5) - 1) / 2


class TransmitChains:
    """I/Q imbalance, LO leakage and amplifier compression, in that order, on each of N chains.

    The mixer gives  u = x + c conj(x) + l.  Its image has the gain  c = (1 - q) / (1 + q),  where
    q is the Q branch's complex gain over the I branch's. The amplifier follows the Rapp model
    with p = 2:  y = u / (1 + (|u| / saturation)⁴)^¼.  The gain for a weak x stays 1, as it does
    after a calibration.

    Args:
        impairments: The size of each fault.
        elements: N.
        level: The rms amplitude that counts as 0 dB: that of an average chain's signal.
    """

    def __init__(self, impairments: Impairments, elements: int, level: float) -> None:
        def amplitudes(name: str, default: float) -> Complex:
            return 10 ** (impairments.for_each_chain(name, elements, default) / 20)

        skew = np.radians(impairments.for_each_chain("iq_phase", elements, 0))
        quadrature = amplitudes("iq_gain_db", 0) * np.exp(1j * skew)
        self._images = (1 - quadrature) / (1 + quadrature)
        # Real chains leak with unrelated phases. Equal ones would form a beam, and these don't.
        phases = np.exp(2j * np.pi * _GOLDEN_RATIO * np.arange(elements) ** 2)
        self._leakages = level * amplitudes("lo_leakage_db", -math.inf) * phases
        self._saturations = level * amplitudes("saturation_db", math.inf)

    def __call__(self, streams: Sequence[Complex]) -> list[Complex]:
        """What the antennas radiate for these samples, one array for each chain."""
        faults = zip(streams, self._images, self._leakages, self._saturations, strict=True)
        return [_distort(*chain) for chain in faults]


def _distort(samples: Complex, image: complex, leakage: complex, saturation: float) -> Complex:
    if not (image or leakage or math.isfinite(saturation)):
        return samples
    # In real arithmetic, because NumPy's complex product rounds differently at an array's end.
    i, q = samples.real.astype(float), samples.imag.astype(float)
    i, q = (
        (1 + image.real) * i + image.imag * q + leakage.real,
        (1 - image.real) * q + image.imag * i + leakage.imag,
    )
    compression = np.sqrt(np.sqrt(1 + np.square((i * i + q * q) / saturation**2)))
    distorted = np.empty(len(samples), np.complex64)
    distorted.real, distorted.imag = i / compression, q / compression
    return distorted


class Carrier:
    """The transmitter's carrier against the receivers': a frequency offset, and phase noise.

    The phase noise is a Wiener process, whose steps have the variance 2π · linewidth. The
    carrier's spectrum is then a Lorentzian of that full width at half power.

    Args:
        offset: The frequency offset in cycles a sample.
        linewidth: In cycles a sample.
        seed: For the phase noise.
    """

    def __init__(self, offset: float, linewidth: float, seed: np.random.SeedSequence) -> None:
        self._offset = offset
        self._step_cycles = math.sqrt(linewidth / (2 * math.pi))
        self._random = np.random.default_rng(seed)
        self._walked = 0.0
        self._position = 0

    def rotate(self, samples: Complex) -> Complex:
        """The next samples, shape (..., n), with the carrier's phase on them."""
        if not (self._offset or self._step_cycles):
            return samples
        count = samples.shape[-1]
        cycles = np.arange(self._position, self._position + count) * self._offset
        self._position += count
        if self._step_cycles:
            steps = self._step_cycles * self._random.standard_normal(count)
            # One running sum, so that its rounding doesn't depend on where the stream is cut.
            walk = np.cumsum(np.append(self._walked, steps))
            self._walked = walk[-1]
            cycles += walk[:-1]
        # NumPy has vector code for the sine only in single precision.
        angles = (2 * np.pi * (cycles - np.rint(cycles))).astype(np.float32)
        phasors = np.stack([np.cos(angles), np.sin(angles)], axis=1).view(np.complex64)[:, 0]
        return (samples * phasors).astype(np.complex64, copy=False)

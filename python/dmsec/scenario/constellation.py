# SPDX-License-Identifier: GPL-3.0-or-later
"""The Gray-coded constellations: their points, slicers and demappers."""

import numpy as np

from .._kernels import demap
from ..errors import InputError
from ..ndarrays import Bits, Complex, Indices, Real


class Constellation:
    """Points of unit mean power, indexed by their bits with the first bit most significant.

    The first bit is the sign of I and the second that of Q, with 0 for positive. Every
    constellation therefore has the quadrants of QPSK, and a quarter cycle maps it onto itself.

    Attributes:
        bits: Bits a symbol.
        points: Shape (2 ** bits,), complex64.
        labels: Each point's bits, shape (2 ** bits, bits).
        peak: The largest amplitude.
    """

    def __init__(self, name: str, label: str, points: Complex) -> None:
        self.name, self.label = name, label
        self.points = (points / np.sqrt(np.mean(np.abs(points) ** 2))).astype(np.complex64)
        self.bits = len(points).bit_length() - 1
        self.labels = _labels(self.bits)
        # Where a byte holds whole symbols, this table maps them all at once.
        shifts = np.arange(8 - self.bits, -1, -self.bits)
        self._of_bytes = self.points[np.arange(256)[:, None] >> shifts & len(points) - 1]
        self.peak = float(np.abs(points).max() / np.sqrt(np.mean(np.abs(points) ** 2)))

    def modulate(self, bits: Bits) -> Complex:
        """Map n * `bits` bits to n symbols."""
        if 8 % self.bits == 0:
            points = self._of_bytes.take(np.packbits(bits), axis=0)
            return points.ravel()[: bits.size // self.bits]
        weights = (1 << np.arange(self.bits)[::-1]).astype(np.uint8)
        return self.points.take(bits.reshape(-1, self.bits) @ weights)

    def decide(self, symbols: Complex) -> Bits:
        """Return the hard decisions on n symbols at unit gain: n * `bits` bits."""
        return self.labels.take(self._slice(symbols), axis=0).ravel()

    def nearest(self, symbols: Complex) -> Complex:
        """Return the point that is nearest to each symbol at unit gain."""
        return self.points.take(self._slice(symbols))

    def ratios(self, symbols: Complex, noise: float, scrambler: bytes) -> Real:
        """Return the log-likelihood ratios of n symbols at unit gain: n * `bits` values.

        For a symbol y, each is ln(L₀ / L₁), where Lₓ = ε + Σ exp(-|y - p|² / noise) over the points
        p whose bit is x. ε = exp(-20) stands for a click, so that a symbol far from every point is
        an erasure. A ratio's sign is turned where the `scrambler` has a one.
        """
        return demap(symbols, self.points, False, noise, scrambler)

    def _slice(self, symbols: Complex) -> Indices:
        raise NotImplementedError


class SquareQam(Constellation):
    """The bits go to I and Q in turn, and each axis is Gray-coded amplitude modulation.

    Attributes:
        levels: One axis's amplitudes, indexed by its bits, shape (2 ** (bits / 2),).
        level_labels: Those bits, shape (2 ** (bits / 2), bits / 2).
    """

    def __init__(self, name: str, label: str, bits: int) -> None:
        labels = _labels(bits)
        super().__init__(name, label, _level(labels[:, ::2]) + 1j * _level(labels[:, 1::2]))
        self._half_step = float(np.abs(self.points.real).min())
        self.level_labels = _labels(bits // 2)
        self.levels = _level(self.level_labels) * self._half_step
        self._grid = np.lexsort((self.points.imag, self.points.real)).astype(np.int32)

    def ratios(self, symbols: Complex, noise: float, scrambler: bytes) -> Real:
        # I and Q are independent, so each bit needs only the levels of its own axis.
        return demap(symbols, self.levels, True, noise, scrambler)

    def _slice(self, symbols: Complex) -> Indices:
        side = len(self.levels)
        parts = np.ascontiguousarray(symbols, np.complex64).view(np.float32).reshape(-1, 2)
        cells = np.clip(parts * (0.5 / self._half_step) + side / 2, 0, side - 1).astype(np.int32)
        return self._grid.take(cells[:, 0] * side + cells[:, 1])


class Psk8(Constellation):
    """Points at 22.5 degrees and every 45 from there. The third bit is 0 beside the I axis."""

    _COS, _SIN = float(np.cos(np.pi / 8)), float(np.sin(np.pi / 8))

    def __init__(self) -> None:
        i, q, steep = _labels(3).T
        sizes = np.array([self._COS, self._SIN])
        points = (1 - 2.0 * i) * sizes[steep] + 1j * (1 - 2.0 * q) * sizes[1 - steep]
        super().__init__("8psk", "8-PSK", points)

    def _slice(self, symbols: Complex) -> Indices:
        i, q = symbols.real, symbols.imag
        return (4 * (i < 0) + 2 * (q < 0) + (np.abs(i) < np.abs(q))).astype(np.int32)


def _labels(bits: int) -> Bits:
    return (np.arange(2**bits)[:, None] >> np.arange(bits)[::-1] & 1).astype(np.uint8)


def _level(labels: Bits) -> Real:
    """The odd amplitude for each row of bits b: s₀ (2ⁿ⁻¹ - s₁ (2ⁿ⁻² - ...)), with s = 1 - 2 b."""
    level = np.zeros(len(labels))
    for depth, bit in enumerate(labels.T[::-1]):
        level = (1 - 2.0 * bit) * (2**depth - level)
    return level


QPSK = SquareQam("qpsk", "QPSK", 2)
# A frame's header names a modulation by its position here.
CONSTELLATIONS: dict[str, Constellation] = {
    each.name: each
    for each in (
        QPSK,
        Psk8(),
        SquareQam("16qam", "16-QAM", 4),
        SquareQam("64qam", "64-QAM", 6),
        SquareQam("256qam", "256-QAM", 8),
    )
}


def check_modulation(name: str, value: object) -> str:
    """Return a modulation's name as CONSTELLATIONS has it. "16-QAM" is read as "16qam"."""
    plain = str(value).lower().replace("-", "").replace(" ", "")
    if plain not in CONSTELLATIONS:
        raise InputError(f"{name}: give one of {', '.join(CONSTELLATIONS)}, not {value!r}")
    return plain

# SPDX-License-Identifier: GPL-3.0-or-later
"""Removes the carrier from one frame of symbols, by what is known of them."""

from dataclasses import dataclass

import numpy as np

from ..ndarrays import Complex
from . import carrier, frame, qpsk

# Cycles a symbol that the search may have left: its half step, and its error in noise.
_MAX_RESIDUAL = 0.005
_TINY = 1e-30


@dataclass(frozen=True)
class Alignment:
    """A frame at unit gain and zero phase.

    `reference` holds the symbols known or decided to have been sent, and zero elsewhere.
    `frequency` is the offset removed, in cycles a symbol. `sinr` is linear, and is measured on
    known symbols only. `strength` is that of the test sequence, or zero for another payload.
    """

    symbols: Complex
    reference: Complex
    frequency: float
    sinr: float
    strength: float

    @property
    def is_test(self) -> bool:
        """Whether the payload is the test sequence."""
        return self.strength > 0


def align(symbols: Complex, user: int, least_strength: float) -> Alignment:
    """Align on the test sequence if it shows with `least_strength`, and on decisions if not."""
    known = frame.known_symbols(user)
    limited = _limit_peaks(symbols)
    products = carrier.block_sums(limited * known.conj())
    # Every kind of frame has the preamble, so it must not count toward this choice.
    products[: frame.PAYLOAD.start // carrier.BLOCK] = 0
    frequency, power = carrier.strongest_tone(products, _MAX_RESIDUAL)
    strength = power / (float(np.sum(np.abs(limited[frame.PAYLOAD]) ** 2)) + _TINY)
    if strength <= least_strength:
        return _align_on_decisions(symbols, user)

    turn = carrier.tone(-frequency, frame.SYMBOLS)
    share = min(strength / frame.PAYLOAD_SYMBOLS, 0.999)
    symbols = carrier.turn_blocks(
        symbols * turn, _phases(limited * turn, known, share / (1 - share))
    )
    gain, sinr = _measure(symbols[frame.PAYLOAD], known[frame.PAYLOAD])
    return Alignment(symbols / np.float32(gain), known, frequency, sinr, strength)


def _align_on_decisions(symbols: Complex, user: int) -> Alignment:
    """The fourth power strips QPSK, and the preamble settles the quarter turns that it leaves."""
    frequency = carrier.strongest_tone(_fourth_powers(symbols), 4 * _MAX_RESIDUAL)[0] / 4
    symbols = symbols * carrier.tone(-frequency, frame.SYMBOLS)
    preamble = frame.preamble(user)
    _, sinr = _measure(symbols[frame.PREAMBLE], preamble)

    # Roughly what the fourth power leaves of the SINR.
    stripped_sinr = sinr / (1 + 20 / sinr)
    sums = carrier.neighbour_sums(_fourth_powers(symbols), stripped_sinr)
    rough = carrier.turn_blocks(symbols, np.exp(-0.25j * np.unwrap(np.angle(sums))))
    quarter_turns = round(np.angle(np.sum(rough[frame.PREAMBLE] * preamble.conj())) / (np.pi / 2))
    reference = qpsk.modulate(qpsk.decide(rough * (-1j) ** quarter_turns))
    reference[frame.PREAMBLE] = preamble

    symbols = carrier.turn_blocks(symbols, _phases(symbols, reference, sinr))
    gain, _ = _measure(symbols, reference)
    return Alignment(symbols / np.float32(gain), reference, frequency, sinr, 0.0)


def _fourth_powers(symbols: Complex) -> Complex:
    squares = symbols * symbols
    return carrier.block_sums(-squares * squares / (np.abs(squares) + np.float32(1e-12)))


def _limit_peaks(symbols: Complex) -> Complex:
    """For the estimators, so that a burst of interference costs its bits and not the frame."""
    sizes = np.abs(symbols)
    probes = np.sort(sizes[::32])
    limit = 4 * probes[len(probes) // 2] + np.float32(1e-12)
    return symbols if sizes.max() <= limit else symbols * (limit / np.maximum(sizes, limit))


def _phases(symbols: Complex, reference: Complex, sinr: float) -> Complex:
    """For each block, the factor that brings its phase to zero."""
    sums = carrier.neighbour_sums(carrier.block_sums(symbols * reference.conj()), sinr)
    return np.exp(-1j * np.angle(sums))


def _measure(symbols: Complex, reference: Complex) -> tuple[float, float]:
    """The amplitude of `reference` in `symbols`, and its power over that of the rest."""
    gain = np.mean(symbols * reference.conj())
    rest = float(np.mean(np.abs(symbols - gain * reference) ** 2))
    amplitude = max(float(abs(gain)), 1e-12)
    return amplitude, amplitude**2 / (rest + 1e-12 * amplitude**2)

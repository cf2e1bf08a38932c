# SPDX-License-Identifier: GPL-3.0-or-later
"""Carrier recovery and gain control for one frame, on its symbols and without decoding them."""

from functools import cache
from typing import NamedTuple

import numpy as np

from ..._kernels import CarrierRecovery
from ...ndarrays import Complex
from ...scenario.constellation import CONSTELLATIONS, QPSK
from ..framing import frame
from ..framing.frame import Header
from .states import DROPOUT_STRENGTH


class Layout(NamedTuple):
    """All that synchronisation needs to know of a payload."""

    modulation: str = "qpsk"
    has_pilots: bool = False

    @classmethod
    def of(cls, header: Header) -> "Layout":
        """The layout that a header announces."""
        return cls(header.constellation.name, header.modcod.has_pilots)


class Alignment(NamedTuple):
    """A frame at unit gain and zero phase, and what was estimated on the way.

    Attributes:
        uncorrected: The input, shape (SYMBOLS,).
        symbols: The input times `factors`.
        reference: The symbols known or decided to have been sent, and zero elsewhere.
        factors: Each symbol's correction. Each symbol is left out of its own phase estimate.
        levelled: The symbols with clicks and bursts attenuated, for further estimates.
        frequency: The offset removed, in cycles a symbol.
        sinr: The linear SINR, measured on known symbols only.
        strength: The strength of the payload's correlation with the test sequence.
        levelled_sinr: The SINR of `levelled`.
        fit: The SINR of `levelled` against all of `reference`. This SINR reads too high when it is
            measured on decisions, so it serves only for comparisons.
        phase_walk: The variance that phase noise adds with each symbol, in square radians.
        weakest_part: In a test frame, the least strength of any part that should be strong.
        gain_steps: How many steps in gain were corrected.
        is_test: Whether the payload is the test sequence.
        by_pilots: Whether decisions on the payload were too poor to use.
    """

    uncorrected: Complex
    symbols: Complex
    reference: Complex
    factors: Complex
    levelled: Complex
    frequency: float
    sinr: float
    strength: float
    levelled_sinr: float
    fit: float
    phase_walk: float
    weakest_part: float
    gain_steps: int
    is_test: bool
    by_pilots: bool

    @property
    def has_dropout(self) -> bool:
        """Whether the test sequence is clearly present in one part, and absent in another."""
        return self.is_test and self.weakest_part <= DROPOUT_STRENGTH


def align(symbols: Complex, user: int, layout: Layout, least_strength: float) -> Alignment:
    """Estimate and remove the frequency, phase and gain of one frame of symbols.

    The estimates are data-aided if the test sequence's strength exceeds `least_strength`, and
    decision-directed if not. The frequency is a periodogram's peak, the phase comes from a
    two-sided smoother whose bandwidth follows the phase noise, and the gain is constant between
    steps.
    """
    found = _recovery(user, layout, frame.SYMBOLS).align(symbols, least_strength)
    return Alignment(symbols, *found)


def read_header_alone(symbols: Complex, user: int) -> Header | None:
    """Align only the preamble and the header of a frame, and read the header."""
    head = symbols[: frame.HEADER.stop]
    return frame.read_header(user, _recovery(user, Layout(), len(head)).align(head, np.inf)[0])


def read_header_by_pilots(symbols: Complex, user: int) -> Header | None:
    """Read the header of a frame that may have pilots, and may be too weak for any decisions."""
    return frame.read_header(user, align(symbols, user, Layout(has_pilots=True), np.inf).symbols)


def align_to(symbols: Complex, sent: Complex) -> Complex:
    """Return the symbols at unit gain and zero phase, given a guess at every one that was sent."""
    recovery = CarrierRecovery(sent, sent, QPSK.points, frame.PREAMBLE.stop, frame.PAYLOAD.start)
    return recovery.align(symbols, -1)[0]


@cache
def _recovery(user: int, layout: Layout, length: int) -> CarrierRecovery:
    test = frame.known_symbols(user, layout.modulation)
    pilots = np.zeros(frame.SYMBOLS, np.complex64)
    pilots[frame.PREAMBLE] = frame.preamble(user)
    if layout.has_pilots:
        pilots[frame.PILOTS] = frame.pilots(user)
    points = CONSTELLATIONS[layout.modulation].points
    return CarrierRecovery(
        test[:length], pilots[:length], points, frame.PREAMBLE.stop, frame.PAYLOAD.start
    )

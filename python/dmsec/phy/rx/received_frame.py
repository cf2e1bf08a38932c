# SPDX-License-Identifier: GPL-3.0-or-later
"""What the receiver hands on for each frame."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ...ndarrays import Complex
from ..framing.frame import HEADER, Header


class Corrections(NamedTuple):
    """The faults that were found in one frame and corrected. Powers are relative to the signal's.

    Attributes:
        clock_offset: How much faster the transmitter's clock is, as a fraction.
        dc: The power of a DC offset after the matched filter.
        tones: That of each other steady tone.
        phase_walk: The variance that phase noise adds with each symbol, in square radians.
        echo: The power of the intersymbol interference that the equaliser met.
        gain_steps: Steps in gain within the frame.
    """

    clock_offset: float = 0.0
    dc: float = 0.0
    tones: tuple[float, ...] = ()
    phase_walk: float = 0.0
    echo: float = 0.0
    gain_steps: int = 0


@dataclass(frozen=True)
class ReceivedFrame:
    """One frame at unit gain and zero phase.

    Attributes:
        start: The position of its first symbol, in symbol periods from the start of the stream.
        frequency: The whole carrier offset in cycles a symbol, after any swap was undone.
        sinr: Linear, and measured on known symbols only.
        symbols: Shape (SYMBOLS,).
        is_test: Whether the payload is the test sequence.
        header: None for a test frame that is too weak for it to be read.
        data: None for a test frame, and where the payload fails its CRC.
        modulation: That of the payload. Without a header it is the last known one.
        iq_swapped: Whether the samples had I and Q swapped.
        repeat_of: The earlier copy of this frame, if its samples have come a second time.
    """

    start: float
    frequency: float
    sinr: float
    symbols: Complex
    is_test: bool
    header: Header | None
    data: bytes | None
    modulation: str = "qpsk"
    iq_swapped: bool = False
    corrections: Corrections = Corrections()  # noqa: RUF009 (it is a tuple)
    repeat_of: "ReceivedFrame | None" = None

    @property
    def is_better_copy(self) -> bool:
        """Whether it is a repeat that replaces the earlier copy, which the repeat may have cut."""
        if not (old := self.repeat_of):
            return False
        return (not self.is_damaged, self.sinr) > (not old.is_damaged, old.sinr)

    @property
    def is_news(self) -> bool:
        """Whether its payload is still to be handed on."""
        return not self.repeat_of or (self.repeat_of.is_damaged and not self.is_damaged)

    @property
    def is_sounding(self) -> bool:
        """Whether it is part of a sounding: a test frame with silence in place of its header."""
        if self.header or not self.is_test:
            return False
        power = np.abs(self.symbols[: 2 * HEADER.stop]) ** 2
        before, within, after = np.split(power, [HEADER.start, HEADER.stop])
        # The mean is quick, but clicks on both sides would deceive it, so the median confirms it.
        return all(
            average(within) < min(average(before), average(after)) / 2
            for average in (np.mean, np.median)
        )

    @property
    def is_damaged(self) -> bool:
        """Whether its payload failed the CRC. A test frame has none."""
        return not self.is_test and self.data is None

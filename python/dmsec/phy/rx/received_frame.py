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
        tones: The power of each other steady tone.
        phase_walk: The variance that phase noise adds with each symbol, in square radians.
        echo: The power of the intersymbol interference before the equaliser.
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
        sinr: The linear SINR, measured on known symbols only.
        symbols: The whole frame, shape (SYMBOLS,).
        is_test: Whether the payload is the test sequence.
        header: The header, or None if a test frame is too weak for its header to be read.
        data: The payload's bytes, or None for a test frame and for a payload that fails its CRC.
        modulation: The payload's modulation. Without a header, the last known one is assumed.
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
        """Whether this frame is a repeat that is better than the earlier copy, which may be cut."""
        if not (old := self.repeat_of):
            return False
        return (not self.is_damaged, self.sinr) > (not old.is_damaged, old.sinr)

    @property
    def is_news(self) -> bool:
        """Whether this frame's payload has not been delivered by an earlier copy."""
        return not self.repeat_of or (self.repeat_of.is_damaged and not self.is_damaged)

    @property
    def is_sounding(self) -> bool:
        """Whether this is a sounding's frame: a test frame with silence in place of its header."""
        if self.header or not self.is_test:
            return False
        power = np.abs(self.symbols[: 2 * HEADER.stop]) ** 2
        before, within, after = np.split(power, [HEADER.start, HEADER.stop])
        # The mean is quick, but clicks on both sides could fake a gap, so the median must agree.
        return all(
            average(within) < min(average(before), average(after)) / 2
            for average in (np.mean, np.median)
        )

    @property
    def is_damaged(self) -> bool:
        """Whether the payload failed its CRC. A test frame's payload has no CRC."""
        return not self.is_test and self.data is None

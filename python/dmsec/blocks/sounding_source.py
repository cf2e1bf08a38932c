# SPDX-License-Identifier: GPL-3.0-or-later
"""The source of the sounding signal."""

from ..phy.band import Band
from ..phy.tx import band_sounding, sounding
from ..scenario import Scenario
from .base import ChunkSource


class sounding_source(ChunkSource):
    """One output for each element, with `frames` of the sounding. None never ends.

    With a `band`, it is that band's sounding, and not the waveform's.
    """

    def __init__(
        self, scenario: Scenario, frames: int | None = sounding.FRAMES, band: Band | None = None
    ) -> None:
        elements, waveform = scenario.array.elements, scenario.waveform
        sounding.check_chains(elements)
        if band:
            chunks = band_sounding.signal(elements, band, frames)
            self._total = frames and band_sounding.length(band, frames)
        else:
            chunks = sounding.signal(elements, waveform, frames)
            self._total = frames and sounding.length(waveform, frames)
        super().__init__("dmsec_sounding", elements, waveform.samp_rate, chunks)

    def progress(self) -> float:
        """The share that has been sent; 0 for a sounding without end."""
        return self.produced / self._total if self._total else 0.0

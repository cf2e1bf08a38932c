# SPDX-License-Identifier: GPL-3.0-or-later
"""The sample rate, pulse and modulation that both ends of a link share."""

from dataclasses import asdict, dataclass
from typing import Any

from ..errors import InputError, check_integer, check_number
from .constellation import CONSTELLATIONS, Constellation, check_modulation


@dataclass(frozen=True)
class Waveform:
    """How symbols go on the air.

    Args:
        samp_rate: The sample rate in Hz.
        sps: Samples a symbol.
        rolloff: That of the root-raised-cosine pulse.
        modulation: ``qpsk``, ``8psk``, ``16qam``, ``64qam`` or ``256qam``. A receiver reads it
            from each frame's header. The secret mode chooses its own.
    """

    samp_rate: float = 1e6
    sps: int = 4
    rolloff: float = 0.35
    modulation: str = "qpsk"

    def __post_init__(self) -> None:
        checked = {
            "samp_rate": check_number("waveform.samp_rate", self.samp_rate, 1, 1e11, "Hz"),
            "sps": check_integer("waveform.sps", self.sps, 2, 64),
            "rolloff": check_number("waveform.rolloff", self.rolloff, 0.05, 1),
            "modulation": check_modulation("waveform.modulation", self.modulation),
        }
        for name, value in checked.items():
            object.__setattr__(self, name, value)

    def settings(self) -> dict[str, Any]:
        """Return all of it, for JSON. Stored results have the modulation only if it is not QPSK."""
        return {key: value for key, value in asdict(self).items() if value != "qpsk"}

    def check_bandwidth(self, name: str, bandwidth: object) -> float:
        """Return the full width in Hz of a band about the carrier, if the sample rate holds it."""
        hertz = check_number(name, bandwidth, 1e-6 * self.samp_rate, 1e15, "Hz")
        if hertz > self.samp_rate * (1 + 1e-9):
            raise InputError(
                f"{name}: {hertz:.10g} Hz is more than the sample rate of {self.samp_rate:.10g} "
                "Hz can hold. Raise waveform.samp_rate to the rate of your signal"
            )
        return min(hertz, self.samp_rate)

    @property
    def constellation(self) -> Constellation:
        """The points of the modulation."""
        return CONSTELLATIONS[self.modulation]

    @property
    def symbol_rate(self) -> float:
        """Symbols a second."""
        return self.samp_rate / self.sps

    @property
    def carrier_range(self) -> float:
        """Hz by which the carrier may be off, either way, with the signal still in the band."""
        return (self.samp_rate - (1 + self.rolloff) * self.symbol_rate) / 2

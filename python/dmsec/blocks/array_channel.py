# SPDX-License-Identifier: GPL-3.0-or-later
"""The Array Channel block."""

from collections.abc import Sequence

from gnuradio import gr

from ..design import design_quietly
from ..link import modulation
from ..link.channel import Channel
from ..link.impairments import Impairments
from ..ndarrays import Complex
from ..scenario import Scenario
from .base import Block


class array_channel(Block):
    """The array's N sample streams in; what a receiver gets at each of `angles` (degrees) out.

    The noise gives the scenario's SNR for an input of `backoff` times the precoder's output,
    shaped by a pulse of unit energy. The default is the back-off of this scenario's transmitter.
    """

    def __init__(
        self,
        scenario: Scenario,
        angles: Sequence[float],
        impairments: Impairments | None = None,
        backoff: float | None = None,
        seed: int | None = None,
    ) -> None:
        if backoff is None:
            backoff = modulation.backoff(design_quietly(scenario), scenario.waveform)
        channel = Channel(scenario, angles, backoff, impairments or Impairments(), seed)
        super().__init__(
            "dmsec_array_channel",
            scenario.array.elements,
            len(channel.angles),
            scenario.waveform.samp_rate,
        )
        self._channel = channel
        # Tags don't cross the air.
        self.set_tag_propagation_policy(gr.TPP_DONT)

    def has_output(self) -> bool:
        return self._channel.available > 0

    def process(self, inputs: Sequence[Complex], outputs: Sequence[Complex]) -> int:
        if self._channel.available < len(outputs[0]):
            self._channel.push(inputs)
            self.consume_each(len(inputs[0]))
        count = min(self._channel.available, len(outputs[0]))
        for output, samples in zip(outputs, self._channel.pull(count), strict=True):
            output[:count] = samples
        return count

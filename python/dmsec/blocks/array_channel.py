# SPDX-License-Identifier: GPL-3.0-or-later
"""The Array Channel block."""

import threading
from collections.abc import Sequence
from dataclasses import replace
from functools import partial
from typing import Any

import pmt
from gnuradio import gr

from ..design import design_quietly
from ..errors import InputError
from ..ndarrays import Complex
from ..phy.air.channel import Channel
from ..phy.air.impairments import Impairments
from ..phy.tx import modulator
from ..scenario import Place, Scenario, check_scenario
from .base import Block
from .updates import DESIGN_TAG, UPDATE_PORT, attempt, read_update


class array_channel(Block):
    """Simulate the channel from the array to receivers at chosen places.

    The block has a complex input for each of the N elements, and an output for each place. The
    channel is the scenario's room, channel table or draw of the fading if it has one, and free
    space otherwise. Each receiver gets its own AWGN at the scenario's SNR. When the transmitter is
    updated, its tags keep the AWGN in step with the new SNR and back-off. They also move each
    person's link gain and fading to that person's new place. Behind a
    :class:`waveform_precoder`, the SNR is that within its bandwidth.

    Args:
        scenario: The truth. The transmitter may have been designed from another scenario.
        angles: Where the receivers are: angles in degrees, Points, or names in the channel table.
        impairments: Offsets, faults of the radios and extra reflections. The default is none.
        backoff: The input is this factor times the precoder's output, shaped by a pulse of unit
            energy. The default is the back-off of a transmitter with the same scenario, or that of
            the :class:`waveform_precoder` whose tags come with the input.
        seed: Makes the AWGN and the phase noise repeatable.
    """

    def __init__(
        self,
        scenario: Scenario,
        angles: Sequence[Place],
        impairments: Impairments | None = None,
        backoff: float | None = None,
        seed: int | None = None,
    ) -> None:
        check_scenario(scenario)
        self._is_backoff_given = backoff is not None
        if backoff is None:
            backoff = modulator.backoff(design_quietly(scenario), scenario)
        channel = Channel(scenario, angles, backoff, impairments or Impairments(), seed)
        super().__init__(
            "dmsec_array_channel",
            scenario.array.elements,
            len(channel.places),
            scenario.waveform.samp_rate,
        )
        self._scenario, self._channel = scenario, channel
        self._moving = threading.Lock()
        self._backoff, self._noise_power = backoff, scenario.noise_power
        # Tags don't cross the air.
        self.set_tag_propagation_policy(gr.TPP_DONT)
        self.message_port_register_in(UPDATE_PORT)
        self.set_msg_handler(UPDATE_PORT, self._on_update)

    def set_angles(self, angles: Sequence[Place]) -> bool:
        """Move the receivers, from any thread. Bad places are logged and give False."""
        return attempt(self.name(), lambda: self._move({"angles": angles}))

    def has_output(self) -> bool:
        return self._channel.available > 0

    def process(self, inputs: Sequence[Complex], outputs: Sequence[Complex]) -> int:
        # Taking in more than can go out would only add to a live link's delay.
        if (wanted := len(outputs[0]) - self._channel.available) > 0:
            usable = self._follow_designs(min(len(inputs[0]), wanted))
            with self._moving:
                self._channel.push([stream[:usable] for stream in inputs])
            self.consume_each(usable)
        count = min(self._channel.available, len(outputs[0]))
        for output, samples in zip(outputs, self._channel.pull(count), strict=True):
            output[:count] = samples
        return count

    def _follow_designs(self, count: int) -> int:
        """Follow the next input's design, and return how many of `count` items it holds for."""
        start = self.nitems_read(0)
        tags = self.get_tags_in_window(0, 0, count, DESIGN_TAG)
        for tag in sorted(tags, key=lambda tag: tag.offset):
            # What the old design sent must first leave with the old noise.
            if tag.offset > start or self._channel.available:
                return int(tag.offset - start)
            design = pmt.to_python(tag.value)
            if not self._is_backoff_given:
                self._backoff = design.get("first_backoff", self._backoff)
            self._channel.set_noise(self._backoff, self._noise_power * design["noise_scale"])
            if self._channel.follows_people:
                attempt(self.name(), partial(self._follow_people, design))
        return count

    def _follow_people(self, design: dict[str, Any]) -> None:
        truth = self._scenario
        # Until the transmitter moves someone, its places may be wrong estimates of the true ones.
        if design["moved"]:
            truth = replace(truth, users=design["users"], eavesdroppers=design["eavesdroppers"])
        with self._moving:
            self._channel.set_people(truth)

    def _on_update(self, message: Any) -> None:
        attempt(self.name(), lambda: self._move(read_update(message)))

    def _move(self, changes: dict[str, Any]) -> None:
        if list(changes) != ["angles"]:
            raise InputError(
                f"{', '.join(changes)}: the channel takes only angles. "
                "Send the others to the transmitter"
            )
        with self._moving:
            self._channel.set_places(changes["angles"])

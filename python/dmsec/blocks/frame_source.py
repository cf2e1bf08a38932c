# SPDX-License-Identifier: GPL-3.0-or-later
"""The Frame Source block."""

from collections.abc import Sequence

from ..phy.tx.framer import Framer, Payload
from ..precoding import Precoder
from ..scenario import Scenario, check_scenario
from .framing import FramedSource, framing_of


class frame_source(FramedSource):
    """Makes a stream of framed symbols for each user, in the scenario's modulation.

    It has K outputs, of unit power.

    Args:
        scenario: The users and the waveform.
        symbols: The length of the run, which is rounded up to whole frames. Without it, the run
            lasts as long as the longest payload, or for ever if all are the test sequence.
        payloads: For each user, bytes, the path of a file, or None for the test sequence. By
            default every user has the test sequence.
        coded: Protects the payloads with the convolutional code of rate 1/2.
        code_rate: Another rate, such as ``"3/4"``. The convolutional code has five rates from 1/2
            to 7/8, and LDPC has fifteen from 1/3 to 15/16. It implies `coded`.
        secret: Adds the wiretap code against the scenario's `secrecy`, and chooses each user's
            modulation and code rate as `secret_plan` does.
        precoder: The transmitter's, for the secret mode, if that is not the scenario's design.
        code: ``"convolutional"`` or ``"ldpc"``. It implies `coded`. The default is the
            convolutional code, or LDPC with `secret`.
    """

    def __init__(
        self,
        scenario: Scenario,
        symbols: int | None = None,
        payloads: Sequence[Payload] | None = None,
        coded: bool = False,
        code_rate: str | None = None,
        secret: bool = False,
        precoder: Precoder | None = None,
        code: str | None = None,
    ) -> None:
        check_scenario(scenario)
        framing = framing_of(scenario, coded, code_rate, secret, precoder, code)
        framer = Framer(scenario, symbols, payloads, framing.writers)
        super().__init__("dmsec_frame_source", scenario.waveform.symbol_rate, framing, iter(framer))
        self._framer = framer

    def progress(self) -> float:
        """The share of the run that has been produced; 0 for a run without end."""
        return self._framer.progress(self.produced)

    def _may_wait(self, user: int) -> bool:
        return not self._framer.has_more_for(user)

# SPDX-License-Identifier: GPL-3.0-or-later
"""The Receiver block."""

import math
import os
import threading

from ..files.runs.received_file import ReceivedFile
from ..files.runs.received_pipe import ReceivedPipe
from ..ndarrays import Complex
from ..phy.framing import frame
from ..phy.framing.messages import MessageCounts, Reassembler
from ..phy.rx.ber_meter import BerMeter, Report
from ..phy.rx.receiver import ReceivedFrame, Receiver
from ..scenario import Scenario
from . import pdu
from .receiving_block import ReceivingBlock

# The lock output falls when no frame has come for this many frames' time.
_HOLD_FRAMES = 2
ONLY_A_SOUNDING = "the signal is a sounding, which carries no stream. `sound --input` reads it"


class receiver(ReceivingBlock):
    """Receives one user's stream, and measures its BER and SINR.

    The input is complex samples at any level. The block does frame sync, carrier recovery and
    timing recovery by itself, and takes only the waveform from the scenario. Messages that
    arrive whole come out of the port ``pdus``. Coded frames need no setting.

    The outputs are optional, and are connected from 0 up. Output 0 is the payload symbols of each
    received frame, at unit gain. Outputs 1 to 3 are floats, one for each frame's time: the BER and
    the SINR in dB over the run so far, and the lock as 1 or 0. With no lock, BER and SINR are NaN.
    So is the BER until there are test frames to count it on.

    The logger ``gnuradio.dmsec.lock`` tells why a lock is gained or lost, at the level INFO.

    Args:
        scenario: The link's scenario.
        user: Whose stream to receive, counted from 0.
        save: Where to write the file that the user is sent. It exists only if it arrived whole.
        overwrite: Whether ``save`` may replace an existing file.
        samp_rate: The input's sample rate in Hz, if it is not the scenario's. Any rate that holds
            the signal will do.
    """

    def __init__(
        self,
        scenario: Scenario,
        user: int,
        save: str | os.PathLike[str] | None = None,
        overwrite: bool = False,
        samp_rate: float | None = None,
    ) -> None:
        super().__init__("dmsec_receiver", scenario, user, samp_rate)
        self._receiver = Receiver(self.resampler.waveform, self.user, self._log_transition)
        self._meter = BerMeter(self.resampler.waveform, self.user)
        self._messages = Reassembler()
        self._last_message = b""
        self._meter_lock = threading.Lock()
        self._file: ReceivedFile | ReceivedPipe | None = (
            ReceivedFile(save, overwrite) if save else None
        )
        self._samples_since_frame = math.inf
        self.message_port_register_out(pdu.PORT)

    def report(self) -> Report:
        """The measurements so far. It may be called while the flowgraph runs."""
        with self._meter_lock:
            return self._meter.report(self._receiver.bad_samples + self.resampler.bad_samples)

    def no_lock_cause(self) -> str | None:
        """What the search saw in place of a frame, or None if a frame has been received."""
        if self.report().locked:
            return None
        return ONLY_A_SOUNDING if self._meter.soundings else self._receiver.no_lock_cause()

    def message_counts(self) -> MessageCounts:
        """How many messages were `delivered`, and how many `damaged` or lost on the way."""
        with self._meter_lock:
            return self._messages.counts()

    def last_message(self) -> bytes:
        """The newest message that was delivered, for a display. It is empty until there is one."""
        return self._last_message

    def shortfall(self) -> str | None:
        """Why the file to `save` is incomplete, or None if it is whole or wasn't asked for."""
        return self._file.shortfall() if self._file else None

    def current_report(self) -> Report:
        is_locked = self._samples_since_frame <= _HOLD_FRAMES * self.frame_samples
        return self.report() if is_locked else Report()

    def take(self, samples: Complex) -> list[Complex]:
        frames = self._receiver.push(samples)
        self._samples_since_frame = 0 if frames else self._samples_since_frame + len(samples)
        self._deliver(frames)
        return [each.symbols[frame.PAYLOAD] for each in frames if not each.repeat_of]

    def finish(self) -> None:
        self.take(self.resampler.finish())
        self._deliver(self._receiver.finish())
        with self._meter_lock:
            self._messages.finish()

    def _deliver(self, frames: list[ReceivedFrame]) -> None:
        for received in frames:
            with self._meter_lock:
                self._meter.add(received)
                if not received.is_news:
                    continue
                messages = self._messages.add(received.header, received.data)
            for message in messages:
                self._last_message = message
                self.message_port_pub(pdu.PORT, pdu.from_bytes(message))
            if self._file:
                self._file.add(received)


def pipe_into(block: receiver, pipe: ReceivedPipe) -> None:
    """Let a receiver write to a pipe. This is no method, because a block's methods are public."""
    block._file = pipe


def has_saved(block: receiver) -> bool:
    """Return whether a receiver has written all that it will."""
    return bool(block._file and block._file.has_ended)

# SPDX-License-Identifier: GPL-3.0-or-later
"""The last block before the USRP sink: it keeps the channels aligned, or ends the burst."""

import time
from collections import deque
from collections.abc import Callable, Sequence

import pmt
from gnuradio import gr, uhd

from ..errors import InputError, StreamFault
from ..ndarrays import Complex
from ..stream_counts import StreamCounts
from ..usrp.array_radio import ArrayRadio
from ..usrp.reference_watch import ReferenceWatch
from .base import buffer_items
from .secret_check import secret_senders
from .stream_monitor import StreamMonitor
from .updates import SECRET_TAG

EVENTS = pmt.intern("async_msgs")

_COUNTED = {
    "underflow": "underflows",
    "underflow_in_packet": "underflows",
    "time_error": "late_packets",
    "seq_error": "sequence_errors",
    "seq_error_in_burst": "sequence_errors",
}
_RESTART_LEAD_SECONDS = 0.3
_MOST_RESTARTS, _IN_SECONDS = 3, 30.0
_ACK_SECONDS = 3.0


class burst_monitor(StreamMonitor):
    """Reads the sink's fault reports, and tags the first channel to end and start bursts.

    The sink applies the first channel's tags to all channels. After a lost packet, one channel runs
    ahead of the others until the burst ends. After an underflow, a channel may stay silent. Any
    fault therefore ends the burst. If `on_fault` is "resume", a new burst starts on all channels at
    one timestamp. If `on_fault` is "stop", the run ends with a StreamFault.

    `on_secret`, if set, is called before the first sample of a secret stream passes. A
    tracked transmitter plans for any state of the chains, so its streams do not count.
    """

    def __init__(self, radio: ArrayRadio, on_fault: str) -> None:
        self._channels = radio.scenario.array.elements
        samp_rate = radio.scenario.waveform.samp_rate
        super().__init__("dmsec_burst_monitor", samp_rate)
        self._radio = radio
        self._resumes = check_fault_policy(on_fault) == "resume"
        self._lead = _RESTART_LEAD_SECONDS + buffer_items(samp_rate) / samp_rate
        self._restart_times: deque[float] = deque(maxlen=_MOST_RESTARTS)
        self._reference = ReferenceWatch(radio)
        self._burst_start = radio.now()
        self._acknowledged: set[int] = set()
        self._faulted = False
        self._started = 0.0
        self.on_secret: Callable[[], None] | None = None
        # There is no handler: `process` reads the queue, so one thread owns all of this state.
        self.message_port_register_in(EVENTS)
        self.set_tag_propagation_policy(gr.TPP_DONT)

    def start_at(self, device_time: float) -> None:
        """Start at this time, in seconds, and not when gr-uhd chooses."""
        self._radio.sink.set_start_time(uhd.time_spec(device_time))
        self._burst_start = device_time

    def start(self) -> bool:
        self._started = time.monotonic()
        self._reference.start()
        return super().start()

    def process(self, inputs: Sequence[Complex], outputs: Sequence[Complex]) -> int:
        self._read_events()
        self._reference.check()
        if self.on_secret and self._is_secret(len(inputs[0])):
            self.on_secret()
            self.on_secret = None
        if self._faulted and min(len(inputs[0]), len(outputs[0])) >= 2:
            self._restart()
        return self.pass_on(inputs[0], outputs[0])

    def finish(self) -> None:
        self._await_end()
        self._radio.check_reference(self._radio.referenced_boards)
        # A fault at the end cannot be resumed from, because no samples are left to send.
        if self._faulted:
            raise _fault(self.counts)

    def stop(self) -> bool:
        self._reference.stop()
        super().stop()
        # The sink's thread outlives the run. A report to a block that has been freed would abort
        # the process.
        self._radio.sink.message_port_unsub(EVENTS, pmt.cons(self.alias_pmt(), EVENTS))
        return True

    def _is_secret(self, count: int) -> bool:
        is_tagged = self.get_tags_in_window(0, 0, count, SECRET_TAG)
        senders = secret_senders(self._channels, self._started)
        return not all(each.is_tracked for each in senders) if senders else bool(is_tagged)

    def _restart(self) -> None:
        now = time.monotonic()
        times = self._restart_times
        if not self._resumes or (len(times) == _MOST_RESTARTS and now - times[0] < _IN_SECONDS):
            raise _fault(self.counts)
        times.append(now)
        self.counts.restarts += 1
        self._burst_start = self._radio.now() + self._lead
        self._acknowledged.clear()
        self._faulted = False

        # The next sample ends the old burst, and the one after it starts the new.
        whole, fraction = divmod(self._burst_start, 1)
        start = pmt.make_tuple(pmt.from_uint64(int(whole)), pmt.from_double(fraction))
        for offset, key, value in (
            (0, "tx_eob", pmt.PMT_T),
            (1, "tx_sob", pmt.PMT_T),
            (1, "tx_time", start),
        ):
            self.add_item_tag(0, self.nitems_written(0) + offset, pmt.intern(key), value)

    def _await_end(self) -> None:
        """Wait until the last sample has left, so that closing the device cuts nothing off."""
        deadline = time.monotonic() + _ACK_SECONDS + self._lead
        self._read_events()
        while len(self._acknowledged) < self._channels and not self._faulted:
            if time.monotonic() > deadline:
                return
            time.sleep(0.005)
            self._read_events()

    def _read_events(self) -> None:
        while self.nmsgs(EVENTS):
            event = pmt.cdr(self.delete_head_nowait(EVENTS))
            codes, channel, stamp = (
                pmt.dict_ref(event, pmt.intern(key), pmt.PMT_NIL)
                for key in ("event_code", "channel", "time_spec")
            )
            # Reports of a burst that has been given up keep coming for a while.
            is_stale = pmt.is_pair(stamp) and sum(pmt.to_python(stamp)) < self._burst_start - 0.01
            for index in range(pmt.length(codes)):
                code = pmt.symbol_to_string(pmt.nth(index, codes))
                if name := _COUNTED.get(code):
                    setattr(self.counts, name, getattr(self.counts, name) + 1)
                    self._faulted |= not is_stale
                elif code == "burst_ack" and not is_stale:
                    self._acknowledged.add(pmt.to_uint64(channel))


def check_fault_policy(on_fault: str) -> str:
    """Return `on_fault`, or raise InputError unless it is "resume" or "stop"."""
    if on_fault not in ("resume", "stop"):
        raise InputError(f"on_fault: give resume or stop, not {on_fault!r}")
    return on_fault


def _fault(counts: StreamCounts) -> StreamFault:
    return StreamFault(
        f"the array lost samples ({counts}), so not all was sent. "
        "Lower waveform.samp_rate, or check the link with `gr-dmsec doctor`"
    )

# SPDX-License-Identifier: GPL-3.0-or-later
"""A Waveform Precoder that starts from angles alone, and a tracker, under the real scheduler."""

import time
from dataclasses import replace

import numpy as np
import wide_room
from gnuradio import blocks, dmsec, gr
from helpers import TIMEOUT
from stepped_run import wait_for_designs, wait_until
from stock_modems import in_band


class Loop(gr.sync_block):
    """Plays rows over and over, only as far as the test has opened it."""

    def __init__(self, rows):
        super().__init__("loop", None, [np.complex64] * len(rows))
        self.rows, self.limit, self.has_ended = rows, 0, False

    def work(self, inputs, outputs):
        start = self.nitems_written(0)
        wait_until(lambda: self.limit > start or self.has_ended)
        if self.limit == start:
            return -1
        count = min(self.limit - start, len(outputs[0]))
        piece = self.rows[:, start % self.rows.shape[1] :][:, :count]
        for output, row in zip(outputs, piece, strict=True):
            output[: len(row)] = row
        return piece.shape[1]


def scenario_at(samp_rate):
    """The wide room, of which the design knows only the users' angles."""
    return replace(wide_room.SCENARIO, csi_error_db=None, waveform=dmsec.Waveform(samp_rate))


def loss_db(scenario, bandwidth, inputs, sent):
    """The worse user's loss over the whole band, to zero forcing on the true channel."""
    share = bandwidth / scenario.waveform.samp_rate
    if share > 0.1:
        return wide_room.losses_db(scenario, bandwidth, inputs, sent)[0].max()
    # So narrow a band is flat, and a gain and a short delay explain what is heard of a stream.
    heard, sinrs = in_band(wide_room.users_rows(scenario, [0])[0] @ sent, share), []
    for samples, stream in zip(heard, in_band(inputs, share), strict=True):
        shapes = np.c_[stream, np.gradient(stream)]
        wanted = shapes @ np.linalg.lstsq(shapes, samples, rcond=None)[0]
        rest = np.mean(np.abs(samples - wanted) ** 2) + scenario.noise_power
        sinrs.append(np.mean(np.abs(wanted) ** 2) / rest)
    return 10 * np.log10(wide_room.perfect_sinrs(scenario, [0])[0] / sinrs).max()


def run(scenario, bandwidth, inputs, step, updates, impairments=None, fresh=None):
    """Repeat `inputs`, `step` samples at a time, until the tracker has sent so many `updates`.

    If `fresh` is given, it makes new inputs in place of each repeat that the tracker measures.

    Returns what the array sent in the first round of the inputs and in one more at the end, on the
    scale of a total power of 1, and then the precoder's link status.
    """
    graph, source = dmsec.Flowgraph(), Loop(inputs)
    users, elements = inputs.shape[0], scenario.array.elements
    precoder = dmsec.waveform_precoder(scenario, bandwidth, seed=1)
    air = dmsec.array_channel(scenario, scenario.users, impairments, seed=2)
    tracker, messages = dmsec.channel_tracker(scenario), blocks.message_debug()
    graph.connect_ports(source, precoder, users)
    graph.connect_ports(precoder, air, elements)
    graph.connect_ports(precoder, tracker, elements)
    for user in range(users):
        graph.connect((air, user), (tracker, elements + user))
    graph.msg_connect(tracker, "update", precoder, "update")
    graph.msg_connect(tracker, "update", messages, "store")
    sinks = [blocks.vector_sink_c() for _ in range(elements)]
    for port, sink in enumerate(sinks):
        graph.connect((precoder, port), sink)

    def play(count):
        for sink in sinks:
            sink.reset()
        source.limit += count
        wait_until(lambda: all(sink.nitems_read(0) == source.limit for sink in sinks))

    def one_round():
        play(-source.limit % inputs.shape[1])
        play(inputs.shape[1])
        return np.array([sink.data() for sink in sinks]) / precoder.backoff

    graph.start()
    try:
        first, deadline = one_round(), time.monotonic() + TIMEOUT
        # The first message only announces the tracker.
        while messages.num_messages() <= updates:
            assert time.monotonic() < deadline, tracker.status()
            if fresh and not source.limit % inputs.shape[1]:
                source.rows = fresh()
            play(step)
        tracker.set_enabled(False)
        wait_until(lambda: "waiting" not in precoder.link_status())
        wait_for_designs()
        play(step)
        source.rows = inputs
        return first, one_round(), precoder.link_status()
    finally:
        source.has_ended = True
        graph.wait()

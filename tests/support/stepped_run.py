# SPDX-License-Identifier: GPL-3.0-or-later
"""A flowgraph that runs only as far as a test lets it, so that updates come at known symbols."""

import threading
import time
from contextlib import contextmanager

import numpy as np
import pmt
from gnuradio import blocks, dmsec, gr
from helpers import TIMEOUT

FRAME = 4096
START = dmsec.Scenario(dmsec.LineArray(8), [60, 120], [90], waveform=dmsec.Waveform(sps=2))
UPDATE = pmt.intern("update")


def wait_until(condition):
    deadline = time.monotonic() + TIMEOUT
    while not condition():
        assert time.monotonic() < deadline
        time.sleep(0.002)


def wait_for_designs():
    wait_until(lambda: all(thread.name != "dmsec design" for thread in threading.enumerate()))


class Tap(gr.sync_block):
    """Plays rows of symbols only as far as the test has opened it."""

    def __init__(self, rows):
        super().__init__("tap", None, [np.complex64] * len(rows))
        self.rows, self.limit = rows, 0

    def work(self, inputs, outputs):
        start = self.nitems_written(0)
        if start == self.rows.shape[1]:
            return -1
        wait_until(lambda: self.limit > start)
        piece = self.rows[:, start : min(self.limit, start + len(outputs[0]))]
        for output, row in zip(outputs, piece, strict=True):
            output[: len(row)] = row
        return piece.shape[1]


def record(flowgraph, block, ports):
    sinks = [blocks.vector_sink_c() for _ in range(ports)]
    for port, sink in enumerate(sinks):
        flowgraph.connect((block, port), sink)
    return sinks


@contextmanager
def playing(flowgraph, symbols, block, most_items=10**7):
    """Gives a function that lets `block` send up to a symbol, with the designs wished so far."""
    tap = Tap(symbols)
    flowgraph.connect_ports(tap, block, len(symbols))

    def play(limit):
        wait_for_designs()
        tap.limit = limit
        wait_until(lambda: block.symbols() == limit)

    flowgraph.start(most_items)
    try:
        yield play
        play(symbols.shape[1])
    finally:
        tap.limit = symbols.shape[1]
        flowgraph.wait()

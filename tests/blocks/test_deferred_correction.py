# SPDX-License-Identifier: GPL-3.0-or-later
"""A Transmitter that feeds only the correcting block leaves its samples to that block."""

from dataclasses import replace

import numpy as np
import pytest
from gnuradio import blocks, dmsec, gr
from gnuradio.dmsec.blocks.corrector import corrector
from gnuradio.dmsec.phy.tx.correction import Correction
from helpers import SMALL_SECRET, random_qpsk, run_block
from stepped_run import wait_until

pytestmark = pytest.mark.timeout(120)

N = 4
SCENARIO = dmsec.Scenario(dmsec.LineArray(N), [60, 120], snr_db=30, method="op")
CORRECTION = Correction(0.6 * np.exp([0, 2j, -1j, 0.5j]), np.array([0.4, -0.7, 0, 0.3]))


class Rig:
    """A plain top block, as GRC makes it."""

    def __init__(self, symbols, order=range(N), repeats=False):
        self.top, self.array = gr.top_block(), dmsec.transmitter(SCENARIO, seed=1)
        self.corrector = corrector(CORRECTION, 1e6)
        self.sinks = [blocks.vector_sink_c() for _ in range(N)]
        for port, row in enumerate(symbols):
            # Small calls keep an endless run slow.
            source = blocks.vector_source_c(row, repeats)
            source.set_max_noutput_items(128 if repeats else 10_000)
            self.top.connect(source, (self.array, port))
        for port, source in enumerate(order):
            self.top.connect((self.array, source), (self.corrector, port))
            self.top.connect((self.corrector, port), self.sinks[port])

    def tap(self):
        self.top.connect((self.array, 2), tap := blocks.vector_sink_c())
        return tap

    def samples(self):
        rows = [sink.data() for sink in self.sinks]
        return np.array([row[: min(map(len, rows))] for row in rows])

    def deferred(self):
        return self.corrector._backlog.made if self.corrector._backlog else 0


def corrected(plain):
    """Each channel through its filter and its gain, in NumPy."""
    pairs = zip(plain, CORRECTION.gains[:, None] * CORRECTION.filters(), strict=True)
    return np.array([np.convolve(row, taps)[: len(row)] for row, taps in pairs])


def error_db(got, wanted):
    return 20 * np.log10(np.linalg.norm(got - wanted) / np.linalg.norm(wanted))


@pytest.fixture
def symbols(rng):
    return random_qpsk(rng, 2, 10_000)


@pytest.fixture
def plain(symbols):
    return run_block(dmsec.transmitter(SCENARIO, seed=1), symbols, N)


def test_the_samples_are_corrected_once_however_the_stream_is_cut(symbols, plain):
    whole, cut = Rig(symbols), Rig(symbols)
    whole.top.run()
    cut.top.run(101)
    assert whole.deferred() == cut.deferred() == 40_000
    assert error_db(whole.samples(), corrected(plain)) < -65
    assert np.array_equal(whole.samples(), cut.samples())


def test_another_reader_gets_the_samples_without_the_correction(symbols, plain):
    rig = Rig(symbols)
    tap = rig.tap()
    rig.top.run()
    assert (rig.deferred(), np.array_equal(tap.data(), plain[2])) == (0, True)
    assert error_db(rig.samples(), corrected(plain)) < -100


def test_crossed_wires_stay_crossed(symbols, plain):
    rig = Rig(symbols, [1, 0, 2, 3])
    rig.top.run()
    assert error_db(rig.samples(), corrected(plain[[1, 0, 2, 3]])) < -100


def test_a_new_design_begins_at_its_tag(symbols):
    rig = Rig(symbols, repeats=True)
    rig.top.start()
    wait_until(lambda: rig.deferred() > 20_000)
    rig.array.update(users=[40, 120])
    wait_until(lambda: rig.sinks[0].tags())
    switch = rig.sinks[0].tags()[0].offset
    wait_until(lambda: rig.sinks[3].nitems_read(0) > switch + 20_000)
    rig.top.stop()
    rig.top.wait()
    # A second transmitter with the same noise has the new design from the start.
    sent = np.tile(symbols, switch // 40_000 + 2)
    old, new = (
        corrected(run_block(dmsec.transmitter(each, seed=1), sent, N))
        for each in (SCENARIO, replace(SCENARIO, users=[40, 120]))
    )
    got, after = rig.samples(), slice(switch + 100, switch + 10_000)
    assert error_db(got[:, :switch], old[:, :switch]) < -65
    assert error_db(got[:, after], new[:, after]) < -65


def test_a_reader_may_come_and_go_during_a_run(symbols):
    rig, tap = Rig(symbols, repeats=True), blocks.vector_sink_c()
    chains = dmsec.responses(SCENARIO, [60])[0] / CORRECTION.gains
    turns = np.exp(-2j * np.pi * np.outer(CORRECTION.advances, np.fft.fftfreq(80_000)))
    rig.top.start()
    for change, is_deferred in ((rig.top.connect, False), (rig.top.disconnect, True)):
        rig.top.lock()
        change((rig.array, 2), tap)
        rig.top.unlock()
        wait_until(lambda: min(sink.nitems_read(0) for sink in rig.sinks) > 100_000)
        assert (rig.deferred() > 0) == is_deferred
    rig.top.stop()
    rig.top.wait()
    assert np.abs(np.reshape(tap.data()[:50_000], (50, -1))).mean(axis=1).min() > 0.05
    # No item is left from before the last change, so the promises and the items are in step.
    assert rig.deferred() == rig.corrector.nitems_read(0) <= rig.array.nitems_written(0)

    # The AN does not reach user 0, so what that user hears must repeat as the symbols do.
    last = np.array([sink.data()[-sink.nitems_read(0) :][10_000:90_000] for sink in rig.sinks])
    first, again = np.fft.ifft(chains @ (np.fft.fft(last) * turns)).reshape(2, -1)[:, 100:-100]
    assert error_db(first, again) < -40


def test_a_second_start_begins_afresh(symbols):
    rig = Rig(symbols, repeats=True)
    for _ in range(2):
        for sink in rig.sinks:
            sink.reset()
        rig.top.start()
        wait_until(lambda: len(rig.sinks[0].data()) > 50_000)
        rig.top.stop()
        rig.top.wait()
        assert rig.corrector._backlog.made == rig.corrector.nitems_written(0)


def test_a_secret_stream_is_corrected_once():
    scenario, data = SMALL_SECRET, bytes(range(256)) * 20
    errors = np.exp(1j * np.arange(8))
    array, fix = dmsec.transmitter(scenario), corrector(Correction(1 / errors, np.zeros(8)), 1e6)
    faults = dmsec.Impairments(phase_errors=np.angle(errors, deg=True))
    air, user = dmsec.array_channel(scenario, [60], faults), dmsec.stream_receiver(scenario, 0)
    flowgraph, sink = dmsec.Flowgraph(), blocks.vector_sink_b()
    framer = dmsec.stream_framer(scenario, secret=True)
    for port in range(2):
        flowgraph.connect(blocks.vector_source_b(list(data)), (framer, port))
    flowgraph.connect_ports(framer, array, 2)
    flowgraph.connect_ports(array, fix, 8)
    flowgraph.connect_ports(fix, air, 8)
    flowgraph.connect(air, user, sink)
    flowgraph.run(timeout=60)
    assert bytes(sink.data()) == data
    assert fix._backlog.made == fix.nitems_written(0)

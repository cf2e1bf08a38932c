# SPDX-License-Identifier: GPL-3.0-or-later
import threading
import time
from contextlib import contextmanager
from dataclasses import replace

import numpy as np
import oracle
import pmt
import pytest
from gnuradio import blocks, dmsec, gr
from gnuradio.dmsec.blocks import updates
from gnuradio.dmsec.phy.tx import redesign
from helpers import TIMEOUT, random_qpsk, run_block

pytestmark = pytest.mark.filterwarnings("ignore::gnuradio.dmsec.DesignWarning")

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


def hundred_updates(rng):
    """User 0 stays at 60 degrees, and all else changes."""
    return [
        {
            "users": [60.0, rng.uniform(100, 150)],
            "eavesdroppers": rng.uniform(15, 30, index % 2).tolist(),
            "method": ["mli", "op", "slnr"][index % 3],
            "snr_db": rng.uniform(16, 30),
            "an_fraction": rng.uniform(0.05, 0.6),
        }
        for index in range(100)
    ]


def design_tags(sink):
    return {tag.offset: pmt.to_python(tag.value) for tag in sink.tags()}


@pytest.fixture
def log(monkeypatch):
    lines = []

    class Logger:
        def __init__(self, name):
            self.warn = lines.append

    monkeypatch.setattr(updates.gr, "logger", Logger)
    return lines


def test_under_100_updates_every_symbol_has_one_designs_beams_and_noise(rng):
    start = dmsec.Scenario(dmsec.LineArray(4), [60, 120], [90])
    wishes, symbols = hundred_updates(rng), random_qpsk(rng, 2, 101 * FRAME)
    # The same seed draws the same AN, which this precoder lays bare on channels 2 and 3.
    bare = dmsec.Precoder(np.eye(4)[:, :2] / 2, np.eye(4)[:, 2:] / 2)
    steered, witness = (dmsec.symbol_precoder(start, each, seed=1) for each in (None, bare))
    flowgraph = dmsec.Flowgraph()
    for port in range(2):
        flowgraph.connect(blocks.vector_source_c(symbols[port]), (witness, port))
    sinks, witnessed = record(flowgraph, steered, 4), record(flowgraph, witness, 4)
    with playing(flowgraph, symbols, steered) as play:
        for index, wish in enumerate(wishes):
            play(index * FRAME + int(rng.integers(1, FRAME)))
            assert steered.update(**wish)

    sent, drawn = (np.array([sink.data() for sink in each]) for each in (sinks, witnessed))
    for index, wish in enumerate([{}, *wishes]):
        matrix = dmsec.design_precoder(replace(start, **wish)).matrix
        frame = slice(index * FRAME, (index + 1) * FRAME)
        np.testing.assert_allclose(sent[:, frame], matrix @ (2 * drawn[:, frame]), atol=1e-5)
    for sink in sinks:
        tags = design_tags(sink)
        assert list(tags) == [index * FRAME for index in range(1, 101)]
        assert [tag["snr_db"] for tag in tags.values()] == [wish["snr_db"] for wish in wishes]


def test_under_100_updates_a_user_who_stays_put_loses_no_frame(rng):
    symbols = run_block(dmsec.frame_source(START, 102 * FRAME), [], 2)
    array, user = dmsec.transmitter(START, seed=1), dmsec.receiver(START, 0)
    air = dmsec.array_channel(START, [60], dmsec.Impairments(cfo_hz=900, delay=3.3), seed=1)
    flowgraph, designs = dmsec.Flowgraph(), blocks.message_debug()
    flowgraph.connect_ports(array, air, 8)
    flowgraph.connect(air, user)
    flowgraph.msg_connect(array, "design", designs, "store")
    with playing(flowgraph, symbols, array) as play:
        for index, wish in enumerate(wishes := hundred_updates(rng)):
            play(index * FRAME + 1000)
            array.to_basic_block()._post(UPDATE, pmt.to_pmt(wish))
            # A handler has returned by the time that the block works again.
            play(index * FRAME + 1001)
            play(index * FRAME + 1002)
    report = user.report()
    assert designs.num_messages() == 101
    assert (report.frames, report.frames_missed, array.clipped()) == (102, 0, 0)
    scenarios = [replace(START, **wish) for wish in [{}, *wishes, wishes[-1]]]
    theory = np.mean(
        [dmsec.ber(each, dmsec.design_precoder(each), [60])[0, 0] for each in scenarios]
    )
    assert report.errors == pytest.approx(
        theory * report.bits, abs=4 * (theory * report.bits) ** 0.5
    )


def test_pulses_run_on_across_a_switch_and_the_tag_marks_its_first_sample(rng):
    before = replace(START, an_fraction=0)
    after = replace(before, users=[40, 100], method="op")
    symbols, array = random_qpsk(rng, 2, 2 * FRAME), dmsec.transmitter(before)
    backoffs = [array.backoff, dmsec.transmitter(after).backoff]
    flowgraph = dmsec.Flowgraph()
    sinks = record(flowgraph, array, 8)
    with playing(flowgraph, symbols, array) as play:
        play(100)
        array.set_scenario(after)

    frames = zip([before, after], backoffs, np.split(symbols, 2, axis=1), strict=True)
    mixed = np.hstack([dmsec.design_precoder(s).beams * gain @ d for s, gain, d in frames])
    taps = oracle.rrc(np.arange(-11, 12) / 2, 0.35)
    expected = oracle.shape(mixed, taps / np.linalg.norm(taps), 2)
    np.testing.assert_allclose([sink.data() for sink in sinks], expected, atol=1e-5)
    ((offset, tag),) = design_tags(sinks[7]).items()
    assert (offset, list(tag["users"]), tag["method"]) == (2 * FRAME, [40, 100], "op")
    assert tag["backoff"] == array.backoff == backoffs[1]
    assert array.design()[0] == after


@pytest.mark.parametrize("make", [dmsec.transmitter, dmsec.symbol_precoder])
def test_the_channels_noise_follows_snr_and_backoff_from_the_tag_on(make):
    def heard(most_items, **changes):
        array = make(replace(START, an_fraction=0))
        # The channel has an SNR of its own, 3 dB under the design's.
        own = replace(START, an_fraction=0, snr_db=11)
        air = dmsec.array_channel(own, [70], backoff=array.backoff, seed=1)
        flowgraph, first_backoff = dmsec.Flowgraph(), array.backoff
        flowgraph.connect_ports(array, air, 8)
        (sink,) = record(flowgraph, air, 1)
        with playing(flowgraph, np.zeros((2, 2 * FRAME), np.complex64), array, most_items) as play:
            play(10)
            array.update(**changes)
        return np.array(sink.data()).reshape(2, -1), array.backoff / first_backoff

    steady, _ = heard(10**7)
    for most_items in (10**7, 334):
        steered, gain = heard(most_items, snr_db=4, users=[50, 70])
        np.testing.assert_array_equal(steered[0], steady[0])
        np.testing.assert_allclose(steered[1], steady[1] * gain * 10**0.5, rtol=1e-5)


def test_samples_flow_during_a_slow_design_and_the_newest_wish_wins(monkeypatch, rng):
    array = dmsec.symbol_precoder(START)
    designed, go_on, design = [], threading.Event(), redesign.design_quietly

    def slow_design(scenario):
        designed.append((scenario.snr_db, scenario.an_fraction))
        assert go_on.wait(TIMEOUT)
        return design(scenario)

    monkeypatch.setattr(redesign, "design_quietly", slow_design)
    array.update(snr_db=1)
    wait_until(lambda: designed)
    for changes in ({"snr_db": 2}, {"an_fraction": 0.5}, {"snr_db": 3}):
        array.update(**changes)
    try:
        assert run_block(array, random_qpsk(rng, 2, 3 * FRAME), 8).shape == (8, 3 * FRAME)
        assert array.design()[0] == START
    finally:
        go_on.set()
    wait_for_designs()
    assert designed == [(1, 0.1), (3, 0.5)]


def after_messages(array, *messages):
    """The scenario that goes out once the block has had these."""
    flowgraph = dmsec.Flowgraph()
    record(flowgraph, array, 8)
    for message in messages:
        array.to_basic_block()._post(UPDATE, message)
    with playing(flowgraph, np.zeros((2, FRAME + 1), np.complex64), array) as play:
        play(1)
    return array.design()[0]


def pair(key, value):
    return pmt.cons(pmt.intern(key), pmt.to_pmt(value))


def test_dicts_and_pairs_add_up_and_a_callback_changes_only_what_it_changed():
    array = dmsec.transmitter(START)
    array.update(eavesdroppers=[20])
    array.set_scenario(replace(START, an_fraction=0.3))
    users = pmt.to_pmt({"users": np.array([50.0, 130.0])})
    assert after_messages(array, users, pair("snr_db", 9), pair("method", "op")) == replace(
        START, users=[50, 130], eavesdroppers=[20], method="op", snr_db=9, an_fraction=0.3
    )


def test_a_callbacks_scenario_that_differs_in_a_fixed_setting_is_refused(log):
    array = dmsec.transmitter(START)
    array.set_scenario(replace(START, lobe_width=5, snr_db=3))
    assert after_messages(array) == START
    assert "update ignored: lobe_width: only users" in log[0]


def test_an_empty_vector_makes_the_eavesdroppers_unknown():
    message = pair("eavesdroppers", np.zeros(0, np.float32))
    assert after_messages(dmsec.transmitter(START), message).eavesdroppers == ()


def test_bad_messages_are_logged_and_change_nothing(log):
    bad = {
        "stands twice": pmt.to_pmt({"users": [70, 70], "snr_db": 3}),
        "give 2 angles": pair("users", 70.0),
        "not nan": pair("snr_db", float("nan")),
        "method: give one of": pair("method", "best"),
        "an_fraction: give a number": pair("an_fraction", "0.5"),
        "user: only users, eavesdroppers": pair("user", 70),
        "array: only": pair("array", 4),
        "isn't UTF-8": pmt.deserialize_str(b"\2\0\2\xff\xfe"),
        "pair, not 3": pmt.from_long(3),
        "pair, not (": pmt.cons(pmt.PMT_NIL, pmt.init_u8vector(2, [1, 2])),
    }
    array = dmsec.transmitter(START)
    sent = after_messages(array, *bad.values(), pair("an_fraction", 0.2))
    assert sent == replace(START, an_fraction=0.2)
    for cause, line in zip(bad, log, strict=True):
        assert line.startswith("update ignored: ")
        assert cause in line


def test_a_design_that_fails_is_logged_and_forgotten(log, monkeypatch):
    design = redesign.design_quietly

    def design_all_but_op(scenario):
        if scenario.method == "op":
            raise np.linalg.LinAlgError("no convergence")
        return design(scenario)

    monkeypatch.setattr(redesign, "design_quietly", design_all_but_op)
    array = dmsec.transmitter(START)
    array.update(method="op")
    wait_for_designs()
    assert after_messages(array, pair("snr_db", 9)) == replace(START, snr_db=9)
    assert log == ["update ignored: no convergence"]


def test_updates_go_on_after_one_that_needed_a_failed_one(log, monkeypatch):
    design, array = redesign.design_quietly, dmsec.transmitter(START)

    def fail_at_a_total_snr(scenario):
        if scenario.total_snr_db:
            array.update(an_fraction="auto")
            raise np.linalg.LinAlgError("no convergence")
        return design(scenario)

    monkeypatch.setattr(redesign, "design_quietly", fail_at_a_total_snr)
    array.update(total_snr_db=20)
    wait_for_designs()
    assert after_messages(array, pair("snr_db", 9)) == replace(START, snr_db=9)
    assert ["needs total_snr_db" in line for line in log] == [True, False]


@pytest.mark.parametrize(("columns", "snr_db", "lines"), [(1, 14, 1), (8, 9, 0)])
def test_ones_own_precoder_gives_way_if_it_has_room_for_the_noise(columns, snr_db, lines, log):
    own = dmsec.Precoder(np.eye(8)[:, :2] / 2, np.ones((8, columns)) / np.sqrt(16 * columns))
    assert after_messages(dmsec.transmitter(START, own), pair("snr_db", 9)).snr_db == snr_db
    assert ["columns of zeros" in line for line in log] == [True] * lines


def test_a_lobe_that_comes_to_be_shared_is_logged_once(log):
    array = dmsec.transmitter(START)
    for angle in (65, 64, 63):
        array.update(eavesdroppers=[angle])
        wait_for_designs()
    assert ["overlap" in line for line in log] == [True]


def test_receivers_move_by_call_and_by_message(log, rng):
    quiet = replace(START, snr_db=120, an_fraction=0)
    symbols, array = random_qpsk(rng, 2, 300), dmsec.symbol_precoder(quiet)
    air, flowgraph = dmsec.array_channel(quiet, [60], backoff=1), dmsec.Flowgraph()
    flowgraph.connect_ports(array, air, 8)
    (sink,) = record(flowgraph, air, 1)
    with playing(flowgraph, symbols, array) as play:
        play(100)
        wait_until(lambda: len(sink.data()) == 100)
        assert [air.set_angles(angles) for angles in ([75], [200], [1, 2])] == [True, False, False]
        play(200)
        wait_until(lambda: len(sink.data()) == 200)
        for message in (pair("angles", [110]), pair("snr_db", 3)):
            air.to_basic_block()._post(UPDATE, message)
        wait_until(lambda: len(log) == 3)

    sent = np.split(dmsec.design_precoder(quiet).beams @ symbols, 3, axis=1)
    parts = zip((60, 75, 110), sent, strict=True)
    expected = np.hstack([oracle.steering(8, 0.5, angle).conj() @ part for angle, part in parts])
    np.testing.assert_allclose(sink.data(), expected, atol=1e-5)
    assert "takes only angles" in log[2]

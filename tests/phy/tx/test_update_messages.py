# SPDX-License-Identifier: GPL-3.0-or-later
"""Which live updates a block takes, and what it logs about those that it refuses."""

from dataclasses import replace

import numpy as np
import oracle
import pmt
import pytest
from gnuradio import dmsec
from gnuradio.dmsec.blocks import updates
from gnuradio.dmsec.phy.tx import redesign
from helpers import random_qpsk
from stepped_run import FRAME, START, UPDATE, playing, record, wait_for_designs, wait_until

pytestmark = pytest.mark.filterwarnings("ignore::gnuradio.dmsec.DesignWarning")


@pytest.fixture
def log(monkeypatch):
    lines = []

    class Logger:
        def __init__(self, name):
            self.warn = lines.append

    monkeypatch.setattr(updates.gr, "logger", Logger)
    return lines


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

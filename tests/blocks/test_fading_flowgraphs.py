# SPDX-License-Identifier: GPL-3.0-or-later
"""The total SNR, `auto`, unequal users and fading, in flowgraphs under the real scheduler."""

import threading
from dataclasses import replace

import numpy as np
import pmt
import pytest
from gnuradio import blocks, dmsec
from gnuradio.dmsec.design import allocated, allocation
from helpers import SMALL_SECRET, TIMEOUT, random_qpsk, run_block

pytestmark = pytest.mark.filterwarnings("ignore::gnuradio.dmsec.DesignWarning")

FRAME = 4096
TOTAL = dmsec.Scenario(
    dmsec.LineArray(6), [60, 120], [90], total_snr_db=14, waveform=dmsec.Waveform(sps=2)
)
UNEQUAL = replace(TOTAL, user_power=[1, 3], user_gain_db=[3, -4])
FADING = replace(UNEQUAL, fading=dmsec.Fading("8 dB"), channel_seed=3)
ESTIMATED = replace(UNEQUAL, fading=dmsec.Fading(0), csi_error_db=-15, channel_seed=5)
AUTO = replace(TOTAL, an_fraction="auto", user_power="auto", user_gain_db=[0, -3])
SCENARIOS = {
    "total": TOTAL,
    "unequal": UNEQUAL,
    "fading": FADING,
    "estimated": ESTIMATED,
    "auto": AUTO,
    "auto and estimated": replace(ESTIMATED, an_fraction="auto"),
}


def wait_for_designs():
    for thread in threading.enumerate():
        if thread.name == "dmsec design":
            thread.join(TIMEOUT)


def update(array, **changes):
    """Ask for a design before the run, so that it goes out from the first symbol."""
    assert array.update(**changes)
    wait_for_designs()


def assert_link_is_as_in_theory(array, air, truth):
    """Receiver k listens to stream k at the channel's output k."""
    users = [dmsec.receiver(truth, user) for user in range(2)]
    flowgraph = dmsec.Flowgraph()
    flowgraph.connect_ports(dmsec.frame_source(truth, 12 * FRAME), array, 2)
    flowgraph.connect_ports(array, air, truth.array.elements)
    for port, user in enumerate(users):
        flowgraph.connect((air, port), user)
    flowgraph.run(timeout=TIMEOUT)
    precoder = dmsec.design_precoder(truth)
    sinrs_db = 10 * np.log10(dmsec.sinr(truth, precoder, truth.users).diagonal())
    bers = dmsec.ber(truth, precoder, truth.users).diagonal()
    for user, sinr_db, ber in zip(users, sinrs_db, bers, strict=True):
        report = user.report()
        assert report.frames == 12
        assert report.sinr_db == pytest.approx(sinr_db, abs=0.3)
        errors = ber * report.bits
        assert report.errors == pytest.approx(errors, abs=4 * errors**0.5 + 0.05 * errors + 1)


@pytest.mark.parametrize("name", SCENARIOS)
def test_a_link_agrees_with_theory_for_the_scenarios_own_draw(name):
    scenario = SCENARIOS[name]
    air = dmsec.array_channel(scenario, scenario.users, seed=1)
    assert_link_is_as_in_theory(dmsec.transmitter(scenario, seed=1), air, scenario)


@pytest.mark.parametrize(
    ("name", "changes"),
    [
        ("estimated", {"total_snr_db": 18}),
        ("fading", {"an_fraction": 0.5}),
        ("unequal", {"user_power": [1, 1]}),
        ("total", {"an_fraction": "auto", "user_power": "auto"}),
        ("auto", {"total_snr_db": 17}),
        ("unequal", {"users": [50, 130]}),
        ("estimated", {"users": [50, 130]}),
    ],
)
def test_an_updated_link_agrees_with_theory(name, changes):
    before = SCENARIOS[name]
    after = replace(before, **changes)
    array, air = dmsec.transmitter(before, seed=1), dmsec.array_channel(before, [60, 120], seed=1)
    update(array, **changes)
    assert air.set_angles(after.users)
    assert_link_is_as_in_theory(array, air, after)


def heard(array, air, symbols, receivers=1):
    flowgraph, sinks = dmsec.Flowgraph(), [blocks.vector_sink_c() for _ in range(receivers)]
    for port, row in enumerate(symbols):
        flowgraph.connect(blocks.vector_source_c(row.tolist()), (array, port))
    flowgraph.connect_ports(array, air, 6)
    for port, sink in enumerate(sinks):
        flowgraph.connect((air, port), sink)
    flowgraph.run(timeout=TIMEOUT)
    return np.array([sink.data() for sink in sinks])


@pytest.mark.parametrize("make", [dmsec.transmitter, dmsec.symbol_precoder])
@pytest.mark.parametrize(
    ("changes", "rise_db"),
    [({"an_fraction": 0.8}, 0), ({"user_power": [5, 1]}, 0), ({"total_snr_db": 8}, 6)],
)
def test_only_the_total_snr_moves_the_thermal_noise(make, changes, rise_db):
    def noise(**changes):
        # Orthogonal projection sends no artificial noise to a user.
        scenario = replace(TOTAL, method="op")
        array = make(scenario, seed=1)
        air = dmsec.array_channel(scenario, [60], backoff=array.backoff, seed=1)
        update(array, **changes)
        return heard(array, air, np.zeros((2, 500), complex)) / array.backoff

    np.testing.assert_allclose(noise(**changes), noise() * 10 ** (rise_db / 20), atol=1e-5)


@pytest.mark.parametrize("name", ["auto", "fading", "estimated"])
def test_a_symbol_precoder_gives_the_sinr_of_theory_at_any_place(name, rng):
    scenario, places = SCENARIOS[name], [60, 120, 90, 33]
    symbols = random_qpsk(rng, 2, 40_000)
    air = dmsec.array_channel(scenario, places, backoff=1, seed=1)
    samples = heard(dmsec.symbol_precoder(scenario, seed=1), air, symbols, len(places))
    wanted = np.abs(samples @ symbols.conj().T / symbols.shape[1]) ** 2
    sinr = wanted / (np.mean(np.abs(samples) ** 2, axis=1, keepdims=True) - wanted)
    theory = dmsec.sinr(scenario, dmsec.design_precoder(scenario), places)
    np.testing.assert_allclose(sinr**0.5, theory**0.5, rtol=0.02, atol=0.02)


def test_a_wrong_estimate_of_a_users_place_does_not_move_the_true_user(rng):
    truth, symbols = replace(FADING, users=[62, 120]), random_qpsk(rng, 2, 300)

    def samples(**changes):
        array = dmsec.symbol_precoder(replace(FADING, method="op", eavesdroppers=[]), seed=1)
        update(array, **changes)
        return heard(array, dmsec.array_channel(truth, [62], backoff=1, seed=1), symbols)

    # These powers are in the same ratio as before, so the new design is the old one.
    np.testing.assert_allclose(samples(user_power=[2, 6]), samples(), atol=1e-5)


def announcements(array):
    flowgraph, designs = dmsec.Flowgraph(), blocks.message_debug()
    for port in range(2):
        flowgraph.connect(blocks.vector_source_c([0] * 100), (array, port))
    for port in range(6):
        flowgraph.connect((array, port), blocks.null_sink(8))
    flowgraph.msg_connect(array, "design", designs, "store")
    flowgraph.run(timeout=TIMEOUT)
    return [designs.get_message(index) for index in range(designs.num_messages())]


def test_the_design_message_gives_the_numbers_that_auto_chose():
    announced, chosen = pmt.to_python(announcements(dmsec.transmitter(AUTO))[0]), allocated(AUTO)
    assert (announced["total_snr_db"], "snr_db" in announced) == (14, False)
    assert announced["an_fraction"] == pytest.approx(chosen.an_fraction, abs=1e-6)
    np.testing.assert_allclose(announced["user_power"], chosen.user_power, rtol=0.01)


def test_a_callback_and_a_message_start_no_search_in_their_own_thread(monkeypatch):
    array, threads, search = dmsec.transmitter(AUTO), [], allocation.best_split

    def watched_search(*arguments):
        threads.append(threading.current_thread().name)
        return search(*arguments)

    monkeypatch.setattr(allocation, "best_split", watched_search)
    array.set_scenario(dmsec.updated_scenario(AUTO, {"total_snr_db": 21.5}))
    wait_for_designs()
    assert pmt.to_python(announcements(array)[-1])["total_snr_db"] == 21.5
    assert threads == ["dmsec design"]


@pytest.mark.parametrize(
    ("message", "slider", "expected"),
    [
        ({"snr_db": 9}, {"an_fraction": 0.5}, (9, None)),
        ({"snr_db": 9}, {"total_snr_db": 20, "an_fraction": 0.8}, (10, 20)),
        ({"total_snr_db": 20}, {"an_fraction": 0.8}, (10, 20)),
        ({"total_snr_db": 20}, {"total_snr_db": None, "snr_db": None}, (14, None)),
    ],
)
def test_a_slider_undoes_a_messages_snr_only_if_it_sets_an_snr(message, slider, expected):
    array = dmsec.symbol_precoder(TOTAL)
    update(array, **message)
    array.set_scenario(replace(TOTAL, **slider))
    wait_for_designs()
    run_block(array, np.zeros((2, 10), complex), 6)
    sent = array.design()[0]
    assert (round(sent.snr_db, 6), sent.total_snr_db) == expected


def test_a_secret_message_arrives_under_auto():
    scenario = replace(SMALL_SECRET, snr_db=None, total_snr_db=28, an_fraction="auto")
    source, array = dmsec.message_source(scenario, secret=True), dmsec.transmitter(scenario)
    air, user = dmsec.array_channel(scenario, [60], seed=1), dmsec.receiver(scenario, 0)
    flowgraph, inbox = dmsec.Flowgraph(), blocks.message_debug()
    flowgraph.connect_ports(source, array, 2)
    flowgraph.connect_ports(array, air, 8)
    flowgraph.connect(air, user)
    flowgraph.msg_connect(user, "pdus", inbox, "store")
    source.send(0, b"hello")
    source.close()
    flowgraph.run(timeout=TIMEOUT)
    assert bytes(pmt.u8vector_elements(pmt.cdr(inbox.get_message(0)))) == b"hello"

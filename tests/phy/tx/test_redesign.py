# SPDX-License-Identifier: GPL-3.0-or-later
"""The samples and the tags while a running transmitter changes its design."""

import threading
from dataclasses import replace

import numpy as np
import oracle
import pmt
import pytest
from gnuradio import blocks, dmsec
from gnuradio.dmsec.phy.tx import redesign
from helpers import TIMEOUT, random_qpsk, run_block
from stepped_run import FRAME, START, UPDATE, playing, record, wait_for_designs, wait_until

pytestmark = pytest.mark.filterwarnings("ignore::gnuradio.dmsec.DesignWarning")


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

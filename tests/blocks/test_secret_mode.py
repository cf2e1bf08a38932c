# SPDX-License-Identifier: GPL-3.0-or-later
"""The secret mode through real flowgraphs. Its randomness can't be seeded, so margins are wide."""

import time
import warnings
from dataclasses import replace
from functools import partial
from pathlib import Path

import numpy as np
import pmt
import pytest
from gnuradio import blocks, dmsec
from gnuradio.dmsec.analysis.secret_plan import NEEDED_SINR_DB
from gnuradio.dmsec.blocks import updates
from gnuradio.dmsec.blocks.convolutional import ConvolutionalCode
from gnuradio.dmsec.blocks.framing import frame_writers
from gnuradio.dmsec.errors import RadioWarning
from gnuradio.dmsec.flowgraphs.transmit import Transmission
from gnuradio.dmsec.phy import pulse
from gnuradio.dmsec.phy.framing import frame, wiretap
from gnuradio.dmsec.phy.framing.frame import Header, Kind
from gnuradio.dmsec.phy.framing.writer import FrameWriter
from gnuradio.dmsec.phy.tx import secret_frames
from gnuradio.dmsec.phy.tx.secret_frames import SecretFrameFinder
from gnuradio.dmsec.scenario.modcod import Modcod
from gnuradio.dmsec.usrp.calibration import Calibration, Residual
from gnuradio.dmsec.usrp.rehearsal import rehearse
from gnuradio.dmsec.usrp.secret_conditions import check_secret
from helpers import PAPER, SCENARIOS, TIMEOUT, random_qpsk, run_block

SECRET = replace(PAPER, method="refined", angle_error=3, secrecy={"guard": 15})
SMALL = dmsec.Scenario(dmsec.LineArray(8), [60, 120], snr_db=20, secrecy={"guard": 25})
OFFSETS = dmsec.Impairments(cfo_hz=5000, clock_ppm=20, delay=2.3)
CODE = ConvolutionalCode()


def link(scenario, source, angles, receivers):
    array, air = dmsec.transmitter(scenario), dmsec.array_channel(scenario, angles, OFFSETS)
    flowgraph = dmsec.Flowgraph()
    flowgraph.connect_ports(source, array, len(scenario.users))
    flowgraph.connect_ports(array, air, scenario.array.elements)
    for port, receiver in enumerate(receivers):
        flowgraph.connect((air, port), receiver)
    return flowgraph, array


@pytest.mark.parametrize(("snr_db", "least"), [(14, 2), (35, 10)])
def test_files_arrive_whole_at_the_promised_rate(snr_db, least, rng):
    scenario = replace(SECRET, snr_db=snr_db)
    files = [rng.bytes(12 * plan.secret_bits // 8 - 4) for plan in dmsec.secret_plan(scenario)]
    source = dmsec.frame_source(scenario, payloads=files, secret=True)
    receivers = [dmsec.receiver(scenario, user, f"{user}.bin") for user in (0, 1)]
    flowgraph, array = link(scenario, source, [62.5, 117.5], receivers)
    flowgraph.run(timeout=TIMEOUT)
    assert [Path(f"{user}.bin").read_bytes() for user in (0, 1)] == files
    assert 8 * sum(map(len, files)) / array.symbols() >= least
    assert array.clipped() == 0


def test_messages_and_streams_arrive(rng):
    data = rng.bytes(5000)
    source, user = dmsec.message_source(SMALL, secret=True), dmsec.receiver(SMALL, 1)
    flowgraph, _ = link(SMALL, source, [120], [user])
    flowgraph.msg_connect(user, "pdus", store := blocks.message_debug(), "store")
    source.send(1, data)
    source.close()
    flowgraph.run(timeout=TIMEOUT)
    assert bytes(pmt.u8vector_elements(pmt.cdr(store.get_message(0)))) == data

    source, user = dmsec.stream_framer(SMALL, secret=True), dmsec.stream_receiver(SMALL, 1)
    flowgraph, _ = link(SMALL, source, [120], [user])
    for port in range(2):
        flowgraph.connect(blocks.vector_source_b(list(data)), (source, port))
    flowgraph.connect(user, sink := blocks.vector_sink_b())
    flowgraph.run(timeout=TIMEOUT)
    assert bytes(sink.data()) == data


def overheard(scenario, sent, angles):
    """Stream 0's frames at antennas with no thermal noise, and with the other stream cancelled."""
    array, flowgraph = dmsec.transmitter(scenario), dmsec.Flowgraph()
    for port, row in enumerate([np.pad(sent.ravel(), (0, 32)), np.zeros(sent.size + 32)]):
        flowgraph.connect(blocks.vector_source_c(row.tolist()), (array, port))
    rows = scenario.array.responses(angles)
    antennas = blocks.multiply_matrix_cc(rows.tolist())
    flowgraph.connect_ports(array, antennas, scenario.array.elements)
    for port in range(len(angles)):
        flowgraph.connect((antennas, port), blocks.file_sink(8, f"{port}.dat"))
    flowgraph.run(timeout=TIMEOUT)
    taps, gains = pulse.taps(scenario.waveform), rows @ array.design()[1].beams[:, 0]
    for port, gain in enumerate(gains * array.backoff):
        filtered = np.convolve(np.fromfile(f"{port}.dat", np.complex64), taps)[len(taps) - 1 :: 4]
        yield (filtered[: sent.size] / gain).astype(np.complex64).reshape(sent.shape)


def share_named(scenario, angles, secret, trials, rng):
    """How often each antenna's best guess names the one of two files that a frame carried.

    Its tests are correlation with the frame that each file would give, which is the optimal test
    if there is no wiretap code, and agreement with the decoded bits. For the wiretap code it is
    given the hash's seed without error, and takes the likeliest random bits from the decoder.
    """
    writer = frame_writers(scenario, coded=True, secret=secret)[0]
    files = [bytes(writer.capacity), b"\xff" * writer.capacity]
    choices = rng.integers(2, size=trials)
    sent = np.array([writer.frame(Kind.BYTES, files[choice]) for choice in choices])

    def decode(counter, symbols):
        header = Header(Kind.BYTES, counter, writer.capacity, coded=True, modcod=writer.modcod)
        block = frame._demodulate(0, header, symbols, CODE)
        return header, block[:-4]

    def guesses(counter, symbols):
        header, decoded = decode(counter, symbols)
        blocks = files
        if secret:
            prefix, random = decode(counter, sent[counter])[1][:10], decoded[-writer.random_bytes :]
            blocks = [prefix + wiretap._masked(each, prefix[2:], random) + random for each in files]
        frames = [frame.build(0, header, block, CODE) for block in blocks]
        wrong = [(int.from_bytes(each, "big") ^ int.from_bytes(decoded, "big")) for each in blocks]
        return [
            np.argmin([np.linalg.norm(symbols - each) for each in frames]),
            np.argmin([each.bit_count() for each in wrong]),
        ]

    return [
        np.mean(choices == np.array(list(map(guesses, range(trials), heard))).T, axis=1)
        for heard in overheard(scenario, sent, angles)
    ]


def test_an_eavesdropper_names_a_coded_file_but_not_a_secret_one(rng):
    edges = [45, 75, 105, 135]
    power = abs(SECRET.array.responses(edges) @ dmsec.design_precoder(SECRET).matrix) ** 2
    edge = edges[np.argmax(power[:, 0] / power[:, 2:].sum(axis=1))]
    ((coded, _),) = share_named(SECRET, [edge], False, 30, rng)
    assert coded == 1
    at_edge, inside = share_named(SECRET, [edge, 60], True, 150, rng)
    # Chance stays within 4.5 standard deviations, and the tests do work inside the guard.
    assert np.all(np.abs(at_edge - 0.5) < 4.5 * 0.5 / np.sqrt(150))
    assert np.all(inside == 1)


def test_a_transmitter_that_would_break_the_bound_sends_nothing():
    weaker = dmsec.design_precoder(replace(SMALL, an_fraction=0.01))
    for array, cause in (
        (dmsec.transmitter(SMALL, seed=1), "seed: it makes the artificial noise predictable"),
        (dmsec.symbol_precoder(SMALL, seed=1), "seed: it makes the artificial noise predictable"),
        (dmsec.transmitter(SMALL, weaker), "whose randomness covers only"),
        (dmsec.transmitter(replace(SMALL, secrecy=None)), "needs to know whom to keep out"),
    ):
        flowgraph, sink = dmsec.Flowgraph(), blocks.null_sink(8)
        flowgraph.connect_ports(dmsec.frame_source(SMALL, None, [b"", b""], secret=True), array, 2)
        flowgraph.connect_ports(array, sink, 8)
        with pytest.raises((dmsec.InputError, dmsec.RunError), match=cause):
            flowgraph.run(timeout=TIMEOUT)
        assert array.symbols() == 0


def through(between, array, source=None, most_items=10_000_000):
    """Run secret frames through blocks that drop their tags, and return the error if any."""
    source = source or dmsec.frame_source(SMALL, 3 * 4096, [b"", b""], secret=True)
    flowgraph = dmsec.Flowgraph()
    for port in range(2):
        flowgraph.connect((source, port), blocks.tag_gate(8), *between(port), (array, port))
    flowgraph.connect_ports(array, blocks.null_sink(8), 8)
    try:
        flowgraph.run(most_items, timeout=TIMEOUT)
    except (dmsec.InputError, dmsec.RunError) as error:
        return str(error)
    return ""


@pytest.mark.parametrize("most_items", [100, 10_000_000])
@pytest.mark.parametrize("delay", [0, 1, 111, 112, 10_000])
def test_a_secret_stream_is_known_by_its_frames(delay, most_items):
    def between(port):
        return blocks.multiply_const_cc(0.3 - 0.4j), blocks.delay(8, delay + 7 * port)

    weaker = dmsec.design_precoder(replace(SMALL, an_fraction=0.09))
    for array, cause in (
        (dmsec.transmitter(replace(SMALL, secrecy=None), seed=1), "seed: it makes"),
        (dmsec.symbol_precoder(SMALL, seed=1), "seed: it makes"),
        (dmsec.transmitter(SMALL, weaker), "whose randomness covers only"),
    ):
        assert cause in through(between, array, most_items=most_items)
        assert array.symbols() <= delay + frame.PAYLOAD.start
    array = dmsec.transmitter(SMALL)
    assert through(between, array, most_items=most_items) == ""
    assert array.symbols() >= 3 * 4096


@pytest.mark.parametrize(
    "change",
    [
        partial(blocks.rotator_cc, 1e-4),
        partial(blocks.rotator_cc, -0.5),
        partial(blocks.skiphead, 8, 1),
        partial(blocks.skiphead, 8, 60),
    ],
)
def test_a_frame_is_known_after_a_frequency_shift_or_a_cut_in_its_preamble(change):
    weaker = dmsec.design_precoder(replace(SMALL, an_fraction=0.09))
    for array, cause in (
        (dmsec.transmitter(SMALL, seed=1), "seed: it makes"),
        (dmsec.transmitter(SMALL, weaker), "whose randomness covers only"),
    ):
        assert cause in through(lambda port: [change()], array)
        assert array.symbols() <= frame.PAYLOAD.start
    assert through(lambda port: [change()], dmsec.transmitter(SMALL)) == ""


def test_a_frame_that_is_damaged_or_comes_twice_is_not_sent(rng):
    writer, silence = frame_writers(SMALL, secret=True)[0], np.zeros(3 * 4096)
    first, second = writer.frame(Kind.IDLE), writer.frame(Kind.IDLE)
    noisy = second + 0.05 * rng.standard_normal(4096)
    for streams, cause, frames in (
        ([np.r_[first, second, 1j * first], silence], "came twice", 2),
        ([first, first], "came twice", 0),
        ([np.r_[first, noisy, silence[:4096]], silence], "was damaged", 1),
    ):
        array = dmsec.transmitter(SMALL)
        with pytest.raises((dmsec.InputError, dmsec.RunError), match=cause):
            run_block(array, np.array(streams), 8, 1000)
        assert array.symbols() <= frames * 4096 + frame.PAYLOAD.start


def test_amplified_symbols_need_more_randomness():
    error = through(lambda port: [blocks.multiply_const_cc(1.1)], dmsec.transmitter(SMALL))
    assert "do not amplify its symbols" in error


def test_each_frame_is_checked_and_a_cut_one_is_not_sent():
    writer = frame_writers(SMALL, secret=True)[0]
    good, next_good = writer.frame(Kind.IDLE), writer.frame(Kind.IDLE)
    thin = replace(writer, user=200, random_bytes=writer.random_bytes - 20).frame(Kind.IDLE)
    array = dmsec.transmitter(SMALL)
    with pytest.raises((dmsec.InputError, dmsec.RunError), match="randomness covers only"):
        run_block(array, np.array([np.r_[good, next_good, thin], np.zeros(3 * 4096)]), 8, 1000)
    assert 4096 < array.symbols() <= 2 * 4096 + frame.PAYLOAD.start
    array = dmsec.transmitter(SMALL)
    run_block(array, np.array([np.r_[good, thin[:-1]], np.zeros(2 * 4096 - 1)]), 8)
    assert array.symbols() == 4096 + frame.PAYLOAD.start


def test_a_frame_shows_its_randomness_in_every_format(rng):
    assert secret_frames._mark_finder().signatures == 256 * 112
    for modcod in [*NEEDED_SINR_DB, Modcod("16qam")]:
        random_bytes, finder = int(rng.integers(1, modcod.capacity - 20)), SecretFrameFinder(CODE)
        for secret_bytes in (0, random_bytes):
            writer = FrameWriter(3, CODE, modcod, secret_bytes, counter=int(rng.integers(2**32)))
            found = finder.add(writer.frame(Kind.BYTES, b"text"))
            assert [each[:3] for each in found] == [(modcod, random_bytes, 1)] * bool(secret_bytes)
    assert SecretFrameFinder(CODE).add(random_qpsk(rng, 1_000_000)) == []


@pytest.mark.parametrize("piece", [111, 4095, 4096, 4097, 9000, 10**6])
def test_frames_are_found_however_the_stream_is_cut(piece, rng):
    writer, finder = frame_writers(SMALL, secret=True)[0], SecretFrameFinder(CODE)
    gaps = [0, 0, 1, 111, 112, 3900, 5000]
    parts = [np.r_[random_qpsk(rng, gap), writer.frame(Kind.IDLE)] for gap in gaps]
    stream = np.concatenate(parts).astype(np.complex64)
    pieces = np.split(stream, range(piece, len(stream), piece))
    starts = [found.start for each in pieces for found in finder.add(each)]
    assert starts == (np.cumsum(gaps) + 4096 * np.arange(len(gaps))).tolist()


def test_a_file_arrives_if_the_signal_turns_secret_within_its_first_frame(rng):
    data = rng.bytes(2000)
    source = dmsec.frame_source(SMALL, None, [data, b""], secret=True)
    array, air = dmsec.transmitter(SMALL), dmsec.array_channel(SMALL, [60])
    flowgraph, gates = dmsec.Flowgraph(), [blocks.tag_gate(8) for _ in range(2)]
    for port, gate in enumerate(gates):
        flowgraph.connect((source, port), gate, blocks.throttle(8, 20_000), (array, port))
        gate.set_max_noutput_items(50)
    flowgraph.connect_ports(array, air, 8)
    flowgraph.connect(air, dmsec.receiver(SMALL, 0, "got"))
    flowgraph.run(timeout=TIMEOUT)
    assert Path("got").read_bytes() == data


def test_the_symbol_precoder_says_that_the_bound_does_not_hold():
    with pytest.warns(dmsec.DesignWarning, match="does not hold on the air"):
        assert through(lambda port: [], dmsec.symbol_precoder(SMALL)) == ""


def test_an_uncalibrated_array_sends_nothing_secret():
    scenario = rehearse(dmsec.Scenario(dmsec.LineArray(2), [90], secrecy={"listener_sinr_db": -5}))

    def send(secret):
        source = dmsec.frame_source(scenario, None, [b""], secret=secret)
        array, sink = dmsec.transmitter(scenario), dmsec.array_sink(scenario, None)
        flowgraph = dmsec.Flowgraph()
        flowgraph.connect(source, array)
        for port in range(2):
            flowgraph.connect((array, port), blocks.tag_gate(8), (sink, port))
        flowgraph.run(timeout=TIMEOUT)
        return array

    with pytest.raises((dmsec.InputError, dmsec.RunError), match="keeps nothing secret"):
        send(True)
    assert send(False).symbols() > 4096


def test_calibration_errors_that_the_plan_lacks_are_warned_of():
    residual, planned = Residual(2, 0.1, 0, 0, 0), replace(SMALL, phase_error=2, gain_error_db=0.1)
    room = dmsec.load_scenario(SCENARIOS / "room.yaml")
    calibration = Calibration(None, None, np.ones(8), np.linspace(0, 0.1, 8))
    for scenario, left, snr_db, cause in (
        (SMALL, residual, None, "left 2.00 degrees"),
        (SMALL, None, None, "to be perfect"),
        (planned, replace(residual, delay=0.02), None, "left delays of 0.020 samples"),
        (planned, residual, 12, "the link's SNR is 12.0 dB, and snr_db is 20"),
        (replace(room, phase_error=2), None, None, "the room's reflections"),
    ):
        with pytest.warns(RadioWarning, match=cause):
            check_secret(scenario, calibration, left, snr_db)
    with warnings.catch_warnings(action="error"):
        check_secret(planned, calibration, residual, 20.5)
        check_secret(planned, calibration, None, None)
    with pytest.raises(dmsec.InputError, match="Raise sps"):
        check_secret(replace(planned, waveform={"sps": 2, "rolloff": 1}), calibration, None, None)


def test_a_live_update_keeps_the_bound_or_is_ignored(monkeypatch):
    lines = []
    logger = type("Logger", (), {"warn": staticmethod(lines.append)})
    monkeypatch.setattr(updates.gr, "logger", lambda name: logger)
    covered = dmsec.secret_plan(SMALL)[0].listener_sinr_db + 2
    scenario = replace(SMALL, secrecy={"guard": 25, "listener_sinr_db": covered})
    source, array = dmsec.message_source(scenario, secret=True), dmsec.transmitter(scenario)
    flowgraph, designs = dmsec.Flowgraph(), blocks.message_debug()
    flowgraph.connect_ports(source, array, 2)
    flowgraph.connect_ports(array, blocks.null_sink(8), 8)
    flowgraph.msg_connect(array, "design", designs, "store")

    def wait_until(condition):
        deadline = time.monotonic() + TIMEOUT
        while not condition():
            assert time.monotonic() < deadline, lines
            time.sleep(0.002)

    # This one is designed before the transmitter can know that its streams are secret.
    array.update(an_fraction=0.01)
    wait_until(lambda: array._redesigner.is_ready)
    flowgraph.start()
    try:
        wait_until(lambda: len(lines) == 1)
        array.update(users=[61, 120])
        wait_until(lambda: designs.num_messages() == 2)
        array.update(an_fraction=0)
        wait_until(lambda: len(lines) == 2)
    finally:
        source.close()
        flowgraph.wait()
    assert all("update ignored: secrecy: with this design" in line for line in lines)
    assert designs.num_messages() == 2
    assert array.design()[0] == replace(scenario, users=[61, 120])


@pytest.mark.parametrize("left", [Residual(3, 0.3, 0, 0, 0), Residual(0, 0, 0.1, 0, 0)])
def test_a_poor_calibration_is_planned_for(left):
    transmission = Transmission(SMALL, None, [bytes(9000), b""], None, secret=True)
    before, _ = transmission.plan_report()["secret"]
    transmission.allow_for(left)
    after, _ = transmission.plan_report()["secret"]
    assert after["listener_sinr_db"] > before["listener_sinr_db"] + 1
    transmission.discard(lambda share: None)
    assert transmission.totals()["symbols"] // 4096 == -(-9004 * 8 // after["secret_bits"])
    assert after["secret_bits"] < 0.9 * before["secret_bits"]


def test_a_calibration_that_leaves_no_secret_rate_is_refused():
    transmission = Transmission(SMALL, None, [bytes(9000), b""], None, secret=True)
    with pytest.raises(dmsec.InputError, match=r"No secret rate is left.*a better calibration"):
        transmission.allow_for(Residual(6, 0.5, 0, 0, 0))


def test_a_stronger_link_counts_for_the_other_user_only():
    scenario = replace(SMALL, snr_db=14, secrecy={"listener_sinr_db": -60}, angle_error=4)
    transmission = Transmission(scenario, None, [b"", b""], None, secret=True)
    before, _ = transmission.plan_report()["secret"]
    transmission.allow_for(Residual(0, 0, 0, 0, 0), 30)
    after, _ = transmission.plan_report()["secret"]
    stronger = dmsec.secret_plan(replace(scenario, snr_db=30), dmsec.design_precoder(scenario))[0]
    assert after["listener_sinr_db"] == stronger.listener_sinr_db > before["listener_sinr_db"]
    assert after["user_sinr_db"] == before["user_sinr_db"]


def test_the_peaks_of_256_qam_are_not_clipped():
    waveform = dmsec.Waveform(modulation="256qam")
    plain = dmsec.Scenario(dmsec.LineArray(2), [90], an_fraction=0, waveform=waveform)
    symbols = run_block(dmsec.frame_source(plain, 4096), [], 1)
    for scenario in (plain, replace(plain, waveform=dmsec.Waveform(), secrecy={"guard": 15})):
        samples = run_block(array := dmsec.transmitter(scenario), symbols, 2)
        assert array.clipped() == 0
        assert np.abs(samples).max() > 0.75

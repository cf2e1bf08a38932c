# SPDX-License-Identifier: GPL-3.0-or-later
"""The secret mode through real flowgraphs. Its randomness can't be seeded, so margins are wide."""

from dataclasses import replace
from pathlib import Path

import numpy as np
import pmt
import pytest
from gnuradio import blocks, dmsec
from gnuradio.dmsec.blocks.framing import framing_of
from gnuradio.dmsec.phy import pulse
from gnuradio.dmsec.phy.framing import frame, wiretap
from gnuradio.dmsec.phy.framing.frame import Kind
from helpers import PAPER, SCENARIOS, SMALL_SECRET, TIMEOUT, run_block

SECRET = replace(PAPER, method="refined", angle_error=3, secrecy={"guard": 15})
ROOM = dmsec.load_scenario(SCENARIOS / "secret-room.yaml")
OFFSETS = dmsec.Impairments(cfo_hz=5000, clock_ppm=20, delay=2.3)


def link(scenario, source, angles, receivers):
    array, air = dmsec.transmitter(scenario), dmsec.array_channel(scenario, angles, OFFSETS)
    flowgraph = dmsec.Flowgraph()
    flowgraph.connect_ports(source, array, len(scenario.users))
    flowgraph.connect_ports(array, air, scenario.array.elements)
    for port, receiver in enumerate(receivers):
        flowgraph.connect((air, port), receiver)
    return flowgraph, array


@pytest.mark.parametrize(
    ("scenario", "angles", "least"),
    [
        (SECRET, [63, 117], 4),
        (replace(SECRET, snr_db=35), [63, 117], 11.5),
        (replace(ROOM, an_fraction=0.82), [60, 120], 8),
        (replace(ROOM, an_fraction=0.85, secrecy={"outage": 0.01, "antennas": 2}), [60, 120], 6),
    ],
)
def test_files_arrive_whole_at_the_promised_rate(scenario, angles, least, rng):
    files = [rng.bytes(12 * plan.secret_bits // 8 - 4) for plan in dmsec.secret_plan(scenario)]
    source = dmsec.frame_source(scenario, payloads=files, secret=True)
    receivers = [dmsec.receiver(scenario, user, f"{user}.bin") for user in (0, 1)]
    flowgraph, array = link(scenario, source, angles, receivers)
    flowgraph.run(timeout=TIMEOUT)
    assert [Path(f"{user}.bin").read_bytes() for user in (0, 1)] == files
    assert 8 * sum(map(len, files)) / array.symbols() >= least
    assert array.clipped() == 0


def test_messages_and_streams_arrive(rng):
    data = rng.bytes(5000)
    source, user = dmsec.message_source(SMALL_SECRET, secret=True), dmsec.receiver(SMALL_SECRET, 1)
    flowgraph, _ = link(SMALL_SECRET, source, [120], [user])
    flowgraph.msg_connect(user, "pdus", store := blocks.message_debug(), "store")
    source.send(1, data)
    source.close()
    flowgraph.run(timeout=TIMEOUT)
    assert bytes(pmt.u8vector_elements(pmt.cdr(store.get_message(0)))) == data

    source, user = (
        dmsec.stream_framer(SMALL_SECRET, secret=True),
        dmsec.stream_receiver(SMALL_SECRET, 1),
    )
    flowgraph, _ = link(SMALL_SECRET, source, [120], [user])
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
    writer = framing_of(scenario, coded=True, secret=secret).writers[0]
    files = [bytes(writer.capacity), b"\xff" * writer.capacity]
    choices = rng.integers(2, size=trials)
    sent = np.array([writer.frame(Kind.BYTES, files[choice]) for choice in choices])

    def guesses(counter, symbols):
        header = frame.read_header(0, sent[counter])
        decoded = header.prefix + frame._demodulate(0, header, symbols)[:-4]
        blocks = files
        if secret:
            prefix, random = header.prefix, decoded[-writer.random_bytes :]
            blocks = [prefix + wiretap._masked(each, prefix[2:], random) + random for each in files]
        frames = [frame.with_block(0, header, block) for block in blocks]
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


def test_the_peaks_of_256_qam_are_not_clipped():
    waveform = dmsec.Waveform(modulation="256qam")
    plain = dmsec.Scenario(dmsec.LineArray(2), [90], an_fraction=0, waveform=waveform)
    symbols = run_block(dmsec.frame_source(plain, 4096), [], 1)
    for scenario in (plain, replace(plain, waveform=dmsec.Waveform(), secrecy={"guard": 15})):
        samples = run_block(array := dmsec.transmitter(scenario), symbols, 2)
        assert array.clipped() == 0
        assert np.abs(samples).max() > 0.75

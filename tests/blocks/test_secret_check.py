# SPDX-License-Identifier: GPL-3.0-or-later
"""The precoding blocks find secret frames, and send none that the bound does not cover."""

import subprocess
import sys
import time
from dataclasses import replace
from functools import partial
from pathlib import Path

import numpy as np
import pytest
from gnuradio import blocks, dmsec
from gnuradio.dmsec.blocks import updates
from gnuradio.dmsec.blocks.framing import framing_of
from gnuradio.dmsec.codes import Ldpc, Punctured
from gnuradio.dmsec.phy.framing import frame
from gnuradio.dmsec.phy.framing.frame import Kind
from gnuradio.dmsec.phy.framing.writer import FrameWriter
from gnuradio.dmsec.phy.tx import secret_frames
from gnuradio.dmsec.phy.tx.secret_frames import SecretFrameFinder
from helpers import SMALL_SECRET, TIMEOUT, random_qpsk, run_block


def test_a_transmitter_that_would_break_the_bound_sends_nothing():
    weaker = dmsec.design_precoder(replace(SMALL_SECRET, an_fraction=0.01))
    for array, cause in (
        (
            dmsec.transmitter(SMALL_SECRET, seed=1),
            "seed: it makes the artificial noise predictable",
        ),
        (
            dmsec.symbol_precoder(SMALL_SECRET, seed=1),
            "seed: it makes the artificial noise predictable",
        ),
        (dmsec.transmitter(SMALL_SECRET, weaker), "whose randomness covers only"),
        (dmsec.transmitter(replace(SMALL_SECRET, secrecy=None)), "needs to know whom to keep out"),
    ):
        flowgraph, sink = dmsec.Flowgraph(), blocks.null_sink(8)
        flowgraph.connect_ports(
            dmsec.frame_source(SMALL_SECRET, None, [b"", b""], secret=True), array, 2
        )
        flowgraph.connect_ports(array, sink, 8)
        with pytest.raises((dmsec.InputError, dmsec.RunError), match=cause):
            flowgraph.run(timeout=TIMEOUT)
        assert array.symbols() == 0


def through(between, array, source=None, most_items=10_000_000):
    """Run secret frames through blocks that drop their tags, and return the error if any."""
    source = source or dmsec.frame_source(SMALL_SECRET, 3 * 4096, [b"", b""], secret=True)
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

    weaker = dmsec.design_precoder(replace(SMALL_SECRET, an_fraction=0.09))
    for array, cause in (
        (dmsec.transmitter(replace(SMALL_SECRET, secrecy=None), seed=1), "seed: it makes"),
        (dmsec.symbol_precoder(SMALL_SECRET, seed=1), "seed: it makes"),
        (dmsec.transmitter(SMALL_SECRET, weaker), "whose randomness covers only"),
    ):
        assert cause in through(between, array, most_items=most_items)
        assert array.symbols() <= delay + frame.PAYLOAD.start
    array = dmsec.transmitter(SMALL_SECRET)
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
    weaker = dmsec.design_precoder(replace(SMALL_SECRET, an_fraction=0.09))
    for array, cause in (
        (dmsec.transmitter(SMALL_SECRET, seed=1), "seed: it makes"),
        (dmsec.transmitter(SMALL_SECRET, weaker), "whose randomness covers only"),
    ):
        assert cause in through(lambda port: [change()], array)
        assert array.symbols() <= frame.PAYLOAD.start
    assert through(lambda port: [change()], dmsec.transmitter(SMALL_SECRET)) == ""


def test_a_frame_that_is_damaged_or_comes_twice_is_not_sent(rng):
    writer, silence = framing_of(SMALL_SECRET, secret=True).writers[0], np.zeros(3 * 4096)
    first, second = writer.frame(Kind.IDLE), writer.frame(Kind.IDLE)
    noisy = second + 0.05 * rng.standard_normal(4096)
    for streams, cause, frames in (
        ([np.r_[first, second, 1j * first], silence], "came twice", 2),
        ([first, first], "came twice", 0),
        ([np.r_[first, noisy, silence[:4096]], silence], "was damaged", 1),
    ):
        array = dmsec.transmitter(SMALL_SECRET)
        with pytest.raises((dmsec.InputError, dmsec.RunError), match=cause):
            run_block(array, np.array(streams), 8, 1000)
        assert array.symbols() <= frames * 4096 + frame.PAYLOAD.start


def test_amplified_symbols_need_more_randomness():
    error = through(lambda port: [blocks.multiply_const_cc(1.1)], dmsec.transmitter(SMALL_SECRET))
    assert "do not amplify its symbols" in error


def test_each_frame_is_checked_and_a_cut_one_is_not_sent():
    writer = framing_of(SMALL_SECRET, secret=True).writers[0]
    good, next_good = writer.frame(Kind.IDLE), writer.frame(Kind.IDLE)
    thin = replace(writer, user=200, random_bytes=writer.random_bytes - 20).frame(Kind.IDLE)
    array = dmsec.transmitter(SMALL_SECRET)
    with pytest.raises((dmsec.InputError, dmsec.RunError), match="randomness covers only"):
        run_block(array, np.array([np.r_[good, next_good, thin], np.zeros(3 * 4096)]), 8, 1000)
    assert 4096 < array.symbols() <= 2 * 4096 + frame.PAYLOAD.start
    array = dmsec.transmitter(SMALL_SECRET)
    run_block(array, np.array([np.r_[good, thin[:-1]], np.zeros(2 * 4096 - 1)]), 8)
    assert array.symbols() == 4096 + frame.PAYLOAD.start


def test_a_frame_shows_its_randomness_in_every_format(rng):
    assert secret_frames._mark_finder().signatures == 256 * 112
    for modcod in [*Punctured.every(), *Ldpc.every(), Punctured("16qam")]:
        random_bytes, finder = int(rng.integers(1, modcod.capacity - 20)), SecretFrameFinder()
        for secret_bytes in (0, random_bytes):
            writer = FrameWriter(3, modcod, secret_bytes, counter=int(rng.integers(2**32)))
            found = finder.add(writer.frame(Kind.BYTES, b"text"))
            assert [each[:3] for each in found] == [(modcod, random_bytes, 1)] * bool(secret_bytes)
    assert SecretFrameFinder().add(random_qpsk(rng, 1_000_000)) == []


@pytest.mark.parametrize("piece", [111, 4095, 4096, 4097, 9000, 10**6])
def test_frames_are_found_however_the_stream_is_cut(piece, rng):
    writer, finder = framing_of(SMALL_SECRET, secret=True).writers[0], SecretFrameFinder()
    gaps = [0, 0, 1, 111, 112, 3900, 5000]
    parts = [np.r_[random_qpsk(rng, gap), writer.frame(Kind.IDLE)] for gap in gaps]
    stream = np.concatenate(parts).astype(np.complex64)
    pieces = np.split(stream, range(piece, len(stream), piece))
    starts = [found.start for each in pieces for found in finder.add(each)]
    assert starts == (np.cumsum(gaps) + 4096 * np.arange(len(gaps))).tolist()


def test_a_file_arrives_if_the_signal_turns_secret_within_its_first_frame(rng):
    data = rng.bytes(2000)
    source = dmsec.frame_source(SMALL_SECRET, None, [data, b""], secret=True)
    array, air = dmsec.transmitter(SMALL_SECRET), dmsec.array_channel(SMALL_SECRET, [60])
    flowgraph, gates = dmsec.Flowgraph(), [blocks.tag_gate(8) for _ in range(2)]
    for port, gate in enumerate(gates):
        flowgraph.connect((source, port), gate, blocks.throttle(8, 20_000), (array, port))
        gate.set_max_noutput_items(50)
    flowgraph.connect_ports(array, air, 8)
    flowgraph.connect(air, dmsec.receiver(SMALL_SECRET, 0, "got"))
    flowgraph.run(timeout=TIMEOUT)
    assert Path("got").read_bytes() == data


def test_the_symbol_precoder_says_that_the_bound_does_not_hold():
    with pytest.warns(dmsec.DesignWarning, match="does not hold on the air"):
        assert through(lambda port: [], dmsec.symbol_precoder(SMALL_SECRET)) == ""


def test_a_live_update_keeps_the_bound_or_is_ignored(monkeypatch):
    lines = []
    logger = type("Logger", (), {"warn": staticmethod(lines.append)})
    monkeypatch.setattr(updates.gr, "logger", lambda name: logger)
    covered = dmsec.secret_plan(SMALL_SECRET)[0].listener_sinr_db + 2
    scenario = replace(SMALL_SECRET, secrecy={"guard": 25, "listener_sinr_db": covered})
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


def test_a_secret_frame_is_read_without_touching_the_memory_behind_it():
    """OpenBLAS 0.3.21 reads past a strided vector, so this runs in a process that may crash."""
    code = """
import ctypes, mmap, numpy as np
from gnuradio.dmsec.codes import Ldpc
from gnuradio.dmsec.phy.framing import frame, writer
from gnuradio.dmsec.phy.tx.secret_frames import SecretFrameFinder
memory = np.frombuffer(mmap.mmap(-1, 1 << 18), np.complex64)
assert not ctypes.CDLL(None).mprotect(ctypes.c_void_p(memory[1 << 14 :].ctypes.data), 1 << 17, 0)
symbols = memory[: 1 << 14]
symbols[-4096:] = writer.FrameWriter(0, Ldpc("qpsk", "1/2"), 100).frame(frame.Kind.IDLE)
(found,) = SecretFrameFinder().add(symbols)
assert found.random_bytes == 100
"""
    subprocess.run([sys.executable, "-c", code], check=True, timeout=TIMEOUT)

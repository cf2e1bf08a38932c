# SPDX-License-Identifier: GPL-3.0-or-later
"""Faults in the samples, on every kind of frame. Each costs only the frames that it hits."""

from functools import cache

import numpy as np
import oracle
import pytest
from gnuradio import dmsec
from gnuradio.dmsec.phy.framing import frame
from gnuradio.dmsec.phy.framing.frame import Header, Kind
from gnuradio.dmsec.phy.rx.receiver import Receiver
from gnuradio.dmsec.scenario.constellation import QPSK
from helpers import PAPER, run_block
from radio_faults import version_1

FRAMES = 7
FRAME = 4 * frame.SYMBOLS
# The oracle's first symbol is centred on this sample.
LEAD = 37
KINDS = {"test": (Kind.TEST, False)} | {
    f"{mode} {kind.name.lower()}": (kind, mode == "coded")
    for kind in (Kind.BYTES, Kind.MESSAGES, Kind.IDLE)
    for mode in ("plain", "coded")
}
every_kind = pytest.mark.parametrize("kind", KINDS)


@cache
def signal(kind):
    """Samples with offsets, a few decibels above what the kind needs, and each frame's bytes."""
    kind, coded = KINDS[kind]
    rng = np.random.default_rng([kind, coded])
    size = version_1(coded).capacity * (kind in (Kind.BYTES, Kind.MESSAGES))
    data = [rng.bytes(size) for _ in range(FRAMES)]
    frames = [
        frame.build(0, Header(kind, n, size, modcod=version_1(coded)), each)
        for n, each in enumerate(data)
    ]
    samples = oracle.over_the_air(
        np.concatenate(frames), 7 if coded else 16, rng, cfo=0.031, ppm=-20, delay=0.3
    )
    return samples, data


def receive(samples, cuts=()):
    receiver = Receiver(dmsec.Waveform(), 0)
    pieces = np.split(samples.astype(np.complex64), cuts)
    return [each for piece in pieces for each in receiver.push(piece)] + receiver.finish()


def intact(kind, frames):
    """The counters of the frames that came out just as they were sent."""
    sequence = QPSK.decide(frame.known_symbols(0)[frame.PAYLOAD])
    counters = [each.header.counter for each in frames if each.header]
    assert counters == sorted(set(counters))
    if kind == "test":
        good = [f for f in frames if (QPSK.decide(f.symbols[frame.PAYLOAD]) == sequence).all()]
    else:
        good = [each for each in frames if each.data is not None]
        assert all(each.data == signal(kind)[1][each.header.counter] for each in good)
    return {each.header.counter for each in good if each.header}


def untouched(start, stop):
    """The frames that have no sample from `start` to `stop`."""
    firsts = LEAD + FRAME * np.arange(FRAMES)
    return set(np.flatnonzero((firsts + FRAME + 12 < start) | (firsts - 12 > stop)).tolist())


def places(rng):
    """A sample of the third frame's preamble, its header, each half of its payload, and its end."""
    edges = 4 * np.array([0, 128, 320, 2048, 3968, 4096])
    return LEAD + 2 * FRAME + rng.integers(edges[:-1], edges[1:])


@every_kind
def test_dropped_samples_cost_only_their_frames(kind, rng):
    samples, _ = signal(kind)
    for length in (1, 2, 3, 4, 6, 38, 601, 2000, 9002, FRAME - 1, FRAME + 5003):
        for start in places(rng):
            frames = receive(np.delete(samples, slice(start, start + length)))
            assert intact(kind, frames) >= untouched(start, start + length), (start, length)


@every_kind
@pytest.mark.parametrize(
    ("start", "length"),
    [
        pytest.param(LEAD + FRAME // 2, 1, id="passes for a clock offset"),
        pytest.param(LEAD + FRAME + 12_480, 4, id="a whole symbol"),
        pytest.param(LEAD + 2 * FRAME + 240, 6, id="onto a sidelobe of the pulse"),
        pytest.param(LEAD + 5 * FRAME + 3000, 900, id="just before the last frame"),
    ],
)
def test_awkward_drops(kind, start, length):
    frames = receive(np.delete(signal(kind)[0], slice(start, start + length)))
    assert intact(kind, frames) >= untouched(start, start + length)


@pytest.mark.parametrize("length", [4, 6, 10, 38, 2000])
def test_a_test_frame_that_a_drop_cuts_adds_next_to_no_errors(length):
    """Only a cut in the last 128 symbols can pass for interference."""
    sequence = QPSK.decide(frame.known_symbols(0)[frame.PAYLOAD])
    for symbol in (60, 87, 150, 300, 400, 1500, 3120, 3900, 4050, 4090):
        start = LEAD + 2 * FRAME + 4 * symbol
        frames = receive(np.delete(signal("test")[0], slice(start, start + length)))
        errors = sum((QPSK.decide(f.symbols[frame.PAYLOAD]) != sequence).sum() for f in frames)
        assert errors <= 128 * (symbol > 3968), symbol


@every_kind
def test_a_header_that_a_gap_splits_is_counted_once(kind):
    frames = receive(np.insert(signal(kind)[0], LEAD + 2 * FRAME + 4 * 222, np.zeros(830)))
    assert intact(kind, frames) >= set(range(FRAMES)) - {2}


@every_kind
@pytest.mark.parametrize("fault", ["zeros", "NaN", "noise", "inserted zeros"])
def test_a_gap_costs_only_its_frames(kind, fault, rng):
    samples, _ = signal(kind)
    for start, length in zip(
        places(rng), rng.permutation([2, 70, 1001, 7000, 20_000]), strict=True
    ):
        filler = {"NaN": np.nan, "noise": oracle.noise(rng, length)}.get(fault, 0) * np.ones(length)
        stop = start if fault == "inserted zeros" else start + length
        frames = receive(np.concatenate([samples[:start], filler, samples[stop:]]))
        assert intact(kind, frames) >= untouched(start, stop), (start, length)


@every_kind
@pytest.mark.parametrize("size", [10, 1000])
def test_a_click_in_every_frame_loses_no_frame(kind, size, rng):
    for place in places(rng) - 2 * FRAME:
        samples = signal(kind)[0].copy()
        for start in range(place, (FRAMES - 1) * FRAME, FRAME):
            samples[start : start + 40] += size * oracle.noise(rng, 40)
        frames = receive(samples)
        assert [each.header and each.header.counter for each in frames] == [*range(FRAMES)], place
        if place < 4 * 300:
            assert len(intact(kind, frames)) == FRAMES, place
        assert FRAMES - 1 in intact(kind, frames)


@every_kind
def test_a_late_joiner_gets_every_whole_frame(kind, rng):
    for start in places(rng):
        assert intact(kind, receive(signal(kind)[0][start:])) >= set(range(3, FRAMES)), start


@every_kind
def test_how_a_faulty_stream_is_cut_does_not_matter(kind, rng):
    samples = np.delete(signal(kind)[0], np.r_[20_000:22_000, 60_000:60_002, 95_000:95_700])
    samples[40_000:40_040] += 1000
    whole, pieces = receive(samples), receive(samples, np.sort(rng.integers(len(samples), size=99)))
    assert len(whole) == len(pieces) >= 4
    for one, other in zip(whole, pieces, strict=True):
        assert (one.start, one.header, one.data) == (other.start, other.header, other.data)
        np.testing.assert_array_equal(one.symbols, other.symbols)


@every_kind
def test_the_monitor_and_the_receiver_count_the_same_damage(kind, rng):
    samples = np.append(signal(kind)[0], np.zeros(FRAME, np.complex64))
    samples[2 * FRAME + 6000 :][:400] += 5 * oracle.noise(rng, 400)
    for block in (dmsec.receiver(PAPER, 0), dmsec.link_monitor(PAPER, 0, window=1)):
        run_block(block, [samples], 0)
        report = block.report()
        assert (report.frames, report.frames_missed) == (FRAMES, 0)
        assert (report.frames_damaged, report.errors > 0) == (kind != "test", kind == "test")

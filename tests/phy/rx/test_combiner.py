# SPDX-License-Identifier: GPL-3.0-or-later
"""The combiner against the MMSE receiver on the true channels, with samples made in NumPy."""

import antennas
import numpy as np
import pytest
from gnuradio import dmsec
from gnuradio.dmsec.codes import Punctured, Version1
from gnuradio.dmsec.phy.framing import frame
from gnuradio.dmsec.phy.framing.writer import FrameWriter
from gnuradio.dmsec.phy.rx.combining import combiner as combiner_module
from gnuradio.dmsec.phy.rx.combining.combiner import Combiner
from gnuradio.dmsec.phy.rx.receiver import Receiver
from oracle import noise

FRAME = 4 * frame.SYMBOLS
OFFSETS = {"cfo": 0.04, "ppm": 30, "delay": 1234.6}


def streams(rng, frames, modulation=None, kind=frame.Kind.BYTES):
    """Two users' frames. With a `modulation` they have pilots."""
    writers = [
        FrameWriter(user, modcod=Punctured(modulation) if modulation else Version1())
        for user in (0, 1)
    ]
    return np.array(
        [
            np.hstack([each.frame(kind, rng.bytes(each.capacity)) for _ in range(frames)])
            for each in writers
        ]
    )


def skewed(rng, sinr_db, count=4, has_echoes=False):
    """AN 30 dB over the thermal noise, and antennas that are up to 0.3 symbols apart in time."""
    echoes = antennas.jammed(rng, count, 0) / 4 if has_echoes else None
    late = rng.uniform(-0.15, 0.15, count)
    return antennas.with_sinr(sinr_db, antennas.jammed(rng, count, 0), late, echoes)


def combine(samples, sps=4, piece=10**9):
    combiner = Combiner(dmsec.Waveform(sps=sps), len(samples), 0, 2)
    pieces = np.hsplit(samples.astype(np.complex64), range(piece, samples.shape[1], piece))
    output = np.concatenate([*map(combiner.push, pieces), combiner.finish()])
    assert len(output) == samples.shape[1]
    return combiner, output


def whole_frames(output, sps=4):
    receiver = Receiver(dmsec.Waveform(sps=sps), 0)
    return [each for each in receiver.push(output) + receiver.finish() if not each.is_damaged]


@pytest.fixture
def short_batches(monkeypatch):
    monkeypatch.setattr(combiner_module, "_MOST_FRAMES", 4)


@pytest.mark.parametrize(
    ("sinr_db", "frames", "modulation", "has_echoes"),
    [
        (-8, 30, "16qam", False),
        (-2, 16, "16qam", True),
        (4, 8, None, False),
        (20, 3, None, True),
        (40, 4, "256qam", True),
    ],
)
def test_it_reaches_the_sinr_of_theory(sinr_db, frames, modulation, has_echoes, rng):
    channel = skewed(rng, sinr_db, has_echoes=has_echoes)
    samples = antennas.heard(channel, streams(rng, frames, modulation), rng, **OFFSETS)
    combiner, output = combine(samples * np.array([[1e-3], [1j], [-40], [0.2]]))
    assert combiner.held_out.decibels == pytest.approx(sinr_db, abs=0.5)
    assert combiner.held_out.frames == frames
    if sinr_db >= 20:
        assert len(whole_frames(output)) == frames


def test_it_acquires_a_stream_that_is_30_db_under_the_noise_at_each_antenna(rng):
    channel = antennas.paths((antennas.jammed(rng, 4, 15, 45), np.array([0, 0.1, 0.3, -0.2])))
    for antenna in range(4):
        assert antennas.best_sinr_db(lambda f, m=antenna: channel(f)[:, m : m + 1]) < -29
    combiner, output = combine(antennas.heard(channel, streams(rng, 4), rng, **OFFSETS))
    assert combiner.held_out.decibels == pytest.approx(antennas.best_sinr_db(channel), abs=0.5)
    assert len(whole_frames(output)) == 4


def test_the_sinr_is_that_of_the_payload_even_when_training_is_poor(rng):
    """With 16 antennas and two frames, the training symbols read about 2 dB too high."""
    errors, optimism = [], []
    for _ in range(3):
        sent = streams(rng, 2)
        channel = antennas.with_sinr(-1, antennas.jammed(rng, 16, 0))
        combiner, output = combine(antennas.heard(channel, sent, rng, delay=20))
        matched = antennas.root_raised_cosine(np.fft.fftfreq(len(output), 1 / 4))
        got = np.fft.ifft(np.fft.fft(output) * matched)[80::4][: sent.shape[1]]
        share = abs(np.vdot(got, sent[0])) ** 2 / np.vdot(got, got).real / len(got)
        errors.append(combiner.held_out.decibels - 10 * np.log10(share / (1 - share)))
        optimism.append(10 * np.log10(combiner.optimism))
    assert -1 < np.mean(errors) < 0.3 < 0.8 < np.mean(optimism)


@pytest.mark.parametrize("phase", [1, 1j, -1, -1j])
def test_another_users_preamble_does_not_bias_the_sinr(phase, rng):
    channel = antennas.paths((np.array([[10, 20 * phase]]), 0))
    combiner, _ = combine(antennas.heard(channel, streams(rng, 8), rng))
    assert combiner.held_out.decibels == pytest.approx(antennas.best_sinr_db(channel), abs=0.3)


@pytest.mark.parametrize("kind", [frame.Kind.TEST, frame.Kind.BYTES])
def test_another_users_frames_are_not_taken_for_a_weak_stream(kind, rng):
    channel = antennas.paths((np.array([[0, 30], [0, 20j]]), 0))
    combiner, output = combine(antennas.heard(channel, streams(rng, 6, kind=kind), rng))
    assert combiner.held_out is None
    assert not output.any()


@pytest.mark.parametrize("level", [0, 1])
def test_nothing_is_found_in_noise_or_silence(level, rng):
    assert combine(level * noise(rng, 2, 5 * FRAME))[0].held_out is None


FAULTS = {
    "I and Q swapped": lambda x, rng: x.conj(),
    "a far carrier": lambda x, rng: x * np.exp(2j * np.pi * 0.22 * np.arange(x.shape[1])),
    "DC offsets": lambda x, rng: x + 100 * noise(rng, len(x), 1),
    "a click in a preamble": lambda x, rng: x + 1e5 * (np.arange(x.shape[1]) == FRAME + 300),
    "a dead channel and a copy": lambda x, rng: np.vstack([x, 0 * x[0], x[1]]),
    "a stuck channel": lambda x, rng: np.vstack([x, 0 * x[0] + 1]),
    "a tiny level": lambda x, rng: 1e-20 * x,
    "a huge level": lambda x, rng: 1e25 * x,
}


@pytest.mark.parametrize("fault", FAULTS)
def test_a_fault_in_the_samples_costs_nothing(fault, rng):
    samples = antennas.heard(skewed(rng, 20, 3), streams(rng, 4), rng)
    combiner, output = combine(FAULTS[fault](samples, rng))
    assert combiner.held_out.decibels == pytest.approx(20, abs=0.5)
    assert len(whole_frames(output)) == 4


def test_an_odd_number_of_samples_a_symbol_keeps_the_null(rng):
    samples = antennas.heard(skewed(rng, 25, 3), streams(rng, 3), rng, sps=3, **OFFSETS)
    received = whole_frames(combine(samples, sps=3)[1], sps=3)
    assert len(received) == 3
    assert 10 * np.log10(np.mean([each.sinr for each in received])) == pytest.approx(25, abs=0.7)


@pytest.mark.usefixtures("short_batches")
def test_no_frame_is_lost_between_batches_however_the_input_is_cut(rng):
    samples = antennas.heard(skewed(rng, 36, 3), streams(rng, 10, "256qam"), rng, **OFFSETS)
    combiner, output = combine(samples)
    assert len(whole_frames(output)) == combiner.held_out.frames == 10
    np.testing.assert_array_equal(combine(samples, piece=5003)[1], output)


@pytest.mark.usefixtures("short_batches")
def test_it_finds_a_late_stream_and_finds_it_again_after_a_gap_and_a_move(rng):
    first, second = (antennas.heard(skewed(rng, 20, 3), streams(rng, 5), rng) for _ in range(2))
    combiner, output = combine(np.hstack([noise(rng, 3, 110_000), first, second]))
    assert len(whole_frames(output)) == combiner.held_out.frames == 10
    assert combiner.held_out.decibels == pytest.approx(20, abs=0.5)

# SPDX-License-Identifier: GPL-3.0-or-later
"""A buffer of samples that comes twice changes no count, and a new start is no such repeat."""

import numpy as np
import oracle
import pytest
from gnuradio import dmsec
from gnuradio.dmsec.phy.framing.messages import Packer
from gnuradio.dmsec.phy.framing.writer import FrameWriter
from gnuradio.dmsec.phy.rx.ber_meter import BerMeter
from gnuradio.dmsec.phy.rx.receiver import Receiver
from gnuradio.dmsec.phy.tx.framer import Framer
from helpers import PAPER, run_block

FRAME = 4 * 4096


def sent(frames):
    return np.hstack(list(Framer(PAPER, frames * 4096)))[:, : frames * 4096]


def measure(samples):
    receiver, meter = Receiver(PAPER.waveform, 0), BerMeter(PAPER.waveform, 0)
    for received in receiver.push(samples) + receiver.finish():
        meter.add(received)
    return meter.report()


def with_repeat(samples, at, length):
    return np.concatenate([samples[:at], samples[at - length :]])


@pytest.mark.parametrize("snr_db", [-8, 10, 40])
def test_repeated_frames_count_once(snr_db, rng):
    samples = oracle.over_the_air(sent(12)[0], snr_db, rng)
    sound = measure(samples)
    for length in (FRAME, 2 * FRAME, 50_001, 8 * FRAME):
        report = measure(with_repeat(samples, 172_000, length))
        # Without a header, the frame in which the repeat begins may not be recognised.
        assert report.frames in ((12,) if report.first_frame == 0 else (12, 13)), length
        assert (report.frames_missed, report.bits) == (0, 7552 * report.frames), length
        assert report.ber == pytest.approx(sound.ber, rel=0.02, abs=3 / sound.bits), length
        assert report.frames_repeated == pytest.approx(length / FRAME, abs=1.1)
    assert sound.frames_repeated == 0


def test_the_cut_frame_gives_way_to_its_whole_copy(rng):
    samples = oracle.over_the_air(sent(12)[0], 10, rng, cfo=0.013, ppm=26)
    report = measure(with_repeat(samples, 155_000, 4 * FRAME))
    assert report.errors == pytest.approx(measure(samples).errors, abs=3)


def test_a_repeat_that_is_too_long_to_recognise_adds_no_missed_frames(rng):
    samples = oracle.over_the_air(sent(20)[0], 10, rng)
    assert measure(with_repeat(samples, 300_000, 200_000)).frames_missed <= 1


@pytest.mark.parametrize(("snr_db", "skipped"), [(10, 0), (10, 1), (40, 0)])
def test_a_new_start_with_new_noise_counts_again(snr_db, skipped, rng):
    symbols = sent(4)[0]
    again = symbols[skipped * 4096 :]
    report = measure(oracle.over_the_air(np.concatenate([symbols, again]), snr_db, rng))
    assert (report.frames, report.frames_repeated) == (8 - skipped, 0)


def test_a_strong_stream_for_another_user_does_not_make_frames_look_alike(rng):
    report = measure(oracle.over_the_air([1, 6] @ sent(10), 200, rng))
    assert (report.frames, report.first_frame, report.frames_repeated) == (10, None, 0)


def test_no_message_is_delivered_twice(rng):
    packer = Packer(FrameWriter(0))
    for _ in range(8):
        packer.put(rng.bytes(934))
    samples = oracle.over_the_air(np.hstack([packer.next_frame() for _ in range(8)]), 16, rng)
    block = dmsec.receiver(PAPER, 0)
    run_block(block, [with_repeat(samples, 90_000, 3 * FRAME)], 0)
    assert vars(block.message_counts()) == {"delivered": 8, "damaged": 0}

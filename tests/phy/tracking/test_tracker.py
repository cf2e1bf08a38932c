# SPDX-License-Identifier: GPL-3.0-or-later
"""The tracker without threads, on signals and channels that are made in plain NumPy."""

from functools import cache

import numpy as np
import oracle
import pytest
from gnuradio import dmsec
from gnuradio.dmsec.phy.tracking.tracker import Tracker
from scipy import signal
from soundings import phase_noise

CHAINS, SPS, RATE = 4, 4, 200e3
FRAME = 4096 * SPS
# At this rate the tracker takes a snapshot of every second frame.
PIECE = 2 * FRAME
NOISE = 0.03


@cache
def transmission(repeats=False, seed=1, frames=64):
    """One stream on a beam, with noise in all other directions: shape (CHAINS, n)."""
    rng = np.random.default_rng(seed)
    symbols = oracle.noise(rng, CHAINS, frames * 4096) * 0.3
    stream = np.exp(0.5j * np.pi * rng.integers(4, size=4096 * (1 if repeats else frames)))
    symbols[0] = np.resize(stream, frames * 4096)
    beams = np.linalg.qr(oracle.noise(rng, CHAINS, CHAINS))[0]
    pulse = oracle.rrc(np.arange(-48, 49) / SPS, 0.35) / np.sqrt(SPS)
    return signal.upfirdn(pulse, beams @ symbols, SPS)[:, : frames * FRAME].astype(np.complex64)


def heard_through(row, rng, pieces=8, repeats=False, noise=NOISE):
    samples = row @ transmission(repeats)[:, : pieces * PIECE]
    return samples + noise * oracle.noise(rng, len(samples))


def error(row, truth):
    """The relative error that is left once the best common phase and scale are taken out."""
    scaled = row * np.vdot(row, truth) / np.vdot(row, row)
    return np.linalg.norm(scaled - truth) / np.linalg.norm(truth)


class Run:
    """Gives a tracker a piece of each stream in turn, and keeps its links by their steps."""

    def __init__(self, streams, pieces=8, rate=None, repeats=False, sent=None, frees_at=None):
        users = [60, 120][: len(streams)]
        scenario = dmsec.Scenario(dmsec.LineArray(CHAINS), users, waveform=dmsec.Waveform(RATE))
        self.messages, self.links = [], {}
        self.tracker = Tracker(scenario, [rate] * len(users), self.messages.append)
        sent = transmission(repeats) if sent is None else sent
        size = round(PIECE * (rate or RATE) / RATE)
        for step in range(pieces):
            self.tracker.sent.add(list(sent[:, step * PIECE :][:, :PIECE]))
            for history, stream in zip(self.tracker.heard, streams, strict=True):
                piece = stream(step) if callable(stream) else stream[step * size :][:size]
                history.add(piece.astype(np.complex64))
            if step == frees_at:
                self.tracker.sent.clear()
            if link := self.tracker.step():
                self.links[step] = link

    def errors(self, truth, user=0):
        links = (each for each in self.links.values() if each.are_heard[user])
        return [error(each.rows[user], truth) for each in links]


def turned(samples, hertz):
    return samples * np.exp(2j * np.pi * hertz / RATE * np.arange(len(samples)))


def resampled(samples, ratio):
    return signal.resample(samples, round(len(samples) * ratio))


def in_8_bits(samples):
    return (np.rint(samples.view(float) * 100 / np.abs(samples).max()) / 128).view(complex)


def late(samples, count):
    return np.pad(samples, (count, 0))


# Each returns the samples, and their rate if it is not RATE.
RECEIVERS = {
    "plain": lambda x: (x, None),
    "starts early": lambda x: (late(x, 12_345), None),
    "between samples": lambda x: (resampled(x, 2)[1::2], None),
    "carrier offset": lambda x: (turned(x, 1234.5), None),
    "tuned aside": lambda x: (turned(x, -50e3), None),
    "fast clock": lambda x: (resampled(x, 1 + 100e-6), None),
    "slow clock": lambda x: (resampled(x, 1 - 100e-6), None),
    "8 bits and DC": lambda x: (in_8_bits(turned(x, 900) + 0.5), None),
    "faster rate": lambda x: (resampled(x, 2.048), 2.048 * RATE),
    "slower rate": lambda x: (resampled(x, 0.6), 0.6 * RATE),
    "swapped I and Q": lambda x: (1j * turned(x, 20e3).conj(), None),
    "phase noise": lambda x: (phase_noise(30, x, np.random.default_rng(3)), None),
    "tiny": lambda x: (x * 1e-9, None),
    "huge": lambda x: (x * 2e9, None),
    "all at once": lambda x: (
        in_8_bits(resampled(turned(late(x, 7777), 17e3), 2.4 * (1 + 40e-6)).conj()),
        2.4 * RATE,
    ),
}


@pytest.fixture
def row(rng):
    row = oracle.noise(rng, CHAINS)
    return row / np.linalg.norm(row)


@pytest.mark.parametrize("receiver", RECEIVERS)
def test_the_row_is_the_true_channel(receiver, row, rng):
    samples, rate = RECEIVERS[receiver](heard_through(row, rng))
    run = Run([samples], 7, rate)
    assert not run.messages
    assert len(run.errors(row)) >= 4
    assert max(run.errors(row)) < 0.01


@pytest.mark.parametrize("noise", [NOISE, 0.3])
def test_the_row_has_the_scale_of_the_noise_and_states_its_error(noise, row, rng):
    run = Run([heard_through(row, rng, 16, noise=noise)], 16)
    links = list(run.links.values())
    sizes = [np.linalg.norm(each.rows[0]) for each in links]
    np.testing.assert_allclose(sizes, 1 / noise, rtol=0.05)
    # One of the four directions is the common phase and scale, which is not scored.
    stated = np.mean([np.trace(each.errors[0]).real for each in links]) * noise**2 * 3 / 4
    assert 0.4 < np.mean(np.square(run.errors(row))) / stated < 1.6
    steps = np.diff([each.rows[0] for each in links], axis=0)
    assert np.abs(steps).max() * noise < 0.1


def test_each_user_is_followed_through_a_jump(rng):
    still, before, after = oracle.noise(rng, 3, CHAINS)
    jumping = heard_through(before, rng, 10)
    jumping[5 * PIECE + 5000 :] = heard_through(after, rng, 10)[5 * PIECE + 5000 :]
    run = Run([heard_through(still, rng, 10), turned(late(jumping, 999), 700)], 10)
    assert max(run.errors(still)) < 0.01
    for step, link in run.links.items():
        assert error(link.rows[1], before if step <= 5 else after) < 0.01
    assert {4, 6, 9} <= set(run.links)
    assert not run.messages


def test_the_chains_delays_are_measured(rng):
    delays, sent = np.array([0.5, -0.4, 0, -0.1]), transmission()[:, : 8 * PIECE]
    turns = np.exp(-2j * np.pi * np.outer(delays, np.fft.fftfreq(sent.shape[1])))
    samples = np.fft.ifft(np.array([1, 1j, -0.7, 0.8]) @ (np.fft.fft(sent) * turns))
    run = Run([samples + NOISE * oracle.noise(rng, len(samples))])
    np.testing.assert_allclose(run.links[7].delays, delays, atol=0.03)


def test_a_receiver_may_start_in_the_middle_of_a_frame(row, rng):
    samples = heard_through(row, rng).reshape(-1, PIECE)
    run = Run([lambda step: samples[step, {0: PIECE, 1: 7777}.get(step, 0) :]])
    assert len(run.errors(row)) >= 5
    assert max(run.errors(row)) < 0.01
    assert not run.messages


def test_a_user_who_walks_is_followed(rng):
    """The channel turns by a tenth of a radian within each frame."""
    ends, sent = np.linalg.qr(oracle.noise(rng, CHAINS, 2))[0].T, transmission()[:, : 8 * PIECE]

    def row_at(sample):
        return np.transpose([np.cos(0.1 * sample / FRAME), np.sin(0.1 * sample / FRAME)]) @ ends

    samples = np.sum(row_at(np.arange(8 * PIECE)) * sent.T, axis=1)
    run = Run([samples + 0.003 * oracle.noise(rng, len(samples))])
    assert set(run.links) == set(range(2, 8))
    for step, link in run.links.items():
        assert error(link.rows[0], row_at(step * PIECE + FRAME / 2)) < 0.02


def test_a_channel_that_changes_in_small_jerks_is_followed(rng):
    """A virtual receiver moves like this."""
    ends, sent = np.linalg.qr(oracle.noise(rng, CHAINS, 2))[0].T, transmission()[:, : 8 * PIECE]
    angles = np.arange(8 * PIECE) // 5000 * 0.1
    rows = np.transpose([np.cos(angles), np.sin(angles)]) @ ends
    run = Run([np.sum(rows * sent.T, axis=1) + 0.01 * oracle.noise(rng, len(rows))])
    assert len(run.links) >= 4
    assert not run.messages
    for step, link in run.links.items():
        assert error(link.rows[0], rows[step * PIECE :][:FRAME].mean(axis=0)) < 0.04


def test_samples_may_be_seconds_late(row, rng):
    samples = late(heard_through(row, rng), 11 * PIECE).reshape(-1, PIECE)
    run = Run([lambda step: samples[step, : PIECE * (step >= 11)]], 17)
    assert len(run.errors(row)) >= 5
    assert max(run.errors(row)) < 0.01
    assert not run.messages


@pytest.mark.parametrize("repeats", [False, True])
@pytest.mark.parametrize("lost", [1, 1001, FRAME, PIECE])
def test_the_search_resumes_after_lost_samples(lost, repeats, row, rng):
    samples, gap = heard_through(row, rng, repeats=repeats), 3 * PIECE + FRAME + 3000
    counts = np.arange(len(samples))
    are_kept = ((counts < gap) | (counts >= gap + lost)).reshape(-1, PIECE)
    run = Run([lambda step: samples.reshape(-1, PIECE)[step, are_kept[step]]], repeats=repeats)
    assert {2, 6, 7} <= set(run.links)
    assert max(run.errors(row)) < 0.01
    assert not run.messages


@pytest.mark.parametrize("noise", [NOISE, 0.2])
def test_test_frames_are_told_apart_by_their_artificial_noise(noise, rng):
    """A user in the noise's null hears nearly the same in every frame."""
    sent = transmission(True)[:, : 10 * PIECE]
    directions = np.linalg.eigh(sent @ sent.conj().T)[1]
    row = (directions[:, -1] + 0.3 * directions[:, 0]).conj()
    run = Run([late(heard_through(row, rng, 10, True, noise), FRAME + 50)], 10, repeats=True)
    assert len(run.errors(row)) >= 5
    assert max(run.errors(row)) < noise / 4


def spoil(samples, fault, at, rng):
    if fault == "dropped":
        # The samples that follow come early, up to the end of the frame.
        end = at - at % FRAME + FRAME
        samples[at:end] = samples[at + 37 : end + 37]
    elif fault == "burst":
        samples[at : at + 2000] += oracle.noise(rng, 2000)
    elif fault == "later frame":
        # With test frames, only the artificial noise shows that a whole frame is missing.
        samples[at : at + 7000] = samples[at + FRAME :][:7000]
    elif fault == "zeros":
        samples[at : at + 1500] = 0
    elif fault == "phase step":
        samples[at:] *= 1j
    else:
        samples[at : at + 3] = {"click": 300, "NaN": np.nan, "1e30": 1e30}[fault]


@pytest.mark.parametrize("step", [2, 4], ids=["searching", "following"])
@pytest.mark.parametrize(
    "fault", ["click", "dropped", "burst", "later frame", "zeros", "phase step", "NaN", "1e30"]
)
def test_a_spoilt_frame_gives_no_bad_estimate(fault, step, row, rng):
    repeats = fault == "later frame"
    samples = heard_through(row, rng, 6, repeats)
    spoil(samples, fault, step * PIECE + (13_000 if repeats else 9000), rng)
    run = Run([samples], 6, repeats=repeats)
    assert 5 in run.links
    assert max(run.errors(row)) < 0.01
    assert not run.messages


def test_a_bad_frame_from_the_array_is_passed_over(row, rng):
    sent = transmission()[:, : 8 * PIECE].copy()
    sent[1, 4 * PIECE + 9000], sent[:, 5 * PIECE : 6 * PIECE] = np.nan, 0
    run = Run([heard_through(row, rng)], sent=sent)
    assert 7 in run.links
    assert max(run.errors(row)) < 0.01


@pytest.mark.parametrize("wrong", ["zeros", "noise", "tone", "another array", "NaN", "clicks"])
def test_a_wrong_receiver_is_named_and_recovers(wrong, row, rng):
    samples, count = heard_through(row, rng, 11), 8 * PIECE
    samples[:count] = {
        "zeros": 0,
        "noise": oracle.noise(rng, count),
        "tone": turned(np.ones(count), 3e3),
        "another array": row @ transmission(seed=2, frames=16),
        "NaN": np.nan,
        "clicks": samples[:count] + 30 * (np.arange(count) % 9000 == 0),
    }[wrong]
    run = Run([samples], 11)
    lost, found = run.messages
    cause = "is there, but" if wrong == "clicks" else "is not in the samples"
    assert lost.startswith(f"user 0: the array's signal {cause}")
    assert found == "user 0: the channel is measured again"
    assert min(run.links) in (8, 9)
    assert max(run.errors(row)) < 0.01


def test_a_silent_receiver_does_not_hold_up_the_other_user(row, rng):
    run = Run([heard_through(row, rng, 20), np.zeros(0)], 20)
    assert run.messages == ["user 1: no samples have come"]
    assert run.links[19].are_heard.tolist() == [True, False]
    assert max(run.errors(row)) < 0.01
    assert run.tracker.status()[0].startswith("heard 2")


@pytest.mark.parametrize("death", ["the samples have stopped", "the array's signal is not in"])
def test_a_receiver_that_dies_is_reported_and_found_again_elsewhere(death, row, rng):
    moved = oracle.noise(rng, CHAINS)
    samples = heard_through(row, rng, 17).reshape(-1, PIECE)
    samples[5:13] = NOISE * oracle.noise(rng, 8, PIECE)
    samples[13:] = turned(heard_through(moved, rng, 17), 5e3).reshape(-1, PIECE)[13:]
    stops = "stopped" in death
    run = Run([lambda step: samples[step, : 0 if stops and 5 <= step < 13 else None]], 17)
    lost, found = run.messages
    assert lost.startswith(f"user 0: {death}")
    assert found == "user 0: the channel is measured again"
    (told,) = [step for step, link in run.links.items() if not link.are_heard[0]]
    assert told <= 10
    for step, link in run.links.items():
        assert error(link.rows[0], row if step <= told else moved) < 0.01
    assert 16 in run.links


def test_samples_that_resume_without_the_signal_are_not_taken_for_a_measurement(row, rng):
    samples = heard_through(row, rng, 19).reshape(-1, PIECE)
    samples[5:] = NOISE * oracle.noise(rng, 14, PIECE)
    run = Run([lambda step: samples[step, : 0 if 5 <= step < 12 else None]], 19)
    assert not any(link.are_heard[0] for step, link in run.links.items() if step > 5)
    stopped, absent = run.messages
    assert "have stopped" in stopped
    assert "is not in the samples" in absent


def test_tracking_goes_on_after_the_snapshots_were_freed(row, rng):
    run = Run([heard_through(row, rng, 12)], 12, frees_at=4)
    assert max(run.links) == 11
    assert max(run.errors(row)) < 0.01

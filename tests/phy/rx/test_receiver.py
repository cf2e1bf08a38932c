# SPDX-License-Identifier: GPL-3.0-or-later
"""The receiver on waveforms from the oracle, so that our own transmitter can't hide a mistake."""

import tracemalloc
from dataclasses import replace

import numpy as np
import oracle
import pytest
from gnuradio.dmsec import Waveform
from gnuradio.dmsec.codes import Version1
from gnuradio.dmsec.phy.framing import frame
from gnuradio.dmsec.phy.framing.frame import Header, Kind
from gnuradio.dmsec.phy.rx.ber_meter import BerMeter, confidence_interval
from gnuradio.dmsec.phy.rx.receiver import Receiver
from scipy import stats

FRAME = 4 * frame.SYMBOLS
BITS = 2 * frame.PAYLOAD_SYMBOLS


def frames_of_test_sequence(count, user=0):
    return np.concatenate([frame.build(user, Header(Kind.TEST, n)) for n in range(count)])


def receive(samples, waveform=None, cuts=()):
    waveform = waveform or Waveform()
    receiver, meter = Receiver(waveform, 0), BerMeter(waveform, 0)
    frames = [each for piece in np.split(samples, cuts) for each in receiver.push(piece)]
    frames += receiver.finish()
    for received in frames:
        meter.add(received)
    return meter.report(receiver.bad_samples), frames


def theory(es_n0_db):
    return stats.norm.sf(10 ** (es_n0_db / 20))


@pytest.fixture(scope="module")
def clean():
    """Twelve frames at 20 dB, with offsets."""
    rng = np.random.default_rng(1)
    return oracle.over_the_air(frames_of_test_sequence(12), 20, rng, cfo=0.031, ppm=-20, delay=0.3)


@pytest.mark.parametrize("es_n0_db", [5, 0, -5, -10, -15])
def test_poor_sinr_is_measured_without_bias(es_n0_db, rng):
    for cfo, ppm in ((0.05, -20), (-0.0437, 20)):
        symbols = frames_of_test_sequence(10)
        samples = oracle.over_the_air(
            symbols, es_n0_db, rng, cfo=cfo, ppm=ppm, delay=99 * rng.random()
        )
        report, _ = receive(samples)
        assert (report.frames, report.frames_missed) == (10, 0)
        assert report.ber == pytest.approx(theory(es_n0_db), abs=0.007)
        assert report.sinr_db == pytest.approx(es_n0_db, abs=0.6)


@pytest.mark.parametrize(("sps", "rolloff"), [(2, 0.35), (3, 0.1), (5, 0.5), (8, 1.0)])
def test_other_waveforms(sps, rolloff, rng):
    symbols = frames_of_test_sequence(6)
    samples = oracle.over_the_air(symbols, 5, rng, sps, rolloff, cfo=-0.05, ppm=20, delay=0.37)
    report, _ = receive(samples, Waveform(sps=sps, rolloff=rolloff))
    assert report.frames == 6
    assert report.ber == pytest.approx(theory(5), rel=0.1)


@pytest.mark.parametrize("level", [1e-30, 1e-6, 32767, 1e30])
def test_the_level_does_not_matter(level, clean):
    report, _ = receive(clean * np.float32(level))
    assert (report.frames, report.errors) == (12, 0)
    assert report.sinr_db == pytest.approx(20, abs=0.2)


def test_how_the_input_is_cut_does_not_matter(rng):
    samples = oracle.over_the_air(frames_of_test_sequence(8), -12, rng, cfo=0.02, delay=9000)
    samples = np.delete(samples, slice(5 * FRAME, 5 * FRAME + 3000))
    whole, _ = receive(samples)
    assert whole.locked
    assert receive(samples, cuts=np.sort(rng.integers(len(samples), size=300)))[0] == whole


@pytest.mark.parametrize("kind", ["noise", "silence", "tone", "clicks", "bursts", "another user"])
def test_no_lock_without_the_users_signal(kind, rng):
    count = (400 if kind == "noise" else 24) * FRAME
    samples = {
        "noise": lambda: oracle.noise(rng, count),
        "silence": lambda: np.zeros(count),
        "tone": lambda: np.exp(0.01j * np.arange(count)) + 1,
        "clicks": lambda: 1.0 * (rng.random(count) < 1e-4),
        "bursts": lambda: oracle.noise(rng, count) * np.repeat(rng.random(count // 512) < 0.2, 512),
        "another user": lambda: oracle.over_the_air(frames_of_test_sequence(24, user=1), 40, rng),
    }[kind]()
    report, _ = receive(samples.astype(np.complex64))
    assert (report.locked, report.bits, report.ber, report.sinr_db) == (False, 0, None, None)


@pytest.mark.parametrize("into_frame", [0.02, 0.1, 0.5, 0.9])
@pytest.mark.parametrize("gap", ["zeros", "noise", "dropped samples", "a few dropped samples"])
def test_a_gap_counts_as_missed_frames_and_not_as_errors(gap, into_frame, clean, rng):
    start, stop = int((3 + into_frame) * FRAME), int(6.4 * FRAME) + 1
    if gap == "a few dropped samples":
        stop = start + 37
    filler = {"zeros": np.zeros(stop - start), "noise": 0.1 * oracle.noise(rng, stop - start)}
    samples = np.concatenate([clean[:start], filler.get(gap, []), clean[stop:]])
    report, _ = receive(samples.astype(np.complex64))
    # A slip inside the preamble leaves the rest of its frame whole.
    missed = int(into_frame > 0.03) if gap == "a few dropped samples" else 4
    assert (report.frames, report.frames_missed, report.errors) == (12 - missed, missed, 0)


def test_a_weak_signal_is_found_again_on_another_carrier(rng):
    first, second = (
        oracle.over_the_air(frames_of_test_sequence(5), -10, rng, cfo=cfo, delay=delay)
        for cfo, delay in ((0.04, 0), (-0.03, 3 * frame.SYMBOLS + 0.5))
    )
    report, _ = receive(np.concatenate([first, second]))
    assert (report.frames, report.frames_missed) == (10, 3)
    assert report.ber == pytest.approx(theory(-10), abs=0.007)


@pytest.mark.parametrize(("frames", "delay"), [(1, 3000), (1, 7777), (5, 3001), (6, 21_000)])
def test_a_short_weak_run_is_received_whole_wherever_it_starts(frames, delay, rng):
    symbols = frames_of_test_sequence(frames)
    report, _ = receive(oracle.over_the_air(symbols, -11, rng, cfo=0.028, delay=delay + 0.25))
    assert report.frames == frames


def test_a_huge_click_costs_its_bits_and_not_the_frame(clean, rng):
    samples = clean.copy()
    samples[5 * FRAME + 4000 : 5 * FRAME + 4040] += 1000 * oracle.noise(rng, 40)
    report, _ = receive(samples)
    assert (report.frames, report.frames_missed) == (12, 0)
    assert 3 < report.errors < 30


def test_a_burst_of_interference_counts_as_errors(clean, rng):
    samples = clean.copy()
    samples[5 * FRAME + 4000 : 5 * FRAME + 8000] += 3 * oracle.noise(rng, 4000)
    report, _ = receive(samples)
    assert (report.frames, report.frames_missed) == (12, 0)
    assert report.errors == pytest.approx(2000 * theory(-9.55), rel=0.15)


def test_inverted_bits_are_errors_and_no_rotation_hides_them(rng):
    symbols = frames_of_test_sequence(3)
    symbols[frame.SYMBOLS + 1000 : frame.SYMBOLS + 3000 : 5] *= -1
    assert receive(oracle.over_the_air(symbols, 20, rng))[0].errors == 800


def test_a_late_joiner_counts_what_it_missed(clean):
    report, _ = receive(clean[int(4.5 * FRAME) : int(10.5 * FRAME)])
    assert (report.first_frame, report.frames, report.frames_missed, report.errors) == (5, 5, 5, 0)


def test_a_restarted_transmitter_is_followed(clean):
    report, _ = receive(np.concatenate([clean, clean[FRAME + 999 :]]))
    assert (report.frames, report.frames_missed, report.errors) == (22, 2, 0)


def test_a_long_run_keeps_its_lock_and_its_memory(rng):
    loop = oracle.over_the_air(np.tile(frames_of_test_sequence(1), 3), 25, rng)[FRAME : 2 * FRAME]
    receiver, meter, held = Receiver(Waveform(), 0), BerMeter(Waveform(), 0), []
    tracemalloc.start()
    for _ in range(2):
        for _ in range(300):
            for received in receiver.push(loop):
                meter.add(received)
        held.append(tracemalloc.get_traced_memory()[0])
    tracemalloc.stop()
    report = meter.report()
    assert (report.frames, report.frames_missed, report.errors) == (599, 0, 0)
    assert held[1] - held[0] < 2 * loop.nbytes


def test_a_wandering_carrier_is_followed(rng):
    samples = oracle.over_the_air(frames_of_test_sequence(20), 14, rng)
    drift = np.cumsum(np.linspace(0, 5e-4, len(samples)))
    phase_noise = np.cumsum(rng.standard_normal(len(samples))) * 2e-3
    report, _ = receive((samples * np.exp(1j * (drift + phase_noise))).astype(np.complex64))
    assert report.frames == 20
    assert report.sinr_db > 13.8


@pytest.mark.parametrize("kind", [Kind.TEST, Kind.BYTES])
def test_a_step_in_gain_and_phase_between_frames_loses_nothing(kind, rng):
    gains_db = np.array([0, 6, 0, 12, 9, 20, 0, 3, 0, 0, 10, 0])
    gains = 10 ** (gains_db / 20) * np.exp(2j * np.pi * rng.random(len(gains_db)))
    gains[9] = -gains[8]
    data = rng.bytes(Version1().capacity)
    header = Header(kind, 0, len(data) * (kind == Kind.BYTES))
    frames = [
        gain * frame.build(0, replace(header, counter=n), data) for n, gain in enumerate(gains)
    ]
    samples = oracle.over_the_air(np.concatenate(frames), 15, rng, cfo=0.04, ppm=20, delay=0.4)
    report, _ = receive(samples)
    assert (report.frames, report.frames_missed) == (12, 0)
    assert (report.errors, report.frames_damaged) == (0, 0)


def test_a_step_between_weak_frames_loses_no_frame(rng):
    gains = 10 ** (rng.uniform(0, 15, 16) / 20) * np.exp(2j * np.pi * rng.random(16))
    symbols = frames_of_test_sequence(16) * np.repeat(gains, frame.SYMBOLS)
    report, _ = receive(oracle.over_the_air(symbols, -14, rng, cfo=-0.03, ppm=20))
    assert (report.frames, report.frames_missed) == (16, 0)


@pytest.mark.parametrize("kind", [Kind.TEST, Kind.IDLE])
@pytest.mark.parametrize("gain", [-1, 0.3j, 8 - 8j, 0])
@pytest.mark.parametrize("into_frame", [0.02, 0.5, 0.93])
def test_a_jump_in_angle_costs_only_the_frames_that_it_falls_in(kind, gain, into_frame, rng):
    symbols = np.concatenate([frame.build(0, Header(kind, n)) for n in range(7)])
    symbols[round((1 + into_frame) * frame.SYMBOLS) : round(4.3 * frame.SYMBOLS)] *= gain
    _, frames = receive(oracle.over_the_air(symbols, 26, rng, cfo=0.02, ppm=-20))
    clean = {each.header.counter for each in frames if each.header and each.sinr > 30}
    assert clean >= ({0, 2, 3, 5, 6} if gain else {0, 5, 6})


def test_bad_samples_are_counted_and_survived(clean):
    samples = clean.copy()
    samples[[50_000, 90_000]] = np.nan, complex(1, np.inf)
    report, _ = receive(samples)
    assert (report.bad_samples, report.frames, report.errors) == (2, 12, 0)


def test_bytes_arrive_and_damage_is_counted(rng):
    data = [rng.bytes(Version1().capacity) for _ in range(8)]
    frames = [frame.build(0, Header(Kind.BYTES, n, len(each)), each) for n, each in enumerate(data)]
    frames[5][2000] *= -1
    symbols = np.concatenate([frames_of_test_sequence(1), *frames[1:]])
    report, received = receive(oracle.over_the_air(symbols, 15, rng, cfo=-0.05, ppm=20, delay=0.5))
    assert [each.data for each in received] == [None, *data[1:5], None, *data[6:]]
    assert (report.frames, report.frames_damaged, report.bits) == (8, 1, BITS)


@pytest.mark.parametrize(("errors", "bits"), [(0, 1000), (3, 7552), (3000, 7552), (10, 10)])
def test_the_interval_is_clopper_pearson(errors, bits):
    expected = stats.binomtest(errors, bits, errors / bits).proportion_ci(0.95, "exact")
    assert confidence_interval(errors, bits) == pytest.approx(tuple(expected), rel=1e-6)

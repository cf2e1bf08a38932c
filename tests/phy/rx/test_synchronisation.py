# SPDX-License-Identifier: GPL-3.0-or-later
"""The receiver on what cheap radios deliver. The faults come from NumPy and from GNU Radio."""

import re

import numpy as np
import oracle
import pytest
import radio_faults as air
from click.testing import CliRunner
from gnuradio import analog, blocks, channels, dmsec, filter
from gnuradio.dmsec.codes import Punctured
from gnuradio.dmsec.phy.framing import frame
from gnuradio.dmsec.phy.framing.frame import Kind
from gnuradio.dmsec.phy.rx.receiver import Receiver, ReceiverBank
from helpers import PAPER, commands, invoke
from radio_faults import noisy, receive, shaped, shifted, tone
from scipy import signal, stats

FRAMES = 4
TEST, DATA = air.frames(FRAMES), air.frames(FRAMES, Kind.IDLE)
CLEAN = shaped(TEST)
FRAME = 4 * frame.SYMBOLS


def theory(es_n0_db):
    return stats.norm.sf(10 ** (es_n0_db / 20))


def whole(report, frames=FRAMES):
    return (report.frames, report.frames_damaged) == (frames, 0)


@pytest.mark.parametrize("swapped", [False, True])
@pytest.mark.parametrize(
    ("sps", "carrier", "sinr_db"),
    [(4, 0.196, 10), (4, 1, 10), (4, -1, 40), (4, -1.3, -6), (2, 0.3, 5), (10, 2.4, 0)],
)
def test_the_signal_is_found_anywhere_in_the_band(sps, carrier, sinr_db, swapped, rng):
    samples = noisy(shifted(shaped(TEST, sps, ppm=-100), carrier, sps), sinr_db, rng)
    report = receive(samples.conj() if swapped else samples, sps)
    assert whole(report)
    assert report.iq_swapped == swapped
    assert report.cfo_hz == pytest.approx(carrier * air.SYMBOL_RATE, abs=5)
    assert report.clock_ppm == pytest.approx(-100, abs=25)
    assert min(report.sinr_db, 30) == pytest.approx(min(sinr_db, 30), abs=0.3)


@pytest.mark.parametrize(("sinr_db", "frames", "least_share"), [(-20, 12, 0.7), (-15, 5, 0.95)])
def test_a_weak_run_is_found_after_a_long_search(sinr_db, frames, least_share, rng):
    sent, received = shaped(air.frames(frames), ppm=20), 0
    for _ in range(8):
        samples = np.pad(shifted(sent, rng.uniform(-0.05, 0.05)), (rng.integers(5, 9) * 17_001, 0))
        received += receive(noisy(samples, sinr_db, rng)).frames
    assert received >= least_share * 8 * frames


def test_an_eavesdropper_deep_in_artificial_noise_is_found_off_centre(rng):
    cover = shaped(oracle.noise(rng, len(TEST))) * 10 ** (17 / 20)
    report = receive(noisy(shifted(CLEAN + cover, 0.4), 0, rng))
    assert whole(report)
    assert report.ber == pytest.approx(theory(-17), abs=0.01)


@pytest.mark.parametrize("carrier", [-0.9, 0.6])
def test_a_stronger_neighbour_and_an_uneven_floor_do_not_hide_the_signal(carrier, rng):
    neighbour = 10 * shifted(shaped(oracle.noise(rng, len(DATA)), 8), 2.2, 8)
    samples = noisy(shifted(shaped(DATA, 8), carrier, 8) + neighbour, 15, rng)
    assert whole(receive(signal.resample_poly(samples, 2, 1), 16))


def test_a_mirror_image_is_not_taken_for_the_signal(rng):
    samples = shifted(CLEAN, 0.8)
    report = receive(noisy(samples + 0.2 * samples.conj(), 25, rng))
    assert not report.iq_swapped
    assert report.sinr_db == pytest.approx(25, abs=0.3)


@pytest.mark.parametrize("symbols", [TEST, DATA], ids=["test", "data"])
def test_dc_and_tones_are_removed_and_reported(symbols, rng):
    samples = noisy(shifted(shaped(symbols), 0.008), 25, rng)
    # The last tone is too weak to show in the signal's spectrum.
    for frequency, dbc in ((0, 30), (0.2345, 6), (-0.11, -26)):
        samples += tone(len(samples), frequency, dbc)
    report = receive(samples)
    assert whole(report)
    assert report.sinr_db == pytest.approx(25, abs=0.6)
    assert (report.dc_dbc, report.tones, report.tones_dbc) == pytest.approx((30, 2, 6), abs=0.3)


def test_a_clean_signal_reports_no_correction(rng):
    report = receive(noisy(CLEAN, 20, rng))
    assert report.evm_percent == pytest.approx(10, rel=0.02)
    assert (report.dc_dbc, report.tones_dbc, report.echo_db, report.linewidth_hz) == (None,) * 4
    assert (report.iq_swapped, report.tones, report.gain_steps) == (False, 0, 0)


@pytest.mark.parametrize("noise", [0, 0.1])
@pytest.mark.parametrize("frequencies", [[0], [0.03], [0, 0.001, -0.4, 1], np.arange(-20, 20) / 16])
def test_dc_and_tones_alone_give_no_lock(frequencies, noise, rng):
    samples = sum(tone(3 * FRAME, each) for each in frequencies)
    assert not receive(samples + noise * oracle.noise(rng, len(samples))).locked


@pytest.mark.parametrize("symbols", [TEST, DATA], ids=["test", "data"])
def test_phase_noise_is_tracked_and_reported(symbols, rng):
    report = receive(noisy(air.with_phase_noise(shaped(symbols), 100, rng), 20, rng))
    assert whole(report)
    assert report.first_frame == 0
    # The Wiener filter that leaves out a symbol's own phase error costs 1.2 dB here.
    assert 18 < report.sinr_db < 19.5
    assert report.linewidth_hz == pytest.approx(100, rel=0.3)


@pytest.mark.parametrize("symbols", [TEST, DATA], ids=["test", "data"])
@pytest.mark.parametrize(("gain", "delay"), [(0.6j, 1), (0.5, 0.5), (-0.7, 3.4), (2, 6)])
def test_an_echo_is_equalised_nearly_as_well_as_theory_allows(gain, delay, symbols, rng):
    report = receive(noisy(shaped(symbols, ppm=60, echoes=[(gain, delay)]), 22, rng))
    assert whole(report)
    assert report.errors == 0
    # The linear MMSE equaliser's SINR, from the folded spectrum.
    f = np.linspace(0, 1, 1000, endpoint=False) - [[0], [1]]
    pulse = np.cos(np.pi / 2 * np.clip((abs(f) - 0.5) / 0.35 + 0.5, 0, 1)) ** 2
    folded = (pulse * abs(1 + gain * np.exp(-2j * np.pi * f * delay)) ** 2).sum(axis=0)
    best_db = 10 * np.log10(1 / np.mean(1 / (1 + 10**2.2 * folded)) - 1)
    assert -0.7 < report.sinr_db - best_db < (0.1 if symbols is TEST else 0.6)


def test_the_equaliser_does_not_flatter_the_frame_that_it_was_trained_on(rng):
    """Artificial noise takes the same echo, so no equaliser can do better than undo it."""
    reported, true = [], []
    for _ in range(8):
        sent = TEST[: frame.SYMBOLS]
        noise = oracle.noise(rng, len(sent)) * 10 ** (5 / 20)
        report = receive(noisy(shaped(sent + noise, echoes=[(0.6j, 2)]), 40, rng))
        assert report.echo_db == pytest.approx(-4.4, abs=2)
        reported.append(report.ber)
        got, known = (each[frame.PAYLOAD].view(float) for each in (sent + noise, sent + 0 * noise))
        true.append(np.mean(got * known < 0))
    assert 0 < np.mean(reported) - np.mean(true) < 0.012


def test_the_equaliser_follows_an_echo_that_comes_and_goes(rng):
    symbols = air.frames(9, Kind.IDLE)
    samples, middle = shaped(symbols), slice(3 * FRAME + 4 * air.LEAD, 6 * FRAME + 4 * air.LEAD)
    samples[middle] = shaped(symbols, echoes=[(0.6j, 2)])[middle]
    receiver = Receiver(dmsec.Waveform(), 0)
    frames = receiver.push(noisy(samples, 22, rng)) + receiver.finish()
    assert [each.corrections.echo > 0 for each in frames] == [False] * 3 + [True] * 3 + [False] * 3
    assert not any(frames[n].is_damaged for n in (0, 1, 4, 7, 8))


@pytest.mark.parametrize("step_db", [-20, -3, 6, 20])
@pytest.mark.parametrize("sinr_db", [0, 25])
def test_a_gain_step_does_not_distort_the_sinr(step_db, sinr_db, rng):
    samples = noisy(CLEAN, sinr_db, rng)
    steady = receive(samples)
    samples[2 * FRAME + 5555 :] *= 10 ** (step_db / 20)
    report = receive(samples)
    assert whole(report)
    assert report.sinr_db == pytest.approx(steady.sinr_db, abs=0.1)
    assert report.gain_steps == 1


@pytest.mark.parametrize(
    ("modulation", "code_rate", "es_n0_db"),
    [("8psk", None, 19), ("16qam", "1/2", 11.4), ("256qam", "1/2", 21), ("256qam", None, 33)],
)
def test_every_modulation_is_followed_from_its_first_frame(modulation, code_rate, es_n0_db, rng):
    symbols = air.frames(FRAMES, Kind.IDLE, modcod=Punctured(modulation, code_rate))
    assert whole(receive(noisy(shifted(shaped(symbols, ppm=100), 0.3), es_n0_db, rng)))


def test_a_weak_qam_test_frame_is_counted_in_the_waveforms_modulation(rng):
    samples = noisy(shaped(air.frames(2, modcod=Punctured("16qam"))), -8, rng)
    report = receive(samples, modulation="16qam")
    assert report.bits == 2 * 4 * frame.PAYLOAD_SYMBOLS
    assert report.sinr_db == pytest.approx(-8, abs=0.4)


def test_a_bank_and_its_receivers_agree_however_a_faulty_stream_is_cut(rng):
    symbols = air.frames(FRAMES, Kind.IDLE) + 0.2 * air.frames(FRAMES, user=1)
    samples = shifted(air.with_phase_noise(shaped(symbols, 4, 90, [(0.5, 1.5)]), 10, rng), -0.7)
    samples = np.pad(noisy(samples, 25, rng).conj(), (2 * FRAME, 0))
    samples += tone(len(samples), 0.5, 10)
    bank = ReceiverBank(dmsec.Waveform(), range(3))
    together = [a + b for a, b in zip(bank.push(samples), bank.finish(), strict=True)]
    assert [len(each) for each in together][::2] == [FRAMES, 0]
    for user, frames in enumerate(together):
        receiver = Receiver(dmsec.Waveform(), user)
        pieces = np.split(samples, np.sort(rng.integers(len(samples), size=99)))
        alone = [each for piece in pieces for each in receiver.push(piece)] + receiver.finish()
        for one, other in zip(frames, alone, strict=True):
            assert (one.start, one.corrections) == (other.start, other.corrections)
            np.testing.assert_array_equal(one.symbols, other.symbols)


@pytest.mark.parametrize(
    ("words", "make"),
    [
        ("shorter than one frame", lambda rng: CLEAN[:9000]),
        ("silent", lambda rng: np.zeros(2 * FRAME)),
        ("no signal of 250,000 symbols", lambda rng: oracle.noise(rng, 2 * FRAME) + 5),
        (
            "a signal at +2[45]",
            lambda rng: noisy(shifted(shaped(air.frames(2, user=1)), 1), 9, rng),
        ),
        ("stream is there", lambda rng: noisy(shaped(DATA), -1.5, rng)),
    ],
)
def test_the_cause_of_no_lock_is_named(words, make, rng):
    receiver = Receiver(dmsec.Waveform(), 0)
    assert not receiver.push(make(rng)) + receiver.finish()
    assert re.search(words.replace("+", r"\+"), receiver.no_lock_cause())


def through_a_cheap_radio(symbols, sinr_db, taps=(1,)):
    """Stock blocks add 40 ppm at 2.45 GHz, 30 Hz of linewidth, +10 dBc of DC and 8-bit samples."""
    rate, flowgraph = 2.4e6, dmsec.Flowgraph()
    source = blocks.vector_source_c(shaped(symbols).tolist())
    upsampler = filter.rational_resampler_ccf(12, 5, list(12 * signal.firwin(289, 1 / 12)))
    # The signal's power is 1/4, and a symbol lasts 9.6 samples.
    voltage = np.sqrt(9.6 / 4) * 10 ** (-sinr_db / 20)
    channel = channels.channel_model(voltage, 40e-6 * 2.45e9 / rate, 1 + 40e-6, taps, 7)
    steps = analog.noise_source_f(analog.GR_GAUSSIAN, 1, 8)
    oscillator = analog.frequency_modulator_fc(np.sqrt(2 * np.pi * 30 / rate))
    mixer, dc = blocks.multiply_cc(), blocks.add_const_cc(np.sqrt(10 / 4) * np.exp(0.7j))
    quantiser = blocks.complex_to_interleaved_char(False, 127 / (2.5 + 3 * voltage))
    block = dmsec.receiver(PAPER, 0, samp_rate=rate)
    flowgraph.connect(steps, oscillator, (mixer, 1))
    flowgraph.connect(source, upsampler, channel, mixer, dc, quantiser)
    flowgraph.connect(quantiser, blocks.interleaved_char_to_complex(), block)
    flowgraph.run(timeout=60)
    return block.report()


def test_gnu_radios_faults_together_cost_under_a_decibel():
    report = through_a_cheap_radio(air.frames(12), 10)
    assert whole(report, 12)
    assert theory(10.3) < report.ber < theory(9)
    report = through_a_cheap_radio(air.frames(6), -5)
    assert whole(report, 6)
    assert report.ber == pytest.approx(theory(-5), abs=0.02)


def test_coded_frames_arrive_through_gnu_radios_faults_and_an_echo():
    taps = np.r_[1, np.zeros(13), 0.5j] / np.sqrt(1.25)
    assert whole(
        through_a_cheap_radio(air.frames(6, Kind.IDLE, modcod=air.version_1(True)), 14, list(taps)),
        6,
    )


def recorded_from_our_channel(folder, snr_db, **settings):
    """`rx` on the same faults from the Array Channel, as an RTL-SDR would have saved them."""
    (folder / "s.yaml").write_text(
        f"array: {{elements: 2}}\nusers: [90]\nmethod: op\nsnr_db: {snr_db}\n"
    )
    scenario, echoes = dmsec.load_scenario(folder / "s.yaml"), settings.pop("reflections", ())
    faults = dmsec.Impairments(98e3, 40, reflections=echoes, linewidth_hz=30, dc_offset_db=10)
    flowgraph, array, sink = (
        dmsec.Flowgraph(),
        dmsec.transmitter(scenario, seed=1),
        blocks.vector_sink_c(),
    )
    channel = dmsec.array_channel(scenario, [90], faults, seed=1)
    flowgraph.connect(dmsec.frame_source(scenario, 12 * frame.SYMBOLS, **settings), array)
    flowgraph.connect_ports(array, channel, 2)
    flowgraph.connect(channel, sink)
    flowgraph.run(timeout=60)
    parts = signal.resample_poly(sink.data(), 12, 5).view(float)
    np.round(127.5 + 127 * parts / abs(parts).max()).astype(np.uint8).tofile(folder / "r.cu8")
    return f"rx {folder}/s.yaml --user 0 --input {folder}/r.cu8 --samp-rate 2.4e6 --json"


def test_our_channels_faults_together_cost_under_a_decibel(tmp_path):
    strong, weak = (invoke(recorded_from_our_channel(tmp_path, snr_db)) for snr_db in (10, -5))
    assert (strong["frames"], weak["frames"]) == (12, 12)
    assert theory(10.3) < strong["ber"] < theory(9)
    assert weak["ber"] == pytest.approx(theory(-5), abs=0.02)


def test_a_coded_file_arrives_through_our_channels_faults_and_an_echo(tmp_path, rng):
    data, echo = rng.bytes(4000), dmsec.Reflection(90, -6, 5.8, 90)
    line = recorded_from_our_channel(tmp_path, 14, payloads=[data], coded=True, reflections=[echo])
    invoke(f"{line} --save {tmp_path}/got")
    assert (tmp_path / "got").read_bytes() == data


def test_rx_says_what_it_corrected_and_why_it_has_no_lock(tmp_path, rng):
    scenario, path = tmp_path / "s.yaml", tmp_path / "r.cf32"
    scenario.write_text("array: {elements: 8}\nusers: [60, 120]\n")
    samples = noisy(shifted(shaped(TEST, echoes=[(0.5j, 2)]), 0.1), 20, rng).conj()
    (samples + tone(len(samples), 0, 10)).astype(np.complex64).tofile(path)
    text = CliRunner().invoke(commands, f"rx {scenario} --user 0 --input {path}").output
    # The echo adds 1 dB to the signal that the DC is measured against.
    assert "Corrected: I and Q swapped, a DC offset of +9 dBc, echoes of -6 dB" in text
    assert re.search(r"EVM 1\d\.\d %, carrier at \+2[45]\d{3}\.\d Hz", text)
    text = invoke(f"rx {scenario} --user 1 --input {path} --json")["no_lock_cause"]
    assert re.search(r"there is a signal at -\d\d kHz, but user 1", text)

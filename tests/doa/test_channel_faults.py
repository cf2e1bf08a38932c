# SPDX-License-Identifier: GPL-3.0-or-later
"""DC offsets, delays between chains, and files that hold their channels in another way."""

import arrivals
import numpy as np
import pytest
from gnuradio import dmsec
from gnuradio.dmsec.doa.skew import diagnose_skew
from gnuradio.dmsec.files.recordings.channel_layout import seems_sequential
from gnuradio.dmsec.files.recordings.recording import open_recording
from helpers import SCENARIOS, invoke_with_warnings, run_block
from scipy.signal import firwin, lfilter

pytestmark = pytest.mark.filterwarnings("error::UserWarning")

EIGHT, LINE, COUNT = dmsec.LineArray(8), arrivals.line(8), 8000
OFFSETS = {
    "shared": np.full((8, 1), 2 - 2j),
    "own": 3 * arrivals.gaussian(np.random.default_rng(0), 8, 1),
}
every_offset = pytest.mark.parametrize("offset", OFFSETS.values(), ids=OFFSETS)


def tone(cycles):
    return np.exp(2j * np.pi * cycles * np.arange(COUNT))


def band(rng, width=0.25):
    """Noise of unit power that fills this share of the band."""
    signal = lfilter(firwin(201, width), 1, arrivals.gaussian(rng, COUNT + 200))[200:]
    return signal / signal.std()


def wave(rng, angle, signal, noise=0.1, delays=(0,) * 8):
    turns = np.exp(-2j * np.pi * np.outer(delays, np.fft.fftfreq(COUNT)))
    late = np.fft.ifft(np.fft.fft(signal) * turns)
    return arrivals.paths(LINE, angle) * late + noise * arrivals.gaussian(rng, 8, COUNT)


def locate(samples, options):
    """The file holds `samples` in C order, so that shape (T, N) is interleaved."""
    samples.astype(np.complex64).tofile("a.cf32")
    line = f"locate {SCENARIOS / '8-elements.yaml'} --input a.cf32 --json {options}"
    return invoke_with_warnings(line)


@every_offset
@pytest.mark.parametrize("find", [dmsec.music, dmsec.capon, dmsec.esprit])
def test_dc_is_no_source(find, offset, rng):
    samples = arrivals.snapshots(rng, LINE, [50, 100]) + offset
    np.testing.assert_allclose(find(EIGHT, samples, 2), [50, 100], atol=0.1)


@every_offset
def test_dc_alone_is_named_and_is_no_reference(offset, rng):
    samples = 0.1 * arrivals.gaussian(rng, 8, COUNT) + offset
    assert "taken for the receivers' DC offset" in locate(samples.T, "--sources 1")[1]
    with pytest.raises(dmsec.InputError, match="strongest part is DC"):
        locate(samples.T, "--reference combiner")


@every_offset
def test_dc_does_not_enter_a_calibration(offset, rng):
    phases = np.append(0, rng.uniform(-170, 170, 7))
    samples = np.exp(1j * np.radians(phases))[:, None] * wave(rng, 70, tone(0.05)) + offset
    result, warnings = locate(samples.T, "--reference 70")
    assert [chain["phase"] for chain in result["chains"]] == pytest.approx(phases, abs=0.3)
    assert not warnings


def test_a_carrier_at_0_hz_is_still_found(rng):
    with pytest.warns(dmsec.EstimateWarning, match="one source is a constant"):
        assert dmsec.music(EIGHT, wave(rng, 60, tone(0), 0), 1) == pytest.approx([60], abs=0.01)
    samples = wave(rng, 90, tone(0)).T
    assert locate(samples, "--sources 1 --keep-dc")[0]["angles"] == pytest.approx([90], abs=0.05)
    chains = locate(samples, "--reference 90 --keep-dc")[0]["chains"]
    assert [chain["phase"] for chain in chains] == pytest.approx([0] * 8, abs=0.3)


def test_a_channel_that_is_stuck_at_one_value_is_refused(rng):
    samples = arrivals.snapshots(rng, LINE, [60])
    samples[2] = 0.7
    with pytest.raises(dmsec.InputError, match="nothing but DC came from channel 2,"):
        dmsec.music(EIGHT, samples, 1)


@every_offset
def test_dc_does_not_take_a_silent_users_beam(offset, rng):
    finder = dmsec.direction_finder(dmsec.Scenario(EIGHT, [45, 100]), interval=0)
    run_block(finder, wave(rng, 40, band(rng)) + offset, 0)
    assert finder.heard() == [True, False]
    assert finder.angles() == pytest.approx([40, 100], abs=0.1)


def test_each_chains_delay_is_measured(rng):
    samples = wave(rng, 60, band(rng), delays=[0, 0, 1, 1, -2.5, 0, 900, 0]) + OFFSETS["own"]
    (message,) = diagnose_skew(samples)
    assert (
        "1 sample late in channels 2, 3; 2.5 samples early in channel 4; "
        "900 samples late in channel 6." in message
    )


def test_sources_and_noise_are_not_taken_for_a_delay(rng):
    signals = [tone(0.01), tone(0.2), band(rng), band(rng, 0.02), band(rng, 0.9), 0 * tone(0)]
    for signal in signals:
        assert not list(diagnose_skew(wave(rng, 60, signal, noise=1)))
        assert not list(diagnose_skew(wave(rng, 60, signal) + wave(rng, 120, band(rng))))


def test_a_delay_is_named_wherever_directions_are_found(rng, capfd):
    signal, named = band(rng), "3 samples late in channels 4, 5, 6, 7"
    samples = wave(rng, 60, signal, delays=[0] * 4 + [3] * 4)
    assert named in locate(samples.T, "--sources 1")[1]
    with pytest.raises(dmsec.InputError, match=named):
        locate(samples.T, "--reference 60")
    with pytest.warns(dmsec.EstimateWarning) as caught:
        dmsec.music(EIGHT, samples, 1)
    assert named in str(caught[0].message)
    finder = dmsec.direction_finder(dmsec.Scenario(EIGHT, [60]))
    run_block(finder, samples * np.exp(2j * np.pi * rng.random((8, 1))), 0)
    assert named in "".join(capfd.readouterr())


@pytest.mark.parametrize("angle", [37, 60, 90])
def test_channels_one_after_another_are_told_from_interleaved_ones(angle, rng):
    for signal in (tone(0.01004), tone(0.00104), band(rng), band(rng, 0.9)):
        samples = wave(rng, angle, signal, noise=0.5).astype(np.complex64)
        for stored in (samples, samples.T):
            stored.tofile("a.cf32")
            assert seems_sequential(open_recording("a.cf32", 8)) == (stored is samples)


def test_a_weak_tone_in_interleaved_channels_draws_no_doubt(rng):
    for noise in np.linspace(1, 5, 30):
        wave(rng, 60, tone(0.005), noise).T.astype(np.complex64).tofile("a.cf32")
        assert not seems_sequential(open_recording("a.cf32", 8)), noise


def test_the_layout_that_the_user_states_wins(rng):
    samples = wave(rng, 60, tone(0.01))
    assert "Give --layout sequential" in locate(samples, "--sources 1")[0]["warnings"][0]
    result, warnings = locate(samples, "--sources 1 --layout sequential")
    assert result["angles"] == pytest.approx([60], abs=0.05)
    assert (result["snapshots"], warnings) == (COUNT, "")
    assert not locate(samples, "--sources 1 --layout interleaved")[1]
    with pytest.raises(dmsec.InputError, match="Give --layout sequential"):
        locate(samples, "--reference 60")


def test_files_that_stop_apart_are_read_as_far_as_all_go(rng):
    samples = arrivals.snapshots(rng, LINE, [60, 120], count=70_000).astype(np.complex64)
    for channel, row in enumerate(samples):
        row[: 70_000 - 4096 * (channel % 3)].tofile(f"ch{channel}.cf32")
    inputs = " ".join(f"--input ch{channel}.cf32" for channel in range(8))
    result, _ = invoke_with_warnings(f"locate {SCENARIOS / '8-elements.yaml'} {inputs} --json")
    assert (result["angles"], result["snapshots"]) == (pytest.approx([60, 120], abs=0.05), 61_808)
    (warning,) = result["warnings"]
    assert "from 61,808 samples in ch2.cf32 to 70,000" in warning


def test_a_clipped_channel_is_named(rng):
    samples = wave(rng, 60, band(rng))
    samples[5] = samples[5].view(float).clip(-1.2, 1.2).view(complex)
    assert "clipped. In a part of channel 5," in locate(samples.T, "--sources 1")[0]["warnings"][0]

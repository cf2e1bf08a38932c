# SPDX-License-Identifier: GPL-3.0-or-later
"""`sound --bandwidth` from recordings, and what it refuses."""

import json
from pathlib import Path

import numpy as np
import oracle
import pytest
from echoes import Echoes, error_db, fm_tone, ofdm, precoded
from gnuradio import dmsec
from helpers import invoke, write_sigmf
from soundings import FAULTS, RATE
from stock_modems import share_outside

CARRIER = 915e6
SOUND = "sound s.yaml --output t.csv --place door --input r.cf32"
FROM_BOTH = f"{SOUND} --sent array.sigmf-meta"


def write_scenario(elements=4, **radio):
    keys = {"array": {"elements": elements}, "users": [60], "radio": radio}
    Path("s.yaml").write_text(json.dumps(keys))


@pytest.fixture(autouse=True)
def scenario():
    write_scenario(frequency=CARRIER)


def sounding(bandwidth, elements=4):
    invoke(f"tx s.yaml --sounding --bandwidth {bandwidth} --output array.sigmf-meta")
    return np.fromfile("array.sigmf-data", np.complex64).reshape(-1, elements).T


def record(samples, rng, noise=0.01):
    (samples + noise * oracle.noise(rng, len(samples))).astype(np.complex64).tofile("r.cf32")


def table_error_db(channel):
    table = dmsec.load_channels("t.csv")
    return error_db(table.rows, channel.rows((table.frequencies - CARRIER) / RATE))


def assert_refused(line, message, kind=dmsec.RunError):
    with pytest.raises(kind, match=message):
        invoke(line)
    assert not Path("t.csv").exists()


def test_the_widest_sounding_gives_the_rows_and_their_level_from_edge_to_edge(rng):
    channel, sent = Echoes(rng, 4, 5), sounding("900k")
    assert np.abs(sent.T.copy().view(np.float32)).max() < 1
    record(channel.heard(np.pad(sent, [(0, 0), (100_000, 500)])), rng)
    result = invoke(f"{SOUND} --bandwidth 900k --json")
    table = dmsec.load_channels("t.csv")
    assert table.frequencies == pytest.approx(CARRIER + np.linspace(-450e3, 450e3, 65), abs=1e-3)
    truth = channel.rows((table.frequencies - CARRIER) / RATE)
    assert np.abs(table.rows) == pytest.approx(np.abs(truth), abs=0.02)
    assert table_error_db(channel) < -45
    (found,) = result["soundings"]
    assert (result["bandwidth"], found["rows"]) == (900e3, 1)
    assert found["error"] < 0.005
    snrs = np.mean(np.abs(truth) ** 2, axis=0) * sent.var(axis=1) / (0.01**2 * 0.9)
    assert [each["snr_db"] for each in found["chains"]] == pytest.approx(10 * np.log10(snrs), abs=1)


@pytest.mark.parametrize("fault", ["cheap dongle", "lost samples"])
def test_a_sounding_keeps_to_its_band_and_bears_a_poor_receiver(fault, rng):
    channel, sent = Echoes(rng, 4, 4), sounding("300k")
    assert share_outside(sent, 0.31) < 1e-6
    heard, rate = FAULTS[fault](4 * channel.heard(np.pad(sent, [(0, 0), (5000, 5000)])), rng)
    record(heard, rng)
    invoke(f"{SOUND} --bandwidth 300k --samp-rate {rate or RATE}")
    assert table_error_db(channel) < -40


def transmit(stream, share, rng, aim=None):
    aim = oracle.noise(rng, 1, 4) if aim is None else aim
    sent = precoded(stream[None], aim, share, rng)
    write_sigmf("cf32_le", sent.T.tobytes(), name="array", sample_rate=RATE, num_channels=4)
    return sent


@pytest.mark.parametrize("modem", ["OFDM", "FM"])
def test_any_waveform_gives_the_rows(modem, rng):
    share = {"OFDM": 0.8, "FM": 0.05}[modem]
    count = round(30_000 / share)
    stream = ofdm(rng, count, 0.78) if modem == "OFDM" else fm_tone(count, 1 / 256, 4)
    channel = Echoes(rng, 4, 5 if modem == "OFDM" else 0.2)
    record(np.pad(channel.heard(transmit(stream, share, rng)), (7777, 0)), rng)
    invoke(f"{FROM_BOTH} --bandwidth {share * RATE}")
    assert table_error_db(channel) < -35


def test_another_run_of_the_same_data_is_refused(rng):
    stream, aim = ofdm(rng, 40_000, 0.78), oracle.noise(rng, 1, 4)
    record(Echoes(rng, 4, 1).heard(transmit(stream, 0.8, rng, aim)), rng)
    transmit(stream, 0.8, rng, aim)
    assert_refused(f"{FROM_BOTH} --bandwidth 800k", "same run")


def test_a_transmission_without_noise_is_refused(rng):
    sent = np.outer(oracle.noise(rng, 4), ofdm(rng, 40_000, 0.78)).astype(np.complex64)
    write_sigmf("cf32_le", sent.T.tobytes(), name="array", sample_rate=RATE, num_channels=4)
    record(Echoes(rng, 4, 1).heard(sent), rng)
    assert_refused(f"{FROM_BOTH} --bandwidth 800k", "must fill every direction")


def test_a_sounding_of_another_band_or_array_is_refused(rng):
    write_scenario(5, frequency=CARRIER)
    record(np.ones(5) @ sounding("800k", 5), rng)
    write_scenario(4, frequency=CARRIER)
    assert_refused(f"{SOUND} --bandwidth 700k", "didn't hear the sounding of 700000 Hz")
    assert_refused(f"{SOUND} --bandwidth 800k", "more than the scenario's 4 elements")


@pytest.mark.parametrize(
    ("line", "message"),
    [
        (f"{SOUND} --bandwidth 1M", "at most 900000 Hz can be sounded, because the radios' filt"),
        (f"{SOUND} --bandwidth 2M", "more than the sample rate"),
        (f"{SOUND} --bandwidth 1k", "sound at least 3906.25 Hz"),
        (f"{SOUND} --bandwidth 500k --walk 1", "--bandwidth.*not with --walk"),
        (f"{SOUND} --bandwidth 500k --samp-rate 520k", "can't measure a band of 500000 Hz"),
        ("tx s.yaml --bandwidth 500k --null --symbols 1", "--bandwidth.*--sounding"),
    ],
)
def test_a_band_that_cannot_be_sounded_is_refused(line, message, rng):
    record(np.zeros(1000), rng)
    assert_refused(line, message, dmsec.InputError)


def test_a_band_needs_the_carrier():
    write_scenario()
    assert_refused(f"{SOUND} --bandwidth 500k", "set radio.frequency", dmsec.InputError)

# SPDX-License-Identifier: GPL-3.0-or-later
"""Rooms, points and channel tables as the truth of the simulated channel and the virtual USRP."""

from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
from echo_tables import RATE, Waves, echo_table, error_db, scenario_of
from gnuradio import dmsec
from gnuradio.dmsec.channels import channel_of
from gnuradio.dmsec.lab.bench import Bench
from gnuradio.dmsec.usrp.rehearsal import rehearse
from helpers import invoke, run_block

ROOM = dmsec.Scenario(
    dmsec.LineArray(4),
    [70],
    snr_db=120,
    room=dmsec.Room((8, 6, 3), (4, 0.8, 1.3), distance=3, reflection=0.5),
    radio=dmsec.Radio(frequency=2.45e9),
)
PLACES = [70, dmsec.Point(20, 10, 4)]
TONES = np.array([0.01, -0.17, 0.3, 0.08])


def tones(times):
    return np.exp(2j * np.pi * np.outer(TONES, times))


@pytest.mark.parametrize("samp_rate", [5e6, 100e6])
def test_each_receiver_gets_the_sum_of_its_own_delayed_paths(samp_rate):
    scenario = replace(ROOM, waveform=dmsec.Waveform(samp_rate))
    faults, sent = dmsec.Impairments(clock_ppm=300), tones(np.arange(1500))
    runs = [
        run_block(dmsec.array_channel(scenario, PLACES, faults, 1, 1), sent, 2, most_items)
        for most_items in (10**6, 211)
    ]
    np.testing.assert_array_equal(*runs)
    times = 1.0003 * np.arange(100, runs[0].shape[1])
    for place, heard in zip(PLACES, runs[0], strict=True):
        rows, seconds = channel_of(scenario).paths(place)
        response = (rows * np.exp(-2j * np.pi * np.outer(seconds * samp_rate, TONES))).sum(axis=0)
        np.testing.assert_allclose(heard[100:], response @ tones(times), atol=5e-3)
        assert np.abs(response - rows.sum(axis=0)).max() > 0.01


@pytest.mark.parametrize("model", [{}, {"lone_echo": 15.5 / RATE}])
def test_a_table_with_frequencies_is_played_with_its_echoes(model):
    scenario = scenario_of(echo_table("ab", elements=2, **model), snr_db=120)
    # Each element sends an impulse in turn, so the output holds the impulse responses.
    sent = np.zeros((2, 700))
    sent[0, 50] = sent[1, 306] = 1
    heard = run_block(dmsec.array_channel(scenario, ["b"], None, 1, 1), sent, 1)[0]
    offsets = np.arange(-80, 81) / 256 * RATE
    rows = np.fft.fft(heard[:512].reshape(2, 256)).T[np.arange(-80, 81)]
    assert error_db(rows, Waves("b", elements=2, **model).at(offsets), offsets) < -45


def test_a_room_that_rings_for_too_long_is_refused():
    with pytest.raises(dmsec.InputError, match=r"room: .* Lower waveform\.samp_rate"):
        dmsec.array_channel(replace(ROOM, waveform=dmsec.Waveform(5e9)), [70])


def test_simulate_and_rx_take_a_tables_places():
    rows = np.array([[1, 1j, -1], [1, 0.2, 0.9j]])
    lines = [
        f"{name},{','.join(map(str, row.view(float)))}"
        for name, row in zip(("bench", "door"), rows, strict=True)
    ]
    Path("t.csv").write_text("\n".join(["place,re0,im0,re1,im1,re2,im2", *lines]))
    Path("s.yaml").write_text("channels: t.csv\nusers: [bench]\neavesdroppers: [door]\nsnr_db: 8")
    precoder = dmsec.design_precoder(scenario := dmsec.load_scenario("s.yaml"))
    row = rows[0] / np.sqrt(3)
    noise = np.sum(np.abs(row @ precoder.noise) ** 2) + scenario.noise_power
    sinr_db = 10 * np.log10(np.abs(row @ precoder.beams[:, 0]) ** 2 / noise)

    bench, door = invoke("simulate s.yaml --symbols 16384 --seed 1 --plot p.svg --json")["results"]
    assert (bench["place"], bench["angle"], door["place"]) == ("bench", None, "door")
    assert bench["sinr_db"] == pytest.approx(sinr_db, abs=0.2)
    assert door["sinr_theory_db"] < -10
    assert "door" in Path("p.svg").read_text()
    invoke("tx s.yaml --symbols 16384 --seed 1 --output a.sigmf-meta")
    report = invoke("rx s.yaml --user 0 --input a.sigmf-meta --angle bench --seed 1 --json")
    assert report["sinr_db"] == pytest.approx(sinr_db, abs=0.2)


def test_the_virtual_usrp_is_in_the_scenarios_room():
    bench = Bench(rehearse(replace(ROOM, snr_db=25), "gain_error=0,skew=0", seed=1))

    def gains_at(place):
        bench.go_to(place)
        return bench.sound()[0].gains

    through_cables, in_room = gains_at("combiner"), gains_at(PLACES[1])
    measured, (expected,) = in_room / through_cables / 2, channel_of(ROOM).responses(PLACES[1:])
    measured *= np.exp(1j * np.angle(np.vdot(measured, expected)))
    np.testing.assert_allclose(measured, expected, atol=0.02)

# SPDX-License-Identifier: GPL-3.0-or-later
import itertools
from dataclasses import replace
from pathlib import Path

import numpy as np
import oracle
import pytest
from gnuradio import dmsec
from gnuradio.dmsec.analysis.eavesdroppers import Eavesdropper
from gnuradio.dmsec.analysis.rates import constellation_rate, half_rate_sinr_db, qpsk_rate
from gnuradio.dmsec.scenario.constellation import CONSTELLATIONS, QPSK
from helpers import PAPER, PAPER_FILE, cli, cli_json, random_qpsk
from scipy import stats

HIDDEN = dmsec.design_precoder(replace(PAPER, eavesdroppers=()))


@pytest.fixture(scope="module")
def result():
    return dmsec.audit(PAPER, unknown_eavesdroppers=True)


def rows(result, **wanted):
    wanted = {"user": 0, "advantage_db": 0, "cancels": False} | wanted
    return [row for row in result["listeners"] if wanted.items() <= row.items()]


@pytest.mark.parametrize(
    ("gains", "power"),
    [([1], 10), ([1j], 0.25), ([1, 2 + 0.5j], 0.1), ([0.6, 0.3j, -1 + 0.2j], 0.2)],
)
def test_the_qpsk_rate_is_the_mutual_information(gains, power, rng):
    points, gains = np.exp(0.5j * np.pi * (np.arange(4) + 0.5)), np.array(gains, complex)
    every = (np.array(list(itertools.product(points, repeat=len(gains)))) @ gains).reshape(4, -1)
    own, rest = rng.integers(4, size=100_000), rng.integers(every.shape[1], size=100_000)
    heard = every[own, rest] + oracle.noise(rng, len(own)) * power**0.5
    likelihoods = np.exp(-(np.abs(heard[:, None, None] - every) ** 2) / power).mean(axis=2)
    measured = np.log2(likelihoods[np.arange(len(own)), own] / likelihoods.mean(axis=1)).mean()
    assert qpsk_rate(gains, power) == pytest.approx(measured, abs=0.01)


def test_the_coded_threshold_is_one_bit_a_symbol():
    assert qpsk_rate(np.array([1]), 10 ** (-half_rate_sinr_db(QPSK) / 10)) == pytest.approx(
        1, abs=0.001
    )


@pytest.mark.parametrize("name", CONSTELLATIONS)
def test_every_modulations_rate_is_the_mutual_information(name, rng):
    points = CONSTELLATIONS[name].points * 10 ** (half_rate_sinr_db(CONSTELLATIONS[name]) / 20)
    noise = oracle.noise(rng, 5000)
    likelihoods = np.exp(-(np.abs((rng.choice(points, 5000) + noise)[:, None] - points) ** 2))
    measured = np.mean(-(np.abs(noise) ** 2) / np.log(2) - np.log2(likelihoods.mean(axis=1)))
    assert measured == pytest.approx(CONSTELLATIONS[name].bits / 2, abs=0.07)
    assert constellation_rate(CONSTELLATIONS[name], 1e4) == pytest.approx(CONSTELLATIONS[name].bits)


def test_the_audit_follows_the_modulation_and_the_secret_mode():
    waveform = dmsec.Waveform(modulation="16qam")
    scenario = dmsec.Scenario(dmsec.LineArray(8), [70], waveform=waveform, secrecy={"guard": 25})
    result = dmsec.audit(scenario)
    (user,), (plan,) = result["users"], dmsec.secret_plan(scenario)
    assert user["ber"] == pytest.approx(
        dmsec.ber(scenario, dmsec.design_precoder(scenario), [70]).item()
    )
    assert 0 < result["delivered_rate"] == plan.rate < user["rate_modulation"]
    assert user["rate_qpsk"] < 2 < user["rate_modulation"] < 4
    assert result["secret"] == [plan.as_row()]
    # 16-QAM needs 16.5 dB for a BER of 1e-3, and the user has less than 14.
    assert result["sectors"][0] == {
        "user": 0,
        "advantage_db": 0,
        "decoding": "uncoded",
        "width": 0,
        "elsewhere": 0,
    }


def test_without_artificial_noise_the_other_stream_hides_nothing_from_a_quiet_listener():
    scenario = replace(PAPER, method="op", an_fraction=0)
    result = dmsec.audit(scenario)
    assert rows(result, listener="eavesdropper", advantage_db=None)[0]["secrecy_qpsk"] < 1e-6
    sector = next(
        r for r in result["sectors"] if (r["advantage_db"], r["decoding"]) == (30, "uncoded")
    )
    bers = dmsec.ber(
        replace(scenario, snr_db=44), dmsec.design_precoder(scenario), np.arange(0, 180, 0.02)
    )
    assert sector["width"] + sector["elsewhere"] == pytest.approx(
        0.02 * np.sum(bers[:, 0] < 1e-3), abs=0.5
    )


def test_the_papers_listeners_give_the_papers_secrecy(result):
    total = sum(rows(result, listener="eavesdropper", user=user)[0]["secrecy"] for user in (0, 1))
    assert total == pytest.approx(9.061, abs=5e-4)


def test_the_worst_angle_and_the_sector_agree_with_a_search(result):
    grid, quiet = (
        np.union1d(np.linspace(0, 180, 9001), [52.8379, 67.1621]),
        replace(PAPER, snr_db=34),
    )
    sinr_db = 10 * np.log10(dmsec.sinr(quiet, HIDDEN, grid)[:, 0])
    outside = np.minimum(abs(grid - 60), abs(grid - 120)) > 7.162
    (worst,) = rows(result, listener="outside the lobes", advantage_db=20)
    assert worst["angle"] == pytest.approx(grid[outside][sinr_db[outside].argmax()], abs=0.05)
    assert worst["sinr_db"] == pytest.approx(sinr_db[outside].max(), abs=0.15)
    sector = next(
        r for r in result["sectors"] if (r["advantage_db"], r["decoding"]) == (20, "coded")
    )
    assert (sector["width"], sector["elsewhere"]) == pytest.approx(
        (0.02 * np.sum(sinr_db > 0.19), 0), abs=0.1
    )


def test_a_user_who_cancels_their_own_stream_is_left_with_the_noise(result):
    response = oracle.steering(16, 0.5, 120).conj()
    expected = abs(response @ HIDDEN.beams[:, 0]) ** 2 / np.sum(
        np.abs(response @ HIDDEN.noise) ** 2
    )
    (row,) = rows(result, listener="other user", advantage_db=None, cancels=True)
    assert row["sinr_db"] == pytest.approx(10 * np.log10(expected))
    assert row["ber"] == pytest.approx(stats.norm.sf(expected**0.5))


def test_optimal_combining_is_what_least_squares_achieves(rng):
    angles, count = np.array([45, 50, 72, 118.0]), 200_000
    data = random_qpsk(rng, 2, count)
    sent = HIDDEN.beams @ data + HIDDEN.noise @ oracle.noise(rng, 14, count)
    heard = np.array([oracle.steering(16, 0.5, angle).conj() for angle in angles]) @ sent
    heard += oracle.noise(rng, 4, count) * np.sqrt(0.45 / 10**3.4)
    estimate = heard.T @ np.linalg.lstsq(heard.T, data[0], rcond=None)[0]
    combined = Eavesdropper(PAPER, HIDDEN, 20).combining(PAPER.array.responses(angles[None]), 0)
    assert combined.sinr()[0, 0] == pytest.approx(
        1 / np.mean(np.abs(estimate - data[0]) ** 2) - 1, rel=0.02
    )
    assert combined.ber(0).item() == pytest.approx(
        np.mean(estimate.real * data[0].real < 0), abs=0.004
    )


@pytest.mark.parametrize(
    ("advantage_db", "expected"),
    [(0, [0.47, 0.46, 0.43, 0.39, 0.35]), (20, [0.45, 0.42, 0.36, 0.27, 0.12])],
)
def test_antennas_over_15_degrees_away_match_the_reference_model(advantage_db, expected, rng):
    grid = np.linspace(0, 180, 3601)
    places, listener = (
        rng.choice(grid[abs(grid - 60) > 15], (3000, 16)),
        Eavesdropper(PAPER, HIDDEN, advantage_db),
    )
    medians = [
        np.median(listener.combining(PAPER.array.responses(places[:, :n]), 0).ber(0))
        for n in (1, 2, 4, 8, 16)
    ]
    assert medians == pytest.approx(expected, abs=0.012)


def test_as_many_quiet_antennas_as_elements_defeat_it(result):
    (row,) = rows(result, listener="antenna array", advantage_db=None, antennas=16)
    assert (row["ber"] < 1e-9, row["secrecy"], row["secrecy_qpsk"]) == (True, 0, 0)


@pytest.mark.filterwarnings("ignore::gnuradio.dmsec.DesignWarning")
@pytest.mark.parametrize(
    "scenario",
    [
        dmsec.Scenario(dmsec.LineArray(2), [0], an_fraction=0, snr_db=120),
        dmsec.Scenario(dmsec.LineArray(3), [60, 120], lobe_width=360),
        dmsec.Scenario(dmsec.LineArray(12), np.linspace(20, 160, 8), method="op"),
    ],
    ids=["no noise", "all lobes", "many users"],
)
def test_odd_scenarios_give_finite_figures(scenario):
    result = dmsec.audit(scenario, plot="a.svg")
    assert all(
        0 <= row["ber"] <= 0.5 + 1e-9 and row["secrecy_qpsk"] <= 2 for row in result["listeners"]
    )
    assert Path("a.svg").exists()


def test_the_commands_print_tables_and_save_plots():
    assert "outside the lobes, no noise, cancelling" in cli("audit", PAPER_FILE).stdout
    assert cli_json("audit", PAPER_FILE, "--plot", "a.pdf")["users"][0]["ber"] == pytest.approx(
        6.9e-6, rel=1e-3
    )
    cli("design", PAPER_FILE, "--plot", "pattern.png")
    assert {path.name for path in Path().iterdir()} == {"audit.png", "a.pdf", "pattern.png"}

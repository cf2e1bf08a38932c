# SPDX-License-Identifier: GPL-3.0-or-later
from dataclasses import replace

import numpy as np
import oracle
import pytest
from gnuradio import dmsec
from gnuradio.dmsec.channels import channel_of
from gnuradio.dmsec.precoding.secrecy_score import SecrecyScore
from helpers import PAPER

pytestmark = pytest.mark.filterwarnings("ignore::gnuradio.dmsec.DesignWarning")

REFINED = replace(PAPER, method="refined")


def sinrs(scenario, precoder, angles, chains=1):
    """By plain NumPy, shape (D, A, K), for angles (D, A) and chain gains (D, 1, N)."""
    elements = scenario.array.elements
    rows = np.array([[oracle.steering(elements, 0.5, a).conj() for a in draw] for draw in angles])
    powers = np.abs(rows * chains @ precoder.matrix) ** 2
    streams = powers[..., : len(scenario.users)]
    return streams / (powers.sum(axis=-1, keepdims=True) - streams + scenario.noise_power)


def mean_secrecy(scenario, method, hidden=False, phase_error=0):
    """Over 400 draws of where the people really are."""
    precoder = dmsec.design_precoder(replace(scenario.as_seen(hidden), method=method))
    rng, users = np.random.default_rng(5), len(scenario.users)
    angles = np.array([*scenario.users, *scenario.eavesdroppers])
    angles = angles + scenario.angle_error * rng.uniform(-1, 1, (400, len(angles)))
    phases = np.radians(phase_error) * rng.standard_normal((400, 1, scenario.array.elements))
    rates = np.log2(1 + sinrs(scenario, precoder, angles, np.exp(1j * phases)))
    own = np.diagonal(rates[:, :users], axis1=1, axis2=2)
    return np.maximum(own - rates[:, users:].max(axis=1), 0).sum(axis=1).mean()


@pytest.mark.parametrize("hidden", [False, True])
def test_it_comes_near_the_limit_in_the_papers_scenario(hidden):
    assert 21 < mean_secrecy(replace(PAPER, snr_db=35), "refined", hidden) < 23.6


@pytest.mark.parametrize("hidden", [False, True])
def test_at_14_db_users_gain_and_the_floor_holds(hidden):
    result = dmsec.sweep(
        PAPER,
        methods=["refined", "mli"],
        angles=range(181),
        draws=30,
        seed=3,
        workers=1,
        unknown_eavesdroppers=hidden,
    )
    ours, papers = np.reshape([row["ber"] for row in result["ber"]], (2, 2, 181))
    apart = np.abs(np.arange(181) - np.array([[60], [120]]))
    assert result["secrecy"][0]["rate"] > result["secrecy"][1]["rate"] + 0.1
    assert ours[apart == 0].mean() < papers[apart == 0].mean()
    assert ours[apart > 15].min() >= 0.38


def test_it_beats_the_closed_forms_in_random_scenarios(rng):
    wins = []
    for _ in range(20):
        elements, users = rng.integers(5, 33), rng.integers(1, 5)
        angles = rng.choice(np.arange(20, 161, 14), users + 2, replace=False)
        scenario = dmsec.Scenario(
            dmsec.LineArray(elements),
            angles[:users],
            angles[users:],
            snr_db=rng.uniform(10, 35),
            angle_error=rng.uniform(2, 5),
        )
        ours, *others = (mean_secrecy(scenario, name) for name in ("refined", "mli", "op", "slnr"))
        wins.append(ours >= max(others))
    assert np.mean(wins) >= 0.95


def best_noise_free_sinr_db(scenario, guard):
    """Of one antenna more than `guard` degrees from every user, with the other streams removed."""
    angles = np.arange(0, 180, 0.05)
    angles = angles[np.abs(angles[:, None] - scenario.users).min(axis=1) > guard]
    rows = np.array([oracle.steering(scenario.array.elements, 0.5, a).conj() for a in angles])
    precoder = dmsec.design_precoder(scenario)
    noise = (np.abs(rows @ precoder.noise) ** 2).sum(axis=1, keepdims=True)
    return 10 * np.log10((np.abs(rows @ precoder.beams) ** 2 / noise).max())


@pytest.mark.parametrize("hidden", [False, True])
@pytest.mark.parametrize("snr_db", [0, 14, 35])
def test_an_eavesdropper_with_no_thermal_noise_finds_no_hole(snr_db, hidden):
    assert best_noise_free_sinr_db(replace(REFINED.as_seen(hidden), snr_db=snr_db), 15) < -4


@pytest.mark.parametrize("hidden", [False, True])
def test_a_user_who_cancels_their_own_stream_cannot_read_the_other(hidden):
    precoder = dmsec.design_precoder(REFINED.as_seen(hidden))
    rows = np.array([oracle.steering(16, 0.5, a).conj() for a in np.arange(105, 135, 0.05)])
    noise = (np.abs(rows @ precoder.noise) ** 2).sum(axis=1)
    assert (np.abs(rows @ precoder.beams[:, 0]) ** 2 / noise).max() < 0.1


def test_there_is_no_hole_beside_a_deep_null():
    scenario = dmsec.Scenario(
        dmsec.LineArray(32), [48.1], [25.2, 74.1], "refined", snr_db=10, angle_error=1
    )
    assert best_noise_free_sinr_db(scenario, 10) < 1


def test_without_artificial_noise_the_user_keeps_the_beam():
    scenario = replace(REFINED, users=[60], an_fraction=0)
    assert dmsec.sinr(scenario, dmsec.design_precoder(scenario), [60])[0, 0] > 10**1.3


def test_designing_for_phase_error_beats_ignoring_it():
    ignoring, expecting = (
        mean_secrecy(replace(PAPER, snr_db=35, phase_error=expected), "refined", phase_error=5)
        for expected in (0, 5)
    )
    assert expecting > ignoring + 0.02


def test_named_eavesdroppers_hear_less_than_when_they_are_unknown():
    named, unnamed = (
        dmsec.sinr(PAPER, dmsec.design_precoder(REFINED.as_seen(hidden)), [30, 90, 150]).max()
        for hidden in (False, True)
    )
    assert named < unnamed / 2


def test_without_an_angle_error_it_serves_the_whole_lobe():
    def at_the_edge(error):
        scenario = replace(REFINED, angle_error=error, snr_db=35)
        return dmsec.sinr(scenario, dmsec.design_precoder(scenario), [66.5])[0, 0]

    assert at_the_edge(None) > 10 * at_the_edge(1)


def test_it_is_deterministic():
    first, second = (dmsec.design_precoder(REFINED).matrix for _ in range(2))
    np.testing.assert_array_equal(first, second)


@pytest.mark.parametrize(
    "changes",
    [
        {"snr_db": -60},
        {"snr_db": 120},
        {"an_fraction": 0},
        {"an_fraction": 0.999},
        {"angle_error": 0},
        {"angle_error": 90},
        {"lobe_width": 360},
        {"phase_error": 90, "gain_error_db": 10},
        {"users": [0, 180]},
        {"users": [60, 60.001]},
        {"eavesdroppers": [60]},
        {"array": dmsec.LineArray(2), "users": [70]},
        {"array": dmsec.LineArray(4, 3), "users": [20, 70, 100]},
    ],
    ids=str,
)
def test_in_hard_cases_it_keeps_the_powers_and_its_start(changes):
    scenario = replace(REFINED, **changes)
    ours, start = (dmsec.design_precoder(replace(scenario, method=m)) for m in ("refined", "mli"))
    np.testing.assert_allclose((np.abs(ours.beams) ** 2).sum(axis=0), scenario.stream_power)
    assert (np.abs(ours.noise) ** 2).sum() == pytest.approx(scenario.an_fraction)
    score = SecrecyScore(scenario, channel_of(scenario).csi())
    assert score.secrecy(ours.matrix) >= score.secrecy(start.matrix) * (1 - 1e-6)


def test_a_user_with_no_hope_of_secrecy_is_still_served():
    scenario = replace(REFINED, eavesdroppers=[60])
    assert dmsec.ber(scenario, dmsec.design_precoder(scenario), [60])[0, 0] < 1e-3


@pytest.mark.parametrize("eavesdroppers", [[], [64.0, 100.0]])
def test_the_gradient_agrees_with_finite_differences(rng, eavesdroppers):
    scenario = replace(PAPER, array=dmsec.LineArray(6), phase_error=10, gain_error_db=1)
    score = SecrecyScore(scenario, channel_of(replace(scenario, eavesdroppers=eavesdroppers)).csi())
    matrix, direction = rng.standard_normal((2, 6, 12)).view(complex) / 8
    gradient = score.gradient(matrix, score.with_gradient(matrix, 0.7)[1])
    up, down = (score.with_gradient(matrix + step * direction, 0.7)[0] for step in (1e-6, -1e-6))
    assert np.vdot(gradient, direction).real == pytest.approx((up - down) / 2e-6, rel=1e-6)


def test_a_sweep_draws_the_scenarios_calibration_errors():
    exact = replace(PAPER, snr_db=35, angle_error=0)

    def rate(scenario, **settings):
        return dmsec.sweep(scenario, draws=50, seed=1, workers=1, **settings)["secrecy"][0]["rate"]

    with_phase = rate(replace(exact, phase_error=10))
    assert with_phase == rate(exact, phase_error=[10])
    # 10 degrees is 0.175 radians, and 1.52 dB is 0.175 nepers.
    assert rate(replace(exact, gain_error_db=1.52)) == pytest.approx(with_phase, abs=0.4)
    assert with_phase < rate(exact) - 1


@pytest.mark.parametrize(("swept", "designed"), [(None, None), ([0], 0)])
def test_a_sweep_without_errors_scores_the_design_that_is_sent(swept, designed):
    scenario = replace(REFINED, angle_error=None)
    precoder = dmsec.design_precoder(replace(scenario, angle_error=designed))
    (row,) = dmsec.sweep(scenario, angle_error=swept, draws=2, workers=1)["secrecy"]
    assert row["rate"] == pytest.approx(dmsec.secrecy_rate(scenario, precoder))

# SPDX-License-Identifier: GPL-3.0-or-later
"""Eavesdroppers who combine antennas, against the textbook formula and brute force."""

from dataclasses import replace
from functools import cache
from pathlib import Path

import numpy as np
import pytest
from click.testing import CliRunner
from gnuradio import dmsec
from gnuradio.dmsec.analysis.worst_case import band_of
from gnuradio.dmsec.calibration.chains import Residual
from gnuradio.dmsec.calibration.secret_conditions import as_measured
from gnuradio.dmsec.cli import commands
from helpers import PAPER, SCENARIOS
from oracle import noise
from room_model import SECRET_SIGNAL_DB, noise_free_sinrs_db
from scipy.optimize import minimize

pytestmark = pytest.mark.filterwarnings("ignore::gnuradio.dmsec.DesignWarning")

SECRET = dmsec.load_scenario(SCENARIOS / "secret.yaml")
PAIR = replace(PAPER, eavesdroppers=[30, [73, 80]], angle_error=None, method="op", snr_db=25)
BEYOND_GUARD = np.r_[0:45:901j, 75:105:601j, 135:180:901j]


@cache
def secret_design():
    return dmsec.design_precoder(SECRET)


def plans_against(**secrecy):
    return dmsec.secret_plan(replace(SECRET, secrecy={"guard": 15, **secrecy}), secret_design())


def printed(line):
    return CliRunner().invoke(commands, line.split(), catch_exceptions=False).output


def rows_at(angles, elements=16):
    offsets = (elements - 1) / 2 - np.arange(elements)
    return np.exp(1j * np.pi * np.cos(np.radians(angles))[..., None] * offsets) / elements**0.5


def textbook_sinr(rows, beam, unwanted, noise_power):
    covariance = rows @ unwanted @ (rows @ unwanted).conj().T + noise_power * np.eye(len(rows))
    return np.vdot(rows @ beam, np.linalg.solve(covariance, rows @ beam)).real


def textbook_sinrs(rows, precoder, noise_power):
    others = [np.delete(precoder.matrix, user, axis=1) for user in range(2)]
    pairs = zip(precoder.beams.T, others, strict=True)
    return np.array([textbook_sinr(rows, *pair, noise_power) for pair in pairs])


def test_the_rate_the_sweep_and_the_audit_meet_the_textbook():
    precoder = dmsec.design_precoder(PAIR)
    alone, pair, *users = (
        textbook_sinrs(rows_at(np.array(places)), precoder, PAIR.noise_power)
        for places in ([30], [73, 80], [60], [120])
    )
    expected = np.log2((1 + np.diag(users)) / (1 + np.maximum(alone, pair))).sum()
    assert dmsec.secrecy_rate(PAIR, precoder) == pytest.approx(expected)
    assert expected < dmsec.secrecy_rate(replace(PAIR, eavesdroppers=[30, 73, 80]), precoder) - 0.2
    assert dmsec.sweep(PAIR, draws=2, workers=1)["secrecy"][0]["rate"] == pytest.approx(expected)
    rows = [row for row in dmsec.audit(PAIR)["listeners"] if row.get("place") == "73 and 80"]
    ordinary = [row["sinr_db"] for row in rows if row["advantage_db"] == 0 and not row["cancels"]]
    np.testing.assert_allclose(ordinary, 10 * np.log10(pair))


@pytest.mark.parametrize("antennas", [2, 4])
def test_a_sweep_under_rayleigh_fading_gives_each_antenna_its_own_draw(antennas, rng):
    scenario = dmsec.Scenario(
        dmsec.LineArray(8),
        users=[60],
        eavesdroppers=[[90] * antennas],
        method="op",
        total_snr_db=80,
        an_fraction=0.5,
        fading={"k_factor": 0},
        csi_error_db=-200,
    )
    ratios = rng.gamma(antennas, size=100_000) / rng.gamma(8 - antennas, size=100_000)
    row = dmsec.sweep(scenario, draws=1000, workers=1, seed=1)["secrecy"][0]
    assert row["eavesdropper_rate"] == pytest.approx(np.log2(1 + 7 * ratios).mean(), abs=0.1)


def test_a_file_may_hold_an_inner_list():
    Path("s.yaml").write_text(
        "array: {elements: 8}\nusers: [60]\neavesdroppers: [30, [96, 100], [150]]\nangle_error: 1\n"
        "snr_db: 30\nsecrecy: {places: eavesdroppers}"
    )
    scenario = dmsec.load_scenario("s.yaml")
    assert scenario.eavesdroppers == (30, (96, 100), 150)
    assert scenario.settings()["eavesdroppers"] == [30, [96, 100], 150]
    precoder = dmsec.design_precoder(scenario)
    corners = rows_at(np.array([[a, b] for a in (95, 96, 97) for b in (99, 100, 101)]), 8)
    least = noise_free_sinrs_db(corners, precoder).max() + SECRET_SIGNAL_DB
    assert least - 0.05 < dmsec.secret_plan(scenario)[0].listener_sinr_db
    assert "Kept out: 2 antennas" in printed("design s.yaml --plot p.png")
    assert "eavesdropper, 2 antennas" in printed("audit s.yaml")


def test_no_pair_on_a_fine_grid_beats_the_plan():
    plans, precoder, rows = plans_against(antennas=2), secret_design(), rows_at(BEYOND_GUARD)
    assert sum(plan.rate for plan in plans) >= 9
    cross = rows @ precoder.noise @ (rows @ precoder.noise).conj().T
    powers = cross.diagonal().real + 1e-12
    for plan, gains in zip(plans, (rows @ precoder.beams).T, strict=True):
        # This is the inverse of a 2 x 2 covariance, for all pairs at once.
        mixed = (gains.conj()[:, None] * cross * gains).real
        top = np.outer(np.abs(gains) ** 2, powers)
        sinrs = (top + top.T - 2 * mixed) / (np.outer(powers, powers) - np.abs(cross) ** 2)
        best_db = 10 * np.log10(np.triu(sinrs, 1).max()) + SECRET_SIGNAL_DB
        assert best_db < plan.listener_sinr_db < best_db + 0.7


@pytest.mark.parametrize("antennas", [3, 4])
def test_another_search_finds_no_better_placement(antennas, rng):
    # The best placement is a tight cluster at the guard, which random starts alone hardly find.
    near = np.minimum(rng.uniform(35, 47, (1000, 1)) + rng.normal(0, 2, (1000, antennas)), 45)
    starts = np.vstack([rng.choice(BEYOND_GUARD, (3000, antennas)), near])

    def loss_db(angles):
        rows = rows_at(angles.reshape(-1, antennas))
        return -noise_free_sinrs_db(rows, secret_design(), floor=1e-12)[:, 0]

    best_db = -np.inf
    for start in starts[np.argsort(loss_db(starts))[:4]]:
        bounds = [(0, 45) if a <= 45 else (75, 105) if a <= 105 else (135, 180) for a in start]
        found = minimize(lambda a: loss_db(a)[0], start, method="Nelder-Mead", bounds=bounds)
        best_db = max(best_db, SECRET_SIGNAL_DB - found.fun)
    assert 15 < best_db < plans_against(antennas=antennas)[0].listener_sinr_db < best_db + 2


def test_the_bound_holds_for_the_worst_delays_that_a_search_finds(rng):
    scenario = replace(SECRET, secrecy={"guard": 15, "delay_error": 0.05})
    band, rows = band_of(scenario, secret_design()), rows_at(np.array([45, 75]))
    bound = band.combining(np.broadcast_to(rows, (len(band.grid), 1, 2, 16)), 1e-12)[0, 0]

    def loss_db(delays):
        # The two aliases that count most lie half a symbol rate from the carrier.
        phases = 2 * np.pi * 0.5 / 4 * 0.05 * delays / np.sqrt(np.mean(delays**2))
        return -noise_free_sinrs_db((rows * np.exp(1j * phases))[None], secret_design())[0, 0]

    worst_db = -minimize(loss_db, rng.standard_normal(16)).fun
    exact_db = noise_free_sinrs_db(rows[None], secret_design())[0, 0]
    assert exact_db + 0.3 < worst_db < 10 * np.log10(bound) - SECRET_SIGNAL_DB


@pytest.mark.parametrize("advantage_db", [0, 10])
def test_no_placement_within_a_gain_budget_beats_its_bound(advantage_db, rng):
    (plan, _), precoder = (
        plans_against(antennas="any", advantage_db=advantage_db, delay_error=0),
        secret_design(),
    )
    rows, best_db = rows_at(BEYOND_GUARD[::10]), -np.inf
    weights = np.full(len(rows), 10 ** (advantage_db / 10) / SECRET.noise_power / len(rows))
    # Give the gain to hundreds of antennas, and move it toward those that hear most of the rest.
    for _ in range(100):
        scaled = np.sqrt(weights)[:, None] * rows
        gains, heard = scaled @ precoder.beams[:, 0], scaled @ precoder.noise
        part = np.linalg.solve(heard.conj().T @ heard + np.eye(14), heard.conj().T @ gains)
        best_db = max(best_db, 10 * np.log10(np.vdot(gains, gains - heard @ part).real))
        rests = np.abs(rows @ (precoder.beams[:, 0] - precoder.noise @ part))
        weights = weights * rests * weights.sum() / (weights @ rests)
    assert best_db < plan.listener_sinr_db < best_db + 1.5
    assert plan.rate > 0


def test_a_gain_budget_is_relative_to_the_best_user(rng):
    rows = noise(rng, 12, 8) * np.c_[[10, *[1] * 11]]
    names = ["near", "far", "further", *map(str, range(9))]
    secrecy = {"places": "all", "antennas": "any", "advantage_db": -10, "delay_error": 0}
    table = dmsec.ChannelTable(names, rows)
    scenario = dmsec.Scenario(
        channels=table, users=names[:3], snr_db=30, an_fraction=0, secrecy=secrecy
    )
    precoder = dmsec.design_precoder(scenario)
    heard = dmsec.responses(scenario, names)
    gain = 0.1 * np.linalg.norm(heard[0]) ** 2 / scenario.noise_power
    shapes = rows[3:] / np.linalg.norm(rows[3:], axis=1, keepdims=True)
    best_db = 10 * np.log10(gain * np.abs(shapes @ precoder.beams[:, 0]).max() ** 2)
    assert best_db <= dmsec.secret_plan(scenario, precoder)[0].listener_sinr_db < best_db + 1


def test_a_gain_budget_follows_a_link_that_is_better_than_planned():
    scenario = replace(SECRET, secrecy={"guard": 15, "antennas": "any", "advantage_db": 3})
    assert as_measured(scenario, Residual(0, 0, 0, 0, 0), 41).secrecy.advantage_db == 9


def test_noise_of_too_low_a_rank_leaves_no_rate(rng):
    scenario = replace(SECRET, secrecy={"guard": 15, "antennas": 2})
    precoder = dmsec.Precoder.scaled(scenario, secret_design().beams, noise(rng, 16))
    plan, _ = dmsec.secret_plan(scenario, precoder)
    assert plan.rate == 0
    assert "fewer secrecy.antennas, or `antennas: any`" in plan.advice


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"secrecy": {"guard": 15, "antennas": 15}}, "only 14 dimensions.* Use 18 elements"),
        ({"secrecy": {"guard": 15, "antennas": 0}}, "secrecy.antennas"),
        ({"secrecy": {"guard": 15, "antennas": 1.5}}, "secrecy.antennas"),
        ({"secrecy": {"guard": 15, "antennas": "all"}}, "a whole number or `any`"),
        ({"secrecy": {"guard": 15, "antennas": "any"}}, "advantage_db: give it together"),
        ({"secrecy": {"guard": 15, "advantage_db": 3}}, "advantage_db: give it together"),
        ({"secrecy": {"listener_sinr_db": 0, "antennas": 2}}, "say where they may stand"),
        ({"eavesdroppers": [30, []]}, "an inner list holds"),
        ({"eavesdroppers": [[30, [40, 50]]]}, "eavesdroppers"),
    ],
)
def test_what_cannot_be_had_is_refused(changes, message):
    with pytest.raises(dmsec.InputError, match=message):
        replace(SECRET, **changes)

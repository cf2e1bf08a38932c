# SPDX-License-Identifier: GPL-3.0-or-later
"""`auto` against known optima, and against grids that are scored in other draws than its own."""

from dataclasses import replace

import numpy as np
import pytest
from gnuradio import dmsec
from gnuradio.dmsec.design import allocated
from gnuradio.dmsec.scenario import METHODS

pytestmark = pytest.mark.filterwarnings("ignore::gnuradio.dmsec.DesignWarning")

BASE = dmsec.Scenario(dmsec.LineArray(8), [60, 120], total_snr_db=20, an_fraction="auto")
GRID = [0, 0.05, 0.1, 0.2, 0.3, 0.4, 0.5, 0.6, 0.7, 0.8, 0.9]


def rates(scenario, draws=300, **settings):
    study = dmsec.sweep(scenario, draws=draws, seed=5, workers=1, angles=(), **settings)
    return [row["rate"] for row in study["secrecy"]]


@pytest.mark.parametrize(("elements", "best", "rate"), [(4, 0.47, 7.77), (8, 0.45, 7.96)])
def test_under_rayleigh_fading_it_finds_the_optimum_of_zhou_and_mckay(elements, best, rate):
    scenario = replace(BASE, array=dmsec.LineArray(elements), users=[60], eavesdroppers=[100])
    scenario = replace(scenario, total_snr_db=30, fading=dmsec.Fading(0), csi_error_db=-100)
    assert np.linalg.norm(dmsec.design_precoder(scenario).noise) ** 2 == pytest.approx(
        best, abs=0.04
    )
    assert rates(scenario, 4000) == pytest.approx([rate], abs=0.06)


@pytest.mark.parametrize("method", METHODS)
def test_with_exact_angles_no_point_of_a_grid_is_better(method):
    scenario = replace(BASE, array=dmsec.LineArray(4), users=[70], method=method)
    *grid, chosen = rates(scenario, 2, an_fraction=[*GRID, "auto"])
    assert chosen >= max(grid) > 1.05 * grid[0]


@pytest.mark.parametrize(
    "changes",
    [
        {"angle_error": 3},
        {"angle_error": 3, "user_gain_db": [0, -9.5]},
        {
            "fading": {"k_factor": 1},
            "csi_error_db": -15,
            "user_gain_db": [-12, 0],
            "method": "slnr",
        },
    ],
    ids=["equal", "unequal", "fading"],
)
def test_with_both_free_no_point_of_a_grid_is_better(changes):
    scenario = replace(BASE, **changes)
    grid = [
        max(rates(replace(scenario, user_power=[1, ratio]), an_fraction=GRID[1::2]))
        for ratio in (0.001, 0.1, 0.3, 1, 3, 10, 1000)
    ]
    # The search has its own draws, so a grid point may win by a little in these.
    assert rates(replace(scenario, user_power="auto"))[0] > max(grid) - 0.01


def test_hidden_eavesdroppers_are_still_scored_against():
    scenario = replace(BASE, eavesdroppers=[75], user_power=[1, 2])
    *grid, chosen = rates(scenario, 2, an_fraction=[*GRID, "auto"], unknown_eavesdroppers=True)
    assert chosen >= max(grid)


def test_a_design_function_gets_numbers_and_its_own_split():
    def halved_noise(estimate):
        assert estimate.snr_db < estimate.total_snr_db
        return dmsec.design_precoder(replace(estimate, an_fraction=estimate.an_fraction / 2))

    study = dmsec.sweep(BASE, methods=["mli", halved_noise], draws=2, workers=1)
    built_in, own = (row["an_fraction_used"] for row in study["secrecy"])
    assert own == pytest.approx(2 * built_in, rel=0.1)


def test_with_secrecy_it_maximises_the_delivered_rate():
    scenario = replace(BASE, users=[70], total_snr_db=28, angle_error=1, secrecy={"guard": 20})

    def delivered(fraction):
        return sum(plan.rate for plan in dmsec.secret_plan(replace(scenario, an_fraction=fraction)))

    assert delivered("auto") >= max(map(delivered, np.arange(0.025, 1, 0.05))) > delivered(0.1)


def test_of_two_close_users_it_finds_the_one_to_leave_out():
    scenario = dmsec.Scenario(dmsec.LineArray(6), [40, 70, 76, 130], [55], "op", total_snr_db=30)
    (by_hand,) = rates(replace(scenario, an_fraction=0.3, user_power=[1e-4, 1, 1e-4, 1]), 2)
    assert rates(replace(scenario, an_fraction="auto", user_power="auto"), 2)[0] >= by_hand


def test_a_sweeps_secret_split_does_not_depend_on_the_scenarios_own_draw():
    scenario = replace(BASE, users=[60], csi_error_db=-10, secrecy={"listener_sinr_db": -5})
    studies = [dmsec.sweep(replace(scenario, channel_seed=n), draws=2, seed=1) for n in (1, 2)]
    assert studies[0]["secrecy"] == studies[1]["secrecy"]


def test_a_user_who_is_switched_off_is_named():
    scenario = replace(BASE, user_power="auto", user_gain_db=[0, -30])
    with pytest.warns(dmsec.DesignWarning, match="gives user 1 almost no power"):
        chosen = allocated(scenario)
    assert chosen.user_power[0] > 0.99
    with pytest.warns(dmsec.DesignWarning, match="no power.* first happens at total_snr_db 10"):
        dmsec.sweep(scenario, total_snr_db=[10, 11], draws=2, workers=1)


def test_the_chosen_numbers_give_the_same_design():
    scenario = replace(BASE, user_power="auto", user_gain_db=[0, -5])
    chosen = allocated(scenario)
    typed = replace(scenario, an_fraction=chosen.an_fraction, user_power=chosen.user_power)
    np.testing.assert_array_equal(*(dmsec.design_precoder(s).matrix for s in (scenario, typed)))

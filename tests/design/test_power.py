# SPDX-License-Identifier: GPL-3.0-or-later
"""The total SNR, unequal users, a table's own levels, and precoders of less power."""

import warnings
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
from gnuradio import dmsec
from gnuradio.dmsec.scenario import METHODS, PAPER
from helpers import SCENARIOS, invoke

TOTAL = replace(PAPER, total_snr_db=20)
SURVEY = dmsec.load_scenario(SCENARIOS / "survey.yaml")
KINDS = {"free": PAPER, "room": dmsec.load_scenario(SCENARIOS / "room.yaml"), "table": SURVEY}


def test_at_one_total_power_the_ranking_of_the_fractions_reverses():
    fixed = replace(PAPER, eavesdroppers=(), angle_error=3, snr_db=10)
    settings = {"an_fraction": [0.2, 0.7], "draws": 200, "seed": 1, "workers": 1}
    with pytest.warns(dmsec.InputWarning, match="total power rises.*total_snr_db"):
        low, high = dmsec.sweep(fixed, **settings)["secrecy"]
    assert [low["rate"], high["rate"]] == pytest.approx([3.14, 3.76], abs=0.06)
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        low, high = dmsec.sweep(fixed, total_snr_db=13, **settings)["secrecy"]
    assert [low["rate"], high["rate"]] == pytest.approx([2.93, 2.24], abs=0.06)


def test_a_total_snr_fixes_the_thermal_noise_and_implies_snr_db():
    for fraction in (0, 0.5):
        scenario = replace(TOTAL, an_fraction=fraction)
        assert scenario.noise_power == pytest.approx(0.01)
        same = replace(PAPER, an_fraction=fraction, snr_db=float(scenario.snr_db))
        assert same.noise_power == pytest.approx(0.01)


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("users", [[60, 120], [[50, 75], 120]], ids=["two", "broadcast"])
def test_every_method_gives_the_streams_their_powers(method, users):
    scenario = replace(TOTAL, users=users, method=method, an_fraction=0.2, user_power=[1, 3])
    precoder = dmsec.design_precoder(replace(scenario, lobe_width=10, user_gain_db=[0, -9]))
    assert np.linalg.norm(precoder.beams, axis=0) ** 2 == pytest.approx([0.2, 0.6])
    assert np.linalg.norm(precoder.noise) ** 2 == pytest.approx(0.2)


@pytest.mark.parametrize("method", ["mli", "slnr"])
def test_each_beam_is_designed_for_its_own_users_snr(method):
    unequal = replace(PAPER, method=method, snr_db=20, user_power=[1, 3], user_gain_db=[0, -20])
    beams = dmsec.design_precoder(unequal).beams
    for user, ratio in enumerate([0.5, 1.5 / 100]):
        alone = replace(PAPER, method=method, snr_db=20 + 10 * np.log10(ratio))
        expected = dmsec.design_precoder(alone).beams[:, user]
        found = beams[:, user] / np.linalg.norm(beams[:, user]) * np.linalg.norm(expected)
        np.testing.assert_allclose(found, expected, atol=1e-9)


@pytest.mark.parametrize("kind", KINDS)
def test_a_link_gain_scales_only_its_users_channel(kind):
    equal = KINDS[kind]
    unequal, places = replace(equal, user_gain_db=[0, -20]), [*equal.users, equal.eavesdroppers[0]]
    expected = dmsec.responses(equal, places) * np.array([[1], [0.1], [1]])
    np.testing.assert_allclose(dmsec.responses(unequal, places), expected)
    precoder = dmsec.design_precoder(equal)
    (_, result) = dmsec.simulate(unequal, places[1:2], 20_000, precoder=precoder, seed=1)
    assert result.report.ber == pytest.approx(result.ber_theory, rel=0.05)
    assert result.ber_theory > 0.2


@pytest.mark.parametrize("kind", KINDS)
def test_the_secret_plan_takes_a_link_gain_as_that_much_more_snr(kind):
    equal = replace(KINDS[kind], snr_db=30, secrecy={"listener_sinr_db": -60})
    precoder = dmsec.design_precoder(equal)
    plans = dmsec.secret_plan(replace(equal, user_gain_db=[0, 12]), precoder)
    louder = dmsec.secret_plan(replace(equal, snr_db=42), precoder)
    assert plans[1].user_sinr_db == pytest.approx(louder[1].user_sinr_db)
    # User 1 is the eavesdropper on stream 0.
    assert plans[0].listener_sinr_db == louder[0].listener_sinr_db
    assert plans[0].user_sinr_db == dmsec.secret_plan(equal, precoder)[0].user_sinr_db


@pytest.mark.parametrize("method", METHODS)
def test_a_table_can_keep_its_path_loss(method):
    relative = replace(SURVEY, method=method, snr_db=25, secrecy={"places": "eavesdroppers"})
    table = SURVEY.channels
    users = np.vstack([table.rows_of(name) for name in SURVEY.users])
    rows = table.rows / np.sqrt(np.mean(np.linalg.norm(users, axis=1) ** 2)) * 1e-6
    far = replace(relative, channels=dmsec.ChannelTable(table.places, rows))
    absolute = replace(far, absolute_levels=True, snr_db=145)
    np.testing.assert_array_equal(dmsec.responses(absolute, ["window"])[0], rows[0])
    rates = [dmsec.secrecy_rate(each, dmsec.design_precoder(each)) for each in (absolute, far)]
    assert rates[0] == pytest.approx(rates[1], abs=0.02)
    precoder = dmsec.design_precoder(far)
    for found, expected in zip(
        *(dmsec.secret_plan(s, precoder) for s in (absolute, far)), strict=True
    ):
        assert found.listener_sinr_db == expected.listener_sinr_db
        assert found.user_sinr_db == pytest.approx(expected.user_sinr_db)


def within_antenna_limit(estimate):
    matrix = dmsec.design_precoder(estimate).matrix
    matrix = matrix / np.linalg.norm(matrix, axis=1).max() / np.sqrt(len(matrix))
    return dmsec.Precoder(matrix[:, :2], matrix[:, 2:])


def test_a_precoder_of_less_power_gets_less_snr_in_theory_and_on_samples():
    limited = replace(PAPER, snr_db=9, method=within_antenna_limit)
    precoder = dmsec.design_precoder(limited)
    power = np.linalg.norm(precoder.matrix) ** 2
    assert power < 0.8
    full = dmsec.Precoder(precoder.beams / power**0.5, precoder.noise / power**0.5)
    expected = dmsec.ber(replace(PAPER, snr_db=9 + 10 * np.log10(power)), full, [60])[0, 0]
    result = dmsec.simulate(limited, [60], 40_000, seed=1)[0]
    assert result.ber_theory == pytest.approx(expected)
    assert result.report.ber == pytest.approx(expected, rel=0.1)


def test_less_power_does_not_lower_the_randomness_because_the_back_off_undoes_it():
    scenario = replace(PAPER, users=[60, 70], eavesdroppers=(), snr_db=40, method="op")
    scenario = replace(scenario, lobe_width=5, secrecy={"listener_sinr_db": -40})
    full = dmsec.design_precoder(scenario)
    weak = dmsec.Precoder(full.beams / 1e3, full.noise / 1e3)
    then, now = (dmsec.secret_plan(scenario, each)[0] for each in (full, weak))
    assert now.listener_sinr_db == then.listener_sinr_db > -40
    assert now.user_sinr_db < then.user_sinr_db - 20


@pytest.mark.parametrize("suffix", ["csv", "mat", "npz"])
def test_saved_weights_keep_their_lower_power(suffix):
    precoder = within_antenna_limit(PAPER)
    dmsec.save_weights(f"w.{suffix}", precoder)
    np.testing.assert_array_equal(dmsec.load_weights(f"w.{suffix}").matrix, precoder.matrix)


def test_a_file_has_the_keys_and_either_option_replaces_its_snr():
    Path("s.yaml").write_text(
        "array: {elements: 8}\nusers: [60, 120]\neavesdroppers: 90\ntotal_snr_db: 30 dB\n"
        "user_power: [25 %, 75 %]\nuser_gain_db: [0, -9.5 dB]\nfading: {k_factor: 10 dB}\n"
        "csi_error_db: -20\nchannel_seed: 4\n"
    )
    expected = dmsec.Scenario(dmsec.LineArray(8), [60, 120], [90], total_snr_db=30, channel_seed=4)
    expected = replace(expected, user_power=[0.25, 0.75], user_gain_db=[0, -9.5], csi_error_db=-20)
    expected = replace(expected, fading=dmsec.Fading(10))
    assert dmsec.load_scenario("s.yaml") == expected
    for option, scenario in (
        ("--total-snr 20", replace(expected, total_snr_db=20)),
        ("--snr 20", replace(expected, total_snr_db=None, snr_db=20)),
    ):
        result = invoke(f"design s.yaml {option} --json")
        assert (result["an_fraction"], result["user_power"]) == (0.1, [0.25, 0.75])
        assert result["secrecy_rate"] == dmsec.secrecy_rate(
            scenario, dmsec.design_precoder(scenario)
        )
    axes = invoke("sweep s.yaml --k-factor 0,0:20:10dB --csi-error -30 --draws 2 --json")["axes"]
    assert (axes["k_factor"], axes["csi_error_db"]) == ([0, 1, 10, 100], [-30])


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"snr_db": 14.0, "total_snr_db": 20}, "total_snr_db: it stands in place of snr_db"),
        ({"an_fraction": "auto"}, "`auto` needs total_snr_db"),
        ({"an_fraction": "best"}, "an_fraction: give a number"),
        ({"user_power": [1]}, "user_power: give one value for each of the 2 users"),
        ({"user_power": [1, 0]}, "user_power: each stream needs"),
        ({"user_power": [1, -1]}, "user_power: give a number"),
        ({"user_gain_db": [0, 1, 2]}, "user_gain_db: give one value for each"),
        ({"absolute_levels": True}, "absolute_levels: .* needs a table"),
    ],
)
def test_bad_input_is_named(changes, message):
    with pytest.raises(dmsec.InputError, match=message):
        replace(PAPER, **changes)


def test_a_sweep_refuses_both_kinds_of_snr():
    with pytest.raises(dmsec.InputError, match="in place of snr_db"):
        dmsec.sweep(PAPER, snr_db=10, total_snr_db=10)

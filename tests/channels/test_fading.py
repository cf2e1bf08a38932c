# SPDX-License-Identifier: GPL-3.0-or-later
"""Fading and the CSI error, against closed forms and against free space."""

from dataclasses import replace

import numpy as np
import pytest
from gnuradio import dmsec
from gnuradio.dmsec.scenario import METHODS, PAPER
from helpers import SCENARIOS
from scipy import integrate, stats

ROOM = dmsec.load_scenario(SCENARIOS / "room.yaml")
RICIAN = replace(dmsec.load_scenario(SCENARIOS / "fading.yaml"), an_fraction=0.4)
ARRAYS = {
    "line": RICIAN,
    "ring": replace(dmsec.load_scenario(SCENARIOS / "ring.yaml"), fading={"k_factor": 3}),
    "measured": replace(dmsec.load_scenario(SCENARIOS / "measured.yaml"), fading={"k_factor": 3}),
    "points": replace(RICIAN, users=["60/10@2m", 120], radio={"frequency": 2.45e9}),
}


def rayleigh(elements, **settings):
    settings = {"eavesdroppers": [100], "total_snr_db": 30, "csi_error_db": -200, **settings}
    return dmsec.Scenario(dmsec.LineArray(elements), [60], fading=dmsec.Fading(0), **settings)


def sweep(scenario, draws, **settings):
    return dmsec.sweep(scenario, draws=draws, seed=1, workers=1, **settings)


@pytest.mark.parametrize("eavesdroppers", [[100], [60], []], ids=["apart", "beside", "unnamed"])
@pytest.mark.parametrize(("elements", "share", "snr_db"), [(4, 0.47, 30), (8, 0.1, 10)])
def test_rayleigh_rates_and_outage_agree_with_closed_forms(elements, share, snr_db, eavesdroppers):
    """A matched beam, and AN that is even over the user's null space (Zhou and McKay, 2010)."""
    signal, target = (1 - share) * 10 ** (snr_db / 10) / elements, snr_db / 5
    gain = stats.gamma(elements)

    def chance_of_more(sinr):
        noise = 1 + sinr * share / (1 - share) / (elements - 1)
        return np.exp(-sinr / signal) * noise ** (1 - elements)

    expected = {
        "user_rate": gain.expect(lambda g: np.log2(1 + signal * g)),
        "eavesdropper_rate": integrate.quad(lambda r: chance_of_more(2**r - 1), 0, 30)[0],
        "outage_probability": gain.expect(
            lambda g: chance_of_more(max((1 + signal * g) / 2**target - 1, 0))
        ),
    }
    scenario = rayleigh(
        elements, an_fraction=share, total_snr_db=snr_db, eavesdroppers=eavesdroppers
    )
    study = sweep(scenario, 4000, methods=["op", "mli"], target_rate=target, angles=())
    for row in study["secrecy"]:
        for key, value in expected.items():
            # The 95 % interval, widened to 3.5 standard deviations.
            reach = 0.9 * (row[f"{key}_high"] - row[f"{key}_low"])
            assert reach < 0.1
            assert row[key] == pytest.approx(value, abs=reach), (row["method"], key)


@pytest.mark.parametrize("name", ARRAYS)
def test_each_place_has_its_own_rician_channel(name):
    scenario = ARRAYS[name]
    places = [*scenario.users, *np.linspace(20, 70, 2000)]
    direct = dmsec.responses(replace(scenario, fading=None), places)
    scattered = (dmsec.responses(scenario, places) - np.sqrt(3 / 4) * direct) * 2
    covariance = scattered.conj().T @ scattered / len(places) * scenario.array.elements
    np.testing.assert_allclose(covariance, np.eye(len(covariance)), atol=0.1)
    assert abs(np.mean(scattered[1:] * scattered[:-1].conj())) < 0.01


def test_a_seed_is_one_draw_whoever_else_is_named():
    rows = dmsec.responses(RICIAN, [60, 45])
    np.testing.assert_array_equal(
        dmsec.responses(replace(RICIAN, eavesdroppers=()), [60, 45]), rows
    )
    assert np.abs(dmsec.responses(replace(RICIAN, channel_seed=1), [60, 45]) - rows).min() > 1e-3


@pytest.mark.parametrize("csi_error_db", [None, -20])
@pytest.mark.parametrize("hidden", [False, True])
def test_a_large_k_factor_gives_the_results_of_free_space(hidden, csi_error_db):
    free = replace(PAPER, array=dmsec.LineArray(8), phase_error=2, csi_error_db=csi_error_db)
    free = replace(free, eavesdroppers=() if hidden else [90])
    faded = replace(free, fading=dmsec.Fading("120 dB"))
    then, now = (
        sweep(each, 10, methods=["mli", "op", "slnr", "mmse"], target_rate=5)
        for each in (free, faded)
    )
    for table, keys in ("secrecy", ("rate", "outage_probability")), ("ber", ("ber",)):
        for key in keys:
            found, expected = ([row[key] for row in each[table]] for each in (now, then))
            assert found == pytest.approx(expected, rel=0.01, abs=1e-9)
    then, now = dmsec.audit(free), dmsec.audit(faded)
    for table, key in ("users", "sinr_db"), ("sectors", "width"):
        found, expected = ([row[key] for row in each[table]] for each in (now, then))
        assert found == pytest.approx(expected, abs=0.06)


def test_a_large_k_factor_gives_the_secret_plan_of_free_space():
    free = replace(PAPER, snr_db=30, secrecy={"listener_sinr_db": -20})
    faded = replace(free, fading=dmsec.Fading(1e12))
    for then, now in zip(dmsec.secret_plan(free), dmsec.secret_plan(faded), strict=True):
        assert now.rate == then.rate > 0
        assert now.user_sinr_db == pytest.approx(then.user_sinr_db, abs=0.01)


@pytest.mark.parametrize("truth", [RICIAN, ROOM], ids=["fading", "room"])
def test_the_estimates_have_the_stated_error(truth):
    seen = []

    def design(estimate):
        seen.append(dmsec.responses(estimate, estimate.users))
        return dmsec.design_precoder(estimate)

    study = sweep(truth, 100, methods=[design], csi_error_db=-10, keep_draws=True)
    rows = [
        dmsec.responses(replace(truth, channel_seed=row["channel_seed"]), truth.users)
        for row in study["each_draw"]
    ]
    powers = np.linalg.norm(np.subtract(seen, rows), axis=2) ** 2
    assert powers.mean() == pytest.approx(0.1, rel=0.08)


def test_without_a_csi_error_a_function_sees_only_free_space():
    def design(estimate):
        assert estimate.fading.k_factor == 3
        rows = dmsec.responses(replace(estimate, method="op"), [60, 90])
        np.testing.assert_array_equal(rows, estimate.array.responses([60, 90]))
        return dmsec.design_precoder(estimate)

    blind = replace(RICIAN, csi_error_db=None)
    free = dmsec.design_precoder(replace(blind, fading=None))
    for method in ("mli", design):
        found = dmsec.design_precoder(replace(blind, method=method))
        np.testing.assert_array_equal(found.matrix, free.matrix)


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("name", [*ARRAYS, "room", "broadcast"])
def test_a_function_gets_what_each_built_in_method_gets(name, method):
    others = {"room": ROOM, "broadcast": replace(RICIAN, users=[[40, 80], 130])}
    truth = replace({**ARRAYS, **others}[name], csi_error_db=-25, angle_error=1)
    truth = replace(truth, user_gain_db=[-3] * len(truth.users))

    def design(estimate):
        return dmsec.design_precoder(replace(estimate, method=method))

    built_in, own = sweep(truth, 2, methods=[method, design], angles=())["secrecy"]
    assert own["rate"] == pytest.approx(built_in["rate"], abs=0.1 if method == "refined" else 1e-4)


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("truth", [rayleigh(8), ROOM], ids=["fading", "room"])
def test_knowing_the_channel_keeps_the_noise_off_the_user(truth, method):
    truth = replace(truth, users=[60], total_snr_db=30, snr_db=None, an_fraction=0.5, method=method)
    known, blind = (replace(truth, csi_error_db=each) for each in (-40, None))
    sinrs = [dmsec.sinr(truth, dmsec.design_precoder(each), [60]).item() for each in (known, blind)]
    matched = 500 * np.linalg.norm(dmsec.responses(truth, [60])) ** 2
    assert matched >= sinrs[0] > 0.5 * matched > 5 * sinrs[1]


def test_an_estimate_stays_with_its_place_when_a_function_reorders_the_users():
    def backward(estimate):
        precoder = dmsec.design_precoder(replace(estimate, users=estimate.users[::-1]))
        with pytest.raises(dmsec.InputError, match="no estimates for these users"):
            dmsec.design_precoder(replace(estimate, users=[10, 120]))
        with pytest.raises(dmsec.InputError, match="another number of elements"):
            dmsec.responses(replace(estimate, array=dmsec.LineArray(4)), [60])
        return dmsec.Precoder(precoder.beams[:, ::-1], precoder.noise)

    built_in, own = sweep(RICIAN, 5, methods=["mli", backward], angle_error=2)["secrecy"]
    assert own["rate"] == pytest.approx(built_in["rate"])


@pytest.mark.parametrize("changes", [{"fading": None}, {"csi_error_db": None}])
def test_a_secret_plan_says_that_it_holds_for_one_draw(changes):
    scenario = replace(RICIAN, secrecy={"listener_sinr_db": 0}, **changes)
    assert any("this one draw" in sentence for sentence in dmsec.audit(scenario)["scope"])


def test_each_kept_draw_can_be_run_again_alone():
    study = sweep(RICIAN, 60, target_rate=11, keep_draws=True)
    rates = [row["rate"] for row in study["each_draw"]]
    assert study["secrecy"][0]["rate"] == pytest.approx(np.mean(rates))
    assert 0 < study["secrecy"][0]["outage_probability"] == np.mean(np.less(rates, 11)) < 1
    for row in study["each_draw"][::29]:
        one = replace(RICIAN, channel_seed=row["channel_seed"])
        assert dmsec.secrecy_rate(one, dmsec.design_precoder(one)) == pytest.approx(row["rate"])


def test_an_interrupted_sweep_goes_on_to_the_same_numbers():
    settings = {"k_factor": [0, "5 dB"], "target_rate": 8, "keep_draws": True}
    scenario = replace(RICIAN, an_fraction="auto", method="op")

    def interrupt(_):
        raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        sweep(scenario, 120, checkpoint="c.npz", progress=interrupt, **settings)
    for other in {"target_rate": 7}, {"k_factor": [0, 3]}, {"keep_draws": False}:
        with pytest.raises(dmsec.InputError, match=f"began with {next(iter(other))}"):
            sweep(scenario, 120, checkpoint="c.npz", **settings | other)
    shares = []
    resumed = sweep(scenario, 120, checkpoint="c.npz", progress=shares.append, **settings)
    assert len(shares) == 2
    assert resumed == dmsec.sweep(scenario, draws=120, seed=1, workers=2, **settings)


def test_samples_confirm_the_theory_of_the_draw_that_the_seed_picks():
    scenario, theories = replace(RICIAN, total_snr_db=12, user_gain_db=[0, -2]), []
    for seed in (1, 2):
        results = dmsec.simulate(scenario, [60, 120], 30_000, seed=seed)
        drawn = replace(scenario, channel_seed=seed)
        theory = dmsec.ber(drawn, dmsec.design_precoder(drawn), [60, 120]).diagonal()
        assert [results[0].report.ber, results[3].report.ber] == pytest.approx(theory, rel=0.12)
        assert [results[0].ber_theory, results[3].ber_theory] == pytest.approx(theory)
        theories.append(theory[0])
    assert theories[0] != pytest.approx(theories[1], rel=0.12)


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"fading": {"k_factor": -3}}, "fading.k_factor: .* negative.* `-3 dB`"),
        ({"fading": {"k_factor": "strong"}}, "fading.k_factor: can't read"),
        ({"fading": 3}, "fading: give a Fading or a dict of k_factor"),
        ({"room": ROOM.room, "radio": ROOM.radio}, "Give room or fading"),
        ({"csi_error_db": float("nan")}, "csi_error_db: give a number"),
        ({"channel_seed": -1}, "channel_seed: give a whole number"),
        ({"secrecy": {"guard": 15}}, "secrecy: under fading"),
        ({"secrecy": {"places": [30]}}, "secrecy: under fading"),
        (
            {"array": None, "channels": SCENARIOS / "survey.csv", "users": ["door"]},
            "fading: a chan",
        ),
    ],
)
def test_bad_input_is_named(changes, message):
    with pytest.raises(dmsec.InputError, match=message):
        replace(RICIAN, **changes)

# SPDX-License-Identifier: GPL-3.0-or-later
from dataclasses import replace
from pathlib import Path

import numpy as np
import oracle
import pmt
import pytest
from gnuradio import blocks, dmsec
from gnuradio.dmsec.channels import channel_of
from gnuradio.dmsec.precoding.secrecy_score import SecrecyScore
from gnuradio.dmsec.scenario import METHODS
from helpers import TIMEOUT, invoke
from scipy.optimize import minimize

pytestmark = pytest.mark.filterwarnings("error::UserWarning")

SCENARIO = dmsec.Scenario(dmsec.LineArray(16), [[40, 100], 140], [70], angle_error=2)
ROWS = np.random.default_rng(1).standard_normal((4, 16)).view(complex) * [[1], [0.5], [1], [1]]
KINDS = {
    "angles": SCENARIO,
    "unknown": replace(SCENARIO, eavesdroppers=(), snr_db=20),
    "small": replace(SCENARIO, array=dmsec.LineArray(8), eavesdroppers=(), snr_db=20),
    "point": replace(
        SCENARIO, users=[[40, "100@2m"], 140], radio=dmsec.Radio(frequency=2.45e9), angle_error=1
    ),
    "table": dmsec.Scenario(
        channels=dmsec.ChannelTable(list("abcd"), ROWS), users=[["a", "b"], "c"], snr_db=20
    ),
}


def sinr_db(scenario, precoder=None):
    design = precoder or dmsec.design_precoder(scenario)
    return 10 * np.log10(dmsec.sinr(scenario, design, scenario.user_places))


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("kind", KINDS)
def test_a_stream_reaches_both_its_places_alike_and_another_stream_neither(kind, method):
    levels = sinr_db(replace(KINDS[kind], method=method))
    assert abs(levels[0, 0] - levels[1, 0]) < 0.5
    # Matched beams do nothing about the interference between random channels.
    margin = 0 if kind == "table" and method in ("op", "mmse") else 8
    assert min(levels[0, 0], levels[1, 0], levels[2, 1]) > margin
    assert max(levels[0, 1], levels[1, 1], levels[2, 0]) < -margin


@pytest.mark.parametrize("places", [[40, 100], [60, 63], [80, 91], [20, 50, 57, 130]])
def test_the_weakest_gain_is_the_best_that_a_general_optimiser_finds(places, rng):
    scenario = dmsec.Scenario(dmsec.LineArray(16), [places], method="op", an_fraction=0)
    rows = scenario.array.responses(places)
    reach = {"type": "ineq", "fun": lambda x: np.abs(rows @ x.copy().view(complex)) ** 2 - 1}
    trials = [minimize(lambda x: x @ x, rng.normal(size=32), constraints=reach) for _ in range(3)]
    best_db = 14 - 10 * np.log10(min(trial.fun for trial in trials if trial.success))
    assert sinr_db(scenario).min() == pytest.approx(best_db, abs=0.1)


@pytest.mark.parametrize(("elements", "users"), [(16, [[54, 23], 78]), (8, [[29, 55], 95])])
def test_places_are_levelled_where_one_beam_reaches_both(elements, users):
    scenario = dmsec.Scenario(dmsec.LineArray(elements), users, snr_db=35)
    sinrs = dmsec.sinr(scenario, dmsec.design_precoder(scenario), users[0])[:, 0]
    assert 10 * np.log10(sinrs.min()) > 15
    assert 10 * np.log10(sinrs.max() / sinrs.min()) < 0.1


def test_secrecy_counts_the_weakest_place_in_theory_and_in_a_sweep():
    design = dmsec.design_precoder(replace(SCENARIO, users=[[45, 100], 140]))
    rates = np.log2(1 + dmsec.sinr(SCENARIO, design, [40, 100, 140, 70]))
    assert rates[0, 0] < rates[1, 0] - 0.5
    expected = rates[0, 0] - rates[3, 0] + rates[2, 1] - rates[3, 1]
    assert dmsec.secrecy_rate(SCENARIO, design) == pytest.approx(expected)
    study = dmsec.sweep(SCENARIO, methods=lambda _: design, draws=2, workers=1)
    assert study["secrecy"][0]["rate"] == pytest.approx(expected)
    assert (study["scenario"]["users"], study["angles"]) == ([[40, 100], 140], [40, 70, 100, 140])


@pytest.mark.parametrize("kind", ["angles", "unknown"])
def test_the_gradient_of_refined_holds_for_the_weakest_place(kind, rng):
    scenario = KINDS[kind]
    score, matrix = (
        SecrecyScore(scenario, channel_of(scenario).csi()),
        dmsec.design_precoder(scenario).matrix,
    )
    step = 1e-7 * rng.standard_normal((16, 2 * matrix.shape[1])).view(complex)
    gradient = score.gradient(matrix, score.with_gradient(matrix, 1)[1])
    higher, lower = (score.with_gradient(matrix + sign * step, 1)[0] for sign in (1, -1))
    assert higher - lower == pytest.approx(2 * np.vdot(gradient, step).real, rel=1e-4)


@pytest.mark.parametrize("method", METHODS)
def test_places_that_a_draw_puts_together_are_still_served(method):
    scenario = dmsec.Scenario(dmsec.LineArray(8), [[1, 2], 90], [130], method, angle_error=20)
    with pytest.warns(dmsec.DesignWarning, match="can hardly tell 1 from 180"):
        study = dmsec.sweep(scenario, draws=6, seed=1, workers=1)
    assert study["secrecy"][0]["rate"] > 1


def test_a_flowgraph_brings_the_stream_to_both_places():
    results = dmsec.simulate(SCENARIO, [40, 100], 12_000, seed=1)
    own = [each.report.sinr_db for each in results if each.user == 0]
    assert own == pytest.approx(sinr_db(SCENARIO)[:2, 0], abs=0.3)
    assert all(not each.report.locked or each.report.ber > 0.35 for each in results if each.user)


def test_the_secret_mode_plans_for_the_weakest_place_and_trusts_only_its_own_places():
    scenario = replace(SCENARIO, snr_db=25, an_fraction=0.3, angle_error=0, secrecy={"guard": 20})
    design = dmsec.design_precoder(replace(scenario, users=[[40, 102], 140]))
    plans, row = dmsec.secret_plan(scenario, design), oracle.steering(16, 0.5, 100).conj()
    own, other = np.abs(row @ design.beams) ** 2
    # A matched filter passes 1.0 dB less of the secret signal's AN than of the plain signal's.
    noise = 10**-0.1 * np.sum(np.abs(row @ design.noise) ** 2) + scenario.noise_power
    assert plans[0].user_sinr_db == pytest.approx(10 * np.log10(own / (other + noise)), abs=0.1)
    assert plans[0].listener_sinr_db < 5 < plans[0].user_sinr_db
    leaky = dmsec.design_precoder(replace(scenario, users=[40, [100, 140]]))
    assert dmsec.secret_plan(replace(scenario, secrecy={"guard": 30}), leaky)[1].rate == 0
    (row,) = dmsec.sweep(scenario, draws=2, workers=1)["secrecy"]
    planned = sum(plan.rate for plan in dmsec.secret_plan(scenario))
    assert row["delivered_rate"] == pytest.approx(planned)


def test_an_audit_scores_the_weakest_place_and_takes_no_own_place_for_an_eavesdropper():
    scenario = replace(SCENARIO, array=dmsec.LineArray(8), eavesdroppers=())
    design = dmsec.design_precoder(replace(scenario, users=[[40, 105], 140]))
    result = dmsec.audit(scenario, design)
    assert result["users"][0]["sinr_db"] == pytest.approx(sinr_db(scenario, design)[:2, 0].min())
    rows = [
        row for row in result["listeners"] if (row["user"], row["listener"]) == (0, "other user")
    ]
    assert {row["angle"] for row in rows} == {140}


def test_a_running_transmitter_announces_a_broadcast_by_a_design_function():
    def mine(scenario):
        return dmsec.design_precoder(replace(scenario, method="slnr"))

    array, flowgraph = dmsec.symbol_precoder(replace(SCENARIO, users=[40, 140])), dmsec.Flowgraph()
    sources, sink, store = blocks.null_source(8), blocks.null_sink(8), blocks.message_debug()
    flowgraph.connect_ports(sources, array, 2)
    flowgraph.connect_ports(array, sink, 16)
    flowgraph.msg_connect(array, "design", store, "store")
    array.update(users=[[40, 100], 140], method=mine)

    def watch():
        if array.design()[0].broadcasts:
            flowgraph.stop()

    flowgraph.run(timeout=TIMEOUT, while_running=watch)
    announced = pmt.to_python(store.get_message(store.num_messages() - 1))
    assert announced["method"] == "mine"
    assert replace(SCENARIO, users=announced["users"]) == SCENARIO
    np.testing.assert_allclose(announced["beams"].reshape(16, 2), mine(SCENARIO).beams, atol=1e-6)


def test_the_commands_serve_a_broadcast():
    Path("s.yaml").write_text(
        "array: {elements: 16}\nusers: [[40, 100°], [140]]\neavesdroppers: 70"
    )
    assert dmsec.load_scenario("s.yaml").users == ((40, 100), 140)
    Path("a").write_text("to both")
    Path("b").write_text("to one")
    invoke("design s.yaml --output w.npz")
    invoke("simulate s.yaml --angles 40 --symbols 4096 --plot p.svg")
    invoke("tx s.yaml --send a --send b --coded --weights w.npz --seed 1 --output r.sigmf-meta")
    for angle in (40, 100):
        invoke(f"rx s.yaml --input r.sigmf-meta --user 0 --angle {angle} --seed 1 --save {angle}")
        assert Path(str(angle)).read_text() == "to both"


@pytest.mark.parametrize(
    ("users", "message"),
    [
        ([[40, 100], 100], "100 degrees stands twice"),
        ([[], 100], "give at least one"),
        ([[40, [60, 80]]], "users: give a number"),
        ([list(range(10, 170, 10))], "16 users need at least 17 elements"),
    ],
)
def test_a_bad_broadcast_is_refused(users, message):
    with pytest.raises(dmsec.InputError, match=message):
        replace(SCENARIO, users=users)


def test_an_overlap_is_warned_of_only_between_streams():
    dmsec.design_precoder(replace(SCENARIO, users=[[40, 45], 140]))
    with pytest.warns(dmsec.DesignWarning, match=r"user 0 \(135 degrees\) with user 1 \(140"):
        dmsec.design_precoder(replace(SCENARIO, users=[[40, 135], 140]))


def test_the_direction_finder_refuses_a_broadcast_by_name():
    with pytest.raises(dmsec.InputError, match=r"direction finder needs one place.*40 and 100"):
        dmsec.direction_finder(SCENARIO)

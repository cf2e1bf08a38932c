# SPDX-License-Identifier: GPL-3.0-or-later
import pickle
import warnings
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
from gnuradio import dmsec
from gnuradio.dmsec.calibration.chains import calibration_from
from gnuradio.dmsec.channels.angle_csi import angle_lobes
from gnuradio.dmsec.phy.rx.channel_estimation import Sounding
from gnuradio.dmsec.scenario import METHODS
from helpers import PAPER, SCENARIOS, cli, cli_json
from scipy.integrate import quad_vec

pytestmark = pytest.mark.filterwarnings("ignore::gnuradio.dmsec.DesignWarning")

LINE = [[0.5 * (15 - n), 0] for n in range(16)]
RING = np.array([[np.cos(a), np.sin(a)] for a in np.arange(15) * 2 * np.pi / 15])
UNEVEN = [[0, 0], [0.4, 0.1], [1.1, -0.3], [0.2, 0.7], [-0.5, 0.45], [1.5, 0.6]]


def by_path_length(positions, angles):
    """What a distant receiver gets from each antenna, shape (A, N), up to a shared phase."""
    places = 1e7 * np.exp(1j * np.radians(angles))
    paths = np.abs(places[:, None] - np.array(positions) @ [1, 1j])
    return np.exp(-2j * np.pi * paths) / np.sqrt(len(positions))


def table_of(positions, angles):
    return dmsec.MeasuredArray(angles, by_path_length(positions, angles))


def likeness(first, second):
    return np.abs((first * second.conj()).sum(axis=-1))


def test_positions_give_what_path_lengths_give():
    angles = np.array([0, 37, 90, 181, 270, -45])
    ours = dmsec.PlanarArray(UNEVEN).responses(angles)
    np.testing.assert_allclose(likeness(ours, by_path_length(UNEVEN, angles)), 1, atol=1e-9)


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("hidden", [False, True])
def test_a_line_is_the_same_by_elements_positions_or_table(method, hidden):
    arrays = (PAPER.array, dmsec.PlanarArray(LINE), table_of(LINE, np.arange(0, 180.1, 0.25)))
    figures = []
    for array in arrays:
        scenario = replace(PAPER, array=array, method=method, snr_db=25)
        precoder = dmsec.design_precoder(scenario.as_seen(hidden))
        # Scored on the plain line, so that channel order and direction must agree too.
        scored = replace(scenario, array=PAPER.array)
        bers = dmsec.ber(scored, precoder, [0, 45, 52, 70, 135])
        figures.append([array.lobe_width, dmsec.secrecy_rate(scored, precoder), *bers.ravel()])
    np.testing.assert_allclose(figures[1], figures[0], atol=0.01 if method == "refined" else 1e-5)
    np.testing.assert_allclose(figures[2], figures[0], atol=0.01)


def test_a_line_by_positions_sweeps_and_audits_like_one_by_elements():
    def figures(array):
        scenario = dmsec.Scenario(array, [3, 120], angle_error=5)
        swept = dmsec.sweep(scenario, draws=10, seed=1, workers=1)["secrecy"][0]["rate"]
        return [swept, *(row["width"] for row in dmsec.audit(scenario)["sectors"])]

    np.testing.assert_allclose(figures(dmsec.PlanarArray(LINE)), figures(PAPER.array), atol=1e-5)


def test_a_lobe_wraps_round_the_circle():
    array = dmsec.PlanarArray(RING)
    lobes = angle_lobes(array, np.array([[5.0, 350.0]]), 2, 30)
    union = lobes.users.any(axis=1)
    assert np.degrees(lobes.extent(union)) == pytest.approx([45])

    def outer(radians):
        row = np.exp(2j * np.pi * RING @ [np.cos(radians), np.sin(radians)])
        return np.outer(row.conj(), row) / len(RING)

    for mask, ends in ((union, (-25, 20)), (~union, (20, 335))):
        expected = quad_vec(outer, *np.radians(ends), epsabs=1e-12)[0]
        np.testing.assert_allclose(lobes.integral(mask)[0], expected, atol=1e-10)


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("kind", ["positions", "table"])
def test_turning_a_ring_by_one_element_changes_nothing(method, kind):
    array = dmsec.PlanarArray(RING) if kind == "positions" else table_of(RING, np.arange(0, 360, 2))
    rates = []
    for turn in (0, 96):
        users, listeners = np.add([-2, 130], turn), np.add([70, 250], turn)
        scenario = dmsec.Scenario(array, users, listeners, method, angle_error=5)
        rates.append(dmsec.sweep(scenario, draws=4, seed=1, workers=1)["secrecy"][0]["rate"])
    assert rates[0] == pytest.approx(rates[1], abs=0.01)
    assert rates[0] > 6


def test_the_audit_measures_a_sector_across_zero_degrees():
    widths = [
        dmsec.audit(dmsec.Scenario(dmsec.PlanarArray(RING), [angle]))["sectors"][0]
        for angle in (0, 120)
    ]
    assert widths[0]["width"] == pytest.approx(widths[1]["width"], abs=0.11)
    assert (widths[0]["width"] > 10, widths[0]["elsewhere"]) == (True, 0)


def test_a_table_is_interpolated_whatever_phase_its_rows_share(rng):
    angles = np.cumsum(rng.uniform(0.5, 4, 200))
    angles = rng.permutation(angles[angles < 360]) - 180
    drift = np.exp(2j * np.pi * rng.random((len(angles), 1)))
    array = dmsec.MeasuredArray(angles, 40 * drift * by_path_length(RING, angles))
    anywhere = rng.uniform(-360, 360, 500)
    assert array.field.wraps
    assert (
        np.abs(likeness(array.responses(anywhere), by_path_length(RING, anywhere)) - 1).max() < 0.01
    )
    np.testing.assert_allclose(
        array.responses(angles), drift * by_path_length(RING, angles), atol=1e-7
    )
    assert array.lobe_width == pytest.approx(dmsec.PlanarArray(RING).lobe_width, rel=0.03)


@pytest.mark.filterwarnings("ignore:.*several rows for 1 of its angles")
@pytest.mark.parametrize("noise", [0, 0.005])
def test_both_ends_of_a_circle_may_lie_in_a_null(rng, noise):
    angles = np.arange(-180, 181, 2)
    rows = np.cos(np.radians(angles / 2))[:, None] * by_path_length(RING, angles)
    array = dmsec.MeasuredArray(angles, rows + noise * rng.standard_normal((181, 30)).view(complex))
    assert array.field.wraps
    np.testing.assert_allclose(array.responses(angles), rows, atol=0.03)


@pytest.mark.filterwarnings("error")
def test_calibration_tells_an_elements_pattern_from_a_weak_chain():
    angles = np.arange(-90, 91)
    patterns = np.cos(np.radians(angles[:, None] - [0, 0, 0, 0, 0, 70]))
    rows = patterns * by_path_length(UNEVEN, angles)
    array, chains = dmsec.MeasuredArray(angles, rows), np.exp(0.5j * np.arange(6))

    def calibrate(reference):
        sounding = Sounding(chains * rows[90 + reference], np.zeros(6), np.full(6, 1e-6), 1e-9)
        scenario = dmsec.Scenario(array, [0], radio=dmsec.Radio(reference=reference))
        return calibration_from(sounding, scenario, None, False)

    np.testing.assert_allclose(calibrate(0).gains, chains)
    with pytest.raises(dmsec.InputError, match="element 5 sends next to nothing toward -18"):
        calibrate(-18)


def test_a_table_keeps_unequal_gains_and_its_strongest_row_is_one():
    angles = np.arange(-60, 61)
    pattern = np.cos(np.radians(angles))[:, None] * [3, 1, 1, 2, 1, 1]
    array = dmsec.MeasuredArray(angles, pattern * by_path_length(UNEVEN, angles))
    np.testing.assert_allclose(np.linalg.norm(array.responses([0, 60]), axis=1), [1, 0.5])
    np.testing.assert_allclose(np.abs(array.responses(0)[0]) * 17**0.5, [3, 1, 1, 2, 1, 1])
    assert pickle.loads(pickle.dumps(array)) == array != table_of(UNEVEN, angles)


@pytest.mark.parametrize("angles", [np.arange(-60, 61, 3), np.arange(-60, 61, 3) % 360])
def test_angles_outside_a_table_are_refused(angles):
    array = table_of(UNEVEN, angles)
    assert dmsec.Scenario(array, [-60, 330]).users == (-60, 330)
    with pytest.raises(dmsec.InputError, match=r"users: 61 degrees is outside.*covers -60 to 60"):
        dmsec.Scenario(array, [0, 61])
    with pytest.raises(dmsec.InputError, match="outside the response table"):
        array.responses([90])


def test_on_rows_left_out_of_a_rough_table_refined_beats_mli_which_beats_op(rng):
    angles = np.arange(0, 360, 3)
    flaws = rng.uniform(0.6, 1, 15) * np.exp(0.05j * rng.standard_normal((120, 15)))
    rows = flaws * by_path_length(2 * RING + rng.normal(0, 0.2, RING.shape), angles)
    truth = dmsec.Scenario(dmsec.MeasuredArray(angles, rows), [63, 201], [129, 303], snr_db=35)
    known = dmsec.MeasuredArray(angles[::2], rows[::2])
    rates = {"op": 0, "mli": 0, "refined": 0}
    for errors in rng.uniform(-5, 5, (6, 2)):
        for method in rates:
            seen = replace(
                truth, array=known, users=truth.users + errors, method=method, angle_error=5
            )
            rates[method] += dmsec.secrecy_rate(truth, dmsec.design_precoder(seen))
    assert rates["op"] < rates["mli"] < rates["refined"]


@pytest.mark.parametrize(
    ("array", "users", "message"),
    [
        (dmsec.LineArray(8, 1.0), [60], "hardly tell 60 from 120 degrees"),
        (dmsec.PlanarArray(LINE), [60], "60 from 300 degrees.*on a line"),
        (dmsec.PlanarArray([[0, n / 2] for n in range(8)]), [200], "200 from 340 degrees"),
        (table_of(LINE, np.arange(360)), [45], "45 from 315 degrees"),
        (
            dmsec.PlanarArray([[n / 2, (0, 0.1, 0.1, 0)[n % 4]] for n in range(8)]),
            [90],
            "90 from 270 degrees",
        ),
        (dmsec.PlanarArray(RING), [359, 1], r"user 0 \(359 degrees\) with user 1"),
    ],
)
def test_a_second_lobe_is_named(array, users, message):
    with pytest.warns(dmsec.DesignWarning, match=message):
        dmsec.design_precoder(dmsec.Scenario(array, users))


def test_a_lobe_across_zero_degrees_is_no_second_lobe():
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        assert dmsec.design_precoder(dmsec.Scenario(dmsec.PlanarArray(RING), [0, 180])).beams.size


@pytest.mark.parametrize(
    ("array", "message"),
    [
        ("{positions: [[0, 0]]}", "give 2 to 256 pairs"),
        ("{positions: [0, 0.5, 1]}", r"give a list of pairs \[x, y\]"),
        ("{positions: [[0, 0], [1, 0, 0]]}", "element 1: give a pair"),
        ("{positions: [[0, 0], [1, 0], [1, 0]]}", "elements 1 and 2 are in one place"),
        ("{positions: [[0, 0], [620, 0]]}", "not in millimetres"),
        ("{positions: [[0, 0], [1, 0]], elements: 3}", "it is 3, but array.positions has 2"),
        ("{positions: [[0, 0], [1, 0]], spacing: 1}", "positions or spacing, not both"),
        ("{response: gone.csv}", "gone.csv: can't read it"),
        ("{positions: [[0, 0], [1, 0], [0, 1]]}\nusers: [0, 360]", "360 degrees stands twice"),
    ],
)
def test_a_bad_array_is_explained(array, message):
    Path("s.yaml").write_text(f"array: {array}\n" + "users: 10" * ("users" not in array))
    with pytest.raises(dmsec.InputError, match=message):
        dmsec.load_scenario("s.yaml")


def test_only_a_line_is_swept_over_sizes():
    with pytest.raises(dmsec.InputError, match="only a line"):
        dmsec.sweep(dmsec.Scenario(dmsec.PlanarArray(RING), [0]), elements=[8, 15])


@pytest.mark.parametrize("name", ["ring", "measured"])
def test_the_examples_work_with_the_commands(name):
    path = SCENARIOS / f"{name}.yaml"
    scenario = dmsec.load_scenario(path)
    angles = f"--angles={scenario.users[0]},{scenario.users[0] - 12}"
    rows = cli_json(
        "simulate", path, angles, "--snr=8", "--symbols=40k", "--seed=1", "--plot=b.png"
    )
    for row in rows["results"][::2]:
        assert row["ber"] == pytest.approx(row["ber_theory"], rel=0.15)
    swept = cli("sweep", path, "--methods=mli,refined", "--draws=2", "--workers=1", "--output=out")
    assert "refined" in swept.stdout
    assert cli_json("audit", path)["scenario"]["array"] == scenario.array.settings()

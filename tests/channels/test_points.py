# SPDX-License-Identifier: GPL-3.0-or-later
"""Places with an elevation or a distance, against plain geometry and in real flowgraphs."""

from dataclasses import replace

import numpy as np
import pytest
from gnuradio import dmsec
from gnuradio.dmsec import Point
from gnuradio.dmsec.channels import channel_of
from gnuradio.dmsec.scenario import METHODS
from helpers import PAPER, SCENARIOS, invoke

RADIO = dmsec.Radio(frequency=2.45e9)
WAVELENGTH = 299_792_458 / 2.45e9


def rates(scenario, precoder):
    return np.log2(1 + dmsec.sinr(scenario, precoder, np.arange(0, 181, 3)))


def test_a_row_is_the_spherical_wave_from_each_element(rng):
    positions = rng.uniform(-3, 3, (7, 3))
    scenario = dmsec.Scenario(dmsec.PlanarArray(positions), ["200/-25@1.5m"], radio=RADIO)
    azimuth, elevation = np.radians([200, -25])
    toward = np.array([*np.cos(elevation) * np.array([np.cos(azimuth), np.sin(azimuth)]), 0])
    toward[2] = np.sin(elevation)
    centred = positions - positions.mean(axis=0)
    lengths = np.linalg.norm(1.5 / WAVELENGTH * toward - centred, axis=1)
    near = np.exp(-2j * np.pi * (lengths - 1.5 / WAVELENGTH)) / lengths
    far = np.exp(2j * np.pi * centred @ toward)
    rows = channel_of(scenario).responses([Point(200, -25, 1.5), Point(200, -25)])
    np.testing.assert_allclose(rows, [near / np.linalg.norm(near), far / 7**0.5], atol=1e-12)


@pytest.mark.filterwarnings("ignore::gnuradio.dmsec.DesignWarning")
@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("eavesdroppers", [(), (30, 70, 150)], ids=["unknown", "overlapping"])
def test_far_away_every_method_gives_the_design_for_plain_angles(method, eavesdroppers):
    plain = replace(PAPER, array=dmsec.LineArray(8), method=method, eavesdroppers=eavesdroppers)
    far = replace(
        plain,
        radio=RADIO,
        users=[Point(60, distance=1e7), Point(120, distance=3e7)],
        eavesdroppers=[Point(angle, distance=2e7) for angle in eavesdroppers],
    )
    expected = rates(plain, dmsec.design_precoder(plain))
    np.testing.assert_allclose(rates(far, dmsec.design_precoder(far)), expected, atol=0.01)


def test_a_patchs_covariance_is_the_mean_over_random_points_in_it(rng):
    panel = dmsec.PlanarArray([[x / 2, 0, z / 2] for x in range(4) for z in range(4)])
    scenario = dmsec.Scenario(panel, [Point(70, 20, 0.5)], [130], lobe_width=20, radio=RADIO)
    draws = rng.uniform(-1, 1, (5000, 3))
    points = [Point(70 + 10 * a, 20 + 10 * e, 0.5 / (1 + np.radians(10) * r)) for a, e, r in draws]
    rows, lobes = channel_of(scenario).responses(points), channel_of(scenario).csi().lobes()
    mean = lobes.integral(lobes.users[:, 0])[0] / np.radians(20)
    np.testing.assert_allclose(mean, rows.conj().T @ rows / len(rows), atol=0.002)


@pytest.mark.parametrize("name", ["panel", "focus"])
def test_users_in_one_azimuth_each_get_their_own_stream_in_a_flowgraph(name):
    scenario = dmsec.load_scenario(SCENARIOS / f"{name}.yaml")
    assert scenario.array.elements == 64
    assert {place.angle for place in scenario.users} == {90}
    first_0, first_1, second_0, second_1 = dmsec.simulate(scenario, scenario.users, 8000, seed=1)
    for own, other in ((first_0, first_1), (second_1, second_0)):
        assert own.report.locked
        assert own.report.ber < 1e-3
        assert not other.report.locked or other.report.ber > 0.3


def test_a_sweep_draws_angle_errors_around_points():
    far = replace(PAPER, radio=RADIO, users=[Point(angle, distance=1e7) for angle in PAPER.users])
    plain, found = (dmsec.sweep(each, draws=4, seed=1, workers=1) for each in (PAPER, far))
    assert found["secrecy"][0]["rate"] == pytest.approx(plain["secrecy"][0]["rate"], abs=1e-3)
    assert found["secrecy"][0]["rate_high"] > found["secrecy"][0]["rate_low"]
    assert found["ber"][1]["place"] == "60@1e+07m"


def test_the_command_line_takes_points_and_ranges_of_them():
    places = "'90/5,80:100:20@300cm,70°'"
    theory = invoke(f"design {SCENARIOS / 'focus.yaml'} --angles {places} --json")["theory"]
    found = [(row["angle"], row.get("place")) for row in theory[::2]]
    assert found == [(90, "90/5"), (80, "80@3m"), (100, "100@3m"), (70, None)]


def test_users_whom_the_array_cannot_separate_are_named():
    scenario = dmsec.Scenario(dmsec.LineArray(8), ["90@3m", "90@6m"], radio=RADIO)
    with pytest.warns(dmsec.DesignWarning, match=r"same channel: user 0 \(90@3m\) and user 1"):
        dmsec.design_precoder(scenario)


@pytest.mark.parametrize(
    ("place", "radio", "message"),
    [
        ("90@3m", dmsec.Radio(), "radio.frequency: it is required"),
        ("0@0.2m", RADIO, "within a wavelength of element 0"),
        ("90/100", RADIO, "users: elevation: give a number from -90 to 90"),
        ({"angle": 90, "range": 3}, RADIO, "may have an elevation and a distance"),
        ("bench", RADIO, "A named place needs a channel table"),
    ],
)
def test_a_bad_place_is_explained(place, radio, message):
    with pytest.raises(dmsec.InputError, match=message):
        dmsec.Scenario(dmsec.LineArray(8), [place], radio=radio)

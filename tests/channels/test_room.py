# SPDX-License-Identifier: GPL-3.0-or-later
"""The room: its paths against mirrors taken one at a time, and what is scored in it."""

from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
from gnuradio import dmsec
from gnuradio.dmsec.channels import channel_of
from helpers import SCENARIOS, cli, invoke
from room_model import LIGHT, mirrored_sources

FILE = SCENARIOS / "room.yaml"
ROOM = dmsec.load_scenario(FILE)
FREE = ROOM.without_room()
VAST = replace(ROOM, room=dmsec.Room([4e6] * 3, [2e6] * 3, distance=1e6, reflection=0))


def test_the_channel_is_the_sum_over_each_elements_mirror_images():
    wavelength = LIGHT / 2.45e9
    elements = [[4 + (3.5 - n) * wavelength / 2, 0.8, 1.3] for n in range(8)]

    def row(angle, distance=3):
        toward = [np.cos(np.radians(angle)), np.sin(np.radians(angle)), 0]
        place = np.add([4, 0.8, 1.3], np.multiply(distance, toward))
        values = []
        for element in elements:
            images, orders = mirrored_sources(element, [8, 6, 3], 4)
            lengths = np.linalg.norm(images - place, axis=1)
            waves = np.exp(-2j * np.pi * (lengths - distance) / wavelength) / lengths
            values.append((-0.4) ** orders @ waves)
        return values

    expected = np.array([row(60), row(120), row(33, 1.5)])
    expected /= np.linalg.norm(expected[:2]) / 2**0.5
    found = channel_of(ROOM).responses([60.0, 120.0, dmsec.Point(33, distance=1.5)])
    np.testing.assert_allclose(found, expected, atol=1e-6)


def test_the_paths_add_up_to_the_channel_and_arrive_when_they_should():
    responses, delays = channel_of(ROOM).paths(90.0)
    np.testing.assert_allclose(responses.sum(axis=0), channel_of(ROOM).responses([90.0])[0])
    by_the_floor, by_the_back_wall = np.hypot(3, 2.6) - 3, 1.6
    np.testing.assert_allclose(np.sort(delays)[:2] * LIGHT, [0, by_the_floor])
    assert np.isclose(delays * LIGHT, by_the_back_wall).sum() == 1
    assert delays[0] == 0


@pytest.mark.parametrize("method", ["mli", "refined"])
def test_no_design_sees_the_room(method):
    inside, outside = (dmsec.design_precoder(replace(s, method=method)) for s in (ROOM, FREE))
    np.testing.assert_array_equal(inside.matrix, outside.matrix)
    assert dmsec.secrecy_rate(ROOM, inside) < dmsec.secrecy_rate(FREE, inside) - 0.3


def test_a_table_of_the_true_channels_scores_as_the_room_does_and_designs_better():
    names = [f"at {place:g}" for place in ROOM.named_places]
    table = dmsec.ChannelTable(names, 1e-3j * channel_of(ROOM).responses(ROOM.named_places))
    measured = ROOM.with_channels(table, ["at 60", "at 120"], ["at 30", "at 90", "at 150"])
    precoder = dmsec.design_precoder(measured)
    in_room = dmsec.secrecy_rate(ROOM, precoder)
    assert dmsec.secrecy_rate(measured, precoder) == pytest.approx(in_room)
    assert in_room > dmsec.secrecy_rate(ROOM, dmsec.design_precoder(ROOM)) + 1


@pytest.mark.parametrize("eavesdroppers", [(30, 90, 150), ()])
def test_with_no_reflections_and_far_away_a_sweep_is_that_of_free_space(eavesdroppers):
    free, vast, room = (
        dmsec.sweep(
            replace(each, eavesdroppers=eavesdroppers), angle_error=[3], draws=5, seed=1, workers=1
        )
        for each in (FREE, VAST, ROOM)
    )
    for table, key in (("secrecy", "rate"), ("ber", "ber")):
        expected = [row[key] for row in free[table]]
        assert [row[key] for row in vast[table]] == pytest.approx(expected, rel=1e-4)
        assert [row[key] for row in room[table]] != pytest.approx(expected, rel=0.01)


def test_a_sweep_does_not_resume_in_another_room():
    settings = {"draws": 2, "seed": 1, "workers": 1, "checkpoint": "c.npz", "keep_checkpoint": True}
    dmsec.sweep(FREE, **settings)
    with pytest.raises(dmsec.InputError, match="it began with room None"):
        dmsec.sweep(ROOM, **settings)


def test_the_audit_measures_the_floor_and_draws_it(rng):
    Path("s.yaml").write_text(FILE.read_text().replace("reflection: 0.4", "reflection: 0.15"))
    result, scenario = invoke("audit s.yaml --json"), dmsec.load_scenario("s.yaml")
    precoder = dmsec.design_precoder(scenario)
    spots = rng.uniform([-4, -0.8], [4, 5.2], (6000, 2)) @ [1, 1j]
    points = [dmsec.Point(np.angle(spot, deg=True), distance=abs(spot)) for spot in spots]
    heard = np.abs(channel_of(scenario).responses(points) @ precoder.matrix) ** 2
    decodes = heard[:, 0] / (heard[:, 1:].sum(axis=1) + scenario.noise_power) > 10**0.019
    row = next(row for row in result["areas"] if row["decoding"] == "coded")
    assert row["area"] + row["elsewhere"] == pytest.approx(48 * decodes.mean(), rel=0.08)
    best = next(row for row in result["listeners"] if row["listener"] == "elsewhere in the room")
    again = dmsec.sinr(scenario, precoder, [best["place"]])
    assert best["sinr_db"] == pytest.approx(10 * np.log10(again[0, 0]), abs=0.01)
    assert Path("audit.png").stat().st_size > 10_000


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"users": ["90@6m"]}, r"users: the place 90@6m is at \[4, 6.8, 1.3\] m, which is not ins"),
        ({"eavesdroppers": ["90/60"]}, "eavesdroppers: the place 90/60 is at"),
        ({"room": {"size": [8, 6, 3], "array_at": [0.1, 1, 1]}}, "array_at: element 6 is at"),
        ({"room": {"size": [8, 6], "array_at": [1, 1, 1]}}, r"room.size: give \[x, y, z\]"),
        ({"room": {"size": [8, 6, 3]}}, "room: give size and array_at"),
        ({"radio": dmsec.Radio()}, "radio.frequency: it is required"),
    ],
)
def test_a_bad_room_is_explained(changes, message):
    with pytest.raises(dmsec.InputError, match=message):
        replace(ROOM, **changes)


@pytest.mark.parametrize(("rate", "is_told"), [("1M", False), ("100M", True)])
def test_echoes_that_are_too_long_for_the_theory_are_told(rate, is_told):
    Path("s.yaml").write_text(f"{FILE.read_text()}waveform: {{samp_rate: {rate}}}")
    said = cli("simulate", "s.yaml", "--angles", "60", "--symbols", "4096").stderr
    assert ("Theory holds only at the carrier" in said) == is_told

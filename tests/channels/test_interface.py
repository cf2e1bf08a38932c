# SPDX-License-Identifier: GPL-3.0-or-later
"""What every kind of channel must do alike."""

from dataclasses import replace

import numpy as np
import pytest
from gnuradio import dmsec
from gnuradio.dmsec.channels import channel_of
from helpers import ROOT

RADIO = dmsec.Radio(frequency=2.45e9)
SCENARIOS = {
    "far field": dmsec.Scenario(dmsec.LineArray(8), [60, 120], radio=RADIO),
    "points": dmsec.Scenario(dmsec.LineArray(8), ["60/10@2m", 120], radio=RADIO),
    "room": dmsec.Scenario(
        dmsec.LineArray(4), [60, 120], radio=RADIO, room=dmsec.Room([8, 6, 3], [4, 1, 1], 3, 0.1)
    ),
    "table": dmsec.load_scenario(ROOT / "examples" / "scenarios" / "survey.yaml"),
}
every_kind = pytest.mark.parametrize("scenario", SCENARIOS.values(), ids=SCENARIOS)


@every_kind
def test_the_users_have_unit_power_and_their_paths_add_up(scenario):
    channel = channel_of(scenario)
    rows = channel.sites(scenario.users).responses
    assert np.mean(np.linalg.norm(rows, axis=1) ** 2) == pytest.approx(1)
    for user, row in zip(scenario.users, channel.responses(scenario.users), strict=True):
        paths = channel.paths(user)
        np.testing.assert_allclose(paths.responses.sum(axis=0), row)
        assert len(paths.delays) == channel.path_count
        assert paths.delays.max() <= channel.longest_delay


@pytest.mark.parametrize("kind", ["far field", "points", "room"])
def test_at_any_frequencies_it_is_the_channel_of_the_same_antennas_at_another_carrier(kind):
    scenario, offsets = SCENARIOS[kind], np.array([-30e6, 0, 1e6, 2e6, 45e6])
    found = channel_of(scenario).responses(scenario.users, offsets)
    for offset, rows in zip(offsets, found, strict=True):
        array = dmsec.LineArray(scenario.array.elements, 0.5 * (1 + offset / RADIO.frequency))
        radio = dmsec.Radio(frequency=RADIO.frequency + offset)
        retuned = dmsec.Scenario(array, scenario.users, radio=radio, room=scenario.room)
        # A room's scale is set at its own carrier, and so is not compared.
        expected = dmsec.responses(retuned, scenario.users)
        np.testing.assert_allclose(
            rows / np.linalg.norm(rows), expected / np.linalg.norm(expected), atol=1e-9
        )


def test_fading_changes_over_frequency_only_by_its_direct_path():
    free, offsets = SCENARIOS["far field"], np.array([0, 5e7])
    faded = channel_of(replace(free, fading=dmsec.Fading(3))).responses(free.users, offsets)
    direct = channel_of(free).responses(free.users, offsets)
    np.testing.assert_allclose(np.diff(faded, axis=0), np.sqrt(3 / 4) * np.diff(direct, axis=0))


def test_a_table_is_the_same_at_every_frequency():
    scenario = SCENARIOS["table"]
    rows = channel_of(scenario).responses(scenario.users, np.array([-1e6, 5e6]))
    np.testing.assert_array_equal(rows, [dmsec.responses(scenario, scenario.users)] * 2)


@every_kind
def test_the_places_outside_have_their_true_rows_and_hold_no_user(scenario):
    channel = channel_of(scenario)
    outside = channel.outside(scenario.users)
    assert not set(outside.places) & set(scenario.users)
    np.testing.assert_allclose(
        channel.responses(outside.places[:1])[0], outside.responses[0], atol=1e-5
    )


def test_a_design_knows_a_room_as_free_space():
    room = SCENARIOS["room"]
    believed = channel_of(room).believed.responses(room.users)
    np.testing.assert_array_equal(believed, room.array.responses(room.users))

# SPDX-License-Identifier: GPL-3.0-or-later
"""What a channel and a design know across a band, and the model of a table with frequencies."""

import pickle
import warnings
from dataclasses import replace

import numpy as np
import pytest
from echo_tables import CARRIER, GRID, RATE, Waves, echo_table, error_db, scenario_of, table_of
from gnuradio import dmsec
from gnuradio.dmsec.channels import channel_of
from gnuradio.dmsec.channels.band import band_grid
from gnuradio.dmsec.channels.population import Series
from gnuradio.dmsec.design import design_quietly
from gnuradio.dmsec.scenario.live import changed

BAND = np.linspace(-RATE / 2, RATE / 2, 257)
ODD_GRID = np.linspace(-RATE / 2, RATE / 2, 101)
ROOM = dmsec.Scenario(
    dmsec.LineArray(4),
    [60, 120],
    [30],
    room=dmsec.Room((8, 6, 3), (4, 0.8, 1.3), distance=3, reflection=0.5),
    radio=dmsec.Radio(frequency=CARRIER),
    csi_error_db=-25,
    user_gain_db=[0, -6],
)
TABLE = scenario_of(
    echo_table("abcd", ODD_GRID), ["a", "b"], eavesdroppers=["c"], user_gain_db=[0, -6]
)
KNOWING = {
    "room": ROOM,
    "fading": replace(ROOM, room=None, fading=dmsec.Fading(2)),
    "free space": replace(ROOM, room=None),
    "table": TABLE,
    "absolute table": replace(TABLE, absolute_levels=True, snr_db=70),
}


def by_op(scenario):
    return dmsec.design_precoder(replace(scenario, method="op"))


@pytest.mark.parametrize("method", ["mli", "op", "mmse", by_op])
@pytest.mark.parametrize("scenario", KNOWING.values(), ids=KNOWING)
def test_each_frequency_has_the_design_for_its_known_rows(scenario, method):
    channel = channel_of(scenario := replace(scenario, method=method))
    offsets = np.array([0, 7e6])
    middle, edge = channel.estimated_across(offsets)
    np.testing.assert_allclose(
        design_quietly(middle).beams, design_quietly(scenario).beams, atol=1e-4
    )
    assert (edge.method, edge.noise_power) == (method, scenario.noise_power)
    known = channel.known_across(offsets)[1]
    np.testing.assert_allclose(channel_of(edge).responses(scenario.user_places), known[:2])
    if method in ("op", by_op):
        leaks = np.linalg.norm(known[:2] @ design_quietly(edge).noise)
        assert leaks < 1e-9 * np.linalg.norm(known)


def test_the_error_of_an_estimate_is_the_same_at_every_frequency():
    channel = channel_of(ROOM)
    errors = channel.known_across(BAND) - channel.responses(ROOM.user_places, BAND)
    np.testing.assert_allclose(errors - errors[0], 0, atol=1e-12)
    assert 20 * np.log10(np.linalg.norm(errors[0, 0])) == pytest.approx(-25, abs=5)


def test_places_and_flat_tables_say_nothing_of_frequency():
    flat = scenario_of(dmsec.ChannelTable(["a"], [[1, 1j]]))
    for scenario in (replace(ROOM, csi_error_db=None), flat):
        channel = channel_of(scenario)
        channel.check_band(1e9)
        assert channel.known_across(BAND) is None
        assert list(channel.estimated_across(BAND[:2])) == [scenario] * 2


GRIDS = {
    "even": GRID,
    "FFT": np.fft.fftfreq(64, 1 / RATE),
    "gap at DC": np.r_[-32:-1, 2:33] * RATE / 64,
    "uneven": np.append(np.random.default_rng(0).uniform(-1e7, 1e7, 80), [-1e7, 1e7]),
    "VNA": np.linspace(-3e8, 7e8, 1601),
    "dense": np.linspace(-1e7, 1e7, 801),
}


@pytest.mark.parametrize("grid", GRIDS.values(), ids=GRIDS)
def test_exact_rows_are_interpolated(grid):
    channel = channel_of(scenario_of(echo_table("a", grid)))
    channel.check_band(RATE)
    assert error_db(channel.known_across(BAND)[:, 0], Waves("a").at(BAND), BAND) < -60


@pytest.mark.parametrize("samples", [10.3, 20.5])
def test_a_lone_late_echo_is_kept_and_the_common_delay_is_not(samples):
    channel = channel_of(scenario_of(echo_table("a", lone_echo=samples / RATE)))
    rows = channel.known_across(BAND)[:, 0]
    assert error_db(rows, Waves("a", lone_echo=samples / RATE).at(BAND), BAND) < -60
    powers = np.sum(np.abs(np.fft.ifft(rows[:-1], axis=0)) ** 2, axis=1)
    assert powers[0] / powers.sum() == pytest.approx(1 / 1.64, abs=0.03)


@pytest.mark.parametrize("noise_db", [-15, -20])
def test_noise_is_averaged_away(noise_db):
    channel = channel_of(scenario_of(echo_table("a", noise_db=noise_db, elements=16)))
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        channel.check_band(RATE)
    truth = Waves("a", elements=16).at(BAND)
    assert error_db(channel.known_across(BAND)[:, 0], truth, BAND) < noise_db - 9


def test_much_noise_is_warned_of():
    with pytest.warns(dmsec.InputWarning, match=r"[5-7] % of the power in the rows of 'a'"):
        channel_of(scenario_of(echo_table("a", ODD_GRID, -12))).check_band(RATE)


def _bad(offsets=ODD_GRID, noise_db=-np.inf, phases=1, **model):
    return "bad", offsets, phases * Waves("bad", **model).measured(offsets, noise_db)


_PHASES = np.exp(2j * np.pi * np.random.default_rng(0).random((101, 1)))
REFUSED = {
    "narrow": (_bad(ODD_GRID / 4), r"'bad' \(2.4475 GHz to 2.4525 GHz\) span only 5.1"),
    "one side": (_bad(ODD_GRID[45:]), "span only 2.4"),
    "coarse": (_bad(ODD_GRID[::25], decay=80e-9), "'bad' .* 5 MHz apart, which is too far apart"),
    "gap": (_bad(ODD_GRID[np.r_[:52, 92:101]], -30, decay=1e-7), "with a gap of 8.2 MHz"),
    "noisy": (_bad(noise_db=-3), r"too noisy: 3\d % of their power"),
    "no shared phase": (_bad(phases=_PHASES), "'bad' don't share their phase"),
}


@pytest.mark.parametrize(("bad", "message"), REFUSED.values(), ids=REFUSED)
def test_a_measurement_that_does_not_give_the_band_is_refused_where_it_is_needed(bad, message):
    scenario = scenario_of(table_of([("a", ODD_GRID, Waves("a").measured(ODD_GRID)), bad]))
    with pytest.raises(dmsec.InputError, match=message):
        channel_of(replace(scenario, eavesdroppers=["bad"])).check_band(RATE)
    wide = dmsec.Waveform(RATE, sps=2)
    with pytest.raises(dmsec.InputError, match=message):
        dmsec.secret_plan(replace(scenario, waveform=wide, secrecy={"places": "all"}))
    (channel := channel_of(scenario)).check_band(RATE)
    (edge,) = channel.estimated_across(BAND[:1])
    np.testing.assert_allclose(edge.channels.rows[1:], channel.responses(["bad"]))


def test_a_simulation_refuses_a_bad_model_and_warns_of_a_narrow_one():
    with pytest.raises(dmsec.InputError, match="too far apart"):
        dmsec.array_channel(scenario_of(table_of([REFUSED["coarse"][0]]), ["bad"]), ["bad"])
    with pytest.warns(dmsec.InputWarning, match="a guess beyond that"):
        dmsec.array_channel(scenario_of(echo_table("a", GRID / 20)), ["a"])


def test_the_carrier_has_the_given_row_or_an_interpolated_one():
    noisy = echo_table("ab", ODD_GRID, -20)
    assert scenario_of(noisy).channels.rows.tolist() == noisy.rows[[50, 151]].tolist()
    assert scenario_of(noisy).channels.places == ("a", "b")
    (row,), (truth,) = scenario_of(echo_table("a")).channels.rows, Waves("a").at([0])
    np.testing.assert_allclose(np.outer(row, row.conj()), np.outer(truth, truth.conj()), 1e-3)


def test_a_carrier_between_far_frequencies_is_refused():
    offsets = ODD_GRID[::20]
    table = table_of([("a", GRID, Waves("a").measured(GRID)), _bad(offsets, decay=2e-7)])
    with pytest.raises(dmsec.InputError, match=r"^radio.frequency: .* can't be interpolated"):
        scenario_of(table, ["bad"])
    with pytest.warns(dmsec.InputWarning, match="'bad'"):
        scenario = scenario_of(table)
    with pytest.raises(dmsec.InputError, match="can't be interpolated"):
        replace(scenario, eavesdroppers=["bad"])


@pytest.mark.parametrize(
    ("frequencies", "carrier", "message"),
    [
        (CARRIER + GRID, None, r"required .* \(2.44 GHz to 2.46 GHz\)"),
        (CARRIER + GRID, 915e6, "915 MHz lies outside .* 'a' .* Set it within"),
        (GRID, CARRIER, "offsets from the carrier"),
        ((CARRIER + GRID) / 1e6, CARRIER, "seem to be in MHz"),
    ],
)
def test_a_carrier_outside_the_table_is_explained(frequencies, carrier, message):
    table = dmsec.ChannelTable(["a"] * 100, Waves("a").at(GRID), frequencies=frequencies)
    with pytest.raises(dmsec.InputError, match=f"^radio.frequency: .*{message}"):
        scenario_of(table, radio=dmsec.Radio(frequency=carrier))


def test_the_frequencies_survive_every_copy_of_a_scenario():
    table, known = TABLE.channels.source, channel_of(TABLE).known_across(BAND)
    retuned = replace(TABLE, radio=dmsec.Radio(frequency=CARRIER + 2e6))
    assert retuned.channels.rows.tolist() == table.rows[60::101].tolist()
    assert retuned.settings()["array"] != TABLE.settings()["array"]
    other = replace(TABLE, channels=echo_table("abcd", decay=1e-8))
    for copy in (
        pickle.loads(pickle.dumps(TABLE)),
        replace(retuned, radio=TABLE.radio),
        changed(other, {"channels": table}),
    ):
        assert (copy, hash(copy)) == (TABLE, hash(TABLE))
        np.testing.assert_array_equal(channel_of(copy).known_across(BAND), known)


def test_a_design_function_sees_the_peoples_frequencies_and_not_the_survey():
    scenario = replace(TABLE, secrecy={"outage": 0.1})
    (seen,) = channel_of(scenario).estimated_scenarios()
    assert seen.channels.names == ("a", "b", "c")
    np.testing.assert_allclose(
        channel_of(seen).known_across(BAND), channel_of(TABLE).known_across(BAND), atol=1e-9
    )


def test_each_measurement_of_a_place_has_its_own_model():
    named = [("a", "x"), ("b", "y"), ("a", "z")]
    table = table_of([(place, GRID, Waves(seed).measured(GRID)) for place, seed in named])
    channel = channel_of(scenario_of(table, user_gain_db=[-3]))
    for sites in (channel.sites(["a", "b"]), channel.bare_sites(["a", "b"])):
        rows = channel.across(sites.at(np.array([1, 2, 0])), BAND)
        for column, seed in enumerate("zyx"):
            assert error_db(rows[:, column], Waves(seed).at(BAND), BAND) < -60


def test_the_secret_mode_samples_every_places_echoes_finely_enough():
    late = Waves("late", lone_echo=5e-7).measured(GRID)
    table = table_of([("a", GRID, Waves("a", decay=1e-9).measured(GRID)), ("late", GRID, late)])
    channel = channel_of(scenario_of(table, secrecy={"outage": 0.1}))
    grid = band_grid(channel, 3e6)
    (survey,) = channel.population().take(Series.PLAN, 1, 1, grid)
    chords, middles = (survey.rows[1:] + survey.rows[:-1])[:, 0, 0] / 2, (grid[1:] + grid[:-1]) / 2
    assert error_db(chords, Waves("late", lone_echo=5e-7).at(middles), middles) < -60


def test_a_secret_plan_pays_for_the_band():
    table = echo_table("ab", ODD_GRID, elements=8)
    scenario = scenario_of(table, snr_db=30, an_fraction=0.5, secrecy={"places": ["b"]})
    flat = replace(scenario, channels=dmsec.ChannelTable(["a", "b"], scenario.channels.rows))
    (across,), (at_carrier,) = dmsec.secret_plan(scenario), dmsec.secret_plan(flat)
    assert across.rate < at_carrier.rate

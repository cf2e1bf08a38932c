# SPDX-License-Identifier: GPL-3.0-or-later
import itertools
from dataclasses import replace
from pathlib import Path

import eavesdropper
import numpy as np
import oracle
import pytest
from gnuradio import dmsec
from gnuradio.dmsec.analysis.outsiders import Threat
from gnuradio.dmsec.analysis.secret_plan import plan_stream
from gnuradio.dmsec.channels import channel_of
from gnuradio.dmsec.codes import Ldpc, Punctured
from gnuradio.dmsec.scenario.secret_signal import secret_signal
from helpers import PAPER, invoke
from scipy.optimize import minimize

# At this carrier, and with no delay errors, every channel is flat across the band.
GUARDED = replace(PAPER, secrecy={"guard": 15, "delay_error": 0}, radio={"frequency": 1e11})
PRECODER = dmsec.design_precoder(PAPER)
SIGNAL = secret_signal(dmsec.Waveform())
# In cycles a sample. Each column holds the aliases of one frequency of the symbol stream.
CYCLES = np.linspace(-0.5, 0.5, 512, endpoint=False).reshape(4, -1)
STREAM, NOISE = (
    np.abs(np.exp(-2j * np.pi * np.multiply.outer(CYCLES, np.arange(len(taps)))) @ taps) ** 2
    for taps in (SIGNAL.pulse / 2, SIGNAL.noise_filter)
)
# What an antenna gains from the wider band of the secret signal's artificial noise.
SPREAD_DB = 10 * np.log10((STREAM / NOISE).sum(axis=0).max())


def flat_db(rows, user, noise=0.0, matrix=PRECODER.matrix, streams=2):
    """The best receiver's SINR at its best frequency, in the best of some flat channels."""
    power = np.abs(rows @ matrix) ** 2
    disturbance = np.multiply.outer(power[:, streams:].sum(axis=1), NOISE) + noise
    return 10 * np.log10(np.max(power[:, user, None] * (STREAM / disturbance).sum(axis=1)))


def rows_at(angles):
    return np.array([oracle.steering(16, 0.5, angle).conj() for angle in angles])


def ceiling_db(angles, user, noise=0.0, matrix=PRECODER.matrix):
    return flat_db(rows_at(angles), user, noise, matrix)


def plan_for(secrecy=None, **changes):
    secrecy = {"delay_error": 0, **(secrecy or {"guard": 15})}
    return dmsec.secret_plan(replace(GUARDED, secrecy=secrecy, **changes), PRECODER)[0]


def test_the_guard_is_planned_for_the_best_antenna_beyond_it():
    angles = np.r_[0:45:901j, 75:105:601j, 135:180:901j]
    for plan in dmsec.secret_plan(GUARDED):
        assert 0 <= plan.listener_sinr_db - ceiling_db(angles, plan.user) < 0.11
        power = np.abs(rows_at(PAPER.users[plan.user] + np.r_[-5:5:11j]) @ PRECODER.matrix) ** 2
        noise = power[:, 2:].sum(axis=1) * np.sum(STREAM * NOISE, axis=0).mean() + PAPER.noise_power
        lowest = np.min(power[:, plan.user] / (power[:, 1 - plan.user] + noise))
        assert plan.user_sinr_db == pytest.approx(10 * np.log10(lowest))
        assert -42 < plan.leakage_log2 < -40


def test_named_places_count_over_the_angle_error():
    named = np.add.outer([30, 90, 150], np.r_[-5:5:101j]).ravel()
    for places, angles in (("eavesdroppers", named), ([42], np.r_[named, 37:47:101j])):
        plan = plan_for(secrecy={"places": places})
        assert 0 <= plan.listener_sinr_db - ceiling_db(angles, 0) < 0.11
    assert plan_for(eavesdroppers=[68]).listener_sinr_db > 10


def test_the_near_field_is_covered_on_request():
    radio, angles = (
        dmsec.Radio(frequency=3e9),
        np.radians(np.r_[0:45:451j, 75:105:301j, 135:180:451j]),
    )
    plan = plan_for(radio=radio, secrecy={"guard": 15, "nearest": 2})
    # Spherical waves, in wavelengths of 10 cm.
    ranges = np.abs(20 * np.exp(1j * angles)[:, None] - (7.5 - np.arange(16)) / 2)
    expected = flat_db(np.exp(-2j * np.pi * ranges) / ranges, 0)
    assert plan.listener_sinr_db == pytest.approx(expected, abs=0.15)
    assert plan.listener_sinr_db > plan_for().listener_sinr_db + 1


@pytest.mark.parametrize("nearest", [None, 0.6])
def test_a_panel_is_planned_for_the_whole_edge_of_its_guard(nearest):
    x, z = (axis.ravel() / 2 - 1.25 for axis in np.indices((6, 6)))
    positions, radio = np.c_[x, 0 * x, z], dmsec.Radio(frequency=3e9)
    secrecy = {"guard": 17, "nearest": nearest, "delay_error": 0}
    scenario = dmsec.Scenario(dmsec.PlanarArray(positions), [90], radio=radio, secrecy=secrecy)
    # A beam that is aimed a little off the user is strongest on a slanting part of the edge.
    aim = dmsec.responses(scenario, [dmsec.Point(96, 7, nearest)]).conj().T
    precoder = dmsec.Precoder.scaled(scenario, aim, np.eye(36))
    turn, edge = np.radians(np.arange(360)), np.radians(17)
    cone = np.c_[np.sin(edge) * np.cos(turn), np.cos(edge) + 0 * turn, np.sin(edge) * np.sin(turn)]
    # Spherical waves, in wavelengths of 10 cm.
    ranges = np.linalg.norm(10 * (nearest or 1e5) * cone[:, None] - positions, axis=2)
    expected = flat_db(np.exp(-2j * np.pi * ranges) / ranges, 0, 0, precoder.matrix, 1)
    assert 0 <= dmsec.secret_plan(scenario, precoder)[0].listener_sinr_db - expected < 0.15


def test_a_room_is_planned_for_the_peaks_between_the_points_of_its_grid():
    room, radio = dmsec.Room([8, 6, 3], [4, 0.8, 1.3]), dmsec.Radio(frequency=2.45e9)
    scenario = dmsec.Scenario(
        dmsec.LineArray(8), [60, 120], an_fraction=0.5, snr_db=35, room=room, radio=radio
    )
    scenario = replace(scenario, secrecy={"guard": 25})
    plan = dmsec.secret_plan(scenario)[0]
    grid = channel_of(scenario).outside(scenario.user_places, 25).responses
    power = np.abs(grid @ dmsec.design_precoder(scenario).matrix) ** 2
    on_the_grid = 10 * np.log10(np.max(power[:, 0] / power[:, 2:].sum(axis=1))) + SPREAD_DB
    assert plan.listener_sinr_db > on_the_grid + 1


def test_the_other_user_counts_with_its_link_budget():
    for advantage in (0, 30):
        plan = plan_for(secrecy={"listener_sinr_db": -60, "user_advantage_db": advantage})
        noise = 0.45 / 10 ** (1.4 + advantage / 10)
        assert plan.eavesdropper == "user 1"
        assert plan.listener_sinr_db >= ceiling_db(np.r_[115:125:201j], 0, noise)
        # The bound counts only the part of the thermal noise that is shaped like the artificial.
        expected = ceiling_db(np.r_[115:125:201j], 0, noise * NOISE / NOISE.max())
        assert 0 <= plan.listener_sinr_db - expected < 0.11
    assert plan_for(secrecy={"listener_sinr_db": -5}).listener_sinr_db == -5


def test_calibration_errors_are_covered_in_nearly_every_draw(rng):
    plan = plan_for(phase_error=4, gain_error_db=0.3, secrecy={"places": [30]}, eavesdroppers=[])
    chains = 10 ** (rng.normal(0, 0.015, (100, 16, 1)))
    chains = chains * np.exp(1j * np.radians(rng.normal(0, 4, (100, 16, 1))))
    drawn = [ceiling_db(np.r_[25:35:21j], 0, matrix=each * PRECODER.matrix) for each in chains]
    assert np.quantile(drawn, 0.97) < plan.listener_sinr_db < max(drawn) + 3


def wideband_db(channel, precoder, delays):
    """The best receiver's SINR at its best frequency, for a channel of shape (512, N) at CYCLES."""
    rows = channel * np.exp(-2j * np.pi * np.outer(CYCLES, delays))
    power = np.abs(rows @ precoder.matrix).reshape(4, 128, -1) ** 2
    sinrs = STREAM * power[..., 0] / (NOISE * power[..., 1:].sum(axis=-1))
    return 10 * np.log10(sinrs.sum(axis=0).max())


@pytest.mark.parametrize("room", [None, dmsec.Room([8, 6, 3], [4, 0.8, 1.3], reflection=0.3)])
@pytest.mark.parametrize("samp_rate", [1e6, 40e6])
@pytest.mark.parametrize("elements", [2, 4, 16])
def test_the_plan_covers_the_band_and_the_worst_delays(elements, samp_rate, room):
    link = {"radio": {"frequency": 915e6}, "waveform": {"samp_rate": samp_rate}, "room": room}
    # The design puts a null on the eavesdropper, which makes every error count.
    secrecy = {"places": "eavesdroppers", "delay_error": 0.02}
    scenario = dmsec.Scenario(
        dmsec.LineArray(elements), [90], [40], lobe_width=20, secrecy=secrecy, **link
    )
    precoder = dmsec.design_precoder(scenario)
    paths = (
        eavesdropper.room_paths(elements, 40, 915e6, room)
        if room
        else eavesdropper.line_paths(elements, 40, 915e6)
    )
    channel = eavesdropper.response(paths, 915e6 + samp_rate * CYCLES.ravel())

    def loss(direction):
        return -wideband_db(channel, precoder, 0.02 * direction / np.sqrt(np.mean(direction**2)))

    start = np.random.default_rng(0).normal(size=elements)
    # Delays of one sign add to the squint, and those of the other sign undo it.
    worst = max(-minimize(loss, sign * start, options={"maxiter": 15}).fun for sign in (1, -1))
    planned = dmsec.secret_plan(scenario, precoder)[0].listener_sinr_db
    assert worst <= planned < worst + 6


def test_a_band_that_no_design_can_serve_is_refused():
    room = dmsec.Room([80, 60, 30], [40, 8, 13], reflection=0.6)
    with pytest.raises(dmsec.InputError, match="changes too much across the signal's band"):
        plan_for(room=room, waveform={"samp_rate": 1e9})


def test_a_null_of_the_artificial_noise_between_the_grids_angles_is_found():
    # The stream is 80 dB down at the null, so that no angle of the grid shows much of it.
    null = oracle.steering(2, 0.5, 20.013)
    across = np.array([null[1], -null[0]]).conj()
    precoder = dmsec.Precoder(np.c_[across + 1e-4 * null] * 0.1**0.5, np.c_[across] * 0.9**0.5)
    scenario = dmsec.Scenario(dmsec.LineArray(2), [90], secrecy={"guard": 30})
    assert dmsec.secret_plan(scenario, precoder)[0].listener_sinr_db > 25


def test_a_table_is_planned_for_every_row_of_its_places(rng):
    rows = np.repeat(oracle.noise(rng, 4, 8), 3, axis=0) + 0.05 * oracle.noise(rng, 12, 8)
    table = dmsec.ChannelTable(np.repeat(["bench", "a", "b", "c"], 3).tolist(), rows)
    secrecy = {"places": "all", "delay_error": 0}
    scenario = dmsec.Scenario(channels=table, users=["bench"], secrecy=secrecy)
    expected = flat_db(rows[3:], 0, 0, dmsec.design_precoder(scenario).matrix, 1)
    assert 0 <= dmsec.secret_plan(scenario)[0].listener_sinr_db - expected < 0.11
    with pytest.raises(dmsec.InputError, match="a channel table has no angles"):
        replace(scenario, secrecy={"guard": 15})


@pytest.mark.parametrize(
    ("changes", "advice"),
    [
        ({"snr_db": 3}, "would need .* dB. What may help: a higher snr_db"),
        ({"an_fraction": 0}, "a higher an_fraction"),
        ({"secrecy": {"guard": 3}}, "a wider secrecy.guard"),
        ({"secrecy": {"listener_sinr_db": 40}}, "a lower listener_sinr_db"),
        ({"secrecy": None}, "whom to keep out"),
        ({"secrecy": {"guard": 100}}, "leaves no place to keep out"),
        ({"secrecy": {"places": "eavesdroppers"}, "eavesdroppers": []}, "names none"),
    ],
)
def test_what_cannot_be_kept_secret_is_not_sent(changes, advice):
    with pytest.raises(dmsec.InputError, match=advice):
        dmsec.frame_source(replace(GUARDED, **changes), payloads=[b"", b""], secret=True)


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("secrecy: {}", "say whom to keep out"),
        ("secrecy: 15", "must hold keys and values"),
        ("secrecy: {gaurd: 15}", "Did you mean guard"),
        ("secrecy: {guard: -1}", "secrecy.guard: give a number"),
        ("secrecy: {places: all}", "needs a channel table"),
        ("secrecy: {places: [200]}", "secrecy.places"),
        ("secrecy: {guard: 15, nearest: 3 m}", "radio.frequency: it is required"),
        ("secrecy: {guard: 15, nearest: 9 cm}\nradio: {frequency: 3e9}", "more than 0.275 metres"),
        ("secrecy: {guard: 15, delay_error: -0.1 samples}", "secrecy.delay_error: give a number"),
        ("guard: 15", "Indent it under `secrecy:`"),
        ("waveform: {modulation: 32qam}", "give one of qpsk, 8psk"),
    ],
)
def test_a_wrong_key_is_named(text, cause):
    Path("s.yaml").write_text(f"array: {{elements: 8}}\nusers: [60]\n{text}")
    with pytest.raises(dmsec.InputError, match=cause):
        dmsec.load_scenario("s.yaml")


def test_design_and_sweep_print_the_delivered_rate():
    Path("s.yaml").write_text("array: {elements: 16}\nusers: [60, 120]\nsecrecy: {guard: 15°}")
    design = invoke("design s.yaml --json")
    rate = sum(row["secret_bits"] / row["symbols"] for row in design["secret"])
    assert design["delivered_rate"] == rate > 1
    assert invoke("design s.yaml") is None
    result = invoke("sweep s.yaml --angle-error 0,5 --draws 4 --workers 1 --seed 1 --json")
    exact, off = result["secrecy"]
    assert exact["delivered_rate"] == pytest.approx(rate)
    assert 0 < off["delivered_rate"] < rate


def test_ldpc_never_sends_less_than_the_convolutional_code():
    for user_db, listener_db in itertools.product(np.arange(-1, 33, 0.25), (-30, -3, 8, 20)):
        threat = Threat(listener_db, "someone")
        ldpc, older = (plan_stream(0, user_db, threat, code) for code in (Ldpc, Punctured))
        assert ldpc.secret_bits >= older.secret_bits
    with pytest.raises(dmsec.InputError, match="code: give convolutional or ldpc, not 'turbo'"):
        dmsec.secret_plan(GUARDED, PRECODER, "turbo")

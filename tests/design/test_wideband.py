# SPDX-License-Identifier: GPL-3.0-or-later
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
import wide_room
from gnuradio import dmsec
from gnuradio.dmsec.design.wideband import design_filters
from gnuradio.dmsec.precoding.filters import aligned, fit_taps
from helpers import PAPER_FILE, SCENARIOS, cli, copy_of_op, invoke
from wide_room import SCENARIO

BAND = np.linspace(-10e6, 10e6, 101)


def filters_of(scenario, bandwidth=20e6):
    return design_filters(scenario, bandwidth, dmsec.design_precoder(scenario))


def response(taps, frequencies, samp_rate=25e6):
    turns = np.exp(-2j * np.pi * np.outer(frequencies / samp_rate, range(len(taps))))
    return np.einsum("ft,tnc->fnc", turns, taps)


def sinrs_db(scenario, rows, matrices):
    """Each row's SINR of the stream with its number, over the whole band."""
    powers = np.mean(np.abs(rows @ matrices) ** 2, axis=0)
    return 10 * np.log10(
        powers.diagonal() / (powers.sum(1) - powers.diagonal() + scenario.noise_power)
    )


def echoes(rng, places, elements, seconds):
    gains = rng.standard_normal((len(seconds), places, 2 * elements)).view(complex)
    rows = np.tensordot(np.exp(-2j * np.pi * np.outer(BAND, seconds)), gains, 1)
    return rows / np.sqrt(np.mean(np.sum(np.abs(rows[50, :2]) ** 2, axis=1)))


def table_scenario(rows, **changes):
    names = ["a", "b", "eve"][: rows.shape[1]]
    frequencies = np.repeat(2.45e9 + BAND, len(names))
    table = dmsec.ChannelTable(names * len(BAND), np.vstack(rows), frequencies=frequencies)
    return replace(SCENARIO.with_channels(table, names[:2], names[2:]), **changes)


def test_the_fit_is_the_weighted_least_squares_solution(rng):
    cycles, weights = np.linspace(-0.5, 0.5, 13), np.array([3.0, 200.0])
    designs, rows, gains = (
        rng.standard_normal((13, *shape, 2)).view(complex)[..., 0]
        for shape in [(4, 3), (2, 4), (2, 3)]
    )
    turns = np.exp(-2j * np.pi * np.outer(cycles, range(-2, 3)))
    heard = np.concatenate([np.tile(np.eye(4), (13, 1, 1)), weights[:, None] ** 0.5 * rows], axis=1)
    wanted = np.concatenate([designs, weights[:, None] ** 0.5 * gains], axis=1).reshape(-1, 3)
    system = np.einsum("ft,frn->frtn", turns, heard).reshape(len(wanted), -1)
    expected = np.linalg.lstsq(system, wanted, rcond=None)[0].reshape(5, 4, 3)
    assert np.allclose(fit_taps(5, cycles, designs, rows, gains, weights), expected, atol=5e-3)


def test_alignment_removes_arbitrary_bases_and_keeps_the_covariances(rng):
    matrix, rows = (
        rng.standard_normal((*shape, 2)).view(complex)[..., 0] for shape in [(6, 6), (2, 6)]
    )
    designs = np.tile(matrix, (9, 1, 1))
    designs[..., :2] *= np.exp(6j * rng.random((9, 1, 2)))
    designs[..., 2:] = (
        designs[..., 2:] @ np.linalg.qr(rng.standard_normal((9, 4, 8)).view(complex))[0]
    )
    result = aligned(designs, np.tile(rows, (9, 1, 1)))
    assert np.allclose(result, result[0])
    assert np.allclose(np.angle((rows @ result[0]).diagonal()), 0)
    assert np.allclose(result[0] @ result[0].conj().T, matrix @ matrix.conj().T)


@pytest.mark.parametrize(
    ("changes", "bandwidth"),
    [
        ({"csi_error_db": None}, 20e6),
        ({"room": None}, 20e6),
        ({"room": None, "fading": {"k_factor": 1}}, 20e6),
        ({}, 50e3),
    ],
)
def test_a_band_that_is_flat_or_unknown_gets_the_usual_design_as_one_tap(changes, bandwidth):
    scenario = replace(SCENARIO, **changes)
    taps = filters_of(scenario, bandwidth).taps
    assert np.array_equal(taps, [dmsec.design_precoder(scenario).matrix])


def test_a_design_function_is_called_at_each_frequency():
    own, built_in = (filters_of(replace(SCENARIO, method=each)) for each in (copy_of_op, "op"))
    assert len(own.taps) > 1
    assert np.allclose(own.taps[..., :2], built_in.taps[..., :2], atol=1e-6)


def test_the_streams_keep_their_powers_and_a_broadcast_reaches_both_places():
    scenario = replace(SCENARIO, users=[[40, 100], 140], user_power=[3, 1])
    matrices = response(filters_of(scenario).taps, BAND)
    powers = np.mean(np.sum(np.abs(matrices) ** 2, axis=1), axis=0)
    assert [*powers[:2], powers[2:].sum()] == pytest.approx([0.525, 0.175, 0.3], rel=0.02)
    rows = wide_room.users_rows(replace(SCENARIO, users=[40, 100, 140]), BAND)
    assert min(sinrs_db(scenario, rows[:, [place, 2]], matrices).min() for place in (0, 1)) > 20


def test_noisy_rows_of_a_large_table_are_averaged(rng):
    rows = echoes(rng, 2, 64, 200e-9 + np.array([0, 12e-9, 31e-9, 55e-9]))
    noisy = rows + 0.1 * rng.standard_normal((101, 2, 128)).view(complex) / 128**0.5
    scenario = table_scenario(noisy, snr_db=40)
    filtered = sinrs_db(scenario, rows, response(filters_of(scenario).taps, BAND))
    flat = [dmsec.ChannelTable(["a", "b"], each) for each in noisy[::10]]
    raw = [
        dmsec.design_precoder(replace(scenario, array=None, channels=each)).matrix for each in flat
    ]
    assert np.all(filtered > sinrs_db(scenario, rows[::10], np.array(raw)) + 2)


@pytest.mark.filterwarnings("ignore:the channel table has only the users")
def test_a_flat_table_with_noisy_rows_gets_one_tap_without_that_noise(rng):
    rows = echoes(rng, 2, 8, [0])
    scenario = table_scenario(rows + 0.1 * rng.standard_normal((101, 2, 16)).view(complex) / 4)
    (matrix,) = filters_of(scenario).taps
    assert np.all(sinrs_db(scenario, rows, matrix) > 27)
    assert dmsec.audit(scenario)["band"]["single_loss_db"] < 0.5


def test_a_late_echo_gets_longer_filters_that_also_null_a_known_eavesdropper(rng):
    rows = echoes(rng, 3, 8, [0, 0, 0, 320e-9])
    scenario = table_scenario(rows)
    taps = filters_of(scenario).taps
    matrices = response(taps, BAND)
    assert 16 <= len(taps) <= 64
    assert sinrs_db(scenario, rows[:, :2], matrices).min() > 25
    assert sinrs_db(scenario, rows[:, 2:], matrices)[0] < -20


def test_filters_that_cannot_follow_the_channel_say_so():
    with pytest.warns(dmsec.DesignWarning, match="changes too quickly.* lose"):
        filters_of(replace(SCENARIO, waveform={"samp_rate": 4e9}))


@pytest.mark.parametrize("command", ["design", "audit"])
def test_the_commands_show_sinr_against_frequency(command):
    path = SCENARIOS / "wide-room.yaml"
    scenario = dmsec.load_scenario(path)
    band = invoke(f"{command} {path} --bandwidth 20MHz --plot band.png --json")["band"]
    rows = wide_room.users_rows(scenario, np.array(band["frequencies"]))
    single = sinrs_db(scenario, rows, dmsec.design_precoder(scenario).matrix)
    curves = {(each["design"], each["angle"]): each for each in band["curves"]}
    assert curves["single", 60]["mean_sinr_db"] == pytest.approx(single[0], abs=0.1)
    assert min(curves["filters", 120]["sinr_db"]) > 28
    assert band["single_loss_db"] == pytest.approx(29.4 - single.min(), abs=0.3)
    assert Path("band.png").stat().st_size > 20_000


def test_design_says_unasked_when_one_design_would_lose_and_is_silent_otherwise():
    text = (SCENARIOS / "wide-room.yaml").read_text()
    assert "whole band would lose 14." in cli("design", SCENARIOS / "wide-room.yaml").stdout
    Path("secret.yaml").write_text(text + "secrecy: {listener_sinr_db: -5}")
    said = cli("design", "secret.yaml").stdout
    assert ("a lower symbol rate" in said, "Waveform Precoder" in said) == (True, False)
    Path("narrow.yaml").write_text(text.replace("25 MHz", "250 kHz"))
    assert "band" not in invoke("design narrow.yaml --json")
    assert invoke("design narrow.yaml --json --bandwidth 50kHz")["band"]["taps"] == 1
    assert "band" not in invoke(f"design {PAPER_FILE} --json")
    assert (
        "more than the sample rate"
        in cli("design", "narrow.yaml", "--bandwidth", "1MHz", status=2).stderr
    )

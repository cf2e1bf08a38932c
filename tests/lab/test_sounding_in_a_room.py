# SPDX-License-Identifier: GPL-3.0-or-later
"""Soundings through the virtual USRP, held against the room's true channels."""

import re
from pathlib import Path

import numpy as np
import pytest
from gnuradio import dmsec
from gnuradio.dmsec.channels import channel_of
from helpers import cli, invoke

ROOM = """
array: {elements: 4}
users: [60, 120]
lobe_width: 20
snr_db: 9
radio: {frequency: 2.45 GHz}
room: {size: [8, 6, 3], array_at: [4, 0.8, 1.3], distance: 3, reflection: 0.5}
"""
pytestmark = pytest.mark.filterwarnings("ignore:the link's SNR", "ignore:weak chain")


@pytest.fixture
def room():
    Path("room.yaml").write_text(ROOM)
    return dmsec.load_scenario("room.yaml")


def test_sounded_users_get_what_their_true_channels_allow(room):
    # With fewer symbols, the scatter of the count of errors would use up the BER's tolerance.
    options = "--virtual --virtual-args skew=1.5 --seed 1 --symbols 160k --output out --json"
    rows = invoke(f"experiment room.yaml --sound-users {options}")["results"]
    known = room.with_channels(
        dmsec.ChannelTable(["a", "b"], channel_of(room).responses(room.users)), ["a", "b"]
    )
    allowed = np.diag(dmsec.sinr(room, dmsec.design_precoder(known), room.users))
    own = [row for row in rows if row["angle"] == room.users[row["user"]]]
    assert [row["sinr_db"] for row in own] == pytest.approx(10 * np.log10(allowed), abs=1)
    for row in own:
        assert row["ber"] == pytest.approx(row["ber_predicted"], rel=0.4)
    assert dmsec.load_channels("out/channels.csv").names == ("user0", "user1", "a60", "a120")


def test_a_design_from_soundings_is_not_said_to_know_the_eavesdroppers():
    Path("s.yaml").write_text(f"{ROOM}eavesdroppers: [90]")
    run = "experiment s.yaml --virtual --sound-users --angles 120 --symbols 4096 --seed 1"
    assert "eavesdroppers unknown" in cli(*run.split()).stdout


def test_a_design_from_angles_is_told_of_the_room(room):
    run = "experiment room.yaml --virtual --angles 60 --symbols 8192 --seed 1 --json"
    with pytest.warns(dmsec.RadioWarning) as caught:
        rows = invoke(run)["results"]
    assert any(
        re.search("far from free space.*--sound-users", str(each.message)) for each in caught
    )
    assert rows[0]["sinr_db"] == pytest.approx(rows[0]["sinr_predicted_db"], abs=0.5)


def test_rows_sounded_on_radios_are_relative_to_the_reference_and_not_to_the_chains(room):
    # Element 0 is in a fade there. At 9 dB, thermal noise alone would move its gain by 3 %.
    Path("room.yaml").write_text(ROOM.replace("snr_db: 9", "snr_db: 35"))
    invoke("sound room.yaml --virtual --seed 1 --place bench --angles 60 --output t.csv")
    (row,) = dmsec.load_channels("t.csv").rows
    at_bench, at_reference = channel_of(room).responses([60, 90])
    ratios = row / (at_bench / at_reference)
    np.testing.assert_allclose(ratios / ratios.mean(), 1, atol=0.01)

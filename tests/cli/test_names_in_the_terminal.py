# SPDX-License-Identifier: GPL-3.0-or-later
"""The commands print a place's name as text, in any script and any locale."""

import json
import os
import unicodedata
from pathlib import Path

import numpy as np
import pytest
from click.testing import CliRunner
from gnuradio import dmsec
from gnuradio.dmsec.cli import commands
from gnuradio.dmsec.cli.terminal import print_table
from gnuradio.dmsec.tables.channel_file import write_channels
from helpers import cli

SHOWN = {
    "a\x1b]0;b\x07\nc": r"a\x1b]0;b\x07\nc",
    "会议室": "会议室",
    "[red]:smile:[/b]": "[red]:smile:[/b]",
    "x\u202ey\x9b": r"x\u202ey\x9b",
}


def write_scenario(names, more=""):
    write_channels("t.csv", dmsec.ChannelTable(names, np.eye(len(names), 6) + 0.01j))
    people = f"users: {json.dumps(names[:1])}\neavesdroppers: {json.dumps(names[1:])}"
    Path("t.yaml").write_text(f"channels: t.csv\n{people}\n{more}")


def columns(line):
    return sum(1 + (unicodedata.east_asian_width(each) == "W") for each in line)


@pytest.mark.parametrize(
    "command",
    ["design", "audit", "sweep --draws 2 --workers 1", "simulate --symbols 4096 --seed 1"],
)
@pytest.mark.filterwarnings("ignore::gnuradio.dmsec.InputWarning")
def test_names_are_neither_markup_nor_control_codes(command):
    write_scenario(list(SHOWN), "secrecy: {places: eavesdroppers}" * (command == "design"))
    done = CliRunner().invoke(commands, f"{command} t.yaml", catch_exceptions=False, color=True)
    assert done.exit_code == 0
    assert all(line.isprintable() for line in done.output.split("\n"))
    assert all(name in done.output for name in SHOWN.values())


def test_a_table_aligns_wide_letters_and_escapes(capsys):
    print_table(["Place", "BER"], [[name, "0.5"] for name in SHOWN])
    header, _, *rows = capsys.readouterr().out.splitlines()
    assert [row.split() for row in rows] == [[name, "0.5"] for name in SHOWN.values()]
    assert set(map(columns, rows)) == {columns(header)}


def test_an_error_escapes_the_names_that_it_lists():
    write_scenario(list(SHOWN))
    with pytest.raises(dmsec.InputError) as refusal:
        dmsec.Scenario(channels="t.csv", users=["nowhere"])
    assert ", ".join(SHOWN.values()) in str(refusal.value)


def test_a_locale_without_the_letters_gets_escapes():
    write_scenario(["会议室", "door"])
    latin = os.environ | {"PYTHONIOENCODING": "latin-1"}
    printed = cli("simulate", "t.yaml", "--symbols", 4096, env=latin).stdout
    assert r"The stream for user 0, at \u4f1a\u8bae\u5ba4:" in printed
    first, second = printed.splitlines()[5:7]
    assert first.index(r"\u5ba4") + 6 == second.index("door") + 4

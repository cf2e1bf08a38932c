# SPDX-License-Identifier: GPL-3.0-or-later
import pkgutil
import re
from importlib import import_module

import click
import pytest
from click.testing import CliRunner
from gnuradio.dmsec import cli
from gnuradio.dmsec.cli.option_sections import USUAL_OPTIONS


def shown(width, *command):
    result = CliRunner().invoke(cli.commands, [*command, "--help"], terminal_width=width)
    assert result.exit_code == 0, result.exception
    return result.output


def flags_in(text):
    return re.findall(r"^  (--[\w-]+)", text, re.MULTILINE)


def test_every_command_is_listed_once_under_a_task_with_a_summary_of_one_line():
    modules = [f"{cli.__name__}.{each.name}" for each in pkgutil.iter_modules(cli.__path__)]
    defined = {
        value.name
        for module in modules
        for value in vars(import_module(module)).values()
        if isinstance(value, click.Command)
    }
    listed = re.findall(r"^  ([a-z][\w-]*) +[A-Z].*\w\.$", shown(78), re.MULTILINE)
    assert sorted(listed) == sorted(defined | set(cli.commands.commands))


def test_a_narrow_terminal_loses_no_word():
    assert shown(50).split() == shown(78).split()


@pytest.mark.parametrize("name", sorted({*cli.commands.commands, *USUAL_OPTIONS}))
def test_help_shows_every_option_once_and_the_usual_ones_first(name):
    options = [
        each for each in cli.commands.commands[name].params if isinstance(each, click.Option)
    ]
    listing = re.split(r"\n(?:Usual o|O)ptions:\n", shown(78, name))[1]
    first, _, rest = listing.partition("\nOther options:\n")
    assert sorted(flags_in(first + rest)) == sorted(each.opts[0] for each in options)
    assert "SCENARIO" not in listing
    assert len(flags_in(first)) <= 9
    assert {each.opts[0] for each in options if each.required} <= set(flags_in(first))
    if name in USUAL_OPTIONS:
        assert flags_in(first) == USUAL_OPTIONS[name].split()

# SPDX-License-Identifier: GPL-3.0-or-later
"""No option drops a repeated value, and `locate` takes a file for each channel."""

from pathlib import Path

import arrivals
import click
import numpy as np
import pytest
from gnuradio import dmsec
from gnuradio.dmsec.cli import commands
from helpers import invoke, invoke_with_warnings, write_sigmf

OPTIONS = {
    f"{name} {option.opts[0]}": option
    for name, command in commands.commands.items()
    for option in command.params
    if isinstance(option, click.Option) and not option.is_flag
}
REQUIRED = {
    "rx": {"--user": "0"},
    "locate": {"--input": "x"},
    "sound": {"--place": "x", "--output": "x.csv"},
}
ARGUMENTS = {"demo": [], "reproduce": [], "evaluate": ["s.yaml", "60=x"]}


@pytest.fixture(autouse=True)
def _scenario():
    Path("s.yaml").write_text("array: {elements: 4}\nusers: 60\nangle_error: 1")


def parsed(case, values):
    name, flag = case.split()
    command, words = commands.commands[name], list(ARGUMENTS.get(name, ["s.yaml"]))
    words += [word for pair in REQUIRED.get(name, {}).items() if flag not in pair for word in pair]
    words += [word for value in values for word in (flag, value)]
    return command.make_context(name, words).params[OPTIONS[case].name]


@pytest.mark.parametrize("case", OPTIONS)
def test_every_option_keeps_both_values_or_refuses(case):
    usual = ("cu8", "cs8") if case.endswith("-format") else "12"
    first, second = list(getattr(OPTIONS[case].type, "choices", usual))[:2]
    one, other = parsed(case, [first]), parsed(case, [second])
    if isinstance(one, list | tuple):
        assert parsed(case, [first, second]) == one + other
    else:
        with pytest.raises(dmsec.InputError, match=f"{case.split()[1]}: it takes one value"):
            parsed(case, [first, second])
    if not isinstance(one, tuple):
        assert parsed(case, [first, first]) == one


def test_repeated_lists_are_joined():
    result = invoke(
        "sweep s.yaml --draws 2 --draws 2.0 --workers 1 --methods mli --methods OP,slnr "
        "--angles 10 --angles 20:40:20 --json"
    )
    assert (result["axes"]["method"], result["angles"]) == (["mli", "op", "slnr"], [10, 20, 40])


@pytest.fixture
def _channels(rng):
    samples = arrivals.snapshots(rng, arrivals.line(4), [41], count=70_000).astype(np.complex64)
    for n, channel in enumerate(samples):
        channel.tofile(f"raw{n}")
        write_sigmf("cf32_le", channel.tobytes(), name=f"r{n}", sample_rate=1e6)
    write_sigmf("cf32_le", samples[:2].T.tobytes(), name="pair", num_channels=2)
    write_sigmf("cf32_le", samples[3].tobytes(), name="fast", sample_rate=2e6)
    samples[3, :-1].tofile("short")
    samples[3, :35_000].tofile("half")
    samples.T.tofile("all")


def locate(names):
    return invoke(f"locate s.yaml --json --input {' --input '.join(names.split())}")


@pytest.mark.usefixtures("_channels")
def test_a_file_for_each_channel_gives_what_one_file_gives():
    whole = locate("all")
    assert whole["angles"] == pytest.approx([41], abs=0.05)
    for names in ("raw0 raw1 raw2 raw3", "r0 r1.sigmf-meta r2 raw3", "pair r2 r3", "all all"):
        assert locate(names) == whole | {"angles": pytest.approx(whole["angles"], abs=1e-4)}
    assert locate("r3 r2 r1 r0")["angles"] == pytest.approx([139], abs=0.05)


@pytest.mark.usefixtures("_channels")
def test_files_that_end_a_little_apart_are_read_with_a_warning():
    line = "locate s.yaml --input raw0 --input raw1 --input raw2 --input short --json"
    result, warnings = invoke_with_warnings(line)
    assert result["angles"] == pytest.approx([41], abs=0.05)
    assert "from 69,999 samples in short to 70,000" in warnings


@pytest.mark.usefixtures("_channels")
@pytest.mark.parametrize(
    ("names", "message"),
    [
        ("raw0 raw1 raw2", "3 files hold 3 channels, and the array has 4"),
        ("pair r1 r2 r3", "4 files hold 5 channels"),
        ("raw0 raw1 raw2 half", "raw0 differs from half in length: 70,000 samples, not 35,000"),
        ("raw0 r1 r2 fast", "fast.* differs from r1.* in sample rate: 2000000 Hz, not 1000000"),
        ("r0 r1 r2 r1.sigmf-data", "r1.sigmf-data: it is given twice"),
    ],
)
def test_files_that_are_not_one_recording_are_refused(names, message):
    with pytest.raises(dmsec.InputError, match=message):
        locate(names)

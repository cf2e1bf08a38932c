# SPDX-License-Identifier: GPL-3.0-or-later
"""An experiment's folder survives a full disk, a kill and a second run."""

import json
import os
import shutil
import signal
import subprocess
import sys
import tempfile
from pathlib import Path
from types import SimpleNamespace

import pytest
from gnuradio import dmsec
from gnuradio.dmsec.cli import experiment_results
from gnuradio.dmsec.files.runs.experiment_folder import open_journal
from gnuradio.dmsec.lab import bench
from helpers import SCENARIOS, TIMEOUT, invoke

RUN = f"experiment {SCENARIOS / '2-elements.yaml'} --virtual --no-calibration --seed 1"
SHORT = f"{RUN} --symbols 8192 --angles 90"
FOLDER, JOURNAL = Path("day"), Path("day/journal.jsonl")
SETTINGS = {"symbols": 7}
RESULTS = {"journal.jsonl", "results.csv", "ber.png", "channels.csv", "channels-2.csv"}


def names_in(folder):
    return {str(path.relative_to(folder)) for path in Path(folder).rglob("*")}


def add_entry(resume):
    with open_journal(FOLDER, SETTINGS, resume) as journal:
        journal.add("bring-up")


def kinds():
    return [json.loads(line).get("entry") for line in JOURNAL.read_text().splitlines()]


@pytest.mark.parametrize("resume", [False, True])
def test_a_journal_that_is_cut_anywhere_in_its_first_line_starts_afresh(resume):
    add_entry(False)
    header = JOURNAL.read_bytes().splitlines()[0]
    cuts = [header[:length] for length in range(len(header))]
    for content in [*cuts, b"\n", bytes(301), header[:40] + bytes(99), header[:40] + b"\r\n"]:
        JOURNAL.write_bytes(content)
        add_entry(resume)
        assert JOURNAL.read_bytes().startswith(header + b"\n")
        assert kinds() == [None, "bring-up"]


@pytest.mark.parametrize("resume", [False, True])
@pytest.mark.parametrize(
    "text",
    [
        "my notes",
        '{"format": "other"',
        '{"format": "gr-dmsec exp\n{"entry": "bring-up"}\n',
        '{"format": "gr-dmsec experiment", "version": 1} {"entry": "bring-up"}',
    ],
)
def test_a_file_that_holds_anything_else_is_kept(text, resume):
    FOLDER.mkdir()
    JOURNAL.write_text(text)
    with pytest.raises(dmsec.InputError, match="line 1" if resume else "not an empty folder"):
        add_entry(resume)
    assert (names_in(FOLDER), JOURNAL.read_text()) == ({JOURNAL.name}, text)


@pytest.mark.parametrize(
    ("encoding", "newline"),
    [("utf-8", "\n"), ("utf-8", "\r"), ("utf-8-sig", "\r\n"), ("utf-16", "\r\n")],
)
@pytest.mark.parametrize("ending", ["", "\n", '\n{"entry": "measurem', "\n\0\0\0"])
def test_a_journal_that_was_torn_or_saved_by_an_editor_takes_more_entries(
    encoding, newline, ending
):
    add_entry(False)
    JOURNAL.write_text(JOURNAL.read_text().rstrip() + ending, encoding, newline=newline)
    add_entry(True)
    assert kinds() == [None, "bring-up", "bring-up"]


def test_results_whose_journal_was_lost_are_not_replaced():
    FOLDER.mkdir()
    for name in ("results.csv", "angle-60.sigmf-data", "notes.txt"):
        (FOLDER / name).write_text(name)
    with pytest.raises(dmsec.InputError, match="nothing can be resumed"):
        add_entry(True)
    JOURNAL.touch()
    with pytest.raises(dmsec.InputError, match="not an empty folder"):
        add_entry(False)
    with pytest.warns(dmsec.InputWarning, match="moved to day/earlier-1"):
        add_entry(True)
    for name in ("earlier-1/results.csv", "earlier-1/angle-60.sigmf-data", "notes.txt"):
        assert (FOLDER / name).read_text() == Path(name).name


def test_only_scratch_is_removed():
    add_entry(False)
    old_scratch = Path(tempfile.mkdtemp(dir=FOLDER)).name
    (FOLDER / "tmp_backups").mkdir()
    (FOLDER / "tmp_backups").chmod(0o755)
    (FOLDER / "tmp_private").mkdir(0o700)
    kept = {"angle-60.sigmf-data", "tmp_backups/angle-60.sigmf-data", "tmp_private/notes.txt"}
    kept |= {"got.txt.partial"}
    scratch = {f"{old_scratch}/angle-70.sigmf-data", "angle-70.sigmf-data.2.partial"}
    for name in kept | scratch:
        (FOLDER / name).touch()
    add_entry(True)
    assert names_in(FOLDER) == kept | {JOURNAL.name, "tmp_backups", "tmp_private"}


@pytest.mark.parametrize("resume", [False, True])
def test_a_new_folder_is_taken_before_its_first_entry(resume):
    with open_journal(FOLDER, SETTINGS, False):
        with pytest.raises(dmsec.InputError, match="another experiment is running"):
            add_entry(resume)
        assert FOLDER.is_dir()
    assert not FOLDER.exists()


# The run sends itself a signal as it writes the first samples of a capture.
STOPPED = """
import os, signal
from gnuradio.dmsec.cli import main
from gnuradio.dmsec.files.recordings.recording_writer import RecordingWriter

def append(writer, channels, append=RecordingWriter.append):
    append(writer, channels)
    RecordingWriter.append = append
    os.kill(os.getpid(), {number})

signal.signal(signal.SIGHUP, signal.SIG_DFL)
RecordingWriter.append = append
main()
"""


def stop_during_a_capture(number):
    Path("temporary").mkdir()
    command = [sys.executable, "-c", STOPPED.format(number=int(number)), *SHORT.split()]
    environment = os.environ | {"TMPDIR": str(Path("temporary").resolve())}
    done = subprocess.run([*command, "--output", FOLDER], env=environment, timeout=TIMEOUT)
    assert not names_in("temporary")
    return done.returncode


def test_closing_the_terminal_leaves_no_scratch():
    assert stop_during_a_capture(signal.SIGHUP) == 130
    assert names_in(FOLDER) == {JOURNAL.name}


def test_after_a_kill_one_run_resumes_and_removes_the_scratch(monkeypatch):
    assert stop_during_a_capture(signal.SIGKILL) == -signal.SIGKILL
    assert list(FOLDER.rglob("angle-90.*"))
    publish = experiment_results.publish

    def publish_after_a_second_run(*arguments):
        with pytest.raises(dmsec.InputError, match="another experiment is running"):
            invoke(f"{RUN} --symbols 8192 --angles 80 --resume day")
        publish(*arguments)

    monkeypatch.setattr(experiment_results, "publish", publish_after_a_second_run)
    (row,) = invoke(f"{SHORT} --resume day --json")["results"]
    assert (row["angle"], row["frames_sent"]) == (90, 2)
    assert names_in(FOLDER) == RESULTS


class RadiosOpened(Exception):
    pass


# A million symbols at 4 samples each, of 8 bytes, are 32 MB.
@pytest.mark.parametrize(
    ("options", "too_little", "enough"),
    [
        ("", 32e6, 36e6),
        ("--keep-captures", 96e6, 104e6),
        ("--receiver-command cat --receiver-format cu8 --receiver-rate 2M", 80e6, 105e6),
    ],
)
def test_disk_space_is_checked_before_the_radios_open(monkeypatch, options, too_little, enough):
    def run_with(free):
        usage = SimpleNamespace(total=10**12, free=int(free))
        monkeypatch.setattr(shutil, "disk_usage", lambda _: usage)
        invoke(f"{RUN} --symbols 1M --angles 60,70,80 --output day {options}")

    def open_radios(*_):
        raise RadiosOpened

    monkeypatch.setattr(bench, "Bench", open_radios)
    with pytest.raises(dmsec.InputError, match=rf"MB of disk space .* {too_little / 1e6} MB free"):
        run_with(too_little)
    with pytest.raises(RadiosOpened):
        run_with(enough)
    assert not FOLDER.exists()

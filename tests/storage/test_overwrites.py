# SPDX-License-Identifier: GPL-3.0-or-later
"""No command writes over what it reads, and a sweep's checkpoint outlives a failed write."""

import json
import os
import tarfile
from pathlib import Path

import numpy as np
import pytest
from gnuradio import dmsec
from gnuradio.dmsec.storage.staged import StagedFile
from gnuradio.dmsec.studies import reproduce, sweep
from helpers import invoke, write_sigmf

SWEEP = "sweep s.yaml --draws 4 --workers 1 --json"


@pytest.fixture(autouse=True)
def _inputs(rng):
    angles = np.arange(0, 181, 5)
    rows = dmsec.LineArray(2).responses(angles)
    np.savetxt("ber.csv", np.column_stack([angles, rows.copy().view(float)]))
    Path("table.yaml").write_text("array: {response: ber.csv}\nusers: 60\nangle_error: 1")
    Path("s.yaml").write_text("array: {elements: 2}\nusers: 90\nangle_error: 1")
    Path("chains.csv").write_text("0,0\n0,0")
    Path("empty.sigmf-data").touch()
    samples = rng.standard_normal(400).astype(np.float32).tobytes()
    write_sigmf("cf32_le", samples)
    write_sigmf("cf32_le", samples, name="other")
    write_sigmf("cf32_le", b"", name="described", dataset="raw.bin")
    Path("raw.bin").write_bytes(samples)
    streams = [{"name": "r"}, {"name": "other"}]
    Path("c.sigmf-collection").write_text(json.dumps({"collection": {"core:streams": streams}}))
    with tarfile.open("a.sigmf", "w") as archive:
        archive.add("r.sigmf-meta")
        archive.add("r.sigmf-data")
    Path("out").mkdir()


def contents():
    return {path: path.read_bytes() for path in Path().rglob("*") if path.is_file()}


def assert_refused(command, message="never writes over its own input"):
    before = contents()
    with pytest.raises(dmsec.InputError, match=message):
        invoke(command)
    assert contents() == before


@pytest.mark.parametrize("overwrite", ["", "--overwrite"])
@pytest.mark.parametrize(
    "command",
    [
        "rx s.yaml --user 0 --input r.sigmf-data --save r.sigmf-meta",
        "rx s.yaml --user 0 --input r.sigmf-meta --save r.sigmf-data",
        "rx s.yaml --user 0 --input r --save out/../r.sigmf-meta",
        "rx s.yaml --user 0 --input described --save raw.bin",
        "rx s.yaml --user 0 --input a.sigmf --save a.sigmf",
        "rx s.yaml --user 0 --input c.sigmf-collection --angle 90 --save other.sigmf-meta",
        "rx s.yaml --user 0 --input r --save s.yaml",
        "rx table.yaml --user 0 --input r --save ber.csv",
        "tx s.yaml --send r.sigmf-data --output r.sigmf-meta",
        "tx s.yaml --send empty.sigmf-data --output empty.sigmf-meta",
        "locate table.yaml --input raw.bin --reference 90 --output ber.csv",
        "calibrate s.yaml --virtual --output s.yaml",
        "sweep table.yaml --output .",
        "sweep s.yaml --checkpoint s.yaml",
    ],
)
def test_an_input_is_never_an_output(command, overwrite):
    assert_refused(f"{command} {overwrite}")


@pytest.mark.parametrize("link", [os.symlink, os.link])
@pytest.mark.parametrize(
    ("command", "source", "output"),
    [
        ("design table.yaml --plot p.png", "ber.csv", "p.png"),
        ("simulate s.yaml --plot p.png", "s.yaml", "p.png"),
        ("audit s.yaml", "s.yaml", "audit.png"),
        (
            "locate s.yaml --input raw.bin --calibration chains.csv --plot p.svg",
            "chains.csv",
            "p.svg",
        ),
        ("locate s.yaml --input r --input other --plot p.svg", "other.sigmf-data", "p.svg"),
        ("sweep s.yaml --output out", "s.yaml", "out/ber.pdf"),
        ("tx s.yaml --symbols 1 --output x.sigmf-meta --overwrite", "s.yaml", "x.sigmf-data"),
    ],
)
def test_a_link_to_an_input_is_the_input(command, source, output, link):
    link(Path(source).absolute(), output)
    assert_refused(command)


@pytest.mark.parametrize(
    ("command", "link", "target"),
    [
        ("tx s.yaml --symbols 1 --output x.sigmf-meta", "x.sigmf-data", "x.sigmf-meta"),
        ("sweep s.yaml --output out", "out/ber.png", "secrecy.png"),
        ("sweep s.yaml --output out --checkpoint out/sweep.json", None, None),
        ("reproduce --output out", "out/comparison.json", "ber-known.csv"),
    ],
)
def test_two_outputs_are_never_one_file(command, link, target):
    if link:
        Path(link).symlink_to(target)
    assert_refused(command, "two of this command's outputs")


def test_an_input_with_the_name_of_a_partial_file_is_kept():
    Path("x.sigmf-data.partial").write_text("payload")
    invoke("tx s.yaml --send x.sigmf-data.partial --output x.sigmf-meta")
    assert Path("x.sigmf-data.partial").read_text() == "payload"
    # Nor does one command's input stay protected from the next.
    invoke("rx s.yaml --user 0 --input x --angle 90 --snr 30 --save raw.bin --overwrite")
    invoke("tx s.yaml --symbols 1 --output x.sigmf-meta --overwrite")
    assert Path("raw.bin").read_text() == "payload"


def fail(*_, **__):
    raise dmsec.RunError("no space left")


@pytest.mark.parametrize("output", ["--output out", ""])
def test_a_sweep_whose_results_were_lost_gives_them_again_without_work(output, monkeypatch):
    command, append = f"{SWEEP} --checkpoint c.npz {output}", StagedFile.append
    with monkeypatch.context() as patch:
        if output:
            patch.setattr(
                StagedFile,
                "append",
                lambda file, data: (fail if file.path.name == "ber.pdf" else append)(file, data),
            )
        else:
            patch.setattr("click.echo", fail)
        with pytest.raises(dmsec.RunError):
            invoke(command)
    assert not list(Path("out").iterdir())

    with monkeypatch.context() as patch:
        patch.setattr(sweep, "run_locally", fail)
        result = invoke(command)
    assert result == invoke(f"{SWEEP} --seed {result['seed']}")
    assert len(list(Path("out").iterdir())) == (7 if output else 0)
    assert not Path("c.npz").exists()


def test_a_last_checkpoint_that_cannot_be_saved_does_not_cost_the_results(monkeypatch):
    monkeypatch.setattr(sweep, "save_checkpoint", fail)
    monkeypatch.setattr(sweep, "_CHECKPOINT_SECONDS", np.inf)
    with pytest.warns(UserWarning, match="no space left"):
        assert invoke(f"{SWEEP} --checkpoint c.npz")["secrecy"]


def test_reproduce_checks_its_files_before_any_work(monkeypatch):
    monkeypatch.setattr(reproduce, "sweep", fail)
    Path("out/comparison.json").mkdir()
    assert_refused("reproduce --output out", "that is a folder")

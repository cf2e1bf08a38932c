# SPDX-License-Identifier: GPL-3.0-or-later
"""A run that is killed leaves no process, and two sweeps never share a checkpoint."""

import errno
import fcntl
import os
import signal
import subprocess
import sys
from contextlib import suppress
from importlib import import_module
from pathlib import Path

import pytest
from gnuradio import dmsec
from gnuradio.dmsec.storage.lock import InUse, locked
from helpers import PAPER, PAPER_FILE, invoke

# An orphaned worker of joblib's ends by itself after 300 idle seconds.
PATIENCE = 150
SCRIPT = f"""
import multiprocessing, os, time
from gnuradio import dmsec

def die(share=None):
    print(len(multiprocessing.active_children()), flush=True)
    os.kill(os.getpid(), 9)

def stuck(scenario):
    if os.getpid() == owner:
        return dmsec.design_precoder(scenario)
    os.kill(owner, 9)
    time.sleep(1000)

owner, scenario = os.getpid(), dmsec.load_scenario({str(PAPER_FILE)!r})
"""


def output_of_killed(line):
    """Workers and resource trackers share the run's pipes, which close once they all have ended."""
    command, pipe = [sys.executable, "-c", SCRIPT + line], subprocess.PIPE
    with subprocess.Popen(command, stdout=pipe, stderr=pipe, start_new_session=True) as run:
        try:
            printed, errors = run.communicate(timeout=PATIENCE)
        finally:
            with suppress(ProcessLookupError):
                os.killpg(run.pid, signal.SIGKILL)
    assert run.returncode == -signal.SIGKILL, errors
    return printed


def test_workers_end_in_the_middle_of_a_task():
    assert not output_of_killed("dmsec.sweep(scenario, methods=stuck, workers=2)")


def test_the_idle_workers_of_a_simulation_end():
    line = "from gnuradio.dmsec.flowgraphs import simulate; simulate._WORTH_SHARING = 0\n"
    line += "dmsec.simulate(scenario, [60, 120], 1, workers=2); die()"
    assert output_of_killed(line) == b"2\n"


def test_a_killed_sweep_frees_its_checkpoint():
    line = "from gnuradio.dmsec.studies import sweep; sweep._CHECKPOINT_SECONDS = 0\n"
    line += "dmsec.sweep(scenario, draws=200, seed=1, workers=2, checkpoint='c.npz', progress=die)"
    assert output_of_killed(line) == b"2\n"
    shares, settings = [], {"draws": 200, "seed": 1, "workers": 1}
    scenario = dmsec.load_scenario(PAPER_FILE)
    resumed = dmsec.sweep(scenario, checkpoint="c.npz", progress=shares.append, **settings)
    assert shares == [0.5, 0.75, 1]
    assert resumed == dmsec.sweep(scenario, **settings)
    assert not list(Path().iterdir())


@pytest.mark.parametrize("name", ["c.npz", "link.npz"])
def test_a_second_sweep_on_a_checkpoint_is_refused_and_the_first_goes_on(name):
    Path("link.npz").symlink_to("c.npz")
    refusals, settings = [], {"draws": 100, "workers": 1}

    def start_another(share):
        with pytest.raises(dmsec.InputError, match="another sweep is using") as caught:
            dmsec.sweep(PAPER, checkpoint=name, **settings)
        refusals.append(caught)

    first = dmsec.sweep(PAPER, checkpoint="c.npz", progress=start_another, **settings)
    assert len(refusals) == 2
    assert first == dmsec.sweep(PAPER, seed=first["seed"], **settings)


def test_a_twin_of_a_cached_sweep_has_its_own_seed_and_leaves_the_checkpoint(monkeypatch):
    sweep_command = import_module("gnuradio.dmsec.cli.sweep")
    line, deliver, twins = f"sweep {PAPER_FILE} --draws 2 --json", sweep_command._deliver, []

    def deliver_after_a_twin(result, contents, checkpoint, as_json):
        if checkpoint:
            twins.append(invoke(line))
            assert checkpoint.exists()
        deliver(result, contents, checkpoint, as_json)

    monkeypatch.setenv("XDG_CACHE_HOME", "cache")
    monkeypatch.setattr(sweep_command, "_deliver", deliver_after_a_twin)
    assert invoke(line)["seed"] != twins[0]["seed"]
    assert not list(Path("cache/gr-dmsec").iterdir())


def test_an_empty_checkpoint_is_a_new_one():
    Path("c.npz").touch()
    settings = {"draws": 2, "seed": 1}
    assert dmsec.sweep(PAPER, checkpoint="c.npz", **settings) == dmsec.sweep(PAPER, **settings)


def test_a_lock_file_that_its_last_holder_removed_is_not_taken_for_the_lock(monkeypatch):
    path, flock = Path("lock"), fcntl.flock

    def lock_too_late(descriptor, operation):
        monkeypatch.setattr(fcntl, "flock", flock)
        path.unlink()
        flock(descriptor, operation)

    monkeypatch.setattr(fcntl, "flock", lock_too_late)
    with locked(path, "first"), pytest.raises(InUse, match="second"), locked(path, "second"):
        pass


def test_a_file_system_without_locks_is_named(monkeypatch):
    def refuse(*_):
        raise OSError(errno.ENOLCK, os.strerror(errno.ENOLCK))

    monkeypatch.setattr(fcntl, "flock", refuse)
    with pytest.warns(dmsec.InputWarning, match="has no locks"):
        assert dmsec.sweep(PAPER, draws=2, checkpoint="c.npz")["draws"] == 2

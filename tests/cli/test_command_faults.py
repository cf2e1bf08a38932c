# SPDX-License-Identifier: GPL-3.0-or-later
"""No fault leaves a hang, a traceback, or a part of a file under the name of a whole one."""

import os
import resource
import signal
import subprocess
import sys
import time
from pathlib import Path

import pytest
from gnuradio import dmsec
from gnuradio.dmsec.files.runs.checkpoint import load_checkpoint, save_checkpoint
from gnuradio.dmsec.storage.staged import StagedFile
from helpers import COMMAND, PAPER_FILE, TIMEOUT, cli

# Each with the file or folder that it writes last.
WRITERS = {
    "design": ["design", PAPER_FILE, "--plot", "{}.png"],
    "simulate": ["simulate", PAPER_FILE, "--angles=60", "--symbols=1", "--plot", "{}.pdf"],
    "sweep": ["sweep", PAPER_FILE, "--draws=2", "--workers=1", "--output", "{}"],
    "tx": ["tx", PAPER_FILE, "--symbols=1", "--output", "{}.sigmf-meta"],
}


def writing(name, place):
    return [str(argument).replace("{}", place) for argument in WRITERS[name]]


def files():
    return [path for path in Path().rglob("*") if path.is_file()]


def limit_files_to(size):
    return lambda: resource.setrlimit(resource.RLIMIT_FSIZE, (size, size))


@pytest.mark.parametrize("name", WRITERS)
def test_a_missing_folder_is_named(name):
    assert "gone" in cli(*writing(name, "gone/out"), status=2).stderr
    assert not files()


@pytest.mark.parametrize("name", ["design", "sweep"])
def test_a_full_disk_leaves_no_part_of_a_file(name):
    done = cli(*writing(name, "out"), status=1, preexec_fn=limit_files_to(1000))
    assert "can't write it: File too large" in done.stderr
    assert not files()


def test_a_full_disk_leaves_the_file_that_was_to_be_replaced():
    Path("out.png").write_text("the old plot")
    cli(*writing("design", "out"), status=1, preexec_fn=limit_files_to(1000))
    assert [path.read_text() for path in files()] == ["the old plot"]


def test_a_recording_is_replaced_only_on_request():
    arguments = writing("tx", "out")
    cli(*arguments)
    first = Path("out.sigmf-data").read_bytes()
    assert "already exists" in cli(*arguments, status=2).stderr
    assert Path("out.sigmf-data").read_bytes() == first
    cli(*arguments, "--overwrite")
    assert Path("out.sigmf-data").read_bytes() != first


def ended_with(arguments, **options):
    command = [*COMMAND, *map(str, arguments)]
    done = subprocess.run(command, stderr=subprocess.PIPE, text=True, timeout=TIMEOUT, **options)
    return done.returncode, done.stderr


@pytest.mark.parametrize(
    "arguments", [["design", PAPER_FILE], ["simulate", PAPER_FILE, "--symbols=1", "--json"]]
)
def test_a_closed_pipe_ends_it_quietly(arguments):
    reader, writer = os.pipe()
    os.close(reader)
    with open(writer) as pipe:  # noqa: PTH123
        assert ended_with(arguments, stdout=pipe) == (1, "")


def test_output_to_a_full_disk_is_one_plain_error():
    with Path("/dev/full").open("w") as full:
        status, said = ended_with(["design", PAPER_FILE, "--json"], stdout=full)
    assert (status, said.count("\n"), "No space left" in said) == (1, 1, True)


@pytest.mark.parametrize("library", ["_multiarray_umath", "libgnuradio-runtime"])
def test_ctrl_c_while_loading_or_simulating_gives_no_traceback(library):
    command = [*COMMAND, "simulate", PAPER_FILE, "--symbols=1e10", "--plot=out.png"]
    with subprocess.Popen(command, stderr=subprocess.PIPE, text=True) as process:
        while library not in Path(f"/proc/{process.pid}/maps").read_text():
            time.sleep(0.005)
        process.send_signal(signal.SIGINT)
        assert process.communicate(timeout=TIMEOUT)[1].strip() in ("", "Error: interrupted")
    # A shell shows both as 130.
    assert process.returncode in (130, -signal.SIGINT)
    assert not files()


# Each race that a busy computer loses now and then is lost here on purpose.
SIGNAL_AS_A_WORKER_STARTS = """
import os, signal, time
from gnuradio.dmsec.cli import main
from joblib.externals.loky.backend import resource_tracker
from joblib.externals.loky.backend.process import LokyProcess
from joblib.externals.loky.process_executor import _ExecutorManagerThread as Manager

def start_worker(process, start=LokyProcess.start):
    start(process)
    # The tracker believes in a semaphore that is gone.
    resource_tracker.register("/dmsec-gone", "semlock")
    # The worker exists, but the pool does not have it on its list yet.
    time.sleep(0.1)
    {send}
    time.sleep(0.1)

def start_manager(manager, start=Manager.start):
    start(manager)
    time.sleep(0.1)

def wait(manager, wait=Manager.wait_result_broken_or_wakeup):
    # The pool is cancelled before it has handed out all its tasks.
    time.sleep(0.5)
    return wait(manager)

LokyProcess.start = start_worker
Manager.start, Manager.wait_result_broken_or_wakeup = start_manager, wait
main()
"""


@pytest.mark.parametrize(
    "send",
    [
        pytest.param("os.killpg(0, signal.SIGINT)", id="Ctrl-C at a terminal"),
        pytest.param("os.kill(os.getpid(), signal.SIGALRM)", id="Ctrl-C put off by an import"),
        pytest.param("os.kill(os.getpid(), signal.SIGTERM)", id="kill"),
    ],
)
def test_a_signal_while_workers_start_ends_them_all_quietly(send):
    command = [sys.executable, "-c", SIGNAL_AS_A_WORKER_STARTS.format(send=send)]
    command += ["simulate", PAPER_FILE, "--angles=0:180:10", "--symbols=1e6", "--workers=2"]
    # The workers hold these pipes too, so this returns only when all have ended.
    done = subprocess.run(
        command, capture_output=True, text=True, timeout=TIMEOUT, start_new_session=True
    )
    assert (done.returncode, done.stdout, done.stderr.strip()) == (130, "", "Error: interrupted")


@pytest.mark.parametrize(("name", "file"), [("sweep", "out/ber.csv"), ("simulate", "out.pdf")])
def test_a_closed_pipe_does_not_cost_the_files(name, file):
    reader, writer = os.pipe()
    os.close(reader)
    assert ended_with(writing(name, "out"), stdout=writer)[0] == 1
    os.close(writer)
    assert Path(file).stat().st_size


def test_closed_output_is_named():
    status, said = ended_with(["design", PAPER_FILE], preexec_fn=lambda: os.close(1))
    assert (status, said.startswith("Error: standard output is closed")) == (1, True)


def test_two_runs_with_one_output_neither_mix_nor_overwrite():
    first, second = (StagedFile("out", overwrite=False) for _ in range(2))
    first.append(b"first")
    second.append(b"second")
    first.commit()
    with pytest.raises(dmsec.RunError, match="written it meanwhile"):
        second.write(b"")
    assert [path.read_bytes() for path in files()] == [b"first"]


def test_a_checkpoint_with_any_byte_damaged_is_read_whole_or_refused():
    path = Path("c.npz")
    save_checkpoint(path, {"seed": 1}, {"draws": 7})
    whole, outcomes = path.read_bytes(), set()
    for index in range(len(whole)):
        path.write_bytes(whole[:index] + bytes([whole[index] ^ 1]) + whole[index + 1 :])
        try:
            outcomes.add(load_checkpoint(path)[0]["seed"])
        except dmsec.InputError:
            outcomes.add("refused")
    assert outcomes == {1, "refused"}

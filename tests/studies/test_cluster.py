# SPDX-License-Identifier: GPL-3.0-or-later
"""A real Dask scheduler and workers, on loopback."""

import json
import subprocess
import sys
from contextlib import ExitStack
from pathlib import Path

import pytest
from distributed import Client
from gnuradio import dmsec
from gnuradio.dmsec.studies import workers
from helpers import PAPER, assert_same_numbers, copy_of_op

LOOPBACK = ["--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0"]


def start(stack, program, *arguments):
    command = [sys.executable, "-m", f"distributed.cli.dask_{program}", *LOOPBACK, *arguments]
    process = stack.enter_context(
        subprocess.Popen([*command, "--scheduler-file", "scheduler.json"])
    )
    stack.callback(process.kill)
    return process


def test_a_sweep_survives_a_killed_worker_and_gives_the_local_numbers():
    settings = {"methods": ["mli", "slnr"], "snr_db": [14, 35], "draws": 1500, "seed": 2}
    with ExitStack() as stack:
        start(stack, "scheduler", "--port", "0")
        pair = [start(stack, "worker", "--no-nanny", "--nthreads", "1") for _ in range(2)]
        with Client(scheduler_file="scheduler.json", timeout=60) as client:
            client.wait_for_workers(2, timeout=60)
            killed_at = []

            def kill_one(share):
                if share > 0.2 and not killed_at:
                    assert all(
                        client.run(lambda dask_worker: dask_worker.state.executed_count).values()
                    )
                    pair[0].kill()
                    killed_at.append(share)

            address = json.loads(Path("scheduler.json").read_text())["address"]
            result = dmsec.sweep(PAPER, scheduler=address, progress=kill_one, **settings)
            assert killed_at[0] < 0.3
            assert list(client.run(lambda: "gnuradio.gr" in sys.modules).values()) == [False]

            # The workers can't import the module that this function is in.
            own = {"draws": 60, "scheduler": address, "seed": 1}
            study = dmsec.sweep(PAPER, methods=["op", copy_of_op], **own)
            assert_same_numbers(study, "op", "copy_of_op")
            with pytest.raises(dmsec.RunError, match=r"failed in draw 0 .*FileNotFoundError"):
                dmsec.sweep(PAPER, methods=lambda _: Path("absent").read_text(), **own)

            fading = {"k_factor": [0, 3], "csi_error_db": -20, "target_rate": 5, "keep_draws": True}
            fading |= {"total_snr_db": 20, "an_fraction": "auto", "methods": "op", "seed": 1}
            study = dmsec.sweep(PAPER, draws=120, scheduler=address, **fading)
            assert study == dmsec.sweep(PAPER, draws=120, workers=1, **fading)
    assert result == dmsec.sweep(PAPER, workers=1, **settings)


def test_a_sweep_that_loses_its_last_worker_saves_and_stops(monkeypatch):
    with ExitStack() as stack:
        start(stack, "scheduler", "--port", "0")
        worker = start(stack, "worker", "--no-nanny", "--nthreads", "1")
        with Client(scheduler_file="scheduler.json", timeout=60) as client:
            client.wait_for_workers(1, timeout=60)
            address = client.scheduler.address

        def kill(share):
            worker.kill()
            monkeypatch.setattr(workers, "_CONNECT_SECONDS", 0.5)

        with pytest.raises(dmsec.RunError, match="has no workers"):
            dmsec.sweep(PAPER, draws=10**6, scheduler=address, checkpoint="c.npz", progress=kill)
    assert Path("c.npz").exists()

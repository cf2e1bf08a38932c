# SPDX-License-Identifier: GPL-3.0-or-later
"""A cancelled pool is quiet, and a joblib that differs is named."""

import subprocess
import sys

import joblib
import pytest
from gnuradio.dmsec.cores import run_on_cores
from helpers import TIMEOUT

HIDE = "from gnuradio.dmsec.cores import hide_false_alarms; hide_false_alarms()\n"
LOSE_A_KEY = "import threading; threading.Thread(target=lambda: {}['lost']).start()\n"
# Forces the rare race: a task's id is still in loky's queue when the pool forgets its tasks.
CANCEL_AS_A_TASK_ARRIVES = """
import time
from gnuradio.dmsec.cores import run_on_cores
from joblib.externals.loky.process_executor import _ExecutorManagerThread as Manager

forget_tasks = Manager.flag_executor_shutting_down

def forget_tasks_too_early(manager):
    forget_tasks(manager)
    manager.work_ids_queue.put("late")

Manager.flag_executor_shutting_down = forget_tasks_too_early
results = run_on_cores(time.sleep, [(0,), (600,)], 2)
next(results)
results.close()
"""


def errors_of(script):
    command = [sys.executable, "-c", script]
    return subprocess.run(
        command, capture_output=True, text=True, timeout=TIMEOUT, check=True
    ).stderr


def test_the_false_alarm_of_a_cancelled_pool_is_hidden():
    assert "KeyError: 'late'" in errors_of(CANCEL_AS_A_TASK_ARRIVES)
    assert errors_of(HIDE + CANCEL_AS_A_TASK_ARRIVES) == ""


@pytest.mark.parametrize("before", ["", CANCEL_AS_A_TASK_ARRIVES], ids=["no pool", "cancelled"])
def test_another_error_in_a_thread_is_still_shown(before):
    assert "KeyError: 'lost'" in errors_of(HIDE + before + LOSE_A_KEY)


def test_a_joblib_without_lokys_tracker_is_named_and_one_worker_still_runs(monkeypatch):
    monkeypatch.delattr("joblib.externals.loky.backend.resource_tracker.ensure_running")
    with pytest.raises(ImportError, match=f"joblib {joblib.__version__}: .*Use one worker"):
        next(run_on_cores(abs, [(-1,)], 2))
    assert list(run_on_cores(abs, [(-1,)], 1)) == [1]

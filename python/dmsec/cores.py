# SPDX-License-Identifier: GPL-3.0-or-later
"""Runs independent tasks on this computer's cores, and gives their results back in order."""

import os
import signal
import threading
import time
import warnings
from collections.abc import Callable, Generator, Iterable, Iterator
from contextlib import ExitStack, contextmanager, nullcontext
from multiprocessing import resource_tracker
from traceback import walk_tb
from typing import Any, TypeVar

import joblib
from joblib.externals.loky.backend import resource_tracker as loky_resource_tracker
from joblib.parallel import LokyBackend

Result = TypeVar("Result")

_WATCH_SECONDS = 0.2


def process_count(workers: int | None, tasks: int) -> int:
    """How many processes to use. With `workers` None, there is one for each core."""
    return max(1, min(workers or joblib.cpu_count(), tasks))


def run_on_cores(
    function: Callable[..., Result], tasks: Iterable[tuple[Any, ...]], processes: int
) -> Generator[Result, None, None]:
    """Yield `function(*task)` for each task. One process means this one."""
    backend = _WatchfulWorkers()
    pool = joblib.Parallel(processes, backend, return_as="generator", batch_size=1, max_nbytes=None)
    with ExitStack() as stack:
        with _signals_deferred(), _workers_block_ctrl_c() if processes > 1 else nullcontext():
            results = pool(joblib.delayed(function)(*task) for task in tasks)
            stack.callback(_cancel, results)
        # Not `yield from`, which would close `results` before its warning can be silenced.
        for result in results:  # noqa: UP028
            yield result


def end_with_parent(parent: int) -> None:
    """Make this worker end once the process `parent` has, even if that one was killed.

    Linux's PR_SET_PDEATHSIG would not do: it also fires when the thread that started a worker ends.
    """

    def watch() -> None:
        while os.getppid() == parent:
            time.sleep(_WATCH_SECONDS)
        os._exit(1)

    threading.Thread(target=watch, daemon=True).start()


class _WatchfulWorkers(LokyBackend):
    """joblib's pool, with workers that end with this process. Its resource trackers then end too.

    In joblib 1.3, `Parallel` has no argument for an initializer.
    """

    def configure(self, *arguments: Any, **options: Any) -> Any:
        options |= {"initializer": end_with_parent, "initargs": (os.getpid(),)}
        return super().configure(*arguments, **options)


def hide_false_alarms() -> None:
    """Hide two harmless messages of joblib's pool, loky, in this process from now on.

    A pool that is cancelled just after it took a task kills its workers, forgets its tasks, and
    then looks that task up. And Python may exit after the pool has removed a semaphore, but before
    it has told its resource tracker, a process that then warns of a leak.
    """
    threading.excepthook = _report_thread_error
    filters = [os.environ.get("PYTHONWARNINGS"), "ignore:resource_tracker:UserWarning"]
    os.environ["PYTHONWARNINGS"] = ",".join(filter(None, filters))


def _report_thread_error(error: threading.ExceptHookArgs) -> None:
    functions = [frame.f_code.co_name for frame, _ in walk_tb(error.exc_traceback)]
    if (error.exc_type, functions[-1:]) != (KeyError, ["add_call_item_to_queue"]):
        threading.__excepthook__(error)


def _cancel(results: Generator[Any, None, None]) -> None:
    """End the workers if tasks are left, without joblib's warning about those tasks."""
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        results.close()


@contextmanager
def _signals_deferred() -> Iterator[None]:
    """Run signal handlers afterwards. One that raised while a worker starts would orphan it."""
    if threading.current_thread() is not threading.main_thread():
        yield
        return
    arrived: list[int] = []
    handlers = {
        number: signal.signal(number, lambda caught, _: arrived.append(caught))
        for number in signal.valid_signals()
        if callable(signal.getsignal(number))
    }
    try:
        yield
    finally:
        for number, handler in handlers.items():
            signal.signal(number, handler)
        for caught in arrived:
            signal.raise_signal(caught)


@contextmanager
def _workers_block_ctrl_c() -> Iterator[None]:
    """Processes started here leave Ctrl-C to this one, which then ends them without a traceback.

    They inherit the signal mask. They would inherit SIG_IGN too, but that loses a Ctrl-C meanwhile.
    """
    # The pool would start these two itself, and starting either can unblock SIGINT.
    resource_tracker.ensure_running()
    loky_resource_tracker.ensure_running()
    mask = signal.pthread_sigmask(signal.SIG_BLOCK, [signal.SIGINT])
    try:
        yield
    finally:
        signal.pthread_sigmask(signal.SIG_SETMASK, mask)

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
from typing import Any, TypeVar

import joblib
from joblib.parallel import LokyBackend

Result = TypeVar("Result")

_WATCH_SECONDS = 0.2
# This is set while joblib cancels a pool's tasks and waits for the pool's thread to end.
_cancelling = threading.Event()


def process_count(workers: int | None, tasks: int) -> int:
    """How many processes to use. With `workers` None, there is one for each core."""
    return max(1, min(workers or joblib.cpu_count(), tasks))


def run_on_cores(
    function: Callable[..., Result], tasks: Iterable[tuple[Any, ...]], processes: int
) -> Generator[Result, None, None]:
    """Yield `function(*task)` for each task. With `processes` 1, this process runs the tasks."""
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
    """Make this worker end when the process `parent` ends, even if the parent is killed.

    Linux's PR_SET_PDEATHSIG is not used, because it also fires when the starting thread ends.
    """

    def watch() -> None:
        while os.getppid() == parent:
            time.sleep(_WATCH_SECONDS)
        os._exit(1)

    threading.Thread(target=watch, daemon=True).start()


class _WatchfulWorkers(LokyBackend):
    """joblib's pool, with workers that end with this process. The resource trackers then end too.

    In joblib 1.3, `Parallel` has no argument for an initializer.
    """

    def configure(self, *arguments: Any, **options: Any) -> Any:
        options |= {"initializer": end_with_parent, "initargs": (os.getpid(),)}
        return super().configure(*arguments, **options)

    def abort_everything(self, ensure_ready: bool = True) -> None:
        _cancelling.set()
        try:
            super().abort_everything(ensure_ready)
        finally:
            _cancelling.clear()


def hide_false_alarms() -> None:
    """Hide two harmless messages of joblib's pool, loky, in this process from now on.

    The first is a KeyError in the pool's thread. A cancelled pool kills its workers and forgets its
    tasks, but may then look up a task that had only just arrived.

    The second is a warning of a leak, from the resource tracker. Python may exit after the pool has
    removed a semaphore, but before the pool has reported the removal to the tracker.
    """
    threading.excepthook = _report_thread_error
    filters = [os.environ.get("PYTHONWARNINGS"), "ignore:resource_tracker:UserWarning"]
    os.environ["PYTHONWARNINGS"] = ",".join(filter(None, filters))


def _report_thread_error(error: threading.ExceptHookArgs) -> None:
    if not (error.exc_type is KeyError and _cancelling.is_set()):
        threading.__excepthook__(error)


def _cancel(results: Generator[Any, None, None]) -> None:
    """End the workers if tasks are left, without joblib's warning about unfinished tasks."""
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        results.close()


@contextmanager
def _signals_deferred() -> Iterator[None]:
    """Delay signal handlers, because an exception during a worker's start orphans the worker."""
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
    """Start workers with SIGINT blocked, so that Ctrl-C prints no traceback from a worker.

    The workers inherit the signal mask, and this process ends them after a Ctrl-C. Workers would
    inherit SIG_IGN too, but this process would then lose a Ctrl-C that came during their start.
    """
    # Starting a resource tracker can unblock SIGINT, so both trackers are started before the pool
    # needs them. joblib has no public call that starts loky's tracker.
    try:
        from joblib.externals.loky.backend.resource_tracker import ensure_running
    except ImportError as error:
        raise ImportError(
            f"gr-dmsec cannot start workers with joblib {joblib.__version__}: {error}. "
            "Use one worker, or install a version of joblib from 1.3 to 1.6"
        ) from None
    resource_tracker.ensure_running()
    ensure_running()
    mask = signal.pthread_sigmask(signal.SIG_BLOCK, [signal.SIGINT])
    try:
        yield
    finally:
        signal.pthread_sigmask(signal.SIG_SETMASK, mask)

# SPDX-License-Identifier: GPL-3.0-or-later
"""Runs a job's batches on local cores or on a Dask cluster, and gives them back in order."""

import asyncio
import logging
from collections import deque
from collections.abc import Generator, Iterator
from contextlib import closing, contextmanager
from typing import Any

from ..blas import one_blas_thread
from ..cores import process_count, run_on_cores
from ..design.allocation import Split
from ..errors import RunError
from ..version import __version__
from .sweep_job import Batch, Job, Point, allocate, run_batch

_CONNECT_SECONDS = 15
_RETRIES = 3
# These two are the same class only from Python 3.11 on.
_TIMEOUTS = (TimeoutError, asyncio.TimeoutError)


def allocate_locally(job: Job, workers: int | None) -> dict[Point, Split]:
    """Return the power allocation of each point that needs one."""
    if not (points := job.points_to_allocate()):
        return {}
    processes = process_count(workers, len(points))
    if processes > 1:
        _check_portable(job)
    with closing(run_on_cores(allocate, ((job, point) for point in points), processes)) as splits:
        return dict(zip(points, splits, strict=True))


def run_locally(job: Job, first: int, workers: int | None) -> Generator[Batch, None, None]:
    """Yield the batches from draw `first` on. `workers` processes work; None uses every core."""
    batches = -(-(job.draws - first) // job.batch_size)
    processes = process_count(workers, batches)
    if processes > 1:
        _check_portable(job)
    yield from run_on_cores(_work, ((job, *span) for span in _spans(job, first)), processes)


def run_on_cluster(job: Job, first: int, scheduler: str) -> Generator[Batch, None, None]:
    """Yield the same batches from Dask, which hands a lost worker's batches to the others."""
    _check_portable(job)
    with _connect(scheduler) as client:
        window = 4 * sum(client.nthreads().values())
        pending: deque[Any] = deque()
        try:
            for span in _spans(job, first):
                pending.append(client.submit(_work, job, *span, retries=_RETRIES, pure=False))
                if len(pending) >= window:
                    yield _result(client, pending.popleft())
            while pending:
                yield _result(client, pending.popleft())
        except _cluster_errors() as error:
            raise RunError(f"the cluster at {scheduler} failed: {error}") from None


def _check_portable(job: Job) -> None:
    """joblib and Dask would bury the reason why a design function can't be pickled."""
    for function in job.functions.values():
        function.pickle()


def _result(client: Any, future: Any) -> Batch:
    while True:
        try:
            return future.result(timeout=_CONNECT_SECONDS)
        except _TIMEOUTS:
            _await_workers(client)


def _await_workers(client: Any) -> None:
    try:
        client.wait_for_workers(1, timeout=_CONNECT_SECONDS)
    except _TIMEOUTS:
        raise RunError(f"the scheduler at {client.scheduler.address} has no workers") from None


def _spans(job: Job, first: int) -> Iterator[tuple[int, int]]:
    size = job.batch_size
    return ((start, min(size, job.draws - start)) for start in range(first, job.draws, size))


def _work(job: Job, first: int, count: int) -> Batch:
    with one_blas_thread():
        return run_batch(job, first, count)


def _cluster_errors() -> tuple[type[BaseException], ...]:
    from concurrent.futures import CancelledError

    from distributed import KilledWorker

    return OSError, CancelledError, KilledWorker


@contextmanager
def _connect(scheduler: str) -> Iterator[Any]:
    try:
        from distributed import Client
    except ImportError:
        raise RunError("a cluster needs Dask. Install gr-dmsec with its [cluster] extra") from None

    # A nested function is pickled by value, so it runs on a worker that lacks this package.
    def version() -> str:
        from importlib import import_module

        try:
            return str(import_module("gnuradio.dmsec").__version__)
        except ImportError:
            return "none"

    logging.getLogger("distributed.client").setLevel(logging.CRITICAL)
    try:
        client = Client(scheduler, timeout=_CONNECT_SECONDS, set_as_default=False)
    except (OSError, ValueError) as error:
        raise RunError(f"no Dask scheduler answers at {scheduler}: {error}") from None
    with client:
        _await_workers(client)
        for worker, found in client.run(version, on_error="ignore").items():
            if found != __version__:
                raise RunError(f"the worker {worker} needs gr-dmsec {__version__}, and has {found}")
        yield client

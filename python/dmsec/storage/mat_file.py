# SPDX-License-Identifier: GPL-3.0-or-later
"""Parses a MAT file in a process of its own, because SciPy can crash on a damaged one."""

import faulthandler
import io
import os
import pickle
import resource
import signal
import struct
import zlib
from contextlib import suppress
from pathlib import Path
from typing import IO, Any

_HEADER_BYTES = 128
_BYTE_ORDERS = {b"IM": "<", b"MI": ">"}
_COMPRESSED = 15
_TAG_BYTES = 8
# This many compressed bytes are enough for zlib's code tables and the first tag.
_LEAD_BYTES = 4096


def unpacked_size(stream: IO[bytes]) -> int:
    """Return the size in bytes of the uncompressed variables, as their tags state it."""
    size = stream.seek(0, io.SEEK_END)
    stream.seek(0)
    header = stream.read(_HEADER_BYTES)
    # A file of version 4 begins with a small number, and is never compressed.
    if 0 in header[:4] or not (order := _BYTE_ORDERS.get(header[-2:])):
        return size
    while len(tag := stream.read(_TAG_BYTES)) == _TAG_BYTES:
        kind, length = struct.unpack(f"{order}II", tag)
        if not length:
            break
        end = stream.tell() + length
        if kind == _COMPRESSED:
            inner = zlib.decompressobj().decompress(stream.read(_LEAD_BYTES), _TAG_BYTES)
            size += struct.unpack(f"{order}II", inner)[1] - length
        stream.seek(end)
    return size


def parse(stream: IO[bytes], most_memory: int, simplify: bool) -> dict[str, Any]:
    """Return the variables, or raise SciPy's error. The child may allocate `most_memory` bytes."""
    from scipy.io import loadmat

    reading, writing = os.pipe()
    with os.fdopen(reading, "rb") as answers, os.fdopen(writing, "wb") as answer:
        # The multiprocessing module would refuse to start a child from a pool's worker.
        if not (child := os.fork()):
            try:
                answers.close()
                try:
                    _limit_process(most_memory)
                    outcome = loadmat(stream, simplify_cells=simplify)
                except Exception as error:
                    outcome = error
                pickle.dump(outcome, answer, pickle.HIGHEST_PROTOCOL)
                answer.flush()
            finally:
                os._exit(0)
        try:
            answer.close()
            outcome = pickle.load(answers)
        except (EOFError, pickle.UnpicklingError):
            raise ValueError("its parser crashed") from None
        finally:
            # A program that ignores SIGCHLD has no child left to wait for.
            with suppress(ProcessLookupError, ChildProcessError):
                os.kill(child, signal.SIGKILL)
                os.waitpid(child, 0)
    if isinstance(outcome, Exception):
        raise outcome
    return {name: value for name, value in outcome.items() if not name.startswith("__")}


def _limit_process(most_memory: int) -> None:
    """Turn off this process's traceback and core dump, and limit its growth in bytes."""
    faulthandler.disable()
    resource.setrlimit(resource.RLIMIT_CORE, (0, 0))
    pages = int(Path("/proc/self/statm").read_text().split()[0])
    wanted = pages * resource.getpagesize() + most_memory
    soft, hard = resource.getrlimit(resource.RLIMIT_AS)
    if soft == resource.RLIM_INFINITY or wanted < soft:
        resource.setrlimit(resource.RLIMIT_AS, (wanted, hard))

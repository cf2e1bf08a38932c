# SPDX-License-Identifier: GPL-3.0-or-later
"""Programs that the user names, and one that streams samples while a run goes on."""

import fcntl
import os
import re
import shlex
import shutil
import signal
import subprocess
import sys
import tempfile
import threading
import time
from collections.abc import Callable, Mapping, Sequence
from contextlib import suppress
from typing import IO, NoReturn

from ..errors import InputError, RunError, StreamFault

STALL_SECONDS = 5.0

_PIPE_BYTES = 1 << 20
_ERROR_BYTES, _ERROR_LINES = 2000, 8
_EXIT_SECONDS = 2.0
# A banner or a prompt. Noisy 8-bit samples start like this less than once in 10^5 runs.
_TEXT = re.compile(rb"(?=[^\n]{0,200}\n)[\t\r\n -~]{10,}")
_FIRST_BYTES = 256
# Ends a process group once its own input closes, which happens even if this process is killed.
_WATCHDOG = """
import contextlib, os, sys
os.read(0, 1)
with contextlib.suppress(OSError):
    os.killpg(int(sys.argv[1]), 9)
"""


def split_command(name: str, command: str) -> list[str]:
    """Return a command's words, split as a shell would split them. No shell ever runs it.

    Raises InputError, naming the option or parameter `name`, if there is no such program.
    """
    if not isinstance(command, str):
        raise InputError(f"{name}: give the command as text, not {command!r}")
    try:
        words = [command] if shutil.which(command) else shlex.split(command)
    except ValueError as error:
        raise InputError(f"{name}: {error}") from None
    if not words or not shutil.which(words[0]):
        raise InputError(f"{name}: {command!r} is not a program that can be run")
    return words


class StreamingProcess:
    """A running program whose standard output is read without pause, and kept on request.

    Positions count bytes from the start of the output. `received` is the present position, and
    `has_ended` is whether the output has closed. Every wait has a limit, and raises StreamFault
    with the end of the program's error output. `deliver` is given all the output as it comes.
    """

    def __init__(
        self,
        words: Sequence[str],
        environment: Mapping[str, str],
        deliver: Callable[[bytes], None] = lambda data: None,
    ) -> None:
        self.received, self._deliver = 0, deliver
        self._name = shlex.join(words)
        self._first_bytes = self._errors = b""
        self.has_ended, self._written_at = False, time.monotonic()
        self._spool_error: OSError | None = None
        self._spooled = range(0)
        self._changed = threading.Condition()
        try:
            # It must not read the operator's Enter, or get the Ctrl-C that is meant for us.
            self._process = subprocess.Popen(
                words,
                stdin=subprocess.DEVNULL,
                stdout=subprocess.PIPE,
                stderr=subprocess.PIPE,
                env=os.environ | environment,
                start_new_session=True,
            )
        except OSError as error:
            raise InputError(f"the receiver command `{self._name}`: {error.strerror}") from None
        self._watchdog = subprocess.Popen(
            [sys.executable, "-ISc", _WATCHDOG, str(self._process.pid)],
            stdin=subprocess.PIPE,
            start_new_session=True,
        )
        self._spool = tempfile.TemporaryFile()  # noqa: SIM115
        self._readers = [
            threading.Thread(target=read, args=[pipe], daemon=True)
            for read, pipe in [
                (self._read_output, self._process.stdout),
                (self._read_errors, self._process.stderr),
            ]
        ]
        for reader in self._readers:
            reader.start()

    def wait_for_start(self, seconds: float) -> None:
        """Wait for the first samples, and refuse text in their place."""
        with self._changed:
            self._changed.wait_for(lambda: self.received >= _FIRST_BYTES or self.has_ended, seconds)
        first = self._first_bytes
        is_short = len(first) < _FIRST_BYTES
        if _TEXT.match(first) or (is_short and re.fullmatch(rb"[\t\r\n -~]+", first)):
            line = first.strip().splitlines()[:1] or [b""]
            self.fail(f"writes text, not samples: {line[0][:80].decode(errors='replace')!r}")
        if is_short:
            self.fail(self._how_it_ended() or f"wrote no samples in {seconds:g} s")

    def keep_until(self, stop: int, unit: int) -> int:
        """Keep the output from the next multiple of `unit` to `stop`, and return that start."""
        with self._changed:
            first = -(-self.received // unit) * unit
            self._spooled = range(first, stop)
            self._spool.truncate(0)
        return first

    def wait_for(self, position: int, bytes_a_second: float) -> None:
        """Wait until the output reaches `position`."""
        patience = 3 * STALL_SECONDS + 4 * (position - self.received) / bytes_a_second
        deadline = time.monotonic() + patience
        while self.received < position:
            with self._changed:
                moved = self.received >= position or self.has_ended
                moved = moved or self._changed.wait(STALL_SECONDS)
            if self.has_ended and self.received < position:
                self.fail(self._how_it_ended())
            if not moved:
                self._fail_as_stalled()
            if time.monotonic() > deadline:
                self.fail("writes far fewer samples than its rate. Check the rate and the network")

    def check_running(self) -> None:
        """Fail if the program has ended, or has written nothing for too long. It does not wait."""
        if self.has_ended:
            self.fail(self._how_it_ended())
        if time.monotonic() > self._written_at + STALL_SECONDS:
            self._fail_as_stalled()

    def read(self, start: int, stop: int) -> bytes:
        """The kept bytes between two positions."""
        if self._spool_error:
            raise self._spool_error
        return os.pread(self._spool.fileno(), stop - start, start - self._spooled.start)

    def fail(self, problem: str, kind: type[RunError] = StreamFault) -> NoReturn:
        """End the program, and raise `kind` with the program's name and its last error output."""
        self.close()
        lines = self._errors.decode(errors="replace").strip().splitlines()[-_ERROR_LINES:]
        shown = "".join(f"\n    {''.join(filter(str.isprintable, line))}" for line in lines)
        ending = f". Its error output ends:{shown}" if lines else ""
        raise kind(f"the receiver command `{self._name}` {problem}{ending}")

    def close(self) -> None:
        """End the program and whatever it started. This may be called again."""
        if self._spool.closed:
            return
        with suppress(OSError):
            os.killpg(self._process.pid, signal.SIGTERM)
        with suppress(subprocess.TimeoutExpired):
            self._process.wait(_EXIT_SECONDS)
        self._watchdog.communicate()
        self._process.wait()
        for reader in self._readers:
            reader.join(0.5)
        with self._changed:
            self._spooled, self.has_ended = range(0), True
            self._spool.close()

    def _fail_as_stalled(self) -> NoReturn:
        self.fail(f"stalled: it wrote nothing for {STALL_SECONDS:g} s")

    def _how_it_ended(self) -> str:
        if not self.has_ended:
            return ""
        try:
            status = self._process.wait(_EXIT_SECONDS)
        except subprocess.TimeoutExpired:
            return "closed its standard output"
        return f"exited with status {status}" if status >= 0 else f"was killed by signal {-status}"

    def _read_output(self, pipe: IO[bytes]) -> None:
        # A large pipe holds the samples while another thread has the GIL.
        with suppress(OSError, AttributeError):
            fcntl.fcntl(pipe, fcntl.F_SETPIPE_SZ, _PIPE_BYTES)
        with pipe:
            while data := os.read(pipe.fileno(), _PIPE_BYTES):
                self._deliver(data)
                with self._changed:
                    self._take(data)
                    self._changed.notify_all()
        with self._changed:
            self.has_ended = True
            self._changed.notify_all()

    def _take(self, data: bytes) -> None:
        self._first_bytes += data[: _FIRST_BYTES - len(self._first_bytes)]
        start = max(self._spooled.start, self.received)
        if start < self._spooled.stop:
            kept = data[start - self.received : self._spooled.stop - self.received]
            try:
                os.pwrite(self._spool.fileno(), kept, start - self._spooled.start)
            except OSError as error:
                self._spool_error = error
        self.received, self._written_at = self.received + len(data), time.monotonic()

    def _read_errors(self, pipe: IO[bytes]) -> None:
        with pipe:
            while data := os.read(pipe.fileno(), _ERROR_BYTES):
                self._errors = (self._errors + data)[-_ERROR_BYTES:]

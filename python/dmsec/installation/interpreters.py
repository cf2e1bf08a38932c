# SPDX-License-Identifier: GPL-3.0-or-later
"""Tries imports in other processes, since a mismatch may crash the one that meets it."""

import os
import re
import shutil
import subprocess
import sys
from collections.abc import Mapping
from pathlib import Path
from typing import NamedTuple

from gr_dmsec import numpy_mismatch

# Samples cross between NumPy and GNU Radio here, which is where a mismatch shows.
GNU_RADIO = (
    "import numpy; from gnuradio import blocks, gr; "
    "blocks.vector_source_c(numpy.zeros(1, 'complex64')); print(gr.version())"
)
_NUMPY_MISMATCH = re.compile(
    r"compiled using NumPy|_ARRAY_API|dtype size changed|multiarray failed to import|"
    r"compiled against (API|ABI) version"
)
_SECONDS = 120


class Trial(NamedTuple):
    """The last line that the code printed, or all that it said as it failed."""

    ok: bool
    text: str

    @property
    def cause(self) -> str:
        """A failure in one line."""
        return self.text.splitlines()[-1]

    @property
    def is_numpy_mismatch(self) -> bool:
        """Whether something was built against another NumPy."""
        return bool(_NUMPY_MISMATCH.search(self.text))


def own_environment() -> dict[str, str]:
    """The environment in which a child process imports the same packages as this one."""
    return {**os.environ, "PYTHONPATH": os.pathsep.join(sys.path)}


def try_code(python: str, code: str, environment: Mapping[str, str] | None = None) -> Trial:
    """Run `code` in that interpreter."""
    try:
        done = subprocess.run(
            [python, "-c", code], env=environment, capture_output=True, text=True, timeout=_SECONDS
        )
    except (OSError, subprocess.TimeoutExpired) as error:
        return Trial(False, str(error))
    if done.returncode or _NUMPY_MISMATCH.search(done.stderr):
        return Trial(False, done.stderr.strip() or f"status {done.returncode}")
    return Trial(True, (done.stdout.splitlines() or [""])[-1])


def conda_environment(python: str) -> Path | None:
    """The conda environment that an interpreter, or a virtual environment's, belongs to."""
    prefix = Path(python).resolve().parent.parent
    return prefix if (prefix / "conda-meta").is_dir() else None


def install_command(debian: str, conda: str) -> str:
    """The command that gives this Python a package, from its names in Debian and conda-forge."""
    if conda_environment(sys.executable):
        return f"`conda install --channel conda-forge {conda}`"
    return f"`apt-get install {debian}`"


def find_companion() -> str | None:
    """The path of gnuradio-companion, or None if it is not on PATH."""
    return shutil.which("gnuradio-companion")


def companion_python() -> str | None:
    """The interpreter that GRC starts with, and runs flowgraphs with; None if there is no GRC."""
    program = find_companion()
    if program is None:
        return None
    with Path(program).open("rb") as file:
        words = os.fsdecode(file.readline(1000)).removeprefix("#!").split()
    return next((shutil.which(word) for word in words if "python" in Path(word).name), None)


def explain_no_gnu_radio(failure: Trial) -> str:
    """Why this interpreter can't use GNU Radio, and what to do about it."""
    if failure.is_numpy_mismatch:
        return numpy_mismatch() or (
            "NumPy mismatch: GNU Radio was built against another NumPy than this Python loads. "
            "Install the NumPy that came with GNU Radio again"
        )
    environment = {name: value for name, value in os.environ.items() if name != "PYTHONPATH"}
    for python in filter(None, (companion_python(), shutil.which("python3"), "/usr/bin/python3")):
        if try_code(python, GNU_RADIO, environment).ok:
            return (
                f"wrong interpreter: {sys.executable} can't import GNU Radio ({failure.cause}), "
                f"but {python} can. Install gr-dmsec in an environment made with "
                f"`{python} -m venv --system-site-packages`"
            )
    command = install_command("gnuradio", "gnuradio")
    return f"{failure.cause}. Install GNU Radio 3.10, as with {command}"

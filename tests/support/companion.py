# SPDX-License-Identifier: GPL-3.0-or-later
"""Builds, compiles and runs GRC flowgraphs."""

import json
import os
import shutil
import subprocess
import sys
from pathlib import Path

from helpers import ROOT, TIMEOUT

EXAMPLES = ROOT / "examples"


def python(*arguments):
    """Run with the installed block definitions, and away from the user's own GRC settings."""
    blocks = Path(sys.prefix) / "share/gnuradio/grc/blocks"
    # The tests share a home, because filling GRC's cache there is most of a compilation.
    environment = {**os.environ, "GRC_BLOCKS_PATH": str(blocks), "HOME": str(Path.cwd().parent)}
    command = [sys.executable, *map(str, arguments)]
    return subprocess.run(command, env=environment, capture_output=True, text=True, timeout=TIMEOUT)


def compile_flowgraph(*paths):
    return python(shutil.which("grcc"), "-o", ".", *paths)


def compile_example(name):
    compiled = compile_flowgraph(EXAMPLES / f"{name}.grc")
    said = compiled.stdout + compiled.stderr
    assert compiled.returncode == 0, said
    assert "is deprecated" not in said


def run_example(name, condition, result, **parameters):
    compile_example(name)
    runner = Path(__file__).with_name("run_example.py")
    done = python(runner, f"{name}.py", condition, result, json.dumps(parameters))
    assert done.returncode == 0, done.stderr
    assert "Traceback" not in done.stderr
    return json.loads(Path("result.json").read_text())


def block(name, kind, **parameters):
    states = {"coordinate": [0, 0], "rotation": 0, "state": "enabled"}
    parameters = {key: str(value) for key, value in parameters.items()}
    return {"name": name, "id": kind, "parameters": parameters, "states": states}

# SPDX-License-Identifier: GPL-3.0-or-later
"""What several test modules need."""

import json
import shlex
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
from click.testing import CliRunner
from gnuradio import blocks, dmsec
from gnuradio.dmsec.cli import commands
from scipy.linalg import null_space

ROOT = Path(__file__).parents[2]
SCENARIOS = ROOT / "examples" / "scenarios"
PAPER_FILE = SCENARIOS / "16-elements.yaml"
PAPER = dmsec.Scenario(dmsec.LineArray(16), [60, 120], [30, 90, 150], angle_error=5)
COMMAND = [sys.executable, str(Path(sys.executable).with_name("gr-dmsec"))]
TIMEOUT = 300
SMALL_SECRET = dmsec.Scenario(dmsec.LineArray(8), [60, 120], snr_db=20, secrecy={"guard": 25})


def cli(*arguments, status=0, **options):
    """Run the installed command, and check how it ends."""
    command = [*COMMAND, *map(str, arguments)]
    done = subprocess.run(command, capture_output=True, text=True, timeout=TIMEOUT, **options)
    assert done.returncode == status, done.stderr
    assert "Traceback" not in done.stderr
    return done


def cli_json(*arguments, **options):
    return json.loads(cli(*arguments, "--json", **options).stdout)


def invoke(line):
    """Run a command in this process, which is quicker. Returns its JSON, if it was asked for."""
    return invoke_with_warnings(line)[0]


def invoke_with_warnings(line, may_fail=False):
    """As `invoke`, but it returns the lines of warnings too, as one text."""
    done = CliRunner().invoke(commands, shlex.split(line), catch_exceptions=may_fail)
    assert done.exit_code == 0 or may_fail, done.output
    # Older releases of Click mix standard error in.
    printed = [each for each in done.stdout.splitlines() if each.startswith("{")]
    warnings = "\n".join(each for each in done.output.splitlines() if each.startswith("Warning"))
    return json.loads(printed[0]) if "--json" in line else None, warnings


def run_block(block, inputs, outputs, most_items=10_000_000):
    """What `block` makes of these input rows under the real scheduler."""
    flowgraph = dmsec.Flowgraph()
    for port, row in enumerate(inputs):
        flowgraph.connect(blocks.vector_source_c(row.tolist()), (block, port))
    sinks = [blocks.vector_sink_c() for _ in range(outputs)]
    for port, sink in enumerate(sinks):
        flowgraph.connect((block, port), sink)
    flowgraph.run(most_items, timeout=TIMEOUT)
    return np.array([sink.data() for sink in sinks], np.complex64)


def random_qpsk(rng, *shape):
    return np.exp(1j * np.pi * (rng.integers(4, size=shape) / 2 + 0.25)).astype(np.complex64)


def write_sigmf(datatype, data, captures=(), name="r", **fields):
    metadata = {
        "core:datatype": datatype,
        **{f"core:{key}": value for key, value in fields.items()},
    }
    captures = [{f"core:{key}": value for key, value in each.items()} for each in captures]
    Path(f"{name}.sigmf-meta").write_text(json.dumps({"global": metadata, "captures": captures}))
    Path(f"{name}.sigmf-data").write_bytes(data)


def copy_of_op(scenario):
    """A design function as a user would write it."""
    rows = dmsec.responses(scenario, scenario.users)
    return dmsec.Precoder.scaled(scenario, rows.conj().T, null_space(rows))


def assert_same_numbers(study, first, second):
    """Two methods of a sweep gave the same means, intervals and outage rates."""
    for table in ("secrecy", "ber"):
        rows = (
            [r | {"method": 0} for r in study[table] if r["method"] == m] for m in (first, second)
        )
        pairs = list(zip(*rows, strict=True))
        assert pairs
        for one, other in pairs:
            for key, value in one.items():
                is_number = isinstance(value, float)
                assert other[key] == (pytest.approx(value, rel=1e-7) if is_number else value), key

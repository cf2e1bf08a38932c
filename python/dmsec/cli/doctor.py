# SPDX-License-Identifier: GPL-3.0-or-later
"""The doctor command."""

import subprocess
import sys
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path

import click

from ..errors import InputError, RunError
from ..files.scenario_file import load_scenario
from ..radio import virtual
from ..radio.checkup import Check, check_device
from . import options, radio_options
from .companion import block_folder
from .terminal import print_json

# Each runs in a process of its own: a mismatch may crash, and the two UHDs exclude each other.
_IMPORTS = (
    ("GNU Radio", "from gnuradio import gr, blocks; print(gr.version())", "gnuradio"),
    ("gr-uhd", "from gnuradio import uhd; print('UHD', uhd.get_version_string())", "gnuradio"),
    ("pyuhd", "import uhd; print('found')", "python3-uhd"),
    ("NumPy", "import numpy; print(numpy.__version__)", "python3-numpy"),
    ("Matplotlib", "import matplotlib.figure; print(matplotlib.__version__)", "python3-matplotlib"),
    ("SigMF", "import sigmf; print(sigmf.__version__)", "sigmf, with pip"),
)
_MARKS = {True: "ok", False: "FAIL", None: "?"}


@click.command()
@click.argument("scenario", type=options.FILE, required=False)
@radio_options.device_option
@options.json_option
def doctor(scenario: Path | None, device: str | None, as_json: bool) -> None:
    """Check the installation and, given a scenario, its radios. Nothing is transmitted."""
    if device is not None and not scenario:
        raise InputError("--device: give the scenario to check it against, too")
    checks = []
    for check in _all_checks(scenario, device):
        checks.append(check)
        if not as_json:
            click.echo(f"{_MARKS[check.ok]:4}  {check.name}: {check.detail}")
    if as_json:
        print_json({"checks": [check._asdict() for check in checks]})
    if failed := [check.name for check in checks if check.ok is False]:
        raise RunError(f"these checks failed: {', '.join(failed)}")


def _all_checks(path: Path | None, device: str | None) -> Iterator[Check]:
    scenario = load_scenario(path) if path else None
    if scenario:
        scenario = replace(scenario, radio=options.overridden(scenario.radio, device=device))
    yield from _installation()
    if scenario is None:
        return
    if not (scenario.radio.device or scenario.radio.receiver.device):
        yield Check("radios", None, "the scenario names none, so none was looked for")
    for settings in (scenario.radio, scenario.radio.receiver):
        if settings.device:
            yield from check_device(scenario, settings)


def _installation() -> Iterator[Check]:
    yield Check("Python", True, f"{sys.version.split()[0]}, {sys.executable}")
    for name, code, package in _IMPORTS:
        done = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True)
        if done.returncode:
            cause = (done.stderr.splitlines() or [f"status {done.returncode}"])[-1]
            yield Check(name, False, f"{cause}. This Python needs {package}")
        else:
            yield Check(name, True, done.stdout.splitlines()[-1])
    for name, find in (
        ("virtual USRP", lambda: virtual.load()._name),
        ("GRC blocks", block_folder),
    ):
        try:
            yield Check(name, True, str(find()))
        except (RunError, OSError) as error:
            yield Check(name, False, str(error))

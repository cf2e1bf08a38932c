# SPDX-License-Identifier: GPL-3.0-or-later
"""The doctor command."""

from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path

import click

from ..errors import InputError, RunError
from ..files.scenarios.scenario_file import load_scenario
from ..installation import companion_paths
from ..installation.checks import check_installation
from ..installation.device_check import Check, check_radios
from . import options, radio_options
from .terminal import print_json, tell

_MARKS = {True: "ok", False: "FAIL", None: "note"}


@click.command()
@click.argument("scenario", type=options.FILE, required=False)
@radio_options.device_option
@click.option(
    "--register", is_flag=True, help="Add the blocks to your own GRC's path, and then check."
)
@options.json_option
def doctor(scenario: Path | None, device: str | None, register: bool, as_json: bool) -> None:
    """Check the installation and, given a scenario, its radios. Nothing is transmitted."""
    if device is not None and not scenario:
        raise InputError("--device: give the scenario to check it against, too")
    for path in companion_paths.register() if register else ():
        tell(f"Registered in {path}")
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
    yield from check_installation()
    if scenario is None:
        return
    if not (scenario.radio.device or scenario.radio.receiver.device):
        yield Check("radios", None, "the scenario names none, so none was looked for")
    yield from check_radios(scenario)

# SPDX-License-Identifier: GPL-3.0-or-later
"""Measured BER beside theory, as a table or as JSON."""

from collections.abc import Sequence
from dataclasses import asdict

import click

from ..link.meter import Measurement
from ..scenario import Scenario
from .labels import describe, who_is_at
from .terminal import format_ber, print_json, print_table


def print_measurements(scenario: Scenario, results: Sequence[Measurement], as_json: bool) -> None:
    """Print a command's results."""
    if as_json:
        rows = [asdict(result) for result in results]
        print_json({"results": [{**row.pop("report"), **row} for row in rows]})
    else:
        click.echo(describe(scenario))
        for user, angle in enumerate(scenario.users):
            click.echo(f"\nThe stream for user {user}, at {angle:g} degrees:")
            print_table(
                [
                    "Angle",
                    "",
                    "BER",
                    "Theory",
                    "95 % interval",
                    "Errors",
                    "Frames",
                    "SINR, dB",
                    "Missed",
                ],
                (_row(scenario, result) for result in results if result.user == user),
            )
        if not all(result.report.locked for result in results):
            click.echo("\nNo lock: the stream is too weak there for the receiver to find it.")


def _row(scenario: Scenario, result: Measurement) -> list[str]:
    report, theory = result.report, format_ber(result.ber_theory)
    place = [f"{result.angle:g}", who_is_at(scenario, result.angle)]
    if report.ber is None or report.ber_low is None or report.ber_high is None:
        return [*place, "no lock", theory]
    return [
        *place,
        format_ber(report.ber),
        theory,
        f"{format_ber(report.ber_low)} - {format_ber(report.ber_high)}",
        str(report.errors),
        str(report.frames),
        f"{report.sinr_db:.1f}",
        str(report.frames_missed),
    ]

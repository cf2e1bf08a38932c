# SPDX-License-Identifier: GPL-3.0-or-later
"""Measured BER beside theory, as a table."""

from collections.abc import Sequence

import click

from ..channels import channel_of
from ..labels import NO_LOCK, describe, describe_place, place_heading, who_is_at
from ..phy.rx.measurement import Measurement
from ..scenario import Scenario, place_text
from .terminal import format_ber, format_interval, print_table, warn

_HEADINGS = ["95 % interval", "Errors", "Frames", "SINR, dB"]
# Symbols rms. Such echoes fill in a null to about -15 dB.
_MOST_SPREAD = 0.1


def warn_of_long_echoes(scenario: Scenario) -> None:
    """Theory adds up a room's paths at the carrier, as if they all came at once."""
    channel = channel_of(scenario)
    seconds = max(channel.paths(place).delay_spread for place in scenario.user_places)
    if (symbols := seconds * scenario.waveform.symbol_rate) > _MOST_SPREAD:
        warn(
            f"the echoes spread over {symbols:.2g} symbols rms. Theory holds only at the "
            "carrier, so a measured BER will differ from it. Lower the symbol rate"
        )


def print_measurements(
    scenario: Scenario, results: Sequence[Measurement], is_from_channels: bool = False
) -> None:
    """Print a table for each user's stream."""
    click.echo(describe(scenario, is_from_channels))
    is_sounded = any(result.ber_predicted is not None for result in results)
    theory = ["Predicted", "Free space"] if is_sounded else ["Theory"]
    headings = [place_heading(result.angle for result in results), "", "BER", *theory, *_HEADINGS]
    for user, place in enumerate(scenario.users):
        click.echo(f"\nThe stream for user {user}, {describe_place(place)}:")
        own = (each for each in results if each.user == user)
        print_table(headings, (_row(scenario, each, is_sounded) for each in own))
    if not all(result.report.locked for result in results):
        click.echo(f"\n{NO_LOCK}")


def _row(scenario: Scenario, result: Measurement, is_sounded: bool) -> list[str]:
    report, theory = result.report, [format_ber(result.ber_theory)]
    if is_sounded:
        theory.insert(0, "" if result.ber_predicted is None else format_ber(result.ber_predicted))
    place = [place_text(result.angle), who_is_at(scenario, result.angle)]
    if report.ber is None or report.ber_low is None or report.ber_high is None:
        return [*place, "no lock", *theory]
    return [
        *place,
        format_ber(report.ber),
        *theory,
        format_interval(report.ber_low, report.ber_high),
        str(report.errors),
        f"{report.frames} of {result.frames_sent}",
        f"{report.sinr_db:.1f}",
    ]

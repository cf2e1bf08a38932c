# SPDX-License-Identifier: GPL-3.0-or-later
"""SINR against frequency as a table, for the design and audit commands."""

from typing import Any

import click

from ..labels import describe_band_design, hertz_text, place_in_row
from .terminal import print_table

_COLUMNS = 5
_WORTH_SAYING_DB = 1.0


def print_band(band: dict[str, Any], is_secret: bool) -> None:
    """Print what `band_report` gave."""
    step, width = (len(band["frequencies"]) - 1) // (_COLUMNS - 1), hertz_text(band["bandwidth"])
    offsets = [hertz_text(each, "+") if each else "Carrier" for each in band["frequencies"][::step]]
    click.echo(f"\nSINR in dB against frequency, across {width}:")
    print_table(
        ["Design", "Listener", "Stream", *offsets, "All"],
        (
            [
                describe_band_design(band, curve),
                f"{curve['listener']} at {place_in_row(curve)}",
                str(curve["user"]),
                *(f"{each:.1f}" for each in (*curve["sinr_db"][::step], curve["mean_sinr_db"])),
            ]
            for curve in band["curves"]
        ),
    )
    if band["single_loss_db"] <= _WORTH_SAYING_DB:
        return
    click.echo(f"One design for the whole band would lose {band['single_loss_db']:.1f} dB.")
    if is_secret:
        click.echo("The secret mode uses one design, so a lower symbol rate would lose less.")
    if band["taps"]:
        click.echo(
            f"A Waveform Precoder avoids that loss with filters of {band['taps']} taps, but it has "
            "no wiretap code."
        )
    elif not is_secret:
        click.echo("A Waveform Precoder avoids that loss, and --bandwidth shows its filters.")

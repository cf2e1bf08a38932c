# SPDX-License-Identifier: GPL-3.0-or-later
"""A sweep's results, as tables in the terminal."""

from collections.abc import Callable, Mapping
from typing import Any

import click

from ..labels import describe_setting, place_heading, place_in_row
from ..version import __version__
from .terminal import format_ber, format_interval, print_table

Row = dict[str, Any]

_HEADINGS = {
    "method": "Method",
    "snr_db": "SNR, dB",
    "total_snr_db": "Total SNR, dB",
    "an_fraction": "AN fraction",
    "elements": "Elements",
    "angle_error": "Angle error",
    "phase_error": "Phase error",
    "k_factor": "K-factor",
    "csi_error_db": "CSI error, dB",
}
_ALWAYS_SHOWN = ("method", "snr_db", "total_snr_db")
_MOST_BER_ROWS = 120


def print_sweep(result: dict[str, Any]) -> None:
    """Print each table that the results have, with a column for each setting that varies."""
    axes, scenario, rows = result["axes"], result["scenario"], result["secrecy"]
    shown = [name for name, values in axes.items() if len(values) > 1 or name in _ALWAYS_SHOWN]
    fixed = [describe_setting(name, axes[name][0], result) for name in axes if name not in shown]
    if gain_error_db := scenario["gain_error_db"]:
        fixed.append(describe_setting("gain_error_db", gain_error_db, result))
    run = f"{result['draws']:,} draws, seed {result['seed']}, gr-dmsec {__version__}"
    click.echo(", ".join([run, *fixed]))

    def table(title: str, rows: list[Row], columns: Mapping[str, Callable[[Row], str]]) -> None:
        click.echo(f"\n{title}:")
        print_table(
            [*map(_HEADINGS.__getitem__, shown), *columns],
            (
                [*(_text(r[name]) for name in shown), *(c(r) for c in columns.values())]
                for r in rows
            ),
        )

    against = (
        "the eavesdroppers" if scenario["eavesdroppers"] else "the worst place outside the lobes"
    )
    columns = _mean("rate", "rate") | {"5 % outage": lambda row: f"{row['outage']:.2f}"}
    if "user_rate" in rows[0]:
        columns["Users"] = lambda row: f"{row['user_rate']:.2f}"
        columns["Eavesdroppers"] = lambda row: f"{row['eavesdropper_rate']:.2f}"
    table(f"Secrecy sum-rate in bit/s/Hz, against {against}", rows, columns)
    if "target_rate" in result:
        title = f"Probability of a secrecy sum-rate under {result['target_rate']:g} bit/s/Hz"
        table(title, rows, _mean("outage_probability", "outage_probability", "Outage", ".4f"))
    if "secrecy" in scenario:
        title = "Delivered by the secret mode, in secret bits a symbol"
        table(title, rows, _mean("delivered_rate", "delivered"))
    if "an_fraction_used" in rows[0]:
        split = {
            "AN fraction used": lambda row: _text(row["an_fraction_used"]),
            "Streams' shares": lambda row: ", ".join(map(_text, row["user_power_used"])),
        }
        table("The split of the power", rows, split)
    if len(result["ber"]) > _MOST_BER_ROWS:
        click.echo(f"\nThere are {len(result['ber']):,} BERs. --json and --output give them all.")
        return
    columns = {
        "Stream": lambda row: str(row["user"]),
        place_heading(result["angles"]): place_in_row,
        "Mean": lambda row: format_ber(row["ber"]),
        "95 % interval": lambda row: format_interval(row["ber_low"], row["ber_high"]),
    }
    table("BER", result["ber"], columns)


def _mean(
    key: str, stem: str, heading: str = "Mean", form: str = ".2f"
) -> dict[str, Callable[[Row], str]]:
    """Return the columns of a mean and of its interval, whose keys begin with `stem`."""
    return {
        heading: lambda row: f"{row[key]:{form}}",
        "95 % interval": lambda row: f"{row[stem + '_low']:{form}} - {row[stem + '_high']:{form}}",
    }


def _text(value: float | str) -> str:
    return value if isinstance(value, str) else f"{value:g}"

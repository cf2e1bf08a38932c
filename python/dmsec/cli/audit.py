# SPDX-License-Identifier: GPL-3.0-or-later
"""The audit command."""

from pathlib import Path
from typing import Any

import click

from ..analysis.audit_summary import summarise
from ..labels import (
    describe,
    describe_advantage,
    describe_eavesdropper,
    describe_exceeded,
    place_in_row,
    who_is_at,
)
from ..scenario import Point, Scenario, place_text
from ..scenario.places import read_point
from . import options
from .band import print_band
from .measurements import warn_of_long_echoes
from .secret import print_plans
from .terminal import format_ber, print_json, print_table

_MOST_PLACE_ROWS = 120


@click.command()
@options.scenario_argument
@options.unknown_eavesdroppers_option
@click.option(
    "--plot", type=options.FILE, default="audit.png", show_default=True, help="The plot's file."
)
@click.option(
    "--seed", type=click.IntRange(min=0), default=0, help="Places the eavesdroppers' antennas."
)
@options.bandwidth_option
@options.json_option
def audit(
    scenario: Scenario,
    unknown_eavesdroppers: bool,
    plot: Path,
    seed: int,
    bandwidth: float | None,
    as_json: bool,
) -> None:
    """Show how the design holds against stronger eavesdroppers than the paper's."""
    from ..studies.audit import audit as run

    warn_of_long_echoes(scenario)
    seen = scenario.as_seen(unknown_eavesdroppers)
    result = run(
        scenario,
        unknown_eavesdroppers=unknown_eavesdroppers,
        plot=plot,
        seed=seed,
        bandwidth=bandwidth,
    )
    if as_json:
        print_json(result)
    else:
        click.echo(describe(seen))
        if "places" in result:
            _print_places(scenario, result["places"])
        if "areas" in result:
            _print_coverage(result["areas"], "area", "Square metres of floor on")
        if result["sectors"]:
            _print_coverage(result["sectors"], "width", "Degrees in")
        _print_eavesdroppers(result, scenario.waveform.constellation.label)
        if "band" in result:
            print_band(result["band"], bool(scenario.secrecy))
        if scenario.secrecy:
            print_plans(result)
        if exceeded := result.get("exceeded"):
            click.echo(f"\n{describe_exceeded(exceeded)}.\nThey are a sample of {exceeded['of']}.")
    click.echo(f"Plot: {plot.absolute()}", err=as_json)


def _print_places(scenario: Scenario, rows: list[dict[str, Any]]) -> None:
    shown = rows
    if len(rows) > _MOST_PLACE_ROWS:
        shown = sorted(rows, key=lambda row: -row["best_sinr_db"])[:_MOST_PLACE_ROWS]
    click.echo("\nSINR in dB at each place, with a user's receiver:")
    figures = {"sinr_db": "SINR", "best_sinr_db": "Best row", "noise_free_sinr_db": "No noise"}
    # Only a named place has no angle, and may have several rows.
    if not (has_names := rows[0]["angle"] is None):
        del figures["best_sinr_db"]
    people = {place_text(place): who_is_at(scenario, place) for place in scenario.named_places}
    print_table(
        ["Place", "Who is there", "Stream", *figures.values(), "BER"],
        (
            [
                place_in_row(row),
                people.get(place_in_row(row), ""),
                str(row["user"]),
                *(f"{row[key]:.1f}" for key in figures),
                format_ber(row["ber"]),
            ]
            for row in shown
        ),
    )
    if shown is not rows:
        click.echo(f"Those are the strongest {len(shown)} of {len(rows):,}. --json gives them all.")
    if has_names:
        click.echo("A place is its first row. Only places that are in the table can be scored.")


def _print_coverage(rows: list[dict[str, Any]], key: str, unit: str) -> None:
    budgets = list(dict.fromkeys(describe_advantage(row["advantage_db"]) for row in rows))
    widths: dict[tuple[str, str], list[str]] = {}
    for row in rows:
        elsewhere = f" + {row['elsewhere']:.1f}" if row["elsewhere"] else ""
        widths.setdefault((str(row["user"]), row["decoding"]), []).append(
            f"{row[key]:.1f}{elsewhere}"
        )
    click.echo(
        f"\n{unit} which a stream can be decoded (around its user + elsewhere), by link budget:"
    )
    print_table(["Stream", "Decoding", *budgets], ([*key, *cells] for key, cells in widths.items()))
    click.echo("Uncoded means a BER of 1e-3, and coded an ideal code of rate 1/2.")


def _print_eavesdroppers(result: dict[str, Any], modulation: str) -> None:
    sums = [
        f"{sum(row[key] for row in result['users']):.2f}" for key in ("rate", "rate_modulation")
    ]
    click.echo(
        "\nEach eavesdropper, on the stream that it hears best, and secrecy sum-rates in bit/s/Hz:"
    )
    print_table(
        [
            "Eavesdropper",
            "Stream",
            "Place" if "places" in result else "Angle",
            "SINR, dB",
            "BER",
            "Best 5 %",
            "Gaussian",
            modulation,
        ],
        [["nobody", "", "", "", "", "", *sums], *map(_cells, summarise(result["listeners"]))],
    )
    click.echo(
        "One antenna stands at its best place. Several stand at random outside the stream's lobe,"
    )
    click.echo("and the figures are the median placement's, beside the BER of the best 5 %.")
    click.echo("To cancel is to have removed the other streams.")


def _where(row: dict[str, Any]) -> str:
    if row["angle"] is None:
        return row.get("place", "")
    if "place" not in row:
        return f"{row['angle']:.1f}"
    point = read_point(row["place"])
    distance = point.distance and float(f"{point.distance:.3g}")
    return str(Point(round(point.angle, 1), round(point.elevation, 1), distance))


def _cells(row: dict[str, Any]) -> list[str]:
    return [
        describe_eavesdropper(row),
        str(row["user"]),
        _where(row),
        f"{row['sinr_db']:.1f}",
        format_ber(row["ber"]),
        "" if row["ber_best_placed"] is None else format_ber(row["ber_best_placed"]),
        f"{row['secrecy']:.2f}",
        f"{row['secrecy_modulation']:.2f}",
    ]

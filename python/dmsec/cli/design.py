# SPDX-License-Identifier: GPL-3.0-or-later
"""The design command."""

from collections.abc import Sequence
from pathlib import Path
from typing import Any

import click

from ..analysis import ber, secrecy_rate, sinr_db
from ..analysis.secret_plan import plan_report
from ..channels import channel_of
from ..design import design_precoder
from ..files.runs.weights_file import WeightsFile
from ..labels import describe, place_heading, who_is_at
from ..ndarrays import Complex
from ..precoding import Precoder
from ..scenario import Place, Scenario, place_fields, place_text
from ..scenario.estimates import is_drawn
from ..scenario.link_budget import power_shares
from ..studies.band import band_report
from . import options
from .band import print_band
from .secret import print_plans
from .terminal import format_ber, print_json, print_table, tell


@click.command()
@options.scenario_argument
@options.angles_option
@options.unknown_eavesdroppers_option
@options.bandwidth_option
@click.option("--plot", type=options.FILE, help="Save power against angle: .png, .pdf or .svg.")
@click.option("--output", type=options.FILE, help="Save the weights: .mat, .npz or .csv.")
@options.overwrite_option
@options.json_option
def design(
    scenario: Scenario,
    angles: list[Place] | None,
    unknown_eavesdroppers: bool,
    bandwidth: float | None,
    plot: Path | None,
    output: Path | None,
    overwrite: bool,
    as_json: bool,
) -> None:
    """Compute beams and noise matrix, and what theory predicts for them."""
    if plot:
        from ..plots.pattern import draw_pattern
        from ..plots.style import PlotFile

        plot_file = PlotFile(plot)
    weights_file = WeightsFile(output, overwrite) if output else None
    places = scenario.check_places("--angles", angles or scenario.named_places)
    truth = scenario
    if is_blind := truth.csi_error_db is None:
        scenario = truth.without_room()
    seen = scenario.as_seen(unknown_eavesdroppers)
    precoder = design_precoder(seen)
    theory = _theory(scenario, precoder, places)
    secrecy = secrecy_rate(scenario, precoder) if scenario.eavesdroppers else None
    plans = plan_report(truth, precoder) if scenario.secrecy else {}
    band = band_report(scenario, precoder, seen, bandwidth)
    if weights_file:
        weights_file.save(precoder)
        tell(f"Weights: {output}")
    if plot:
        plot_file.save(draw_pattern(scenario, precoder, describe(seen), band=band.get("band")))
        tell(f"Plot: {plot.absolute()}")
        if channel_of(scenario).direct_share < 1:
            tell("The plot of power shows the direct paths alone.")
    if is_drawn(truth):
        tell(
            "These figures are for one draw of the channel. `sweep` gives the mean and the outage."
        )
    if truth.room and is_blind:
        tell("No design sees the room, so this is free space. `audit` and `simulate` use the room.")
        if plans:
            tell("Only the secret mode's plan, in the last table, is for the room, as in `tx`.")
    if as_json:
        matrices = {"beams": _parts(precoder.beams), "noise": _parts(precoder.noise)}
        split = {"an_fraction": scenario.an_power, "user_power": power_shares(scenario)}
        figures = {"secrecy_rate": secrecy, "theory": theory, **plans, **band}
        print_json({**matrices, **split, **figures})
        return

    click.echo(describe(seen))
    if scenario.user_power:
        shares = ", ".join(f"{100 * share:.3g} %" for share in power_shares(scenario))
        click.echo(f"The streams share their power as {shares}.")
    print_table(
        [place_heading(places), "Who is there", "Stream", "SINR, dB", "BER"],
        (
            [
                place_text(place),
                who_is_at(scenario, place),
                str(row["user"]),
                f"{row['sinr_db']:.1f}",
                format_ber(row["ber"]),
            ]
            for place, row in zip((p for p in places for _ in scenario.users), theory, strict=True)
        ),
    )
    if secrecy is None:
        click.echo(
            "A secrecy sum-rate needs eavesdroppers in the scenario. With --unknown-eavesdroppers "
            "they are scored, but hidden from the design."
        )
    else:
        click.echo(f"Secrecy sum-rate: {secrecy:.3f} bit/s/Hz")
    if band:
        print_band(band["band"], bool(scenario.secrecy))
    if plans:
        print_plans(plans)
    click.echo("--json prints the weights, and --output saves them.")


def _theory(
    scenario: Scenario, precoder: Precoder, places: Sequence[Place]
) -> list[dict[str, Any]]:
    sinrs, bers = sinr_db(scenario, precoder, places), ber(scenario, precoder, places)
    return [
        {**place_fields(place), "user": user, "sinr_db": sinrs[row, user], "ber": bers[row, user]}
        for row, place in enumerate(places)
        for user in range(len(scenario.users))
    ]


def _parts(matrix: Complex) -> dict[str, list[list[float]]]:
    return {"re": matrix.real.tolist(), "im": matrix.imag.tolist()}

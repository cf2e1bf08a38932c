# SPDX-License-Identifier: GPL-3.0-or-later
"""The simulate command."""

from collections.abc import Sequence
from pathlib import Path

import click

from ..design import design_precoder
from ..errors import InputError
from ..phy.air.impairments import Impairments, Reflection
from ..scenario import Place, Scenario
from ..scenario.estimates import in_draw
from ..storage import text
from . import options
from .measurements import print_measurements, warn_of_long_echoes
from .options import Numbers, Quantity
from .terminal import print_json, running

_DBC = {**text.DECIBELS, "dbc": 1}
_EACH = "For all chains, or for each."


@click.command()
@options.scenario_argument
@options.angles_option
@options.symbols_option
@click.option("--cfo", type=Quantity(text.HERTZ), default=0, metavar="HZ", help="Carrier offset.")
@click.option("--clock-ppm", type=Quantity({"ppm": 1}), default=0, help="Sample clock offset.")
@click.option("--delay", type=Quantity(text.PLAIN), default=0, help="Delay in samples.")
@click.option("--gain-errors", type=Numbers(text.DECIBELS), help="For each chain, in dB.")
@click.option("--phase-errors", type=Numbers(text.DEGREES), help="For each chain, in degrees.")
@click.option(
    "--reflection",
    "reflections",
    type=Numbers({**text.DEGREES, **text.DECIBELS}),
    multiple=True,
    metavar="ANGLE,DB[,DELAY[,PHASE]]",
    help="Add a reflected path. May be repeated.",
)
@click.option(
    "--linewidth", type=Quantity(text.HERTZ), default=0, metavar="HZ", help="Phase noise."
)
@click.option("--dc-offset", type=Quantity(_DBC), metavar="DBC", help="At each receiver.")
@click.option("--lo-leakage", type=Numbers(_DBC), help=f"In dBc. {_EACH}")
@click.option("--iq-gain", type=Numbers(text.DECIBELS), help=f"I/Q imbalance in dB. {_EACH}")
@click.option("--iq-phase", type=Numbers(text.DEGREES), help=f"I/Q imbalance in degrees. {_EACH}")
@click.option(
    "--saturation",
    type=Numbers(text.DECIBELS),
    help=f"Where the amplifier saturates, in dB over a chain's mean power. {_EACH}",
)
@click.option("--plot", type=options.FILE, help="Save BER against angle: .png, .pdf or .svg.")
@click.option(
    "--workers",
    type=options.Count(),
    help="Processes for a long run.  [default: one for each core]",
)
@options.seed_option
@options.json_option
def simulate(
    scenario: Scenario,
    angles: list[Place] | None,
    symbols: int,
    cfo: float,
    clock_ppm: float,
    delay: float,
    gain_errors: list[float] | None,
    phase_errors: list[float] | None,
    reflections: Sequence[list[float]],
    linewidth: float,
    dc_offset: float | None,
    lo_leakage: list[float] | None,
    iq_gain: list[float] | None,
    iq_phase: list[float] | None,
    saturation: list[float] | None,
    plot: Path | None,
    workers: int | None,
    seed: int | None,
    as_json: bool,
) -> None:
    """Measure BER at chosen angles, through a flowgraph with a simulated array."""
    if any(not 2 <= len(values) <= 4 for values in reflections):
        raise InputError("--reflection: give ANGLE,DB and optionally DELAY and PHASE, as 100,-10,2")
    paths = [Reflection(*values) for values in reflections]
    impairments = Impairments(
        cfo,
        clock_ppm,
        delay,
        gain_errors or (),
        phase_errors or (),
        paths,
        linewidth_hz=linewidth,
        dc_offset_db=dc_offset,
        lo_leakage_db=lo_leakage or (),
        iq_gain_db=iq_gain or (),
        iq_phase=iq_phase or (),
        saturation_db=saturation or (),
    )
    places = scenario.check_places("--angles", angles or scenario.named_places)
    run_and_show(scenario, places, symbols, impairments, plot, seed, as_json, workers)


def run_and_show(
    scenario: Scenario,
    angles: Sequence[Place],
    symbols: int,
    impairments: Impairments,
    plot: Path | None,
    seed: int | None,
    as_json: bool,
    workers: int | None = None,
) -> None:
    """Simulate, print the results and save the plot."""
    # GNU Radio and Matplotlib load slowly, and not every command needs them.
    from ..flowgraphs.simulate import simulate as run
    from ..plots.measured_ber import draw_measured_ber
    from ..plots.style import PlotFile

    file = PlotFile(plot) if plot else None
    warn_of_long_echoes(scenario)
    scenario = in_draw(scenario, seed)
    precoder = design_precoder(scenario)
    with running("Simulating") as progress:
        results = run(
            scenario,
            angles,
            symbols,
            impairments=impairments,
            precoder=precoder,
            seed=seed,
            progress=progress,
            workers=workers,
        )
    try:
        if file:
            file.save(draw_measured_ber(scenario, precoder, results))
    finally:
        if as_json:
            print_json({"results": [result.as_row() for result in results]})
        else:
            print_measurements(scenario, results)
    if plot:
        click.echo(f"Plot: {plot.absolute()}", err=as_json)

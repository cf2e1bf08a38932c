# SPDX-License-Identifier: GPL-3.0-or-later
"""The locate command."""

from collections.abc import Callable
from functools import partial
from pathlib import Path

import click
import numpy as np

from ..doa.dc_offset import diagnose_dc, remove_dc
from ..doa.diagnostics import diagnose_samples
from ..doa.estimator import ESTIMATORS, Estimator
from ..doa.receive_calibration import measure_chain_gains
from ..errors import InputError
from ..files.recordings.channel_layout import LAYOUTS
from ..files.recordings.sample_format import SampleFormat
from ..files.runs.chain_gains import chain_gains_as_bytes, load_chain_gains
from ..files.scenarios.scenario_file import load_scenario
from ..ndarrays import Complex
from ..scenario import Scenario
from ..scenario.radio import COMBINER
from ..storage import text
from ..storage.staged import StagedFile
from ..studies.directions import directions
from . import options, radio_options, recording_options
from .array_recording import ArrayRecording
from .terminal import print_chains, print_json, print_table, tell


@click.command()
@click.argument("scenario", type=options.FILE, callback=lambda _, __, path: load_scenario(path))
@click.option(
    "--input",
    "inputs",
    type=options.FILE,
    multiple=True,
    required=True,
    help="A recording: one file with all the channels, or repeat it for each in order.",
)
@recording_options.format_option
@click.option(
    "--layout",
    type=click.Choice(LAYOUTS, case_sensitive=False),
    help="How one file holds the channels: sample by sample, or one whole channel after another.  "
    "[default: interleaved]",
)
@click.option(
    "--keep-dc", is_flag=True, help="Take a constant for a carrier at 0 Hz, and not for DC offsets."
)
@click.option("--sources", type=int, help="How many to find.  [default: the scenario's users]")
@click.option(
    "--estimator",
    type=click.Choice(ESTIMATORS, case_sensitive=False),
    help="ESPRIT needs a uniform line.  [default: music]",
)
@click.option(
    "--smoothing",
    is_flag=True,
    help="Resolve coherent echoes by spatial smoothing. It needs a uniform line.",
)
@click.option(
    "--subarray", type=int, help="Elements in each smoothed subarray.  [default: two thirds]"
)
@click.option(
    "--calibration", type=options.FILE, help="The receive chains' errors, as a table or as JSON."
)
@click.option("--plot", type=options.FILE, help="Save the spectrum: .png, .pdf or .svg.")
@click.option(
    "--reference",
    metavar="DEGREES",
    help="Measure the receive chains instead: the recording is of one source at this angle, "
    f"or through equal cables if it is `{COMBINER}`.",
)
@click.option("--output", type=options.FILE, help="Save what --reference measures, as a table.")
@options.overwrite_option
@options.json_option
def locate(
    scenario: Scenario,
    inputs: tuple[Path, ...],
    sample_format: SampleFormat | None,
    layout: str | None,
    keep_dc: bool,
    sources: int | None,
    estimator: str | None,
    smoothing: bool,
    subarray: int | None,
    calibration: Path | None,
    plot: Path | None,
    reference: str | None,
    output: Path | None,
    overwrite: bool,
    as_json: bool,
) -> None:
    """Find the directions of the sources in a recording of the array."""
    users = scenario.angles_for("locate", any_broadcast=True)[0]
    open_inputs = partial(
        ArrayRecording, scenario, inputs, sample_format, layout, reference is not None
    )
    if reference is not None:
        finding = {"sources": sources, "estimator": estimator, "calibration": calibration}
        finding |= {"smoothing": smoothing or None, "subarray": subarray, "plot": plot}
        for name, value in finding.items():
            if value is not None:
                raise InputError(f"--{name}: it has no use with --reference. Leave one out")
        _measure(scenario, open_inputs, keep_dc, reference, output, overwrite, as_json)
        return
    radio_options.refuse_without("--reference", output=output)
    finder = Estimator(scenario.array, estimator or "music", smoothing, subarray)
    sources = finder.check_sources(len(users) if sources is None else sources)
    gains = load_chain_gains(calibration, scenario.array.elements)
    recording = open_inputs()
    if plot:
        from ..plots.spectrum import draw_spectrum
        from ..plots.style import PlotFile

        plot_file = PlotFile(plot)

    with recording.explaining_failure():
        recorded = recording.read(gains)
        covariance = recorded if keep_dc else remove_dc(finder, recorded, sources)
        angles, diagnostics = directions(finder, covariance, sources, users)
    if not keep_dc:
        diagnostics += diagnose_dc(finder, recorded, covariance, sources, bool(diagnostics))
    if diagnostics:
        recording.check_skew()
    diagnostics = recording.conclude(diagnostics)
    if plot:
        plot_file.save(draw_spectrum(scenario, finder, covariance, sources, angles))
        tell(f"Plot: {plot.absolute()}")
    if as_json:
        print_json({"angles": angles, "snapshots": covariance.snapshots, "warnings": diagnostics})
    else:
        smoothed = f", smoothed over subarrays of {finder.array.elements}" * smoothing
        click.echo(f"{finder.label}{smoothed}, from {covariance.snapshots:,} snapshots")
        print_table(["Angle, degrees"], ([f"{angle:.2f}"] for angle in angles))


def _measure(
    scenario: Scenario,
    open_inputs: Callable[[], ArrayRecording],
    keep_dc: bool,
    place: str,
    output: Path | None,
    overwrite: bool,
    as_json: bool,
) -> None:
    array = scenario.array
    paths: Complex = np.ones(array.elements, complex)
    if place.lower() != COMBINER:
        angle = text.parse_quantity("--reference", place, text.DEGREES)
        paths = array.responses(array.check_angles("--reference", angle))[0]
    if output and output.suffix.lower() not in (".csv", ".txt"):
        raise InputError(f"--output: the calibration is a table, so end {output} in .csv")
    recording = open_inputs()
    file = StagedFile(output, overwrite) if output else None

    with recording.explaining_failure():
        covariance = recording.read(np.ones(array.elements, complex))
        gains = measure_chain_gains(covariance, paths, keep_dc)
    # A delay costs a calibration little, but it spoils the directions that are found with it.
    recording.check_skew()
    diagnostics = recording.conclude(list(diagnose_samples(array, covariance)))
    figures = zip(20 * np.log10(np.abs(gains)), np.angle(gains, deg=True), strict=True)
    chains = [{"gain_db": gain_db, "phase": phase} for gain_db, phase in figures]
    if file:
        file.write(chain_gains_as_bytes(gains))
        tell(f"Calibration: {output}")
    if as_json:
        print_json({"chains": chains, "snapshots": covariance.snapshots, "warnings": diagnostics})
    else:
        print_chains([{"channel": n} | chain for n, chain in enumerate(chains)])

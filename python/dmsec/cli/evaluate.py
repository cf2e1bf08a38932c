# SPDX-License-Identifier: GPL-3.0-or-later
"""The evaluate command."""

from pathlib import Path

import click

from ..design import design_precoder
from ..errors import InputError
from ..files.recordings.file_meta import HEADER_SUFFIX
from ..files.recordings.place_name import places_in_names
from ..files.recordings.sample_format import SampleFormat
from ..files.runs.results import check_new_folder, make_folder
from ..scenario import Place, Scenario
from ..scenario.places import as_point, place_text
from . import experiment_results, options, recording_options
from .recording_doubts import judge_reception
from .terminal import running, tell, warn


@click.command()
@options.scenario_argument
@click.argument("recordings", type=options.FILE, nargs=-1, required=True)
@click.option(
    "--angles",
    type=options.Places(),
    multiple=True,
    help="Where each recording was made, in their order.  [default: by names such as angle-60.cu8]",
)
@recording_options.options
@experiment_results.folder_option
@options.json_option
def evaluate(
    scenario: Scenario,
    recordings: tuple[Path, ...],
    angles: tuple[list[Place], ...],
    samp_rate: float | None,
    sample_format: SampleFormat | None,
    output: Path | None,
    as_json: bool,
) -> None:
    """Measure BER in recordings of the test sequence, one for each angle.

    It gives the table, the CSV file and the plot that `experiment` gives.
    """
    from ..lab.scoring import score_recording

    experiment_results.check_has_angles(scenario, "evaluate")
    if folders := [path for path in recordings if path.is_dir()]:
        raise InputError(
            f"{folders[0]}: it is a folder. Give its recordings, as {folders[0]}/angle-*"
        )
    paths = [path for path in recordings if not _is_companion(path, recordings)]
    # Two recordings may be from one angle, so a repeated value counts twice.
    stated = [place for listed in angles for place in listed]
    if stated and len(stated) != len(paths):
        raise InputError(
            f"--angles: give one for each of the {len(paths)} recordings, not {len(stated)}"
        )
    places = scenario.check_places("--angles", stated) or _places_in_names(scenario, paths)
    for path, place in zip(paths, places, strict=True):
        tell(f"{path} is at {place_text(place)}{'' if stated else ', by its name'}.")
    opened = [
        recording_options.open_one_channel(path, samp_rate, sample_format, scenario)
        for path in paths
    ]
    folder = output or experiment_results.new_folder()
    check_new_folder(folder, "Choose another")
    experiment_results.claim(folder)
    precoder = design_precoder(scenario)

    results = []
    with running("Receiving") as progress:
        for index, (path, place, recording) in enumerate(zip(paths, places, opened, strict=True)):
            scored = score_recording(scenario, precoder, place, recording, None)
            if any(each.report.locked and not each.report.bits for each in scored):
                warn(f"{recording.data} holds data, and BER is counted only on the test sequence")
            reports = [each.report for each in scored]
            judge_reception(recording, max(reports, key=lambda each: (each.locked, each.sinr_db)))
            results += [(each, path) for each in scored]
            progress((index + 1) / len(opened))
    if not stated:
        results.sort(key=lambda each: as_point(each[0].angle).angle)
    make_folder(folder)
    rows = [experiment_results.row_of(each) | {"recording": str(path)} for each, path in results]
    measurements = [each for each, _ in results]
    experiment_results.publish(scenario, precoder, measurements, rows, folder, as_json)


def _places_in_names(scenario: Scenario, paths: list[Path]) -> tuple[Place, ...]:
    field = scenario.array.field
    named = places_in_names(paths, is_signed=field.wraps or field.low < 0)
    return tuple(
        scenario.check_places(f"{path}, by its name, as no --angles is given", place)[0]
        for path, place in zip(paths, named, strict=True)
    )


def _is_companion(path: Path, others: tuple[Path, ...]) -> bool:
    """A pattern such as angle-* matches both files of SigMF, or of a File Meta Sink."""
    main = {".sigmf-data": ".sigmf-meta", HEADER_SUFFIX: ""}.get(path.suffix)
    return main is not None and path.with_suffix(main) in others

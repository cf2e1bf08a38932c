# SPDX-License-Identifier: GPL-3.0-or-later
"""The sound command."""

import re
from collections.abc import Generator, Sequence
from contextlib import closing
from dataclasses import replace
from pathlib import Path
from typing import Any

import click
import numpy as np

from ..calibration.chains import table_row
from ..errors import InputError
from ..files.recordings.sample_format import SampleFormat
from ..files.runs.calibration_file import load_calibration
from ..lab.receiver_command import ReceiverCommand
from ..phy.rx.channel_estimation import Sounding, UnusableSounding, analyse_stream
from ..scenario import Place, Scenario
from ..tables.channel_file import append_channel, check_appendable
from . import options, radio_options, recording_options
from .receiver_moves import Mover, positioner_option
from .receiver_options import receiver_options
from .recording_doubts import name_guesses
from .terminal import diverted_output, print_chains, print_json, tell, warn

# Chains that are this many symbols apart leave a null only about 20 dB deep.
_MOST_SKEW = 0.1


@click.command()
@options.scenario_argument
@click.option(
    "--place",
    "names",
    multiple=True,
    required=True,
    metavar="NAME",
    help="The place's name in the table. On radios, repeat it to visit several.",
)
@click.option("--output", type=options.FILE, required=True, help="The channel table to add to.")
@click.option("--input", "path", type=options.FILE, help="A recording of `tx --sounding`.")
@recording_options.options
@click.option(
    "--angles", type=options.Places(), help="Where each place is, for a positioner or a rehearsal."
)
@positioner_option
@click.option("--calibration", type=options.FILE, help="Use this saved calibration.")
@radio_options.no_calibration_option
@receiver_options
@radio_options.virtual_options
@options.seed_option
@options.json_option
def sound(
    scenario: Scenario,
    names: tuple[str, ...],
    output: Path,
    path: Path | None,
    samp_rate: float | None,
    sample_format: SampleFormat | None,
    as_json: bool,
    **on_radios: Any,
) -> None:
    """Estimate the channel from every element to a receiver, and append it to a table.

    On radios it first calibrates at the reference. The rows then hold for any later run that is
    calibrated at the same spot.
    """
    for name in names:
        check_appendable(output, name, scenario.array.elements)
    if path is None:
        radio_options.refuse_without("--input", samp_rate=samp_rate, format=sample_format)
        soundings = _from_radios(scenario, names, **on_radios)
    else:
        given = on_radios | {"virtual_args": on_radios["virtual_args"] or None}
        radio_options.refuse_without("radios, and not with --input", **given)
        if len(names) > 1:
            raise InputError("--place: a recording is made at one place, so give it once")
        soundings = _from_recording(scenario, path, samp_rate, sample_format)

    results = []
    with diverted_output(), closing(soundings):
        for name, sounding in zip(names, soundings, strict=True):
            rows = append_channel(output, name, sounding.gains)
            _warn_of_chains(scenario, name, sounding)
            results.append({"place": name, "rows": rows, **_figures(scenario, sounding)})
    if as_json:
        print_json({"soundings": results, "table": str(output)})
        return
    for result in results:
        row = f"Row {result['rows']} of {result['place']}"
        click.echo(f"{row}, with an error of {result['error']:.2%}:")
        print_chains([{"element": n} | chain for n, chain in enumerate(result["chains"])])
    click.echo(f"Table: {output}")


def _from_recording(
    scenario: Scenario, path: Path, samp_rate: float | None, sample_format: SampleFormat | None
) -> Generator[Sounding, None, None]:
    recording = recording_options.open_one_channel(path, samp_rate, sample_format, scenario)
    chunks = (chunk[0] for chunk in recording.chunks())
    try:
        yield analyse_stream(
            chunks, scenario.array.elements, scenario.waveform, recording.samp_rate
        )
    except UnusableSounding as error:
        name_guesses(recording)
        raise UnusableSounding(f"{recording.data}: {error}. The table is unchanged") from None


def _from_radios(
    scenario: Scenario,
    names: Sequence[str],
    angles: list[Place] | None,
    positioner: str | None,
    calibration: Path | None,
    no_calibration: bool,
    receiver_command: ReceiverCommand | None,
    virtual: bool,
    virtual_args: str,
    seed: int | None,
) -> Generator[Sounding, None, None]:
    from ..lab.bench import Bench

    if calibration and no_calibration:
        raise InputError("give --calibration or --no-calibration, not both")
    places = _places(scenario, names, angles, needs_angles=virtual or positioner is not None)
    scenario = radio_options.choose_radios(
        scenario, virtual, virtual_args, seed, detached=receiver_command is not None
    )
    saved = calibration and load_calibration(calibration)
    with closing(Bench(scenario, receiver_command, Mover(positioner, virtual))) as bench:
        if saved:
            saved.check_applies(bench.array.setup, bench.array.why_phase_changes)
            bench.calibration = saved
        elif not no_calibration:
            tell(f"Calibrated. What is left: {bench.calibrate().residual}.")
        elif reason := bench.array.why_phase_changes:
            warn(f"the rows include the chains' phases, which will change after this run: {reason}")
        for place in places:
            bench.go_to(place, again=True)
            sounding = bench.sound()[0]
            if not (saved or no_calibration):
                sounding = replace(sounding, gains=table_row(sounding, scenario))
            yield sounding


def _places(
    scenario: Scenario, names: Sequence[str], angles: list[Place] | None, needs_angles: bool
) -> Sequence[Place]:
    """Where to send the receiver. A person needs only the names."""
    if angles:
        if len(angles) != len(names):
            raise InputError(
                f"--angles: give one for each of the {len(names)} places, not {len(angles)}"
            )
        return scenario.check_places("--angles", angles)
    if not needs_angles:
        return names
    if scenario.channels:
        return scenario.check_places("--place", names)
    if all(re.fullmatch(r"a?-?\d+(\.\d+)?", name) for name in names):
        return scenario.check_places("--place", [float(name.lstrip("a")) for name in names])
    raise InputError(
        "--angles: a positioner or a rehearsal must know where each place is. Give one angle for "
        "each --place, or name the places by their angles, such as a60"
    )


def _warn_of_chains(scenario: Scenario, name: str, sounding: Sounding) -> None:
    if silent := np.flatnonzero(~sounding.is_heard).tolist():
        warn(
            f"at {name}, nothing was heard from element {', '.join(map(str, silent))}. Unless it "
            "is in a fade there, check its cable and antenna, and that this scenario sent the "
            "sounding"
        )
    skew = np.ptp(sounding.delays[sounding.is_heard])
    if skew > _MOST_SKEW * scenario.waveform.sps:
        warn(
            f"at {name}, the chains arrive up to {skew:.2f} samples apart. A table holds no "
            "delays, so sound and transmit through a calibration, which corrects them"
        )


def _figures(scenario: Scenario, sounding: Sounding) -> dict[str, Any]:
    columns = {
        "gain_db": 20 * np.log10(np.abs(sounding.gains) + 1e-15),
        "phase": np.angle(sounding.gains * sounding.gains[0].conj(), deg=True),
        "delay": sounding.delays,
        "snr_db": sounding.snr_db(scenario.waveform),
    }
    rows = np.column_stack(list(columns.values())).tolist()
    return {
        "error": sounding.error,
        "chains": [dict(zip(columns, row, strict=True)) for row in rows],
    }

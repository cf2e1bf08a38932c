# SPDX-License-Identifier: GPL-3.0-or-later
"""The sound command."""

import itertools
import re
from collections.abc import Generator, Iterator, Sequence
from contextlib import ExitStack, closing
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click
import numpy as np

from ..calibration.chains import table_row
from ..errors import InputError, RunError, check_number
from ..files.recordings.recording import Recording
from ..files.recordings.sample_format import SampleFormat
from ..files.runs.calibration_file import load_calibration
from ..lab.receiver_command import ReceiverCommand
from ..ndarrays import Real
from ..phy.band import Band
from ..phy.rx.channel_estimation import BandSounding, Sounding, UnusableSounding
from ..phy.tracking.band_histories import check_rate
from ..phy.tx.band_sounding import check_band
from ..scenario import Place, Scenario
from ..storage.overwrites import forget
from ..tables.channel_file import append_channel, check_appendable, load_channels
from ..usrp import virtual_moves
from ..usrp.virtual import is_virtual
from . import heard_channels, options, radio_options, recording_options
from .receiver_moves import Mover, positioner_option
from .receiver_options import receiver_options
from .terminal import diverted_output, print_chains, print_json, tell, warn

if TYPE_CHECKING:
    from ..lab.bench import Bench

_WALK = "walk"
# Chains that are this many symbols apart leave a null only about 20 dB deep.
_MOST_SKEW = 0.1


@click.command()
@options.scenario_argument
@click.option(
    "--place",
    "names",
    multiple=True,
    metavar="NAME",
    help="The place's name in the table. On radios, repeat it to visit several. "
    "A walk numbers its rows after this name, which is `walk` by default.",
)
@click.option("--output", type=options.FILE, required=True, help="The channel table to add to.")
@click.option("--input", "path", type=options.FILE, help="A recording of `tx --sounding`.")
@click.option(
    "--sent",
    type=options.FILE,
    metavar="X.sigmf-meta",
    help="The array's own recording of a transmission. --input may then be of that transmission.",
)
@click.option(
    "--walk",
    type=options.Quantity({"s": 1}),
    metavar="SECONDS",
    help="Add a row for each fresh position while the receiver is carried round the room.",
)
@options.bandwidth_option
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
    sent: Path | None,
    walk: float | None,
    bandwidth: float | None,
    samp_rate: float | None,
    sample_format: SampleFormat | None,
    as_json: bool,
    **on_radios: Any,
) -> None:
    """Estimate the channel from every element to a receiver, and append it to a table.

    On radios it first calibrates at the reference. The rows then hold for any later run that is
    calibrated at the same spot.

    With --bandwidth, each measurement has a row for each of 65 frequencies, which a Waveform
    Precoder needs in a room. --input is then a recording of `tx --sounding` with the same
    bandwidth, or with --sent, of any signal in that band.
    """
    if walk is not None:
        check_number("--walk", walk, 0.1, 1e5, "seconds")
        of_places = {key: on_radios[key] for key in ("angles", "positioner")}
        radio_options.refuse_without(
            "--place, and not with --walk", sent=sent, bandwidth=bandwidth, **of_places
        )
        if len(names) > 1:
            raise InputError("--place: a walk numbers its rows after one name, so give it once")
    elif not names:
        raise InputError("--place: name the place where the receiver is, or give --walk SECONDS")
    band = None if bandwidth is None else _band(scenario, bandwidth, sent)
    for name in names or [_WALK]:
        check_appendable(output, name, scenario.array.elements, band is not None)
    if path is None:
        radio_options.refuse_without(
            "--input", samp_rate=samp_rate, format=sample_format, sent=sent
        )
        soundings = _from_radios(scenario, names, walk, band, **on_radios)
    else:
        given = on_radios | {"virtual_args": on_radios["virtual_args"] or None}
        radio_options.refuse_without("radios, and not with --input", **given)
        if len(names) > 1:
            raise InputError("--place: a recording is made at one place, so give it once")
        heard = recording_options.open_one_channel(path, samp_rate, sample_format, scenario)
        soundings = _from_recording(scenario, heard, sent, walk, band)

    results = []
    row_names = names if walk is None else _numbered((*names, _WALK)[0], output)
    with diverted_output(), closing(soundings):
        for sounding, name in zip(soundings, row_names, strict=False):
            frequencies = _frequencies(scenario, sounding)
            rows = append_channel(output, name, sounding.rows, frequencies=frequencies)
            if walk is None:
                _warn_of_chains(scenario, name, sounding)
            results.append({"place": name, "rows": rows, **_figures(scenario, sounding)})
    if not results:
        raise RunError(
            "the walk gave no row, because the sounding was not heard well enough. Check the "
            "receiver's frequency, rate and gain, and walk slowly. The table is unchanged"
        )
    if as_json:
        across = {"bandwidth": band.width} if band else {}
        print_json({"soundings": results, "table": str(output), **across})
        return
    if walk is not None:
        click.echo(
            f"Rows added: {len(results)}, from {results[0]['place']} to {results[-1]['place']}."
        )
    for result in results if walk is None else ():
        row = f"{'Measurement' if band else 'Row'} {result['rows']} of {result['place']}"
        click.echo(f"{row}, with an error of {result['error']:.2%}:")
        print_chains([{"element": n} | chain for n, chain in enumerate(result["chains"])])
    click.echo(f"Table: {output}")


def _band(scenario: Scenario, bandwidth: float, sent: Path | None) -> Band:
    if not scenario.radio.frequency:
        raise InputError("--bandwidth: a table holds radio frequencies, so set radio.frequency")
    band = check_band("--bandwidth", bandwidth, scenario.waveform, is_sent=sent is None)
    if band.width >= 2 * scenario.radio.frequency:
        raise InputError("--bandwidth: the band would reach below 0 Hz. Check radio.frequency")
    return band


def _frequencies(scenario: Scenario, sounding: Sounding) -> Real | None:
    carrier = scenario.radio.frequency
    return carrier + sounding.offsets if carrier and isinstance(sounding, BandSounding) else None


def _numbered(name: str, table: Path) -> Iterator[str]:
    """Names that the table does not have yet. Each position of a survey needs a name of its own."""
    # The table is only added to, so it may be both read and written.
    forget(table)
    taken = load_channels(table).names if table.exists() and table.stat().st_size else ()
    forget(table)
    return (each for n in itertools.count(1) if (each := f"{name}{n}") not in taken)


def _from_recording(
    scenario: Scenario, heard: Recording, sent: Path | None, walk: float | None, band: Band | None
) -> Generator[Sounding, None, None]:
    try:
        if walk is not None:
            yield from heard_channels.of_walk(scenario, heard, walk)
        elif sent:
            yield heard_channels.of_transmission(scenario, heard, sent, band)
        else:
            yield heard_channels.of_sounding(scenario, heard, band)
    except UnusableSounding as error:
        raise UnusableSounding(f"{error}. The table is unchanged") from None


def _from_radios(
    scenario: Scenario,
    names: Sequence[str],
    walk: float | None,
    band: Band | None,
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
    if band and receiver_command:
        check_rate("--receiver-rate", receiver_command.samp_rate, band)
    needs_angles = virtual or positioner is not None
    places = _places(scenario, names, angles, needs_angles) if walk is None else ()
    if walk is not None and virtual:
        virtual_moves.check_walk(scenario)
    scenario = radio_options.choose_radios(
        scenario, virtual, virtual_args, seed, detached=receiver_command is not None
    )
    saved = calibration and load_calibration(calibration)
    move = Mover(positioner, virtual)
    with closing(Bench(scenario, receiver_command, move)) as bench:
        if saved:
            saved.check_applies(bench.array.setup, bench.array.why_phase_changes)
            bench.calibration = saved
        elif not no_calibration:
            tell(f"Calibrated. What is left: {bench.calibrate().residual}.")
        elif reason := bench.array.why_phase_changes:
            warn(f"the rows include the chains' phases, which will change after this run: {reason}")
        soundings = (
            _at_places(bench, places, band) if walk is None else _on_a_walk(bench, walk, move, seed)
        )
        with closing(soundings):
            for sounding in soundings:
                is_as_sounded = saved or no_calibration
                yield (
                    sounding if is_as_sounded else sounding.with_rows(table_row(sounding, scenario))
                )


def _at_places(
    bench: "Bench", places: Sequence[Place], band: Band | None
) -> Generator[Sounding, None, None]:
    for place in places:
        bench.go_to(place, again=True)
        yield bench.sound(band)[0]


def _on_a_walk(
    bench: "Bench", seconds: float, move: Mover, seed: int | None
) -> Generator[Sounding, None, None]:
    move.ask("Pick up the receiver with its antenna on")
    tell(f"Walk slowly through the whole room for {seconds:g} s, and vary the receiver's height.")
    with ExitStack() as stack:
        if is_virtual(bench.scenario.radio.device) and bench.scenario.room:
            stack.enter_context(virtual_moves.on_a_walk(bench.scenario, bench.array.now, seed))
        yield from bench.walk(seconds)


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
    # The rows of a band hold the delays.
    if skew > _MOST_SKEW * scenario.waveform.sps and not isinstance(sounding, BandSounding):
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

# SPDX-License-Identifier: GPL-3.0-or-later
"""Reads the scenario file; docs/reference/scenarios.md describes it."""

import difflib
import os
import re
import warnings
from collections.abc import Callable, Mapping
from functools import partial
from pathlib import Path
from typing import Any

from scipy.spatial.distance import pdist

from ...arrays import Array, ChannelTable, LineArray, PlanarArray
from ...errors import InputError, InputWarning
from ...scenario import Fading, Point, Room, Scenario, Secrecy, Waveform
from ...scenario.power import AUTO
from ...scenario.radio import COMBINER, Radio, ReceiverRadio
from ...scenario.secrecy import ALL, ANY, NAMED
from ...storage import text
from ...storage.messages import naming_file
from ...tables.channel_file import load_channels
from ...tables.response_file import load_response
from .yaml_text import Tree, parse_yaml

VERSION = 1
MAX_BYTES = 1_000_000

# Antennas are seldom closer than this many wavelengths. A smaller gap suggests positions in metres,
# since half a wavelength is under 0.2 m above 750 MHz.
_USUAL_GAP = 0.2

# These keys are often written without their indent. Each maps to the section that it belongs in.
_HOMES = {
    **dict.fromkeys(("elements", "spacing", "positions", "response"), "array"),
    **dict.fromkeys(("samp_rate", "sps", "rolloff", "modulation"), "waveform"),
    **dict.fromkeys(("device", "frequency", "gain"), "radio"),
    **dict.fromkeys(("size", "array_at", "reflection"), "room"),
    **dict.fromkeys(("guard", "listener_sinr_db", "delay_error"), "secrecy"),
    **dict.fromkeys(("outage", "keep_out", "antennas", "advantage_db", "movement"), "secrecy"),
    "k_factor": "fading",
}

# A Reader takes a full key, such as "array.spacing", and its value, and returns Scenario's input.
Reader = Callable[[str, Tree], Any]


def load_scenario(path: str | os.PathLike[str]) -> Scenario:
    """Read a YAML scenario file.

    Args:
        path: The file. The path of any table in it is relative to the file's folder.

    Returns:
        The checked scenario.

    Raises:
        InputError: With the name of the file and of the key that is wrong.
    """
    content = text.read_text(Path(path), MAX_BYTES)
    with naming_file(path):
        tree = parse_yaml(content)
        if isinstance(tree, dict):
            _check_version(tree.pop("version", None))
        has_table = isinstance(tree, dict) and tree.get("channels") is not None
        return _scenario(Path(path).parent, has_table)("", tree)


def _check_version(version: Tree) -> None:
    if version is not None and _number(text.PLAIN)("version", version) != VERSION:
        raise InputError(
            f"version: this release reads version {VERSION}, not {version}. Upgrade it"
        )


def _text(name: str, value: Tree) -> str:
    if not isinstance(value, str):
        raise InputError(f"{name}: give a single value")
    return value.strip()


def _word(name: str, value: Tree) -> str:
    return _text(name, value).lower()


def _file_name(name: str, value: Tree) -> str:
    if not re.fullmatch(r"[^\x00-\x1f\ud800-\udfff]+", path := _text(name, value)):
        raise InputError(f"{name}: {path[:80]!r} is no file name. Write it without double quotes")
    return path


def _plus_or_minus(name: str, value: Tree) -> float:
    return text.parse_quantity(name, re.sub(r"^(±|\+/?-)", "", _text(name, value)), text.DEGREES)


def _number(units: Mapping[str, float]) -> Reader:
    return lambda name, value: text.parse_quantity(name, _text(name, value), units)


def _list(units: Mapping[str, float]) -> Reader:
    def read(name: str, value: Tree) -> list[float]:
        items = value if isinstance(value, list) else [value]
        if not all(isinstance(item, str) for item in items):
            raise InputError(f"{name}: give a list of numbers, as in [60, 120]")
        return [_number(units)(name, item) for item in items]

    return read


def _or_word(word: str, reader: Reader) -> Reader:
    def read(name: str, value: Tree) -> Any:
        is_word = isinstance(value, str) and _word(name, value) == word
        return word if is_word else reader(name, value)

    return read


def _flag(name: str, value: Tree) -> bool:
    if (word := _word(name, value)) not in ("true", "yes", "false", "no"):
        raise InputError(f"{name}: give true or false, not {word!r:.40}")
    return word in ("true", "yes")


def _place(name: str, value: Tree) -> Point | float | str:
    """Read an angle, the keys of a Point, or a Point's short text, which Scenario parses."""
    if isinstance(value, dict):
        return _section(partial(_point, name), ["angle"], **_POINT)(name, value)
    if not isinstance(value, str):
        hint = ". One eavesdropper's several antennas are an inner list of `eavesdroppers`"
        raise InputError(
            f"{name}: give a list of numbers or places, as in [60, 120]"
            + hint * (name == "secrecy.places")
        )
    if re.search("[/@]", value):
        return value
    try:
        return _number(text.DEGREES)(name, value)
    except InputError as error:
        hint = ". A named place needs a channel table, in `channels`" * value[:1].isalpha()
        raise InputError(f"{error}{hint}") from None


def _point(name: str, **given: float) -> Point:
    try:
        return Point(**given)
    except InputError as error:
        raise InputError(f"{name}.{error}") from None


def _place_name(name: str, value: Tree) -> str:
    if not isinstance(value, str):
        raise InputError(f"{name}: give names from the channel table, as in [bench, door]")
    return value


def _places(place: Reader) -> Reader:
    def read(name: str, value: Tree) -> list[Any]:
        if name == "eavesdroppers" and isinstance(value, str) and _word(name, value) == "unknown":
            return []
        return [
            [place(name, each) for each in item]
            if name in ("users", "eavesdroppers") and isinstance(item, list)
            else place(name, item)
            for item in (value if isinstance(value, list) else [value])
        ]

    return read


def _table(folder: Path, name: str, value: Tree) -> ChannelTable:
    if isinstance(value, list):
        raise InputError(f"{name}: give a channel table's file. Did you mean radio.channels?")
    return load_channels(folder / os.path.expanduser(_file_name(name, value)))  # noqa: PTH111


def _positions(name: str, value: Tree) -> list[list[float]]:
    if not isinstance(value, list) or not all(isinstance(item, list) for item in value):
        raise InputError(f"{name}: give a list of pairs [x, y], as in [[0, 0], [0.5, 0]]")
    return [_list(text.WAVELENGTHS)(name, item) for item in value]


def _array(folder: Path, **given: Any) -> Array:
    """Return the kind of array that the keys describe. `elements` may accompany any other key."""
    shapes = [key for key in ("positions", "response", "spacing") if key in given]
    if len(shapes) > 1:
        raise InputError(f"array: give {shapes[0]} or {shapes[1]}, not both")
    array: Array
    if "positions" in given:
        array = PlanarArray(given["positions"])
        if (gap := pdist(given["positions"]).min()) < _USUAL_GAP:
            message = (
                f"array.positions: two elements are only {gap:.2g} wavelengths apart. Positions "
                "are in wavelengths, not in metres"
            )
            warnings.warn(message, InputWarning, stacklevel=2)
    elif "response" in given:
        array = load_response(folder / os.path.expanduser(given["response"]))  # noqa: PTH111
    elif "elements" in given:
        array = LineArray(**given)
    else:
        raise InputError("array.elements: it is required. Add it, or positions, or response")
    if given.get("elements", array.elements) != array.elements:
        raise InputError(
            f"array.elements: it is {given['elements']:g}, but array.{shapes[0]} has "
            f"{array.elements}. Correct it, or leave it out"
        )
    return array


def _reference(name: str, value: Tree) -> float | str:
    return COMBINER if _word(name, value) == COMBINER else _number(text.DEGREES)(name, value)


def _mapping(name: str, value: Tree) -> dict[str, Tree]:
    if not isinstance(value, dict):
        pair = {"array": "elements: 16", "fading": "k_factor: 0"}.get(name or "array", "key: value")
        example = f"{name or 'array'}: {{{pair}}}"
        raise InputError(f"{name or 'the file'} must hold keys and values, as in `{example}`")
    return value


def _section(build: Callable[..., Any], required: list[str], **readers: Reader) -> Reader:
    def read(name: str, value: Tree) -> Any:
        prefix = f"{name}." if name else ""
        given = _mapping(name, value)
        for key in given:
            if key not in readers:
                close = difflib.get_close_matches(key, readers, n=1)
                hint = f"Did you mean {close[0]}?" if close else f"Use {', '.join(readers)}"
                if key in _HOMES and not name:
                    hint = f"Did you mean {_HOMES[key]}.{key}? Indent it under `{_HOMES[key]}:`"
                raise InputError(f"{prefix}{key[:40]}: there is no such key. {hint}")
        for key in required:
            if given.get(key) is None:
                raise InputError(f"{prefix}{key}: it is required. Add it")
        filled = {key: item for key, item in given.items() if item is not None}
        return build(**{key: readers[key](prefix + key, item) for key, item in filled.items()})

    return read


_PORT: dict[str, Reader] = {
    "device": _text,
    "gain": _number(text.DECIBELS),
    "subdev": _text,
    "antenna": _text,
    "clock_source": _word,
    "lo_offset": _number(text.HERTZ),
}
_POINT: dict[str, Reader] = {
    "angle": _number(text.DEGREES),
    "elevation": _number(text.DEGREES),
    "distance": _number(text.METRES),
}
_ROOM = _section(
    Room,
    ["size", "array_at"],
    size=_list(text.METRES),
    array_at=_list(text.METRES),
    distance=_number(text.METRES),
    reflection=_number(text.SHARE),
)
_WAVEFORM = _section(
    Waveform,
    [],
    samp_rate=_number(text.HERTZ),
    sps=_number(text.PLAIN),
    rolloff=_number(text.SHARE),
    modulation=_word,
)
_RADIO = _section(
    Radio,
    [],
    **_PORT,
    frequency=_number(text.HERTZ),
    time_source=_word,
    channels=_list(text.PLAIN),
    amplitude=_number(text.SHARE),
    lo_source=_word,
    lo_export=_list(text.PLAIN),
    reference=_reference,
    receiver=_section(ReceiverRadio, [], **_PORT, channel=_number(text.PLAIN)),
)


def _secrecy(places: Reader) -> Reader:
    return _section(
        Secrecy,
        [],
        guard=_number(text.DEGREES),
        listener_sinr_db=_number(text.DECIBELS),
        places=_or_word(ALL, _or_word(NAMED, places)),
        nearest=_number(text.METRES),
        delay_error=_number(text.SAMPLES),
        user_advantage_db=_number(text.DECIBELS),
        outage=_number(text.SHARE),
        keep_out=_number(text.METRES),
        antennas=_or_word(ANY, _number(text.PLAIN)),
        advantage_db=_number(text.DECIBELS),
        movement=_number(text.METRES),
    )


def _scenario(folder: Path, has_table: bool) -> Reader:
    """Return the reader of a whole scenario. The paths of tables are relative to `folder`."""
    places = _places(_place_name if has_table else _place)
    return _section(
        Scenario,
        ["users"] if has_table else ["array", "users"],
        channels=partial(_table, folder),
        array=_section(
            partial(_array, folder),
            [],
            elements=_number(text.PLAIN),
            spacing=_number(text.WAVELENGTHS),
            positions=_positions,
            response=_file_name,
        ),
        users=places,
        eavesdroppers=places,
        room=_ROOM,
        secrecy=_secrecy(places),
        method=_word,
        snr_db=_number(text.DECIBELS),
        total_snr_db=_number(text.DECIBELS),
        an_fraction=_or_word(AUTO, _number(text.SHARE)),
        user_power=_or_word(AUTO, _list(text.SHARE)),
        user_gain_db=_list(text.DECIBELS),
        absolute_levels=_flag,
        fading=_section(Fading, ["k_factor"], k_factor=_text),
        csi_error_db=_number(text.DECIBELS),
        channel_seed=_number(text.PLAIN),
        lobe_width=_number(text.DEGREES),
        angle_error=_plus_or_minus,
        angle_distribution=_word,
        phase_error=_number(text.DEGREES),
        gain_error_db=_number(text.DECIBELS),
        waveform=_WAVEFORM,
        radio=_RADIO,
    )

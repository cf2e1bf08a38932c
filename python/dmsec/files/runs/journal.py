# SPDX-License-Identifier: GPL-3.0-or-later
"""Keeps an experiment's journal: JSON lines, each written to disk as soon as it is known."""

import codecs
import json
import os
import re
from collections.abc import Sequence
from dataclasses import asdict
from datetime import datetime, timezone
from pathlib import Path
from typing import Any

import numpy as np

from ...arrays import ChannelTable
from ...errors import InputError, RunError
from ...ndarrays import Complex
from ...phy.rx.channel_estimation import Sounding
from ...phy.rx.measurement import Measurement
from ...scenario import Place, Point
from ...scenario.places import place_fields, read_point
from ...storage.overwrites import forget
from ...storage.staged import StagedFile
from ...storage.text import parse_versioned_json, read_text
from ...stream_counts import StreamCounts
from ...version import __version__
from .results import first_difference

FORMAT = "gr-dmsec experiment"
VERSION = 1
NAME = "journal.jsonl"
_MAX_BYTES = 200_000_000
_FIRST_BYTES = json.dumps({"format": FORMAT}).removesuffix("}").encode()


def has_begun(path: Path) -> bool:
    """Return whether the journal holds more than a first line that a crash left incomplete."""
    if not path.exists():
        return False
    # An unreadable file counts as begun, so that the journal's reader reports the fault.
    if not (path.is_file() and os.access(path, os.R_OK)) or path.stat().st_size > _MAX_BYTES:
        return True
    # A power cut can leave zero bytes in place of the data.
    data = path.read_bytes().removeprefix(codecs.BOM_UTF8).strip(b"\0 \t\r\n")
    has_entries = len(data.splitlines()) > 1 or b'"entry":' in data
    if has_entries or not _FIRST_BYTES.startswith(data[: len(_FIRST_BYTES)]):
        return True
    try:
        json.loads(data)
    except (RecursionError, ValueError):
        return False
    return True


class Journal:
    """The journal in `folder`. `measured` holds the results and counts of each finished place.

    The first line has the settings, which a resumed run must share. The file is created with the
    first entry. `experiment_folder.open_journal` checks the folder first, and locks out other runs.
    """

    def __init__(self, folder: Path, settings: dict[str, Any], resume: bool) -> None:
        self.folder = folder
        self.path = folder / NAME
        self.measured: dict[Place, tuple[list[Measurement], StreamCounts]] = {}
        # A check for drift covers the places that were measured since the previous check. `drifted`
        # holds the check's result for each such place. A place with no check yet is absent.
        self.drifted: dict[Place, bool] = {}
        # Each dict holds the latest sounding of each name, for one set of the chains' phases.
        self._channels: list[dict[str, Complex]] = [{}]
        self._header = {"format": FORMAT, "version": VERSION, "sound_users": False, **settings}
        # `release` is the version of gr-dmsec that began the journal.
        self.release = __version__
        self._started = resume
        if resume:
            self._read()

    def add(self, kind: str, **content: Any) -> None:
        """Append an entry, and wait until it is on the disk."""
        time = datetime.now(timezone.utc).isoformat(timespec="seconds")
        entries = [{"entry": kind, "time": time, **content}]
        try:
            if not self._started:
                self.folder.mkdir(exist_ok=True)
                entries.insert(0, self._header | {"release": self.release})
            with self.path.open("a" if self._started else "w", encoding="utf-8") as file:
                file.write("".join(json.dumps(entry) + "\n" for entry in entries))
                file.flush()
                os.fsync(file.fileno())
        except OSError as error:
            raise RunError(f"{self.path}: can't write it: {error.strerror}") from None
        self._started = True
        self._apply_entry(entries[-1])

    def add_measurement(
        self, place: Place, results: Sequence[Measurement], counts: StreamCounts
    ) -> None:
        """Append the results of every user at one place."""
        rows = [result.as_row() for result in results]
        self.add("measurement", **place_fields(place), results=rows, counts=asdict(counts))

    def add_sounding(self, name: str, sounding: Sounding) -> None:
        """Append a channel estimate, under its name in the channel table."""
        gains = [[gain.real, gain.imag] for gain in sounding.gains.tolist()]
        delays = sounding.delays.tolist()
        self.add("sounding", name=name, gains=gains, delays=delays, noise=sounding.noise)

    def add_check(self, places: Sequence[Place], drifted: bool, figures: dict[str, Any]) -> None:
        """Append a check for drift, which covers the places measured since the last one."""
        angles = [str(place) if isinstance(place, Point) else place for place in places]
        self.add("check", **figures, drifted=drifted, angles=angles)

    def needs(self, place: Place) -> bool:
        """Return whether a place is not yet measured, or was measured while the array drifted."""
        return place not in self.measured or self.drifted.get(place, False)

    def channel_tables(self) -> list[ChannelTable]:
        """Return the soundings as channel tables.

        The chains' phases may change when the radios are opened. Each opening therefore starts a
        new table if the run has no calibration, or if the run sounds its users.
        """
        return [ChannelTable(list(rows), list(rows.values())) for rows in self._channels if rows]

    def _read(self) -> None:
        first, *lines = re.split(r"\r\n?|\n", read_text(self.path, _MAX_BYTES))
        header = parse_versioned_json(self.path, first, FORMAT, VERSION)
        self.release = header.pop("release", "0.1.0")
        header.setdefault("sound_users", False)
        if difference := first_difference(header, self._header):
            raise InputError(f"{self.path}: {difference}. Resume it as it began, or start anew")
        for number, line in enumerate(lines, 2):
            try:
                if line.strip():
                    self._apply_entry(json.loads(line))
            except (KeyError, RecursionError, TypeError, ValueError):
                if number <= len(lines):
                    raise InputError(f"{self.path}: line {number} is damaged. Remove it") from None
                # A power cut left the last line incomplete, so its place is measured again.
                lines[-1] = ""
        self._make_appendable("\n".join([first, *lines]))

    def _make_appendable(self, text: str) -> None:
        """Rewrite the file as whole lines of UTF-8, if a power cut or an editor changed it."""
        content = (text.removesuffix("\n") + "\n").encode()
        if content != self.path.read_bytes():
            forget(self.path)
            StagedFile(self.path, overwrite=True).write(content)

    def _apply_entry(self, entry: dict[str, Any]) -> None:
        match entry["entry"]:
            case "bring-up":
                if self._header["sound_users"] or not self._header.get("calibrated", True):
                    self._channels.append({})
            case "calibration":
                pass
            case "check":
                self.drifted |= dict.fromkeys(map(_read_place, entry["angles"]), entry["drifted"])
            case "sounding":
                self._apply_sounding(entry["name"], np.array(entry["gains"], float) @ [1, 1j])
            case "measurement":
                place = _read_place(entry.get("place", entry["angle"]))
                self.measured[place] = (
                    _read_measurements(place, entry),
                    StreamCounts(**entry["counts"]),
                )
                self.drifted.pop(place, None)
            case other:
                raise ValueError(other)

    def _apply_sounding(self, name: str, gains: Complex) -> None:
        rows = self._channels[-1] | {name: gains}
        # Building the table refuses a damaged row now, while the row's line number is known.
        ChannelTable(list(rows), list(rows.values()))
        self._channels[-1] = rows


def _read_place(stored: float | str) -> Place:
    return read_point(stored) if isinstance(stored, str) else float(stored)


def _read_measurements(place: Place, entry: dict[str, Any]) -> list[Measurement]:
    rows = [dict(row) for row in [*entry["results"], entry["counts"]]]
    figures = [value for row in rows for key, value in row.items() if key != "place"]
    if not entry["results"] or not all(isinstance(x, int | float | None) for x in figures):
        raise ValueError("a measurement holds only numbers")
    return [Measurement.from_row(place, row) for row in entry["results"]]

# SPDX-License-Identifier: GPL-3.0-or-later
"""Decodes text files in the usual encodings, and parses numbers with units, and JSON."""

import codecs
import json
import math
import re
import unicodedata
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from ..errors import InputError
from .messages import check_version, naming_file
from .overwrites import note_input

# UTF-32's little-endian byte order mark starts with UTF-16's, so UTF-32 is tried first.
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8-sig"),
)
# Text that is not Unicode is read in this code page. Outside comments and names, a wrong code page
# affects only the degree sign, and a misread degree sign causes an error.
CODE_PAGE = "cp1252"
_DASHES = str.maketrans("\N{MINUS SIGN}\N{EN DASH}", "--")
_QUANTITY = re.compile(r"([-+]?(?:\d[\d_]*\.?\d*|\.\d+)(?:e[-+]?\d+)?)\s*(.*)", re.DOTALL)

# Each of these tables maps a unit, in lower case, to its factor.
PLAIN: Mapping[str, float] = {}
DEGREES = dict.fromkeys(("°", "o", "deg", "degree", "degrees"), 1.0)
DECIBELS = {"db": 1.0}
SAMPLES = dict.fromkeys(("sample", "samples"), 1.0)
SHARE = {"%": 0.01}
WAVELENGTHS = dict.fromkeys(("λ", "lambda", "wavelength", "wavelengths"), 1.0)
METRES = {"km": 1e3, "cm": 1e-2, "mm": 1e-3} | dict.fromkeys(
    ("m", "metre", "metres", "meter", "meters"), 1.0
)
HERTZ = {
    prefix + unit: factor
    for prefix, factor in (("", 1.0), ("k", 1e3), ("m", 1e6), ("g", 1e9))
    for unit in ("", "hz", "s/s", "sps")
}


def read_text(path: Path, most_bytes: int) -> str:
    """Return the text of a file in any Unicode encoding, or in Windows' Western code page."""
    note_input(path)
    try:
        with path.open("rb") as file:
            data = file.read(most_bytes + 1)
    except OSError as error:
        raise InputError(f"{path}: can't read it: {error.strerror}") from None
    if len(data) > most_bytes:
        raise InputError(
            f"{path}: it is over {most_bytes:,} bytes, too large for what it should be"
        )
    encoding = encoding_of(data)
    try:
        return data.decode(encoding, "replace" if encoding == CODE_PAGE else "strict")
    except UnicodeError:
        raise InputError(f"{path}: it is not text that we can decode. Save it as UTF-8") from None


def encoding_of(data: bytes) -> str:
    """Return the name of the codec that a file's bytes are in."""
    for mark, encoding in _MARKS:
        if data.startswith(mark):
            return encoding
    if b"\0" in data[:2]:
        return "utf-16-be" if data[0] == 0 else "utf-16-le"
    try:
        data.decode("utf-8")
    except UnicodeError:
        return CODE_PAGE
    return "utf-8"


def parse_quantity(name: str, text: str, units: Mapping[str, float]) -> float:
    """Parse a decimal number with an optional unit, such as `060`, `2.4e9`, `915M` or `14 dB`."""
    plain = unicodedata.normalize("NFKC", text).translate(_DASHES).strip().lower()
    match = _QUANTITY.fullmatch(plain)
    if match and (not match[2] or match[2] in units):
        value = float(match[1].replace("_", "")) * units.get(match[2], 1.0)
        if math.isfinite(value):
            return value
    hint = ". Write decimals with a point, and a list as [60, 120]" if "," in text else ""
    raise InputError(f"{name}: can't read {text[:40]!r} as a number{hint}")


def parse_json(path: object, content: str) -> Any:
    """Parse JSON text. `path` names the file in errors."""
    try:
        return json.loads(content)
    except json.JSONDecodeError as error:
        raise InputError(f"{path}: line {error.lineno}: not valid JSON: {error.msg}") from None
    except (RecursionError, ValueError):
        raise InputError(f"{path}: its JSON is nested too deeply, or has a vast number") from None


def parse_versioned_json(path: object, content: str, name: str, version: int) -> dict[str, Any]:
    """Parse a JSON object, and check that its `format` is `name` and its `version` matches."""
    fields = parse_json(path, content)
    if not isinstance(fields, dict) or fields.get("format") != name:
        raise InputError(f"{path}: it is not a {name} file")
    with naming_file(path):
        check_version(fields.get("version"), version)
    return fields

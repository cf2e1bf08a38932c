# SPDX-License-Identifier: GPL-3.0-or-later
"""Parses a column's heading into a part of a complex value, a label and a unit."""

import math
import re
from dataclasses import dataclass
from enum import Enum
from typing import NamedTuple


class Part(Enum):
    """What a column holds. The other columns decide whether an ANGLE is a direction or a phase."""

    REAL = "real part"
    IMAGINARY = "imaginary part"
    MAGNITUDE = "magnitude"
    PHASE = "phase"
    ANGLE = "angle"
    FREQUENCY = "frequency"
    OTHER = "other"


class Unit(NamedTuple):
    """The unit of a column's values.

    A value x stands for the amplitude `scale` · x. If `in_db`, 10^(x/20) replaces x, and otherwise
    √x replaces x if `is_power`. Only units of the same `quantity` can be converted into each other.
    The quantity is empty for a plain ratio.
    """

    quantity: str
    scale: float = 1.0
    in_db: bool = False
    is_power: bool = False


@dataclass(frozen=True)
class Heading:
    """A parsed heading.

    Attributes:
        label: The words and numbers that remain when the part and the unit are removed.
        words: All the words, in lower case.
        degrees: For each unit of angle that the heading names, its size in degrees.
        cut: The frequency and the direction that a solver appended, as in `- Freq='2.4GHz'`.
    """

    text: str
    part: Part
    label: tuple[str, ...]
    words: frozenset[str]
    unit: Unit | None
    degrees: frozenset[float]
    cut: tuple[str, ...]

    def __str__(self) -> str:
        return repr(self.text[:40])

    @property
    def numbers(self) -> tuple[float, ...]:
        """The numbers in the label."""
        return tuple(float(word) for word in self.label if word.isdecimal())


def _words_for(words: str, meaning: Part) -> dict[str, Part]:
    return dict.fromkeys(words.split(), meaning)


# Earlier tables take precedence, so `gain_re` is a real part and `phase angle` is a phase.
_PART_WORDS = (
    _words_for("re real inphase", Part.REAL)
    | _words_for("im imag imaginary quadrature", Part.IMAGINARY),
    _words_for("phase ph pha phs arg cang", Part.PHASE),
    _words_for("mag magn magnitude logmag linmag amp ampl amplitude abs modulus", Part.MAGNITUDE),
    _words_for("i", Part.REAL) | _words_for("q", Part.IMAGINARY),
    _words_for("gain level power directivity", Part.MAGNITUDE),
    _words_for("angle ang theta θ phi φ az azimuth elev elevation", Part.ANGLE),
    _words_for("freq frequency hz khz mhz ghz", Part.FREQUENCY),
)
_DEGREES = dict.fromkeys(("°", "deg", "degs", "degree", "degrees", "grad"), 1.0)
_DEGREES |= dict.fromkeys(("rad", "rads", "radian", "radians"), math.degrees(1))
_LINEAR = {"lin", "linear", "linmag"}
_FILLERS = {"part", "log", "angle", "ang", *_LINEAR, *_DEGREES}
_PREFIXES = {"k": 1e3, "": 1.0, "m": 1e-3, "u": 1e-6, "μ": 1e-6, "n": 1e-9, "p": 1e-12}
_DIPOLE_GAIN_DB = 2.15
_LONGEST_HEADING = 300

_CUT = re.compile(r"\b(?:freq|phi|theta)\s*=\s*'[^']*'", re.IGNORECASE)
# In `re0 @ 0 dBm`, the decibels are the source's setting, and not the column's unit.
_SETTING = re.compile(r"(?:@|\bat\b)\s*[-+]?\d[\d.]*\s*db[a-z]*", re.IGNORECASE)
# These words are recognised even when joined to others, as in `dBS21` and `rxgain`.
_JOINED = re.compile(
    r"dB(?=S\d)|(?i:db(?:[12]0(?=\()|[mkuμ]?[vw]|ic?|fs|[cdm])?(?![a-z])"
    r"|inphase|phase|gain|magnitude|amplitude)"
)
_WORD = re.compile(r"\d+|°|[A-Z]+(?![a-z])|[A-Z]?[a-z]+|[^\W\d_]+")
_UNIT = re.compile(
    r"(?<![^\W\d_])(?:(?P<db>db)[( ]?)?(?P<prefix>[kmuμnp]?)"
    r"(?P<base>v(?:olts?)?|(?<=[mμubk(\[])w(?:atts?)?|a(?=(?:/m)?\]))"
    r"(?P<per>/m|_per_meter)?(?![^\W_])"
)
_RATIOS_IN_DB = {
    **dict.fromkeys(("db", "db10", "db20", "logmag"), Unit("", in_db=True)),
    **dict.fromkeys(("dbc", "dbfs", "decibel", "decibels"), Unit("", in_db=True)),
    **dict.fromkeys(("dbi", "dbic"), Unit("gain", in_db=True)),
    "dbd": Unit("gain", 10 ** (_DIPOLE_GAIN_DB / 20), in_db=True),
    "dbm": Unit("w", 1e-3**0.5, in_db=True),
}


def parse_heading(text: str) -> Heading:
    """Parse a heading such as `re0`, `mag(rE1) [mV]`, `Abs(Theta)[dBi]` or `ang:Trc1_S21`."""
    text = text[:_LONGEST_HEADING]
    name = re.sub(r"(?i)in[-_ ]phase", "inphase", _SETTING.sub("", _CUT.sub("", text)))
    name = re.sub(r"(?i)\blog[-_ ]mag(?:nitude)?(?![a-z])", "logmag", name)
    name = re.sub(r"\|([^|]+)\|", r"abs(\1)", name)
    unit, name = _extract_unit(name)
    words = _words(name)
    if unit is None:
        in_db = (_RATIOS_IN_DB[word] for word in reversed(words) if word in _RATIOS_IN_DB)
        unit = next(in_db, Unit("") if _LINEAR.intersection(words) else None)
    elif "db" in words:
        unit = unit._replace(in_db=True)
    degrees = frozenset(_DEGREES[word] for word in words if word in _DEGREES)

    # In a solver's `mag(rE1)`, `rE` is the far field and not a real part, so the function decides.
    function = re.match(r"\s*(mag|abs|db|c?ang|arg|phase)\w*\(", name.lower())
    meaningful = [word for word in words if not (function and word == "re")]
    found = ((word, known[word]) for known in _PART_WORDS for word in meaningful if word in known)
    word, part = next(found, ("", Part.OTHER))
    if part is Part.OTHER and (degrees or words == ["el"]):
        part = Part.ANGLE
    elif part in (Part.OTHER, Part.ANGLE) and unit and not degrees:
        part = Part.MAGNITUDE
    elif part is Part.MAGNITUDE and degrees and not unit:
        part = Part.PHASE
    label = [each for each in words if each not in _FILLERS and each not in _RATIOS_IN_DB]
    if word in label and word not in _PART_WORDS[-2]:
        label.remove(word)
    cut = tuple(_CUT.findall(text))
    return Heading(text, part, tuple(label), frozenset(words), unit, degrees, cut)


def is_unit(text: str) -> bool:
    """Return whether a cell holds only a unit, or only a mark such as `-` for no unit."""
    words = _words(_extract_unit(f"[{text.strip('()[] ')}]")[1])
    known = {*_DEGREES, *_RATIOS_IN_DB, *_LINEAR, "o", "hz", "khz", "mhz", "ghz"}
    return len(words) < 2 and known.issuperset(words)


def _words(name: str) -> list[str]:
    name = re.sub(r"(?i)[kmg]?hz", lambda match: match[0].lower(), name)
    words, start = [], 0
    for match in _JOINED.finditer(name):
        words += [*_WORD.findall(name[start : match.start()]), match[0]]
        start = match.end()
    return [word.lower() for word in (*words, *_WORD.findall(name[start:]))]


def _extract_unit(name: str) -> tuple[Unit | None, str]:
    """Return the unit of voltage, field, current or power, and the heading without the unit."""
    # `str.lower` lengthens a few letters, which would shift the positions of the matches.
    matches = list(_UNIT.finditer("".join(letter.lower()[0] for letter in name)))
    if not matches:
        return None, name
    match = matches[-1]
    is_power = match["base"][0] == "w"
    scale = _PREFIXES[match["prefix"]] ** (0.5 if is_power else 1)
    quantity = match["base"][0] + "/m" * bool(match["per"])
    unit = Unit(quantity, scale, bool(match["db"]), is_power)
    return unit, f"{name[: match.start()]} {name[match.end() :]}"

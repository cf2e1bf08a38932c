# SPDX-License-Identifier: GPL-3.0-or-later
"""Writes and reads the place of a recording as a part of its file's name.

A wrong angle would spoil a plot unnoticed, so a name that can be read in two ways is refused. The
reader first removes numbers that are not places, such as dates. It then extracts the elevation, the
distance and the angle, and checks that nothing left over could belong to the place.
"""

import re
import unicodedata
from collections.abc import Sequence
from pathlib import PurePath

from ...errors import InputError
from ...scenario.places import METRES, Place, Point, as_point

_NUMBER = r"\d+(?:[.,p]\d+)?"
_SIGN = r"(?:[-+]|(?:minus|neg|plus)[-_ ]?)?"
_DEGREES = r"[-_ ]?(?:deg(?:rees?)?|°)"
_WORD_START = r"(?<![a-z])"
_COUNTER = r"run|take|trial|rep|try|pass|day|user|ch|chan|channel|gain|g|snr"

_SUFFIXES = re.compile(r"(\.sigmf)?\.[a-z][\w-]*(\.hdr)?$", re.IGNORECASE)
# These numbers are not a part of a place.
_OTHER_NUMBERS = re.compile(
    "|".join(
        (
            r"(?<!\d)(?:\d{4}|\d\d)-\d\d-(?:\d{4}|\d\d)(?![\d.]|deg|°)",  # A date or a time.
            r"(?<=_)[\d.]+m_[\d.]+k$",  # The frequency and the rate of rtl_433.
            r"-f[\d.e+]+-s[\d.e+]+-t\d+",  # The frequency, the rate and the time of osmocom_fft.
            r"\d+(?:\.\d+)?(?:e\+?\d+)? ?[kmg]?(?:sps|hz|db[im]?)(?![a-z])",
            r"(?<!\d)\d+-?(?:qam|psk|bits?)",
            rf"{_WORD_START}(?:(?:c[fsui]|[fs]c)(?:8|16|32|64)|[bx][234][014]0|n3[012]0)(?!\d)",
            rf"{_WORD_START}(?:{_COUNTER})(?:\d+|[-_ ]\d+(?![-_]\d\D))(?![\d.,]|{_DEGREES})",
        )
    )
)
_ELEVATION = re.compile(
    rf"{_WORD_START}el(?:ev(?:ation)?)?[_= ]?(?P<sign>-?{_SIGN})(?P<size>{_NUMBER})(?:{_DEGREES})?"
)
_DISTANCE = re.compile(
    rf"(?:@|{_WORD_START}(?:dist(?:ance)?|range|[dr])[-_= ]?|(?<![a-z\d.,]))"
    rf"(?P<size>{_NUMBER})[_ ]?(?P<unit>[kcm]?m)(?:et(?:er|re)s?)?(?![a-z])"
)
_LABELLED_ANGLE = re.compile(
    rf"(?P<label>(?:angle|{_WORD_START}az(?:imuth)?)(?:-|[_= ]*))?"
    rf"(?P<sign>{_SIGN})(?P<size>{_NUMBER})(?(label)(?:{_DEGREES})?|{_DEGREES})"
)
_BARE_ANGLE = re.compile(rf"(?P<sign>{_SIGN})(?P<size>{_NUMBER})(?![a-z])")
_UNSUPPORTED_PLACE_WORDS = re.compile(
    rf"{_WORD_START}(?:left|right|c?cw|minus|neg|up|down|el|elev|elevation|tilt|dist|distance"
    r"|height|rad|radians?|ft|feet|[kcm]m)(?![a-z])|\d[_ ]?m(?![a-z])|@|(?<![a-z])[dhr]\d"
)
# A number from 1 to this value with no label or unit, as in `capture_2`, is more likely a serial
# number than an angle.
_LARGEST_COUNTER = 4


def name_for_place(place: Place) -> str:
    """Return a name without a suffix, such as `angle-60` or `angle-120el10@3m`."""
    point = as_point(place)
    elevation = f"el{point.elevation:.10g}" if point.elevation else ""
    distance = f"@{point.distance:.10g}m" if point.distance else ""
    return f"angle-{point.angle:.10g}{elevation}{distance}"


def places_in_names(paths: Sequence[PurePath], is_signed: bool = False) -> list[Place]:
    """Return the place in each file's name.

    A mix of names such as `angle30` and `angle-30` is refused, since the hyphen may be a minus
    sign.
    """
    plain = [path for path in paths if re.search(r"(?i)(angle|az)\+?\d", path.name)]
    hyphenated = [path for path in paths if re.search(r"(?i)(angle|az)-\d", path.name)]
    if plain and hyphenated:
        raise _refusal(hyphenated[0], f"beside {plain[0].name}, its hyphen may be a minus sign")
    return [place_in_name(path, is_signed) for path in paths]


def place_in_name(path: PurePath, is_signed: bool = False) -> Place:
    """Return the place in one of our own names, or in a name that a person chose.

    `is_signed` says that negative angles are usual for this array.
    """
    stem = unicodedata.normalize("NFKC", _SUFFIXES.sub("", path.name))
    stem = re.sub("[\N{MINUS SIGN}\N{EN DASH}]", "-", stem)
    try:
        if re.search(r"\dM(?![A-Za-z]|_[\d.]+k$)", stem):
            raise InputError("the M in its name may be mega or metres")
        return _read_place(_OTHER_NUMBERS.sub("_", stem.lower()), is_signed)
    except InputError as reason:
        raise _refusal(path, str(reason)) from None


def _refusal(path: PurePath, reason: str) -> InputError:
    return InputError(
        f"{path}: {reason}. Give --angles, or name it like angle-22.5{path.suffix}, "
        f"angle--30{path.suffix} or angle-60el10@3m{path.suffix}"
    )


def _read_place(name: str, is_signed: bool) -> Place:
    elevation, rest = _extract(_ELEVATION, name, "elevation")
    distance, rest = _extract(_DISTANCE, rest, "distance")
    angle, rest = _extract(_LABELLED_ANGLE, rest, "angle")
    if not angle:
        angle, rest = _extract(_BARE_ANGLE, rest, "number")
        if not angle or re.search(r"\d", rest):
            raise InputError("its name gives no angle")
        if 0 < _magnitude(angle) <= _LARGEST_COUNTER:
            raise InputError(f"the {angle['size']} in its name may count the recordings")
    if word := _UNSUPPORTED_PLACE_WORDS.search(rest):
        raise InputError(f"the `{word[0]}` in its name may be a part of the place")
    for part in filter(None, (angle, elevation)):
        _check_not_part_of_number(part, part.string)
    if distance:
        # The angle is blanked out here, so that angle-60_3m is not refused as the number 60_3.
        _check_not_part_of_number(
            distance, rest[: distance.start()] + distance.string[distance.start() :]
        )
    point = Point(
        _read_angle(angle, is_signed),
        _read_elevation(elevation, angle) if elevation else 0,
        _magnitude(distance) * METRES[distance["unit"]] if distance else None,
    )
    return point if point.elevation or point.distance else point.angle


def _extract(pattern: re.Pattern[str], name: str, what: str) -> tuple[re.Match[str] | None, str]:
    """Return the only match, if there is one, and the name with that match blanked out."""
    if len(pattern.findall(name)) > 1:
        raise InputError(f"its name gives no angle for certain, as it has more than one {what}")
    return pattern.search(name), pattern.sub(lambda found: "#" * len(found[0]), name)


def _magnitude(match: re.Match[str]) -> float:
    return float(re.sub("[,p]", ".", match["size"]))


def _check_not_part_of_number(match: re.Match[str], name: str) -> None:
    """Refuse a match that may be only a part of a number, such as the 22 of 22_5 or 22deg5."""
    start, stop = match.span("size")
    is_integer = match["size"].isdigit()
    before = re.search(r"(?<![\d.])\d{1,3}[-_ ]$|[.,]$", name[:start])
    if before and is_integer:
        raise InputError(f"the {before[0]}{match['size']} in its name may be one number")
    after = re.match(r"(?:[-_ ]|deg|°|m|d|dot|point)(\d{1,3})(?!\d)|[.,e]-?\d+", name[stop:])
    # A suffix from _1 to _4 counts repeats. If it is really a decimal, the error is below 0.5.
    is_count = after and after[0][0] in "-_ " and 0 < int(after[1]) <= _LARGEST_COUNTER
    if after and not is_count and (is_integer or not after[1]):
        raise InputError(f"the {match['size']}{after[0]} in its name may be one number")


def _read_angle(match: re.Match[str], is_signed: bool) -> float:
    before = match.string[: match.start()]
    if re.search(rf"{_WORD_START}[mnl]-?$", match.string[: match.start("size")]):
        raise InputError("the letter before the angle in its name may be a sign")
    # A hyphen after `angle` is a part of the label, as in the names that gr-dmsec writes.
    is_label = match.groupdict().get("label")
    if match["sign"] == "-" and before[-1:].isalnum() and not is_label:
        if is_signed and _magnitude(match):
            raise InputError("the hyphen in its name may be a minus sign")
        return _magnitude(match)
    return _signed_value(match)


def _read_elevation(match: re.Match[str], angle: re.Match[str]) -> float:
    """Return the elevation.

    A hyphen before the number is a minus sign in the names that gr-dmsec writes, and in any name
    that does not divide its words by hyphens.
    """
    is_own = match.start() == angle.end()
    others = match.string[: match.start()] + match.string[match.end() :]
    if re.match(r"[a-z]+-\d", match[0]) and not is_own and re.search(r"[a-z\d]-|-[a-z]", others):
        raise InputError("the hyphen before the elevation in its name may be a minus sign")
    return _signed_value(match)


def _signed_value(match: re.Match[str]) -> float:
    is_negative = re.search("-$|minus|neg", match["sign"]) and "plus" not in match["sign"]
    return -_magnitude(match) + 0.0 if is_negative else _magnitude(match)

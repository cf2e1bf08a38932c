# SPDX-License-Identifier: GPL-3.0-or-later
"""Words for a scenario, shared by tables and plots."""

from collections.abc import Iterable, Mapping
from typing import Any

from .scenario import METHODS, Person, Place, Point, Scenario, place_text
from .scenario.places import as_point
from .scenario.power import is_auto
from .scenario.radio import COMBINER


def describe(scenario: Scenario, is_from_channels: bool = False) -> str:
    """The design's settings in one line. One from the users' soundings knows no eavesdropper."""
    eavesdroppers = "known" if scenario.eavesdroppers and not is_from_channels else "unknown"
    parts = [
        f"{describe_method(scenario.method_name)} design, {scenario.array.elements} elements",
        f"eavesdroppers {eavesdroppers}",
        _phrase("snr_db", scenario.snr_db)
        if scenario.total_snr_db is None
        else _phrase("total_snr_db", scenario.total_snr_db),
        _phrase("an_fraction", scenario.an_fraction)
        if is_auto(scenario.an_fraction)
        else f"{100 * scenario.an_power:g} % artificial noise",
        _phrase("k_factor", scenario.fading and scenario.fading.k_factor),
        _phrase("csi_error_db", scenario.csi_error_db),
    ]
    return ", ".join(filter(None, parts))


def describe_method(method: str) -> str:
    """A method's name for a title. A design function keeps its own."""
    return "Refined" if method == "refined" else method.upper() if method in METHODS else method


def who_is_at(scenario: Scenario, place: Place) -> str:
    """Who the scenario puts at exactly this place, if anyone."""

    def is_here(other: Place) -> bool:
        if isinstance(place, str | Point) or isinstance(other, str | Point):
            return place == other
        return bool(scenario.array.coverage.distance(place, other) == 0)

    for user, other in zip(scenario.streams, scenario.user_places, strict=True):
        if is_here(other):
            return f"user {user}"
    return "eavesdropper" if any(map(is_here, scenario.eavesdropper_places)) else ""


def place_heading(places: Iterable[object]) -> str:
    """The heading of a table's column of places."""
    return "Angle" if all(isinstance(place, int | float) for place in places) else "Place"


def place_in_row(row: dict[str, Any]) -> str:
    """The place of a row of results, as the command line takes it."""
    return place_text(row.get("place") or row["angle"])


def describe_place(place: Person) -> str:
    """Where the receiver is to be."""
    if isinstance(place, tuple):
        *first, last = map(describe_place, place)
        return f"{', '.join(first)} and {last}" if first else last
    if isinstance(place, str):
        return "on the cable combiner" if place == COMBINER else f"at {place_text(place)}"
    point = as_point(place)
    elevation = f", {point.elevation:g} degrees of elevation" if point.elevation else ""
    distance = f", {point.distance:g} m away" if point.distance else ""
    return f"at {point.angle:g} degrees{elevation}{distance}"


NO_LOCK = (
    "No lock: the stream is too weak there for the receiver to find, which takes an SINR of about "
    "-20 dB, or it lies outside the sampled band."
)


# Each of a sweep's settings as a heading, and as a phrase.
_HEADINGS = {
    "method": "Method",
    "snr_db": "SNR (dB)",
    "an_fraction": "AN fraction",
    "elements": "Elements",
    "angle_error": "Angle error (± degrees)",
    "phase_error": "Chain phase error (degrees rms)",
    "total_snr_db": "Total SNR (dB)",
    "k_factor": "Rician K-factor",
    "csi_error_db": "CSI error (dB)",
}
_PHRASES = {
    "gain_error_db": "gain error {:g} dB rms",
    "snr_db": "SNR {:g} dB",
    "an_fraction": "AN fraction {:g}",
    "elements": "{:g} elements",
    "angle_error": "angle error ±{:g}°",
    "phase_error": "phase error {:g}° rms",
    "total_snr_db": "total SNR {:g} dB",
    "k_factor": "K-factor {:.3g}",
    "csi_error_db": "CSI error {:g} dB",
}


def _phrase(name: str, value: Any) -> str:
    if value is None:
        return ""
    return "the best AN fraction" if is_auto(value) else _PHRASES[name].format(value)


def describe_setting(name: str, value: Any, study: Mapping[str, Any]) -> str:
    """One of a sweep's settings, with its value."""
    if name == "angle_error" and _is_gaussian(study):
        return f"Gaussian angle error {value:g}° rms"
    return describe_method(value) if name == "method" else _phrase(name, value)


def setting_heading(name: str, study: Mapping[str, Any]) -> str:
    """One of a sweep's settings, as the label of an axis."""
    is_gaussian = name == "angle_error" and _is_gaussian(study)
    return "Gaussian angle error (degrees rms)" if is_gaussian else _HEADINGS[name]


def _is_gaussian(study: Mapping[str, Any]) -> bool:
    return study["scenario"].get("angle_distribution") == "gaussian"


def describe_advantage(advantage_db: float | None) -> str:
    """An eavesdropper's link budget, beside a user's."""
    return "no noise" if advantage_db is None else f"+{advantage_db:g} dB"


def describe_eavesdropper(row: dict[str, Any]) -> str:
    """The eavesdropper in a row of an audit."""
    is_array = row["listener"] == "antenna array"
    parts = [row["listener"]] * (not is_array)
    if is_array or row["antennas"] > 1:
        parts.append(f"{row['antennas']} antenna{'s' * (row['antennas'] > 1)}")
    parts += [describe_advantage(row["advantage_db"])] * (row["advantage_db"] != 0)
    return ", ".join(parts + ["cancelling"] * row["cancels"])


def describe_exceeded(row: dict[str, Any]) -> str:
    """An audit's test of the secret plan."""
    antennas = "one antenna" if row["antennas"] == 1 else f"{row['antennas']} antennas"
    return (
        f"With {antennas}, {row['exceeding']:,} of {row['positions']:,} fresh positions "
        f"({100 * row['share']:.3g} %) exceed the secret plan"
    )


def hertz_text(hertz: float, sign: str = "") -> str:
    """A frequency with its unit, such as "2.5 MHz". With `sign` "+", it always has a sign."""
    units = ((1e9, "GHz"), (1e6, "MHz"), (1e3, "kHz"))
    size, unit = next((each for each in units if abs(hertz) >= each[0]), (1, "Hz"))
    return f"{hertz / size:{sign}.3g} {unit}"


def describe_band_design(band: dict[str, Any], curve: dict[str, Any]) -> str:
    """The design under which a curve of SINR against frequency was scored."""
    return "one design" if curve["design"] == "single" else f"{band['taps']} taps"

# SPDX-License-Identifier: GPL-3.0-or-later
"""Words for a scenario, shared by tables and plots."""

from ..scenario import Scenario


def describe(scenario: Scenario) -> str:
    """The design's settings in one line."""
    eavesdroppers = "known" if scenario.eavesdroppers else "unknown"
    return (
        f"{scenario.method.upper()} design, {scenario.array.elements} elements, "
        f"eavesdroppers {eavesdroppers}, SNR {scenario.snr_db:g} dB, "
        f"{100 * scenario.an_fraction:g} % artificial noise"
    )


def who_is_at(scenario: Scenario, angle: float) -> str:
    """Who the scenario puts at exactly this angle, if anyone."""
    if angle in scenario.users:
        return f"user {scenario.users.index(angle)}"
    return "eavesdropper" if angle in scenario.eavesdroppers else ""


def describe_place(place: float | str) -> str:
    """Where the receiver is to be."""
    return "on the cable combiner" if isinstance(place, str) else f"at {place:g} degrees"


def describe_no_lock(scenario: Scenario) -> str:
    """The reasons that a receiver can't tell apart."""
    return (
        "No lock: the stream is too weak for the receiver to find, or its carrier is over "
        f"{0.05 * scenario.waveform.symbol_rate:g} Hz off, or its clock far off."
    )

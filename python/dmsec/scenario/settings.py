# SPDX-License-Identifier: GPL-3.0-or-later
"""A Scenario as plain values, which stored results hold to say how they were made."""

from dataclasses import asdict
from typing import Any

from .places import place_setting

_LINK_KEYS = ("radio", "waveform")
# `settings` heads a journal and a checkpoint, which must still match in a later release. Keys that
# the first release did not have therefore show only when they are set.
ONLY_WHEN_SET = (
    *("room", "secrecy", "angle_distribution", "total_snr_db", "user_power", "user_gain_db"),
    *("absolute_levels", "fading", "csi_error_db", "channel_seed"),
)


def settings_of(scenario: Any) -> dict[str, Any]:
    """Return all of a Scenario, for JSON, with the keys of a scenario file."""
    hidden = ["channels", "estimate"] + ["snr_db"] * (scenario.total_snr_db is not None)
    plain = {
        key: list(map(place_setting, value)) if isinstance(value, tuple) else value
        for key, value in vars(scenario).items()
        if key not in hidden and (key not in ONLY_WHEN_SET or value != getattr(type(scenario), key))
    }
    plain["method"] = scenario.method_name
    parts = {"waveform": scenario.waveform.settings(), "radio": asdict(scenario.radio)}
    parts |= {key: asdict(each) for key in ("room", "fading") if (each := getattr(scenario, key))}
    if scenario.secrecy:
        parts["secrecy"] = scenario.secrecy.settings()
    return plain | parts | {"array": scenario.array.settings()}


def design_settings_of(scenario: Any) -> dict[str, Any]:
    """Return the settings that a design and its theory depend on."""
    settings = {key: value for key, value in settings_of(scenario).items() if key not in _LINK_KEYS}
    if scenario.radio.frequency and (scenario.room or not (scenario.by_angle or scenario.channels)):
        settings["radio"] = {"frequency": scenario.radio.frequency}
    if scenario.waveform.modulation != "qpsk":
        settings["waveform"] = {"modulation": scenario.waveform.modulation}
    return settings

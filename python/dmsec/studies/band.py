# SPDX-License-Identifier: GPL-3.0-or-later
"""SINR against frequency in the true channel, under one design and under a matrix of filters."""

import math
import warnings
from collections.abc import Iterator
from typing import Any

import numpy as np

from ..analysis.reception import Reception, decibels
from ..channels import Channel, channel_of
from ..design.wideband import POINTS, at_carrier, design_filters, known_band, stacked
from ..errors import InputError, InputWarning
from ..ndarrays import Complex
from ..precoding import Precoder
from ..scenario import Scenario, place_fields

_POINTS = 129
# A band that nobody asked for is reported only if a user's SINR varies by this much within it.
_LEAST_RIPPLE_DB = 1.0


def band_report(
    truth: Scenario, single: Precoder, seen: Scenario | None, bandwidth: float | None
) -> dict[str, Any]:
    """Return the key `band` of a command's JSON, or nothing if the band is flat and not asked for.

    Args:
        truth: Gives the true channels.
        single: The one design for the whole band.
        seen: The scenario from which filters are designed, or None for no filters.
        bandwidth: In Hz. None takes the band of a table's frequencies, or else the waveform's, and
            designs no filters.
    """
    channel, is_asked = channel_of(truth), bandwidth is not None
    if bandwidth is not None:
        bandwidth = truth.waveform.check_bandwidth("bandwidth", bandwidth)
        channel.check_band(bandwidth)
    elif not (bandwidth := _band_worth_showing(channel, single)):
        return {}
    frequencies = np.linspace(-0.5, 0.5, _POINTS) * bandwidth
    rows = channel.responses([*truth.user_places, *truth.eavesdropper_places], frequencies)
    known, taps, others = seen and known_band(seen, bandwidth), 1, []
    if seen and known:
        single = at_carrier(seen, known, single)
        # Filters take many designs, so five stand in for them unless the band is asked for.
        if not is_asked:
            step, designs = _POINTS // 4, known.design_at(np.arange(0, POINTS, POINTS // 4))
            others = list(_curves(truth, rows[::step], "each", stacked(designs)))
        elif (taps := len((filters := design_filters(seen, bandwidth, single)).taps)) > 1:
            others = list(_curves(truth, rows, "filters", filters.across(frequencies)))
    curves = list(_curves(truth, rows, "single", single.matrix))
    pairs = zip(curves[: len(truth.streams)], others or curves, strict=False)
    report = {
        "bandwidth": bandwidth,
        "taps": taps if is_asked else None,
        "single_loss_db": max(best["mean_sinr_db"] - one["mean_sinr_db"] for one, best in pairs),
        "frequencies": frequencies.tolist(),
        "curves": curves + others * is_asked,
    }
    return {"band": report}


def _band_worth_showing(channel: Channel, single: Precoder) -> float | None:
    scenario, waveform = channel.scenario, channel.scenario.waveform
    is_table = math.isfinite(channel.widest_band)
    own = channel.widest_band if is_table else (1 + waveform.rolloff) * waveform.symbol_rate
    try:
        channel.check_band(bandwidth := min(own, waveform.samp_rate))
    except InputError as error:
        warnings.warn(f"only the carrier is scored, because {error}", InputWarning, stacklevel=2)
        return None
    rows = channel.responses(scenario.user_places, np.linspace(-0.5, 0.5, 9) * bandwidth)
    heard = Reception.across(rows, single.matrix, len(scenario.users), scenario.noise_power)
    sinrs_db = decibels(heard.sinr())[:, range(len(scenario.streams)), scenario.streams]
    return bandwidth if is_table or np.ptp(sinrs_db, axis=0).max() > _LEAST_RIPPLE_DB else None


def _curves(
    truth: Scenario, rows: Complex, design: str, matrices: Complex
) -> Iterator[dict[str, Any]]:
    """Yield each user's curve, and then that of the named antenna which overhears a stream best."""
    heard = Reception.across(rows, matrices, len(truth.users), truth.noise_power)
    sinrs_db, means_db = decibels(heard.sinr()), decibels(heard.mean().sinr())
    places, users = [*truth.user_places, *truth.eavesdropper_places], len(truth.streams)
    listeners = list(enumerate(truth.streams))
    if truth.eavesdroppers:
        antenna, stream = divmod(int(means_db[users:].argmax()), len(truth.users))
        listeners.append((users + antenna, stream))
    for index, stream in listeners:
        yield {
            "design": design,
            "listener": "user" if index < users else "eavesdropper",
            **place_fields(places[index]),
            "user": stream,
            "sinr_db": sinrs_db[:, index, stream].tolist(),
            "mean_sinr_db": float(means_db[index, stream]),
        }

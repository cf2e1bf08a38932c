# SPDX-License-Identifier: GPL-3.0-or-later
"""The design methods. The paper's method is in `mli`, and `design` is the way in from outside."""

import math
from collections.abc import Callable
from dataclasses import replace

import numpy as np

from ..channels import Csi, channel_of
from ..channels.draws import Seeds
from ..ndarrays import Complex, Real
from ..scenario import Scenario
from ..scenario.link_budget import stream_snr_db
from . import mli, mmse, op, refined, slnr
from .broadcast import combine
from .precoder import Precoder, derotate, with_power

__all__ = ["Precoder", "design_batch", "is_superseded"]

# Each gives the directions of beams and AN, of any length, with the shapes of `design_batch`. The
# closed forms give a beam for each place, so a broadcast stream has several until they are joined.
_DESIGNS: dict[str, Callable[[Scenario, Csi], tuple[Complex, Complex]]] = {
    "mli": mli.design,
    "op": op.design,
    "slnr": slnr.design,
    "refined": refined.design,
    "mmse": mmse.design,
}
# The releases in which a method gave another design than it gives in this one.
_SUPERSEDED = {"refined": ("0.1.0",)}


def is_superseded(method: object, release: object) -> bool:
    """Whether results that `release` stored for `method` must not be mixed with new ones."""
    return release in _SUPERSEDED.get(str(method), ())


def design_batch(
    scenario: Scenario, angle_errors: Real | None = None, seeds: Seeds | None = None
) -> tuple[Complex, Complex]:
    """Return beams, shape (D, N, K), and AN, shape (D, N, L), by one of the built-in methods.

    `Channel.csi` explains the arguments for the D draws. The columns are scaled to their powers, as
    in the paper's equations 1 to 6.
    """
    channel = channel_of(scenario)
    csi = channel.csi(angle_errors, seeds)
    if channel.level != 1:
        # The methods work on channels of unit power, so the path loss moves into the SNR.
        snr_db = np.clip(stream_snr_db(scenario) + 10 * math.log10(channel.level), -60, 120)
        scenario = replace(scenario, absolute_levels=False, snr_db=snr_db, total_snr_db=None)
    beams, noise = _DESIGNS[scenario.method_name](scenario, csi)
    users = csi.users
    if scenario.broadcasts:
        if beams.shape[2] > len(scenario.users):
            beams = combine(scenario, users, beams, noise)
        users = users[..., np.unique(scenario.streams, return_index=True)[1]]
    # An eigensolver leaves each beam's phase open. Derotate it to reach its user with zero phase.
    gains = (users.conj() * beams).sum(axis=1, keepdims=True)
    beams = with_power(beams * derotate(gains), scenario.stream_powers)
    return beams, with_power(noise, scenario.an_power / noise.shape[2])

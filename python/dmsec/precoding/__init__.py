# SPDX-License-Identifier: GPL-3.0-or-later
"""Design methods. Each turns a Scenario into a Precoder. The paper's method is in `mli`."""

import warnings
from collections.abc import Callable

import numpy as np

from ..channels import Csi, channel_of
from ..errors import DesignWarning, InputError
from ..ndarrays import Complex, Real
from ..scenario import Scenario, check_scenario
from ..scenario.estimates import estimated_scenario
from . import mli, mmse, op, refined, slnr
from .broadcast import combine
from .custom import call_function, is_quiet, quietly
from .precoder import Precoder, derotate, with_power

__all__ = [
    "Precoder",
    "design_batch",
    "design_precoder",
    "design_quietly",
    "is_superseded",
    "precoder_for",
    "warn_of_shared_lobes",
]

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


def design_precoder(scenario: Scenario) -> Precoder:
    """Design the beams and the artificial noise (AN) by the scenario's method.

    The design knows the scenario's places, and never its room. Each stream gets the power
    (1 - `an_fraction`) / K, and reaches its user with zero phase.

    Args:
        scenario: The array, the places and the method.

    Returns:
        Beams of shape (N, K), and an AN matrix of shape (N, N - U), for U places that get
        a stream. A design function's own shapes and powers are kept.

    Warns:
        DesignWarning: If someone else shares a user's lobe, or has nearly the same channel.
    """
    check_scenario(scenario)
    if not is_quiet.get():
        warn_of_shared_lobes(scenario)
    if callable(scenario.method):
        return call_function(scenario.method, estimated_scenario(scenario))
    beams, noise = design_batch(scenario)
    return Precoder(beams[0], noise[0])


def design_batch(scenario: Scenario, angle_errors: Real | None = None) -> tuple[Complex, Complex]:
    """Return beams, shape (D, N, K), and AN, shape (D, N, L), by one of the built-in methods.

    Each of the D rows of `angle_errors` holds the errors in degrees of one draw's estimates. The
    streams get equal power, and so do the columns of AN, as in the paper's equations 1 to 6.
    """
    csi = channel_of(scenario).believed.csi(angle_errors)
    beams, noise = _DESIGNS[scenario.method_name](scenario, csi)
    users = csi.users
    if scenario.broadcasts:
        if beams.shape[2] > len(scenario.users):
            beams = combine(scenario, users, beams, noise)
        users = users[..., np.unique(scenario.streams, return_index=True)[1]]
    # An eigensolver leaves each beam's phase open. Derotate it to reach its user with zero phase.
    gains = (users.conj() * beams).sum(axis=1, keepdims=True)
    beams = with_power(beams * derotate(gains), scenario.stream_power)
    return beams, with_power(noise, scenario.an_fraction / noise.shape[2])


def warn_of_shared_lobes(scenario: Scenario) -> None:
    """Warn of anyone in a user's main lobe or grating lobe."""
    for message in channel_of(scenario).believed.confusions():
        warnings.warn(message, DesignWarning, stacklevel=3)


def design_quietly(scenario: Scenario) -> Precoder:
    """Return the design without its warnings, for callers that don't transmit it."""
    with quietly():
        return design_precoder(scenario)


def precoder_for(scenario: Scenario, precoder: Precoder | None) -> Precoder:
    """The precoder that a caller gave, if it fits the scenario, or else a new design."""
    if precoder is None:
        return design_precoder(scenario)
    if not isinstance(precoder, Precoder):
        raise InputError("precoder: give a Precoder(beams, noise), or None")
    precoder.check_fits(scenario)
    return precoder

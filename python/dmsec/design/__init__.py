# SPDX-License-Identifier: GPL-3.0-or-later
"""From a Scenario to its Precoder: the split of the power, and then the method.

The paper's method is in `precoding.mli`.
"""

import warnings

from ..analysis.secret_plan import BEST_CODE, StreamPlan, plan_streams
from ..analysis.worst_case import secrecy_of
from ..channels import channel_of
from ..codes import check_code
from ..errors import DesignWarning, InputError
from ..precoding import Precoder, design_batch
from ..precoding.custom import call_function, is_quiet, quietly
from ..scenario import Scenario, check_scenario
from .allocation import allocated

__all__ = [
    "allocated",
    "design_precoder",
    "design_quietly",
    "precoder_for",
    "secret_plan",
    "warn_of_shared_lobes",
]


def design_precoder(scenario: Scenario) -> Precoder:
    """Design the beams and the artificial noise (AN) by the scenario's method.

    The design knows the scenario's places, and never its room or its fading. With `csi_error_db`
    it also knows the users' channels, with that error. The streams share the power
    1 - `an_fraction` as `user_power` says, and each reaches its user with zero phase.

    Args:
        scenario: The array, the places and the method.

    Returns:
        Beams of shape (N, K), and an AN matrix of shape (N, N - U), for U places that get
        a stream. A design function's own shapes and powers are kept.

    Warns:
        DesignWarning: If someone else shares a user's lobe or has nearly the same channel, or if
            ``"auto"`` leaves a user or the AN with almost no power.
    """
    check_scenario(scenario)
    scenario = allocated(scenario)
    if not is_quiet.get():
        warn_of_shared_lobes(scenario)
    if callable(scenario.method):
        return call_function(scenario.method, next(channel_of(scenario).estimated_scenarios()))
    beams, noise = design_batch(scenario)
    return Precoder(beams[0], noise[0])


def design_quietly(scenario: Scenario) -> Precoder:
    """Return the design without its warnings, for callers that don't transmit it."""
    with quietly():
        return design_precoder(scenario)


def precoder_for(scenario: Scenario, precoder: Precoder | None) -> Precoder:
    """Return the precoder that a caller gave, if it fits the scenario, or else a new design."""
    if precoder is None:
        return design_precoder(scenario)
    if not isinstance(precoder, Precoder):
        raise InputError("precoder: give a Precoder(beams, noise), or None")
    precoder.check_fits(scenario)
    return precoder


def warn_of_shared_lobes(scenario: Scenario) -> None:
    """Warn of anyone in a user's main lobe or grating lobe."""
    for message in channel_of(scenario).warnings():
        warnings.warn(message, DesignWarning, stacklevel=3)


def secret_plan(
    scenario: Scenario, precoder: Precoder | None = None, code: str | None = None
) -> list[StreamPlan]:
    """Return how the secret mode sends each user's stream, and at what rate.

    Of the modulations and code rates that a user's lowest SINR bears, it takes the one with the
    most secret bits, after randomness for a leak under 2⁻⁴⁰ bit a block. That bound holds only
    for the eavesdroppers of `scenario.secrecy`, and ``design`` prints who they are.

    Args:
        scenario: Its `secrecy` says whom to keep out.
        precoder: What is transmitted. By default it is the scenario's design. With
            `secrecy.outage` and a channel table, it must not have been designed from the rows of
            the survey, or else the outage is higher than stated.
        code: ``"ldpc"`` or ``"convolutional"``. The default is LDPC, which never sends less.

    Returns:
        A plan for each user. Its `rate` is in secret bits a symbol, and its `as_row()` gives what
        ``design --json`` prints under ``secret``.
    """
    check_scenario(scenario)
    secrecy_of(scenario)
    chosen = check_code(code, BEST_CODE)
    return plan_streams(scenario, precoder_for(scenario, precoder), code=chosen)

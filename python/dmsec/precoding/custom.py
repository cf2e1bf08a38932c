# SPDX-License-Identifier: GPL-3.0-or-later
"""Calls a design function that the user wrote, and checks what it returns."""

from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar

import numpy as np

from ..errors import InputError, RunError
from ..scenario import DesignFunction, Scenario
from ..scenario.methods import method_name
from .precoder import Precoder

is_quiet = ContextVar("is_quiet", default=False)


@contextmanager
def quietly() -> Iterator[None]:
    """Keep `design_precoder` from warning of shared lobes, in this thread alone."""
    token = is_quiet.set(True)
    try:
        yield
    finally:
        is_quiet.reset(token)


def call_function(function: DesignFunction, scenario: Scenario, where: str = "") -> Precoder:
    """Return `function(scenario)`. A fault raises a RunError that names the function and `where`.

    The error's `scenario` is the argument, so that the call can be repeated in a debugger.
    """

    def failure(what: str) -> RunError:
        error = RunError(f"the design function `{method_name(function)}` failed{where}: {what}")
        error.scenario = scenario  # type: ignore[attr-defined]
        return error

    try:
        # The function may call `design_precoder`, whose warnings our caller has given already.
        with quietly():
            precoder = function(scenario)
    except Exception as error:
        raise failure(f"it raised {type(error).__name__}: {error}") from error
    if not isinstance(precoder, Precoder):
        raise failure(
            f"it returned {type(precoder).__name__}. Return a Precoder(beams, noise), or let "
            "Precoder.scaled(scenario, beams, noise) set the powers"
        )
    try:
        precoder.check_fits(scenario)
    except InputError as error:
        raise failure(f"it returned a bad {error}") from None
    if precoder.noise.size:
        return precoder
    return Precoder(precoder.beams, np.zeros((len(precoder.beams), 1), complex))

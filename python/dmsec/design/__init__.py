# SPDX-License-Identifier: GPL-3.0-or-later
"""Design methods. Each turns a Scenario into a Precoder."""

import warnings
from collections.abc import Callable

from ..errors import DesignWarning, InputError
from ..scenario import Scenario
from . import mli, op, slnr
from .overlap import describe_aliases, describe_overlaps
from .precoder import Precoder

__all__ = ["Precoder", "design_precoder", "design_quietly", "precoder_for"]

_DESIGNS: dict[str, Callable[[Scenario], Precoder]] = {
    "mli": mli.design,
    "op": op.design,
    "slnr": slnr.design,
}


def design_precoder(scenario: Scenario) -> Precoder:
    """Beams and noise matrix by the scenario's method. Warns where a user's lobe is shared."""
    for message in filter(None, (describe_overlaps(scenario), describe_aliases(scenario))):
        warnings.warn(message, DesignWarning, stacklevel=2)
    return design_quietly(scenario)


def design_quietly(scenario: Scenario) -> Precoder:
    """The design without its warnings, for callers that don't transmit it."""
    return _DESIGNS[scenario.method](scenario)


def precoder_for(scenario: Scenario, precoder: Precoder | None) -> Precoder:
    """The precoder that a caller gave, if it fits the scenario, or else a new design."""
    if precoder is None:
        return design_precoder(scenario)
    if not isinstance(precoder, Precoder):
        raise InputError("precoder: give a Precoder(beams, noise), or None")
    precoder.check_fits(scenario)
    return precoder

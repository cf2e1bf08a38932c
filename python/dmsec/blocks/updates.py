# SPDX-License-Identifier: GPL-3.0-or-later
"""Live updates, and the announcement of a new design; see docs/guides/flowgraphs.md."""

from collections.abc import Callable, Mapping
from typing import Any

import pmt
from gnuradio import gr

from ..errors import InputError
from ..scenario import Scenario, check_scenario
from ..scenario.live import changed

UPDATE_PORT = pmt.intern("update")
DESIGN_PORT = pmt.intern("design")
DESIGN_TAG = pmt.intern("dmsec_design")
# A tracker's message has this one key. Its value is None until there is a measurement.
MEASURED = "measured"
SECRET_TAG = pmt.intern("dmsec_secret")


def read_update(message: Any) -> dict[str, Any]:
    """The keys and values in a PMT dict, or in one (key . value) pair."""
    try:
        if pmt.is_pair(message) and pmt.is_symbol(pmt.car(message)):
            return {pmt.to_python(pmt.car(message)): pmt.to_python(pmt.cdr(message))}
        if isinstance(changes := pmt.to_python(message), dict):
            return {str(key): value for key, value in changes.items()}
    except ValueError:
        pass
    try:
        shown = str(message)[:60]
    except UnicodeDecodeError:
        shown = "text that isn't UTF-8"
    raise InputError(f"send a dict or a (key . value) pair, not {shown}")


def log_refusal(name: str, error: Exception) -> None:
    """Say in GNU Radio's log why `name` stays as it was."""
    gr.logger(name).warn(f"update ignored: {error}")


def attempt(name: str, update: Callable[[], object]) -> bool:
    """Whether `update` was accepted. A refusal is logged, and never raised.

    An exception would abort the process from a Qt callback, or end a block's thread from a
    message handler.
    """
    try:
        update()
    except InputError as error:
        log_refusal(name, error)
        return False
    return True


def updated_scenario(scenario: Scenario, changes: Mapping[str, Any]) -> Scenario:
    """`scenario` with these changes or, if they are refused and so logged, as it was.

    The DM Scenario block's callback uses this.
    """
    check_scenario(scenario)
    try:
        return changed(scenario, changes)
    except InputError as error:
        log_refusal("dmsec_scenario", error)
        return scenario

# SPDX-License-Identifier: GPL-3.0-or-later
"""The option that sends saved weights in place of the scenario's design."""

from pathlib import Path

import click
import numpy as np

from ..analysis import sinr
from ..errors import InputError
from ..files.runs.weights_file import load_weights
from ..precoding import Precoder
from ..precoding.broadcast import membership
from ..scenario import Scenario
from . import options
from .terminal import warn

weights_option = click.option(
    "--weights",
    type=options.FILE,
    help="Use these weights, not the scenario's design: .mat, .npz or .csv.",
)


def weights_for(scenario: Scenario, path: Path | None) -> Precoder | None:
    """The weights in the file, if one is named. Warns if they seem meant for other users."""
    if path is None:
        return None
    if click.get_current_context().params.get("method"):
        raise InputError("--method: it has no use with --weights. Leave one out")
    precoder = load_weights(path)
    elements, users = scenario.array.elements, len(scenario.users)
    if precoder.beams.shape != (elements, users):
        raise InputError(
            f"{path}: its beams have shape {precoder.beams.shape}. The scenario needs a row for "
            f"each of {elements} elements, and a column for each of {users} users"
        )
    quiet = options.overridden(scenario.without_room(), snr_db=120)
    own = sinr(quiet, precoder, scenario.user_places)[membership(scenario)]
    for user in np.unique(np.array(scenario.streams)[own < 1]):
        warn(
            f"{path}: user {user} gets more interference and artificial noise than signal. Check "
            "that the weights are for this scenario, and that they are not conjugated"
        )
    return precoder

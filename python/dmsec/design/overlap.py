# SPDX-License-Identifier: GPL-3.0-or-later
"""Finds users whose main lobe is shared with someone else."""

import numpy as np

from ..scenario import Scenario

_MOST_LISTED = 4
# |h1^H h2| above which one direction gets over 80 % of the power meant for the other.
_ALIKE = 0.9


def describe_overlaps(scenario: Scenario) -> str:
    """A warning that names who overlaps with whom, or nothing if no user's lobe is shared."""
    width = scenario.full_lobe_width
    users = [
        (f"user {user} ({angle:g} degrees)", angle) for user, angle in enumerate(scenario.users)
    ]
    eavesdroppers = [(f"the eavesdropper at {angle:g}", angle) for angle in scenario.eavesdroppers]
    pairs = [
        f"{name} with {other}"
        for index, (name, angle) in enumerate(users)
        for other, other_angle in users[index + 1 :] + eavesdroppers
        if abs(angle - other_angle) < width
    ]
    if not pairs:
        return ""
    if len(pairs) > _MOST_LISTED:
        pairs[_MOST_LISTED:] = [f"and {len(pairs) - _MOST_LISTED} more"]
    return (
        f"main lobes, {width:.3g} degrees wide, overlap: {'; '.join(pairs)}. Expect less secrecy "
        "there. Move them apart, add elements, or set a smaller lobe_width"
    )


def describe_aliases(scenario: Scenario) -> str:
    """A warning that names who gets a user's beam through a grating lobe, or nothing."""
    everyone = [*scenario.users, *scenario.eavesdroppers]
    steering = scenario.array.steering(everyone)
    likeness = np.abs(steering[:, : len(scenario.users)].conj().T @ steering)
    pairs = [
        f"{everyone[user]:g} from {everyone[other]:g}"
        for user, other in zip(*np.nonzero(likeness > _ALIKE), strict=True)
        if user < other and abs(everyone[user] - everyone[other]) >= scenario.full_lobe_width
    ]
    if not pairs:
        return ""
    return (
        f"the array can hardly tell {', or '.join(pairs[:_MOST_LISTED])} degrees, so both get the "
        "same streams. Change array.spacing, or move one of them"
    )

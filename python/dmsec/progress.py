# SPDX-License-Identifier: GPL-3.0-or-later
"""How long work says how far it is."""

from collections.abc import Callable

# Called now and then with the share of the work that is done.
Progress = Callable[[float], None]


def ignore_progress(share: float) -> None:
    """The Progress that shows nothing."""

# SPDX-License-Identifier: GPL-3.0-or-later
"""Text from a file, made fit to show on one line of a terminal or a plot."""

import re

# Control characters, line separators, overrides of the direction of writing, and surrogates.
_UNPRINTABLE = re.compile(r"[\x00-\x1f\x7f-\x9f\u2028-\u202e\u2066-\u2069\ud800-\udfff]")


def printable(text: str) -> str:
    """Return the text with an escape, such as `\\n`, for each character that would act unseen."""
    return _UNPRINTABLE.sub(lambda found: escaped(found[0]), text)


def escaped(character: str) -> str:
    """Return a character as Python, or YAML in double quotes, spells it in ASCII."""
    return character.encode("unicode_escape").decode()

# SPDX-License-Identifier: GPL-3.0-or-later
"""Draws the names that a user chose as plain text, in fonts that have their letters."""

import unicodedata
import warnings
from collections.abc import Sequence
from contextlib import suppress
from typing import Any

import matplotlib
from matplotlib import font_manager

from ..errors import InputWarning
from ..printable import escaped

# Matplotlib takes letters from several fonts since 3.6, and joins and reorders them since 3.11.
_MIXES_FONTS = matplotlib.__version_info__ >= (3, 6)
_SHAPES_TEXT = matplotlib.__version_info__ >= (3, 11)
# In characters. Longer texts would leave no room for the axes.
_LONGEST_LABEL, _LONGEST_ENTRY = 48, 64


def literal(
    texts: Sequence[str], longest: int = _LONGEST_LABEL
) -> tuple[list[str], dict[str, Any]]:
    """Return the texts as they can be drawn, and the properties that Matplotlib needs for that.

    A warning names a text that can't be drawn as it is written. A long text loses its middle.
    """
    families, missing = _fonts_for(set("".join(texts)), font_manager.FontProperties())
    if lacking := [text for text in texts if missing.intersection(text)]:
        _warn(
            f"the plot writes {lacking[0]!r} with escapes, since Matplotlib has no font for its "
            f"letters. Install one, and remove the font list in {matplotlib.get_cachedir()}"
        )
    if unshaped := [text for text in texts if text not in lacking and _needs_shaping(text)]:
        _warn(
            f"the plot may show the letters of {unshaped[0]!r} unjoined or out of order. This "
            "script needs Matplotlib 3.11"
        )
    shown = [text.translate({ord(each): escaped(each) for each in missing}) for text in texts]
    shown = [_shortened(text, longest) for text in shown]
    return shown, {"parse_math": False, "usetex": False, "fontfamily": families}


def make_literal(legend: Any) -> None:
    """Do the same for the entries of a legend."""
    texts, properties = literal([entry.get_text() for entry in legend.texts], _LONGEST_ENTRY)
    for entry, text in zip(legend.texts, texts, strict=True):
        entry.set(text=text, **properties)


def _shortened(text: str, longest: int) -> str:
    half = longest // 2
    return f"{text[: half - 3]}...{text[-half:]}" if len(text) > longest else text


def _warn(message: str) -> None:
    warnings.warn(message, InputWarning, stacklevel=1)


def _needs_shaping(text: str) -> bool:
    return not _SHAPES_TEXT and any(
        unicodedata.bidirectional(each) in ("R", "AL") or unicodedata.category(each) == "Mc"
        for each in text
    )


def _fonts_for(characters: set[str], own: Any) -> tuple[list[str], set[str]]:
    """Return the families of the font `own` and of others that fill its gaps, and what all lack."""
    families, missing = list(own.get_family()), _lacking(characters, font_manager.findfont(own))
    fonts = font_manager.fontManager.ttflist if missing and _MIXES_FONTS else []
    for font in sorted(fonts, key=lambda font: ("Sans" not in font.name, font.name)):
        # A listed font may have been removed. The Last Resort font has only boxes.
        with suppress(OSError, RuntimeError):
            if missing and "Last" not in font.name and _lacking(missing, font.fname) != missing:
                # Matplotlib may draw with another file of the font's family.
                other = own.copy()
                other.set_family(font.name)
                missing = _lacking(missing, font_manager.findfont(other))
                families.append(font.name)
    return list(dict.fromkeys(families)), missing


def _lacking(characters: set[str], font_file: str) -> set[str]:
    font = font_manager.get_font(font_file)
    return {each for each in characters if not font.get_char_index(ord(each))}

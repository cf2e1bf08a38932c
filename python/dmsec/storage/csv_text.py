# SPDX-License-Identifier: GPL-3.0-or-later
"""Quotes CSV text, so that a name is never read as several cells, a comment or a formula."""

import re
from collections.abc import Iterable, Iterator

# This pattern matches a quoted cell. A lone " may instead mean "the same as above", as in the lines
# `10,"` and `20,"`. The pattern does not take two such marks for the ends of one cell.
QUOTED = r'"(?![\r\n][^"]*[,;|\t]"(?!"))[^"]*(?:""[^"]*)*"(?![^,;|\s])'

_LINE = re.compile(r"([^\r\n]*)(?:\r\n?|\n|\Z)")
_LINE_WITH_QUOTES = re.compile(rf"((?:(?: *{QUOTED})?[^,;|\t\r\n]*[,;|\t]?)*)(?:\r\n?|\n|\Z)")
_PROSE = re.compile(r"\s*[#!]+\s")
_NEEDS_NO_QUOTES = re.compile(r"[\w.+/@°()'=-]*")
# A spreadsheet would run such text as a formula. Leading apostrophes match too, so that `unescaped`
# can always undo the escaping.
_FORMULA = re.compile(r"'*\s*[-+=@]")
_NUMBER = re.compile(r"[-+]?(\d+\.?\d*|\.\d+)(e[-+]?\d+)?", re.IGNORECASE | re.ASCII)


def numbered_lines(content: str) -> Iterator[tuple[int, str]]:
    """Yield each line with its number. A line break in a quoted cell does not end the line."""
    start, number = 0, 1
    while start < len(content):
        line = _LINE.match(content, start)
        if line and '"' in line[1] and not _PROSE.match(line[1]):
            line = _LINE_WITH_QUOTES.match(content, start)
        assert line, "both patterns match any text"
        yield number, line[1]
        start = line.end()
        number += 1 + line[1].count("\n") + line[1].count("\r") - line[1].count("\r\n")


def as_text(rows: Iterable[Iterable[object]], divider: str = ",", ending: str = "\n") -> str:
    """Return the rows as CSV text. None is an empty cell."""
    return "".join(divider.join(_cell(value, divider) for value in row) + ending for row in rows)


def unescaped(cell: str) -> str:
    """Return a cell without the apostrophe that stops a spreadsheet from running a formula."""
    return cell[1:] if cell.startswith("'") and _FORMULA.match(cell) else cell


def _cell(value: object, divider: str) -> str:
    text = "" if value is None else str(value)
    if isinstance(value, int | float):
        return text
    # If the divider is not a comma, a number may have a decimal comma.
    if _NUMBER.fullmatch(text if divider == "," else text.replace(",", ".")):
        return text
    if _FORMULA.match(text):
        text = f"'{text}"
    # The csv module would not quote a leading #, nor the dividers that another reader may use.
    return text if _NEEDS_NO_QUOTES.fullmatch(text) else '"' + text.replace('"', '""') + '"'

# SPDX-License-Identifier: GPL-3.0-or-later
"""A table's lines before they are divided into cells: their limits, and the numbers in them."""

import re

from ..errors import InputError
from ..storage.csv_text import QUOTED, numbered_lines

MAX_ROWS = 1_000_000
MAX_CELLS = 16_000_000

_LONGEST_LINE = 1_000_000
# A row of two elements, which is the shortest in a table with names.
_FEWEST_VALUES = 4
_CELL = re.compile(
    r"[-+\N{MINUS SIGN}]?(\d+[.,]\d+|\d+\.?|\.\d+)(e[-+]?\d+)? ?(°|deg\w*|db)?", re.IGNORECASE
)
_QUOTED_CELL = re.compile(rf"(?<![^,;|\s]){QUOTED}")
_RULE = re.compile(r"(\s*[-=]{3,})+\s*")


def count_numbers(cells: list[str]) -> int:
    """Return how many of the cells are numbers."""
    return sum(bool(_CELL.fullmatch(cell.strip(' \t"'))) for cell in cells)


def filled_lines(content: str) -> list[tuple[int, str]]:
    """Return each line that holds anything, with its number."""
    if max(content.count("\n"), content.count("\r")) > MAX_ROWS:
        raise InputError(f"it is too large: the limit is {MAX_ROWS:,} lines")
    lines = []
    for number, line in numbered_lines(content):
        if len(line) > _LONGEST_LINE:
            raise InputError(f"line {number} has over {_LONGEST_LINE:,} characters")
        if line.strip(' \t,;|"\x1a') and not _RULE.fullmatch(line):
            lines.append((number, line))
    return lines


def check_size(lines: list[tuple[int, str]], divider: str) -> None:
    """Count the cells before they are made, since each takes many times its bytes in the file."""
    counts = [len(line.split()) if divider == " " else line.count(divider) + 1 for _, line in lines]
    if sum(counts) > MAX_CELLS:
        raise InputError(f"it is too large: the limit is {MAX_CELLS:,} cells")


def masked(line: str) -> str:
    """Return the line with one word for each quoted text, whose marks and numbers say nothing."""

    def mask(quoted: re.Match[str]) -> str:
        # A spreadsheet quotes a whole row that it holds in one cell.
        is_kept = quoted[0] == line.strip() or _CELL.fullmatch(quoted[0].strip('" '))
        return quoted[0] if is_kept or not re.search(r"[,;|\s]", quoted[0]) else "text"

    return _QUOTED_CELL.sub(mask, line) if '"' in line else line


def holds_values(line: str) -> bool:
    """Whether the line has enough numbers for a row with a name, whatever else it holds."""
    line = masked(line)
    dividers = [",", ";", "|", "\t"]
    # Headings such as `re 0` have numbers between blanks too.
    by_blanks = [] if re.search(r"[;|\t]|, |,[^\W\d]", line) else line.split()
    readings = [by_blanks, *map(line.split, dividers)]
    return max(map(count_numbers, readings)) >= _FEWEST_VALUES

# SPDX-License-Identifier: GPL-3.0-or-later
"""Standard output for a person or for a script, and progress on a terminal."""

import io
import os
import sys
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from typing import Any

import click
from rich import box
from rich.console import Console
from rich.progress import Progress
from rich.table import Table

from ..files.runs.results import as_json
from ..printable import printable

# In columns. No table is this wide, so Rich never wraps one.
_WIDTH = 1_000_000
# The heading and the format of each figure of a chain, by the figure's JSON key.
_CHAIN_COLUMNS = {
    "element": ("Element", "d"),
    "channel": ("Channel", "d"),
    "gain_db": ("Gain, dB", "+.2f"),
    "phase": ("Phase, degrees", "+.1f"),
    "delay": ("Delay, samples", "+.3f"),
    "snr_db": ("SNR, dB", ".1f"),
}


def escape_unencodable() -> None:
    """Print an escape for a letter that the locale lacks, as standard error does already."""
    if isinstance(sys.stdout, io.TextIOWrapper) and sys.stdout.encoding.lower() != "utf-8":
        sys.stdout.reconfigure(errors="backslashreplace")


def tell(message: str) -> None:
    """Say what is going on, on standard error."""
    # The message may quote a file, whose control characters must not reach the terminal.
    click.echo("\n".join(map(printable, message.split("\n"))), err=True)


def warn(message: str) -> None:
    """Say what the user should know before trusting the result."""
    tell(f"Warning: {message}")


def print_json(result: dict[str, Any]) -> None:
    """Print the command's one JSON object."""
    click.echo(as_json(result))


def print_table(headings: Sequence[str], rows: Iterable[Sequence[str]]) -> None:
    """Print right-aligned columns, never cut or wrapped to fit."""
    table = Table(box=box.SIMPLE_HEAD, pad_edge=False, show_edge=False, collapse_padding=True)
    for heading in headings:
        table.add_column(heading, justify="right")
    console = Console(width=_WIDTH, markup=False, emoji=False, highlight=False)
    encoding = console.encoding
    for row in rows:
        # The cells are measured as they will appear.
        cells = (printable(cell).encode(encoding, "backslashreplace") for cell in row)
        table.add_row(*(cell.decode(encoding) for cell in cells))
    with console.capture() as rendered:
        console.print(table)
    click.echo("\n".join(line.rstrip() for line in rendered.get().splitlines()))


def print_chains(chains: Sequence[Mapping[str, float]]) -> None:
    """Print a row for each chain, with a column for each of its figures."""
    print_table(
        [_CHAIN_COLUMNS[key][0] for key in chains[0]],
        ([format(value, _CHAIN_COLUMNS[key][1]) for key, value in row.items()] for row in chains),
    )


def format_ber(ber: float) -> str:
    """Three figures, in the notation that suits the size."""
    return "0" if ber == 0 else f"{ber:.3f}" if ber >= 0.1 else f"{ber:.2e}"


def format_interval(low: float, high: float) -> str:
    """A confidence interval for a BER."""
    return f"{format_ber(low)} - {format_ber(high)}"


@contextmanager
def diverted_output() -> Iterator[None]:
    """GNU Radio logs to standard output, which is for results. This sends it to standard error."""
    sys.stdout.flush()
    results = os.dup(1)
    os.dup2(2, 1)
    try:
        yield
    finally:
        sys.stdout.flush()
        os.dup2(results, 1)
        os.close(results)


@contextmanager
def running(label: str) -> Iterator[Callable[[float], None]]:
    """Around a flowgraph: diverts its output, and gives the function that moves a progress bar."""
    console = Console(stderr=True)
    with diverted_output():
        if not console.is_terminal:
            yield lambda share: None
            return
        with Progress(console=console, transient=True) as bar:
            task = bar.add_task(label, total=1)
            yield lambda share: bar.update(task, completed=share)

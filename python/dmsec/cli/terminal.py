# SPDX-License-Identifier: GPL-3.0-or-later
"""Standard output for a person or for a script, and progress on a terminal."""

import os
import sys
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager
from typing import Any

import click
from rich import box
from rich.console import Console
from rich.progress import Progress
from rich.table import Table

from ..files.results import as_json


def tell(message: str) -> None:
    """Say what is going on, on standard error."""
    click.echo(message, err=True)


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
    for row in rows:
        table.add_row(*row)
    console = Console(width=1000, markup=False, highlight=False)
    with console.capture() as rendered:
        console.print(table)
    click.echo("\n".join(line.rstrip() for line in rendered.get().splitlines()))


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

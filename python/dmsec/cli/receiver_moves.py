# SPDX-License-Identifier: GPL-3.0-or-later
"""Getting the receiver to the next place: by the operator, or by their positioner program."""

import subprocess
import sys

import click

from ..errors import RunError
from ..lab.child_process import split_command
from ..labels import describe_place
from ..scenario import Place, Point
from ..scenario.radio import COMBINER
from .terminal import tell

positioner_option = click.option(
    "--positioner", metavar="COMMAND", help="Run this, plus the angle, for each move."
)


class OperatorGone(RunError):
    """Nobody is there to answer."""


class Mover:
    """Calling it returns once the receiver is in place. A rehearsal waits for nobody."""

    def __init__(self, positioner: str | None, rehearsing: bool) -> None:
        self._rehearsing = rehearsing
        self._command = [] if positioner is None else split_command("--positioner", positioner)
        self._on_combiner = False

    def __call__(self, place: Place) -> None:
        # No program can move a cable.
        needs_hands = place == COMBINER or self._on_combiner
        self._on_combiner = place == COMBINER
        if needs_hands or not self._command:
            self.ask(f"Put the receiver {describe_place(place)}")
        if self._command and place != COMBINER:
            self._run_positioner(place)

    def ask(self, request: str) -> None:
        """Return once the operator has done this."""
        if self._rehearsing:
            return
        tell(f"{request}, then press Enter.")
        if not sys.stdin.readline():
            raise OperatorGone("standard input ended, and the receiver had yet to be moved")

    def _run_positioner(self, place: Place) -> None:
        word = str(place) if isinstance(place, Point | str) else f"{place:.10g}"
        done = subprocess.run([*self._command, word], check=False)
        if done.returncode:
            where = describe_place(place).removeprefix("at ")
            raise RunError(f"the positioner exited with {done.returncode} for {where}")

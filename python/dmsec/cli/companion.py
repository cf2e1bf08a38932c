# SPDX-License-Identifier: GPL-3.0-or-later
"""The companion command."""

import os
import shutil
import sys
from pathlib import Path

import click

from ..errors import RunError

_PACKAGE = Path(__file__).absolute().parents[1]


@click.command(context_settings={"ignore_unknown_options": True})
@click.argument("arguments", nargs=-1, type=click.UNPROCESSED, metavar="[FLOWGRAPH.grc]...")
def companion(arguments: tuple[str, ...]) -> None:
    """Open GNU Radio Companion with the gr-dmsec blocks."""
    program = shutil.which("gnuradio-companion")
    if not program:
        raise RunError("gnuradio-companion is not on PATH. Install GNU Radio")
    environment = dict(os.environ)
    paths = {"GRC_BLOCKS_PATH": block_folder(), "PYTHONPATH": _PACKAGE.parents[1]}
    for name, folder in paths.items():
        environment[name] = os.pathsep.join(filter(None, [str(folder), environment.get(name)]))
    # GRC runs flowgraphs with its own interpreter, so that has to be the one with this package.
    os.execve(sys.executable, [sys.executable, program, *arguments], environment)


def block_folder() -> Path:
    """Every way of installing puts the definitions under the same prefix as the package."""
    for prefix in _PACKAGE.parents:
        folder = prefix / "share/gnuradio/grc/blocks"
        if (folder / "dmsec_transmitter.block.yml").is_file():
            return folder
    raise RunError(f"found no GRC block definitions above {_PACKAGE}. Install gr-dmsec again")

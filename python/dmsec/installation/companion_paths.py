# SPDX-License-Identifier: GPL-3.0-or-later
"""Lets a GNU Radio Companion that is started in the ordinary way find the blocks."""

import configparser
import io
import os
import re
import sys
import sysconfig
import zlib
from pathlib import Path

from ..errors import RunError
from ..storage.staged import StagedFile
from .interpreters import companion_python, conda_environment, try_code

PACKAGE = Path(__file__).absolute().parents[1]
# The folder that has to be on Python's path.
PACKAGES = PACKAGE.parents[1]

_KEY = "local_blocks_path"
# conda-forge's GRC has to be told its prefix, and Debian's can't be.
_BLOCK_PATHS = """
import inspect, os
from gnuradio import gr
from gnuradio.grc.core.Config import Config
takes_prefix = "install_prefix" in inspect.signature(Config).parameters
prefix = {"install_prefix": gr.prefix()} if takes_prefix else {}
print(os.pathsep.join(Config(gr.version(), prefs=gr.prefs(), **prefix).block_paths))
"""
# GNU Radio moved the user's settings in 3.10.10, and the function that names them.
_SETTINGS_FOLDER = (
    "import os; from gnuradio import gr; print(gr.paths.userconf() if hasattr(gr, 'paths') "
    "else os.environ.get('GR_PREFS_PATH') or os.path.expanduser('~/.gnuradio'))"
)


def block_folder() -> Path:
    """Find the GRC block definitions, which are installed under the same prefix as the package."""
    for prefix in PACKAGE.parents:
        folder = prefix / "share/gnuradio/grc/blocks"
        if (folder / "dmsec_transmitter.block.yml").is_file():
            return folder
    raise RunError(f"found no GRC block definitions above {PACKAGE}. Install gr-dmsec again")


def shortcomings() -> list[str]:
    """What keeps plain `gnuradio-companion` from using this installation."""
    python = _python()
    searched = _ask(python, _BLOCK_PATHS).split(os.pathsep)
    found = try_code(python, "from gnuradio import dmsec; print(dmsec.__path__[0])")
    faults = []
    if block_folder().resolve() not in (Path(folder).resolve() for folder in searched):
        faults.append("the blocks are off GRC's path")
    if not found.ok:
        faults.append(f"GRC's Python, {python}, can't import gnuradio.dmsec ({found.cause})")
    elif Path(found.text).resolve() != PACKAGE.resolve():
        faults.append(f"GRC's Python, {python}, imports another gr-dmsec, in {found.text}")
    return faults


def register() -> list[Path]:
    """Add the blocks to the user's GRC, and the package to its Python. Returns the two files."""
    python = _python()
    settings = Path(_ask(python, _SETTINGS_FOLDER)) / "config.conf"
    packages = Path(_ask(python, "import site; print(site.getusersitepackages())"))
    old = settings.read_text() if settings.exists() else ""
    folders = [str(PACKAGES)]
    if sys.prefix != sys.base_prefix:
        # After CMake, the packages that gr-dmsec needs may lie apart from it.
        folders.append(sysconfig.get_path("purelib"))
    name, lines = _path_file(python, list(dict.fromkeys(folders)))
    contents = {settings: _with_block_folder(settings, old), packages / name: lines}
    for path, content in contents.items():
        path.parent.mkdir(parents=True, exist_ok=True)
        StagedFile(path, overwrite=True).write(os.fsencode(content))
    return list(contents)


def _path_file(python: str, folders: list[str]) -> tuple[str, str]:
    """The name and content of a .pth file that adds these folders to that interpreter's path."""
    conda = conda_environment(python)
    if conda is None:
        return "gr-dmsec.pth", "".join(f"{folder}\n" for folder in folders)
    # Every Python of this version reads the user's packages, and only this one can load ours.
    is_ours = f"os.path.realpath(sys.base_prefix) == {str(conda)!a}"
    name = f"gr-dmsec-{zlib.crc32(bytes(conda)):08x}.pth"
    return name, f"import os, sys; {is_ours} and sys.path.extend({folders!a})\n"


def _with_block_folder(path: Path, content: str) -> str:
    """Add our folder to GRC's settings. They are edited as text, to keep the user's comments."""
    settings = configparser.ConfigParser(interpolation=None, strict=False)
    try:
        settings.read_file(io.StringIO(content))
    except configparser.Error:
        raise RunError(f"{path}: it can't be parsed, so add {block_folder()} to {_KEY}") from None
    folders = [*settings.get("grc", _KEY, fallback="").split(os.pathsep), str(block_folder())]
    line = f"{_KEY} = {os.pathsep.join(dict.fromkeys(filter(None, folders)))}"
    if settings.has_option("grc", _KEY):
        return re.sub(rf"(?im)^[ \t]*{_KEY}\s*=.*$", lambda _: line, content)
    if settings.has_section("grc"):
        return re.sub(r"(?m)^\s*\[grc\].*$", lambda found: f"{found[0]}\n{line}", content, count=1)
    return f"{content}\n[grc]\n{line}\n".lstrip("\n")


def _python() -> str:
    if (python := companion_python()) is None:
        raise RunError("gnuradio-companion is not on PATH. Install GNU Radio")
    return python


def _ask(python: str, code: str) -> str:
    answer = try_code(python, code)
    if not answer.ok:
        raise RunError(f"GRC's Python, {python}, doesn't work: {answer.cause}")
    return answer.text

# SPDX-License-Identifier: GPL-3.0-or-later
"""What `doctor` finds out about the installation."""

import sys
from collections.abc import Iterator

from threadpoolctl import threadpool_info

from ..errors import RunError
from ..usrp import virtual
from . import companion_paths
from .device_check import Check
from .interpreters import (
    GNU_RADIO,
    companion_python,
    explain_no_gnu_radio,
    install_command,
    own_environment,
    try_code,
)

# Each is tried in a process of its own, because gr-uhd and pyuhd can't share one.
_IMPORTS = (
    (
        "gr-uhd",
        "from gnuradio import uhd; print('UHD', uhd.get_version_string())",
        install_command("gnuradio", "gnuradio-uhd"),
    ),
    ("pyuhd", "import uhd; print('found')", install_command("python3-uhd", "uhd")),
    ("NumPy", "import numpy; print(numpy.__version__)", install_command("python3-numpy", "numpy")),
    (
        "Matplotlib",
        "import matplotlib.figure; print(matplotlib.__version__)",
        install_command("python3-matplotlib", "matplotlib-base"),
    ),
    ("SigMF", "import sigmf; print(sigmf.__version__)", "sigmf, with pip"),
    ("soxr", "import soxr; print(soxr.__version__)", "soxr, with pip"),
)
_GTK = "import gi; gi.require_version('Gtk', '3.0'); gi.require_foreign('cairo')"


def check_installation() -> Iterator[Check]:
    """Python, its packages, the virtual USRP and GRC."""
    environment = own_environment()
    yield Check("Python", True, f"{sys.version.split()[0]}, {sys.executable}")
    trial = try_code(sys.executable, GNU_RADIO, environment)
    yield Check("GNU Radio", trial.ok, trial.text if trial.ok else explain_no_gnu_radio(trial))
    for name, code, package in _IMPORTS:
        trial = try_code(sys.executable, code, environment)
        advice = "NumPy mismatch" if trial.is_numpy_mismatch else f"This Python needs {package}"
        yield Check(name, trial.ok, trial.text if trial.ok else f"{trial.cause}. {advice}")
    yield _check_blas()
    for name, find in (
        ("virtual USRP", lambda: virtual.load()._name),
        ("GRC blocks", companion_paths.block_folder),
    ):
        try:
            yield Check(name, True, str(find()))
        except (RunError, OSError) as error:
            yield Check(name, False, str(error))
    yield _check_companion()


def _check_blas() -> Check:
    """Look for an optimised BLAS. threadpoolctl lists those, and not the reference BLAS."""
    found = {pool["internal_api"] for pool in threadpool_info() if pool["user_api"] == "blas"}
    if found:
        return Check("BLAS", True, ", ".join(sorted(found)))
    command = install_command("libopenblas0-pthread", "'libblas=*=*openblas'")
    advice = f"Designs are several times faster after {command}"
    return Check("BLAS", None, f"NumPy has no optimised one. {advice}")


def _check_companion() -> Check:
    """Check plain GRC. A fault is only a note, because `gr-dmsec companion` still works."""
    name = "plain GRC"
    try:
        faults = companion_paths.shortcomings()
    except RunError as error:
        return Check(name, None, str(error))
    if not faults:
        found = "gnuradio-companion finds the blocks and the package"
        if not try_code(companion_python() or sys.executable, _GTK).ok:
            command = install_command("gir1.2-gtk-3.0 python3-gi-cairo", "gtk3 pygobject")
            found += f". Its window needs {command}"
        return Check(name, True, found)
    advice = "Start it with `gr-dmsec companion`, or run `gr-dmsec doctor --register` once"
    return Check(name, None, f"{', and '.join(faults)}. {advice}")

# SPDX-License-Identifier: GPL-3.0-or-later
"""Print the folder for Python packages under an install prefix, relative to that prefix.

Debian's Python searches dist-packages, not the site-packages that sysconfig names, so a
folder that the interpreter really searches comes first.
"""

import site
import sys
import sysconfig
from pathlib import Path

prefix = Path(sys.argv[1])
searched = [Path(folder) for folder in site.getsitepackages()]
standard = Path(sysconfig.get_path("platlib", "posix_prefix", {"platbase": str(prefix)}))
# <prefix>/lib/<python>/<packages>: an exact match, since /usr/local also lies under /usr.
folder = next((folder for folder in searched if folder.parents[2] == prefix), standard)
print(folder.relative_to(prefix))

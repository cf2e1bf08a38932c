# SPDX-License-Identifier: GPL-3.0-or-later
file(STRINGS install_manifest.txt installed)
list(TRANSFORM installed PREPEND "$ENV{DESTDIR}")
file(REMOVE ${installed})

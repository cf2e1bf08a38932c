# SPDX-License-Identifier: GPL-3.0-or-later
"""GNU Radio blocks: thin wrappers around the signal processing, the files and the radios."""

# SPDX-License-Identifier: GPL-3.0-or-later
"""GNU Radio blocks: thin wrappers around `link` and `files`, one to a file."""

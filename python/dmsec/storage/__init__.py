# SPDX-License-Identifier: GPL-3.0-or-later
"""Safe access to files of any format: staged writes, locks, archives, text and named arrays."""

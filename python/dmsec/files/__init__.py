# SPDX-License-Identifier: GPL-3.0-or-later
"""The files of a run, grouped by job: `scenarios`, `recordings`, and the results of `runs`."""

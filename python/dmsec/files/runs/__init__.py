# SPDX-License-Identifier: GPL-3.0-or-later
"""Reads and writes what runs store: calibrations, weights, journals, checkpoints and results."""

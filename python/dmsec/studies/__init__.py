# SPDX-License-Identifier: GPL-3.0-or-later
"""Whole evaluations: sweeps, the paper's figures and the audit. None needs GNU Radio."""

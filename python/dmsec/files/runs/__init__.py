# SPDX-License-Identifier: GPL-3.0-or-later
"""What a run stores: calibrations, weights, journals, checkpoints and results."""

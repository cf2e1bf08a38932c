# SPDX-License-Identifier: GPL-3.0-or-later
"""Combines several antennas into one stream for the receiver: `combiner.py` lists the stages."""

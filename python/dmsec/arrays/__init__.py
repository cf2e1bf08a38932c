# SPDX-License-Identifier: GPL-3.0-or-later
"""Array geometry, and sets of directions to integrate over."""

from .angle_set import AngleSet
from .line import LineArray

__all__ = ["AngleSet", "LineArray"]

# SPDX-License-Identifier: GPL-3.0-or-later
"""Array geometry, and integrals over sets of directions."""

from .line import LineArray

__all__ = ["LineArray"]

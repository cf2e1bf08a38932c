# SPDX-License-Identifier: GPL-3.0-or-later
"""Figures. Matplotlib loads slowly, so import these only when one is wanted."""

# SPDX-License-Identifier: GPL-3.0-or-later
"""Measures and corrects the errors of the transmit chains, on any radio."""

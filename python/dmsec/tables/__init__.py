# SPDX-License-Identifier: GPL-3.0-or-later
"""Reads and writes the tables that describe an array: its channels, or its measured response."""

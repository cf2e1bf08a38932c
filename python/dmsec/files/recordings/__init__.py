# SPDX-License-Identifier: GPL-3.0-or-later
"""Reads recordings of samples in many formats, and writes them as SigMF."""

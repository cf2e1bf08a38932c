# SPDX-License-Identifier: GPL-3.0-or-later
"""The link without GNU Radio: frames, pulse, modulation, simulated air and reception."""

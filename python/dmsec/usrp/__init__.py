# SPDX-License-Identifier: GPL-3.0-or-later
"""USRPs: their models and bring-up. Only `driver` and its users load GNU Radio."""

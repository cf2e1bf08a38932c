# SPDX-License-Identifier: GPL-3.0-or-later
"""The receiver: `receiver.py` lists its stages, and `states.py` defines its states."""

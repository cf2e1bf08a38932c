# SPDX-License-Identifier: GPL-3.0-or-later
"""The frame format, the wiretap code, and the formats of messages and byte streams."""

# SPDX-License-Identifier: GPL-3.0-or-later
"""An audit's listeners, over all the streams together."""

from collections import defaultdict
from typing import Any

_KIND = ("listener", "advantage_db", "cancels", "antennas")


def summarise(listeners: list[dict[str, Any]]) -> list[dict[str, Any]]:
    """For each kind of listener: the stream that it hears best, with secrecy summed over all."""
    kinds = defaultdict(list)
    for row in listeners:
        kinds[tuple(row[key] for key in _KIND)].append(row)
    return [
        max(rows, key=lambda row: round(row["sinr_db"], 6))
        | {key: sum(row[key] for row in rows) for key in ("secrecy", "secrecy_qpsk")}
        for rows in kinds.values()
    ]

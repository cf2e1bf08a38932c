# SPDX-License-Identifier: GPL-3.0-or-later
"""Decodes a payload, and recovers the carrier again from the decoder's decisions if that fails.

A strong code works where most hard decisions are wrong, so carrier recovery has only the pilots.
Near the code's threshold, their phase error decides which frames are lost. A decoder that fails
still gets most symbols right, and those give a better phase. This is turbo synchronisation.
"""

from ..framing import frame
from ..framing.frame import Header
from .carrier_recovery import Alignment, align_to

_MOST_RETRIES = 2
# A frame whose pilots show less than this share of the threshold's SINR is not tried again.
_LEAST_SHARE = 0.5


def decode(user: int, header: Header, aligned: Alignment) -> bytes | None:
    """Return the data in a frame, or None if it is damaged."""
    symbols, modcod = aligned.symbols, header.modcod
    data = frame.read_payload(user, header, symbols)
    if data is not None or not (modcod.code_rate and modcod.has_pilots):
        return data
    if aligned.levelled_sinr < _LEAST_SHARE * 10 ** (modcod.threshold_db / 10):
        return None
    for _ in range(_MOST_RETRIES):
        symbols = align_to(aligned.uncorrected, frame.likeliest_frame(user, header, symbols))
        if (data := frame.read_payload(user, header, symbols)) is not None:
            break
    return data

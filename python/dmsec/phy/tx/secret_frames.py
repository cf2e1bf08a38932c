# SPDX-License-Identifier: GPL-3.0-or-later
"""Finds the secret frames among a transmitter's input symbols, before their payload is sent.

The frames themselves say that they are secret and how much randomness they carry, so no stream
tag is needed. They may have any delay, gain and phase, and may turn by under 45 degrees a symbol.
A block that changes them in another way, such as by conjugating them, can hide them.
"""

from functools import cache
from typing import NamedTuple

import numpy as np

from ..._kernels import MarkFinder
from ...arrays.base import MAX_ELEMENTS
from ...codes import Modcod
from ...errors import InputError
from ...ndarrays import Complex
from ..framing import frame

# A pilot may be this far from its value. A symbol of 256-QAM is misread from 0.077.
_MOST_ERROR = 0.02
# A smaller turn, in radians a symbol, moves no symbol of a frame by more than 0.001.
_LEAST_TURN = 1e-7
# These payload symbols' quadrants tell a frame from every other, since its randomness is fresh.
_FINGERPRINT = slice(-96, None)


class SecretFrame(NamedTuple):
    """What a frame shows of itself.

    Attributes:
        modcod: Its format.
        random_bytes: The randomness of its wiretap code.
        amplitude: The gain that its symbols were given.
        start: The index of its first symbol in the stream.
        fingerprint: Equal only for copies of one frame.
    """

    modcod: Modcod
    random_bytes: int
    amplitude: float
    start: int
    fingerprint: bytes


class SecretFrameFinder:
    """Searches one stream.

    Attributes:
        seen: How many symbols it has been given.
        unread: Where a secret frame begins that has not arrived whole, or None.
    """

    def __init__(self) -> None:
        self._marks = _mark_finder()
        self.seen = 0
        self.unread: int | None = None
        # Every frame that begins before the index `_searched` has been read. `_rest` begins there.
        # The zeros before the stream let a frame be found that has lost its first symbols.
        self._searched = 1 - self._marks.stride
        self._rest: Complex = np.zeros(-self._searched, np.complex64)

    @property
    def cleared(self) -> int:
        """How many symbols may be sent: all but the payload of a secret frame that is unread."""
        return self.seen if self.unread is None else min(self.unread + frame.HEADER.stop, self.seen)

    def add(self, new: Complex) -> list[SecretFrame]:
        """Take the next symbols, and return the secret frames that are complete with them."""
        self.seen += len(new)
        # `_rest` is shorter than a frame, so all but the first frame's worth needs no copy.
        found = self._search(np.concatenate([self._rest, new[: frame.SYMBOLS]]))
        if len(new) > frame.SYMBOLS:
            found += self._search(new[frame.SYMBOLS - len(self._rest) :])
        return found

    def rewind(self, seen: int) -> None:
        """Forget all but the first `seen` symbols, so that the others are searched again."""
        self._searched = min(self._searched, seen)
        self._rest, self.seen, self.unread = self._rest[: seen - self._searched], seen, None

    def _search(self, symbols: Complex) -> list[SecretFrame]:
        """`symbols` begin at the index `_searched`."""
        # A frame is looked for once its mark has arrived, which is well before its payload.
        searched = max(len(symbols) - frame.SECRET_MARK_SYMBOLS, 0)
        searched -= searched % self._marks.stride
        found, self.unread = [], None
        for start, user, turn in self._marks.find(symbols, searched):
            if start + frame.SYMBOLS > len(symbols):
                self.unread, searched = self._searched + start, start
                break
            steady = _unturned(symbols[start : start + frame.SYMBOLS], turn)
            found.append(self._read(user, steady, self._searched + start))
        self._rest, self._searched = symbols[searched:].copy(), self._searched + searched
        return found

    def _read(self, user: int, symbols: Complex, start: int) -> SecretFrame:
        pilots = frame.pilots(user)
        # A copy, because OpenBLAS 0.3.21 reads past the end of a strided vector, and may crash.
        heard = symbols[frame.PILOTS].copy()
        gain = np.vdot(pilots, heard) / len(pilots)
        header = None
        if np.abs(heard - gain * pilots).max() < _MOST_ERROR * abs(gain):
            symbols = symbols * np.complex64(1 / gain)
            header = frame.read_header(user, symbols)
        if not (header and header.secret):
            raise InputError(
                "a secret frame was damaged on its way to the transmitter, so its randomness can't "
                "be checked. Connect the source to the transmitter directly"
            )
        random_bytes = frame.read_random_bytes(user, header, symbols)
        fingerprint = np.packbits(symbols[_FINGERPRINT].view(np.float32) < 0).tobytes()
        amplitude = round(float(abs(gain)), 4)
        return SecretFrame(header.modcod, random_bytes, amplitude, start, fingerprint)


def _unturned(symbols: Complex, turn: float) -> Complex:
    """Remove a frequency shift of `turn` radians a symbol."""
    if abs(turn) <= _LEAST_TURN:
        return symbols
    return symbols * np.exp(-1j * turn * np.arange(len(symbols))).astype(np.complex64)


@cache
def _mark_finder() -> MarkFinder:
    heads = np.array([frame.secret_head(user) for user in range(MAX_ELEMENTS)])
    return MarkFinder(heads, frame.PREAMBLE.stop)

# SPDX-License-Identifier: GPL-3.0-or-later
"""Finds the secret frames among a transmitter's input symbols, before their payload is sent.

The frames themselves say that they are secret and how much randomness they carry, so no stream
tag is needed. They may have any delay, gain and phase, and may turn by under 45 degrees a symbol.
A block that changes them in another way, such as by conjugating them, can hide them.
"""

from collections.abc import Iterator
from functools import cache
from typing import NamedTuple

import numpy as np

from ...arrays.base import MAX_ELEMENTS
from ...errors import InputError
from ...ndarrays import Complex, Indices, Real
from ...scenario.modcod import Modcod
from ..framing import frame
from ..framing.frame import Code

# Every preamble holds a whole one of the windows that begin _STRIDE symbols apart.
_WINDOW = 17
_STRIDE = frame.PREAMBLE.stop - _WINDOW + 1
_PLACE_VALUES = 4 ** np.arange(_WINDOW - 1)
# Of the normalised correlation with a preamble. Unrelated symbols stay under 0.4.
_MATCH = 0.7
# A pilot may be this far from its value. A symbol of 256-QAM is misread from 0.077.
_MOST_ERROR = 0.02
# A smaller turn, in radians a symbol, moves no symbol of a frame by more than 0.001.
_LEAST_TURN = 1e-7
# These payload symbols tell a frame from every other, because its randomness is fresh.
_FINGERPRINT = slice(frame.PAYLOAD.start, frame.PAYLOAD.start + 96)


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

    def __init__(self, code: Code) -> None:
        self._code = code
        self.seen = 0
        self.unread: int | None = None
        # Every frame that begins before the index `_searched` has been read. `_rest` begins there.
        # The zeros before the stream let a frame be found that has lost its first symbols.
        self._searched = 1 - _STRIDE
        self._rest: Complex = np.zeros(_STRIDE - 1, np.complex64)

    @property
    def cleared(self) -> int:
        """How many symbols may be sent: all but the payload of a secret frame that is unread."""
        return self.seen if self.unread is None else min(self.unread + frame.HEADER.stop, self.seen)

    def add(self, new: Complex) -> list[SecretFrame]:
        """Take the next symbols, and return the secret frames that are complete with them."""
        symbols, found = np.concatenate([self._rest, new]), []
        self.seen += len(new)
        # A frame is looked for once its mark has arrived, which is well before its payload.
        searched = max(len(symbols) - frame.SECRET_MARK_SYMBOLS, 0) // _STRIDE * _STRIDE
        self.unread = None
        for start, user, turn in _marked_frames(symbols, searched):
            if start + frame.SYMBOLS > len(symbols):
                self.unread, searched = self._searched + start, start
                break
            steady = _unturned(symbols[start : start + frame.SYMBOLS], turn)
            found.append(self._read(user, steady, self._searched + start))
        self._rest, self._searched = symbols[searched:], self._searched + searched
        return found

    def rewind(self, seen: int) -> None:
        """Forget all but the first `seen` symbols, so that the others are searched again."""
        self._searched = min(self._searched, seen)
        self._rest, self.seen, self.unread = self._rest[: seen - self._searched], seen, None

    def _read(self, user: int, symbols: Complex, start: int) -> SecretFrame:
        pilots = frame.pilots(user)
        gain = np.vdot(pilots, symbols[frame.PILOTS]) / len(pilots)
        header = None
        if np.abs(symbols[frame.PILOTS] - gain * pilots).max() < _MOST_ERROR * abs(gain):
            symbols = (symbols / gain).astype(np.complex64)
            header = frame.read_header(user, symbols)
        if not (header and header.modcod):
            raise InputError(
                "a secret frame was damaged on its way to the transmitter, so its randomness can't "
                "be checked. Connect the source to the transmitter directly"
            )
        random_bytes = frame.read_random_bytes(user, header, symbols, self._code)
        fingerprint = np.packbits(header.constellation.decide(symbols[_FINGERPRINT])).tobytes()
        amplitude = round(float(abs(gain)), 4)
        return SecretFrame(header.modcod, random_bytes, amplitude, start, fingerprint)


def _marked_frames(symbols: Complex, before: int) -> Iterator[tuple[int, int, float]]:
    """Yield the start, user and turn in radians a symbol of each secret frame before an index."""
    known, users, offsets = _preamble_windows()
    ends = np.arange(_STRIDE - 1, before, _STRIDE)
    signatures = _signatures(symbols[ends[:, None] + np.arange(_WINDOW)])
    rows = np.minimum(np.searchsorted(known, signatures), len(known) - 1)
    is_known = known[rows] == signatures
    starts, users = ends[is_known] - offsets[rows[is_known]], users[rows[is_known]]
    heads = symbols[starts[:, None] + np.arange(frame.SECRET_MARK_SYMBOLS)]
    with np.errstate(all="ignore"):
        gains = heads[:, frame.PREAMBLE] * _preambles()[users].conj()
        turns = np.angle(np.sum(gains[:, 1:] * gains[:, :-1].conj(), axis=1, dtype=complex))
        heads = _unturned(heads, turns)
    for index in np.flatnonzero(frame.are_marked_secret(users, heads)):
        user, preamble = int(users[index]), heads[index, frame.PREAMBLE]
        least = _MATCH * np.linalg.norm(preamble) * np.sqrt(len(preamble))
        if abs(np.vdot(frame.preamble(user), preamble)) > least:
            yield int(starts[index]), user, float(turns[index])


def _unturned(symbols: Complex, turns: float | Real) -> Complex:
    """Remove a frequency shift from each row. `turns` is in radians a symbol."""
    if not np.any(np.abs(turns) > _LEAST_TURN):
        return symbols
    phases = np.multiply.outer(turns, np.arange(symbols.shape[-1]))
    return symbols * np.exp(-1j * phases).astype(np.complex64)


def _signatures(windows: Complex) -> Indices:
    """The quarter turns from each QPSK symbol to the next, as one number for each window."""
    with np.errstate(all="ignore"):
        turns = windows[..., 1:] * windows[..., :-1].conj()
    return ((turns.real > turns.imag) + 2 * (turns.real > -turns.imag)) @ _PLACE_VALUES


@cache
def _preambles() -> Complex:
    return np.array([frame.preamble(user) for user in range(MAX_ELEMENTS)])


@cache
def _preamble_windows() -> tuple[Indices, Indices, Indices]:
    """The sorted signatures of all windows of all preambles, with each one's user and offset."""
    windows = np.lib.stride_tricks.sliding_window_view(_preambles(), _WINDOW, axis=1)
    signatures = _signatures(windows).ravel()
    order = np.argsort(signatures)
    return signatures[order], order // _STRIDE, order % _STRIDE

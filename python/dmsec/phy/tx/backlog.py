# SPDX-License-Identifier: GPL-3.0-or-later
"""Calls to a modulator that one thread makes and another carries out, in their order."""

from collections import deque
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ..._kernels import Modulator
from ...ndarrays import Complex
from .correction import Correction


class _Call(NamedTuple):
    """Symbols, shape (K, n), for a modulator that first gets any new `matrix`."""

    modulator: Modulator
    matrix: Complex | None
    symbols: Complex


class Backlog:
    """Holds symbols whose samples have been promised, but not yet made.

    Args:
        sps: Samples a symbol.
        correction: What the modulators must apply.

    Attributes:
        made: The samples of each channel so far.
    """

    def __init__(self, sps: int, correction: Correction) -> None:
        self.sps, self.correction = sps, correction
        self._calls: deque[_Call] = deque()
        self.made = 0

    def add(self, modulator: Modulator, matrix: Complex | None, symbols: Sequence[Complex]) -> None:
        """Promise the samples of these symbols, which are copied."""
        self._calls.append(_Call(modulator, matrix, np.array(symbols)))

    def make(self, outputs: Sequence[Complex], count: int) -> tuple[int, int]:
        """Write up to `count` samples to each output. Return how many, and how many clipped."""
        done = clipped = 0
        while self._calls and (room := (count - done) // self.sps):
            modulator, matrix, symbols = self._calls.popleft()
            if matrix is not None:
                modulator.set_matrix(matrix)
            if symbols.shape[1] > room:
                self._calls.appendleft(_Call(modulator, None, symbols[:, room:]))
            now = symbols[:, :room]
            clipped += modulator.process(list(now), [each[done:] for each in outputs])
            done += now.shape[1] * self.sps
        self.made += done
        return done, clipped

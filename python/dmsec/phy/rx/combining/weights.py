# SPDX-License-Identifier: GPL-3.0-or-later
"""The weights of a space-time MVDR filter, with its length chosen by cross-validation.

Each public symbol s has a row x of D values: every antenna's matched filter, read at several lags
half a symbol apart. With the fitted response h, and the covariance Q of the rows x - s h, the
weights and the output are

    w = Q⁻¹ h* / (h Q⁻¹ h*),    z = x w

Q holds no wanted signal, so an error in h does not make the filter cancel the signal. N training
symbols cost a share of about D (1 + 1 / S) / N of the SINR S. The covariance of all the samples in
place of Q would cost 1 + S times as much.

The SINR is always measured on symbols that did not train the weights. The folds divide a frame's
positions and not the frames, because a filter could learn the preamble that every frame repeats.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ....ndarrays import Complex
from .public_symbols import FOLDS, PublicSymbols, regularised
from .sinr import SinrEstimate

# A filter reaches one of these numbers of half symbols to each side.
REACHES = (0, 1, 2, 4, 8, 16)
# No filter has more weights than this, because the time grows with their square.
_MOST_WEIGHTS = 160
# A longer filter must raise the SINR by this factor, 0.04 dB, to be chosen.
_LEAST_GAIN = 1.01
# Each value's power is raised by this share, so that alike channels leave Q invertible.
_LOADING = 1e-11


class Training(NamedTuple):
    """One frame's public symbols and their `rows`, shape (n, D), with the carrier removed.

    The columns of `rows` are ordered as `lags` gives them, with all the antennas at each lag.
    """

    public: PublicSymbols
    rows: Complex


class Solution(NamedTuple):
    """The weights, shape (lags, antennas), and what is known of them.

    Attributes:
        weights: They were trained on all the symbols, and give the stream a gain of 1.
        held_out: The SINR on symbols that did not train the weights.
        optimism: The factor by which the SINR on the training symbols is higher.
        grams: The sums that the weights came from, for each fold.
    """

    weights: Complex
    held_out: SinrEstimate
    optimism: float
    grams: Complex


def lags(count: int) -> list[int]:
    """Return the first `count` of 0, 1, -1, 2, -2, ... half symbols."""
    return [(index + 1) // 2 * (-1) ** (index + 1) for index in range(count)]


def lag_counts(antennas: int) -> list[int]:
    """Return the number of lags in each filter that is tried, from the shortest."""
    return [2 * each + 1 for each in REACHES if antennas * (2 * each + 1) <= _MOST_WEIGHTS]


def solve(frames: Sequence[Training], antennas: int, earlier: Complex | None) -> Solution:
    """Train on these frames, and on the `grams` of `earlier` frames if there are any."""
    own = _grams(frames)
    grams = own if earlier is None else own + earlier
    total, known = grams.sum(axis=0), frames[0].public.columns.shape[1]
    without_fold = [_response(total - gram, known) for gram in grams]

    def held_out(size: int) -> SinrEstimate:
        weights = np.array([_mvdr(*each, size) for each in without_fold])
        outputs = (
            np.einsum("nd,nd->n", rows[:, :size], weights[public.folds]) for public, rows in frames
        )
        return SinrEstimate.measure([each.public for each in frames], outputs)

    sizes = [antennas * count for count in lag_counts(antennas)]
    estimates = [held_out(size) for size in sizes]
    best = max(range(len(sizes)), key=lambda index: estimates[index].sinr / _LEAST_GAIN**index)
    weights = _mvdr(*_response(total, known), sizes[best])
    trained = SinrEstimate.measure(
        [each.public for each in frames], (rows[:, : len(weights)] @ weights for _, rows in frames)
    )
    optimism = max(trained.sinr / estimates[best].sinr, 1)
    return Solution(weights.reshape(-1, antennas), estimates[best], optimism, own)


def loaded(covariance: Complex) -> Complex:
    """Return the covariance with diagonal loading, which is independent of the channels' gains."""
    powers = np.abs(covariance.diagonal())
    return covariance + np.diag(_LOADING * powers + (powers == 0))


def _grams(frames: Sequence[Training]) -> Complex:
    """Aᴴ A for each fold, where A is the users' symbols beside the rows."""
    grams = []
    for fold in range(FOLDS):
        parts = [
            np.hstack([public.columns[chosen], rows[chosen]])
            for public, rows in frames
            for chosen in [public.folds == fold]
        ]
        joined = np.vstack(parts)
        grams.append(joined.conj().T @ joined)
    return np.array(grams)


def _response(gram: Complex, known: int) -> tuple[Complex, Complex]:
    """h and Q, from a Gram matrix whose first `known` columns are the users' symbols."""
    response = np.linalg.solve(regularised(gram[:known, :known]), gram[:known, known:])[0]
    crossed = np.outer(response.conj(), gram[0, known:])
    signal = gram[0, 0] * np.outer(response.conj(), response)
    return response, loaded(gram[known:, known:]) - crossed - crossed.conj().T + signal


def _mvdr(response: Complex, covariance: Complex, size: int) -> Complex:
    weights = np.linalg.solve(covariance[:size, :size], response[:size].conj())
    return weights / (response[:size] @ weights or 1)

# SPDX-License-Identifier: GPL-3.0-or-later
"""The weights of a space-time MVDR filter, with its length chosen by cross-validation.

Each public symbol s has a row x of D values: every antenna's matched filter, read at several lags
half a symbol apart. With the fitted response h, and the covariance Q of the rows x - s h, the
weights and the output are

    w = Q⁻¹ h* / (h Q⁻¹ h*),    z = x w

Q holds no wanted signal, so an error in h does not make the filter cancel the signal. N training
symbols cost a share of about D (1 + 1 / S) / N of the SINR S.

A long filter therefore costs much at a low SINR, although only the cancelling of noise may need its
length. That part needs no known symbols, so some filters are confined to w = R⁻¹ G a. R is the
covariance of the payloads, G holds the bare pulse at each antenna, and only the few values of a are
trained. R holds the wanted signal, so these filters cancel a strong signal and are then not chosen.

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
# A confined filter allows for the pulse at this many lags.
_CONFINED_LAGS = (1, 3, 5)
# A filter with more trained values must raise the SINR by this factor, 0.02 dB, to be chosen.
_LEAST_GAIN = 1.005
# Each value's power is raised by this share, so that alike channels leave Q invertible.
_LOADING = 1e-11


class Training(NamedTuple):
    """One frame's public symbols and their `rows`, shape (n, D), with the carrier removed.

    The columns of `rows` are ordered as `lags` gives them, with all the antennas at each lag.
    `decided` holds payload symbols that were decided reliably, with their rows: shape (m, 1 + D).
    They help to train, but the SINR is never measured on them.
    """

    public: PublicSymbols
    rows: Complex
    decided: Complex | None = None

    def output(self, weights: Complex) -> Complex:
        """Return what these weights, for any number of lags, make of the public symbols' rows."""
        return self.rows[:, : weights.size] @ weights.ravel()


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


def confined_bases(covariance: Complex, antennas: int, rolloff: float) -> list[Complex]:
    """Return R⁻¹ G for several G, each of shape (D, values to train). R is the `covariance`."""
    times = np.array(lags(len(covariance) // antennas)) / 2
    apart = times[:, None] - times
    window = np.sinc(rolloff * apart + 0.5) + np.sinc(rolloff * apart - 0.5)
    pulses = np.kron(np.sinc(apart) * window, np.diag(np.abs(covariance.diagonal()[:antennas])))
    bases = np.linalg.solve(loaded(covariance), pulses)
    return [bases[:, : count * antennas] for count in _CONFINED_LAGS if count < len(times)]


def solve(
    frames: Sequence[Training], antennas: int, confined: Sequence[Complex], earlier: Complex | None
) -> Solution:
    """Train each kind of filter, and return the best.

    Args:
        frames: What to train on.
        antennas: The number of antennas.
        confined: The bases of the confined filters to try beside the free ones.
        earlier: The `grams` of earlier frames to train on too, or None.
    """
    own = _grams(frames)
    grams = own if earlier is None else own + earlier
    total, known = grams.sum(axis=0), frames[0].public.columns.shape[1]
    without_fold = [_response(total - gram, known) for gram in grams]

    def held_out(basis: Complex) -> SinrEstimate:
        weights = np.array([_mvdr(*each, basis) for each in without_fold])
        size = len(basis)
        outputs = (
            np.einsum("nd,nd->n", each.rows[:, :size], weights[each.public.folds])
            for each in frames
        )
        return SinrEstimate.measure([each.public for each in frames], outputs)

    free = [np.eye(antennas * count, dtype=complex) for count in lag_counts(antennas)]
    bases = sorted([*free, *confined], key=lambda basis: basis.shape[::-1])
    estimates = [held_out(basis) for basis in bases]
    best = max(range(len(bases)), key=lambda index: estimates[index].sinr / _LEAST_GAIN**index)
    weights = _mvdr(*_response(total, known), bases[best])
    trained = SinrEstimate.measure(
        [each.public for each in frames], (each.output(weights) for each in frames)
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
            for public, rows, _ in frames
            for chosen in [public.folds == fold]
        ]
        # A decided symbol has zeros in the other users' columns.
        others = [1] * (frames[0].public.columns.shape[1] - 1)
        decided = (each.decided[fold::FOLDS] for each in frames if each.decided is not None)
        joined = np.vstack([*parts, *(np.insert(each, others, 0, axis=1) for each in decided)])
        grams.append(joined.conj().T @ joined)
    return np.array(grams)


def _response(gram: Complex, known: int) -> tuple[Complex, Complex]:
    """h and Q, from a Gram matrix whose first `known` columns are the users' symbols."""
    response = np.linalg.solve(regularised(gram[:known, :known]), gram[:known, known:])[0]
    crossed = np.outer(response.conj(), gram[0, known:])
    signal = gram[0, 0] * np.outer(response.conj(), response)
    return response, loaded(gram[known:, known:]) - crossed - crossed.conj().T + signal


def _mvdr(response: Complex, covariance: Complex, basis: Complex) -> Complex:
    """The best weights in the span of `basis`. A square basis confines nothing."""
    size, values = basis.shape
    response, covariance = response[:size], covariance[:size, :size]
    if values == size:
        weights = np.linalg.solve(covariance, response.conj())
    else:
        reduced = loaded(basis.conj().T @ covariance @ basis)
        weights = basis @ np.linalg.solve(reduced, (response @ basis).conj())
    return weights / (response @ weights or 1)

# SPDX-License-Identifier: GPL-3.0-or-later
"""A precoder as a matrix of FIR filters, and its fit to designs that were made across a band.

The designs have C = K + L columns, as `Precoder.matrix` has.
"""

from dataclasses import dataclass, replace

import numpy as np
from scipy import linalg

from ..ndarrays import Complex, Real
from .precoder import Precoder, adjoint, derotate

# An error outside the band counts this much, which keeps the filters' gain there low.
_OUTSIDE_WEIGHT = 1e-3
_OUTSIDE_POINTS = 256


@dataclass(frozen=True, eq=False)
class FilterPrecoder(Precoder):
    """A design for a band. Its `beams` and `noise` are the design at the carrier.

    Attributes:
        taps: The filter from each stream and AN column to each element, shape (T, N, C).
        samp_rate: The taps' rate in Hz.
    """

    taps: Complex
    samp_rate: float

    @classmethod
    def flat(cls, precoder: Precoder, samp_rate: float, count: int = 1) -> "FilterPrecoder":
        """Return the same design at every frequency, with the delay of `count` taps."""
        taps = np.zeros((count, *precoder.matrix.shape), complex)
        taps[count // 2] = precoder.matrix
        return cls(precoder.beams, precoder.noise, taps, samp_rate)

    def across(self, frequencies: Real) -> Complex:
        """Return the matrix at F frequencies in Hz, shape (F, N, C), less its delay of T // 2."""
        return np.tensordot(_turns(frequencies / self.samp_rate, len(self.taps)), self.taps, 1)

    def _padded(self, columns: int) -> "FilterPrecoder":
        taps = np.pad(self.taps, [(0, 0), (0, 0), (0, columns)])
        return replace(self, noise=np.pad(self.noise, [(0, 0), (0, columns)]), taps=taps)


def aligned(designs: Complex, rows: Complex) -> Complex:
    """Remove the arbitrary phases and bases from designs at neighbouring frequencies.

    Each beam is turned so that its user's gain is real. Each AN matrix T is replaced by the T U
    that is nearest to its neighbour's, for a unitary U (orthogonal Procrustes). The AN keeps its
    covariance and its number of columns.

    Args:
        designs: In the order of their frequencies, shape (F, N, C).
        rows: The channel of each stream's user, shape (F, K, N).
    """
    beams, noise = np.split(designs.copy(), [rows.shape[1]], axis=2)
    beams *= derotate(np.einsum("fkn,fnk->fk", rows, beams))[:, None]
    middle = len(designs) // 2
    for index in (*range(middle + 1, len(designs)), *range(middle - 1, -1, -1)):
        neighbour = noise[index + np.sign(middle - index)]
        left, _, right = np.linalg.svd(adjoint(noise[index]) @ neighbour)
        noise[index] = noise[index] @ left @ right
    return np.concatenate([beams, noise], axis=2)


def fit_taps(
    count: int, cycles: Real, designs: Complex, rows: Complex, gains: Complex, weights: Real
) -> Complex:
    """Return the `count` taps, shape (T, N, C), whose response W minimises the mean over f of

        ‖W(f) - D(f)‖² + Σᵣ λᵣ ‖hᵣ(f) W(f) - gᵣ(f)‖²

    The second term spends the taps where errors matter, which is in the nulls. By the Woodbury
    identity it takes one solve of size F R, however many elements and taps there are.

    Args:
        count: T.
        cycles: F even steps across the band, in cycles a sample.
        designs: D, shape (F, N, C).
        rows: The channels h of R receivers, shape (F, R, N).
        gains: What they should get of each column, g, shape (F, R, C).
        weights: λ, shape (R,).
    """
    inside, outside = _turns(cycles, count), _turns(_beyond(cycles[-1]), count)
    share = _OUTSIDE_WEIGHT * len(inside) / len(outside)
    gram = adjoint(inside) @ inside + share * adjoint(outside) @ outside
    spread = np.linalg.solve(gram, adjoint(inside))
    rest = np.linalg.solve(gram, share * outside.conj().sum(axis=0))
    plain = np.tensordot(spread, designs, 1) + np.multiply.outer(rest, designs.mean(axis=0))

    stacked, receivers = rows.reshape(-1, rows.shape[2]), len(weights)
    system = np.kron(inside @ spread, np.ones((receivers, receivers)))
    system *= stacked @ adjoint(stacked)
    system += np.diag(np.tile(1 / weights, len(cycles)))
    misses = gains - rows @ np.tensordot(inside, plain, 1)
    factors = linalg.cho_solve(linalg.cho_factor(system), misses.reshape(len(stacked), -1))
    return plain + np.tensordot(spread, adjoint(rows) @ factors.reshape(misses.shape), 1)


def gain_outside(taps: Complex, edge: float) -> float:
    """Return the highest total power gain beyond `edge` cycles a sample from the carrier."""
    flat, turns = taps.reshape(len(taps), -1), _turns(_beyond(edge), len(taps))
    return float(np.sum(turns @ (flat @ adjoint(flat)) * turns.conj(), axis=1).real.max())


def _beyond(edge: float) -> Real:
    return np.linspace(edge, 1 - edge, _OUTSIDE_POINTS)


def _turns(cycles: Real, count: int) -> Complex:
    """Each tap's response at F frequencies, relative to the middle tap: shape (F, count)."""
    return np.exp(-2j * np.pi * np.outer(cycles, np.arange(count) - count // 2))

# SPDX-License-Identifier: GPL-3.0-or-later
"""Finds the channels that add nothing to a combiner: dead ones, copies, and ones full of NaN."""

import itertools

import numpy as np

from ....ndarrays import Complex

# Two channels are copies if less than this share of one's power is not in the other.
_LEAST_DIFFERENCE = 1e-12


class ChannelFaults:
    """Adds up the covariance of a whole stream of this many channels."""

    def __init__(self, channels: int) -> None:
        self._bad = np.zeros(channels, np.int64)
        self._products = np.zeros((channels, channels), complex)
        self._first: Complex | None = None
        self._count = 0

    @property
    def bad_samples(self) -> int:
        """How many samples were NaN or infinite."""
        return int(self._bad.sum())

    def cleaned(self, samples: Complex) -> Complex:
        """Count the samples, shape (channels, n), and return them with zero for NaN or infinity."""
        finite = np.isfinite(samples)
        if not finite.all():
            self._bad += np.count_nonzero(~finite, axis=1)
            samples = np.where(finite, samples, np.complex64(0))
        if samples.shape[1]:
            # Taking off the first sample makes a stuck channel exactly zero.
            if self._first is None:
                self._first = samples[:, :1].astype(complex)
            changes = samples - self._first
            self._products += changes @ changes.conj().T
            self._count += samples.shape[1]
        return samples

    def warnings(self) -> list[str]:
        """Return a sentence for each fault so far."""
        powers, found = self._products.diagonal().real, []
        for channel, (power, bad) in enumerate(zip(powers, self._bad, strict=True)):
            if bad == self._count > 0:
                found.append(f"channel {channel} is all NaN or infinite, and adds nothing")
            elif bad:
                found.append(f"channel {channel} is NaN or infinite in {bad:,} of its samples")
            elif not power:
                found.append(f"channel {channel} is dead: it never changes, and adds nothing")
        copies: dict[int, int] = {}
        for one, other in itertools.combinations(np.flatnonzero(powers).tolist(), 2):
            shared = abs(self._products[one, other]) ** 2 / powers[one] / powers[other]
            if 1 - shared < _LEAST_DIFFERENCE:
                copies.setdefault(other, one)
        return found + [
            f"channel {copy} is a copy of channel {original}, noise included, and adds nothing"
            for copy, original in copies.items()
        ]

# SPDX-License-Identifier: GPL-3.0-or-later
"""The wiretap code: an invertible universal hash in front of the error-correcting code.

With k secret bits m and r random bits u, the block is (m ⊕ T u ⊕ b, u). The Toeplitz matrix T,
shape (k, r), and the offset b come from a public seed. Both u and the seed are new for every
block. The offset makes the block uniform whatever the message is, so that the bound in
`analysis.leakage_bound` holds for every message, and not just for a random one.
"""

import os

import numpy as np

from ..._kernels import carryless_product
from ...codes.modcod import SECRET_PREFIX_BYTES, SEED_BYTES
from . import sequences


def hide(message: bytes, random_bytes: int) -> bytes:
    """Return the block for a message. Its randomness is always the operating system's."""
    seed, randomness = os.urandom(SEED_BYTES), os.urandom(random_bytes)
    return random_bytes.to_bytes(2, "big") + seed + _masked(message, seed, randomness) + randomness


def reveal(block: bytes) -> bytes | None:
    """Return the message in a block, or None if the block names more random bytes than it has."""
    random_bytes, seed = random_bytes_of(block), seed_of(block)
    body = block[SECRET_PREFIX_BYTES:]
    if not 0 < random_bytes < len(body):
        return None
    return _masked(body[:-random_bytes], seed, body[-random_bytes:])


def random_bytes_of(block: bytes) -> int:
    """Return how many random bytes a block has. Its first two bytes are enough."""
    return int.from_bytes(block[:2], "big")


def seed_of(block: bytes) -> bytes:
    """Return a block's public seed. Its prefix is enough."""
    return block[2:SECRET_PREFIX_BYTES]


def toeplitz_product(diagonals: bytes, vector: bytes) -> bytes:
    """Return the k bits of T u over GF(2), where T[i, j] = diagonals[i - j + r - 1].

    T u is the middle of a product of two polynomials.

    Args:
        diagonals: k + r bits, of which the last is not used.
        vector: The r bits of u.
    """
    return carryless_product(diagonals, vector)[len(vector) : len(diagonals)]


def _masked(data: bytes, seed: bytes, randomness: bytes) -> bytes:
    """data ⊕ T u ⊕ b, which is its own inverse."""
    public = sequences.random_bytes(f"hash {seed.hex()}", 2 * len(data) + len(randomness))
    offset, diagonals = public[: len(data)], public[len(data) :]
    terms = np.frombuffer(data + toeplitz_product(diagonals, randomness) + offset, np.uint8)
    return bytes(np.bitwise_xor.reduce(terms.reshape(3, -1)))

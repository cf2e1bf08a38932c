# SPDX-License-Identifier: GPL-3.0-or-later
"""Writes sionna_digests.json, which holds what an independent encoder makes of each LDPC block.

Sionna is too large for the tests to install. Run this script where Sionna 1.2 is installed.
"""

import hashlib
import json
from fractions import Fraction
from pathlib import Path

import numpy as np

RATES = ["1/3", "2/5", "9/20", "1/2", "11/20", "3/5", "2/3", "7/10", "3/4", "4/5", "5/6", "17/20"]
RATES += ["7/8", "9/10", "15/16"]
FILE = Path(__file__).with_suffix(".json")


def blocks(symbol_bits, rate):
    """A frame's data symbols, its number of blocks, and their k and n, as the manual has them."""
    rate = Fraction(rate)
    symbols = 3402 if symbol_bits * rate < Fraction(4, 3) else 3658
    number = next(c for c in range(1, 9) if symbols * symbol_bits * rate <= 8448 * c)
    n = symbols // number * symbol_bits
    return symbols, number, int(n * rate / 8) * 8, n


def message(k):
    return np.unpackbits(np.frombuffer(hashlib.shake_128(b"message").digest(k // 8), np.uint8))


def digest(bits):
    return hashlib.sha256(np.asarray(bits, np.uint8).tobytes()).hexdigest()[:16]


if __name__ == "__main__":
    from sionna.phy.fec.ldpc import LDPC5GEncoder

    class Encoder(LDPC5GEncoder):
        def _sel_basegraph(self, k, rate, *rest):
            # Whole bytes put the rate 1/3 just under what Sionna allows for base graph 1.
            return super()._sel_basegraph(k, max(rate, 1 / 3), *rest)

    shapes = [(*blocks(bits, rate)[2:], bits) for bits in (2, 3, 4, 6, 8) for rate in RATES]
    shapes += [(176, 384, 1), (176, 880, 1)]
    digests = {
        f"{k} {n} {bits}": digest(Encoder(k, n, bits)(message(k)[None].astype(np.float32)))
        for k, n, bits in shapes
    }
    FILE.write_text(json.dumps(digests, indent=0) + "\n")

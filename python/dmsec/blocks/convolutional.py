# SPDX-License-Identifier: GPL-3.0-or-later
"""The rate-1/2 convolutional code, with gr-fec's Viterbi decoder called a frame at a time."""

import ctypes
from functools import cache, reduce
from operator import xor
from typing import Any

import numpy as np
from gnuradio import fec

from ..ndarrays import Bits, Real
from ..phy.framing.coding import TAIL_BITS
from .base import unsupported_gnuradio

_POLYNOMIALS = [109, 79]
# Soft decisions are bytes. A clean bit lies half-way between an erasure and the limit of a byte.
_ERASURE, _SOFT_SCALE = 128, 90

# gr-fec's decoder takes raw pointers, which its Python binding accepts only as capsules. The other
# way to that decoder is a block in a flowgraph, which cannot return one frame to its caller.
_new_capsule = ctypes.PYFUNCTYPE(
    ctypes.py_object, ctypes.c_void_p, ctypes.c_char_p, ctypes.c_void_p
)(("PyCapsule_New", ctypes.pythonapi))


class ConvolutionalCode:
    """A `frame.Code`. Its decoders have state, so each block needs its own instance."""

    def __init__(self) -> None:
        # gr-fec's decoder is made for one length of block.
        self._decoder = cache(_make_decoder)

    def encode(self, bits: Bits) -> Bits:
        """Encode n bits and the tail, to 2 (n + TAIL_BITS) bits."""
        # XORs of whole arrays are ten times as fast as gr-fec's encoder.
        padded, steps = np.pad(bits, TAIL_BITS), len(bits) + TAIL_BITS
        delayed = [padded[TAIL_BITS - n :][:steps] for n in range(TAIL_BITS + 1)]
        parities = [
            reduce(xor, (each for n, each in enumerate(delayed) if polynomial >> n & 1))
            for polynomial in _POLYNOMIALS
        ]
        return np.stack(parities, axis=1).ravel()

    def decode(self, soft: Real) -> Bits:
        """Return the likeliest n bits. A soft value is positive for 0, and about 0.7 if clean."""
        decoder = self._decoder(len(soft) // 2 - TAIL_BITS)
        soft_bytes = np.clip(_ERASURE - _SOFT_SCALE * soft, 0, 255).astype(np.uint8, order="C")
        bits = np.empty(decoder.get_output_size(), np.uint8)
        # The reshape refuses a length that would let the decoder read past the end.
        buffers = soft_bytes.reshape(decoder.get_input_size()), bits
        try:
            decoder.generic_work(*(_new_capsule(each.ctypes.data, None, None) for each in buffers))
        except TypeError:
            raise unsupported_gnuradio("gr-fec's decoder does not take capsules") from None
        return bits


def _make_decoder(bits: int) -> Any:
    """Return a Viterbi decoder for `bits` bits, whose buffers are checked to hold bytes."""
    decoder = fec.cc_decoder.make(
        bits, TAIL_BITS + 1, 2, _POLYNOMIALS, 0, 0, fec.CC_TERMINATED, False
    )
    item_sizes = decoder.get_input_item_size(), decoder.get_output_item_size()
    if item_sizes != (1, 1) or decoder.get_shift() != _ERASURE:
        raise unsupported_gnuradio(
            f"gr-fec's decoder does not work on bytes with {_ERASURE} for an erasure"
        )
    return decoder

# SPDX-License-Identifier: GPL-3.0-or-later
"""One block of the LDPC code of 5G NR, as in 3GPP TS 38.212, sections 5.2.2, 5.3.2 and 5.4.2.

A base graph is *lifted*: each of its edges becomes a cyclically shifted identity matrix of Z rows.
The first 2 Z bits of a codeword are never sent, and the rate decides how much parity is sent. So
two graphs serve every length and rate. The redundancy version is always 0.
"""

from functools import cache
from importlib.resources import files

import numpy as np

from .._kernels import LdpcCode
from ..ndarrays import Indices

MOST_MESSAGE_BITS = 8448
# A lifting size is one of these numbers times a power of two. Each has its own set of shifts.
_SETS = (2, 3, 5, 7, 9, 11, 13, 15)
_SIZES = sorted((base << j, index) for index, base in enumerate(_SETS) for j in range(8))
_MESSAGE_COLUMNS = {1: 22, 2: 10}
_PUNCTURED_COLUMNS, _CORE_ROWS = 2, 4


def block_code(message_bits: int, sent_bits: int, order: Indices) -> LdpcCode:
    """Return the code that sends k = `message_bits` bits as n = `sent_bits` bits.

    Args:
        message_bits: At most MOST_MESSAGE_BITS.
        sent_bits: If the codeword is shorter, it is repeated.
        order: Which of the n selected bits goes out at each position, shape (n,).
    """
    graph, used_columns = _graph_for(message_bits, sent_bits)
    size, shift_set = next(each for each in _SIZES if each[0] * used_columns >= message_bits)
    edges, columns = _base_graph(graph)[:, [0, 1, 2 + shift_set]], _MESSAGE_COLUMNS[graph]

    message = np.arange(_PUNCTURED_COLUMNS * size, message_bits)
    parity = np.arange(columns * size, (edges[-1, 1] + 1) * size)
    selected = np.resize(np.concatenate([message, parity]), sent_bits)
    # A row whose own parity is not sent tells the decoder nothing.
    rows = max(selected.max() // size + 1 - columns, _CORE_ROWS)
    return LdpcCode(edges[edges[:, 0] < rows], size, message_bits, selected[order])


def interleaver(sent_bits: int, symbol_bits: int) -> Indices:
    """Return NR's `order`, which gives the message's bits the most reliable bits of each symbol."""
    return np.arange(sent_bits, dtype=np.int32).reshape(symbol_bits, -1).T.ravel()


def _graph_for(message_bits: int, sent_bits: int) -> tuple[int, int]:
    """The base graph's number, and how many of its columns the message may fill."""
    if message_bits > 292 and (message_bits > 3824 or message_bits > 0.67 * sent_bits):
        return 1, _MESSAGE_COLUMNS[1]
    limits = {192: 6, 560: 8, 640: 9}
    return 2, next((limits[most] for most in limits if message_bits <= most), _MESSAGE_COLUMNS[2])


@cache
def _base_graph(number: int) -> Indices:
    """The row, the column and the eight shifts of each edge, shape (E, 10)."""
    lines = files(__package__).joinpath("base_graphs.txt").read_text().splitlines()
    table = np.loadtxt(lines, np.int32)
    return table[table[:, 0] == number, 1:]

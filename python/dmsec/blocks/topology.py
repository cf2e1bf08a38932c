# SPDX-License-Identifier: GPL-3.0-or-later
"""What a block can find out about the flowgraph that has just started it."""

import gc
from collections.abc import Sequence
from typing import NamedTuple, TypeVar

from gnuradio import gr

Source = TypeVar("Source", bound=gr.basic_block)


class _Edge(NamedTuple):
    """A stream connection between two blocks, which are named by their aliases."""

    source: str
    output: str
    sink: str
    input: str


def sole_feeder(sink: gr.basic_block, ports: int, candidates: Sequence[Source]) -> Source | None:
    """Return the candidate whose outputs go to the inputs of `sink` in order, and nowhere else.

    GNU Radio tells a block neither its neighbours nor its top block. So this looks at every top
    block of the process, and all that have run either block must agree.
    """
    graphs = list(map(_edges, _top_blocks())) if candidates else []
    for candidate in candidates:
        source, own = candidate.alias(), sink.alias()
        wanted = {_Edge(source, str(port), own, str(port)) for port in range(ports)}
        found = [{e for e in edges if e.source == source or e.sink == own} for edges in graphs]
        if any(found) and all(each == wanted for each in found if each):
            return candidate
    return None


def _top_blocks() -> list[gr.top_block]:
    # `isinstance` would wake proxies and lazy modules. A half-built top block has no _impl.
    tops = (each for each in gc.get_objects() if issubclass(type(each), gr.top_block))
    return [each for each in tops if "_impl" in vars(each)]


def _edges(top: gr.top_block) -> list[_Edge]:
    """The connections at the last start, with all hierarchical blocks flattened."""
    ends = (line.partition("->")[::2] for line in top.edge_list().splitlines())
    return [_Edge(*start.rpartition(":")[::2], *end.rpartition(":")[::2]) for start, end in ends]

# SPDX-License-Identifier: GPL-3.0-or-later
"""What every block shares: its lifetime, complex ports, buffer sizes and a safe way to fail."""

import sys
import traceback
import weakref
from collections.abc import Callable, Iterator, Sequence
from typing import Any

import numpy as np
from gnuradio import gr

from .._kernels import anchor_block, keep_thread_state, port_arrays
from ..errors import InputError, RunError
from ..ndarrays import Complex

# gr.WORK_DONE is an enum that the scheduler refuses from Python.
DONE = -1
# For a block whose outputs differ in length, and which has called `produce` for each.
CALLED_PRODUCE = -2

# A call into Python is slow, so buffers are large, but they must not hold much time.
_BUFFER_SECONDS = 0.05
_LEAST_ITEMS, _MOST_ITEMS = 1 << 13, 1 << 19
# A block's outputs share this many items, but the limit for one is at least _MOST_ITEMS / 16.
_MOST_IN_A_BLOCK = 1 << 23


def buffer_items(rate: float, outputs: int = 1) -> int:
    """The size of each buffer of a block whose `outputs` carry `rate` items a second each."""
    most = np.clip(_MOST_IN_A_BLOCK / outputs, _MOST_ITEMS / 16, _MOST_ITEMS)
    return 1 << int(np.clip(rate * _BUFFER_SECONDS, _LEAST_ITEMS, most) - 1).bit_length()


def size_for_throughput(block: gr.basic_block, outputs: int) -> None:
    """Give the largest buffers to a block in a flowgraph that no radio or throttle paces."""
    for port in range(outputs):
        block.set_min_output_buffer(port, buffer_items(np.inf, outputs))


def unsupported_gnuradio(cause: str) -> RunError:
    """The error for a GNU Radio whose Python bindings differ from what gr-dmsec relies on."""
    return RunError(
        f"gr-dmsec does not work with this build of GNU Radio {gr.version()}: {cause}. "
        "It works with Debian's GNU Radio 3.10.5 and conda-forge's 3.10.12"
    )


class AnchoredBlock(gr.basic_block):
    """A Python block that is not collected while any flowgraph or hierarchical block uses it."""

    def __init__(self, name: str, in_sig: object, out_sig: object) -> None:
        super().__init__(name, in_sig, out_sig)
        try:
            self._anchor = anchor_block(self, self.gateway)
        except TypeError as error:
            raise unsupported_gnuradio(f"a block cannot be kept alive, because {error}") from None


class Block(AnchoredBlock):
    """A block whose subclass writes `process`, and may write `finish`.

    An exception that reached the scheduler would kill this block's thread and hang the
    flowgraph. So the block keeps the exception in `error` and ends its streams, which ends the run.
    """

    def __init__(
        self,
        name: str,
        inputs: int | Sequence[type],
        outputs: int | Sequence[type],
        rate: float,
        optional_outputs: bool = False,
    ) -> None:
        """Ports are a number of complex ones, or NumPy types. `rate` is output items a second."""
        ins, outs = ([np.complex64] * n if isinstance(n, int) else n for n in (inputs, outputs))
        ports = gr.py_io_signature(0 if optional_outputs else len(outs), len(outs), outs)
        super().__init__(name, list(ins), ports if outs else None)
        self._types = None if {*ins, *outs} == {np.complex64} else (ins, outs)
        _BLOCKS[self.unique_id()] = self
        self.error: Exception | None = None
        self.on_error: Callable[[Exception], None] = self._print_error
        for port in range(len(outs)):
            self.set_min_output_buffer(port, buffer_items(rate, len(outs)))

    def process(self, inputs: Sequence[Complex], outputs: Sequence[Complex]) -> int:
        """Consume some input, and return the number of items written to each output, or DONE."""
        raise NotImplementedError

    def finish(self) -> None:
        """Called when the run ends without an error in this block."""

    def check_alive(self) -> None:
        """Raise RunError if the block has waited too long. A Flowgraph calls this as it runs."""

    def has_output(self) -> bool:
        """Whether the block can produce with no further input."""
        return False

    def forecast(self, noutput_items: int, ninputs: int) -> list[int]:
        return [0 if self.has_output() else 1] * ninputs

    def handle_general_work(
        self, room: int, waiting: list[int], inputs: list[object], outputs: list[object]
    ) -> int:
        """Wrap the scheduler's buffers in arrays, and call `general_work`.

        This replaces GNU Radio's method, which is slow because it defines a class for each port.
        """
        try:
            ins, outs = port_arrays(inputs, min(waiting, default=0)), port_arrays(outputs, room)
        except TypeError:
            self._fail(unsupported_gnuradio("the scheduler does not pass its buffers as capsules"))
            return DONE
        if self._types:
            ins, outs = _retyped(ins, self._types[0]), _retyped(outs, self._types[1])
        return self.general_work(ins, outs)

    def general_work(self, inputs: Sequence[Complex], outputs: Sequence[Complex]) -> int:
        try:
            return self.process(inputs, outputs)
        except Exception as error:
            self._fail(error)
            return DONE

    def start(self) -> bool:
        keep_thread_state(True)
        return True

    def stop(self) -> bool:
        keep_thread_state(False)
        try:
            if self.error is None:
                self.finish()
        except Exception as error:
            self._fail(error)
        return True

    def _fail(self, error: Exception) -> None:
        self.error = error
        self.on_error(error)

    def _print_error(self, error: Exception) -> None:
        if not isinstance(error, InputError | RunError):
            traceback.print_exception(error)
        print(f"{self.name()} ended the flowgraph: {error}", file=sys.stderr, flush=True)


def _retyped(ports: list[Complex], types: Sequence[type]) -> list[Any]:
    """View each port as the same number of items of its own type, which has at most 8 bytes."""
    return [port.view(kind)[: len(port)] for port, kind in zip(ports, types, strict=False)]


_BLOCKS: weakref.WeakValueDictionary[int, Block] = weakref.WeakValueDictionary()


def living_blocks() -> list[Block]:
    """All our blocks in this process."""
    return [block for reference in _BLOCKS.valuerefs() if (block := reference())]


def blocks_in(top: gr.top_block) -> list[Block]:
    """Our blocks in a top block that has been started, however deep in hierarchical blocks."""
    edges = (top.edge_list() + top.msg_edge_list()).splitlines()
    aliases = {end.rpartition(":")[0] for edge in edges for end in edge.split("->")}
    return [block for block in living_blocks() if block.alias() in aliases]


class ChunkSource(Block):
    """A source that plays arrays of shape (outputs, n), one after another."""

    def __init__(self, name: str, outputs: int, rate: float, chunks: Iterator[Complex]) -> None:
        super().__init__(name, 0, outputs, rate)
        self._chunks = chunks
        self._rest: Complex = np.zeros((outputs, 0), np.complex64)
        self.produced = 0

    def process(self, inputs: Sequence[Complex], outputs: Sequence[Complex]) -> int:
        room, filled = len(outputs[0]), 0
        while filled < room:
            if not self._rest.shape[1]:
                if (chunk := next(self._chunks, None)) is None:
                    break
                self._rest = chunk
            piece, self._rest = self._rest[:, : room - filled], self._rest[:, room - filled :]
            for output, row in zip(outputs, piece, strict=True):
                output[filled : filled + len(row)] = row
            filled += piece.shape[1]
        self.produced += filled
        return filled or DONE

# SPDX-License-Identifier: GPL-3.0-or-later
"""A GNU Radio whose bindings differ is refused by name, with no crash and no hang."""

import pytest
from gnuradio import blocks, dmsec, gr
from gnuradio.dmsec import _kernels
from gnuradio.dmsec.blocks.base import AnchoredBlock, Block
from helpers import TIMEOUT


def refused(cause):
    return pytest.raises(dmsec.RunError, match=f"GNU Radio {gr.version()}: .*{cause}")


class LookAlike:
    """Starts with two equal pointers and then a third, as a pybind11 object does."""

    __slots__ = ("a", "b", "c", "d", "e")

    def __init__(self):
        self.a = self.b = self.c = self.d = self.e = object()


class TwoBases(gr.tag_t, gr.msg_queue):
    """pybind11 keeps the holders of an object with two bases outside the object."""


def held_by_unique_ptr():
    return _kernels.NoiseStream(bytes(32))


@pytest.mark.parametrize(
    ("make_gateway", "cause"),
    [
        (object, "not a pybind11 object"),
        (LookAlike, "not a pybind11 object"),
        (held_by_unique_ptr, "plain shared_ptr"),
        (lambda: TwoBases.__new__(TwoBases), "plain shared_ptr"),
        (lambda: gr.block_gateway.__new__(gr.block_gateway), "plain shared_ptr"),
    ],
)
def test_a_gateway_whose_owners_cannot_be_counted(make_gateway, cause, monkeypatch):
    gateway = make_gateway()
    monkeypatch.setattr("gnuradio.gr.gateway.block_gateway", lambda *_: gateway)
    with refused(cause):
        AnchoredBlock("block", None, None)


def test_a_gateway_that_already_has_another_owner(monkeypatch):
    gateway, owner = blocks.null_source(8), gr.top_block()
    owner.connect(gateway, blocks.null_sink(8))
    monkeypatch.setattr("gnuradio.gr.gateway.block_gateway", lambda *_: gateway)
    with refused("another owner"):
        AnchoredBlock("block", None, None)


def test_a_scheduler_that_passes_addresses_ends_the_run():
    class GivenAddresses(Block):
        def handle_general_work(self, room, waiting, inputs, outputs):
            return super().handle_general_work(room, waiting, [], [4096])

    flowgraph = dmsec.Flowgraph()
    flowgraph.connect(GivenAddresses("source", 0, 1, 1), blocks.null_sink(gr.sizeof_gr_complex))
    with refused("buffers as capsules"):
        flowgraph.run(timeout=TIMEOUT)

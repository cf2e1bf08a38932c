# SPDX-License-Identifier: GPL-3.0-or-later
"""Frames of version 2, against an independent implementation of docs/reference/formats.md."""

import itertools
import math
import struct

import numpy as np
import oracle
import pytest
from frames_by_hand import BITS, bits_of, mapped, sequence, with_crc
from gnuradio import dmsec
from gnuradio.dmsec.codes import Punctured
from gnuradio.dmsec.phy.framing import frame
from gnuradio.dmsec.phy.framing.frame import Header, Kind
from gnuradio.dmsec.phy.framing.header import unpack
from gnuradio.dmsec.scenario.constellation import CONSTELLATIONS

KEPT = {
    "1/2": "11",
    "2/3": "11 10",
    "3/4": "11 10 01",
    "5/6": "11 10 01 10 01",
    "7/8": "11 10 10 10 01 10 01",
}


def by_the_manual(user, counter, modulation, rate, data):
    """The last frame of a file."""
    room = 3658 * BITS[modulation]
    size = room * int(rate[0]) // int(rate[2]) // 8 - 5 if rate else room // 8 - 4
    bits = bits_of(with_crc(data.ljust(size, b"\0")) + bytes(bool(rate)))
    if rate:
        generators = [1, 0, 1, 1, 0, 1, 1], [1, 1, 1, 1, 0, 0, 1]
        bits = np.stack([np.convolve(bits, g)[: len(bits)] % 2 for g in generators], 1).ravel()
        bits = bits[np.resize([c == "1" for c in KEPT[rate].replace(" ", "")], len(bits))]
        stride = len(bits) * 382 // 1000
        while math.gcd(stride, len(bits)) > 1:
            stride += 1
        bits = bits[np.arange(len(bits)) * stride % len(bits)]
    bits = np.pad(bits, (0, room - len(bits))) ^ sequence(f"payload {user} {counter}", room)
    pilots = mapped(sequence(f"pilots {user}", 236), "qpsk")
    payload = np.column_stack([mapped(bits, modulation).reshape(118, 31), pilots])
    fields = f"010{2:03b}{list(BITS).index(modulation):03b}{[None, *KEPT].index(rate):03b}"
    fields = int(f"{fields}{len(data):012b}", 2).to_bytes(3, "big")
    header = bits_of(with_crc(b"\2" + fields + struct.pack(">I", counter)) * 4)
    start = np.append(sequence(f"preamble {user}", 256), header ^ sequence(f"header {user}", 384))
    return np.append(mapped(start, "qpsk"), payload).astype(np.complex64)


@pytest.mark.parametrize(
    ("modulation", "rate"), list(itertools.product(BITS, [None, *Punctured.rates]))
)
def test_every_modulation_and_rate_is_as_the_manual_says(modulation, rate, rng):
    modcod = Punctured(modulation, rate)
    data = rng.bytes(modcod.capacity - 1)
    header = Header(Kind.BYTES, 70_000, len(data), last=True, modcod=modcod)
    expected = by_the_manual(3, 70_000, modulation, rate, data)
    np.testing.assert_allclose(frame.build(3, header, data), expected, atol=1e-6)
    assert frame.read_header(3, expected) == header
    assert frame.read_payload(3, header, expected) == data
    known = frame.reference(3, header)
    assert np.count_nonzero(known) == 320 + 118
    np.testing.assert_allclose(known[known != 0], expected[known != 0], atol=1e-6)


@pytest.mark.parametrize("modulation", BITS)
def test_a_test_sequence_is_as_the_manual_says(modulation):
    rest = sequence("levels 1", 3776 * (BITS[modulation] - 2)).reshape(3776, -1)
    bits = np.hstack([sequence("test 1", 2 * 3776).reshape(-1, 2), rest])
    known = frame.known_symbols(1, modulation)[frame.PAYLOAD]
    np.testing.assert_allclose(known, mapped(bits, modulation), atol=1e-6)


@pytest.mark.parametrize("modulation", BITS)
def test_decisions_are_those_of_an_exhaustive_search(modulation, rng):
    constellation = CONSTELLATIONS[modulation]
    labels = np.array(list(itertools.product((0, 1), repeat=BITS[modulation])))
    points = mapped(labels, modulation)
    heard = (rng.choice(points, 2000) + 0.1 * oracle.noise(rng, 2000)).astype(np.complex64)
    squares = np.abs(heard[:, None] - points) ** 2
    np.testing.assert_array_equal(constellation.decide(heard), labels[squares.argmin(1)].ravel())
    np.testing.assert_allclose(constellation.nearest(heard), points[squares.argmin(1)], atol=1e-6)


def test_the_interleaver_spreads_a_burst(rng):
    modcod = Punctured("64qam", "2/3")
    data = rng.bytes(modcod.capacity)
    header = Header(Kind.BYTES, 0, len(data), modcod=modcod)
    symbols = frame.build(0, header, data)
    symbols[2000:2060] = oracle.noise(rng, 60)
    assert frame.read_payload(0, header, symbols) == data


@pytest.mark.parametrize(
    ("fields", "named"),
    [("1c0000", "kind 7"), ("0a8000", "modulation 5"), ("086000", "code 6")],
)
def test_a_later_modulation_or_code_is_named(fields, named):
    with pytest.raises(dmsec.InputError, match=f"version 2.*{named}"):
        unpack(bytes.fromhex(f"02{fields}00000000"))

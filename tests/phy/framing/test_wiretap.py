# SPDX-License-Identifier: GPL-3.0-or-later
import hashlib

import numpy as np
import pytest
from frames_by_hand import bits_of
from gnuradio.dmsec.codes import Ldpc, Punctured
from gnuradio.dmsec.phy.framing import frame, wiretap
from gnuradio.dmsec.phy.framing.frame import Kind
from gnuradio.dmsec.phy.framing.writer import FrameWriter
from scipy.linalg import toeplitz


def test_a_block_is_as_the_manual_says(rng):
    message, k, r = rng.bytes(300), 2400, 1600
    block = wiretap.hide(message, 200)
    assert (len(block), block[:2]) == (510, b"\0\xc8")
    public = bits_of(hashlib.shake_128(f"gr-dmsec hash {block[2:10].hex()}".encode()).digest(800))
    matrix = toeplitz(public[k + r - 1 : 2 * k + r - 1], public[k : k + r][::-1])
    masked = (bits_of(message) + matrix @ bits_of(block[310:]) + public[:k]) % 2
    np.testing.assert_array_equal(bits_of(block[10:310]), masked)
    assert wiretap.reveal(block) == message


@pytest.mark.usefixtures("every_vector_target")
def test_the_product_is_right_for_any_shape(rng):
    for k, r in (1, 1), (3, 9), (17, 8), (8, 23), (130, 64):
        diagonals, vector = rng.bytes(k + r), rng.bytes(r)
        expected = np.convolve(bits_of(diagonals)[:-1], bits_of(vector), "valid") % 2
        np.testing.assert_array_equal(
            bits_of(wiretap.toeplitz_product(diagonals, vector)), expected
        )


def test_every_block_has_new_randomness_from_the_operating_system(monkeypatch):
    blocks = [wiretap.hide(bytes(50), 20) for _ in range(20)]
    for part in (slice(2, 10), slice(10, 60), slice(60, 80)):
        assert len({block[part] for block in blocks}) == 20
    monkeypatch.setattr("os.urandom", bytes)
    assert wiretap.hide(bytes(50), 20) == wiretap.hide(bytes(50), 20)


@pytest.mark.parametrize("code", [Punctured, Ldpc])
def test_the_data_reaches_the_air_only_through_the_hash(code, monkeypatch, rng):
    monkeypatch.setattr(wiretap, "hide", lambda message, random: bytes(len(message) + random + 10))
    first, second = (
        FrameWriter(0, code("16qam", "3/4"), 200).frame(Kind.BYTES, rng.bytes(500))
        for _ in range(2)
    )
    np.testing.assert_array_equal(first, second)


def test_a_block_that_names_an_impossible_randomness_is_damaged():
    modcod = Punctured("qpsk", "1/2")
    plain = frame.Header(Kind.BYTES, 0, 10, modcod=modcod)
    secret = frame.Header(Kind.BYTES, 0, 10, modcod=modcod, secret=True)
    for count in (0, modcod.capacity - 10, 65_535):
        symbols = frame.build(0, plain, count.to_bytes(2, "big"))
        assert frame.read_payload(0, secret, symbols) is None

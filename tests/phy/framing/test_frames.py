# SPDX-License-Identifier: GPL-3.0-or-later
import hashlib
import struct
import zlib
from pathlib import Path

import numpy as np
import oracle
import pytest
from gnuradio import dmsec
from gnuradio.dmsec.codes import Version1
from gnuradio.dmsec.phy.framing import frame
from gnuradio.dmsec.phy.framing.frame import Header, Kind
from gnuradio.dmsec.phy.framing.messages import Packer
from gnuradio.dmsec.phy.framing.writer import FrameWriter
from gnuradio.dmsec.phy.tx.framer import Framer
from helpers import PAPER

CODED = Version1(code_rate="1/2")


def scrambled(label, data):
    key = hashlib.shake_128(f"gr-dmsec {label}".encode()).digest(len(data))
    bits = np.unpackbits(np.frombuffer(data, np.uint8) ^ np.frombuffer(key, np.uint8)).astype(int)
    return ((1 - 2 * bits[::2]) + 1j * (1 - 2 * bits[1::2])) / np.sqrt(2)


def convolved(data):
    """The textbook's generators, 133 and 171 in octal, on the data and eight zero bits."""
    bits = np.unpackbits(np.frombuffer(data + bytes(1), np.uint8))
    generators = [1, 0, 1, 1, 0, 1, 1], [1, 1, 1, 1, 0, 0, 1]
    parities = [np.convolve(bits, taps)[: len(bits)] % 2 for taps in generators]
    return np.packbits(np.stack(parities, axis=1)).tobytes()


def by_the_manual(user, version, flags, length, counter, data):
    """A frame built from docs/reference/formats.md alone."""
    fields = struct.pack(">BBHI", version, flags, length, counter)
    payload = data.ljust(467 if flags & 0x20 else 940, b"\0")
    fields, payload = (block + struct.pack(">I", zlib.crc32(block)) for block in (fields, payload))
    parts = [
        scrambled(f"preamble {user}", bytes(32)),
        scrambled(f"header {user}", fields * 4),
        scrambled(f"payload {user} {counter}", convolved(payload) if flags & 0x20 else payload),
    ]
    return np.concatenate(parts).astype(np.complex64)


def test_a_frame_is_as_the_manual_says():
    header = Header(Kind.BYTES, 70_000, 5, first=True)
    expected = by_the_manual(3, 1, 0x82, 5, 70_000, b"hello")
    np.testing.assert_allclose(frame.build(3, header, b"hello"), expected, atol=1e-6)
    assert frame.read_header(3, expected) == header
    assert frame.read_payload(3, header, expected) == b"hello"


def test_a_coded_frame_is_as_the_manual_says(rng):
    for counter in range(3):
        data, header = rng.bytes(467), Header(Kind.BYTES, counter, 467, last=True, modcod=CODED)
        expected = by_the_manual(1, 1, 0x62, 467, counter, data)
        np.testing.assert_allclose(frame.build(1, header, data), expected, atol=1e-6)
        assert frame.read_header(1, expected) == header
        assert frame.read_payload(1, header, expected) == data


def test_frames_of_messages_are_as_the_manual_says(rng):
    long, packer = rng.bytes(1000), Packer(FrameWriter(1))
    packer.put(b"hi")
    packer.put(long)
    hi, long = (each + struct.pack(">I", zlib.crc32(each)) for each in (b"hi", long))
    payloads = [b"\xc0\x06" + hi + b"\x83\xa2" + long[:930], b"\x40\x4a" + long[930:], b""]
    for counter, payload in enumerate(payloads):
        expected = by_the_manual(1, 1, 3, counter, counter, payload)
        np.testing.assert_allclose(packer.next_frame(), expected, atol=1e-6)


def with_noise(symbols, es_n0_db, rng):
    return (symbols + oracle.noise(rng, len(symbols)) * 10 ** (-es_n0_db / 20)).astype(np.complex64)


def test_soft_decisions_save_frames_that_hard_ones_lose(rng):
    data = rng.bytes(467)
    header, sent = Header(Kind.BYTES, 0, 467, modcod=CODED), by_the_manual(0, 1, 0x22, 467, 0, data)
    heard = [with_noise(sent, 4.5, rng) for _ in range(100)]
    decided = [(np.sign(each.view(np.float32)) * 0.7).view(np.complex64) for each in heard]
    soft, hard = (
        [frame.read_payload(0, header, each) for each in frames] for frames in (heard, decided)
    )
    assert set(soft + hard) == {data, None}
    assert soft.count(None) <= 3
    assert hard.count(None) >= 50


def test_the_header_outlasts_a_coded_payload(rng):
    # At 3 dB the code loses a fifth of its frames, and four copies of a header alone would too.
    sent = by_the_manual(0, 1, 0x22, 467, 9, b"")[:320]
    headers = [frame.read_header(0, with_noise(sent, 3, rng)) for _ in range(1000)]
    assert set(headers) - {None} == {Header(Kind.BYTES, 9, 467, modcod=CODED)}
    assert headers.count(None) <= 5


def test_a_repaired_header_of_an_unknown_version_ends_no_run():
    symbols = by_the_manual(0, 4, 2, 0, 0, b"")
    symbols[128 + 20 : 320 : 48] *= -0.1
    assert frame.read_header(0, symbols) is None


@pytest.mark.parametrize("counter", range(6))
def test_a_test_frame_is_as_the_manual_says(counter):
    expected = by_the_manual(4, 1, 0, 0, counter, b"")
    expected[320:] = scrambled("test 4", bytes(944))
    turns = hashlib.shake_128(f"gr-dmsec turn 4 {counter}".encode()).digest(1)[0] % 4
    ours = frame.build(4, Header(Kind.TEST, counter))
    np.testing.assert_allclose(ours, expected * 1j**turns, atol=1e-6)


def test_damage_and_other_users_frames_are_refused():
    header = Header(Kind.BYTES, 0, 2)
    symbols = frame.build(0, header, b"hi")
    assert frame.read_header(1, symbols) is None
    symbols[-1] *= 1j
    assert frame.read_payload(0, header, symbols) is None


def test_a_length_beyond_the_payload_is_not_trusted():
    assert frame.read_header(0, by_the_manual(0, 1, 2, 941, 0, b"")) is None
    assert frame.read_header(0, by_the_manual(0, 1, 0x22, 468, 0, b"")) is None


@pytest.mark.parametrize(("version", "flags"), [(4, 2), (1, 63)])
def test_a_later_format_is_named(version, flags):
    with pytest.raises(dmsec.InputError, match=f"version {version}, kind {flags}"):
        frame.read_header(0, by_the_manual(0, version, flags, 0, 0, b""))


def test_a_shorter_payload_is_followed_by_idle_frames():
    *blocks, tail = Framer(PAPER, payloads=[bytearray(2 * 940 - 3), b""])
    frames = np.split(np.hstack(blocks), 3, axis=1)
    headers = [[frame.read_header(user, each[user]) for each in frames] for user in (0, 1)]
    assert headers[0] == [
        Header(Kind.BYTES, 0, 940, first=True),
        Header(Kind.BYTES, 1, 940),
        Header(Kind.BYTES, 2, 1, last=True),
    ]
    assert headers[1] == [
        Header(Kind.BYTES, 0, 4, True, True),
        Header(Kind.IDLE, 1),
        Header(Kind.IDLE, 2),
    ]
    assert not tail.any()


def test_payloads_that_cannot_be_sent_are_refused():
    with pytest.raises(dmsec.InputError, match="needs 8192, not 4096"):
        Framer(PAPER, 4096, [bytes(937), None])
    with pytest.raises(dmsec.InputError, match="each of the 2 users, not 1"):
        Framer(PAPER, payloads=[b""])
    with pytest.raises(dmsec.InputError, match="absent: there is no such file"):
        Framer(PAPER, payloads=["absent", None])
    with pytest.raises(dmsec.InputError, match="test sequence is never coded"):
        dmsec.frame_source(PAPER, coded=True)


def test_a_file_that_shrinks_is_an_error():
    Path("file").write_bytes(bytes(2000))
    framer = Framer(PAPER, payloads=["file", None])
    Path("file").write_bytes(bytes(1000))
    with pytest.raises(dmsec.RunError, match="shrank"):
        list(framer)

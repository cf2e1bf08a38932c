# SPDX-License-Identifier: GPL-3.0-or-later
"""Frames of version 3, against docs/reference/formats.md. tests/codes checks the LDPC blocks."""

import struct

import numpy as np
import oracle
import pytest
from frames_by_hand import BITS, bits_of, mapped, sequence, with_crc
from gnuradio import dmsec
from gnuradio.dmsec.codes import Ldpc, nr
from gnuradio.dmsec.phy.framing import frame, wiretap
from gnuradio.dmsec.phy.framing.frame import Header, Kind
from gnuradio.dmsec.phy.framing.header import unpack
from gnuradio.dmsec.phy.framing.writer import FrameWriter

RATES = "1/3 2/5 9/20 1/2 11/20 3/5 2/3 7/10 3/4 4/5 5/6 17/20 7/8 9/10 15/16"


def by_the_manual(user, counter, modcod, length, block, is_secret):
    """The last frame of a file."""
    width, block = BITS[modcod.modulation], with_crc(block)
    prefix, block = (block[:10], block[10:]) if is_secret else (bytes(10), block)
    modulation, rate = list(BITS).index(modcod.modulation), RATES.split().index(modcod.code_rate)
    fields = int(f"01{is_secret:b}{1:02b}{modulation:03b}{rate:04b}{length:012b}", 2)
    fields = with_crc(b"\3" + fields.to_bytes(3, "big") + struct.pack(">I", counter))
    size = 896 if width * modcod.rate < 4 / 3 - 1e-9 else 384
    (header,) = nr.block_code(176, size, np.arange(size)).encode([bits_of(prefix + fields)])
    header = np.r_[header[20:116], header[:20], header[116:]] ^ sequence(f"header {user}", size)

    rest = np.pad(header[384:].reshape(-1, 2), [(0, 0), (0, width - 2)]).ravel()
    room = 3658 * width - len(rest)
    label = f"scrambler {prefix[2:].hex()}" if is_secret else f"payload {user} {counter}"
    bits = modcod.encode(bits_of(block))
    bits = np.r_[rest, np.pad(bits, (0, room - len(bits))) ^ sequence(label, room)]
    pilots = mapped(sequence(f"pilots {user}", 236), "qpsk")
    payload = np.column_stack([mapped(bits, modcod.modulation).reshape(118, 31), pilots])
    start = np.append(sequence(f"preamble {user}", 256), header[:384])
    return np.append(mapped(start, "qpsk"), payload).astype(np.complex64)


@pytest.mark.parametrize("random_bytes", [0, 99])
def test_every_modulation_and_rate_is_as_the_manual_says(random_bytes, monkeypatch, rng):
    monkeypatch.setattr("os.urandom", lambda count: bytes(range(count)))
    for modcod in Ldpc.every():
        writer = FrameWriter(3, modcod, random_bytes, counter=70_000)
        data = rng.bytes(writer.capacity - 1)
        block = wiretap.hide(data + b"\0", random_bytes) if random_bytes else data + b"\0"
        expected = by_the_manual(3, 70_000, modcod, len(data), block, random_bytes > 0)
        np.testing.assert_allclose(writer.frame(Kind.BYTES, data, last=True), expected, atol=1e-6)
        header = frame.read_header(3, expected)
        assert (header.modcod, header.counter, header.last) == (modcod, 70_000, True)
        assert frame.read_payload(3, header, expected) == data


def test_a_secret_frame_has_a_new_scrambler_with_each_seed(rng):
    modcod = Ldpc("16qam", "3/4")
    body, payloads = rng.bytes(modcod.capacity), []
    for prefix in (b"\0\1" + bytes(8), b"\0\1" + bytes(7) + b"\1"):
        header = Header(Kind.BYTES, 0, modcod=modcod, secret=True, prefix=prefix)
        payloads.append(frame.with_block(0, header, prefix + body)[frame.BETWEEN_PILOTS])
    # Only the CRC differs, so with one scrambler the first of the two blocks would be the same.
    assert np.mean(np.equal(*payloads)) == pytest.approx(1 / 16, abs=0.02)


def test_the_payload_crc_covers_the_prefix_in_the_header(rng):
    symbols = FrameWriter(0, Ldpc("qpsk", "3/4"), 100).frame(Kind.BYTES, b"text")
    header = frame.read_header(0, symbols)
    wrong = Header(**vars(header) | {"prefix": b"\0\x63" + header.prefix[2:]})
    assert [frame.read_payload(0, each, symbols) for each in (header, wrong)] == [b"text", None]


def test_each_header_outlasts_the_weakest_payload_that_has_it(rng):
    for data_symbols in (3402, 3658):
        kind = (each for each in Ldpc.every() if each.data_symbols == data_symbols)
        modcod = min(kind, key=lambda each: each.threshold_db)
        sent = FrameWriter(0, modcod, 50).frame(Kind.IDLE)[:640]
        noise = oracle.noise(rng, 2000, 640) * 10 ** ((0.4 - modcod.threshold_db) / 20)
        headers = [frame.read_header(0, each) for each in (sent + noise).astype(np.complex64)]
        assert headers.count(frame.read_header(0, sent)) >= 1999


def test_clicks_and_bursts_do_no_harm(monkeypatch, rng):
    monkeypatch.setattr("os.urandom", rng.bytes)
    data = rng.bytes(1000)
    symbols = FrameWriter(0, Ldpc("16qam", "2/3"), 50).frame(Kind.BYTES, data)
    symbols[2000:2060] = oracle.noise(rng, 60)
    for loud in (slice(208, 256), slice(3008, 3200)):
        symbols[loud] += 2 * oracle.noise(rng, loud.stop - loud.start)
    symbols[130::37] += 30 * oracle.noise(rng, len(symbols[130::37]))
    assert frame.read_payload(0, frame.read_header(0, symbols), symbols) == data


@pytest.mark.parametrize("modcod", [Ldpc("qpsk", "1/3"), Ldpc("256qam", "15/16")], ids=str)
def test_a_payload_that_does_not_decode_is_never_delivered(modcod, rng):
    sent = FrameWriter(0, modcod, 50).frame(Kind.BYTES, b"text")
    header, noise = frame.read_header(0, sent), oracle.noise(rng, 20, frame.SYMBOLS)
    weak = sent + noise * 10 ** ((2 - modcod.threshold_db) / 20)
    for symbols in (*weak, 0 * sent, 1e30 * sent, np.nan * sent, -sent, sent.conj()):
        assert frame.read_payload(0, header, symbols.astype(np.complex64)) is None


@pytest.mark.parametrize(("fields", "named"), [("050000", "modulation 5"), ("00f000", "code 15")])
def test_a_later_modulation_or_code_is_named(fields, named):
    with pytest.raises(dmsec.InputError, match=f"version 3.*{named}"):
        unpack(bytes.fromhex(f"03{fields}00000000"))

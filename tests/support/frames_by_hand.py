# SPDX-License-Identifier: GPL-3.0-or-later
"""The parts of a frame, as docs/reference/formats.md defines them."""

import hashlib
import math
import struct
import zlib

import numpy as np

BITS = {"qpsk": 2, "8psk": 3, "16qam": 4, "64qam": 6, "256qam": 8}


def bits_of(data):
    return np.unpackbits(np.frombuffer(data, np.uint8)).astype(int)


def sequence(label, count):
    return bits_of(hashlib.shake_128(f"gr-dmsec {label}".encode()).digest(count // 8 + 1))[:count]


def with_crc(data):
    return data + struct.pack(">I", zlib.crc32(data))


def mapped(bits, modulation):
    s = (1 - 2 * bits.reshape(-1, BITS[modulation])).T
    if modulation == "8psk":
        angle = np.radians(45 - 22.5 * s[2])
        return s[0] * np.cos(angle) + 1j * s[1] * np.sin(angle)
    axis = {
        "qpsk": lambda a: a / math.sqrt(2),
        "16qam": lambda a, b: a * (2 - b) / math.sqrt(10),
        "64qam": lambda a, b, c: a * (4 - b * (2 - c)) / math.sqrt(42),
        "256qam": lambda a, b, c, d: a * (8 - b * (4 - c * (2 - d))) / math.sqrt(170),
    }[modulation]
    return axis(*s[::2]) + 1j * axis(*s[1::2])

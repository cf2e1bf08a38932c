# SPDX-License-Identifier: GPL-3.0-or-later
"""Recognises formats that have no reader here by their first bytes, so an error can name them."""

import re
import zlib

from ...errors import InputError

_COMPRESSIONS = {
    "gzip": rb"\x1f\x8b\x08[\0-\x1f]",
    "bzip2": rb"BZh[1-9]1AY&SY",
    "xz": rb"\xfd7zXZ",
    "lzma": rb"\x5d\0\0..\xff{8}",
    "lzip": rb"LZIP\x01",
    "lzop": rb"\x89LZO",
    "LZ4": rb"\x04\x22\x4d\x18",
    "Zstandard": rb"\x28\xb5\x2f\xfd|\x50\x2a\x4d\x18",
    "zip": rb"PK\x03\x04",
    "7-Zip": rb"7z\xbc\xaf\x27\x1c",
    "RAR": rb"Rar!\x1a\x07",
    "FLAC": rb"fLaC[\0\x80]",
    "WavPack": rb"wvpk",
    "Ogg": rb"OggS\0",
    "MP3": rb"ID3[\x02-\x04]\0",
}
_FORMATS = {
    "a tar archive": rb".{257}ustar",
    "an HDF5 file": rb"\x89HDF",
    "a network capture (pcap)": rb"(\xd4\xc3|\x4d\x3c)\xb2\xa1|\xa1\xb2\xc3\xd4|\n\r\r\n",
    "a Midas BLUE file": rb"BLUE(EEEI|IEEE)",
    "a Rohde & Schwarz waveform": rb"\{TYPE: ?\w+-M?WV",
    "a SatDump ZIQ file": rb"ZIQ_",
    "a LabVIEW TDMS file": rb"TDSm",
    "a Wave64 file": rb"riff\x2e\x91\xcf\x11",
    "an audio file (AIFF, AU or CAF)": rb"FORM....AIF[FC]|\.snd\0|caff\0\x01",
    "a Python pickle": rb"\x80[\x04\x05]\x95.{4}\0{4}",
    "a Parquet table": rb"PAR1\x15",
    "a picture": rb"\x89PNG|\xff\xd8\xff[\xe0\xe1]..(JFIF|Exif)",
    "a PDF document": rb"%PDF-",
}
_TEXT = re.compile(rb"(?:\xef\xbb\xbf)?[\t\n\r -~]*")
_UTF_16_TEXT = re.compile(rb"\xff\xfe(?:[\t\n\r -\xff]\0){16}")
# Samples never form this many printable bytes in a row with a line break among them.
_LEAST_TEXT = 256


def refuse_if_no_samples(file: object, start: bytes) -> None:
    """Refuse a file whose first bytes, `start`, show that the file is compressed or is text."""
    if compression := _name_in(_COMPRESSIONS, start):
        raise InputError(f"{file}: it is compressed ({compression}). Unpack it first")
    is_utf_16 = _UTF_16_TEXT.match(start)
    text = start.decode("utf-16" if is_utf_16 else "utf-8-sig", "replace")
    # A heading may have a few letters that are not ASCII.
    others = len(re.sub(r"[\t\n\r -~]+", "", text))
    is_padded = "\0" in text
    if is_utf_16 or ("\n" in text and not is_padded and others <= len(text) // 100):
        line = text.strip().partition("\n")[0][:60]
        raise InputError(f"{file}: it is text, not samples. It starts with {line!r}")


def foreign_format(start: bytes) -> str | None:
    """Return the name of a format that has no reader here, such as `a Midas BLUE file`, or None."""
    # SDRangel's header has no signature, but ends with its own CRC-32.
    if len(start) >= 32 and zlib.crc32(start[:28]) == int.from_bytes(start[28:32], "little"):
        return "an SDRangel .sdriq file"
    if name := _name_in(_FORMATS, start):
        return name
    if text_header_bytes(start):
        return f"a file with {'an XML' if b'<?xml' in start[:8] else 'a text'} header"
    return None


def text_header_bytes(start: bytes) -> int:
    """Return the length of a text header and of the zeros that pad it, or 0 if there is none."""
    text = start[: match.end()] if (match := _TEXT.match(start)) else b""
    if b"<?xml" not in text[:8] and (len(text) < _LEAST_TEXT or b"\n" not in text):
        return 0
    return len(start) - len(start[len(text) :].lstrip(b"\0"))


def _name_in(marks: dict[str, bytes], start: bytes) -> str | None:
    return next((name for name, mark in marks.items() if re.match(mark, start, re.DOTALL)), None)

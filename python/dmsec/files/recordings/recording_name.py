# SPDX-License-Identifier: GPL-3.0-or-later
"""Reads the sample type, sample rate and centre frequency that recorders put in a file's name."""

import re
from pathlib import PurePath
from typing import NamedTuple

from ...storage.text import HERTZ
from .sample_format import COMPLEX64, SampleFormat, find_format

_GQRX = re.compile(r"\d{8}_\d{6}_(\d{1,12})_(\d{1,12})_fc(?![a-z])", re.IGNORECASE)
_RTL_433 = re.compile(r"_(\d{1,5}(?:\.\d+)?)M_(\d{1,5}(?:\.\d+)?)k$")
_OSMOCOM = re.compile(r"-f(\d\.\d+e\+\d\d)-s(\d\.\d+e\+\d\d)-t\d")
# Universal Radio Hacker writes an underscore for the decimal point.
_URH = re.compile(r"\d{8}_\d{6}-(\d+(?:_\d+)?[KMG]Hz)-(\d+(?:_\d+)?[KMG]Sps)", re.IGNORECASE)
_QUANTITY = r"(?<![\d.])(\d{1,3}[_,])?(\d{1,12}(?:\.\d+)?(?:e\+?\d\d?)?) ?([kmg]?)%s(?![a-z])"
# A frequency below this one is more likely a bandwidth, an offset or a sample rate.
_LEAST_CENTRE = 25e6
# A rate below this one, as in 4sps, is more likely the number of samples in a symbol.
_LEAST_RATE = 1000


class NamedSettings(NamedTuple):
    """The settings in a name, with None for each missing one. The rate and frequency are in Hz."""

    format: SampleFormat | None
    samp_rate: float | None
    frequency: float | None


def read_name(path: PurePath) -> NamedSettings:
    """Return the settings in a name of these kinds, or in any name with one `sps` or one `Hz`.

    - gqrx_20260101_120000_2450000000_2400000_fc.raw
    - baseband_2450000000Hz_12-00-00_01-01-2026.wav, from SDR++
    - SDRSharp_20260101_120000Z_2450000000Hz_IQ.wav
    - 2026-01-01_12-00-00_2400000SPS_2450000000Hz.cs16, from SatDump
    - g001_433.92M_1024k.cu8, from rtl_433
    - name-f2.450000e+09-s2.000000e+06-t20260101120000.cfile, from osmocom_fft
    - HackRF-20260101_120000-433_92MHz-2MSps-2MHz.complex16s, from Universal Radio Hacker
    """
    sample_format = find_format(path.suffix)
    if match := _GQRX.search(path.name):
        return NamedSettings(sample_format or COMPLEX64, float(match[2]) or None, float(match[1]))
    if match := _RTL_433.search(path.stem):
        return NamedSettings(sample_format, float(match[2]) * 1e3 or None, float(match[1]) * 1e6)
    if match := _OSMOCOM.search(path.name):
        return NamedSettings(sample_format, float(match[2]) or None, float(match[1]))
    match = _URH.search(path.name)
    name = f"{match[1]} {match[2]}".replace("_", ".") if match else path.name
    rate, frequency = _only_quantity(name, "sps"), _only_quantity(name, "hz")
    return NamedSettings(
        sample_format,
        rate if rate and rate >= _LEAST_RATE else None,
        frequency if frequency and frequency >= _LEAST_CENTRE else None,
    )


def _only_quantity(name: str, unit: str) -> float | None:
    found = re.findall(_QUANTITY % unit, name.lower())
    if len(found) != 1:
        return None
    before, number, prefix = found[0]
    # 2_4Msps may be 2.4 MS/s, or run 2 at 4 MS/s.
    is_ambiguous = before and prefix and "." not in number
    return None if is_ambiguous else float(number) * HERTZ[prefix] or None

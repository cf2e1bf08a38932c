# SPDX-License-Identifier: GPL-3.0-or-later
"""How much of each fault the receiver takes.

Each fault is raised until it costs a frame, or more than LOSS_DB against the same noise without
it. Run with .venv/bin/python after any ./gr-dmsec command. docs/background/signal-chain.md has
the results.
"""

from collections.abc import Callable
from functools import cache

import numpy as np
from gnuradio.dmsec import Waveform
from gnuradio.dmsec.codes import Ldpc, Modcod, Punctured, Version1
from gnuradio.dmsec.ndarrays import Complex
from gnuradio.dmsec.phy.framing import frame
from gnuradio.dmsec.phy.framing.frame import Header, Kind
from gnuradio.dmsec.phy.rx.ber_meter import BerMeter, Report
from gnuradio.dmsec.phy.rx.receiver import Receiver
from scipy import fft
from speed_report import print_table

FRAMES = 8
LOSS_DB = 1
WAVEFORM = Waveform()
RATE, SPS = WAVEFORM.samp_rate, WAVEFORM.sps
# The heading, the frames' kind and modulation, and the SINR in dB.
SIGNALS = [
    ("Test frames, -5 dB", Kind.TEST, Version1(), -5),
    ("Test frames, 10 dB", Kind.TEST, Version1(), 10),
    ("Data, 16 dB", Kind.IDLE, Version1(), 16),
    ("256-QAM data, 34 dB", Kind.IDLE, Punctured("256qam"), 34),
    ("16-QAM with LDPC 5/6, 13 dB", Kind.IDLE, Ldpc("16qam", "5/6"), 13),
]
SYMBOLS = fft.next_fast_len(FRAMES * frame.SYMBOLS + 512)


class Link:
    """One signal of unit power a sample, and its noise."""

    def __init__(self, kind: Kind, modcod: Modcod, sinr_db: float) -> None:
        frames = [frame.build(0, Header(kind, n, modcod=modcod)) for n in range(FRAMES)]
        self._spectrum = fft.fft(np.pad(np.concatenate(frames), (256, 0)), SYMBOLS)
        self._rng = np.random.default_rng(1)
        self._noise = self._rng.standard_normal(4 * SPS * SYMBOLS).view(complex)
        self._noise *= np.sqrt(SPS / 2) * 10 ** (-sinr_db / 20)
        self.clean = self.shaped()
        self.times = np.arange(len(self.clean)) / RATE

    def shaped(self, ppm: float = 0, echo: complex = 0, delay: float = 0) -> Complex:
        """The signal with a clock offset, or an echo `delay` symbols late that adds no power."""
        bins = np.arange(1 - SYMBOLS, SYMBOLS)
        into_edge = np.clip((np.abs(bins / SYMBOLS) - 0.5) / WAVEFORM.rolloff + 0.5, 0, 1)
        paths = 1 + echo * np.exp(-2j * np.pi * delay * bins / SYMBOLS)
        spectrum = np.zeros(round(SYMBOLS * SPS / (1 + ppm * 1e-6)), complex)
        spectrum[bins] = self._spectrum[bins] * np.cos(np.pi / 2 * into_edge) * paths
        return fft.ifft(spectrum) * SPS / np.hypot(1, abs(echo))

    def noisy(self, signal: Complex) -> Complex:
        return signal + self._noise[: len(signal)]

    def tone(self, hertz: float, dbc: float = 0) -> Complex:
        return np.exp(2j * np.pi * hertz * self.times) * 10 ** (dbc / 20)

    def phase_noise(self, linewidth: float) -> Complex:
        steps = np.random.default_rng(2).standard_normal(len(self.times))
        return np.exp(1j * np.cumsum(steps) * np.sqrt(2 * np.pi * linewidth / RATE))

    def gain_step(self, db: float) -> Complex:
        return np.where(self.times > 0.37 * self.times[-1], 10 ** (db / 20), 1)


Fault = Callable[[Link, float], Complex]
FAULTS: dict[str, tuple[list[float], Fault]] = {
    "Carrier offset, kHz": (
        [12, 50, 100, 250, 330],
        lambda link, khz: link.noisy(link.clean * link.tone(1e3 * khz)),
    ),
    "The same with I and Q swapped": (
        [12, 100, 330],
        lambda link, khz: link.noisy(link.clean * link.tone(1e3 * khz)).conj(),
    ),
    "Clock offset, ppm": (
        [20, 50, 100, 150, 200, 300],
        lambda link, ppm: link.noisy(link.shaped(ppm)),
    ),
    "DC offset, dBc": (
        [-30, -20, 0, 10, 20, 40, 60],
        lambda link, dbc: link.noisy(link.clean) + link.tone(0, dbc),
    ),
    "Tone within the signal, dBc": (
        [-30, -20, 0, 10, 20, 40, 60],
        lambda link, dbc: link.noisy(link.clean) + link.tone(31_234.5, dbc),
    ),
    "Phase noise linewidth, Hz": (
        [0.3, 1, 3, 10, 30, 100, 300, 1000],
        lambda link, hertz: link.noisy(link.clean * link.phase_noise(hertz)),
    ),
    "Echo 1.3 symbols late, dB": (
        [-20, -15, -12, -10, -8, -6, -4, -2],
        lambda link, db: link.noisy(link.shaped(0, 1j * 10 ** (db / 20), 1.3)),
    ),
    "Delay of a -10 dB echo, symbols": (
        [0.5, 2.5, 4.5, 6.5, 8.5, 10.5, 12, 16],
        lambda link, delay: link.noisy(link.shaped(0, 1j * 10 ** (-10 / 20), delay)),
    ),
    "Gain step within a frame, dB": (
        [0.3, 1, 3, 6, 10, 20, 30],
        lambda link, db: link.noisy(link.clean) * link.gain_step(db),
    ),
}


def receive(samples: Complex) -> Report:
    receiver, meter = Receiver(WAVEFORM, 0), BerMeter(WAVEFORM, 0)
    for received in receiver.push(samples) + receiver.finish():
        meter.add(received)
    return meter.report()


@cache
def clean_sinr_db(link: Link) -> float:
    return receive(link.noisy(link.clean)).sinr_db


def most_taken(link: Link, amounts: list[float], fault: Fault) -> str:
    """The last amount before the first that fails. A star marks the end of the list."""
    taken = "none"
    for amount in amounts:
        report = receive(fault(link, amount))
        is_whole = report.frames - report.frames_damaged == FRAMES
        if not is_whole or report.sinr_db < clean_sinr_db(link) - LOSS_DB:
            return taken
        taken = f"{amount:g}"
    return taken + "\\*"


if __name__ == "__main__":
    links = [Link(*signal[1:]) for signal in SIGNALS]
    print_table(
        ["Fault", *(signal[0] for signal in SIGNALS)],
        ([name, *(most_taken(link, *fault) for link in links)] for name, fault in FAULTS.items()),
    )

# SPDX-License-Identifier: GPL-3.0-or-later
"""The Receiver block beside a chain of stock blocks, on the same samples.

Run with .venv/bin/python after any ./gr-dmsec command.
docs/background/performance.md has the results.
"""

from collections.abc import Callable
from functools import partial

import numpy as np
from gnuradio import blocks, digital, dmsec, filter, gr
from gnuradio.dmsec.codes import Ldpc
from gnuradio.dmsec.phy import pulse
from gnuradio.dmsec.phy.framing import frame
from gnuradio.dmsec.phy.framing.frame import Kind
from gnuradio.dmsec.phy.framing.writer import FrameWriter
from gnuradio.dmsec.phy.rx.ber_meter import Report
from gnuradio.dmsec.scenario import PAPER
from scipy import fft
from speed_report import print_race, roomy, speeds

SPS = PAPER.waveform.sps
TAPS = pulse.taps(PAPER.waveform)
LOOP_FRAMES = 64
SNR_DB = 14
# About 0.1 % of the symbol rate, which a Costas loop pulls in with no help.
CARRIER_CYCLES = 260
# What the secret mode sends in the paper's scenario.
SECRET = FrameWriter(0, Ldpc("16qam", "17/20"), random_bytes=390)


def looped(kind: Kind | None, writer: FrameWriter, snr_db: float = SNR_DB) -> list[complex]:
    """Frames of this kind, or none, in noise. The end of the loop runs on into its start."""
    rng, count = np.random.default_rng(0), LOOP_FRAMES * frame.SYMBOLS * SPS
    samples = rng.standard_normal(2 * count).view(complex) * np.sqrt(10 ** (-snr_db / 10) / 2)
    if kind is not None:
        stuffed = np.zeros(count, complex)
        frames = [writer.frame(kind) for _ in range(LOOP_FRAMES)]
        stuffed[::SPS] = np.concatenate(frames)
        samples += fft.ifft(np.roll(fft.fft(stuffed) * fft.fft(TAPS, count), CARRIER_CYCLES))
    return samples.tolist()


def play(samples: list[complex], frames: int, *chain: gr.basic_block) -> int:
    flowgraph, symbols = dmsec.Flowgraph(), frames * frame.SYMBOLS
    source = roomy(blocks.vector_source_c(samples, True))
    flowgraph.connect(source, roomy(blocks.head(gr.sizeof_gr_complex, symbols * SPS)), *chain)
    flowgraph.run()
    return symbols


def stock(samples: list[complex], frames: int) -> int:
    """It has less to do: no search, no frames, no phase ambiguity resolved, no errors counted."""
    points = digital.constellation_qpsk().base()
    chain = [
        filter.fir_filter_ccf(1, TAPS.tolist()),
        digital.symbol_sync_cc(digital.TED_MUELLER_AND_MULLER, SPS, 0.01, 1, 1, 0.1, 1, points),
        digital.costas_loop_cc(0.02, 4),
        digital.constellation_decoder_cb(points),
    ]
    return play(samples, frames, *map(roomy, chain), blocks.null_sink(gr.sizeof_char))


def ours(samples: list[complex], frames: int, is_right: Callable[[Report], bool]) -> int:
    listener = dmsec.receiver(PAPER, 0)
    symbols = play(samples, frames, listener)
    assert is_right(listener.report()), listener.report()
    return symbols


if __name__ == "__main__":
    test, idle, noise = (looped(kind, FrameWriter(0)) for kind in (Kind.TEST, Kind.IDLE, None))
    other = looped(Kind.IDLE, FrameWriter(1))
    secret = looped(Kind.IDLE, SECRET, SECRET.modcod.threshold_db)
    frames = 2000

    def has_all(report: Report) -> bool:
        return report.frames >= frames - 1 and abs(report.sinr_db - SNR_DB) < 0.5

    def decodes_all(report: Report) -> bool:
        return report.frames - report.frames_damaged >= frames - 1

    def is_searching(report: Report) -> bool:
        return not report.locked

    contenders = {
        "Stock blocks": partial(stock, test, frames),
        "gr-dmsec, locked on the test sequence": partial(ours, test, frames, has_all),
        "gr-dmsec, locked on data": partial(ours, idle, frames, has_all),
        f"gr-dmsec, secret, {SECRET.modcod}": partial(ours, secret, frames, decodes_all),
        "gr-dmsec, searching in thermal noise": partial(ours, noise, frames // 2, is_searching),
        "gr-dmsec, searching in another signal": partial(ours, other, frames // 2, is_searching),
    }
    print_race("Receiver", speeds(contenders))

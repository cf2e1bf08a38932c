# SPDX-License-Identifier: GPL-3.0-or-later
"""What cheap radios do to a signal, in plain NumPy. Frequencies are in cycles a symbol."""

import numpy as np
import oracle
from gnuradio.dmsec import Waveform
from gnuradio.dmsec.codes import Version1
from gnuradio.dmsec.phy.framing import frame
from gnuradio.dmsec.phy.framing.frame import Header, Kind
from gnuradio.dmsec.phy.rx.ber_meter import BerMeter
from gnuradio.dmsec.phy.rx.receiver import Receiver
from scipy import fft

SYMBOL_RATE = 250e3
# Symbols of silence around a transmission.
LEAD = 256


def version_1(coded):
    return Version1(code_rate="1/2" if coded else None)


def frames(count, kind=Kind.TEST, user=0, **fields):
    return np.concatenate([frame.build(user, Header(kind, n, **fields)) for n in range(count)])


def shaped(symbols, sps=4, ppm=0.0, echoes=(), rolloff=0.35):
    """Samples in which a symbol has unit energy. Each echo is (gain, delay in symbols)."""
    symbols = np.pad(
        symbols, (LEAD, fft.next_fast_len(len(symbols) + 2 * LEAD) - len(symbols) - LEAD)
    )
    # The clock offset stretches the transform, so it is rounded to a whole sample in the run.
    count = round(len(symbols) * sps / (1 + ppm * 1e-6))
    bins = np.arange(-len(symbols) + 1, len(symbols))
    frequencies = bins / len(symbols)
    response = np.cos(np.pi / 2 * np.clip((abs(frequencies) - 0.5) / rolloff + 0.5, 0, 1))
    paths = sum(g * np.exp(-2j * np.pi * frequencies * (d + 0.3)) for g, d in ((1, 0), *echoes))
    spectrum = np.zeros(count, np.complex64)
    np.add.at(spectrum, bins, fft.fft(symbols)[bins] * response * paths)
    return fft.ifft(spectrum) * sps**0.5


def tone(count, frequency, dbc=0.0, sps=4):
    return np.exp(2j * np.pi * frequency / sps * np.arange(count)) * 10 ** (dbc / 20) / sps**0.5


def shifted(samples, frequency, sps=4):
    return samples * tone(len(samples), frequency, sps=sps) * sps**0.5


def with_phase_noise(samples, linewidth_hz, rng, sps=4):
    steps = rng.standard_normal(len(samples)) * np.sqrt(
        2 * np.pi * linewidth_hz / SYMBOL_RATE / sps
    )
    return samples * np.exp(1j * np.cumsum(steps))


def noisy(samples, es_n0_db, rng):
    return samples + oracle.noise(rng, len(samples)) * 10 ** (-es_n0_db / 20)


def receive(samples, sps=4, cuts=(), **waveform):
    waveform = Waveform(SYMBOL_RATE * sps, sps, **waveform)
    receiver, meter = Receiver(waveform, 0), BerMeter(waveform, 0)
    received = [each for piece in np.split(samples, cuts) for each in receiver.push(piece)]
    for each in received + receiver.finish():
        meter.add(each)
    return meter.report()

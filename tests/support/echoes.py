# SPDX-License-Identifier: GPL-3.0-or-later
"""A channel with echoes, and signals to send through it, in plain NumPy."""

import numpy as np
import oracle
from scipy import fft
from stock_modems import in_band


class Echoes:
    """A direct path and 12 echoes, which together are as strong, for up to `longest` samples."""

    def __init__(self, rng, chains, longest):
        self.delays = np.r_[0, rng.uniform(0, longest, 12)]
        self.gains = oracle.noise(rng, 13, chains) * np.r_[1, np.full(12, 12**-0.5)][:, None]
        self.gains /= np.linalg.norm(self.gains)

    def rows(self, cycles):
        """At these frequencies in cycles a sample: shape (F, N)."""
        return np.exp(-2j * np.pi * np.outer(cycles, self.delays)) @ self.gains

    def heard(self, sent):
        return fft.ifft(np.sum(self.rows(fft.fftfreq(sent.shape[1])).T * fft.fft(sent), axis=0))


def error_db(rows, truth):
    """The mean share of each true row that a null toward the measured one would let through."""
    shared = np.abs(np.sum(rows * truth.conj(), axis=1)) ** 2
    sizes = np.sum(np.abs(rows) ** 2, axis=1) * np.sum(np.abs(truth) ** 2, axis=1)
    return 10 * np.log10(np.mean(1 - shared / sizes))


def precoded(streams, rows, share, rng):
    """Zero forcing on K rows, with noise in all other directions across this share of the rate."""
    beams, others = np.linalg.pinv(rows), np.linalg.svd(rows)[2][len(rows) :].conj().T
    noise = in_band(oracle.noise(rng, others.shape[1], streams.shape[1]), share)
    sent = beams / np.linalg.norm(beams, axis=0) @ streams + 0.5 * others @ noise / noise.std()
    return sent.astype(np.complex64)


def ofdm(rng, count, share):
    """Symbols of 64 carriers with a prefix. They fill this share of the rate, but not DC."""
    carriers = np.exp(0.5j * np.pi * rng.integers(4, size=(count // 80 + 1, 64)))
    cycles = np.abs(fft.fftfreq(64))
    symbols = fft.ifft(carriers * (cycles < share / 2) * (cycles > 0))
    samples = np.hstack([symbols[:, -16:], symbols]).ravel()[:count]
    return samples / samples.std()


def fm_tone(count, cycles, index):
    """A carrier that a tone of so many cycles a sample modulates. It has only lines."""
    return np.exp(1j * index * np.sin(2 * np.pi * cycles * np.arange(count)))

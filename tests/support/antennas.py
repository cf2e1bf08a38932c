# SPDX-License-Identifier: GPL-3.0-or-later
"""Several antennas' samples, and the best linear receiver's SINR. It shares no code with dmsec.

A `channel` is a function from F frequencies, in symbol rates, to gains of shape (F, M, S): M
antennas hear S sources of power 1. Source 0 is the wanted stream. Thermal noise has power 1.
"""

import numpy as np
from oracle import noise, steering

ROLLOFF = 0.35


def root_raised_cosine(frequencies):
    into_edge = np.clip((np.abs(frequencies) - 0.5) / ROLLOFF + 0.5, 0, 1)
    return np.cos(np.pi / 2 * into_edge)


def paths(*pairs):
    """The channel with these pairs of gains, shape (M, S), and each antenna's delay in symbols."""
    return lambda frequencies: sum(
        gains
        * np.exp(-2j * np.pi * np.outer(frequencies, np.broadcast_to(late, len(gains))))[..., None]
        for gains, late in pairs
    )


def jammed(rng, count, signal_db, noise_db=30, other_db=0):
    """Gains for the wanted stream, another stream and AN, with random phases; shape (count, 3)."""
    levels = 10 ** (np.array([signal_db, other_db, noise_db]) / 20)
    return levels * np.exp(2j * np.pi * rng.random((count, 3)))


def from_array(precoder, angles, noise_power, user=0):
    """The gains from a line array's streams and AN to distant antennas; shape (M, S)."""
    rows = np.array([steering(len(precoder.beams), 0.5, each).conj() for each in angles])
    return rows @ np.hstack([np.roll(precoder.beams, -user, 1), precoder.noise]) / noise_power**0.5


def spectrum_of(taps):
    """The power spectrum of a filter at four samples a symbol."""
    return lambda f: abs(np.exp(-2j * np.pi * np.outer(f / 4, range(len(taps)))) @ taps) ** 2


def best_sinr_db(channel, streams=None, noise_spectrum=None):
    """The unbiased MMSE receiver's SINR, with any number of taps.

    At each frequency of the symbols, the two aliases count as separate antennas. If there is a
    `noise_spectrum`, the sources after the first `streams` are stationary and have that spectrum.
    """
    base = (np.arange(256) + 0.5) / 256
    aliases = [base, base - 1]
    shaped = np.hstack([root_raised_cosine(f)[:, None, None] * channel(f) for f in aliases])
    rest = shaped[:, :, 1:streams]
    covariance = rest @ rest.conj().swapaxes(1, 2) + np.eye(shaped.shape[1])
    if noise_spectrum:
        for f, part in zip(aliases, np.split(np.arange(shaped.shape[1]), 2), strict=True):
            gains = channel(f)[:, :, streams:] * noise_spectrum(f)[:, None, None] ** 0.5
            covariance[:, part[:, None], part] += gains @ gains.conj().swapaxes(1, 2)
    wanted = shaped[:, :, :1]
    sinrs = (wanted.conj() * np.linalg.solve(covariance, wanted)).sum(axis=(1, 2)).real
    return 10 * np.log10(1 / np.mean(1 / (1 + sinrs)) - 1)


def heard(channel, streams, rng, sps=4, cfo=0.0, ppm=0.0, delay=20.3):
    """The antennas' samples, shape (M, n). The sources that `streams` lacks are Gaussian symbols.

    `cfo` is in cycles a symbol, and `delay` in symbols. `ppm` is rounded to whole samples.
    """
    size = 256 * -(-round(streams.shape[1] + delay + 64) // 256)
    bins = np.arange(-round(0.7 * size), round(0.7 * size))
    gains = channel(bins / size)
    sources = noise(rng, gains.shape[2], size)
    sources[: len(streams)] = np.pad(streams, ((0, 0), (0, size - streams.shape[1])))
    pulse = root_raised_cosine(bins / size) * np.exp(-2j * np.pi * bins / size * delay)
    count = round(size * sps * (1 - ppm * 1e-6))
    spectra = np.zeros((gains.shape[1], count), complex)
    spectra[:, bins] = np.einsum("fms,sf->mf", gains, np.fft.fft(sources)[:, bins % size] * pulse)
    samples = np.fft.ifft(spectra) * sps**0.5 * np.exp(2j * np.pi * cfo / sps * np.arange(count))
    return (samples + noise(rng, *samples.shape)).astype(np.complex64)


def with_sinr(sinr_db, gains, late=0, echoes=None):
    """The channel of `gains` and `echoes`, with the wanted stream scaled to this best SINR.

    The echoes come 1.3 symbols after each antenna's direct path.
    """
    scale = np.ones(gains.shape[1])
    for _ in range(8):
        pairs = [(gains * scale, late)] + ([] if echoes is None else [(echoes * scale, late + 1.3)])
        scale[0] *= 10 ** ((sinr_db - best_sinr_db(channel := paths(*pairs))) / 20)
    return channel

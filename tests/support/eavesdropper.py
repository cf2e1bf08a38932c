# SPDX-License-Identifier: GPL-3.0-or-later
"""The best one-antenna eavesdropper that samples allow. It shares no code with dmsec."""

import itertools

import numpy as np
from scipy.signal import correlate

LIGHT = 299_792_458.0


def trained_sinr_db(samples, streams, user, sps=4, reach=12):
    """The SINR after a fractionally spaced equaliser, on symbols that it was not trained on.

    It is trained by least squares on the stream's true symbols, and is given the other streams.
    `streams` has shape (K, n). The equaliser spans `reach` symbols either way.
    """
    wanted, others = streams[user], np.delete(streams, user, axis=0)
    at = np.arange(400, min(len(wanted), len(samples) // sps) - 400)
    windows = samples[sps * at[:, None] + np.arange(-reach * sps, reach * sps + 1)]
    known = [each[at[:, None] + np.arange(-2 * reach, 2 * reach + 1)] for each in others]
    inputs, half = np.hstack([windows / samples.std(), *known]), len(at) // 2
    taps = np.linalg.lstsq(inputs[:half], wanted[at[:half]], rcond=1e-12)[0]
    got, truth = inputs[half:] @ taps, wanted[at[half:]]
    match = abs(np.vdot(got, truth)) ** 2 / np.vdot(got, got).real / np.vdot(truth, truth).real
    return 10 * np.log10(match / (1 - match))


def lag_of(samples, symbols, sps=4):
    """The index of the sample at which the first of these symbols peaks."""
    stuffed = np.kron(symbols, np.eye(sps)[0])
    return abs(correlate(samples, stuffed, method="fft")).argmax() - len(stuffed) + 1


def line_paths(elements, angle, carrier):
    """The gain and the seconds of delay from each element of a line to a distant antenna."""
    wavelengths = (np.arange(elements) - (elements - 1) / 2) / 2 * np.cos(np.radians(angle))
    return np.full((1, elements), elements**-0.5), wavelengths[None] / carrier


def room_paths(elements, angle, carrier, room):
    """The same in a room, for each of P mirror images of the antenna: shape (P, N)."""
    size, centre, turn = np.array(room.size), np.array(room.array_at), np.radians(angle)
    antenna = centre + room.distance * np.array([np.cos(turn), np.sin(turn), 0])
    steps = ((elements - 1) / 2 - np.arange(elements)) * LIGHT / carrier / 2
    sources = centre + np.outer(steps, [1, 0, 0])
    order = np.ceil(np.log(1e-3) / np.log(room.reflection**2))
    gains, seconds = [], []
    for cell in map(np.array, itertools.product(range(-int(order), int(order) + 1), repeat=3)):
        if (bounces := abs(cell).sum()) <= order:
            image = cell * size + np.where(cell % 2, size - antenna, antenna)
            metres = np.linalg.norm(image - sources, axis=1)
            gains.append((-room.reflection) ** bounces / metres)
            seconds.append((metres - room.distance) / LIGHT)
    return np.array(gains), np.array(seconds)


def response(paths, hertz):
    """Each element's channel at these radio frequencies, shape (F, N)."""
    return sum(g * np.exp(-2j * np.pi * np.outer(hertz, t)) for g, t in zip(*paths, strict=True))


def heard(samples, paths, carrier, samp_rate, delays=0):
    """What an antenna with no noise gets of samples of shape (N, T), from chains that are late."""
    cycles, coarse = np.fft.fftfreq(samples.shape[1]), np.linspace(-0.5, 0.5, 2049)
    channel = response(paths, carrier + coarse * samp_rate)
    channel = channel * np.exp(-2j * np.pi * np.outer(coarse, delays))
    spectra = np.fft.fft(samples.astype(complex))
    return np.fft.ifft(
        sum(x * np.interp(cycles, coarse, h) for x, h in zip(spectra, channel.T, strict=True))
    )

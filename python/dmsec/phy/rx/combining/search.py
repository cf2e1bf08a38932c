# SPDX-License-Identifier: GPL-3.0-or-later
"""Finds the frames in several antennas' samples, even if no single antenna shows them.

Artificial noise (AN) is correlated between the antennas, so spatial whitening suppresses it with no
knowledge of the channel. With the antennas' cross-spectrum R(f), the whitened channels are

    U(f) = R(f)^(-1/2) X(f)

Each whitened channel is correlated with a preamble. The correlations' powers are added over the
channels and over the frames, for each start, carrier offset and clock offset. A stream whose best
combination has the SINR S adds about 128 S / (1 + S) to each frame's strength.

Positions are in symbol periods from the first sample, and frequencies are in cycles a symbol.
"""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from scipy import fft
from scipy.special import gammainccinv

from ....ndarrays import Complex, Real
from ....scenario import Waveform
from ...framing import frame
from ..band_scan import BandScan
from ..front_end import Carrier, FrontEnd

# The search has two points a symbol, and this many carrier offsets in a symbol rate.
_POINTS, _STEPS = 2 * frame.SYMBOLS, 256
# The carrier offsets around each centre cover 5.5 % of the symbol rate to each side.
_OFFSETS = range(-14, 15)
# A quick search looks at this many frames. Only a weak signal needs the search of all the frames.
_QUICK_FRAMES = 4
# The largest clock offset. It is smaller while the carrier is unknown, because each costs time.
_CLOCK_RANGE, _WEAK_CLOCK_RANGE = 320e-6, 100e-6
# Clock offsets are taken to have this standard deviation, which decides between equal peaks.
CLOCK_DEVIATION = 60e-6
# The probability that noise passes the threshold at one start, carrier offset and clock offset.
_FALSE_ALARM = 1e-11
# Another user's symbols repeat in every frame, and reach a strength of about 15 by chance.
_CERTAIN_STRENGTH = 30
# Whitening raises no direction by more than the inverse of this power ratio.
_LOADING = 1e-10


class Grid(NamedTuple):
    """Frame k starts at `start + k * length`, on this carrier."""

    start: float
    length: float
    carrier: Carrier

    def at(self, index: int) -> float:
        """Return the start of one frame."""
        return self.start + index * self.length


class _Peak(NamedTuple):
    """The best cell of a search. `strength` is what the signal adds in a frame, on average."""

    strength: float
    grid: Grid
    user: int
    centre: Carrier
    offset: int


def find_frames(samples: Complex, waveform: Waveform, user: int, users: int) -> Grid | None:
    """Return where the frames are, or None if no preamble stands out of the noise.

    All the users' frames start together, so another user's preamble may give the result. The
    caller must therefore check that its own user's stream is there.

    Args:
        samples: Shape (antennas, n), with no clicks and no DC offset.
        waveform: The waveform at the rate of the samples.
        user: Whose preamble to try first.
        users: How many users the transmitter has.
    """
    samples = np.array([_unit_power(row) for row in samples])
    loudest = _loudest_part(samples, frame.SYMBOLS * waveform.sps)
    centres = _centres(loudest, waveform)
    peaks: list[_Peak] = []
    for centre in [
        Carrier(each * (-1) ** swap, swap) for swap in (False, True) for each in centres
    ]:
        whitened = _Whitened(loudest, waveform, centre)
        for each in sorted(range(users), key=lambda other: other != user):
            if not any(peak.strength > _CERTAIN_STRENGTH for peak in peaks):
                peaks += whitened.search(each, _OFFSETS, _CLOCK_RANGE)
        if any(peak.strength > _CERTAIN_STRENGTH for peak in peaks):
            break
    if peaks:
        _, _, found, centre, offset = max(peaks)
        peaks = _Whitened(samples, waveform, centre).search(found, [offset], _CLOCK_RANGE)
    elif loudest.shape != samples.shape:
        for position in centres:
            whitened = _Whitened(samples, waveform, Carrier(position))
            peaks = peaks or whitened.search(user, _OFFSETS, _WEAK_CLOCK_RANGE)
    return peaks[0].grid if peaks else None


class _Whitened:
    """The whitened channels around one centre, after the matched filter."""

    def __init__(self, samples: Complex, waveform: Waveform, centre: Carrier) -> None:
        antennas, symbols = len(samples), samples.shape[1] // waveform.sps
        self._starts = 2 * (symbols - frame.PREAMBLE.stop)
        self._size = size = _STEPS * fft.next_fast_len(-(-symbols // _STEPS))
        self._centre = centre
        shift = round(centre.frequency * size)
        self._frequency = shift / size
        bins = (np.arange(-size, size) + shift) % (size * waveform.sps)
        rows = (row.conj() if centre.iq_swapped else row for row in samples)
        spectra = np.array([fft.fft(row, size * waveform.sps)[bins] for row in rows])

        # The cross-spectrum is averaged over bands of neighbouring bins.
        width = 128 if antennas <= 16 else 256
        bands = spectra.reshape(antennas, -1, width).swapaxes(0, 1)
        into_edge = (np.abs(np.arange(-size, size)) / size - 0.5) / waveform.rolloff + 0.5
        matched = np.sin(np.pi / 2 * (1 - np.clip(into_edge, 0, 1))).reshape(-1, 1, width)
        inside = matched.any(axis=(1, 2))
        bands[~inside] = 0
        bands[inside] = _whiten(bands[inside].astype(complex)) * matched[inside]
        self._spectra = fft.ifftshift(bands.swapaxes(0, 1).reshape(antennas, -1), axes=1)

        # Each correlation is divided by the energy under it, so that a burst is no peak.
        powers = _power(fft.ifft(self._spectra)).astype(float).reshape(-1, 2)
        sums = np.cumsum(np.vstack([np.zeros(2), powers]), axis=0)
        energy = (sums[frame.PREAMBLE.stop :] - sums[: -frame.PREAMBLE.stop]).ravel()
        self._energy = (energy[: self._starts] + 1e-6 * energy.mean() + 1e-30).astype(np.float32)

    def search(self, user: int, offsets: Sequence[int], clock_range: float) -> list[_Peak]:
        """Return the best peak in a list, which is empty if noise could have made the peak."""
        template = np.tile(fft.fft(frame.preamble(user), self._size), 2).conj()
        frames = -(-self._starts // _POINTS)
        best: list[_Peak] = []
        for offset in offsets:
            moved = np.roll(template, offset * self._size // _STEPS)
            ratios = _power(fft.ifft(self._spectra * moved))[: self._starts] / self._energy
            # On noise the ratios have a gamma distribution, whose shape is the number of
            # independent channels. It is measured, because channels may be dead or alike.
            usual = np.minimum(ratios, 10)
            mean, variance = float(usual.mean()), float(usual.var())
            if not variance:
                continue
            shape = mean**2 / variance
            total, start, length = _fold(ratios * np.float32(mean / variance), shape, clock_range)
            strength = total / frames - shape
            if total > gammainccinv(frames * shape, _FALSE_ALARM):
                carrier = Carrier(self._frequency + offset / _STEPS, self._centre.iq_swapped)
                grid = Grid(start, length, carrier)
                best = [max([*best, _Peak(strength, grid, user, self._centre, offset)])]
        return best


def _fold(strengths: Real, noise: float, clock_range: float) -> tuple[float, float, float]:
    """The largest sum of `strengths` a frame apart, with its first start and its frame's length."""
    frames = -(-len(strengths) // _POINTS)
    gaps = max(frames - 1, 1)
    most = math.floor(clock_range * _POINTS * (frames - 1))
    padded = np.full(frames * _POINTS + 2 * most + 2, noise, np.float32)
    padded[most + 1 :][: len(strengths)] = strengths

    def sums(drift: int) -> Real:
        """The sum for each start, with one more start on each side."""
        total = np.zeros(_POINTS + 2, np.float32)
        for index in range(frames):
            first = most + index * _POINTS + round(drift * index / gaps)
            total += padded[first : first + _POINTS + 2]
        return total

    def merit(drift: int) -> float:
        return float(sums(drift)[1:-1].max()) - (drift / gaps / _POINTS / CLOCK_DEVIATION) ** 2 / 2

    drift = max(range(-most, most + 1), key=merit)
    best = sums(drift)
    top = int(best[1:-1].argmax())
    before, peak, after = best[top : top + 3].tolist()
    between = np.clip((after - before) / max(4 * peak - 2 * before - 2 * after, 1e-9), -0.5, 0.5)
    return peak, float(top + between) / 2, frame.SYMBOLS + drift / gaps / 2


def _whiten(bands: Complex) -> Complex:
    """R^(-1/2) X for each band X of shape (antennas, bins), where R = X Xᴴ."""
    values, vectors = np.linalg.eigh(bands @ bands.conj().swapaxes(1, 2))
    scales = (np.abs(values) + _LOADING * values.max() + 1e-100) ** -0.5
    # The symmetric root changes smoothly from band to band, which the eigenvectors do not.
    return (vectors * scales[:, None]) @ vectors.conj().swapaxes(1, 2) @ bands


def _centres(samples: Complex, waveform: Waveform) -> list[float]:
    """The centres of the signals that show in the spectrum, and then the centre of the band."""
    scan, frames = BandScan(waveform), samples.shape[1] // waveform.sps // frame.SYMBOLS
    fronts = [FrontEnd(waveform) for _ in samples]
    for front, row in zip(fronts, samples, strict=True):
        front.append(row)
    for index in range(max(frames, 1)):
        for front in fronts:
            scan.update(front, index * frame.SYMBOLS)
    is_central = any(abs(each) < 4 / _STEPS for each in scan.signals)
    return scan.signals + [0.0] * (not is_central)


def _loudest_part(samples: Complex, period: int) -> Complex:
    """The _QUICK_FRAMES frames' time with the most power. `period` is a frame in samples."""
    frames = samples.shape[1] // period
    if frames <= _QUICK_FRAMES:
        return samples
    energies = _power(samples[:, : frames * period]).reshape(frames, -1).sum(axis=1)
    first = int(np.convolve(energies, np.ones(_QUICK_FRAMES), "valid").argmax())
    return samples[:, first * period : (first + _QUICK_FRAMES) * period]


def _unit_power(row: Complex) -> Complex:
    wide = row.astype(complex)
    return (wide / (math.sqrt(np.vdot(wide, wide).real / len(row)) or 1)).astype(np.complex64)


def _power(rows: Complex) -> Real:
    """The sum of the rows' powers."""
    return np.einsum("mn,mn->n", rows.real, rows.real) + np.einsum("mn,mn->n", rows.imag, rows.imag)

# SPDX-License-Identifier: GPL-3.0-or-later
"""Channel estimation: each chain's gain and delay to a receiver, from a captured sounding."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace

import numpy as np
from scipy import fft

from ...analysis.reception import decibels
from ...errors import RunError
from ...ndarrays import Complex, Mask, Real
from ...scenario import Waveform
from ..framing import frame
from ..tx import band_sounding, sounding
from . import arrival, impulse_response
from .impulse_response import MAX_DELAY_SYMBOLS
from .sounding_sync import LEAST_FRAMES, FoundSounding, find_sounding

# A sounding is silent in place of each header, so the middle of that gap shows the thermal noise.
_SILENCE = slice(2 * frame.HEADER.start + 80, 2 * frame.HEADER.stop - 80)
# An estimate with a larger relative error would fill in a null to -20 dB.
WORST_ERROR = 0.1


@dataclass(frozen=True)
class Sounding:
    """A channel estimate.

    Attributes:
        gains: What the receiver gets from each chain, for a sample of 1; shape (N,).
        delays: Each chain's delay minus the mean delay, in the waveform's samples; shape (N,).
        spread: Each gain's standard error, shape (N,).
        noise: The thermal noise power after the matched filter, on the scale of `gains`.
    """

    gains: Complex
    delays: Real
    spread: Real
    noise: float

    @property
    def rows(self) -> Complex:
        """What a channel table gets: one row, or one for each frequency."""
        return self.gains

    @property
    def levels(self) -> Real:
        """The rms size of each chain's gain, shape (N,)."""
        return np.sqrt(np.mean(np.abs(np.atleast_2d(self.rows)) ** 2, axis=0))

    @property
    def is_heard(self) -> Mask:
        """For each chain, whether its gain stands out from the error of the estimate."""
        return self.levels >= 4 * self.spread

    @property
    def error(self) -> float:
        """The norm of the estimate's error divided by the norm of `gains`."""
        return float(np.linalg.norm(self.spread) / np.linalg.norm(self.levels))

    def snr_db(self, waveform: Waveform) -> Real:
        """The SNR of each chain's sounding symbols against the receiver's thermal noise."""
        power = np.abs(self.gains * sounding.amplitude(waveform)) ** 2
        return decibels(power / self.noise)

    def with_rows(self, rows: Complex) -> "Sounding":
        """Return this estimate with other `rows`."""
        return replace(self, gains=rows)


@dataclass(frozen=True)
class BandSounding(Sounding):
    """A channel estimate across a band. `gains` is at the carrier.

    `spread` is the rms over the band, and `noise` is the power within the band.

    Attributes:
        offsets: F frequencies in Hz from the carrier.
        spectra: The gains at each, with the main arrival at delay 0; shape (F, N).
    """

    offsets: Real
    spectra: Complex

    @property
    def rows(self) -> Complex:
        return self.spectra

    def snr_db(self, waveform: Waveform) -> Real:
        return decibels((self.levels * band_sounding.RMS) ** 2 / self.noise)

    def with_rows(self, rows: Complex) -> "BandSounding":
        return replace(self, gains=rows[len(rows) // 2], spectra=rows)

    def of_first(self, chains: int) -> "BandSounding":
        """Return the estimate of the first so many chains."""
        delays = self.delays[:chains] - self.delays[:chains].mean()
        gains, spread, spectra = self.gains[:chains], self.spread[:chains], self.spectra[:, :chains]
        return BandSounding(gains, delays, spread, self.noise, self.offsets, spectra)


class UnusableSounding(RunError):
    """A capture gives no channel estimate that can be trusted."""


class NotHeard(UnusableSounding):
    """The capture holds no sounding, or one that is too weak to find."""


def analyse(
    samples: Complex,
    chains: int,
    waveform: Waveform,
    names: Sequence[str] = (),
    samp_rate: float | None = None,
    is_one_burst: bool = True,
) -> Sounding:
    """Estimate the channel from a capture of the sounding.

    Args:
        samples: One receiver's samples, shape (n,).
        chains: How many chains sounded.
        waveform: The transmitter's waveform.
        names: What an error message calls each chain.
        samp_rate: The rate of `samples` in Hz, if it is not the waveform's.
        is_one_burst: Whether the capture is known to hold a single sounding, with no samples lost.
            Only then can a chain be seen to be late by whole frames.

    Raises:
        UnusableSounding: The sounding is absent, too weak or unsteady, or the signal is a stream.
        RunError: The chains are too far out of step to be corrected.
    """
    found = find_sounding(samples, chains, waveform, samp_rate)
    if found:
        _check_chains(found, chains, waveform, names, is_one_burst)
    if not found or len(found.frames) < LEAST_FRAMES:
        raise NotHeard("the receiver didn't hear the sounding, or it is too weak to use")

    heard = found.read_frames()
    gains, delays = impulse_response.fit_sounding(heard, chains)
    gains /= sounding.amplitude(found.waveform)
    mean = gains.mean(axis=0)
    estimate = Sounding(
        gains=mean,
        delays=(delays - delays.mean()) * waveform.sps,
        spread=_without_shared_factor(gains).std(axis=0, ddof=1) / np.sqrt(len(gains)),
        noise=_thermal_noise(heard) * waveform.sps / found.waveform.sps + 1e-30,
    )
    if not estimate.error <= WORST_ERROR:
        raise UnusableSounding(
            f"the sounding is too weak or unsteady to use: the estimate is {estimate.error:.0%} "
            "unsure. Raise the gain, and keep still near the antennas"
        )
    check_still(gains)
    return estimate


def check_still(gains: Complex) -> None:
    """Refuse a channel that moved from frame to frame. `gains` are in time order, shape (F, N).

    This is von Neumann's ratio test. Noise makes neighbouring frames differ as much as distant
    ones, and the mean removes it. Movement does not, and the mean is then no place's channel.
    """
    gains = _without_shared_factor(gains)
    scatter = np.sum(np.abs(gains - gains.mean(axis=0)) ** 2)
    noise = np.sum(np.abs(np.diff(gains, axis=0)) ** 2) / 2
    change = np.sqrt(scatter / len(gains)) / np.linalg.norm(gains.mean(axis=0))
    if change > WORST_ERROR and scatter > 3 * noise:
        raise UnusableSounding(
            f"the channel changed by {change:.0%} while it was measured. Keep the receiver and the "
            "array still, and keep still near the antennas"
        )


def _without_shared_factor(gains: Complex) -> Complex:
    """A factor that all chains share in a frame, such as a receiver's gain step, is no error."""
    mean = gains.mean(axis=0)
    return gains * (np.vdot(mean, mean) / (gains @ mean.conj()))[:, None]


def analyse_stream(
    chunks: Iterable[Complex], chains: int, waveform: Waveform, samp_rate: float | None
) -> Sounding:
    """Estimate the channel from the first sounding in a recording of any length.

    `chunks` are the recording's pieces, each of shape (n,). `analyse` describes the rest.
    """
    length = round(sounding.seconds(waveform) * (samp_rate or waveform.samp_rate))
    window: Complex = np.zeros(0, np.complex64)
    for chunk in chunks:
        window = np.concatenate([window, chunk])
        while len(window) > 4 * length:
            found = find_sounding(window[: 3 * length], chains, waveform, samp_rate)
            if found and len(found.frames) >= LEAST_FRAMES:
                return analyse(window[: 4 * length], chains, waveform, (), samp_rate, False)
            window = window[2 * length :]
    return analyse(window, chains, waveform, (), samp_rate, False)


def _thermal_noise(heard: Complex) -> float:
    """The noise power in the frames' silences, without clicks or tones too weak to be cancelled."""
    silences = heard[:, _SILENCE].reshape(len(heard), -1, 2)
    spectra = np.mean(np.abs(fft.fft(silences, axis=1, norm="ortho")) ** 2, axis=2)
    by_frame = spectra.mean(axis=1)
    by_frequency = spectra[by_frame <= 2 * np.median(by_frame)].mean(axis=0)
    return float(by_frequency[by_frequency <= 2.5 * np.median(by_frequency)].mean())


def _check_chains(
    found: FoundSounding, chains: int, waveform: Waveform, names: Sequence[str], is_one_burst: bool
) -> None:
    """Refuse another signal, and name the chains that are too far out of step."""
    if any(each.header for each in found.frames):
        raise UnusableSounding(
            "the signal is a user's stream, and not the sounding. Send that with `tx --sounding`"
        )
    rows = found.read_grid() if is_one_burst else found.read_frames()
    starts = arrival.starts(rows, chains + 1, sounding.FRAMES)
    if np.isfinite(starts[chains]):
        raise UnusableSounding(
            f"the sounding is from more than the scenario's {chains} elements. "
            "Use the scenario that it was sent with"
        )
    heard = np.flatnonzero(np.isfinite(starts))
    if not len(heard):
        return
    if not is_one_burst:
        starts = (starts - starts[heard[0]] + 0.5) % 1
    starts *= found.period
    if np.abs(starts[heard] - starts[heard[0]]).max() <= MAX_DELAY_SYMBOLS:
        return
    names = names or [f"chain {n}" for n in range(chains)]
    middle = heard[np.argsort(starts[heard])[(len(heard) - 1) // 2]]
    delays = starts - starts[middle]
    astray = [
        f"{names[n]} is {abs(delays[n]) * waveform.sps:.0f} samples "
        + ("late" if delays[n] > 0 else "early")
        for n in heard
        if abs(delays[n]) > MAX_DELAY_SYMBOLS / 2
    ]
    raise RunError(
        f"chains out of step: beside {names[middle]}, {', '.join(astray)}. A delay of up to "
        f"{MAX_DELAY_SYMBOLS * waveform.sps} samples can be corrected. Check that all boards get "
        "the same PPS and run the same FPGA image, and open them again"
    )

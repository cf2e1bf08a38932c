# SPDX-License-Identifier: GPL-3.0-or-later
"""The channel across a band from recordings: of the band's sounding, or of any transmission."""

import itertools
from collections.abc import Callable, Iterable, Iterator, Sequence
from functools import partial

import numpy as np

from ...analysis.measured_link import MeasuredLink
from ...ndarrays import Complex
from ..band import Band
from ..framing import frame
from ..rx.channel_estimation import BandSounding, NotHeard, UnusableSounding, check_still
from ..tx import band_sounding
from ..tx.sounding import FRAMES
from . import band_search, recordings
from .band_estimate import BandEstimate, measure
from .band_histories import HeardBand, SentBand
from .echo_fit import peak_delay
from .estimate import LEAST_OTHER_SHARE
from .follower import MOST_NOISE_RISE
from .heard import Window
from .lag_search import candidates
from .sent import Snapshot

# A table gets every fourth of an estimate's frequencies, which makes 65.
_EVERY = 4
_FEWEST_FRAMES = 4
# A frame is left out if its estimate is this many times as unsure as the best, as between bursts.
_MOST_DOUBT = 4


def from_sounding(
    heard: Iterable[Complex], chains: int, band: Band, samp_rate: float | None
) -> BandSounding:
    """Estimate the channel from the first sounding of this band among a receiver's samples.

    `heard` has pieces of shape (n,), at `samp_rate` Hz if that is not the array's rate.
    """
    # One chain more is listened for, which shows a sounding from a larger array.
    history = SentBand(chains + 1, band, 2 * frame.SYMBOLS)
    for piece in band_sounding.signal(chains + 1, band, 2):
        history.add(list(piece))
    windows = recordings.windows_of(heard, HeardBand(band, samp_rate, FRAMES * frame.SYMBOLS))
    estimates = list(itertools.islice(_frames(history.snapshots()[-1], windows, band), FRAMES))
    if len(estimates) < _FEWEST_FRAMES:
        raise NotHeard(
            f"the receiver didn't hear the sounding of {band.width:.10g} Hz, or it is too weak or "
            "too often disturbed to use"
        )
    found = _averaged(estimates, band)
    recordings.refuse_extra_chain(found)
    return recordings.checked(found.of_first(chains), "Raise the gain, and keep still")


def from_transmission(
    sent: Iterable[Complex],
    heard: Callable[[], Iterable[Complex]],
    band: Band,
    streams: int,
    samp_rate: float | None,
    sent_name: str,
) -> BandSounding:
    """As `recordings.from_transmission`, for so many `streams` of any signal in the band."""
    groups = recordings.groups_of(
        sent, lambda chains: SentBand(chains, band, recordings.INTERVAL), band.sps, sent_name
    )
    for index, group in enumerate(groups):
        windows = recordings.windows_of(heard(), HeardBand(band, samp_rate, FRAMES * frame.SYMBOLS))
        for window in itertools.islice(windows, 3 if index else None):
            found = band_search.matches(group, window, streams)
            if first := next(filter(None, (measure(each, window, band) for each in found)), None):
                # Another run of the same data fits too, but as if no artificial noise were heard.
                is_clean = first.noise < LEAST_OTHER_SHARE * first.signal
                if not (is_clean or band_search.hears_noise(first.match, window, streams)):
                    raise UnusableSounding(
                        "it holds the array's streams with noise that the array did not record. "
                        "Check that both recordings are from the same run, or raise the gain"
                    )
                later = itertools.chain([window], windows)
                others = recordings.others_of(first, group, later, partial(measure, band=band))
                return recordings.checked(_averaged([first, *others], band), _FILL_THE_BAND)
    raise NotHeard(recordings.NO_OVERLAP)


_FILL_THE_BAND = (
    "The transmission must fill every direction across the band, so give the band that its "
    "streams fill, send more artificial noise, or raise the gain"
)


def _frames(snapshot: Snapshot, windows: Iterable[Window], band: Band) -> Iterator[BandEstimate]:
    """The estimate of each frame of the first sounding, in order of time."""
    last = -np.inf
    for window in windows:
        before = last
        for found in candidates([snapshot], window):
            for match in sorted(found, key=lambda each: each.start):
                is_new = match.start > last + frame.SYMBOLS / 2
                if is_new and (estimate := measure(match, window, band)):
                    last = match.start
                    yield estimate
        if last == before > -np.inf:
            return


def _averaged(estimates: Sequence[BandEstimate], band: Band) -> BandSounding:
    """The mean of the good estimates, each at the first one's phase and timing."""
    most_noise = MOST_NOISE_RISE * np.median([each.noise for each in estimates])
    estimates = [each for each in estimates if each.noise <= most_noise]
    most_doubt = _MOST_DOUBT * min(each.doubts.sum() for each in estimates)
    estimates = [each for each in estimates if each.doubts.sum() <= most_doubt]
    steps = np.linspace(-0.5, 0.5, MeasuredLink.POINTS)[::_EVERY]
    frequencies = steps * band.width / band.symbol_rate / 2
    spectra = np.array([each.spectra[::_EVERY] for each in estimates])
    for rows in spectra[1:]:
        products = np.sum(rows * spectra[0].conj(), axis=1, keepdims=True)
        turns = np.exp(2j * np.pi * frequencies * peak_delay(products, frequencies))[:, None]
        rows *= turns * np.exp(-1j * np.angle(np.sum(products * turns)))
    check_still(spectra.reshape(len(spectra), -1))
    mean = spectra.mean(axis=0)
    scatter = np.mean([each.errors.diagonal().real for each in estimates], axis=0)
    doubts = np.mean([each.doubts for each in estimates], axis=0)
    delays = np.array([peak_delay(each[:, None], frequencies) for each in mean.T]) / 2 * band.sps
    return BandSounding(
        gains=mean[len(mean) // 2],
        delays=delays - delays.mean(),
        # What was never sent is as unknown after many frames as after one.
        spread=np.sqrt(np.maximum(doubts - scatter, 0) + scatter / len(estimates)),
        noise=float(np.mean([each.noise for each in estimates])),
        offsets=steps * band.width,
        spectra=mean,
    )

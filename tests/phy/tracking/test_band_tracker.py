# SPDX-License-Identifier: GPL-3.0-or-later
"""The tracker of a band without threads, on signals and channels that are made in plain NumPy."""

from functools import cache

import numpy as np
import oracle
import pytest
from echoes import Echoes, error_db, fm_tone, ofdm, precoded
from gnuradio import dmsec
from gnuradio.dmsec.phy.tracking.band_tracker import BandTracker
from soundings import phase_noise, resampled

CHAINS, RATE, BANDWIDTH = 4, 100e3, 80e3
SHARE = BANDWIDTH / RATE
# The tracker takes a snapshot in each such piece.
PIECE = 10_240
NOISE = 0.02


def track(sent, heard, bandwidth=BANDWIDTH, rate=None, piece=PIECE, users=1):
    """Give a tracker a piece of each stream in turn. Returns its links by step, and warnings."""
    scenario = dmsec.Scenario(
        dmsec.LineArray(CHAINS), [60, 120][:users], waveform=dmsec.Waveform(RATE)
    )
    messages, links, size = [], {}, round(piece * (rate or RATE) / RATE)
    tracker = BandTracker(scenario, [rate] * users, messages.append, bandwidth)
    for step in range(sent.shape[1] // piece):
        tracker.sent.add(list(sent[:, step * piece :][:, :piece]))
        for history, stream in zip(tracker.heard, np.atleast_2d(heard), strict=True):
            history.add(stream[step * size :][:size].astype(np.complex64))
        if link := tracker.step():
            links[step] = link
    return links, messages


def noisy(samples, rng, noise=NOISE):
    return samples + noise * oracle.noise(rng, *samples.shape)


def turned(samples, hertz):
    return samples * np.exp(2j * np.pi * hertz / RATE * np.arange(len(samples)))


def link_error_db(link, channel, user=0, share=1.0):
    inner = np.abs(link.frequencies) <= share * link.bandwidth / 2
    return error_db(link.spectra[inner, user], channel.rows(link.frequencies[inner] / RATE))


@cache
def wide_link(share=SHARE):
    """Echoes as long as a room's at 20 MHz, and OFDM on a beam that misses the user."""
    rng = np.random.default_rng(1)
    channel, stream = Echoes(rng, CHAINS, 5), ofdm(rng, 5 * PIECE, 0.9 * share)
    sent = precoded(stream[None], oracle.noise(rng, 1, CHAINS), share, rng)
    return channel, sent, channel.heard(sent)


# Each returns the samples, and their rate if it is not RATE.
RECEIVERS = {
    "late, and between samples": lambda x: (np.pad(resampled(x, 2)[1::2], (4321, 0)), None),
    "slow clock": lambda x: (resampled(x, 1 - 100e-6), None),
    "DC": lambda x: (turned(x, 900) + 2, None),
    "tiny": lambda x: (x * 1e-9, None),
    "all at once": lambda x: (
        2e9 * turned(resampled(x, 2.4 * (1 + 40e-6)), 17e3).conj(),
        2.4 * RATE,
    ),
}


@pytest.mark.parametrize("receiver", RECEIVERS)
def test_the_rows_across_the_band_are_measured_through_any_receiver(receiver, rng):
    channel, sent, heard = wide_link()
    heard, rate = RECEIVERS[receiver](noisy(heard, rng))
    links, messages = track(sent, heard, rate=rate)
    assert len(links) >= 2
    assert not messages
    assert max(link_error_db(link, channel, share=0.9) for link in links.values()) < -35


def test_the_rows_give_the_snr_in_the_band_and_have_no_common_delay(rng):
    channel, sent, heard = wide_link()
    *_, before, link = track(sent, noisy(np.roll(heard, 777), rng))[0].values()
    truth = channel.rows(link.frequencies / RATE) / (NOISE * SHARE**0.5)
    assert np.linalg.norm(link.spectra) == pytest.approx(np.linalg.norm(truth), rel=0.06)
    assert np.array_equal(link.rows, link.spectra[128])
    arrivals = np.sum(np.abs(np.fft.ifft(link.spectra[:, 0], 4096, axis=0)) ** 2, axis=1)
    assert arrivals.argmax() == 0
    assert np.linalg.norm(link.spectra - before.spectra) < 0.06 * np.linalg.norm(link.spectra)
    stated_db = 10 * np.log10(np.trace(link.errors[0]).real / np.mean(np.abs(truth) ** 2) / CHAINS)
    assert stated_db == pytest.approx(link_error_db(link, channel), abs=5)


def test_a_band_as_wide_as_the_sample_rate_is_measured_where_the_signal_is(rng):
    channel, sent, heard = wide_link(1.0)
    links, _ = track(sent, noisy(turned(heard, 30), rng), RATE)
    assert link_error_db(links[4], channel, share=0.85) < -35


@pytest.mark.parametrize(
    ("index", "miss", "share"), [(4, 0, 1), (4, 0.1, 1), (4, 1, 1), (0, 0.25, 0)]
)
def test_fm_with_only_spectral_lines_is_found_at_the_lag_of_its_noise(index, miss, share, rng):
    """The stream matches at many lags. A bare carrier shows its beam only at its own frequency."""
    channel, piece = Echoes(rng, CHAINS, 0.01), 8192 * 20
    row = channel.rows([0])
    aimed = row + miss * np.linalg.norm(row) / 2 * oracle.noise(rng, 1, CHAINS)
    sent = precoded(fm_tone(4 * piece, 1 / 256, index)[None], aimed, 0.05, rng)
    heard = turned(np.pad((row @ sent)[0], (12_345, 0)), 11e3) + 0.5
    links, messages = track(sent, noisy(heard, rng, 0.1), 5e3, piece=piece)
    assert links
    assert not messages
    assert max(link_error_db(link, channel, share=share) for link in links.values()) < -40


@pytest.mark.parametrize(("dc", "linewidth"), [(2, 0), (0, 20)])
def test_fm_lines_are_told_from_a_receivers_dc_and_keep_their_phase_noise(dc, linewidth, rng):
    """`phase_noise` counts its linewidth at ten times this sample rate."""
    channel, piece = Echoes(rng, CHAINS, 0.3), 8192 * 5
    sent = precoded(fm_tone(4 * piece, 1 / 100, 5)[None], channel.rows([0]) + 0.2, 0.2, rng)
    heard = phase_noise(linewidth, turned(noisy(channel.heard(sent), rng, 0.07), 1930), rng)
    links, _ = track(sent, np.roll(heard, 1234) + dc, 20e3, piece=piece)
    assert links
    assert max(link_error_db(link, channel, share=0.6) for link in links.values()) < -35


def test_a_wrong_lag_is_given_up_as_the_user_creeps_out_of_the_null(rng):
    """At first the noise is nulled, so nothing tells the true lag of a tone from the others."""
    piece, count = 8192 * 5, 12
    row, away = Echoes(rng, CHAINS, 0).rows([0]), oracle.noise(rng, 1, CHAINS)
    sent = precoded(fm_tone(count * piece, 1 / 64, 4)[None], row, 0.2, rng)
    rows = row + 0.02 * np.maximum(np.arange(count) - 3, 0)[:, None] * away
    heard = np.sum(np.repeat(rows, piece, axis=0).T * sent, axis=0)
    links, _ = track(sent, noisy(np.pad(heard, (1234, 0)), rng, 0.1), 20e3, piece=piece)
    assert error_db(links[count - 1].rows, rows[-1:]) < error_db(row, rows[-1:]) - 15


def test_repeating_packets_are_found_at_the_lag_of_their_noise(rng):
    channel, stream = Echoes(rng, CHAINS, 1), np.resize(ofdm(rng, 640, 0.75), 5 * PIECE)
    sent = precoded(
        stream[None], channel.rows([0]) + 0.15 * oracle.noise(rng, 1, CHAINS), SHARE, rng
    )
    links, _ = track(sent, noisy(np.pad(channel.heard(sent), (15_000, 0)), rng))
    assert links
    assert max(link_error_db(link, channel, share=0.9) for link in links.values()) < -35


def test_users_whose_bursts_seldom_meet_keep_their_whole_rows(rng):
    """The noise is nulled, so between a user's bursts that user hears nothing of the array."""
    channels = [Echoes(rng, CHAINS, 0) for _ in range(2)]
    rows = np.vstack([each.rows([0]) for each in channels])
    are_on = np.repeat([[1, 1, 1, 1, *[0] * 7, 1], [1, 1, 1, 0, 1, 1, *[0] * 6]], PIECE, axis=1)
    are_on *= np.arange(12 * PIECE) % 3000 < 1000
    streams = are_on * [ofdm(rng, 12 * PIECE, 0.75) for _ in rows]
    sent = precoded(streams, rows, SHARE, rng)
    links, messages = track(sent, noisy(rows @ sent, rng), users=2)
    assert not messages
    assert {3, 4, 11} <= set(links)
    for user, channel in enumerate(channels):
        assert max(link_error_db(link, channel, user) for link in links.values()) < -35


def test_a_frame_with_lost_samples_gives_no_row(rng):
    channel, sent, heard = wide_link()
    links, _ = track(sent, np.delete(noisy(heard, rng), slice(3 * PIECE + 2500, 3 * PIECE + 2600)))
    assert 4 in links
    assert max(link_error_db(link, channel, share=0.9) for link in links.values()) < -35


@pytest.mark.parametrize("level", [0, 1])
def test_samples_without_the_signal_are_reported(level, rng):
    sent = np.tile(wide_link()[1], 2)
    links, (message,) = track(sent, level * oracle.noise(rng, sent.shape[1]))
    assert not links
    assert "not in the samples" in message


def test_a_receiver_that_is_narrower_than_the_band_is_refused():
    with pytest.raises(dmsec.InputError, match="can't hear a band of 80000 Hz"):
        track(np.zeros((CHAINS, 0)), [], rate=60e3)

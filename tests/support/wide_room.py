# SPDX-License-Identifier: GPL-3.0-or-later
"""A wide band in a reflective room, scored on samples with a room that is not the package's."""

import numpy as np
import room_model
from gnuradio import dmsec
from scipy.interpolate import CubicSpline
from stock_modems import in_band, spectral_powers, unit_power

ROOM = {"size": [8, 6, 3], "array_at": [4, 0.8, 1.3], "distance": 3, "reflection": 0.6}
SCENARIO = dmsec.Scenario(
    dmsec.LineArray(8),
    [60, 120],
    method="slnr",
    snr_db=30,
    an_fraction=0.3,
    csi_error_db=-60,
    waveform={"samp_rate": 25e6},
    radio={"frequency": 2.45e9},
    room=ROOM,
)


def gaussian_inputs(rng, share, count=1 << 16, users=2):
    white = rng.standard_normal((users, 2 * count)).view(complex)
    return np.array([unit_power(each) for each in in_band(white, share)])


def users_rows(scenario, frequencies):
    """The users' true rows, shape (F, K, N), with a mean squared length of 1 at the carrier."""
    grid = np.linspace(-0.5, 0.5, 65) * scenario.waveform.samp_rate
    rows = room_model.spectra_at(scenario, room_model.user_points(scenario), grid)
    return CubicSpline(grid, rows)(frequencies) * np.sqrt(rows.shape[1]) / np.linalg.norm(rows[32])


def heard_by_users(scenario, sent):
    """What the users get of the array's samples, without thermal noise: shape (K, n)."""
    rows = users_rows(scenario, np.fft.fftfreq(sent.shape[1], 1 / scenario.waveform.samp_rate))
    return np.fft.ifft(np.einsum("fkn,nf->kf", rows, np.fft.fft(sent)))


def perfect_sinrs(scenario, frequencies):
    """Each user's SINR under zero forcing at each frequency, shape (F, K)."""
    costs = np.sum(np.abs(np.linalg.pinv(users_rows(scenario, frequencies))) ** 2, axis=1)
    return scenario.stream_power / scenario.noise_power / costs


def losses_db(scenario, bandwidth, inputs, sent):
    """Each user's loss to the perfect design: over the whole band, and at its worst frequency.

    `sent` is on the scale of a total power of 1.
    """
    samp_rate, losses = scenario.waveform.samp_rate, []
    share = bandwidth / samp_rate
    for user, heard in enumerate(heard_by_users(scenario, sent)):
        cycles, wanted, rest = spectral_powers(heard, inputs[user], share)
        rest = rest + scenario.noise_power / share
        perfect = perfect_sinrs(scenario, cycles * samp_rate)[:, user]
        # The estimate of the inputs' own spectrum droops at the two outermost bins.
        inner = np.abs(cycles) < share / 2 - 2 / 512
        ratios = perfect.mean() * rest.sum() / wanted.sum(), (perfect * rest / wanted)[inner].max()
        losses.append(10 * np.log10(ratios))
    return np.array(losses).T

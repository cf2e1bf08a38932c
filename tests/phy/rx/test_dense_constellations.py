# SPDX-License-Identifier: GPL-3.0-or-later
"""Faults on 256-QAM data, where even a slight one leaves no decision to go by."""

import numpy as np
import pytest
import radio_faults as air
from gnuradio.dmsec import Waveform
from gnuradio.dmsec.codes import Punctured
from gnuradio.dmsec.phy.framing.frame import Kind
from gnuradio.dmsec.phy.rx.receiver import Receiver

SENT = air.frames(4, Kind.IDLE, modcod=Punctured("256qam"))


def check(samples, rng):
    receiver = Receiver(Waveform(), 0)
    frames = receiver.push(air.noisy(samples, 34, rng)) + receiver.finish()
    errors = [each.symbols - sent for each, sent in zip(frames, SENT.reshape(4, -1), strict=True)]
    sinrs_db = -10 * np.log10(np.mean(np.abs(errors) ** 2, axis=1))
    assert sinrs_db.min() > 33.4
    assert not any(each.is_damaged for each in frames)


@pytest.mark.parametrize("dbc", [-35, -23, -20, 10])
def test_dc_of_any_size_is_removed(dbc, rng):
    samples = air.shifted(air.shaped(SENT), 0.02)
    check(samples + air.tone(len(samples), 0, dbc), rng)


@pytest.mark.parametrize("echo_db", [-32, -20])
def test_a_slight_echo_is_removed(echo_db, rng):
    check(air.shaped(SENT, echoes=[(1j * 10 ** (echo_db / 20), 1.3)]), rng)

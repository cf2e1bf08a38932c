# SPDX-License-Identifier: GPL-3.0-or-later
"""The Channel Tracker behind a Waveform Precoder, under the real scheduler."""

import numpy as np
import pytest
import tracked_band
from echoes import ofdm
from gnuradio import blocks, dmsec
from gnuradio.dmsec.blocks.channel_tracker import tracking_sink
from helpers import TIMEOUT
from soundings import resampled

SCENARIO = tracked_band.scenario_at(100e3)


def test_the_tracker_learns_the_band_from_the_tags_and_closes_the_loop(rng):
    def fresh():
        return np.array([ofdm(rng, 16_000, 0.79) for _ in range(2)], np.complex64)

    inputs, faults = fresh(), dmsec.Impairments(cfo_hz=700, clock_ppm=20)
    first, last, _ = tracked_band.run(SCENARIO, 80e3, inputs, 2000, 2, faults, fresh)
    assert tracked_band.loss_db(SCENARIO, 80e3, inputs, first) > 15
    assert tracked_band.loss_db(SCENARIO, 80e3, inputs, last) < 1


def test_a_given_bandwidth_serves_samples_without_tags_and_a_slow_receiver(rng):
    sent = np.array([ofdm(rng, 160_000, 0.2) for _ in range(8)], np.complex64)
    with pytest.raises(dmsec.InputError, match="can't hold the signal"):
        dmsec.channel_tracker(SCENARIO, 25e3)
    sink = tracking_sink(SCENARIO, 25e3, False, 20e3)
    for user in range(2):
        sink.hear(user, resampled(sent[user], 0.25)[:37_500])
    sink.tracker.sent.add(list(sent))
    link = sink.tracker.step()
    assert link.bandwidth == 20e3
    assert np.abs(link.spectra).mean(axis=0).argmax(axis=1).tolist() == [0, 1]


def test_a_bandwidth_that_differs_from_the_precoders_ends_the_run():
    graph, precoder = dmsec.Flowgraph(), dmsec.waveform_precoder(SCENARIO, 80e3)
    tracker = dmsec.channel_tracker(SCENARIO, bandwidth=40e3)
    for user in range(2):
        graph.connect(blocks.vector_source_c([1] * 100), (precoder, user))
        graph.connect(blocks.vector_source_c([0] * 100), (tracker, 8 + user))
    graph.connect_ports(precoder, tracker, 8)
    with pytest.raises(dmsec.InputError, match="the Waveform Precoder has 80000"):
        graph.run(timeout=TIMEOUT)

# SPDX-License-Identifier: GPL-3.0-or-later
"""What the secret mode needs of a calibration, and how its plan follows what that measured."""

import warnings
from dataclasses import replace

import numpy as np
import pytest
from gnuradio import blocks, dmsec
from gnuradio.dmsec.calibration.chains import Calibration, Residual
from gnuradio.dmsec.calibration.secret_conditions import check_secret
from gnuradio.dmsec.errors import RadioWarning
from gnuradio.dmsec.flowgraphs.transmit import Transmission
from gnuradio.dmsec.usrp.rehearsal import rehearse
from helpers import SCENARIOS, SMALL_SECRET, TIMEOUT


def test_an_uncalibrated_array_sends_nothing_secret():
    scenario = rehearse(dmsec.Scenario(dmsec.LineArray(2), [90], secrecy={"listener_sinr_db": -5}))

    def send(secret):
        source = dmsec.frame_source(scenario, None, [b""], secret=secret)
        array, sink = dmsec.transmitter(scenario), dmsec.array_sink(scenario, None)
        flowgraph = dmsec.Flowgraph()
        flowgraph.connect(source, array)
        for port in range(2):
            flowgraph.connect((array, port), blocks.tag_gate(8), (sink, port))
        flowgraph.run(timeout=TIMEOUT)
        return array

    with pytest.raises((dmsec.InputError, dmsec.RunError), match="keeps nothing secret"):
        send(True)
    assert send(False).symbols() > 4096


def test_calibration_errors_that_the_plan_lacks_are_warned_of():
    residual, planned = (
        Residual(2, 0.1, 0, 0, 0),
        replace(SMALL_SECRET, phase_error=2, gain_error_db=0.1),
    )
    room = dmsec.load_scenario(SCENARIOS / "room.yaml")
    calibration = Calibration(None, None, np.ones(8), np.linspace(0, 0.1, 8))
    for scenario, left, snr_db, cause in (
        (SMALL_SECRET, residual, None, "left 2.00 degrees"),
        (SMALL_SECRET, None, None, "to be perfect"),
        (planned, replace(residual, delay=0.02), None, "left delays of 0.020 samples"),
        (planned, residual, 12, "the link's SNR is 12.0 dB, and snr_db is 20"),
        (replace(room, phase_error=2), None, None, "the room's reflections"),
    ):
        with pytest.warns(RadioWarning, match=cause):
            check_secret(scenario, calibration, left, snr_db)
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        check_secret(planned, calibration, residual, 20.5)
        check_secret(planned, calibration, None, None)
    with pytest.raises(dmsec.InputError, match="Raise sps"):
        check_secret(replace(planned, waveform={"sps": 2, "rolloff": 1}), calibration, None, None)


@pytest.mark.parametrize("left", [Residual(3, 0.3, 0, 0, 0), Residual(0, 0, 0.1, 0, 0)])
def test_a_poor_calibration_is_planned_for(left):
    transmission = Transmission(SMALL_SECRET, None, [bytes(9000), b""], None, secret=True)
    before, _ = transmission.plan_report()["secret"]
    transmission.allow_for(left)
    after, _ = transmission.plan_report()["secret"]
    assert after["listener_sinr_db"] > before["listener_sinr_db"] + 1
    transmission.discard(lambda share: None)
    assert transmission.totals()["symbols"] // 4096 == -(-9004 * 8 // after["secret_bits"])
    assert after["secret_bits"] < 0.9 * before["secret_bits"]


def test_a_calibration_that_leaves_no_secret_rate_is_refused():
    transmission = Transmission(SMALL_SECRET, None, [bytes(9000), b""], None, secret=True)
    with pytest.raises(dmsec.InputError, match=r"No secret rate is left.*a better calibration"):
        transmission.allow_for(Residual(10, 0.5, 0, 0, 0))


def test_a_stronger_link_counts_for_the_other_user_only():
    scenario = replace(SMALL_SECRET, snr_db=14, secrecy={"listener_sinr_db": -60}, angle_error=4)
    transmission = Transmission(scenario, None, [b"", b""], None, secret=True)
    before, _ = transmission.plan_report()["secret"]
    transmission.allow_for(Residual(0, 0, 0, 0, 0), 30)
    after, _ = transmission.plan_report()["secret"]
    stronger = dmsec.secret_plan(replace(scenario, snr_db=30), dmsec.design_precoder(scenario))[0]
    assert after["listener_sinr_db"] == stronger.listener_sinr_db > before["listener_sinr_db"]
    assert after["user_sinr_db"] == before["user_sinr_db"]

# SPDX-License-Identifier: GPL-3.0-or-later
"""The measurement receiver as a channel of the array's own USRPs."""

import numpy as np
import pytest
from gnuradio import dmsec, uhd
from gnuradio.dmsec.installation.device_check import check_radios
from gnuradio.dmsec.lab.bench import Bench
from gnuradio.dmsec.usrp import virtual
from helpers import invoke
from virtual_radios import bursts, device, filled_in, logged, on_one_device, open_raw, true_errors

pytestmark = pytest.mark.filterwarnings("ignore:the receiver is one of the array's USRPs")


def phase_error(bench):
    """Degrees rms that a calibration leaves of the device's true phases, and what it reports."""
    outcome = bench.calibrate()
    gains, _ = true_errors(outcome.calibration, bursts(2)[0])
    return np.angle(gains, deg=True).std(), outcome


def test_a_b210_refuses_to_send_on_two_channels_while_it_receives_on_one():
    b210 = device("model=b210")
    sink, source = open_raw(uhd.usrp_sink, b210, 2), open_raw(uhd.usrp_source, b210, 1)
    sink.start()
    with pytest.raises(RuntimeError, match="three chains"):
        source.start()
    sink.stop()


@pytest.mark.parametrize("receiver", [{"channel": 1}, {"subdev": "A:B"}])
def test_a_lone_b210_calibrates_itself(receiver):
    error, outcome = phase_error(Bench(on_one_device("model=b210,seed=1", receiver=receiver)))
    assert error < 0.1
    assert (outcome.counts.restarts, outcome.counts.faults) == (0, 0)


def test_the_b210_example_measures_the_ber_of_theory_with_no_other_radio():
    results = invoke(
        f"experiment {filled_in('b210')} --virtual --virtual-args log=device.log --angles 90,60 "
        "--snr 8 --symbols 20000 --seed 1 --json"
    )["results"]
    assert len(logged("open")) == 1
    assert [row["angle"] for row in results] == [90, 60]
    for row in results:
        assert row["ber"] == pytest.approx(row["ber_theory"], rel=0.2)
        assert (row["frames"], row["overflows"], row["underflows"]) == (5, 0, 0)


def test_other_words_for_one_unit_share_it_and_their_settings_reach_it():
    words = ",product=n310,master_clock_rate=153.6e6"
    bench = Bench(on_one_device("model=n310,serial=31A", words, samp_rate=1.92e6))
    assert len(logged("open")) == 1
    assert phase_error(bench)[0] < 0.1


def test_a_unit_that_is_known_only_by_its_serial_once_open_is_refused():
    scenario = on_one_device(other_words=",ppm=1")
    with pytest.raises(dmsec.InputError, match="may open that USRP anew"):
        Bench(scenario)
    assert len(logged("open")) == 2
    (failure,) = (check for check in check_radios(scenario) if not check.ok)
    assert "may open that USRP anew" in failure.detail


@pytest.mark.parametrize(
    ("model", "boards", "opens_twice"),
    [("n310", 1, True), ("x310", 2, True), ("x410", 2, False)],
)
def test_the_run_refuses_just_the_units_that_uhd_cannot_open_twice(model, boards, opens_twice):
    scenario = on_one_device(f"model={model},boards={boards},master_clock_rate=250e6")
    if opens_twice:
        Bench(scenario)
        assert len(logged("open")) == boards
        return
    _sink = open_raw(uhd.usrp_sink, other := device(f"model={model},boards={boards}"), 1)
    with pytest.raises(RuntimeError, match="claim this device again"):
        open_raw(uhd.usrp_source, other, 1)
    with pytest.raises(dmsec.InputError, match=r"joined N3xx or X4xx.* separate radio"):
        Bench(scenario)


def test_doctor_fails_joined_units_that_would_be_their_own_receiver():
    scenario = on_one_device("model=n310,boards=2", samp_rate=1.25e6)
    (failure,) = (check for check in check_radios(scenario) if not check.ok)
    assert (failure.ok, "joined N3xx or X4xx" in failure.detail) == (False, True)


def test_doctor_counts_both_receive_channels_of_a_lone_b210_and_notes_the_crosstalk():
    checks = {check.name: check for check in check_radios(on_one_device("model=b210"))}
    assert "has to carry 64 Mbit/s" in checks["receiver link"].detail
    assert [name for name in checks if not checks[name].ok] == ["receiver beside the array"]


def test_crosstalk_biases_a_calibration_unseen_and_shows_with_the_receiver_terminated():
    with pytest.warns(dmsec.RadioWarning, match="crosstalk .* the residual can't show it"):
        bench = Bench(on_one_device("model=b210,crosstalk=-20,seed=1"))
    error, outcome = phase_error(bench)
    # A path that is a tenth as strong turns a phase by 5.7 degrees at the most.
    assert 1 < error < 5.8
    assert outcome.residual.phase < 0.1

    bench.calibration = None
    air = bench.sound()[0].gains
    virtual.configure(bench.scenario.radio.device, "paths=0:0:0:0")
    load = bench.sound()[0].gains
    assert 20 * np.log10(np.abs(load / air)) == pytest.approx([-20, -20], abs=1)

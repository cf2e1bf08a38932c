# SPDX-License-Identifier: GPL-3.0-or-later
"""What UHD's source says that real USRPs do, as the virtual USRP imitates it."""

import time
from dataclasses import replace
from itertools import takewhile

import numpy as np
import pytest
from gnuradio import dmsec, uhd
from gnuradio.dmsec.flowgraphs.transmit import Transmission
from gnuradio.dmsec.installation.device_check import check_device
from gnuradio.dmsec.lab.bench import Bench
from gnuradio.dmsec.usrp import driver
from gnuradio.dmsec.usrp.array_radio import ArrayRadio
from virtual_radios import bursts, device, log, logged, scenario_on

EXTERNAL = {"clock_source": "external", "time_source": "external"}


def phases(sink):
    """The chains' true phases, from an empty burst."""
    sink.start()
    sink.stop()
    return [lane["phase"] for lane in bursts(2)[-1]]


def test_reading_the_time_waits_behind_a_timed_command():
    radio = ArrayRadio(scenario_on())
    when = radio.now() + 0.1
    radio.sink.set_command_time(uhd.time_spec(when))
    radio.sink.set_center_freq(2e9, 0)
    radio.sink.clear_command_time()
    assert radio.now() >= when


def test_a_lone_x310_repeats_its_phases_and_knows_that_it_does():
    first, second = (ArrayRadio(scenario_on("model=x310")) for _ in range(2))
    assert phases(first.sink) == phases(second.sink)
    assert first.why_phase_changes == ""


def test_a_tuning_that_comes_late_is_done_again(monkeypatch):
    tune, pauses = driver.tune, [0.2]

    def slow_at_first(*arguments):
        time.sleep(pauses.pop() if pauses else 0)
        tune(*arguments)

    monkeypatch.setattr(driver, "tune", slow_at_first)
    ArrayRadio(scenario_on("realtime=1"))
    timed = [entry["timed"] for entry in logged("tune")]
    assert timed[:2] + timed[-2:] == [False, False, True, True]


@pytest.mark.parametrize("model", ["x440", "b210"])
def test_the_reference_is_chosen_in_the_way_that_the_model_allows(model):
    sink = ArrayRadio(scenario_on(f"model={model}", 2, 1.92e6, clock_source="external")).sink
    assert sink.get_clock_source(0) == "external"
    assert len(logged("clock_source")) == (model == "b210")


@pytest.mark.filterwarnings("ignore:the receiver is one of the array's USRPs")
def test_a_receiver_on_the_arrays_x310_does_not_reset_its_clocks():
    array = device("model=x310")
    receiver = dmsec.ReceiverRadio(device=array, clock_source="external")
    scenario = scenario_on(device=array, receiver=receiver)
    bench = Bench(scenario)
    assert bench.array.sink.get_clock_source(0) == "external"
    alone = ArrayRadio(scenario_on("model=x310", clock_source="external"))
    assert phases(bench.array.sink) == phases(alone.sink)

    alone.sink.set_clock_source("external", 0)
    assert phases(bench.array.sink) != phases(alone.sink)
    with pytest.raises(dmsec.InputError, match=r"radio\.receiver\.clock_source.* shares"):
        Bench(replace(scenario, radio=replace(scenario.radio, clock_source="internal")))


def test_doctor_opens_and_tunes_as_a_run_does():
    scenario = scenario_on("model=x310,no_timed_lo=1", lo_offset=5e6, clock_source="external")
    checks = {check.name: check for check in check_device(scenario, scenario.radio)}
    assert checks["array LO"].detail.startswith("no lock on channel 1")
    assert {(e["frequency"], e["command_time"] > 0) for e in logged("tune")} == {(2.455e9, True)}
    assert not logged("clock_source")


def test_the_stream_waits_for_one_question_to_a_board_at_a_time():
    scenario = scenario_on("boards=2", 4)
    sink = dmsec.array_sink(scenario, calibration=None)
    opening = len(log())
    Transmission(scenario, 150_000, None, 1).run(sink, lambda share: None)
    streaming = takewhile(lambda entry: entry["event"] != "end", log()[opening:])
    questions = [entry for entry in streaming if entry["event"] == "question"]
    assert {(e["board"], e["about"]) for e in questions} == {(0, "ref_locked"), (1, "ref_locked")}
    assert np.diff([entry["host_time"] for entry in questions]).min() > 0.2


def test_a_b210_on_a_pps_does_not_miss_its_first_start():
    counts = Bench(scenario_on("model=b210", **EXTERNAL)).calibrate().counts
    assert (counts.restarts, counts.faults) == (0, 0)


@pytest.mark.filterwarnings("ignore:the receiver is one of the array's USRPs")
def test_a_capture_does_not_begin_with_samples_of_the_one_before():
    array = device()
    bench = Bench(scenario_on(device=array, receiver=dmsec.ReceiverRadio(device=array)))
    assert bench.calibrate().counts.restarts == 0
    assert [entry["in_new_stream"] for entry in logged("old_packet")] == [False]

# SPDX-License-Identifier: GPL-3.0-or-later
import json
import signal
import subprocess
import time
from pathlib import Path

import numpy as np
import oracle
import pytest
from gnuradio import dmsec
from gnuradio.dmsec.blocks import stream_monitor
from gnuradio.dmsec.cli.radio_options import refuse_seed
from gnuradio.dmsec.flowgraphs.transmit import Transmission
from gnuradio.dmsec.phy.tx.framer import Framer
from helpers import COMMAND, SCENARIOS, TIMEOUT, cli, cli_json
from virtual_radios import bursts, device, logged, scenario_on

pytestmark = pytest.mark.filterwarnings("ignore:the master clock of 125 MHz")

TWO = SCENARIOS / "2-elements.yaml"
FAULTS = [("underflow", "underflows"), ("sequence", "sequence_errors"), ("late", "late_packets")]
# gr-uhd may take 0.1 s to pass a report on, and the buffers hold some more.
MOST_SPOILED = 400_000


def send(arguments, on_fault, symbols, **settings):
    scenario = scenario_on(f"model=n310,{arguments}", elements=4, **settings)
    sink = dmsec.array_sink(scenario, None, on_fault)
    Transmission(scenario, symbols, None, 1).run(sink, lambda share: None)
    return sink.counts()


def fault(kind):
    return f"fault={kind},fault_after={0 if kind == 'late' else 20_000}"


@pytest.mark.parametrize(("kind", "counter"), FAULTS)
def test_after_a_fault_a_new_burst_starts_on_one_timestamp(kind, counter):
    counts = send(fault(kind), "resume", 200_000)
    assert getattr(counts, counter) >= 1
    assert counts.restarts == 1
    broken, resumed = bursts(4)
    assert (broken[0]["spoiled"] > 0) == (kind != "late")
    assert broken[0]["spoiled"] < MOST_SPOILED
    assert len({lane["time"] for lane in resumed}) == 1
    assert len({lane["sent"] for lane in resumed}) == 1
    assert (resumed[0]["timed"], resumed[0]["spoiled"]) == (True, 0)
    assert resumed[0]["sent"] > 200_000


@pytest.mark.parametrize(("kind", "counter"), FAULTS)
def test_told_to_stop_an_endless_run_stops(kind, counter):
    with pytest.raises(dmsec.RunError, match=rf"lost samples \(.*{counter.replace('_', ' ')}"):
        send(fault(kind), "stop", None)
    (burst,) = bursts(4)
    assert burst[0]["spoiled"] < MOST_SPOILED


@pytest.mark.parametrize("on_fault", ["stop", "resume"])
def test_a_fault_in_the_last_samples_fails_the_run(on_fault):
    with pytest.raises(dmsec.RunError, match="sequence errors: 1"):
        send("fault=sequence,fault_after=16000", on_fault, 4096)


def test_faults_that_keep_coming_stop_the_run():
    with pytest.raises(dmsec.RunError, match=r"restarts: 3.*Lower waveform\.samp_rate"):
        send("fault=sequence,fault_every=50000", "resume", None)
    assert len(bursts(4)) == 4


def test_a_lost_reference_stops_the_run():
    with pytest.raises(dmsec.RunError, match="motherboard 0 lost its reference lock"):
        send(fault("ref_loss"), "resume", None, clock_source="external")
    assert len(bursts(4)) == 1


def test_a_silent_receiver_ends_the_run(monkeypatch):
    monkeypatch.setattr(stream_monitor, "_STALL_SECONDS", 0.5)
    scenario = scenario_on(receiver=dmsec.ReceiverRadio(device=device("fault=stall")))
    flowgraph = dmsec.Flowgraph()
    flowgraph.connect(dmsec.radio_source(scenario), dmsec.receiver(scenario, 0))
    with pytest.raises(dmsec.RunError, match="moved no samples"):
        flowgraph.run(timeout=TIMEOUT)


def test_ctrl_c_ends_the_burst_and_prints_the_results():
    arguments = ["--device", device(), "--frequency", "915M", "--no-calibration", "--json"]
    with subprocess.Popen([*COMMAND, "tx", TWO, *arguments], stdout=subprocess.PIPE) as process:
        while process.poll() is None and not (Path("device.log").exists() and logged("start")):
            time.sleep(0.02)
        time.sleep(0.5)
        process.send_signal(signal.SIGINT)
        result = json.loads(process.communicate(timeout=TIMEOUT)[0])
    assert process.returncode == 0
    assert [result[key] for key in ("underflows", "late_packets", "sequence_errors")] == [0, 0, 0]
    ((first, second),) = bursts(2)
    assert 0 < first["sent"] == second["sent"] <= 4 * result["symbols"]


def replay(rng, payload=None):
    scenario = dmsec.load_scenario(TWO)
    symbols = np.hstack(list(Framer(scenario, 10 * 4096, [payload])))[0]
    oracle.over_the_air(symbols, 25, rng, cfo=0.01).tofile("air.bin")
    return ["rx", TWO, "--user", 0, "--frequency", "915M", "--device"]


def test_an_overflow_is_counted_and_costs_one_frame(rng):
    radio = device("replay=air.bin,fault=overflow,fault_after=72000")
    result = cli_json(*replay(rng), radio, "--symbols", 45_000)
    assert [result[key] for key in ("overflows", "frames", "frames_missed", "errors")] == [
        1,
        9,
        1,
        0,
    ]


def test_the_receiver_stops_once_its_file_is_whole(rng):
    data = rng.bytes(5000)
    cli(*replay(rng, data), device("replay=air.bin"), "--save", "got")
    assert Path("got").read_bytes() == data


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ("--no-calibration", "radio.frequency: it is required"),
        ("--frequency 915M", "has to be calibrated"),
        ("--frequency 915M --null", "give one of"),
    ],
)
def test_tx_opens_nothing_on_incomplete_orders(arguments, message):
    assert message in cli("tx", TWO, "--device", device(), *arguments.split(), status=2).stderr
    assert not Path("device.log").exists()


def test_a_seed_is_refused_for_any_device_but_the_virtual_one():
    refuse_seed("type=dmsec_virtual", 1)
    with pytest.raises(dmsec.InputError, match="not secret"):
        refuse_seed("serial=dmsec_virtual", 1)

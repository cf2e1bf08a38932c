# SPDX-License-Identifier: GPL-3.0-or-later
"""A rehearsal refuses what the real run would. No test here opens the devices that it names."""

from dataclasses import replace

import pytest
from gnuradio import dmsec
from gnuradio.dmsec.lab.bench import Bench
from gnuradio.dmsec.usrp import virtual
from gnuradio.dmsec.usrp.rehearsal import rehearse

B210, OTHER = "type=b200,serial=31A", "type=b200,product=B200,serial=31B"
TWO_N310S = "type=n3xx,addr0=192.0.2.1,addr1=192.0.2.2"


def rehearsed(device, receiver, elements=2, rate=1e6, told=None, **settings):
    receiver = dmsec.ReceiverRadio(
        **receiver if isinstance(receiver, dict) else {"device": receiver}
    )
    radio = dmsec.Radio(**{"device": device, "frequency": 2.45e9, "receiver": receiver, **settings})
    scenario = dmsec.Scenario(dmsec.LineArray(elements), [70], lobe_width=20, radio=radio)
    scenario = replace(scenario, waveform=dmsec.Waveform(rate))
    scenario = rehearse(scenario, seed=1, tell=([] if told is None else told).append)
    for end in (scenario.radio, scenario.radio.receiver):
        assert end.device is None or virtual.is_virtual(end.device)
    return scenario


@pytest.mark.parametrize(
    ("device", "receiver", "settings", "message"),
    [
        (TWO_N310S, TWO_N310S, {"elements": 8}, "joined N3xx or X4xx"),
        (TWO_N310S, "addr=192.0.2.2", {"elements": 8}, "joined N3xx or X4xx"),
        (TWO_N310S.replace("n3xx", "x300"), "addr=192.0.2.2", {}, "open that USRP anew"),
        (f"{B210},master_clock_rate=8e6", "serial=31A,master_clock_rate=4e6", {}, "Remove one"),
        (B210, None, {}, "receiver"),
        (B210, OTHER, {"elements": 4}, "too few channels"),
        (OTHER, B210, {}, "too few channels"),
        (f"{B210},serial1=31C", OTHER, {"elements": 4}, "B210s can't be joined"),
        (B210, OTHER, {"frequency": None}, "radio.frequency: it is required"),
        (B210, OTHER, {"frequency": 7e9}, "changed the frequency"),
        (B210, OTHER, {"rate": 40e6}, "changed the sample rate"),
        (B210, OTHER, {"lo_source": "external"}, "only an N310 or N32x"),
        (B210, {"device": OTHER, "gain": 80}, {}, "receiver.gain .* from 0 to 76"),
        ("type=x300,addr=192.0.2.1", OTHER, {"gain": 40}, "from 0 to 31.5"),
        ("type=x4xx,addr=192.0.2.1", OTHER, {}, "changed the sample rate"),
        ("addr=192.0.2.1", OTHER, {"gain": 120}, "changes a gain of 120"),
    ],
)
@pytest.mark.filterwarnings("ignore::gnuradio.dmsec.RadioWarning")
def test_it_refuses_what_the_real_run_would(device, receiver, settings, message):
    with pytest.raises((dmsec.InputError, dmsec.RunError), match=message):
        Bench(rehearsed(device, receiver, **settings))


def test_it_keeps_model_gains_and_wiring_and_still_gives_the_scenarios_snr():
    told = []
    receiver = {"device": OTHER, "gain": 50}
    bench = Bench(rehearsed(B210, receiver, told=told, gain=70.25, subdev="A:B A:A", reference=60))
    outcome = bench.calibrate()
    assert (outcome.calibration.setup.model, outcome.calibration.setup.gain) == ("B210", 70.25)
    assert outcome.link_snr_db == pytest.approx(14, abs=0.5)
    assert f"radio.device ({B210}) is replaced by a virtual b210." in told
    # Element 0, which lies toward +x, is on the second port.
    assert ";0.25:0.0," in bench.scenario.radio.device


@pytest.mark.parametrize(
    ("receiver", "is_shared"), [("serial=31A", True), ("name=lab,serial=31B", False)]
)
def test_it_knows_one_unit_by_its_serial_and_not_by_a_name_that_two_have(receiver, is_shared):
    radio = rehearsed(f"{B210},name=lab", receiver).radio
    assert (radio.receiver.device == radio.device) == is_shared


def test_without_a_model_it_says_what_it_could_not_check():
    told = []
    Bench(rehearsed("serial=31A", "serial=31B", told=told, gain=70, antenna="TX/RX0"))
    assert any("type=b200" in sentence for sentence in told)
    assert any(sentence.endswith("radio.gain, antenna.") for sentence in told)

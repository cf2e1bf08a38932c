# SPDX-License-Identifier: GPL-3.0-or-later
"""The real gr-uhd and libuhd, on the virtual USRP, judged by what the device received."""

import pytest
from gnuradio import dmsec
from gnuradio.dmsec.flowgraphs.transmit import Transmission
from gnuradio.dmsec.usrp import driver
from gnuradio.dmsec.usrp.array_radio import ArrayRadio
from virtual_radios import bursts, logged, scenario_on

pytestmark = pytest.mark.filterwarnings("ignore:the master clock of 125 MHz")


@pytest.fixture(autouse=True)
def _give_up_on_locks_sooner(monkeypatch):
    monkeypatch.setattr(driver, "_LOCK_SECONDS", 0.2)


def send(scenario):
    sink = dmsec.array_sink(scenario, calibration=None)
    Transmission(scenario, 4096, None, 1).run(sink, lambda share: None)
    return sink


def test_every_motherboard_gets_its_sources_one_timed_tune_and_one_start():
    sink = send(scenario_on("model=x310,boards=4", elements=8))
    assert [(e["board"], e["clock_source"], e["time_source"]) for e in logged("open")] == [
        (b, "external", "external") for b in range(4)
    ]
    assert not logged("clock_source") + logged("time_source")
    tunes = logged("tune")
    assert [(e["port"], e["frequency"], e["timed"]) for e in tunes] == [
        (p, 2.45e9, True) for p in range(8)
    ]
    assert len({entry["command_time"] for entry in tunes}) == 1
    assert [(e["board"], e["value"]) for e in logged("command_time")[-4:]] == [
        (b, 0) for b in range(4)
    ]

    (burst,) = bursts(8)
    assert len({lane["time"] for lane in burst}) == 1
    assert {(lane["timed"], lane["sent"], lane["spoiled"]) for lane in burst} == {
        (True, 4 * 4123, 0)
    }
    assert sink.counts().faults == 0


@pytest.mark.parametrize(
    ("model", "channels", "timed"),
    [
        ("b210", 2, False),
        ("x310", 2, True),
        ("n310", 4, False),
        ("n320", 2, True),
        ("x410", 4, False),
        ("x440", 8, False),
    ],
)
def test_each_models_defaults_give_all_its_channels_at_the_lowest_gain(model, channels, timed):
    samp_rate = 1e6 if model in ("b210", "x310", "n310") else 1.92e6
    ArrayRadio(scenario_on(f"model={model}", channels, samp_rate))
    assert [entry["value"] for entry in logged("tick_rate")] == [16e6] * (model == "b210")
    assert [(e["port"], e["timed"]) for e in logged("tune")] == [
        (p, timed) for p in range(channels)
    ]
    assert [entry["gain"] for entry in logged("gain")] == [0] * channels
    assert not logged("clock_source")


def test_the_channel_map_chooses_and_orders_the_ports():
    send(scenario_on("model=n310", elements=3, channels=[3, 0, 2], gain=10))
    assert [lane["port"] for lane in bursts(3)[0]] == [3, 0, 2]
    assert {(e["port"], e["gain"]) for e in logged("gain")} == {(3, 10), (0, 10), (2, 10)}


def test_a_shared_lo_is_set_on_every_channel():
    ArrayRadio(
        scenario_on("model=n320,master_clock_rate=200e6", lo_source="external", lo_export=[0])
    )
    assert [(e["port"], e["value"]) for e in logged("lo_export")] == [(0, True)]
    assert [(e["port"], e["value"]) for e in logged("lo_source")] == [
        (0, "external"),
        (1, "external"),
    ]


@pytest.mark.parametrize(
    ("arguments", "settings", "message"),
    [
        ("boards=3,no_ref=2", {}, "no reference lock on motherboard 2"),
        ("boards=2,no_pps=0", {}, "no PPS on motherboard 0"),
        ("boards=3,no_pps=1", {}, "no PPS on motherboard 1"),
        ("no_lo=1", {}, "no LO lock on channel 1"),
        ("model=x310,no_timed_lo=1", {}, "no LO lock on channel 1.* VCO map"),
        ("clock_source=external,no_ref=0", {}, "no reference lock on motherboard 0"),
        ("model=x440", {"time_source": "external"}, "Give radio.clock_source too"),
        (
            "model=b210",
            {"elements": 4},
            "too few channels: the scenario needs 4, and radio.device has 2",
        ),
        (
            "model=x310",
            {"samp_rate": 3e6},
            "changed the sample rate from 3000000 to 2985074.627 Hz",
        ),
        ("model=x310", {"gain": 40}, "changes a gain of 40 dB to 31.5"),
        ("model=x310", {"gain": 10.2}, "changes a gain of 10.2 dB to 10"),
        ("model=x310", {"frequency": 28e9}, "changed the frequency"),
        ("", {"antenna": "RX2"}, "radio.antenna: the device has TX/RX"),
        ("", {"subdev": "C:0"}, "setting radio.subdev to 'C:0' failed"),
        ("model=x999", {}, "opening .* failed"),
    ],
)
def test_a_fault_at_bring_up_is_named_and_nothing_radiates(arguments, settings, message, tmp_path):
    (tmp_path / "device.log").touch()
    with pytest.raises(dmsec.RunError, match=message):
        send(scenario_on(arguments, **settings))
    assert not logged("start")
    assert all(entry["gain"] <= 10 for entry in logged("gain"))


@pytest.mark.parametrize(
    ("arguments", "settings", "message"),
    [
        ("", {"device": None}, "radio.device: it is required"),
        ("", {"frequency": None}, "radio.frequency: it is required"),
        ("boards=2", {"clock_source": "internal"}, "2 motherboards are coherent only on a shared"),
        ("boards=2,time_source=internal", {}, "2 motherboards are coherent only on a shared"),
        ("clock_source=internal", {"clock_source": "external"}, "but radio.device has internal"),
        ("", {"channels": [0, 0]}, "stands twice"),
        ("", {"channels": [0, 1, 2]}, "each of the 2 elements"),
        ("model=n310", {"lo_export": [0]}, "only an N32x"),
        ("", {"lo_source": "external"}, "only an N310 or N32x"),
    ],
)
def test_settings_that_cannot_work_are_refused(arguments, settings, message):
    with pytest.raises(dmsec.InputError, match=message):
        send(scenario_on(arguments, **settings))

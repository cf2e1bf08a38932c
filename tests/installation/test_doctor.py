# SPDX-License-Identifier: GPL-3.0-or-later
from pathlib import Path

from gnuradio import dmsec
from gnuradio.dmsec.installation import device_check
from gnuradio.dmsec.installation.device_check import check_device, network_link
from gnuradio.dmsec.usrp import models
from helpers import SCENARIOS, cli_json
from virtual_radios import device, logged, scenario_on


def failures(scenario, settings=None):
    checks = check_device(scenario, settings or scenario.radio)
    return {check.name: check.detail for check in checks if not check.ok}


def test_a_sound_installation_and_device_pass_and_nothing_is_sent():
    radio = "radio: {frequency: 2.45 GHz, gain: 10}"
    Path("s.yaml").write_text((SCENARIOS / "4-elements.yaml").read_text() + radio)
    checks = cli_json("doctor", "s.yaml", "--device", device("model=x310,boards=2"))["checks"]
    assert all(check["ok"] for check in checks if check["name"] != "plain GRC")
    details = {check["name"]: check["detail"] for check in checks}
    assert details["array device"] == "2 x X310"
    assert {"GNU Radio", "pyuhd", "virtual USRP", "GRC blocks", "array link"} < set(details)
    assert not logged("start")


def test_every_shortcoming_of_a_device_is_named():
    arguments = "model=x310,boards=3,no_ref=1,no_pps=2,no_lo=3,link=125e6"
    assert failures(scenario_on(arguments, 8, 30e6, gain=40, antenna="RX9", frequency=7e9)) == {
        "array channels": "needs 8, has 6",
        "array sample rate": "asked for 30000000 Hz, gets 28571428.57",
        "array gain": "asked for 40 dB, gets 31.5, of 0 to 31.5",
        "array frequency": "7000000000 Hz, of 0 to 6.08e+09",
        "array reference": "none on motherboard 1",
        "array LO": "no lock on channel 3" + models.lo_lock_advice("UBX"),
        "array antenna": "asked for RX9, has TX/RX",
        "array PPS": "none on motherboard 2",
        "array link": "a board's link has to carry 1920 Mbit/s, of 1000",
    }


def test_the_receiver_and_a_device_that_does_not_open():
    assert list(failures(scenario_on(), dmsec.ReceiverRadio(device=device(), channel=2))) == [
        "receiver channels"
    ]
    assert "no model called x999" in failures(scenario_on("model=x999"))["array device"]


def test_a_networked_devices_link_is_its_interfaces(tmp_path):
    rows = ["Iface Destination Gateway Flags RefCnt Use Metric Mask"]
    rows += ["wlan0 00000000 0101A8C0 3 0 0 0 00000000", "eth1 0028A8C0 00000000 1 0 0 0 00FFFFFF"]
    for name, text in (
        ("proc/net/route", "\n".join(rows)),
        ("sys/class/net/eth1/speed", "10000\n"),
    ):
        (tmp_path / name).parent.mkdir(parents=True)
        (tmp_path / name).write_text(text)
    assert network_link("192.168.40.2", tmp_path) == ("eth1", 1.25e9)
    assert network_link("192.168.10.2", tmp_path) is None


def test_boards_behind_one_interface_share_its_capacity(monkeypatch):
    links = {"a": ("eth0", 125e6), "b": ("eth1", 187.5e6), "c": ("eth1", 187.5e6)}
    monkeypatch.setattr(device_check, "network_link", links.get)
    scenario, found = (
        scenario_on(samp_rate=12.5e6),
        {"channels": 8, "boards": 4, "link_bytes": None},
    )

    def link_of(arguments):
        return device_check._check_link(scenario, dmsec.Radio(device=arguments), 8, found)[1:]

    assert link_of("addr=a") == (True, "eth0 has to carry 800 Mbit/s, of 1000")
    assert link_of("addr0=a,addr1=b,addr2=c,addr3=d") == (
        False,
        "eth1 has to carry 1600 Mbit/s, of 1500",
    )
    assert link_of("addr=d") == (
        None,
        "a board's link has to carry 800 Mbit/s; its speed is unknown",
    )

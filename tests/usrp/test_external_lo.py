# SPDX-License-Identifier: GPL-3.0-or-later
"""An N310 takes its LO source only as it is opened. The device's log has the true carrier."""

import pytest
from gnuradio import dmsec, uhd
from gnuradio.dmsec.installation.device_check import check_device
from gnuradio.dmsec.lab.bench import Bench
from gnuradio.dmsec.usrp.array_radio import ArrayRadio
from virtual_radios import device, logged, on_one_device, open_raw, scenario_on

pytestmark = pytest.mark.filterwarnings("ignore::gnuradio.dmsec.RadioWarning")


def n310(arguments="", **settings):
    return scenario_on(f"model=n310,{arguments}", samp_rate=1.25e6, **settings)


def carriers(sink):
    sink.start()
    sink.stop()
    return {lane["carrier"] for lane in logged("start")}


def test_set_after_opening_it_leaves_the_array_on_another_frequency_than_uhd_reports():
    sink = open_raw(uhd.usrp_sink, device("model=n310,lo=4.9e9"), 1)
    sink.set_lo_source("external", "rfic", 0)
    sink.set_center_freq(2.45e9, 0)
    assert (sink.get_center_freq(0), carriers(sink)) == (2.45e9, {2.5e9})


@pytest.mark.parametrize(
    ("arguments", "settings", "fed", "carrier"),
    [
        ("lo=4.9e9", {"lo_source": "external"}, "4900", 2.45e9),
        ("lo=4.9e9,stale_lo=1", {"lo_source": "external"}, "4900", 2.45e9),
        ("lo=4.91e9,tx_lo_source=external", {"lo_offset": 5e6}, "4910", 2.45e9),
        ("", {"lo_source": "external", "frequency": 144e6}, "3900", 144e6),
    ],
)
def test_fed_what_it_asks_for_the_array_radiates_on_its_carrier(arguments, settings, fed, carrier):
    with pytest.warns(dmsec.RadioWarning, match=f"external LO must be at {fed} MHz"):
        radio = ArrayRadio(n310(arguments, **settings))
    assert carriers(radio.sink) == {carrier}


def test_a_receiver_that_opens_the_device_first_gives_it_the_arrays_lo():
    scenario = on_one_device("model=n310,lo=4.9e9", samp_rate=1.25e6, lo_source="external")
    _receiver = dmsec.radio_source(scenario)
    assert carriers(ArrayRadio(scenario).sink) == {2.45e9}


def test_an_n310_that_is_fed_the_carrier_is_not_heard_and_the_lo_is_blamed():
    right, wrong = (n310(f"lo={lo}", lo_source="external") for lo in (4.9e9, 2.45e9))
    assert Bench(right).calibrate().residual.phase < 0.1
    with pytest.raises(dmsec.RunError, match=r"didn't hear.* external LO must be at 4900 MHz"):
        Bench(wrong).calibrate()


def test_a_setting_that_an_earlier_program_left_is_refused_until_a_full_initialisation():
    stale = n310("stale_lo=1")
    with pytest.raises(dmsec.RunError, match=r"reports an external LO.* force_reinit=1"):
        ArrayRadio(stale)
    (failure,) = (check for check in check_device(stale, stale.radio) if not check.ok)
    assert (failure.name, "force_reinit=1" in failure.detail) == ("array LO", True)
    assert carriers(ArrayRadio(n310("stale_lo=1,force_reinit=1")).sink) == {2.45e9}


def test_doctor_opens_it_on_the_external_lo_too():
    scenario = n310(lo_source="external")
    (note,) = (check for check in check_device(scenario, scenario.radio) if not check.ok)
    assert (note.ok, "must be at 4900 MHz" in note.detail) == (None, True)


@pytest.mark.parametrize(
    ("arguments", "source", "message"),
    [
        ("tx_lo_source=internal", "external", "lo_source: it is external, but radio.device has"),
        ("", "companion", "give internal or external"),
    ],
)
def test_a_source_that_is_unclear_is_refused(arguments, source, message):
    with pytest.raises(dmsec.InputError, match=message):
        ArrayRadio(n310(arguments, lo_source=source))

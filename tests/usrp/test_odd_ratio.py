# SPDX-License-Identifier: GPL-3.0-or-later
"""At an odd ratio of master clock to sample rate, a USRP has only its CIC filter."""

import warnings

import numpy as np
import pytest
from gnuradio import analog, blocks, dmsec, gr, uhd
from gnuradio.dmsec.installation.device_check import check_device
from gnuradio.dmsec.lab.bench import Bench
from gnuradio.dmsec.usrp import models
from gnuradio.dmsec.usrp.rehearsal import rehearse
from helpers import TIMEOUT
from virtual_radios import device, filled_in, open_raw, scenario_on


def level_of_a_tone(rate, cycles):
    """The amplitude at which an N310 hears its own tone of `cycles` a sample."""
    n310 = device("model=n310,gain_error=0,noise=0")
    sink, source = open_raw(uhd.usrp_sink, n310, 1), open_raw(uhd.usrp_source, n310, 1)
    for usrp in (sink, source):
        usrp.set_samp_rate(rate)
        usrp.set_center_freq(2.45e9, 0)
        usrp.set_gain(0, 0)
    start = sink.get_time_now(0) + uhd.time_spec(0.2)
    source.set_start_time(start + uhd.time_spec(0.001))
    sink.set_start_time(start)
    flowgraph, heard = dmsec.Flowgraph(), blocks.vector_sink_c()
    tone = analog.sig_source_c(1, analog.GR_COS_WAVE, cycles, 0.5)
    flowgraph.connect(tone, blocks.head(gr.sizeof_gr_complex, 10_000), sink)
    flowgraph.connect(source, blocks.head(gr.sizeof_gr_complex, 2000), heard)
    flowgraph.run(timeout=TIMEOUT)
    return np.abs(heard.data())[100:].mean()


def test_the_virtual_usrp_droops_like_two_fourth_order_cic_filters():
    cycles, ratio = 0.125, 125
    cic = (np.sin(np.pi * cycles) / (ratio * np.sin(np.pi * cycles / ratio))) ** 4
    droop = level_of_a_tone(125e6 / ratio, cycles) / level_of_a_tone(1.25e6, cycles)
    assert droop == pytest.approx(cic**2, abs=0.005)


def test_a_run_and_doctor_name_a_better_rate():
    scenario, advice = scenario_on("model=n310"), "125 times the sample rate.* such as 1.25 MHz"
    with pytest.warns(dmsec.RadioWarning, match=advice) as caught:
        Bench(scenario)
    (note,) = (check for check in check_device(scenario, scenario.radio) if not check.ok)
    assert note == ("array passband", None, str(caught[0].message))


def test_a_receiver_draws_the_warning_too():
    receiver = dmsec.ReceiverRadio(device=device("model=x310"))
    with pytest.warns(dmsec.RadioWarning, match="25 times the sample rate.* such as 10 MHz"):
        dmsec.radio_source(scenario_on(samp_rate=8e6, receiver=receiver))


@pytest.mark.parametrize("master_clock", [125e6, 153.6e6, 184.32e6, 200e6, 245.76e6])
def test_the_advised_rate_is_an_even_fraction_of_the_clock(master_clock):
    assert not models.odd_ratio_advice(master_clock, master_clock)
    for ratio in range(3, 256, 2):
        megahertz = models.odd_ratio_advice(master_clock, master_clock / ratio).split()[-2]
        halved = master_clock / (2e6 * float(megahertz))
        assert halved == pytest.approx(round(halved), rel=1e-7)
        assert not models.odd_ratio_advice(master_clock, 1e6 * float(megahertz))


def test_the_n310_example_has_an_even_ratio():
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        Bench(rehearse(dmsec.load_scenario(filled_in("n310"))))
    assert not [each for each in caught if "odd ratio" in str(each.message)]

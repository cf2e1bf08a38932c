# SPDX-License-Identifier: GPL-3.0-or-later
import re
import warnings
from dataclasses import replace

import numpy as np
import pmt
import pytest
import wide_room
from gnuradio import blocks, dmsec
from helpers import TIMEOUT, random_qpsk, run_block
from stepped_run import wait_until
from stock_modems import MODEMS, flat_sinr_db, in_band, share_outside
from wide_room import gaussian_inputs

FLAT = dmsec.Scenario(dmsec.LineArray(8), [60, 120], snr_db=30, an_fraction=0.3)
EAVESDROPPER = 76


def theory_db(scenario, angles):
    return 10 * np.log10(dmsec.sinr(scenario, dmsec.design_precoder(scenario), angles)[:, 0])


def over_the_air(scenario, array, inputs, angles):
    """The array's samples, and what the Array Channel makes of them with its own defaults."""
    flowgraph, air = dmsec.Flowgraph(), dmsec.array_channel(scenario, angles, seed=2)
    for port, row in enumerate(inputs):
        flowgraph.connect(blocks.vector_source_c(row.tolist()), (array, port))
    flowgraph.connect_ports(array, air, 8)
    sinks = {(air, port): blocks.vector_sink_c() for port in range(len(angles))}
    sinks[array, 0] = blocks.vector_sink_c()
    for source, sink in sinks.items():
        flowgraph.connect(source, sink)
    flowgraph.run(timeout=TIMEOUT)
    *heard, first_element = (np.array(sink.data(), np.complex64) for sink in sinks.values())
    return first_element, heard, sinks[array, 0].tags()


def said(block, inputs):
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        run_block(block, inputs.astype(np.complex64), 8)
    return [str(each.message) for each in caught]


@pytest.mark.parametrize("name", MODEMS)
def test_a_stock_receiver_works_at_the_user_and_an_eavesdropper_gets_what_theory_says(name, rng):
    modem = MODEMS[name]()
    share, scenario = (
        modem.bandwidth / modem.samp_rate,
        replace(FLAT, waveform={"samp_rate": modem.samp_rate}),
    )
    own = modem.send(rng)
    inputs = [own, gaussian_inputs(rng, share, len(own), 1)[0]]
    array = dmsec.waveform_precoder(scenario, modem.bandwidth, seed=1)
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        sent, heard, _ = over_the_air(scenario, array, inputs, [60, EAVESDROPPER])
    # Only FM of a tone has lines.
    assert [str(each.message)[:27] for each in caught] == ["input 0 has a spectral line"] * (
        name == "NBFM"
    )

    noise_rms = (10 ** (-theory_db(scenario, [60])[0] / 10) / share) ** 0.5
    alone = modem.quality(own + noise_rms * gaussian_inputs(rng, 1, len(own), 1)[0])
    assert alone > 0.3
    assert modem.quality(heard[0]) == pytest.approx(alone, abs=1e-3)
    assert not modem.bears_noise or modem.quality(heard[1]) < 0.5 * alone
    sinrs_db = [flat_sinr_db(each, own, share) for each in heard]
    assert sinrs_db == pytest.approx(theory_db(scenario, [60, EAVESDROPPER]), abs=0.7)
    assert share_outside(sent, 2 * share) < 1e-4
    assert len(array.design()[1].taps) == 1
    # DVB-T's interleaver starts with zeros, which make a few peaks of over 25 dB.
    assert array.clipped() <= 50 * (name == "DVB-T")


@pytest.mark.parametrize("share", [1, 0.3, 0.004])
def test_the_noise_has_its_share_of_the_power_within_the_band(share):
    array = dmsec.waveform_precoder(FLAT, share * 1e6, seed=3)
    noise = in_band(run_block(array, np.zeros((2, 1 << 17), np.complex64), 8), share)
    assert np.sum(np.abs(noise / array.backoff) ** 2) / (1 << 17) == pytest.approx(0.3, rel=0.06)


@pytest.mark.parametrize(
    ("samp_rate", "method"), [(20e6, "slnr"), (25e6, "refined"), (50e6, "slnr")]
)
def test_users_in_a_room_get_what_a_design_at_each_frequency_gives(samp_rate, method, rng):
    scenario = replace(wide_room.SCENARIO, method=method, waveform={"samp_rate": samp_rate})
    inputs = gaussian_inputs(rng, 20e6 / samp_rate)
    array = dmsec.waveform_precoder(scenario, 20e6, seed=1)
    sent = run_block(array, inputs, 8) / array.backoff
    whole, worst = wide_room.losses_db(scenario, 20e6, inputs, sent)
    assert np.abs(whole).max() < 0.5
    assert worst.max() < 1.5
    assert np.sum(np.abs(in_band(sent, 20e6 / samp_rate)) ** 2) / sent.shape[1] == pytest.approx(
        1, abs=0.02
    )
    assert share_outside(sent, 40e6 / samp_rate) < 1e-4
    assert array.clipped() == 0


def test_the_samples_do_not_depend_on_the_scheduler(rng):
    inputs = gaussian_inputs(rng, 0.8, 30_000)

    def sent(seed, most_items=10_000_000):
        return run_block(
            dmsec.waveform_precoder(wide_room.SCENARIO, 20e6, seed), inputs, 8, most_items
        )

    assert np.array_equal(sent(1), sent(1, 37))
    assert not np.allclose(sent(None), sent(None), atol=0.01)


def test_an_update_moves_the_beam_and_the_channel_keeps_the_new_snr(rng):
    inputs, array = gaussian_inputs(rng, 0.1), dmsec.waveform_precoder(FLAT, 1e5, seed=1)
    assert array.update(users=[80, 140], snr_db=15)
    assert not array.update(users=[80])
    wait_until(lambda: array._redesigner.is_ready)
    _, (heard,), (tag,) = over_the_air(FLAT, array, inputs, [80])
    moved = replace(FLAT, users=[80, 140], snr_db=15)
    assert flat_sinr_db(heard, inputs[0], 0.1) == pytest.approx(theory_db(moved, [80])[0], abs=0.3)
    announced = pmt.to_python(tag.value)
    assert (list(announced["users"]), announced["bandwidth"]) == ([80, 140], 1e5)


def test_an_update_in_a_room_gets_filters_too_and_keeps_their_delay(rng):
    array = dmsec.waveform_precoder(wide_room.SCENARIO, 20e6, seed=1)
    taps, inputs = len(array.design()[1].taps), gaussian_inputs(rng, 0.8)
    # So noisy a link would do with fewer taps.
    changes = {"users": [50, 100], "snr_db": 12}
    assert array.update(**changes)
    wait_until(lambda: array._redesigner.is_ready)
    sent = run_block(array, inputs, 8) / array.backoff
    moved = replace(wide_room.SCENARIO, **changes)
    assert wide_room.losses_db(moved, 20e6, inputs, sent)[0].max() < 0.3
    assert len(dmsec.waveform_precoder(moved, 20e6).design()[1].taps) < taps
    assert len(array.design()[1].taps) == taps


TIME = np.arange(1 << 16)


@pytest.mark.parametrize(
    ("spoil", "expected"),
    [
        (lambda x: 1.3 * x, []),
        (lambda x: in_band(x * (1e-3 + (TIME % 20_000 > 15_000)), 0.2), []),
        (lambda x: 2.4 * in_band(x, 0.035), ["input 1 is much narrower.* 3[0-4].* kHz"]),
        (lambda x: 0 * x, []),
        (lambda x: 0.1 * x, ["input 1 has a power of 0.0(1|09).*Multiply it by (9.9|10)"]),
        (lambda x: 8 * x, ["input 1 has a power of 6[2-6].*may clip", "begun to clip"]),
        (lambda x: x * np.exp(0.1j * TIME), ["input 1 spills out of the band: [4-8]"]),
        (lambda x: x + 0.5 * np.exp(0.2j * TIME), [r"input 1 has a spectral line .* \+3[12]"]),
    ],
)
@pytest.mark.parametrize("count", [1 << 16, 18_000])
def test_it_warns_once_of_each_fault_of_an_input(spoil, expected, count, rng):
    first, second = gaussian_inputs(rng, 0.2)
    messages = said(dmsec.waveform_precoder(FLAT, 2e5), np.array([first, spoil(second)])[:, :count])
    assert len(messages) == len(expected), messages
    assert all(any(re.search(each, message) for message in messages) for each in expected), messages


def test_strong_inputs_are_clipped_to_full_scale_and_counted(rng):
    array = dmsec.waveform_precoder(FLAT, 2e5)
    with pytest.warns(dmsec.InputWarning):
        parts = np.abs(run_block(array, 8 * gaussian_inputs(rng, 0.2, 8192), 8).view(np.float32))
    assert parts.max() == 1
    assert array.clipped() == np.sum(parts.reshape(-1, 2).max(axis=1) == 1)


def test_the_symbol_precoder_names_this_block_for_an_oversampled_signal(rng):
    ofdm = MODEMS["OFDM"]().send(rng)[:20_000]
    assert said(dmsec.symbol_precoder(FLAT), np.array([random_qpsk(rng, 20_000), ofdm])) == []
    halved = gaussian_inputs(rng, 0.5, 20_000)[0]
    (message,) = said(dmsec.symbol_precoder(FLAT), np.array([random_qpsk(rng, 20_000), halved]))
    assert re.match("input 1 is oversampled.* 4[3-6] %.*Waveform Precoder", message)


@pytest.mark.parametrize(
    ("bandwidth", "cause"),
    [
        (1.1e6, "more than the sample rate"),
        (0, "give a number"),
        ("wide", "give a number"),
        (float("nan"), "give a number"),
    ],
)
def test_a_bad_bandwidth_is_refused(bandwidth, cause):
    with pytest.raises(dmsec.InputError, match=f"bandwidth: .*{cause}"):
        dmsec.waveform_precoder(FLAT, bandwidth)


def test_a_sample_that_is_not_finite_ends_the_run_and_names_the_input(rng):
    inputs = gaussian_inputs(rng, 0.2, 4096)
    inputs[1, 3000] = np.nan
    with pytest.raises(dmsec.RunError, match="input 1"):
        run_block(dmsec.waveform_precoder(FLAT, 2e5), inputs, 8)


def test_a_secret_scenario_is_told_that_its_bound_does_not_hold():
    with pytest.warns(dmsec.DesignWarning, match="no wiretap code"):
        dmsec.waveform_precoder(replace(FLAT, secrecy={"guard": 25}), 2e5)

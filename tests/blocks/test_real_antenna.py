# SPDX-License-Identifier: GPL-3.0-or-later
"""The secret mode against one noise-free antenna that samples at four times the symbol rate.

The secret mode's randomness can't be seeded. An SINR of -10 dB is measured to 0.15 dB rms here.
"""

import json
from dataclasses import replace
from functools import partial
from pathlib import Path

import eavesdropper
import numpy as np
import pytest
from gnuradio import blocks, dmsec
from gnuradio.dmsec.calibration.secret_conditions import as_measured
from gnuradio.dmsec.files.recordings.recording_writer import RecordingWriter
from gnuradio.dmsec.flowgraphs.transmit import Transmission
from gnuradio.dmsec.lab.bench import Bench
from gnuradio.dmsec.scenario.secret_signal import secret_signal
from gnuradio.dmsec.usrp import virtual
from gnuradio.dmsec.usrp.rehearsal import rehearse
from helpers import SCENARIOS, TIMEOUT, run_block
from scipy.signal import welch

CARRIER, SYMBOLS, PULSE_DELAY = 915e6, 8 * 4096, 22
ROOM = dmsec.Room([8, 6, 3], [4, 0.8, 1.3], reflection=0.3)


def listed(elements, users, place, samp_rate=1e6, **more):
    return dmsec.Scenario(
        dmsec.LineArray(elements),
        users,
        [place],
        snr_db=30,
        an_fraction=0.4,
        lobe_width=20,
        radio=dmsec.Radio(frequency=CARRIER),
        waveform=dmsec.Waveform(samp_rate),
        secrecy={"places": "eavesdroppers"},
        **more,
    )


# A scenario to design for, and where the antenna stands. That is not in a null, where the
# equaliser would find too little of the stream to train on, and would pass any plan.
CASES = {
    "2 elements": (listed(2, [90], 30, 20e6), 42),
    "4 elements": (listed(4, [60, 120], 95, 20e6), 140),
    "16 elements": (dmsec.load_scenario(SCENARIOS / "secret.yaml"), 75),
    "2 elements in a room": (listed(2, [90], 25, 5e6, room=ROOM), 25),
    "4 elements in a room": (listed(4, [90], 50, 5e6, room=ROOM), 140),
    "16 elements in a room": (listed(16, [45, 120], 80, 5e6, room=ROOM), 80),
}


def send(scenario, precoder, secret):
    """The streams' symbols, and the array's samples."""
    payloads = [b""] * len(scenario.users)
    source = dmsec.frame_source(scenario, SYMBOLS, payloads, secret=secret, precoder=precoder)
    symbols = run_block(source, [], len(payloads))
    array, flowgraph = dmsec.transmitter(scenario, precoder), dmsec.Flowgraph()
    for port, row in enumerate(symbols):
        flowgraph.connect(blocks.vector_source_c(row), (array, port))
    sinks = [blocks.file_sink(8, f"{port}.dat") for port in range(scenario.array.elements)]
    for port, sink in enumerate(sinks):
        flowgraph.connect((array, port), sink)
    flowgraph.run(timeout=TIMEOUT)
    assert array.clipped() == 0
    return symbols, np.array([np.fromfile(f"{n}.dat", np.complex64) for n in range(len(sinks))])


@pytest.mark.parametrize("case", CASES)
def test_a_trained_equaliser_does_not_beat_the_plan(case, rng):
    designed, angle = CASES[case]
    precoder, elements = dmsec.design_precoder(designed), designed.array.elements
    scenario = replace(designed, eavesdroppers=[angle]) if designed.secrecy.places else designed
    paths = (
        eavesdropper.room_paths(elements, angle, CARRIER, ROOM)
        if scenario.room
        else eavesdropper.line_paths(elements, angle, CARRIER)
    )
    delays = rng.normal(size=elements)
    delays *= 0.006 / np.sqrt(np.mean(delays**2))
    got = {}
    for secret in (True, False):
        symbols, samples = send(scenario, precoder, secret)
        heard = eavesdropper.heard(samples, paths, CARRIER, scenario.waveform.samp_rate, delays)
        got[secret] = eavesdropper.trained_sinr_db(heard[PULSE_DELAY:], symbols, 0)
    planned = dmsec.secret_plan(scenario, precoder)[0].listener_sinr_db
    assert planned - 4 < got[True] < planned + 0.3
    # The same antenna cancels much of the plain signal's artificial noise.
    assert got[False] > planned + 2


def as_sent(transmission, scenario):
    """Record a transmission, and return its symbols and its samples."""
    symbols = [blocks.vector_sink_c() for _ in scenario.users]
    connect = dmsec.Flowgraph.connect_ports

    def tapped(flowgraph, source, sink, ports):
        if source is transmission._source:
            for port, each in enumerate(symbols):
                flowgraph.connect((source, port), each)
        connect(flowgraph, source, sink, ports)

    elements = scenario.array.elements
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(dmsec.Flowgraph, "connect_ports", tapped)
        transmission.record(RecordingWriter(Path("x.sigmf-meta"), elements, False), lambda _: None)
    samples = np.fromfile("x.sigmf-data", np.complex64).reshape(-1, elements).T
    return np.array([each.data() for each in symbols]), samples


@pytest.mark.parametrize("case", ["2 elements", "4 elements", "16 elements"])
def test_nor_after_a_calibration_of_the_virtual_usrp(case):
    designed, angle = CASES[case]
    precoder, elements = dmsec.design_precoder(designed), designed.array.elements
    scenario = replace(designed, eavesdroppers=[angle]) if designed.secrecy.places else designed
    scenario = replace(scenario, waveform=dmsec.Waveform(), radio=dmsec.Radio(frequency=CARRIER))
    scenario = rehearse(scenario, "skew=0.9,ppm=0,log=log", seed=1)
    bench, payloads = Bench(scenario), [b""] * len(scenario.users)
    outcome = bench.calibrate()
    planned = as_measured(scenario, outcome.residual, outcome.link_snr_db)
    limit = dmsec.secret_plan(planned, precoder)[0].listener_sinr_db

    # The Array Sink's route, through the driver to a receiver with no thermal noise.
    source = dmsec.frame_source(planned, SYMBOLS, payloads, secret=True, precoder=precoder)
    symbols = run_block(source, [], len(payloads))

    def make(flowgraph):
        array = dmsec.transmitter(planned, precoder)
        for port, row in enumerate(symbols):
            flowgraph.connect(blocks.vector_source_c(row), (array, port))
        return array

    virtual.configure(scenario.radio.device, "noise=0")
    bench.go_to(float(angle))
    bench.capture(make, 4 * symbols.shape[1], Path("heard.sigmf-meta"), "secret")
    heard = np.fromfile("heard.sigmf-data", np.complex64).astype(complex)
    overheard = partial(eavesdropper.trained_sinr_db, user=0)
    got = [overheard(heard[eavesdropper.lag_of(heard, symbols[0]) :], symbols)]

    # The route of `tx`, with the correction in its pulses, through the chains that were logged.
    transmission = Transmission(scenario, SYMBOLS, payloads, None, precoder=precoder, secret=True)
    transmission.allow_for(outcome.residual)
    transmission.correct(outcome.calibration)
    symbols, samples = as_sent(transmission, scenario)
    entries = map(json.loads, Path("log").read_text().splitlines())
    chains = [entry for entry in entries if entry["event"] == "start"][:elements]
    samples = samples * [[each["gain"] * np.exp(1j * each["phase"])] for each in chains]
    paths, skews = eavesdropper.line_paths(elements, angle, CARRIER), [c["skew"] for c in chains]
    heard = eavesdropper.heard(samples, paths, CARRIER, 1e6, skews)
    got.append(overheard(heard[eavesdropper.lag_of(heard, symbols[0]) :], symbols))
    assert all(limit - 4 < each < limit + 0.3 for each in got)


def test_the_secret_signal_keeps_its_power_its_band_and_the_users_sinr():
    scenario = listed(4, [90], 50)
    precoder = dmsec.design_precoder(scenario)
    symbols, samples = send(scenario, precoder, True)
    backoff = dmsec.transmitter(scenario).backoff
    assert 4 * np.sum(np.mean(abs(samples) ** 2, axis=1)) == pytest.approx(backoff**2, rel=0.02)
    cycles, density = welch(samples, nperseg=1024, return_onesided=False, detrend=False)
    density = density.sum(axis=0)
    assert density[abs(cycles) > 1 / 4].max() < 1e-3 * density.max()

    row = scenario.array.responses([90])[0]
    matched = np.convolve(row @ samples, dmsec.phy.pulse.taps(scenario.waveform))[44::4]
    gain = backoff * row @ precoder.beams[:, 0]
    error = np.mean(abs(matched[:SYMBOLS] - gain * symbols[0, :SYMBOLS]) ** 2)
    sinr_db = 10 * np.log10(abs(gain) ** 2 / (error + backoff**2 * scenario.noise_power))
    assert sinr_db == pytest.approx(dmsec.secret_plan(scenario)[0].user_sinr_db, abs=0.2)


@pytest.mark.parametrize("sps", [2, 3, 4, 16])
@pytest.mark.parametrize("rolloff", [0.05, 0.2, 0.35, 0.5, 1])
def test_every_waveform_hides_its_stop_band_and_costs_the_user_nothing(sps, rolloff):
    waveform = dmsec.Waveform(sps=sps, rolloff=rolloff)
    signal, taps = secret_signal(waveform), dmsec.phy.pulse.taps(waveform)
    overall = np.convolve(signal.pulse, taps)[::sps]
    assert np.sum(overall**2) - overall.max() ** 2 < 1e-4
    cycles = np.linspace(0, 0.5, 2001)
    stream, noise = (
        abs(np.exp(-2j * np.pi * np.outer(cycles, np.arange(len(each)))) @ each) ** 2
        for each in (signal.pulse / np.sqrt(sps), signal.noise_filter)
    )
    if sps == 2 and rolloff > 0.35:
        with pytest.raises(dmsec.InputError, match="Raise sps, or lower rolloff"):
            signal.check_correctable()
    else:
        signal.check_correctable()
        assert (stream / noise)[cycles * sps > signal.reach].max() < 1e-5

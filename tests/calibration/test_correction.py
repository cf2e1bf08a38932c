# SPDX-License-Identifier: GPL-3.0-or-later
"""The correction on its two routes: inside the transmitter, and for samples from any block."""

import time
from datetime import datetime, timezone
from pathlib import Path

import numpy as np
import pytest
from gnuradio import blocks, dmsec
from gnuradio.dmsec.blocks.corrector import corrector
from gnuradio.dmsec.calibration.chains import Calibration, Setup
from gnuradio.dmsec.files.runs.calibration_file import calibration_as_bytes
from gnuradio.dmsec.flowgraphs.transmit import Transmission
from gnuradio.dmsec.phy import pulse
from gnuradio.dmsec.phy.tx import modulator
from gnuradio.dmsec.phy.tx.correction import Correction
from gnuradio.dmsec.scenario.secret_signal import secret_signal
from helpers import SCENARIOS, TIMEOUT, invoke
from scipy.signal import stft
from virtual_radios import scenario_on

pytestmark = pytest.mark.filterwarnings("ignore:the master clock of 125 MHz")

FOUR = SCENARIOS / "4-elements.yaml"
GAINS = np.array([1, 0.8j, -1.1, 1.1 * np.exp(2j)])


def calibration(delays, samp_rate=1e6):
    setup = Setup("none", tuple("abcd"), 1e9, 0, 0, samp_rate)
    return Calibration(setup, datetime(2020, 1, 1, tzinfo=timezone.utc), GAINS, np.array(delays))


def recorded(options=""):
    invoke(f"tx {FOUR} --symbols 8192 --seed 1 --output a.sigmf-meta --overwrite {options}")
    return np.fromfile("a.sigmf-data", np.complex64).reshape(-1, 4).T


def through_chains(samples, delays):
    """The faulty chains, with exact delays, and then the matched filter."""
    size = 2**16
    ramps = np.exp(-2j * np.pi * np.outer(delays, np.fft.fftfreq(size)))
    matched = np.fft.fft(pulse.taps(dmsec.Waveform()), size)
    return np.fft.ifft(np.fft.fft(samples, size) * ramps * matched)[:, 200:32000]


def error_db(got, wanted):
    return 10 * np.log10((abs(got - wanted) ** 2).sum(axis=1) / (abs(wanted) ** 2).sum(axis=1))


@pytest.mark.parametrize(
    "delays", [[0, 0, 0, 0], [0.5, -0.27, 0.02, -0.25], [30.3, -21.5, 0, -8.8]]
)
def test_both_routes_undo_the_chains_errors(delays):
    saved = calibration(delays)
    Path("cal.json").write_bytes(calibration_as_bytes(saved))
    plain, inside = recorded(), recorded("--calibration cal.json")

    amplitude = dmsec.load_scenario(FOUR).radio.amplitude
    flowgraph, block = dmsec.Flowgraph(), corrector(saved.correction(amplitude), 1e6)
    sinks = [blocks.vector_sink_c() for _ in plain]
    for port, row in enumerate(plain):
        flowgraph.connect(blocks.vector_source_c(row), (block, port), sinks[port])
    flowgraph.run(timeout=TIMEOUT)

    latency = 12 + np.ceil(np.abs(delays).max()) if any(delays) else 0
    wanted = min(amplitude, 0.8) * through_chains(plain, [latency] * 4)
    for corrected in (inside, np.array([sink.data() for sink in sinks])):
        assert error_db(GAINS[:, None] * through_chains(corrected, delays), wanted).max() < -70


def test_a_live_update_keeps_the_correction():
    def samples(correction):
        scenario = dmsec.load_scenario(FOUR)
        flowgraph, array = dmsec.Flowgraph(), dmsec.transmitter(scenario, seed=1)
        if correction:
            array._apply_calibration(correction)
        array.update(an_fraction=0.5)
        while not array._redesigner.is_ready:
            time.sleep(0.01)
        flowgraph.connect_ports(dmsec.frame_source(scenario, 4096), array, len(scenario.users))
        sinks = [blocks.vector_sink_c() for _ in GAINS]
        for port, sink in enumerate(sinks):
            flowgraph.connect((array, port), sink)
        flowgraph.run(timeout=TIMEOUT)
        assert array.design()[0].an_fraction == 0.5
        return np.array([sink.data() for sink in sinks])

    corrected = samples(calibration([0] * 4).correction(0.5))
    np.testing.assert_allclose(GAINS[:, None] * corrected, 0.5 * samples(None), atol=1e-6)


def test_tx_makes_its_samples_in_the_sink():
    scenario = scenario_on("model=n310,discard=1", elements=4)
    sink = dmsec.array_sink(scenario, None)
    transmission = Transmission(scenario, 40_960, None, 1)
    transmission.run(sink, lambda share: None)
    assert sink.monitor.nitems_read(0) == 4 * transmission.totals()["symbols"]
    assert sink._corrector._backlog.made == sink.monitor.nitems_read(0)


def test_a_calibration_for_another_array_is_refused_and_another_rate_is_named():
    with pytest.raises(dmsec.InputError, match="4 elements, and the array has 2"):
        calibration([0] * 4).check_fits(dmsec.Scenario(dmsec.LineArray(2), [60]))
    with pytest.warns(dmsec.RadioWarning, match="delays are in samples at 2e"):
        calibration([0] * 4, 2e6).check_fits(dmsec.Scenario(dmsec.LineArray(4), [60]))


@pytest.mark.parametrize("sps", [3, 4, 8])
def test_the_secret_signal_keeps_its_noise_through_the_short_corrected_filters(sps):
    scenario = dmsec.Scenario(dmsec.LineArray(4), [60], method="op", waveform={"sps": sps})
    precoder, signal = dmsec.design_precoder(scenario), secret_signal(scenario.waveform)
    correction = Correction(1 / GAINS / 2, np.array([0.5, -0.25, 1.1, 0]))
    kernel = modulator.secret_modulator(precoder, scenario, correction)
    sent = np.empty((4, sps << 16), np.complex64)
    kernel.process([np.zeros(1 << 16, np.complex64)], list(sent))
    sent = 2 * GAINS[:, None] * through_chains(sent, correction.advances)[:, 500:-500]

    # Across the streams' whole reach, the AN has the design's covariance and spares the user.
    cycles, _, spectra = stft(sent, nperseg=256, window="blackmanharris", return_onesided=False)
    spectra = spectra[:, np.abs(cycles) <= signal.reach / sps, 2:-2]
    spectra /= np.sqrt(np.mean(np.abs(spectra) ** 2, axis=(0, 2), keepdims=True))
    covariance = np.einsum("nft,mft->nm", spectra, spectra.conj())
    wanted = precoder.noise @ precoder.noise.conj().T
    assert np.allclose(covariance / covariance.trace(), wanted / wanted.trace(), atol=0.008)
    heard = np.tensordot(dmsec.responses(scenario, [60])[0], spectra, 1)
    assert np.mean(np.abs(heard) ** 2, axis=1).max() < 1e-5

# SPDX-License-Identifier: GPL-3.0-or-later
"""The whole transmitter flowgraph beside the same chain in stock blocks and in NumPy.

Run with .venv/bin/python after any ./gr-dmsec command.
docs/background/performance.md has the results.
"""

import os
import sys
import timeit
from collections.abc import Callable, Iterator
from dataclasses import replace
from datetime import datetime
from functools import cache, partial

import numpy as np
from gnuradio import analog, blocks, dmsec, filter, gr
from gnuradio.dmsec import _kernels
from gnuradio.dmsec.blocks.array_feed import array_feed
from gnuradio.dmsec.calibration.chains import Calibration
from gnuradio.dmsec.flowgraphs.transmit import Transmission
from gnuradio.dmsec.phy import pulse
from gnuradio.dmsec.phy.framing import qpsk
from gnuradio.dmsec.phy.tx import modulator
from gnuradio.dmsec.progress import ignore_progress
from gnuradio.dmsec.scenario import PAPER
from gnuradio.dmsec.usrp.array_radio import ArrayRadio
from scipy.signal import upfirdn
from speed_report import ROUNDS, Speed, print_race, print_table, roomy, speeds
from threadpoolctl import threadpool_limits

CHUNK = 8192
CORES = len(os.sched_getaffinity(0))


def ours(scenario: dmsec.Scenario, symbols: int) -> int:
    """What `tx --null` runs."""
    transmission = Transmission(scenario, symbols, None, None)
    transmission.discard(ignore_progress)
    return transmission.totals()["symbols"]


@cache
def radios(elements: int) -> tuple[ArrayRadio, Calibration]:
    """Virtual USRPs that discard their samples, and a calibration with a delay for each chain."""
    device = f"type=dmsec_virtual,air=speed{elements},boards={elements // 2},discard=1"
    radio = dmsec.Radio(device=device, frequency=2.45e9)
    # The buffers' size follows the sample rate.
    array = ArrayRadio(replace(line_of(elements), radio=radio, waveform=dmsec.Waveform(25e6)))
    errors = np.random.default_rng(0).uniform(-0.9, 0.9, (2, elements))
    return array, Calibration(array.setup, datetime.now(), np.exp(3j * errors[0]), errors[1])


def to_radios(scenario: dmsec.Scenario, symbols: int) -> int:
    """What `tx --device` runs."""
    array, calibration = radios(scenario.array.elements)
    transmission = Transmission(array.scenario, symbols, None, None)
    transmission.run(array_feed(array, calibration, "stop"), ignore_progress)
    return transmission.totals()["symbols"]


def to_array_sink(scenario: dmsec.Scenario, symbols: int) -> int:
    """A Transmitter and a USRP Array Sink in a plain top block, as GRC builds them."""
    array, calibration = radios(scenario.array.elements)
    source, block = dmsec.frame_source(array.scenario, symbols), dmsec.transmitter(array.scenario)
    flowgraph, sink = gr.top_block(), array_feed(array, calibration, "stop")
    for user in range(len(scenario.users)):
        flowgraph.connect((source, user), (block, user))
    for element in range(scenario.array.elements):
        flowgraph.connect((block, element), (sink, element))
    flowgraph.run()
    return block.symbols()


def secretly(snr_db: float, symbols: int) -> Callable[[], int]:
    """Return what `tx --secret --device` runs. The design and the plan are made beforehand."""
    array, calibration = radios(PAPER.array.elements)
    changes = {"method": "refined", "angle_error": 3, "secrecy": dmsec.Secrecy(guard=15)}
    scenario = replace(array.scenario, snr_db=snr_db, **changes)
    bits = min(plan.secret_bits for plan in dmsec.secret_plan(scenario))
    payloads = [os.urandom(symbols // 4096 * bits // 8)] * 2
    ready = [Transmission(scenario, None, payloads, None, secret=True) for _ in range(ROUNDS)]

    def send() -> int:
        transmission = ready.pop()
        transmission.run(array_feed(array, calibration, "stop"), ignore_progress)
        return transmission.totals()["symbols"]

    return send


def backed_off_matrix(scenario: dmsec.Scenario) -> np.ndarray:
    precoder = dmsec.design_precoder(scenario)
    return precoder.matrix * modulator.backoff(precoder, scenario)


def stock(scenario: dmsec.Scenario, symbols: int, into_radios: bool = False) -> int:
    """It has less to do: no framing, no clip count, and noise that isn't cryptographic."""
    matrix, waveform = backed_off_matrix(scenario), scenario.waveform
    flowgraph, sink = gr.top_block(), blocks.null_sink(gr.sizeof_gr_complex)
    if into_radios:
        array, calibration = radios(len(matrix))
        correction, sink = calibration.correction(1.0), array.sink
        filters = correction.gains[:, None] * correction.filters()
    mixer = roomy(blocks.multiply_matrix_cc(matrix.tolist(), gr.TPP_DONT))
    data = qpsk.modulate(np.random.default_rng(0).integers(2, size=2 * CHUNK)).tolist()
    for column in range(matrix.shape[1]):
        if column < len(scenario.users):
            source, head = blocks.vector_source_c(data, True), blocks.head(8, symbols)
            flowgraph.connect(roomy(source), roomy(head), (mixer, column))
        else:
            noise = analog.noise_source_c(analog.GR_GAUSSIAN, 1, column)
            flowgraph.connect(roomy(noise), (mixer, column))
    for element in range(len(matrix)):
        shaper = filter.interp_fir_filter_ccf(waveform.sps, pulse.taps(waveform).tolist())
        chain = [roomy(shaper)]
        if into_radios:
            chain.append(roomy(filter.fir_filter_ccc(1, filters[element].tolist())))
        flowgraph.connect((mixer, element), *chain, (sink, element))
    flowgraph.run()
    return symbols


def in_numpy(scenario: dmsec.Scenario, symbols: int) -> int:
    """The stock chain's work, with no flowgraph."""
    matrix, rng = backed_off_matrix(scenario).astype(np.complex64), np.random.default_rng(0)
    taps, users = pulse.taps(scenario.waveform).astype(np.float32), len(scenario.users)
    data = qpsk.modulate(rng.integers(2, size=(users, 2 * CHUNK)))
    for _ in range(symbols // CHUNK):
        noise = rng.standard_normal((matrix.shape[1] - users, 2 * CHUNK), np.float32)
        upfirdn(taps, matrix @ np.vstack([data, noise.view(np.complex64)]), scenario.waveform.sps)
    return symbols // CHUNK * CHUNK


def line_of(elements: int) -> dmsec.Scenario:
    """The paper's users and waveform. Two elements can serve one user, with one AN stream."""
    users = PAPER.users[: min(elements - 1, 2)]
    return dmsec.Scenario(dmsec.LineArray(elements), users, method="op")


def size_row(elements: int) -> list[object]:
    scenario = line_of(elements)
    results = speeds(
        {
            "stock": partial(stock, scenario, min(2**22 // elements, 2**26 // elements**2), True),
            "ours": partial(to_radios, scenario, min(2**27 // elements, 2**32 // elements**2)),
        }
    )
    theirs, own = (speed.wall for speed in results.values())
    rate = own * scenario.waveform.sps
    return [elements, f"{theirs:.3g}", f"{own:.3g}", f"{own / theirs:.1f}", f"{rate:.3g}"]


def kernel(symbols: int) -> int:
    """The modulator alone, in calls too short for its second thread."""
    shaper = modulator.sample_modulator(dmsec.design_precoder(PAPER), PAPER, None)
    inputs = list(np.full((len(PAPER.users), 1024), 0.7, np.complex64))
    outputs = list(np.empty((PAPER.array.elements, 1024 * PAPER.waveform.sps), np.complex64))
    for _ in range(symbols // 1024):
        shaper.process(inputs, outputs)
    return symbols


def target_rows() -> Iterator[list[str]]:
    for target in reversed(_kernels.vector_targets()):
        _kernels.use_vector_target(target)
        yield [target, f"{speeds({target: partial(kernel, 2**20)})[target].cpu:.3g}"]


def limit_rows(speed: Speed) -> Iterator[list[str]]:
    """What the flowgraph uses. A limit is one core's best at nothing else, times the cores."""
    elements, sps = PAPER.array.elements, PAPER.waveform.sps
    square = np.ones((2048, 2048), np.float32)
    buffers = np.empty(2**22, np.complex64)
    arithmetic = 2 * len(square) ** 3 / min(timeit.repeat(lambda: square @ square, number=1))
    memory = buffers.nbytes / min(timeit.repeat(lambda: buffers.view(np.uint8).fill(1), number=1))
    flop = 8 * elements**2 + 4 * elements * len(pulse.taps(PAPER.waveform))
    for name, each, limit in (
        ("Arithmetic, Gflop/s", flop, arithmetic),
        ("Memory writes, GB/s", 8 * elements * sps, memory),
    ):
        used, limit = each * speed.wall / 1e3, limit * CORES / 1e9
        yield [name, f"{used:.3g}", f"{limit:.3g}", f"{100 * used / limit:.0f} %"]


def into_uhd() -> None:
    race = speeds(
        {
            "Stock blocks, with correction filters": partial(stock, PAPER, 2_000_000, True),
            "`tx`, calibrated": partial(to_radios, PAPER, 50_000_000),
            "Transmitter and USRP Array Sink blocks": partial(to_array_sink, PAPER, 50_000_000),
            "`tx --secret`, 16-QAM": secretly(14, 15_000_000),
            "`tx --secret`, 256-QAM": secretly(35, 15_000_000),
        }
    )
    print_race("Into gr-uhd", race)
    print_table(["Resource", "Used", "Limit", "Share"], limit_rows(race["`tx`, calibrated"]))


def into_null_sink() -> None:
    race = speeds(
        {
            "Stock blocks": partial(stock, PAPER, 1_000_000),
            "NumPy and SciPy": partial(in_numpy, PAPER, 200_000),
            "`tx --null`": partial(ours, PAPER, 20_000_000),
        }
    )
    print_race("Into a null sink, uncorrected", race)


def sizes() -> None:
    header = ["Elements", "Stock, Msym/s", "`tx`, Msym/s", "Times stock", "MS/s a channel"]
    print_table(header, map(size_row, (2, 4, 8, 16, 64)))


def targets() -> None:
    print_table(["Vector code", "Msym/s on one core"], target_rows())


if __name__ == "__main__":
    # Idle BLAS threads would spin into the next contender's turn.
    threadpool_limits(1)
    for part in (into_uhd, into_null_sink, sizes, targets):
        if part.__name__ in sys.argv or len(sys.argv) == 1:
            part()

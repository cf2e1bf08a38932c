# SPDX-License-Identifier: GPL-3.0-or-later
"""The Waveform Precoder beside the same matrix of stock filters, and beside the Symbol Precoder.

Run with .venv/bin/python after any ./gr-dmsec command.
docs/background/performance.md has the results.
"""

import sys
from collections.abc import Callable, Iterator
from functools import cache, partial

import numpy as np
from gnuradio import analog, blocks, dmsec, filter, gr
from gnuradio.dmsec import _kernels
from gnuradio.dmsec.scenario import PAPER
from speed_report import Speed, print_table, roomy, speeds
from threadpoolctl import threadpool_limits

ELEMENTS, USERS, TAPS, SHARE = 8, 2, 16, 0.8
SAMP_RATE = 25e6
SCENARIO = dmsec.Scenario(
    dmsec.LineArray(ELEMENTS), PAPER.users[:USERS], method="op", waveform=dmsec.Waveform(SAMP_RATE)
)
STOCK_FILTERS = (filter.fir_filter_ccc, filter.fft_filter_ccc)


@cache
def signal(share: float) -> list[complex]:
    """One period of a unit-power signal that fills `share` of the sample rate, as OFDM does."""
    phases = np.random.default_rng(0).uniform(0, 2 * np.pi, 1 << 15)
    samples = np.fft.ifft(np.exp(1j * phases) * (np.abs(np.fft.fftfreq(len(phases))) <= share / 2))
    return (samples / samples.std()).tolist()


def random_taps(length: int) -> np.ndarray:
    """Shape (length, N, K + L), with L = N - K, and weak enough never to clip."""
    parts = np.random.default_rng(1).standard_normal((2, length, ELEMENTS, ELEMENTS))
    return 0.1 * (parts[0] + 1j * parts[1]) / np.sqrt(length * ELEMENTS)


def user_streams(flowgraph: gr.top_block, samples: int, share: float) -> list[gr.basic_block]:
    heads = [roomy(blocks.head(gr.sizeof_gr_complex, samples)) for _ in range(USERS)]
    for head in heads:
        flowgraph.connect(roomy(blocks.vector_source_c(signal(share), True)), head)
    return heads


def stock(make_filter: Callable[..., gr.basic_block], length: int, samples: int) -> int:
    """It has less to do: it doesn't clip, and its Gaussian noise is white and not cryptographic."""
    flowgraph, sink = gr.top_block(), blocks.null_sink(gr.sizeof_gr_complex)
    columns = user_streams(flowgraph, samples, SHARE) + [
        roomy(analog.noise_source_c(analog.GR_GAUSSIAN, 1, seed)) for seed in range(USERS, ELEMENTS)
    ]
    for element, row in enumerate(random_taps(length).transpose(1, 2, 0)):
        adder = roomy(blocks.add_cc())
        for port, (column, taps) in enumerate(zip(columns, row, strict=True)):
            flowgraph.connect(column, roomy(make_filter(1, taps.tolist())), (adder, port))
        flowgraph.connect(adder, (sink, element))
    flowgraph.run()
    return samples


def through(block: gr.basic_block, samples: int, share: float) -> int:
    flowgraph, sink = dmsec.Flowgraph(), blocks.null_sink(gr.sizeof_gr_complex)
    for user, stream in enumerate(user_streams(flowgraph, samples, share)):
        flowgraph.connect(stream, (block, user))
    flowgraph.connect_ports(block, sink, ELEMENTS)
    flowgraph.run()
    return samples


def wideband(length: int, samples: int, target: str) -> int:
    """The block chooses its own length of filter, so it is given the stock side's taps."""
    block = dmsec.waveform_precoder(SCENARIO, SHARE * SAMP_RATE)
    block._kernel.set_taps(random_taps(length))
    _kernels.use_vector_target(target)
    through(block, samples, SHARE)
    _kernels.use_vector_target(_kernels.vector_targets()[0])
    return samples


def flat(share: float, samples: int) -> int:
    return through(dmsec.waveform_precoder(SCENARIO, share * SAMP_RATE), samples, share)


def symbols(samples: int) -> int:
    return through(dmsec.symbol_precoder(SCENARIO), samples, 1)


def stock_contenders(length: int) -> dict[str, Callable[[], int]]:
    return {f"`{make.__name__}`": partial(stock, make, length, 3_000_000) for make in STOCK_FILTERS}


def print_beside(title: str, results: dict[str, Speed], other: str, basis: float) -> None:
    print_table(
        [title, "MS/s", f"Times {other}", "MS a CPU second"],
        (
            [name, f"{wall:.3g}", f"{wall / basis:.3g}", f"{cpu:.3g}"]
            for name, (wall, cpu) in results.items()
        ),
    )


def against_stock() -> None:
    """The two widest vector targets. The stock filters always use the best that they have."""
    theirs = stock_contenders(TAPS)
    ours = {
        f"Waveform Precoder, {target}": partial(wideband, TAPS, 40_000_000, target)
        for target in _kernels.vector_targets()[:2]
    }
    results = speeds(theirs | ours)
    best = max(results[name].wall for name in theirs)
    print_beside(f"{ELEMENTS} elements, {TAPS} taps", results, "the faster stock", best)


def length_rows() -> Iterator[list[object]]:
    for length in (4, 64):
        ours = partial(wideband, length, 20_000_000, _kernels.vector_target())
        *theirs, own = (
            each.wall for each in speeds(stock_contenders(length) | {"": ours}).values()
        )
        yield [length, f"{max(theirs):.3g}", f"{own:.3g}", f"{own / max(theirs):.1f}"]


def lengths() -> None:
    print_table(["Taps", "Stock, MS/s", "Waveform Precoder, MS/s", "Times stock"], length_rows())


def one_tap() -> None:
    samples = 60_000_000
    results = speeds(
        {"Symbol Precoder": partial(symbols, samples)}
        | {
            f"Waveform Precoder, {share:g} of the sample rate": partial(flat, share, samples)
            for share in (1, 0.8, 0.3, 0.02)
        }
    )
    print_beside("A flat channel", results, "the Symbol Precoder", results["Symbol Precoder"].wall)


if __name__ == "__main__":
    # Idle BLAS threads would spin into the next contender's turn.
    threadpool_limits(1)
    for part in (against_stock, lengths, one_tap):
        if part.__name__ in sys.argv or len(sys.argv) == 1:
            part()

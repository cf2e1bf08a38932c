# SPDX-License-Identifier: GPL-3.0-or-later
"""The transmitter, the simulated channel, and a receiver for every user at every place."""

import gc
import itertools
import math
from collections.abc import Iterator, Sequence
from contextlib import closing
from dataclasses import dataclass

import numpy as np

from ..blocks.array_channel import array_channel
from ..blocks.base import Block
from ..blocks.frame_source import frame_source
from ..blocks.transmitter import transmitter
from ..cores import process_count, run_on_cores
from ..design import precoder_for
from ..errors import InputError, check_integer
from ..ndarrays import Complex
from ..phy.air.impairments import Impairments
from ..phy.rx.ber_meter import BerMeter, Report
from ..phy.rx.measurement import Measurement, beside_theory
from ..phy.rx.receiver import ReceivedFrame, ReceiverBank
from ..precoding import Precoder
from ..progress import Progress, ignore_progress
from ..scenario import Place, Scenario, check_scenario
from ..scenario.estimates import in_draw, with_named_method
from .flowgraph import Flowgraph

# Each place needs buffers, so many places take several flowgraphs.
_PLACES_AT_ONCE = 16
# Symbols over all receivers. Less work than this would not repay the start of a process.
_WORTH_SHARING = 8_000_000
# Shared work is cut into a multiple of this many flowgraphs, so that the cores finish together.
_SHARES = 4


def simulate(
    scenario: Scenario,
    angles: Sequence[Place],
    symbols: int = 100_000,
    *,
    impairments: Impairments | None = None,
    precoder: Precoder | None = None,
    seed: int | None = None,
    progress: Progress = ignore_progress,
    workers: int | None = None,
) -> list[Measurement]:
    """Send the test sequence through a flowgraph, and measure every stream at every place.

    The receivers are the real ones. Each has to find the frames, the carrier and the timing by
    itself.

    Args:
        scenario: The truth: the array, the SNR, and the room or channel table if there is one.
        angles: Where the receivers are: angles in degrees, Points, or names in the channel table.
        symbols: How many to send to each user. This is rounded up to whole frames.
        impairments: Offsets, faults of the radios and extra reflections. The default is none.
        precoder: The design to send. The default is the scenario's.
        seed: Makes the results repeatable, with any number of workers. It also picks the one
            draw of the fading and of the CSI error, unless the scenario has a `channel_seed`, or
            has `csi_error_db` and comes with a `precoder`.
        progress: Is called with the share of the work that is done, from 0 to 1.
        workers: The most processes for a long run. The default is one for each core.

    Returns:
        Every user's result at the first place, then at the second, and so on.
    """
    check_scenario(scenario)
    places = scenario.check_places("angles", angles)
    if not places:
        raise InputError("angles: give at least one")
    symbols = check_integer("symbols", symbols, 1)
    workers = None if workers is None else check_integer("workers", workers, 1)
    # A given precoder may have been designed from the estimates of the scenario's own draw.
    if precoder is None or scenario.csi_error_db is None:
        scenario = in_draw(scenario, seed)
    precoder = precoder_for(scenario, precoder)

    # The cuts depend on the work alone, and not on the workers, because each run has its own seed.
    is_long = symbols * len(places) * len(scenario.users) >= _WORTH_SHARING
    shares = _SHARES if is_long else 1
    count = min(shares * math.ceil(len(places) / _PLACES_AT_ONCE / shares), len(places))
    cuts = itertools.pairwise(len(places) * index // count for index in range(count + 1))
    # The design is made, so a design function need not travel to the workers.
    designed = with_named_method(scenario)
    runs = [
        _Run(designed, precoder, places[start:stop], symbols, impairments, run_seed)
        for (start, stop), run_seed in zip(cuts, _run_seeds(seed), strict=False)
    ]
    reports = _measure_all(runs, process_count(workers, count) if is_long else 1, progress)
    return beside_theory(scenario, precoder, places, reports, symbols)


def _run_seeds(seed: int | None) -> Iterator[int | None]:
    generator = np.random.default_rng(0 if seed is None else check_integer("seed", seed, 0))
    while True:
        yield None if seed is None else int(generator.integers(2**63))


@dataclass(frozen=True)
class _Run:
    """One flowgraph's share of the places."""

    scenario: Scenario
    precoder: Precoder
    places: Sequence[Place]
    symbols: int
    impairments: Impairments | None
    seed: int | None

    def measure(self, progress: Progress) -> list[Report]:
        scenario = self.scenario
        source = frame_source(scenario, self.symbols)
        array = transmitter(scenario, self.precoder, self.seed)
        air = array_channel(scenario, self.places, self.impairments, array.backoff, self.seed)
        receivers = _receivers(scenario, len(self.places))
        flowgraph = Flowgraph("simulate")
        flowgraph.connect_ports(source, array, len(scenario.users))
        flowgraph.connect_ports(array, air, scenario.array.elements)
        flowgraph.connect_ports(air, receivers, len(self.places))
        flowgraph.run(while_running=lambda: progress(source.progress()))
        return receivers.reports()


def _measure_all(runs: Sequence[_Run], processes: int, progress: Progress) -> list[Report]:
    reports: list[Report] = []
    done = 0

    def show(share: float) -> None:
        progress((done + share) / len(runs))

    tasks = ((run, show if processes == 1 else ignore_progress) for run in runs)
    with closing(run_on_cores(_measure, tasks, processes)) as results:
        for result in results:
            reports += result
            done += 1
            show(0)
    return reports


def _measure(run: _Run, progress: Progress) -> list[Report]:
    reports = run.measure(progress)
    # Blocks refer to themselves, so their buffers would stay until a collection.
    gc.collect()
    return reports


class _receivers(Block):
    """Every user's receiver at each input. Those at one input share its samples and the search."""

    def __init__(self, scenario: Scenario, inputs: int) -> None:
        waveform, users = scenario.waveform, range(len(scenario.users))
        super().__init__("dmsec_receivers", inputs, 0, waveform.symbol_rate)
        self._banks = [ReceiverBank(waveform, users) for _ in range(inputs)]
        self._meters = [[BerMeter(waveform, user) for user in users] for _ in range(inputs)]

    def process(self, inputs: Sequence[Complex], outputs: Sequence[Complex]) -> int:
        for bank, meters, samples in zip(self._banks, self._meters, inputs, strict=True):
            _count(meters, bank.push(samples))
        self.consume_each(len(inputs[0]))
        return 0

    def finish(self) -> None:
        for bank, meters in zip(self._banks, self._meters, strict=True):
            _count(meters, bank.finish())

    def reports(self) -> list[Report]:
        places = zip(self._banks, self._meters, strict=True)
        return [meter.report(bank.bad_samples) for bank, meters in places for meter in meters]


def _count(meters: Sequence[BerMeter], frames: Sequence[Sequence[ReceivedFrame]]) -> None:
    for meter, own in zip(meters, frames, strict=True):
        for received in own:
            meter.add(received)

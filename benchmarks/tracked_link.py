# SPDX-License-Identifier: GPL-3.0-or-later
"""The tracker on the virtual USRP: after a jump, in steady movement, and its cost in speed.

Run with .venv/bin/python after `./gr-dmsec test`, because it shares code with the tests. The
arguments `jump`, `walk` and `speed` choose parts. docs/background/performance.md has the results.
"""

import os
import sys
from functools import partial
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np
from gnuradio import blocks, dmsec, gr
from speed_report import print_table, roomy, speeds
from threadpoolctl import threadpool_limits

sys.path.insert(0, str(Path(__file__).parents[1] / "tests" / "support"))
from tracked_run import SLICE_SECONDS, allowed_db, follow

START, END = 2.4, 6.0
LAST = round(END / SLICE_SECONDS) - 1


def jump_row(elements: int, an_fraction: float) -> list[object]:
    move = f"move=0.1:0:0,move_after={START}"
    scenario, sinrs_db = follow(elements, an_fraction, END, move, "drift_rate=2")
    before, after = (allowed_db(scenario, (x, 0, 0)) for x in (0, 0.1))
    found = np.argmax(sinrs_db[0] > before[0] - 1.5)
    bad = np.flatnonzero(~(sinrs_db[0][:LAST] > min(before[0], after[0]) - 3))
    bad = bad[bad > found]
    losses = after[:, None] - [each[bad[-1] + 2 : LAST] for each in sinrs_db]
    seconds = SLICE_SECONDS * np.array([found, bad[-1] - bad[0] + 1])
    figures = [*seconds, losses.mean(axis=1).max(), losses.max()]
    return [elements, f"{100 * an_fraction:.0f}", *(f"{each:.1f}" for each in figures)]


def jump() -> None:
    header = ["Elements", "AN, %", "Cold start, s", "Outage after the jump, s"]
    rows = (jump_row(elements, an) for elements in (4, 8) for an in (0.1, 0.75))
    print_table([*header, "Mean loss, dB", "Largest loss, dB"], rows)


def walk_loss_db(an_fraction: float, speed: float) -> str:
    """The mean loss of a user who moves along the array, at `speed` metres a second."""
    move = f"move={speed * (END - START)}:0:0,move_after={START},move_for={END - START}"
    scenario, (sinrs_db, _) = follow(8, an_fraction, END, move)
    slices = np.arange(round((START + 1) / SLICE_SECONDS), LAST)
    shifts = speed * ((slices + 0.5) * SLICE_SECONDS - START)
    allowed = [allowed_db(scenario, (shift, 0, 0))[0] for shift in shifts]
    return f"{np.mean(allowed - sinrs_db[slices]):.1f}"


def walk() -> None:
    rows = (
        [mm, *(walk_loss_db(an_fraction, mm / 1000) for an_fraction in (0.1, 0.75))]
        for mm in (2, 5, 10, 50)
    )
    print_table(["Speed, mm/s", "Loss with 10 % AN, dB", "Loss with 75 % AN, dB"], rows)


def unpaced(is_tracked: bool) -> int:
    """The Transmitter into a null sink. Each user hears two of its outputs, late and with noise.

    Those samples are made with and without the tracker, so the difference is the tracker's cost.
    """
    samp_rate, symbols = 10e6, 200_000_000
    scenario = dmsec.Scenario(dmsec.LineArray(8), [60, 120], waveform=dmsec.Waveform(samp_rate))
    source, array = dmsec.frame_source(scenario, symbols), dmsec.transmitter(scenario)
    flowgraph, tracker = dmsec.Flowgraph(), dmsec.channel_tracker(scenario)
    flowgraph.connect_ports(source, array, 2)
    flowgraph.connect_ports(array, blocks.null_sink(gr.sizeof_gr_complex), 8)
    noise = np.random.default_rng(0).normal(0, 0.01, 200_006).view(complex).tolist()
    for user in range(2):
        adder, heard = roomy(blocks.add_cc()), roomy(blocks.delay(8, int(0.1 * samp_rate)))
        for port in range(2):
            flowgraph.connect((array, 2 * user + port), (adder, port))
        flowgraph.connect(roomy(blocks.vector_source_c(noise, True)), (adder, 2))
        flowgraph.connect(adder, heard)
        flowgraph.connect(heard, (tracker, 8 + user) if is_tracked else blocks.null_sink(8))
    if is_tracked:
        flowgraph.connect_ports(array, tracker, 8)
        flowgraph.msg_connect(tracker, "update", array, "update")
    flowgraph.run()
    if is_tracked and (tracker.status().count(" dB") != 2 or "waiting" in array.link_status()):
        sys.exit(f"the loop did not close: {array.link_status()}; {tracker.status()}")
    return array.symbols()


def speed() -> None:
    results = speeds({"Alone": partial(unpaced, False), "Tracked": partial(unpaced, True)})
    alone = results["Alone"].wall
    rows = ([name, f"{wall:.3g}", f"{wall / alone:.0%}"] for name, (wall, _) in results.items())
    print_table(["Transmitter", "Msym/s", "Share"], rows)


if __name__ == "__main__":
    threadpool_limits(1)
    with TemporaryDirectory() as folder:
        os.chdir(folder)
        for part in (jump, walk, speed):
            if part.__name__ in sys.argv or len(sys.argv) == 1:
                part()

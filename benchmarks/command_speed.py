# SPDX-License-Identifier: GPL-3.0-or-later
"""Time and memory of whole commands against run length, and the delay of a live link.

Run with .venv/bin/python after any ./gr-dmsec command.
docs/background/performance.md has the results.
"""

import subprocess
import sys
import tempfile
import time
from dataclasses import replace
from pathlib import Path

import numpy as np
from gnuradio import blocks, dmsec, gr
from gnuradio.dmsec.phy.framing import frame
from gnuradio.dmsec.scenario import PAPER
from speed_report import print_table

COMMAND = [sys.executable, str(Path(sys.executable).with_name("gr-dmsec"))]
SCENARIO = Path(__file__).parents[1] / "examples" / "scenarios" / "16-elements.yaml"
LIVE_SECONDS = 3
# A child's peak memory starts at its parent's size, so each command gets a small parent.
PARENT = """
import os, subprocess, sys, time
started = time.perf_counter()
_, status, usage = os.wait4(subprocess.Popen(sys.argv[1:], stdout=subprocess.DEVNULL).pid, 0)
print(time.perf_counter() - started, usage.ru_maxrss * 1024 / 1e6)
sys.exit(status != 0)
"""


def cost(command: str, *options: object) -> tuple[float, float]:
    """Seconds, and the most megabytes held."""
    arguments = [*COMMAND, command, *map(str, (SCENARIO, *options)), "--json"]
    seconds, megabytes = subprocess.check_output([sys.executable, "-c", PARENT, *arguments]).split()
    return float(seconds), float(megabytes)


def link(scenario: dmsec.Scenario, source: dmsec.frame_source, *after: object) -> dmsec.Flowgraph:
    """The source through the transmitter and the channel to user 0, and into these blocks."""
    flowgraph, array = dmsec.Flowgraph(), dmsec.transmitter(scenario)
    air = dmsec.array_channel(scenario, scenario.users[:1])
    flowgraph.connect_ports(source, array, len(scenario.users))
    flowgraph.connect_ports(array, air, scenario.array.elements)
    flowgraph.connect(air, *after)
    return flowgraph


def receive(symbols: int) -> tuple[float, float]:
    with tempfile.NamedTemporaryFile() as file:
        sink = blocks.file_sink(gr.sizeof_gr_complex, file.name)
        link(PAPER, dmsec.frame_source(PAPER, symbols), sink).run()
        sink.close()
        return cost("rx", "--user", 0, "--input", file.name)


def length_rows() -> list[list[str]]:
    runs = {
        "`tx --null`": (10**7, lambda n: cost("tx", "--null", "--symbols", n)),
        "`simulate`, 1 angle": (10**6, lambda n: cost("simulate", "--angles", 60, "--symbols", n)),
        "`rx --input`": (2 * 10**6, receive),
    }
    rows = []
    for name, (symbols, run) in runs.items():
        start_up = run(frame.SYMBOLS)[0]
        for count in (symbols, 10 * symbols):
            seconds, megabytes = run(count)
            rows.append([name, f"{count:,}", f"{seconds - start_up:.2f}", f"{megabytes:.0f}"])
    return rows


def many_angles_row() -> list[str]:
    """The median of three runs of `simulate` at 181 angles, with its start-up."""
    runs = [cost("simulate", "--angles", "0:180:1", "--seed", 1)[0] for _ in range(3)]
    return ["`simulate`, 181 angles", "100,000", f"{np.median(runs):.1f}"]


def delay_row(samp_rate: float) -> list[str]:
    """How long symbols take from the source to the receiver's report, through a Throttle."""
    scenario = replace(PAPER, waveform=replace(PAPER.waveform, samp_rate=samp_rate))
    source, listener = dmsec.frame_source(scenario), dmsec.receiver(scenario, 0)
    flowgraph = link(scenario, source, blocks.throttle(gr.sizeof_gr_complex, samp_rate), listener)
    on_the_way = []
    flowgraph.start()
    for _ in range(LIVE_SECONDS * 100):
        time.sleep(0.01)
        on_the_way.append(source.produced - listener.report().frames * frame.SYMBOLS)
    flowgraph.stop()
    flowgraph.wait()
    delays = np.array(on_the_way[100:]) / scenario.waveform.symbol_rate
    return [f"{samp_rate / 1e3:g}", f"{delays.mean():.2f}", f"{delays.max():.2f}"]


if __name__ == "__main__":
    print_table(["Command", "Symbols", "Seconds after start-up", "MB"], length_rows())
    print_table(["Command", "Symbols", "Seconds"], [many_angles_row()])
    print_table(["kS/s", "Mean delay, s", "Longest, s"], map(delay_row, (250e3, 500e3, 1e6)))

# SPDX-License-Identifier: GPL-3.0-or-later
"""The log of the receiver's transitions, from Python, from the command line and from GRC."""

import json
import logging
import re
from functools import cache
from pathlib import Path

import companion
import numpy as np
import oracle
import pytest
import yaml
from gnuradio import blocks, dmsec
from gnuradio.dmsec.phy.framing import frame
from gnuradio.dmsec.phy.framing.frame import Header, Kind
from helpers import PAPER, PAPER_FILE, ROOT, TIMEOUT, cli, run_block

LOGGER = "gnuradio.dmsec.lock"
ENTRY = re.compile(r"(\S+), user 0, sample (\d+) \(([\d.]+) s\): (\w+ -> \w+): (.*)\.")
CHANGES = [
    "searching -> settling",
    "settling -> tracking",
    "tracking -> searching",
    "searching -> settling",
    "settling -> tracking",
]


@cache
def signal(sps=4):
    """Ten test frames, of which frame 4 has a gap."""
    frames = np.array([frame.build(0, Header(Kind.TEST, n)) for n in range(10)])
    frames[4, 2000:2600] = 0
    return oracle.over_the_air(frames.ravel(), 20, np.random.default_rng(1), sps)


def check(lines, sps=4):
    """Check the entries among these lines, and return the name that they give the block."""
    entries = [found.groups() for found in map(ENTRY.search, lines) if found]
    names, samples, seconds, changes, causes = zip(*entries, strict=True)
    assert list(changes) == CHANGES
    # The oracle sends its first symbol 9 symbols into the stream.
    starts = 9 + frame.SYMBOLS * np.array([0, 2, 4, 5, 7])
    assert list(map(int, samples)) == pytest.approx(starts * sps, abs=1)
    assert list(map(float, seconds)) == pytest.approx(starts / 250e3, abs=2e-6)
    assert re.fullmatch(r"the test sequence vanishes .* is \d\.\d, .* above 8\.0", causes[2])
    return names[0]


@pytest.mark.parametrize("kind", [dmsec.receiver, dmsec.link_monitor])
@pytest.mark.parametrize("sps", [4, 2.4])
def test_positions_count_the_samples_of_the_blocks_input(kind, sps, caplog):
    caplog.set_level(logging.INFO, LOGGER)
    block = kind(PAPER, 0, samp_rate=sps * 250e3)
    block.set_block_alias(alias := f"{kind.__name__}_{sps}")
    run_block(block, [signal(sps)], 0)
    assert check(caplog.messages, sps) == alias


def test_the_stream_receiver_logs_too(caplog):
    caplog.set_level(logging.INFO, LOGGER)
    flowgraph = dmsec.Flowgraph()
    source = blocks.vector_source_c(signal().tolist())
    flowgraph.connect(source, dmsec.stream_receiver(PAPER, 0), blocks.null_sink(1))
    flowgraph.run(timeout=TIMEOUT)
    assert check(caplog.messages).startswith("dmsec_receiver")


def test_the_scheduler_does_not_change_the_log(caplog):
    caplog.set_level(logging.INFO, LOGGER)
    logs = []
    for most_items in (10_000_000, 777):
        caplog.clear()
        run_block(dmsec.receiver(PAPER, 0, samp_rate=600e3), [signal(2.4)], 0, most_items)
        logs.append([each.partition(", ")[2] for each in caplog.messages])
    assert logs[0] == logs[1] != []


def test_rx_logs_only_with_its_flag_and_gives_the_same_result():
    signal().tofile("gap.cf32")
    command = ["rx", PAPER_FILE, "--user", 0, "--input", "gap.cf32", "--samp-rate", "1e6", "--json"]
    quiet, logged = cli(*command), cli(*command, "--log-lock")
    check(logged.stderr.splitlines())
    assert "->" not in quiet.stderr
    assert logged.stdout == quiet.stdout
    assert json.loads(logged.stdout)["frames_missed"] == 1


def test_the_manuals_snippet_turns_the_log_on_in_grc():
    page = (ROOT / "docs/background/signal-chain.md").read_text()
    (code,) = re.findall(r"`(import logging;.*?)`", page)
    signal().tofile("gap.cf32")
    options = companion.block("", "", id="logged", generate_options="no_gui", run_options="run")
    del options["name"], options["id"]
    parts = [
        companion.block("scenario", "dmsec_scenario", users=[60], samp_rate=1e6),
        companion.block("source", "blocks_file_source", file="gap.cf32", repeat=False),
        companion.block("bob", "dmsec_receiver", alias="Bob"),
        companion.block("log", "snippet", section="main_after_init", code=code),
    ]
    flowgraph = {"options": options, "blocks": parts, "connections": [["source", "0", "bob", "0"]]}
    Path("logged.grc").write_text(yaml.safe_dump({**flowgraph, "metadata": {"file_format": 1}}))
    compiled = companion.compile_flowgraph("logged.grc")
    assert compiled.returncode == 0, compiled.stdout + compiled.stderr
    assert check(companion.python("logged.py").stderr.splitlines()).endswith("Bob")

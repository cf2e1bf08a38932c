# SPDX-License-Identifier: GPL-3.0-or-later
"""`tx --track` through the virtual USRP, with each user's receiver in a process of its own."""

import json
import re
import shlex
import subprocess
from pathlib import Path

import numpy as np
import pytest
import tracked_run
from gnuradio import dmsec
from helpers import COMMAND, TIMEOUT, invoke
from tracked_run import SLICE_SECONDS, receiver, room, transmit


@pytest.mark.parametrize("elements", [4, 8])
def test_the_users_get_what_their_channels_allow_through_a_jump_and_drift(elements):
    move = "move=0.1:0:0,move_after=2.6"
    scenario, (moved, other) = tracked_run.follow(elements, 0.1, 5.4, move, "drift_rate=2")
    before, after = (tracked_run.allowed_db(scenario, (x, 0, 0)) for x in (0, 0.1))
    found = np.argmax(moved > before[0] - 1.5)
    jump = found + np.argmin(moved[found:] > before[0] - 1.5)
    assert 0 < found < jump
    assert jump * SLICE_SECONDS == pytest.approx(2.6, abs=0.5)
    assert moved[jump : jump + 2].min() < before[0] - 3
    # The last slices may reach past the end of the transmission.
    settled = slice(jump + round(2 / SLICE_SECONDS), round(5.4 / SLICE_SECONDS))
    assert len(moved[settled]) >= 2
    assert moved[settled] == pytest.approx(after[0], abs=1.5)
    assert other[settled] == pytest.approx(after[1], abs=1.5)


def test_a_secret_stream_survives_a_jump_and_counts_what_it_lost():
    room(8)
    # Each word says where it stood in the stream.
    Path("sent").write_bytes(np.arange(45_000, dtype=">u4").tobytes())
    Path("nothing").touch()
    receivers = [*receiver(0, "move=0.1:0:0,move_after=2.5"), *receiver(1)]
    with Path("sent").open() as sent:
        options = ["--secret", "--send", "-", "--send", "nothing", "--json", *receivers]
        done = transmit(*options, arguments="drift_rate=2", stdin=sent)
    assert re.search("user 0, at .* the link has fallen under its plan", done.stderr)
    assert "secret bits a symbol" in json.loads(done.stdout)["link"]

    line = "rx room.yaml --input 0.cf32 --user 0 --save -"
    done = subprocess.run([*COMMAND, *line.split()], capture_output=True, timeout=TIMEOUT)
    assert done.returncode == 1
    sent, got = Path("sent").read_bytes(), done.stdout
    lost = int(re.search(rb"delivered, ([\d,]+) lost", done.stderr)[1].replace(b",", b""))
    assert lost > 0
    assert len(got) + lost == len(sent)
    assert got[:1000] == sent[:1000]
    assert got[-1000:] == sent[-1000:]


@pytest.mark.parametrize(
    ("then", "message"),
    [
        ("| head -c 2000000", "user 1: .* (ended|exited)"),
        ("| (head -c 2000000; cat > /dev/null)", "user 1: .* stalled: it wrote nothing"),
    ],
    ids=["dies", "falls silent"],
)
def test_a_receiver_that_fails_midway_ends_the_run(then, message):
    room(4)
    done = transmit(*receiver(0), *receiver(1, then=then), status=1)
    assert re.search(f"Error: {message}", done.stderr), done.stderr


def test_a_receiver_that_hears_something_else_is_named():
    room(4)
    elsewhere = [*COMMAND, "capture", "room.yaml", "--virtual", "--virtual-args", "air=elsewhere"]
    options = [*receiver(0), "--receiver-command", shlex.join(elsewhere)]
    done = transmit("--symbols", 250_000, *options)
    assert "user 1: the array's signal is not in the samples" in done.stderr
    assert "user 1: not heard" in done.stdout


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ("--virtual --track --receiver-command cat", "once for each of the 2 users, not 1"),
        ("--null --symbols 1 --track", "--track: it goes with --device"),
        ("--null --send - --send -", "only one user can have standard input"),
    ],
)
def test_options_that_cannot_work_are_refused(options, message):
    room(4)
    with pytest.raises(dmsec.InputError, match=message):
        invoke(f"tx room.yaml {options}")

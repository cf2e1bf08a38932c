# SPDX-License-Identifier: GPL-3.0-or-later
"""`tx --track` on the virtual USRP, and what the users' true channels would have allowed.

Each user's receiver is a process of its own. Files are written to the current folder.
"""

import json
import shlex
from dataclasses import replace
from pathlib import Path

import numpy as np
import room_model
import yaml
from gnuradio import dmsec
from helpers import COMMAND, SCENARIOS, cli, run_block

SAMP_RATE, SYMBOL_RATE, SLICE_SECONDS = 500_000, 125_000, 0.2


def room(elements, **changes):
    """Write the tracked example as room.yaml, for this size and with these keys changed."""
    keys = yaml.safe_load((SCENARIOS / "tracked-room.yaml").read_text())
    keys |= {"array": {"elements": elements}, **changes}
    Path("room.yaml").write_text(yaml.safe_dump({k: v for k, v in keys.items() if v is not None}))
    return dmsec.load_scenario("room.yaml")


def receiver(user, arguments="", then=""):
    """A user's `--receiver-command`. Its samples pass `then`, and are kept as USER.cf32."""
    words = [*COMMAND, "capture", "room.yaml", "--virtual", "--angle", str(60 * (user + 1))]
    line = f"{shlex.join([*words, '--virtual-args', arguments])} {then} | tee {user}.cf32"
    return ["--receiver-command", shlex.join(["sh", "-c", line])]


def transmit(*options, arguments="", **settings):
    arguments = f"log=device.log,{arguments}".rstrip(",")
    Path("device.log").unlink(missing_ok=True)
    start = ["tx", "room.yaml", "--virtual", "--track", "--virtual-args", arguments]
    return cli(*start, *options, **settings)


def sinrs_db(scenario, user):
    """The SINR that the Receiver block finds in each slice of a user's samples, or NaN."""
    samples, size = np.fromfile(f"{user}.cf32", np.complex64), int(SLICE_SECONDS * SAMP_RATE)
    found = []
    for piece in samples[: len(samples) // size * size].reshape(-1, size):
        run_block(block := dmsec.receiver(scenario, user), [piece], 0)
        found.append(block.report().sinr_db)
    return np.array(found, float)


def allowed_db(scenario, shift=(0, 0, 0)):
    """Each user's SINR with zero forcing on the true channels, once user 0 has moved by `shift`."""
    log = map(json.loads, Path("device.log").read_text().splitlines())
    chains = [each["gain"] for each in log if each["event"] == "start"][: scenario.array.elements]
    points = room_model.user_points(scenario)
    before = room_model.rows_at(scenario, points)
    after = room_model.rows_at(scenario, np.add(points, [shift, (0, 0, 0)])) * chains
    gains = [1 / np.sum(np.abs(np.linalg.pinv(rows)) ** 2, axis=0) for rows in (before, after)]
    # The scenario's SNR fixes the level, for the users' first places and for perfect chains.
    exact = replace(scenario, csi_error_db=-120, method="slnr")
    first = dmsec.sinr(exact, dmsec.design_precoder(exact), exact.users).diagonal()
    return 10 * np.log10(first * gains[1] / gains[0])


def follow(elements, an_fraction, seconds, move, arguments=""):
    """Send test frames at 25 dB while user 0 moves. Returns the scenario, and both users' SINRs."""
    scenario = room(elements, total_snr_db=None, snr_db=25, an_fraction=an_fraction)
    receivers = [*receiver(0, move), *receiver(1)]
    transmit("--symbols", int(seconds * SYMBOL_RATE), "--seed", 1, *receivers, arguments=arguments)
    return scenario, [sinrs_db(scenario, user) for user in (0, 1)]

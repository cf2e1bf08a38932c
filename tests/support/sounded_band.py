# SPDX-License-Identifier: GPL-3.0-or-later
"""The way of a user with radios: sound a band at both users, open the radios again, and send.

Files are written to the current folder.
"""

import json
from contextlib import closing
from pathlib import Path

import numpy as np
import wide_room
from gnuradio import blocks, dmsec
from gnuradio.dmsec.lab.bench import Bench
from gnuradio.dmsec.usrp.rehearsal import rehearse
from helpers import invoke
from scipy import signal
from stock_modems import spectral_powers

BANDWIDTH, SAMP_RATE, CARRIER = 20e6, 25e6, 2.45e9
SHARE = BANDWIDTH / SAMP_RATE


def sounded(reference, seed):
    """Return the room's scenario, and the table that `sound` measures in it."""
    keys = {"array": {"elements": 8}, "users": [60, 120], "snr_db": 30, "an_fraction": 0.3}
    radio = {"frequency": CARRIER, "reference": reference}
    keys |= {"waveform": {"samp_rate": SAMP_RATE}, "radio": radio, "room": wide_room.ROOM}
    Path("room.yaml").write_text(json.dumps(keys | {"method": "slnr"}))
    Path("band.csv").unlink(missing_ok=True)
    options = f"--bandwidth '20 MHz' --place a60 --place a120 --output band.csv --seed {seed}"
    invoke(f"sound room.yaml --virtual {options}")
    return dmsec.load_scenario("room.yaml"), dmsec.load_channels("band.csv")


def from_table(room, table):
    return room.with_channels(table, ["a60", "a120"])


def at_carrier(table):
    middle = table.frequencies == CARRIER
    return dmsec.ChannelTable(["a60", "a120"], table.rows[middle])


def losses_db(room, design, inputs, seed):
    """Each user's loss to a perfect design: over the whole band, and at its worst frequency.

    The radios are opened and calibrated anew. The receiver's noise gives a perfect array the
    scenario's SNR, so power that the calibration gives away counts as lost.
    """
    level = room.radio.amplitude * dmsec.waveform_precoder(design, BANDWIDTH).backoff
    noise = level * (room.noise_power / SHARE) ** 0.5

    def burst(flowgraph):
        precoder = dmsec.waveform_precoder(design, BANDWIDTH, seed)
        for port, row in enumerate(inputs):
            flowgraph.connect(blocks.vector_source_c(row.tolist()), (precoder, port))
        return precoder

    losses = []
    with closing(Bench(rehearse(room, f"noise={noise},ppm=0", seed))) as bench:
        bench.calibrate()
        for user, stream in enumerate(inputs):
            bench.go_to(room.users[user])
            bench.capture(burst, len(stream), Path("heard.sigmf-meta"), "a user")
            heard = np.fromfile("heard.sigmf-data", np.complex64)
            start = np.abs(signal.correlate(heard, stream, "valid")).argmax()
            losses.append(loss_db(room, user, heard[start:][: len(stream)], stream))
    return np.array(losses).T


def loss_db(room, user, heard, stream):
    cycles, wanted, rest = spectral_powers(heard, stream, SHARE)
    perfect = wide_room.perfect_sinrs(room, cycles * SAMP_RATE)[:, user]
    # The estimate of the stream's own spectrum droops at the two outermost bins.
    inner = np.abs(cycles) < SHARE / 2 - 2 / 512
    ratios = perfect.mean() * rest.sum() / wanted.sum(), (perfect * rest / wanted)[inner].max()
    return 10 * np.log10(ratios)

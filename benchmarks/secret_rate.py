# SPDX-License-Identifier: GPL-3.0-or-later
"""The secret mode through real flowgraphs: the rate that files are delivered at.

The rate is the files' bits over every symbol that was sent. Each user receives at its own angle
and 3 degrees to either side, with carrier and clock offsets.
"""

import os
import tempfile
from dataclasses import replace
from pathlib import Path

from gnuradio import dmsec
from gnuradio.dmsec.scenario import PAPER
from speed_report import print_table

FILE_BYTES = 300_000
OFFSETS = dmsec.Impairments(cfo_hz=5000, clock_ppm=20, delay=2.3)


def scenario_at(snr_db: float, angle_error: float = 3) -> dmsec.Scenario:
    secrecy = dmsec.Secrecy(guard=15)
    return replace(PAPER, method="refined", snr_db=snr_db, angle_error=angle_error, secrecy=secrecy)


def delivered(scenario: dmsec.Scenario, folder: Path, offsets: list[float]) -> list[str]:
    """Return how many files arrive whole at these degrees from each user, and the rate."""
    plans = dmsec.secret_plan(scenario)
    files = [os.urandom(FILE_BYTES * plan.secret_bits // plans[0].secret_bits) for plan in plans]
    places = [(k, angle + off) for k, angle in enumerate(scenario.users) for off in offsets]
    source = dmsec.frame_source(scenario, payloads=files, secret=True)
    array = dmsec.transmitter(scenario)
    air = dmsec.array_channel(scenario, [angle for _, angle in places], OFFSETS)
    flowgraph = dmsec.Flowgraph()
    flowgraph.connect_ports(source, array, len(files))
    flowgraph.connect_ports(array, air, scenario.array.elements)
    saved = [folder / str(port) for port in range(len(places))]
    for port, (user, _) in enumerate(places):
        flowgraph.connect((air, port), dmsec.receiver(scenario, user, saved[port]))
    flowgraph.run()
    whole = sum(
        path.exists() and path.read_bytes() == files[user]
        for path, (user, _) in zip(saved, places, strict=True)
    )
    return [f"{whole} of {len(places)}", f"{8 * sum(map(len, files)) / array.symbols():.2f}"]


def deliver(scenario: dmsec.Scenario, folder: Path) -> list[object]:
    plan, precoder = dmsec.secret_plan(scenario)[0], dmsec.design_precoder(scenario)
    return [
        f"{scenario.snr_db:g}",
        f"{scenario.angle_error:g}",
        f"{plan.user_sinr_db:.1f}",
        f"{plan.listener_sinr_db:.1f}",
        plan.modcod,
        *delivered(scenario, folder, [-3, 0, 3]),
        f"{dmsec.secrecy_rate(scenario, precoder):.1f}",
    ]


def in_folder(measure, scenario: dmsec.Scenario) -> list[object]:
    with tempfile.TemporaryDirectory() as folder:
        return measure(scenario, Path(folder))


if __name__ == "__main__":
    heading = ["SNR, dB", "angle_error", "User, dB", "Eavesdropper, dB", "Sent as"]
    print_table(
        [*heading, "Files whole", "Secret bits a symbol", "Theory"],
        (in_folder(deliver, scenario_at(snr, error)) for snr in (14, 35) for error in (3, 5)),
    )

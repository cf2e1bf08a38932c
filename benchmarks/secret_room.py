# SPDX-License-Identifier: GPL-3.0-or-later
"""Plans for an outage and for several antennas: their rate, their truth, their time and memory.

The rate is that of files through real flowgraphs, as in secret_rate.py. The share that exceeds a
plan is counted in the tests' own model of the room, with reflections up to the eighth order. Give
any of `rate`, `share` and `speed` to run only those parts.
"""

import sys
import time
import tracemalloc
import warnings
from dataclasses import replace
from pathlib import Path

import numpy as np
from gnuradio import dmsec
from gnuradio.dmsec.analysis.secret_plan import plan_report
from gnuradio.dmsec.design import allocated
from gnuradio.dmsec.scenario import METHODS
from secret_rate import delivered, in_folder
from speed_report import print_table

ROOT = Path(__file__).parents[1]
sys.path.insert(0, str(ROOT / "tests" / "support"))
import room_model  # noqa: E402

ROOM, FREE = (
    dmsec.load_scenario(ROOT / "examples" / "scenarios" / name)
    for name in ("secret-room.yaml", "secret.yaml")
)
POSITIONS, SURVEYS, ORDERS = 60_000, 200, 8


def changed(scenario: dmsec.Scenario, **secrecy: object) -> dmsec.Scenario:
    return replace(scenario, secrecy=replace(scenario.secrecy, **secrecy))


CASES = {
    "Room, 1 antenna": ROOM,
    "Room, 2 antennas": changed(ROOM, antennas=2),
    "Room, 4 antennas": changed(ROOM, antennas=4),
    "Room, outage 5 %": changed(ROOM, outage=0.05),
    "Room, outage 0.1 %": changed(ROOM, outage=0.001),
    "Room, movement 2 mm": changed(ROOM, movement=0.002),
    "Room, movement 1 cm": changed(ROOM, movement=0.01),
    "Room, chains 1 degree and 0.1 dB off": replace(ROOM, phase_error=1, gain_error_db=0.1),
    "Room, 10 % AN": replace(ROOM, an_fraction=0.1),
    "Room, mli": replace(ROOM, method="mli"),
    "Room, mli, 2 antennas": changed(replace(ROOM, method="mli"), antennas=2),
    **{f"Free space, {count} antennas": changed(FREE, antennas=count) for count in (1, 2, 3, 4)},
    **{
        f"Free space, any antennas, {gain} dB": changed(FREE, antennas="any", advantage_db=gain)
        for gain in (0, 10)
    },
}


def rate(name: str) -> list[object]:
    scenario = allocated(CASES[name])
    report = plan_report(scenario, dmsec.design_precoder(scenario))
    plan, metres = report["secret"][0], report["user_margins"][0]["metres"]
    sent = ["", "0"]
    if all(row["secret_bits"] for row in report["secret"]):
        sent = in_folder(lambda s, folder: delivered(s, folder, [0]), scenario)
    sinrs = [f"{plan[key]:.1f}" for key in ("user_sinr_db", "listener_sinr_db")]
    margin = "" if metres is None else f"{1000 * metres:g}"
    return [name, f"{100 * scenario.an_power:.0f}", *sinrs, margin, *sent]


def shares() -> list[list[object]]:
    rng, found = np.random.default_rng(0), []
    points = room_model.random_points(ROOM, POSITIONS, rng)
    rows = room_model.rows_at(ROOM, points, ORDERS)

    def add(name: str, scenario: dmsec.Scenario, antennas: np.ndarray) -> None:
        precoder = dmsec.design_precoder(scenario)
        share = room_model.share_over_plan(
            antennas, precoder, dmsec.secret_plan(scenario, precoder)
        )
        found.append([name, f"{100 * scenario.secrecy.outage:g}", f"{100 * share:.2f}"])

    two = changed(ROOM, antennas=2)
    add("1 antenna", ROOM, rows[:, None])
    add("2 antennas", two, np.stack([rows, np.roll(rows, 1, axis=0)], axis=1))
    beside = room_model.rows_at(ROOM, np.abs(points - [ROOM.wavelength / 2, 0, 0]), ORDERS)
    add("2 antennas, half a wavelength apart", two, np.stack([rows, beside], axis=1))
    users = room_model.user_points(ROOM)
    toward, aims = (each - ROOM.room.array_at for each in (points, users))
    cosines = toward @ aims.T / np.outer(*(np.linalg.norm(a, axis=1) for a in (toward, aims)))
    is_aimed = cosines.max(axis=1) > np.cos(np.radians(10))
    add("1 antenna, within 10 degrees of a user's direction", ROOM, rows[is_aimed, None])

    names = ["a", "b", *map(str, range(150))]
    own = room_model.rows_at(ROOM, users, ORDERS)
    tables = [np.vstack([own, rng.choice(rows[:40_000], 150)]) for _ in range(SURVEYS)]
    for method in METHODS:
        each = []
        for table in tables:
            scenario = dmsec.Scenario(
                channels=dmsec.ChannelTable(names, table),
                users=names[:2],
                method=method,
                total_snr_db=35,
                an_fraction=0.8,
                secrecy={"outage": 0.05},
            )
            precoder = dmsec.design_precoder(scenario)
            plans = dmsec.secret_plan(scenario, precoder)
            each.append(room_model.share_over_plan(rows[50_000:, None], precoder, plans))
        found.append([f"Surveys of 150 rows, {method}", "5", f"{100 * np.mean(each):.2f}"])
    return found


def speed(outage: float, antennas: int, keep_out: float) -> list[object]:
    """Another `keep_out` has other positions, so no run finds them in the cache."""
    sixteen = replace(ROOM, array=dmsec.LineArray(16), an_fraction=0.8)
    scenario = changed(sixteen, outage=outage, antennas=antennas, keep_out=keep_out)
    start = time.process_time()
    dmsec.secret_plan(scenario)
    seconds = time.process_time() - start
    tracemalloc.start()
    dmsec.secret_plan(changed(scenario, keep_out=keep_out + 0.001))
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return [f"{100 * outage:g}", antennas, f"{seconds:.1f}", f"{peak / 1e6:.0f}"]


if __name__ == "__main__":
    warnings.simplefilter("ignore", dmsec.DesignWarning)
    parts = sys.argv[1:] or ["rate", "share", "speed"]
    if "rate" in parts:
        heading = ["", "AN, %", "User, dB", "Eavesdropper, dB", "Margin, mm"]
        print_table([*heading, "Files whole", "Secret bits a symbol"], map(rate, CASES))
    if "share" in parts:
        print_table(["", "Stated, %", "Found, %"], shares())
    if "speed" in parts:
        settings = [(0.01, 1, 1.01), (0.01, 2, 1.02), (0.001, 1, 1.03)]
        heading = ["Outage, %", "Antennas", "CPU seconds", "Peak memory, MB"]
        print_table(heading, (speed(*each) for each in settings))

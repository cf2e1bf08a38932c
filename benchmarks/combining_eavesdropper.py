# SPDX-License-Identifier: GPL-3.0-or-later
"""`rx --combine` on the secret signal, at the best places that each plan covers.

In the room, these are the places just under the plan among 5,000 random ones. Theory is the best
linear receiver in the tests' own model. Unlike the plan, it does not cancel the other stream.
"""

import json
import subprocess
import sys
import tempfile
from pathlib import Path

import numpy as np
import yaml
from gnuradio import dmsec
from gnuradio.dmsec.scenario.secret_signal import secret_signal
from speed_report import print_table

ROOT = Path(__file__).parents[1]
sys.path.insert(0, str(ROOT / "tests" / "support"))
import antennas as model  # noqa: E402
import oracle  # noqa: E402
import room_model  # noqa: E402

FRAMES, POSITIONS = 64, 5000
# The recording is heard on a link that has almost no thermal noise.
QUIET_DB = 100


def command(*arguments: object) -> dict:
    line = [Path(sys.executable).with_name("gr-dmsec"), *map(str, arguments), "--json"]
    return json.loads(subprocess.run(line, stdout=subprocess.PIPE, check=True).stdout)


def in_free_space(scenario: dmsec.Scenario, angles: list[float]) -> tuple[np.ndarray, list[str]]:
    rows = [oracle.steering(scenario.array.elements, 0.5, each).conj() for each in angles]
    return np.array(rows), list(map(str, angles))


def in_the_room(scenario: dmsec.Scenario, antennas: int) -> tuple[np.ndarray, list[str]]:
    points = room_model.random_points(scenario, antennas * POSITIONS, np.random.default_rng(0))
    rows = room_model.rows_at(scenario, points, 5).reshape(POSITIONS, antennas, -1)
    precoder = dmsec.design_precoder(scenario)
    sinrs_db = room_model.noise_free_sinrs_db(rows, precoder)[:, 0] + room_model.SECRET_SIGNAL_DB
    # The plan also allows for delay errors and for the band, which these SINRs leave out.
    limit_db = dmsec.secret_plan(scenario)[0].listener_sinr_db - 0.3
    best = np.where(sinrs_db < limit_db, sinrs_db, -np.inf).argmax()
    x, y, z = (points.reshape(POSITIONS, antennas, 3)[best] - scenario.room.array_at).T
    angles, elevations = np.degrees([np.arctan2(y, x), np.arctan2(z, np.hypot(x, y))])
    places = zip(angles, elevations, np.sqrt(x**2 + y**2 + z**2), strict=True)
    return rows[best], ["{:.6f}/{:.6f}@{:.6f}m".format(*each) for each in places]


def theory_db(scenario: dmsec.Scenario, rows: np.ndarray) -> float:
    gains = 10 ** (QUIET_DB / 20) * rows @ dmsec.design_precoder(scenario).matrix
    spectrum = model.spectrum_of(secret_signal(scenario.waveform).noise_filter)
    return model.best_sinr_db(model.paths((gains, 0)), len(scenario.users), spectrum)


def attack(name: str, antennas: int, angles: list[float] | None, folder: Path) -> list[object]:
    settings = yaml.safe_load((ROOT / "examples" / "scenarios" / name).read_text())
    settings["secrecy"]["antennas"] = antennas
    path, quiet, sent = folder / "s.yaml", folder / "quiet.yaml", folder / "a.sigmf-meta"
    path.write_text(yaml.safe_dump(settings))
    air = {key: settings[key] for key in ("array", "users", "radio", "room") if key in settings}
    quiet.write_text(yaml.safe_dump(air | {"snr_db": QUIET_DB}))
    scenario = dmsec.load_scenario(path)
    rows, places = in_free_space(scenario, angles) if angles else in_the_room(scenario, antennas)
    files = ["--send", ROOT / "LICENSE"] * 2
    options = ["--symbols", 4096 * FRAMES, "--output", sent, "--overwrite"]
    plan = command("tx", path, "--secret", *files, *options)["secret"][0]
    heard = command(
        "rx", quiet, "--input", sent, "--user", 0, "--combine", "--angle=" + ",".join(places)
    )
    figures = plan["listener_sinr_db"], theory_db(scenario, rows), heard["sinr_db"]
    return [name, antennas, len(places), *(f"{each:.2f}" for each in figures)]


CASES = [
    ("secret.yaml", 1, [75]),
    ("secret.yaml", 2, [75, 45]),
    ("secret.yaml", 1, [75, 45]),
    ("secret-room.yaml", 1, None),
    ("secret-room.yaml", 2, None),
]

if __name__ == "__main__":
    heading = ["", "Antennas planned for", "Antennas used", "Plan, dB", "Theory, dB", "Reached, dB"]
    with tempfile.TemporaryDirectory() as folder:
        print_table(heading, (attack(*case, Path(folder)) for case in CASES))

# SPDX-License-Identifier: GPL-3.0-or-later
"""Runs `experiment` on the virtual USRP in a room, with and without --sound-users.

The yardstick is the same method's design from the room's true channels. Each seed draws the chains'
phases, the thermal noise and the array's place in the room. Run it with .venv/bin/python after any
./gr-dmsec command. docs/guides/lab.md has the results.
"""

import json
import subprocess
import sys
import tempfile
from pathlib import Path

import numpy as np
from gnuradio import dmsec
from gnuradio.dmsec.channels import channel_of

SEEDS = (1, 2, 3)
# With fewer errors than this, chance alone comes near a factor of 2.
LEAST_ERRORS = 20


def write_scenario(folder: Path, elements: int, seed: int) -> Path:
    array_at = np.array([4, 0.8, 1.3]) + np.random.default_rng(seed).uniform(-0.3, 0.3, 3)
    room = {"size": [8, 6, 3], "array_at": array_at.tolist(), "distance": 3, "reflection": 0.5}
    settings = {
        "array": {"elements": elements},
        "users": [60] if elements == 2 else [60, 120],
        "lobe_width": 20,
        "snr_db": 12,
        "radio": {"frequency": "2.45 GHz"},
        "room": room,
    }
    (folder / "room.yaml").write_text(json.dumps(settings))
    return folder / "room.yaml"


def allowed_db(scenario: dmsec.Scenario) -> np.ndarray:
    names = [f"user{user}" for user in range(len(scenario.users))]
    table = dmsec.ChannelTable(names, channel_of(scenario).responses(scenario.users))
    precoder = dmsec.design_precoder(scenario.with_channels(table, names))
    return 10 * np.log10(np.diag(dmsec.sinr(scenario, precoder, scenario.users)))


def measure(path: Path, seed: int, *options: str) -> list[dict]:
    output = path.parent / f"out{len(options)}"
    arguments = ["experiment", path, "--virtual", "--seed", str(seed), "--output", output, "--json"]
    program = Path(sys.executable).with_name("gr-dmsec")
    done = subprocess.run([program, *arguments, *options], capture_output=True, check=True)
    return json.loads(done.stdout)["results"]


def main() -> None:
    for elements in map(int, sys.argv[1:] or (2, 4, 8)):
        losses: dict[str, list[float]] = {"--sound-users": [], "angles": []}
        ratios = []
        for seed in SEEDS:
            with tempfile.TemporaryDirectory() as folder:
                path = write_scenario(Path(folder), elements, seed)
                scenario = dmsec.load_scenario(path)
                for design, lost in losses.items():
                    rows = measure(path, seed, *[design] * (design != "angles"))
                    own = [row for row in rows if row["angle"] == scenario.users[row["user"]]]
                    got = [row["sinr_db"] if row["locked"] else -np.inf for row in own]
                    lost += list(allowed_db(scenario) - got)
                    counted = [row for row in rows if row["errors"] >= LEAST_ERRORS]
                    ratios += [row["ber_predicted"] / row["ber"] for row in counted]
        print(f"{elements} channels:")
        for design, lost in losses.items():
            print(f"  {design}: {np.mean(lost):.1f} dB lost on average, {max(lost):.1f} at worst")
        print(f"  predicted over measured BER: {min(ratios):.2f} to {max(ratios):.2f}", flush=True)


if __name__ == "__main__":
    main()

# SPDX-License-Identifier: GPL-3.0-or-later
"""A Waveform Precoder that is designed from `sound --bandwidth`, through the virtual USRP.

Eight elements send 20 MHz to two users in a room with a reflection of 0.6. The radios are opened
and calibrated once to sound, and again to send. The users' SINR is measured on the received
samples, and compared with zero forcing on the true channel at each frequency. Run it with
.venv/bin/python after any ./gr-dmsec command.
"""

import os
import sys
import tempfile
import warnings
from dataclasses import replace
from pathlib import Path

import numpy as np

sys.path.insert(0, str(Path(__file__).resolve().parents[1] / "tests" / "support"))
import sounded_band
import wide_room

SEEDS = (1, 2, 3)


def main() -> None:
    warnings.simplefilter("ignore")
    inputs = wide_room.gaussian_inputs(np.random.default_rng(1), sounded_band.SHARE, 1 << 18)
    print("The worse user's loss in dB for each seed: over the band (at the worst frequency)")
    for reference in ("combiner", 90):
        results: dict[str, list[str]] = {}
        for seed in SEEDS:
            room, table = sounded_band.sounded(reference, seed)
            designs = {
                "sounded band": sounded_band.from_table(room, table),
                "its row at the carrier": sounded_band.from_table(
                    room, sounded_band.at_carrier(table)
                ),
            }
            if reference == "combiner":
                designs["true channel"] = replace(room, csi_error_db=-60)
            for name, design in designs.items():
                whole, worst = sounded_band.losses_db(room, design, inputs, 100 + seed).max(axis=1)
                results.setdefault(name, []).append(f"{whole:.1f} ({worst:.1f})")
        for name, figures in results.items():
            print(f"reference {reference}, {name}: {', '.join(figures)}", flush=True)


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as folder:
        os.chdir(folder)
        main()

# SPDX-License-Identifier: GPL-3.0-or-later
"""The time of a fading sweep over that of the same sweep in free space, on one core."""

import time
from dataclasses import replace

from gnuradio import dmsec
from gnuradio.dmsec.scenario import PAPER

DRAWS, ROUNDS = 1000, 5
CHANNELS = {
    "free space": {},
    "fading": {"k_factor": 3},
    "fading and a CSI error": {"k_factor": 3, "csi_error_db": -20},
}


def seconds(scenario: dmsec.Scenario, channel: dict[str, float], seed: int) -> float:
    """Return the processor time of one sweep over three SNRs."""
    start = time.process_time()
    dmsec.sweep(scenario, snr_db=[10, 20, 30], draws=DRAWS, seed=seed, workers=1, **channel)
    return time.process_time() - start


def main() -> None:
    """Print the ratios for each method, array and kind of eavesdropper."""
    for method in ("mli", "op"):
        for elements in (8, 16, 32):
            for eavesdroppers in (PAPER.eavesdroppers, ()):
                array = dmsec.LineArray(elements)
                scenario = replace(PAPER, array=array, method=method, eavesdroppers=eavesdroppers)
                rounds = [
                    [seconds(scenario, channel, seed) for channel in CHANNELS.values()]
                    for seed in range(ROUNDS)
                ]
                free, *faded = map(min, zip(*rounds, strict=True))
                ratios = zip(list(CHANNELS)[1:], faded, strict=True)
                print(
                    f"{method:3} {elements:2} elements, {len(eavesdroppers)} named eavesdroppers: "
                    f"free space {free:.2f} s; "
                    + "; ".join(f"{name} {each / free:.2f} times" for name, each in ratios)
                )


if __name__ == "__main__":
    main()

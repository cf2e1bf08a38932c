# SPDX-License-Identifier: GPL-3.0-or-later
"""The tables of docs/background/plain-signal.md: what eavesdroppers get from each method."""

from dataclasses import replace

import numpy as np
from gnuradio import dmsec
from gnuradio.dmsec.scenario import PAPER

METHODS = ("mli", "refined", "slnr", "op")
ANGLES = np.arange(0, 180.001, 0.02)
# Shape (angles, users).
APART = np.abs(ANGLES[:, None] - PAPER.users)


def ceilings_db(scenario: dmsec.Scenario) -> list[float]:
    """The best SINR with no thermal noise and the other stream cancelled, in four regions."""
    precoder, responses = dmsec.design_precoder(scenario), scenario.array.responses(ANGLES)
    noise = (np.abs(responses @ precoder.noise) ** 2).sum(axis=1, keepdims=True)
    sinrs = np.abs(responses @ precoder.beams) ** 2 / noise
    far = [sinrs[APART.min(axis=1) > degrees] for degrees in (15, 10)]
    # `op` and `slnr` put no noise at all on a user, so the grid skips that very point.
    near = [sinrs[(APART[:, ::-1] <= degrees) & (APART[:, ::-1] > 1e-3)] for degrees in (0.1, 15)]
    return [10 * np.log10(region.max()) for region in far + near]


def one_antenna() -> None:
    print("| Method | Eavesdroppers | Over 15° | Over 10° | At the other user | Within 15° |")
    for method in METHODS:
        for hidden, knowledge in enumerate(("known", "unknown")):
            scenario = replace(PAPER, method=method).as_seen(bool(hidden))
            pairs = zip(*(ceilings_db(replace(scenario, snr_db=s)) for s in (14, 35)), strict=True)
            cells = " | ".join(f"{low:+.0f} / {high:+.0f}" for low, high in pairs)
            print(f"| `{method}` | {knowledge} | {cells} |")


def audits() -> None:
    results = [dmsec.audit(replace(PAPER, method=method)) for method in METHODS]
    print("| BER / QPSK secrecy |", " | ".join(METHODS), "|")
    for listener, advantage_db, antennas in (
        ("eavesdropper", None, 1),
        ("outside the lobes", 0, 1),
        ("outside the lobes", 10, 1),
        ("antenna array", 20, 4),
        ("antenna array", 20, 16),
        ("antenna array", None, 16),
    ):
        wanted = {"listener": listener, "advantage_db": advantage_db, "antennas": antennas}
        cells = []
        for result in results:
            rows = [row for row in result["listeners"] if wanted.items() <= row.items()]
            rows = [row for row in rows if row["cancels"] == (listener == "eavesdropper")]
            secrecy = sum(row["secrecy_qpsk"] for row in rows)
            cells.append(f"{min(row['ber'] for row in rows):.2g} / {secrecy:.2f}")
        print(f"| {listener}, {advantage_db} dB, {antennas} |", " | ".join(cells), "|")
    for result in results:
        widths = [row["width"] + row["elsewhere"] for row in result["sectors"]]
        print(f"Degrees with a code, at 0 dB and with no noise: {widths[1]:.1f}, {widths[9]:.1f}")


if __name__ == "__main__":
    one_antenna()
    audits()

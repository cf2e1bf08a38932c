# SPDX-License-Identifier: GPL-3.0-or-later
"""The Channel Tracker behind a Waveform Precoder that starts from the users' angles alone.

Eight elements serve two users in a room with a reflection of 0.6, at an SNR of 30 dB. The users'
receivers are 5 kHz off. The loss is measured on the array's samples, against zero forcing on the
true channel at each frequency. Run it with .venv/bin/python after any ./gr-dmsec command.
"""

import sys
import warnings
from pathlib import Path

import numpy as np
from gnuradio import dmsec, gr

sys.path.insert(0, str(Path(__file__).resolve().parents[1] / "tests" / "support"))
import tracked_band
from echoes import fm_tone, ofdm
from stock_modems import Nbfm, Ofdm

UPDATES = 3


def main() -> None:
    gr.logging().set_default_level(gr.log_levels.err)
    warnings.simplefilter("ignore", dmsec.InputWarning)
    rng = np.random.default_rng(1)
    cases = {
        "OFDM, 20 MHz at 25 MS/s": (25e6, 20e6, [ofdm(rng, 1 << 16, 0.79) for _ in range(2)]),
        "Stock OFDM, 17 MHz at 20 MS/s": (20e6, 17e6, [Ofdm().send(rng) for _ in range(2)]),
        "Stock NBFM, 16 kHz at 960 kS/s": (960e3, 16e3, [Nbfm().send(rng) for _ in range(2)]),
        "FM, 8 kHz at 8 MS/s": (8e6, 8e3, [fm_tone(10**6, n / 10**6, 3) for n in (60, 73)]),
    }
    for name, (samp_rate, bandwidth, streams) in cases.items():
        scenario, inputs = tracked_band.scenario_at(samp_rate), np.array(streams, np.complex64)
        *rounds, status = tracked_band.run(
            scenario,
            bandwidth,
            inputs,
            round(samp_rate / 50),
            UPDATES,
            dmsec.Impairments(cfo_hz=5e3),
        )
        first, last = (tracked_band.loss_db(scenario, bandwidth, inputs, each) for each in rounds)
        print(
            f"{name}: {first:.1f} dB lost at first, and {last:.1f} dB at the end ({status})",
            flush=True,
        )


if __name__ == "__main__":
    main()

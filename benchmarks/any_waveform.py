# SPDX-License-Identifier: GPL-3.0-or-later
"""Stock modems through the Waveform Precoder, and a wide band in a room. All is on samples."""

import sys
import warnings
from dataclasses import replace
from pathlib import Path

import numpy as np
from gnuradio import dmsec, gr

sys.path.insert(0, str(Path(__file__).parents[1] / "tests" / "support"))
import wide_room
from helpers import run_block
from stock_modems import MODEMS, flat_sinr_db, share_outside

EAVESDROPPER = 76
rng = np.random.default_rng(0)
gr.logging().set_default_level(gr.log_levels.err)
warnings.simplefilter("ignore", dmsec.InputWarning)

print("Modem  Quality: alone, user, eavesdropper  Eavesdropper's SINR, theory  Outside 2 B")
for name, kind in MODEMS.items():
    modem, share = kind(), kind.bandwidth / kind.samp_rate
    waveform = {"samp_rate": kind.samp_rate}
    scenario = dmsec.Scenario(dmsec.LineArray(8), [60, 120], [], "mli", 30, 0.3, waveform=waveform)
    inputs = np.array([kind().send(rng), modem.send(rng)])[::-1]
    sent = run_block(dmsec.waveform_precoder(scenario, kind.bandwidth, seed=1), inputs, 8)
    rows = dmsec.responses(scenario, [60, EAVESDROPPER])
    sinrs = dmsec.sinr(scenario, dmsec.design_precoder(scenario), [60, EAVESDROPPER])[:, 0]
    level = np.linalg.norm(sent) / np.linalg.norm(inputs[0]) * (scenario.noise_power / share) ** 0.5
    noise = rng.standard_normal((3, 2 * sent.shape[1])).view(complex) / 2**0.5
    heard = [inputs[0] + noise[2] / (sinrs[0] * share) ** 0.5, *(rows @ sent + level * noise[:2])]
    qualities = " ".join(f"{modem.quality(each):.5f}" for each in heard[: 2 + modem.bears_noise])
    sinr_db, theory_db = flat_sinr_db(heard[2], inputs[0], share), 10 * np.log10(sinrs[1])
    outside = f"{10 * np.log10(share_outside(sent, 2 * share)):.0f} dB" if share < 0.5 else "none"
    print(f"{name:6} {qualities}  {sinr_db:.1f} {theory_db:.1f} dB  {outside}")

print("\nLoss in dB to zero forcing at each frequency, across 20 MHz, for the worse user")
print("Method   MS/s  Taps  Whole band  Worst frequency  One design  Outside 2 B")
for method, samp_rate in [
    ("slnr", 20e6),
    ("slnr", 25e6),
    ("slnr", 50e6),
    ("refined", 25e6),
    ("mli", 25e6),
]:
    scenario = replace(wide_room.SCENARIO, method=method, waveform={"samp_rate": samp_rate})
    inputs = wide_room.gaussian_inputs(rng, 20e6 / samp_rate, 1 << 18)
    block = dmsec.waveform_precoder(scenario, 20e6, seed=1)
    sent = run_block(block, inputs, 8) / block.backoff
    whole, worst = wide_room.losses_db(scenario, 20e6, inputs, sent).max(axis=1)
    matrix = dmsec.design_precoder(scenario).matrix
    everything = np.vstack([inputs, wide_room.gaussian_inputs(rng, 20e6 / samp_rate, 1 << 18, 6)])
    single = wide_room.losses_db(scenario, 20e6, inputs, matrix @ everything)[0].max()
    outside = f"{10 * np.log10(share_outside(sent, 0.8)):.0f} dB" if samp_rate > 40e6 else "none"
    taps = len(block.design()[1].taps)
    losses = f"{whole:10.2f}  {worst:15.2f}  {single:10.1f}"
    print(f"{method:8} {samp_rate / 1e6:4.0f}  {taps:4}  {losses}  {outside}")

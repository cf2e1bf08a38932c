# SPDX-License-Identifier: GPL-3.0-or-later
"""Channel tables with frequencies, from sums of plane waves in plain NumPy."""

import zlib

import numpy as np
from gnuradio import dmsec

CARRIER, RATE = 2.45e9, 20e6
GRID = np.linspace(-RATE / 2, RATE / 2, 100)


class Waves:
    """The channel to one place: a direct wave, and echoes whose power decays with their delay."""

    def __init__(self, name, elements=4, decay=30e-9, lone_echo=None):
        self.rng = rng = np.random.default_rng(zlib.crc32(name.encode()))
        self.delays = np.append(0, rng.uniform(0, 8 * decay, 60))
        sizes = np.append(1, 0.3 * np.exp(-self.delays[1:] / decay / 2))
        if lone_echo:
            self.delays, sizes = np.array([0, lone_echo]), np.array([1, 0.8])
        cosines, phases = np.cos(rng.uniform(0, np.pi, len(sizes))), rng.uniform(0, 2, len(sizes))
        cycles = phases[:, None] + np.outer(cosines, np.arange(elements))
        self.rows = 1e-3 * sizes[:, None] * np.exp(1j * np.pi * cycles)

    def at(self, offsets):
        return np.exp(-2j * np.pi * np.outer(offsets, self.delays)) @ self.rows

    def measured(self, offsets, noise_db=-np.inf):
        """Return the rows behind a cable of 300 ns, with noise."""
        rows = self.at(offsets) * np.exp(-2j * np.pi * 300e-9 * offsets)[:, None]
        noise = self.rng.standard_normal((len(rows), 2 * rows.shape[1])).view(complex)
        return rows + noise * np.sqrt(np.mean(np.abs(rows) ** 2) * 10 ** (noise_db / 10) / 2)


def table_of(measurements):
    """Return a table from a list of (name, offsets, rows)."""
    names, offsets, rows = zip(*measurements, strict=True)
    places = np.repeat(names, list(map(len, offsets))).tolist()
    return dmsec.ChannelTable(places, np.vstack(rows), None, CARRIER + np.concatenate(offsets))


def echo_table(names, offsets=GRID, noise_db=-np.inf, **model):
    return table_of([(n, offsets, Waves(n, **model).measured(offsets, noise_db)) for n in names])


def scenario_of(table, users=("a",), **settings):
    link = {"radio": dmsec.Radio(frequency=CARRIER), "waveform": dmsec.Waveform(RATE)}
    return dmsec.Scenario(channels=table, users=users, **link | settings)


def error_db(rows, truth, offsets):
    """Return the power of the difference, at the best common delay and complex gain."""
    products = np.sum(rows.conj() * truth, axis=1)
    line = np.polyfit(offsets, np.unwrap(np.angle(products)), 1, w=np.abs(products))
    turned = rows * np.exp(1j * np.polyval(line, offsets))[:, None]
    error = truth - turned * np.vdot(turned, truth) / np.vdot(turned, turned)
    return 20 * np.log10(np.linalg.norm(error) / np.linalg.norm(truth))

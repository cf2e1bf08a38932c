# SPDX-License-Identifier: GPL-3.0-or-later
"""CPU seconds to load a channel table of 10,000 rows and 64 elements, and to design from it."""

import tempfile
import time
from pathlib import Path

import numpy as np
from gnuradio import dmsec
from gnuradio.dmsec.tables.channel_file import write_channels
from threadpoolctl import threadpool_limits

PLACES, ROWS_EACH, ELEMENTS = 1000, 10, 64


def timed(label: str, work, *arguments):
    start = time.process_time()
    result = work(*arguments)
    print(f"{label}: {time.process_time() - start:.2f} s")
    return result


if __name__ == "__main__":
    threadpool_limits(1)
    generator = np.random.default_rng(1)
    centres = generator.standard_normal((PLACES, 1, 2 * ELEMENTS))
    parts = centres + 0.2 * generator.standard_normal((PLACES, ROWS_EACH, 2 * ELEMENTS))
    names = [f"p{place}" for place in range(PLACES)]
    rows = parts.view(complex).reshape(-1, ELEMENTS)
    table = dmsec.ChannelTable(np.repeat(names, ROWS_EACH), rows)
    with tempfile.TemporaryDirectory() as folder:
        for suffix in (".csv", ".npz", ".mat"):
            write_channels(path := Path(folder, f"table{suffix}"), table)
            label = f"Loading {suffix}, {path.stat().st_size / 1e6:.0f} MB"
            assert timed(label, dmsec.load_channels, path) == table
    for method, named in (("mli", 0), ("mli", PLACES - 2), ("refined", 0)):
        scenario = dmsec.Scenario(None, names[:2], names[2 : 2 + named], method, channels=table)
        timed(f"{method}, {named} named eavesdroppers", dmsec.design_precoder, scenario)

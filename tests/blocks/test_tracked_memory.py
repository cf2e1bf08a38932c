# SPDX-License-Identifier: GPL-3.0-or-later
"""An hour's worth of a tracker's updates leaves no more memory than a minute's.

An hour has 90,000 updates, which would take too long. So these tests count, exactly, what the
objects hold after a few updates and after UPDATES more. Anything that is kept for each update adds
at least UPDATES references or bytes. Half of that is allowed.
"""

import gc
import sys
from dataclasses import replace
from types import FunctionType, ModuleType

import numpy as np
import pytest
from gnuradio import dmsec
from gnuradio.dmsec.blocks import secret_check
from gnuradio.dmsec.blocks.channel_tracker import tracking_sink
from gnuradio.dmsec.phy.framing import frame
from gnuradio.dmsec.phy.tracking import sent
from gnuradio.dmsec.phy.tracking.tracker import Tracker
from gnuradio.dmsec.phy.tx import closed_loop
from gnuradio.dmsec.phy.tx.modulator import sample_modulator
from helpers import SMALL_SECRET, TIMEOUT, random_qpsk
from oracle import noise
from tracked_secret import exact_link

pytestmark = pytest.mark.filterwarnings("ignore::gnuradio.dmsec.DesignWarning")

UPDATES = 60
SCENARIO = dmsec.Scenario(
    dmsec.LineArray(4),
    [60, 120],
    snr_db=20,
    secrecy={"listener_sinr_db": 0},
    waveform=dmsec.Waveform(samp_rate=100e3, sps=2),
)


def held_by(*roots):
    """How many references, and how many bytes of arrays and strings, can be reached from these."""
    seen, waiting, references, size = {}, list(roots), 0, 0
    while waiting:
        each = waiting.pop()
        if id(each) in seen or isinstance(each, type | ModuleType | FunctionType):
            continue
        seen[id(each)], children = each, gc.get_referents(each)
        if isinstance(each, np.ndarray):
            children, size = [each.base], size + each.nbytes * (each.base is None)
        elif isinstance(each, bytes | bytearray | str):
            size += len(each)
        references += len(children)
        waiting += children
    return np.array([references, size])


def test_the_count_shows_a_list_or_an_array_that_grows():
    few, more = ({"list": [None] * n, "array": np.zeros(n, np.uint8)} for n in (5, 5 + UPDATES))
    assert (held_by(more) - held_by(few) == UPDATES).all()


def test_the_trackers_histories_stop_growing(rng, monkeypatch):
    # A shorter history is full sooner.
    monkeypatch.setattr(sent, "MOST_LAG_SECONDS", 1.0)
    tracker = Tracker(SCENARIO, [None, None], lambda _: None)
    modulator = sample_modulator(dmsec.design_precoder(SCENARIO), SCENARIO, 1)
    rows, symbols = noise(rng, 2, 4), sent.interval_of(SCENARIO.waveform)

    def after(updates):
        links = 0
        for _ in range(updates):
            samples = np.empty((4, 2 * symbols), np.complex64)
            modulator.process(list(random_qpsk(rng, 2, symbols)), list(samples))
            tracker.sent.add(list(samples))
            for heard, row in zip(tracker.heard, rows, strict=True):
                heard.add((row @ samples + 0.01 * noise(rng, 2 * symbols)).astype(np.complex64))
            links += tracker.step() is not None
        return links, held_by(tracker)

    (_, early), (links, late) = after(15), after(UPDATES)
    assert links == UPDATES
    assert (late - early < UPDATES / 2).all()


def held_after_designs(count, rng):
    """Run a secret source and a transmitter until so many tracked designs have gone out."""
    tracker = tracking_sink(SCENARIO, None, True)
    source, tx = dmsec.message_source(SCENARIO, secret=True), dmsec.transmitter(SCENARIO)
    flowgraph, rows = dmsec.Flowgraph(), 100 * np.eye(2, 4)
    flowgraph.connect_ports(source, tx, 2)
    flowgraph.connect_ports(tx, tracker, 4)
    flowgraph.msg_connect(tracker, "update", tx, "update")
    designs = []

    def step():
        """Stands in for the measurement: new channels, once the last ones' design is going out."""
        if len(designs) > count or (designs and tx.design()[1] is designs[-1]):
            return None
        designs.append(tx.design()[1])
        if len(designs) > count:
            return source.close()
        return exact_link(rows + 10 * noise(rng, 2, 4))

    tracker.tracker.step = step
    flowgraph.run(timeout=TIMEOUT)
    assert tx.symbols() > count * frame.SYMBOLS
    assert tracker.tracker.sent.seconds > 0.1
    assert not tracker.tracker.sent.snapshots()
    # These hold the frames of the last call, whose length is up to the scheduler.
    for frames in tx._secret._ahead:
        assert len(frames) < 10
        frames.clear()
    return held_by(vars(source), vars(tx))


def test_the_transmitter_and_the_plan_feed_keep_nothing_of_old_designs(rng, monkeypatch):
    # The first frames' fingerprints and the latest links have limits, which are made lower.
    monkeypatch.setattr(closed_loop, "_MOST_RECENT", 1)
    monkeypatch.setattr(secret_check, "_MOST_REMEMBERED", 2)
    monkeypatch.setattr(sys.modules[tracking_sink.__module__], "_MOST_REST", 0.002)
    early, late = (held_after_designs(count, rng) for count in (5, 5 + UPDATES))
    assert (late - early < UPDATES / 2).all()


def test_a_dropped_tracker_does_not_put_off_the_refusal_of_a_plan():
    hopeless = replace(SMALL_SECRET, snr_db=-10)
    tracker = dmsec.channel_tracker(hopeless)
    dmsec.frame_source(hopeless, payloads=[b"x", b""], secret=True)
    del tracker
    with pytest.raises(dmsec.InputError, match="No secret rate is left"):
        dmsec.frame_source(hopeless, payloads=[b"x", b""], secret=True)

# SPDX-License-Identifier: GPL-3.0-or-later
"""Works a compiled example's controls as a person would, and prints what it saw as JSON.

Usage: drive_example.py NAME. It waits by the stream's clock, so a slow machine sees the same.
"""

import json
import sys
from dataclasses import asdict

import numpy as np
from gnuradio import blocks
from PyQt5 import Qt
from PyQt5.QtTest import QTest
from run_example import run_until, running
from threadpoolctl import threadpool_info


def live_link(flowgraph):
    def settle():
        # A report's first frame moves with its window.
        frames = flowgraph.array.symbols() // 4096 + 6
        run_until(lambda: (flowgraph.user.report().first_frame or 0) >= frames)
        scenario = flowgraph.array.design()[0]
        return {
            "sent": [*scenario.users, scenario.snr_db, scenario.an_fraction],
            "user": asdict(flowgraph.user.report()),
            "eavesdropper": asdict(flowgraph.eavesdropper.report()),
        }

    def slide(**values):
        for name, value in values.items():
            getattr(flowgraph, f"_{name}_win").d_widget.slider.setValue(value)
        run_until(lambda: flowgraph.array.design()[0] == flowgraph.scenario)
        return settle()

    seen = [settle(), slide(snr=5, an_percent=40), slide(snr=20, user_1=60)]
    seen.append(slide(user_1=140, user_0=100, eavesdropper_angle=100))
    run_until(lambda: "BER 0<" in flowgraph._eavesdropper_label_label.text())
    flowgraph.pattern.widget.grab().save("pattern.png")
    return seen


def tracking(flowgraph):
    def walk_until(seconds):
        run_until(lambda: flowgraph.seconds >= seconds)
        return {
            "true": flowgraph.angle,
            "beam": flowgraph.array.design()[0].users[0],
            "whole": asdict(flowgraph.user.report()),
            "now": asdict(flowgraph.monitor.report()),
        }

    followed = walk_until(6)
    flowgraph.findChild(Qt.QCheckBox).click()
    return followed, walk_until(11.5)


def stock_modem(flowgraph):
    def evm():
        """Of the newest symbols, from the nearest QPSK points."""
        symbols.reset()
        run_until(lambda: len(symbols.data()) > 40_000)
        parts = np.abs(np.array(symbols.data()[-4000:]).view(float))
        return np.sqrt(np.mean((parts / parts.mean() - 1) ** 2))

    flowgraph.lock()
    flowgraph.connect(flowgraph.carrier, symbols := blocks.vector_sink_c())
    flowgraph.unlock()
    at_the_user = evm()
    flowgraph.set_angle(85)
    evm()
    return at_the_user, evm()


def room_link(flowgraph):
    widget = flowgraph.floor.widget

    def run_for(seconds):
        """The bytes that are delivered in the last second."""
        end = flowgraph.array.symbols() + seconds * 125_000
        run_until(lambda: flowgraph.array.symbols() > end - 125_000)
        before = flowgraph.inbox.counts().delivered
        run_until(lambda: flowgraph.array.symbols() > end)
        return flowgraph.inbox.counts().delivered - before

    def drag(name, metres):
        start = widget._markers[name]
        for act, position in ((QTest.mousePress, start), (QTest.mouseRelease, start + metres)):
            act(widget, Qt.Qt.LeftButton, pos=widget.point_of(position).toPoint())

    run_until(lambda: flowgraph.inbox.counts().delivered)
    seen = {"first": run_for(1)}
    flowgraph.findChild(Qt.QCheckBox).click()
    drag("user", [0.4, 0.3, 0])
    drag("eavesdropper", [20, 0, 0])
    seen["open"] = run_for(1.8)
    flowgraph.findChild(Qt.QCheckBox).click()
    run_until(lambda: flowgraph.inbox.counts().lost)
    seen["closed"] = run_for(1.3)
    flowgraph.grab().save("window.png")
    return seen | {
        "label": flowgraph._link_label_label.text(),
        "places": list(map(str, flowgraph.air._channel.places)),
        "eavesdropper": asdict(flowgraph.eavesdropper.report()),
    }


with running(f"{sys.argv[1]}.py") as example:
    if sys.argv[1] != "stock_modem":
        assert {pool["num_threads"] for pool in threadpool_info()} == {1}
    result = globals()[sys.argv[1]](example)
print(json.dumps(result))

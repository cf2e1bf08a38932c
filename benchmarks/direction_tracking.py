# SPDX-License-Identifier: GPL-3.0-or-later
"""The link in examples/tracking.grc over two walks there and back, with tracking on and off."""

import time

from compiled_example import build
from PyQt5 import Qt

SECONDS = 24


def walk(follow):
    link, worst = build("tracking"), 0.0
    link.set_follow(follow)
    link.start()
    try:
        while link.seconds < SECONDS:
            worst = max(worst, abs(link.array.design()[0].users[0] - link.angle))
            Qt.QApplication.processEvents()
            time.sleep(0.02)
    finally:
        link.stop()
        link.wait()
    print(f"Tracking {'on' if follow else 'off'}: {link.user.report()}")
    print(f"  the beam was at worst {worst:.1f} degrees off", flush=True)
    return link


if __name__ == "__main__":
    application = Qt.QApplication(["tracking", "-platform", "offscreen"])
    # Function Probes poll their flowgraph for as long as the program runs.
    links = [walk(follow) for follow in (True, False)]

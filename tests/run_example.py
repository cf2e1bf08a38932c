# SPDX-License-Identifier: GPL-3.0-or-later
"""Runs a compiled Qt example offscreen until a condition holds, and prints an expression.

Usage: run_example.py SCRIPT CONDITION RESULT PARAMETERS. Both expressions may use `flowgraph`, and
the parameters are a JSON object.
"""

import json
import runpy
import sys
import time
from pathlib import Path

from PyQt5 import Qt

script, condition, result, parameters = sys.argv[1:]
application = Qt.QApplication(["example", "-platform", "offscreen"])
flowgraph = runpy.run_path(script)[Path(script).stem](**json.loads(parameters))
flowgraph.start()
flowgraph.show()
while not eval(condition):
    application.processEvents()
    time.sleep(0.02)
flowgraph.stop()
flowgraph.wait()
print(json.dumps(eval(result)))

# SPDX-License-Identifier: GPL-3.0-or-later
import json
import subprocess
import sys
from pathlib import Path

import pytest
from helpers import PAPER_FILE, ROOT


def run(*command):
    done = subprocess.run(list(map(str, command)), capture_output=True, text=True, timeout=280)
    assert done.returncode == 0, done.stdout + done.stderr
    return done


@pytest.mark.timeout(300)
def test_cmake_builds_without_warnings_installs_and_uninstalls(tmp_path):
    prefix = tmp_path / "prefix"
    options = [f"-DCMAKE_INSTALL_PREFIX={prefix}", f"-DPython_EXECUTABLE={sys.executable}"]
    run("cmake", "-S", ROOT, "-B", "build", "-DDMSEC_WERROR=ON", *options)
    run("cmake", "--build", "build", "--parallel", 2)
    run("cmake", "--install", "build")

    installed = {path.name for path in (prefix / "share/gnuradio/grc/blocks").iterdir()}
    assert installed == {path.name for path in (ROOT / "grc").iterdir()}
    command = [sys.executable, "-v", prefix / "bin/gr-dmsec"]
    done = run(*command, "tx", PAPER_FILE, "--null", "--symbols", 1, "--json")
    assert json.loads(done.stdout)["clipped"] == 0
    assert any(str(prefix) in line and "_kernels" in line for line in done.stderr.splitlines())

    run("cmake", "--build", "build", "--target", "uninstall")
    assert {path.suffix for path in prefix.rglob("*") if path.is_file()} <= {".pyc"}


def test_the_launcher_is_silent_once_set_up_and_works_through_a_link():
    Path("link").symlink_to(ROOT / "gr-dmsec")
    done = run("./link", "--version")
    assert (done.stdout.startswith("gr-dmsec, version"), done.stderr) == (True, "")

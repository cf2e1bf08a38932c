# SPDX-License-Identifier: GPL-3.0-or-later
import re
import shutil
import subprocess
import sys
from pathlib import Path

import pytest
from helpers import ROOT, TIMEOUT

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]


def code_blocks(page, language):
    return re.findall(rf"^```{language}\n(.*?)^```", page.read_text(), re.DOTALL | re.MULTILINE)


def run(*command):
    done = subprocess.run(command, capture_output=True, text=True, timeout=TIMEOUT)
    assert done.returncode == 0, done.stderr
    return done.stdout


@pytest.mark.parametrize(
    "page", [p for p in PAGES if code_blocks(p, "python")], ids=lambda p: p.name
)
def test_python_examples_run(page):
    for code in code_blocks(page, "python"):
        assert run(sys.executable, "-c", code)


def test_the_readmes_next_steps_run():
    for name in ("gr-dmsec", "examples"):
        Path(name).symlink_to(ROOT / name)
    for name in ("README.md", "LICENSE"):
        shutil.copy(ROOT / name, name)
    run("bash", "-ec", code_blocks(ROOT / "README.md", "sh")[1])
    assert Path("received.md").read_bytes() == Path("README.md").read_bytes()


def test_links_lead_somewhere():
    for page in PAGES:
        for target in re.findall(r"\]\((?!https?:)([^)#]+)", page.read_text()):
            assert (page.parent / target).exists(), f"{page.name}: {target}"

# SPDX-License-Identifier: GPL-3.0-or-later
import re
import subprocess
import sys
from pathlib import Path

import pytest
import yaml
from gnuradio import dmsec
from gnuradio.dmsec.cli import commands
from helpers import ROOT, SCENARIOS, TIMEOUT

DOCS = ROOT / "docs"
PAGES = [ROOT / "README.md", *sorted(DOCS.rglob("*.md"))]


def run(*command):
    done = subprocess.run(command, capture_output=True, text=True, timeout=TIMEOUT)
    assert done.returncode == 0, done.stderr
    return done.stdout


def examples(page):
    """Each block's language and code. Commands that must not run here are marked `bash`."""
    found = re.findall(
        r"^```(python|sh|yaml)\n(.*?)^```", page.read_text(), re.DOTALL | re.MULTILINE
    )
    return [example for example in found if "dmsec test" not in example[1]]


@pytest.mark.parametrize("page", list(filter(examples, PAGES)), ids=lambda page: page.name)
def test_a_pages_examples_run_in_order(page):
    for name in ("gr-dmsec", "examples", "README.md", "LICENSE"):
        Path(name).symlink_to(ROOT / name)
    Path("patch-array.csv").symlink_to(SCENARIOS / "patch-array.csv")
    for language, code in examples(page):
        if language == "yaml":
            Path("scenario.yaml").write_text(code)
            assert dmsec.load_scenario("scenario.yaml").users
        elif language == "python":
            assert run(sys.executable, "-c", code)
        else:
            for line in code.splitlines():
                opens_radios = re.search(r"--device|dmsec (doctor|calibrate|experiment) ", line)
                assert not opens_radios or "--virtual" in line
            assert run("bash", "-ec", code)
    if page.name == "README.md":
        assert Path("received.md").read_bytes() == page.read_bytes()


def anchors(page):
    titles = re.findall(r"^#+ (.*)", page.read_text(), re.MULTILINE)
    return {re.sub(r"[^\w -]", "", title.lower()).replace(" ", "-") for title in titles}


def test_links_lead_somewhere():
    for page in PAGES:
        for name, anchor in re.findall(r"\]\((?!https?:)([^)#]*)#?([^)]*)\)", page.read_text()):
            target = page.parent / name if name else page
            assert target.exists(), f"{page.name}: {name}"
            assert not anchor or anchor in anchors(target), f"{page.name}: {name}#{anchor}"


def test_every_command_and_page_is_in_the_manual():
    assert set(commands.commands) <= anchors(DOCS / "reference/commands.md")
    contents = (DOCS / "index.md").read_text()
    assert all(f"({page.relative_to(DOCS)})" in contents for page in DOCS.glob("*/*.md"))


def test_pages_that_the_code_names_exist():
    for folder in ("python", "lib", "grc", "examples", "benchmarks", ".ci"):
        for source in (ROOT / folder).rglob("*"):
            if source.is_file() and source.suffix != ".pyc":
                for name in re.findall(r"docs/[\w/.-]+\.md", source.read_text(errors="replace")):
                    assert (ROOT / name).exists(), f"{source}: {name}"


def test_sources_that_the_pages_name_exist():
    folders = [ROOT, ROOT / "python", ROOT / "python/dmsec", ROOT / "lib"]
    for page in PAGES:
        for name in re.findall(r"`([a-z_]+/[a-z_/.]+\.(?:py|cc|h|yml|grc))\b", page.read_text()):
            assert any((folder / name).exists() for folder in folders), f"{page.name}: {name}"


def grc_blocks():
    return [yaml.safe_load(path.read_text()) for path in (ROOT / "grc").glob("*.block.yml")]


def described_in(page):
    """The first cell of each table row that has a description. Headings are left out."""
    row = r"^\| (?!---)([^|]+) \| [^|]+ \|$(?!\n\| ---)"
    return sorted(re.findall(row, (DOCS / page).read_text(), re.MULTILINE))


def test_the_python_reference_lists_each_public_name_once():
    assert described_in("reference/python.md") == sorted(f"`{name}`" for name in dir(dmsec))


def test_the_block_reference_lists_each_grc_block_once():
    assert described_in("reference/blocks.md") == sorted(each["label"] for each in grc_blocks())


def test_the_grc_tutorial_names_real_blocks_and_parameters():
    labels = {each["label"]: {p["label"] for p in each["parameters"]} for each in grc_blocks()}
    tutorial = (DOCS / "tutorials/grc-link.md").read_text()
    rows = re.findall(r"^\| (DM .*?) \| (.*) \|$", tutorial, re.MULTILINE)
    assert rows
    for block, settings in rows:
        named = set(re.findall(r"(?:^|, )([^`]+) `[^`]*`", settings))
        assert named - {"ID"} <= labels[block]

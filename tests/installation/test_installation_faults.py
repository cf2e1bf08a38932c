# SPDX-License-Identifier: GPL-3.0-or-later
import json
import os
import shutil
import subprocess
import sys
from pathlib import Path

import pytest
from gnuradio.dmsec.installation import companion_paths
from gnuradio.dmsec.installation.interpreters import try_code
from helpers import PAPER_FILE, ROOT, TIMEOUT, cli, cli_json

HIDE = """
import sys
class Hide:
    def find_spec(self, name, *_):
        if name in {names!r} or name.startswith("gnuradio.") and {radio} and "dmsec" not in name:
            raise ModuleNotFoundError(f"No module named {{name!r}}", name=name)
if sys.prefix != sys.base_prefix:
    sys.meta_path.insert(0, Hide())
"""


def without(*names, radio=False):
    """An environment in which this virtual environment's Python lacks these modules."""
    Path("hide").mkdir(exist_ok=True)
    Path("hide/sitecustomize.py").write_text(HIDE.format(names=names, radio=radio))
    return {**os.environ, "PYTHONPATH": str(Path("hide").absolute())}


def test_without_gnu_radio_the_mathematics_works():
    environment = without("pmt", radio=True)
    assert cli_json("design", PAPER_FILE, env=environment)["secrecy_rate"] == pytest.approx(
        8.623, abs=1e-3
    )
    swept = cli_json("sweep", PAPER_FILE, "--draws=4", "--workers=1", env=environment)
    assert 6 < swept["secrecy"][0]["rate"] < 9


@pytest.mark.parametrize(
    "arguments",
    [
        ["demo"],
        ["tx", PAPER_FILE, "--null", "--symbols=1"],
        ["experiment", PAPER_FILE, "--virtual"],
    ],
    ids=lambda arguments: arguments[0],
)
def test_without_gnu_radio_the_rest_says_so(arguments):
    done = cli(*arguments, env=without("pmt", radio=True), status=1)
    assert "this command needs GNU Radio" in done.stderr


def test_a_missing_package_is_named_at_the_start():
    assert "No module named 'click'" in cli("demo", env=without("click"), status=1).stderr


def test_doctor_names_the_interpreter_that_has_gnu_radio():
    done = cli("doctor", "--json", env=without("pmt", radio=True), status=1)
    check = next(each for each in json.loads(done.stdout)["checks"] if each["name"] == "GNU Radio")
    assert check["ok"] is False
    assert check["detail"].startswith("wrong interpreter")
    assert "-m venv --system-site-packages" in check["detail"]


@pytest.mark.parametrize(
    "settings",
    [None, "[grc]\ncanvas_font_size = 9\n", "# Mine\n[grc]\nlocal_blocks_path = /opt/blocks\n"],
)
def test_registering_lets_plain_grc_compile_an_example_and_keeps_the_settings(settings):
    environment = {"HOME": str(Path.cwd()), "PATH": os.environ["PATH"]}
    if settings:
        # Every release reads this folder where it exists. From 3.10.10 on, a new home gets another.
        Path(".gnuradio").mkdir()
        Path(".gnuradio/config.conf").write_text(settings)
    code = "from gnuradio.dmsec.installation import companion_paths as paths; print({})"
    if settings is None:
        faults = try_code(sys.executable, code.format("paths.shortcomings()"), environment).text
        assert "off GRC's path" in faults
        assert cli_json("doctor", "--register", env=environment)["checks"][-1]["ok"] is True
        grcc = [shutil.which("grcc"), "-o", ".", ROOT / "examples/simulated_link.grc"]
        subprocess.run(grcc, env=environment, timeout=TIMEOUT, check=True)
        assert Path("simulated_link.py").exists()
    assert try_code(sys.executable, code.format("paths.register()"), environment).ok
    (config,) = Path().rglob("config.conf")
    assert config.read_text().count("share/gnuradio/grc/blocks") == 1
    assert all(line in config.read_text() for line in (settings or "").splitlines())


@pytest.mark.parametrize("arguments", ["version", "version, install_prefix"])
def test_grc_is_asked_for_its_blocks_in_the_way_of_debian_or_conda_forge(arguments, monkeypatch):
    Path("sitecustomize.py").write_text(f"""
import sys, types
class Config:
    block_paths = [{str(companion_paths.block_folder())!r}]
    def __init__(self, {arguments}, version_parts=None, name=None, prefs=None): pass
sys.modules["gnuradio.grc.core.Config"] = types.SimpleNamespace(Config=Config)
""")
    monkeypatch.setenv("PYTHONPATH", f"{Path.cwd()}{os.pathsep}{companion_paths.PACKAGES}")
    assert companion_paths.shortcomings() == []

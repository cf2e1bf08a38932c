# SPDX-License-Identifier: GPL-3.0-or-later
"""The launcher among stand-ins for conda environments. `.ci/routes conda` uses a real one."""

import shutil
import site
import subprocess
import sys
from pathlib import Path

import pytest
import yaml
from gnuradio import dmsec
from gnuradio.dmsec.installation import companion_paths, interpreters
from helpers import ROOT, TIMEOUT

TOOLS = ["bash", "cksum", "dirname", "find", "flock", "grep", "mkdir", "readlink", "sort"]
LISTED = [
    each.split()[0]
    for each in yaml.safe_load((ROOT / "environment.yml").read_text())["dependencies"]
]


def script(path, text):
    path = Path(path).absolute()
    path.parent.mkdir(parents=True, exist_ok=True)
    path.write_text(f"#!/bin/sh\n{text}\n")
    path.chmod(0o755)
    return path


def environment(name, packages=LISTED):
    """Its Python does nothing but say where it is."""
    prefix = Path(name).resolve()
    script(prefix / "bin/python3", f"echo {prefix}/bin/python3")
    (prefix / "conda-meta").mkdir()
    for package in packages:
        (prefix / f"conda-meta/{package}-1.0-0.json").touch()
    if "gnuradio-core" in packages:
        (prefix / "lib/python3.12/site-packages/gnuradio/gr").mkdir(parents=True)
    return prefix


def made_for(python):
    Path("checkout/.venv/bin").mkdir(parents=True)
    Path("checkout/.venv/bin/python").symlink_to(python)


@pytest.fixture
def launch():
    """Runs a copy of the launcher, up to where it stops. Its PATH has no real apt-get or Python."""
    for name in ("cmake", "examples", "grc", "lib", "python"):
        Path("checkout", name).mkdir(parents=True)
    for name in ("gr-dmsec", "CMakeLists.txt", "pyproject.toml"):
        shutil.copy(ROOT / name, "checkout")
    tools = Path("tools").absolute()
    tools.mkdir()
    for name in TOOLS:
        (tools / name).symlink_to(shutil.which(name))

    def run(active=None, **variables):
        variables["PATH"] = f"{active}/bin:{tools}" if active else str(tools)
        variables["CONDA_PREFIX"] = str(active or "")
        command = ["checkout/gr-dmsec", "demo"]
        done = subprocess.run(
            command, env=variables, capture_output=True, text=True, timeout=TIMEOUT
        )
        assert done.returncode
        return done.stderr

    return run


def test_what_conda_lacks_is_named_with_its_command_and_apt_is_left_alone(launch):
    for name in ("apt-get", "sudo"):
        script(f"tools/{name}", f": >{Path('called').absolute()}")
    script("tools/mamba", "")
    active = environment("radio", set(LISTED) - {"libhwy", "libboost-headers"})
    assert launch(active).endswith(
        f"mamba install --prefix '{active}' --channel conda-forge libhwy libboost-headers\n"
    )
    assert not Path("called").exists()


def test_the_environment_file_has_all_that_the_launcher_asks_for(launch):
    active = environment("radio")
    assert launch(active).startswith(f"gr-dmsec: creating {Path.cwd()}/checkout/.venv for {active}")


def test_without_apt_or_condas_gnu_radio_the_environment_file_is_named(launch):
    said = launch(environment("base", ["python"]))
    assert "equivalents of these Debian packages" in said
    assert f"conda env create --file {Path.cwd()}/checkout/environment.yml" in said


def test_a_venv_of_one_conda_environment_is_not_used_outside_it(launch):
    first = environment("first")
    made_for(first / "bin/python3")
    for active in (None, environment("second"), environment("base", ["python"])):
        said = launch(active)
        assert f"was made for {first}/bin/python3" in said
        assert said.endswith(f"or activate {first}\n")
    assert "was made for" not in launch(first)


def test_the_systems_venv_is_refused_only_where_another_python_is_meant(launch):
    made_for(script("system/bin/python3", "exit 1"))
    radio = environment("radio")
    assert launch(radio).endswith(f"or deactivate {radio}\n")
    assert launch(GR_DMSEC_PYTHON=f"{radio}/bin/python3").endswith("change GR_DMSEC_PYTHON\n")
    assert "was made for" not in launch(environment("base", ["python"]))


def test_registering_in_conda_leaves_other_pythons_of_that_version_alone(monkeypatch):
    pythons = {name: str(environment(name) / "bin/python3") for name in ("first", "second")}
    for name, python in pythons.items():
        file, lines = companion_paths._path_file(python, [f"/packages/of/{name}"])
        Path(file).write_text(lines)
    for prefix, added in (("first", ["/packages/of/first"]), ("system", [])):
        monkeypatch.setattr(sys, "base_prefix", str(Path(prefix).absolute()))
        monkeypatch.setattr(sys, "path", [])
        site.addsitedir(".")
        assert sys.path[1:] == added


def test_advice_names_the_packages_of_the_python_that_runs(monkeypatch):
    monkeypatch.setattr(sys, "executable", str(environment("radio") / "bin/python3"))
    assert interpreters.install_command("a", "b") == "`conda install --channel conda-forge b`"
    shutil.rmtree("radio/conda-meta")
    assert interpreters.install_command("a", "b") == "`apt-get install a`"


def test_the_manifest_has_this_version():
    assert yaml.safe_load((ROOT / "MANIFEST.yml").read_text())["version"] == dmsec.__version__

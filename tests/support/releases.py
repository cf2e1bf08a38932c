# SPDX-License-Identifier: GPL-3.0-or-later
"""The folders of earlier releases, and comparisons with what they hold."""

import json
import shutil
from pathlib import Path

import pytest
from helpers import ROOT

STORED = ROOT / "tests" / "released"
RELEASES = ["0.1.0", "0.2.0"]


def copy_here(release):
    shutil.copytree(STORED / release, ".", dirs_exist_ok=True)


def of_releases(*releases):
    return pytest.mark.parametrize("release", releases or RELEASES)


def stored_json(name):
    return json.loads(Path(name).read_text())


def same_values(then, now, numbers=True, where=""):
    """Every key of `then` is in `now`, with the same value or, without `numbers`, the same type."""
    if isinstance(then, dict):
        for key in then.keys() - {"release"}:
            assert key in now, f"{where}.{key}"
            same_values(then[key], now[key], numbers, f"{where}.{key}")
    elif isinstance(then, list):
        for old, new in zip(then, now, strict=True):
            same_values(old, new, numbers, where)
    elif numbers and isinstance(then, float):
        # One release's small BERs differ by about 1e-11 between processors.
        assert now == pytest.approx(then, rel=1e-6, abs=1e-10), where
    elif numbers:
        assert now == then, where
    else:
        assert type(now) is type(then), where


def same_types(then, now):
    same_values(then, now, numbers=False)

# SPDX-License-Identifier: GPL-3.0-or-later
import ctypes

import numpy as np
import pytest

CLONE_NEWNET = 0x40000000


def pytest_configure():
    # Only the virtual USRP is ever named. Where the system allows it, this makes sure as well
    # that UHD has no network to search.
    ctypes.CDLL(None).unshare(CLONE_NEWNET)


@pytest.fixture
def rng():
    return np.random.default_rng(2017)


@pytest.fixture(autouse=True)
def _work_in_a_scratch_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)

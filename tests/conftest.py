# SPDX-License-Identifier: GPL-3.0-or-later
import ctypes
import fcntl
import os
import socket
import struct

import numpy as np
import pytest
from gnuradio.dmsec import _kernels

pytest.register_assert_rewrite("releases")

CLONE_NEWNET = 0x40000000
SIOCSIFFLAGS, IFF_UP = 0x8914, 1


def pytest_configure():
    # The workers share the cores already, and idle BLAS threads would spin on them.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    # Only the virtual USRP is ever named. Where the system allows it, this makes sure as well
    # that UHD has no network to search: all that is left is loopback.
    if ctypes.CDLL(None).unshare(CLONE_NEWNET) == 0:
        with socket.socket() as handle:
            fcntl.ioctl(handle, SIOCSIFFLAGS, struct.pack("16sh22x", b"lo", IFF_UP))


@pytest.fixture
def rng():
    return np.random.default_rng(2017)


@pytest.fixture(autouse=True)
def _work_in_a_scratch_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("XDG_CACHE_HOME", str(tmp_path.parent / "cache"))


@pytest.fixture(params=_kernels.vector_targets())
def every_vector_target(request):
    _kernels.use_vector_target(request.param)
    assert _kernels.vector_target() == request.param
    yield
    _kernels.use_vector_target(_kernels.vector_targets()[0])

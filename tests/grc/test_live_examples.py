# SPDX-License-Identifier: GPL-3.0-or-later
import json
import re
import subprocess
from pathlib import Path

import matplotlib.image
import numpy as np
import pytest
from companion import compile_example, python, run_example
from gnuradio import dmsec
from helpers import ROOT


def drive(name):
    compile_example(name)
    done = python(ROOT / "tests" / "support" / "drive_example.py", name)
    assert done.returncode == 0, done.stderr
    assert "Traceback" not in done.stderr
    return json.loads(done.stdout.splitlines()[-1]), done.stdout + done.stderr


def theory(sent, angle):
    scenario = dmsec.Scenario(dmsec.LineArray(16), sent[:2], snr_db=sent[2], an_fraction=sent[3])
    return dmsec.ber(scenario, dmsec.design_precoder(scenario), [angle])[0, 0]


def direction_of(picture, colour):
    """Degrees from the foot of a half-circle plot to the middle of what has this colour."""
    rows, columns = np.nonzero(np.abs(picture[..., :3] * 255 - colour).max(axis=2) < 3)
    foot = np.nonzero(picture[:, picture.shape[1] // 2, :3].min(axis=1) < 0.95)[0].max()
    return np.degrees(np.arctan2(foot - rows.mean(), columns.mean() - picture.shape[1] / 2))


def test_the_showcase_follows_its_sliders_and_outlives_a_bad_one():
    (start, noisy, refused, moved), log = drive("live_link")
    assert start["user"]["errors"] == 0
    assert start["eavesdropper"]["ber"] == pytest.approx(theory(start["sent"], 80), abs=0.02)

    assert noisy["sent"] == [60, 120, 5, 0.4]
    assert noisy["user"]["ber"] == pytest.approx(theory(noisy["sent"], 60), rel=0.1)

    # One user was slid onto the other. The BER has also forgotten the noisy spell.
    assert "update ignored: users: 60 degrees stands twice" in log
    assert (refused["sent"], refused["user"]["errors"]) == ([60, 120, 20, 0.4], 0)

    assert moved["sent"] == [100, 140, 20, 0.4]
    assert (moved["user"]["ber"], moved["eavesdropper"]["ber"]) == (0, 0)
    picture = matplotlib.image.imread("pattern.png")
    # The two streams' colours, as they fill their lobes on white.
    assert direction_of(picture, (195, 222, 237)) == pytest.approx(100, abs=3)
    assert direction_of(picture, (245, 217, 195)) == pytest.approx(140, abs=3)


def test_a_walking_user_keeps_the_link_only_while_tracked():
    (followed, left), _ = drive("tracking")
    assert followed["true"] > 88
    assert followed["beam"] == pytest.approx(followed["true"], abs=2)
    assert followed["whole"]["bits"] > 500_000
    assert followed["whole"]["ber"] < 1e-3
    assert followed["whole"]["frames_missed"] == 0

    assert left["beam"] - left["true"] > 26
    assert not left["now"]["locked"] or left["now"]["ber"] > 0.2


def test_a_stock_modem_reads_the_symbol_precoder_at_the_user_only():
    (user, aside), _ = drive("stock_modem")
    scenario = dmsec.Scenario(dmsec.LineArray(4), [60, 120], [90], "mli", 20, 0.2, 10)
    sinr = dmsec.sinr(scenario, dmsec.design_precoder(scenario), [60])[0, 0]
    assert user == pytest.approx(sinr**-0.5, rel=0.2)
    assert aside > 0.5


def test_ofdm_packets_cross_the_room_to_the_user_alone(monkeypatch):
    monkeypatch.setenv("PYTHONWARNINGS", "error::UserWarning")
    user, eavesdropper, samples, taps = run_example(
        "ofdm_room",
        "flowgraph.user_label > 1500",
        "flowgraph.user_bytes.nitems_read(0) // 96, flowgraph.eavesdropper_bytes.nitems_read(0), "
        "flowgraph.throttle.nitems_written(0), len(flowgraph.precoder.design()[1].taps)",
    )
    # A packet is 12 OFDM symbols and a gap. Up to 150 are still in buffers when the run stops.
    assert 0 <= samples // (12 * 80 + 16) - user <= 150
    assert (eavesdropper, taps > 1) == (0, True)


def test_the_fm_example_runs_without_a_warning(monkeypatch):
    monkeypatch.setenv("PYTHONWARNINGS", "error::UserWarning")
    condition = "flowgraph.precoder.error or flowgraph.audio.nitems_read(1) > 8000"
    result = "repr(flowgraph.precoder.error), flowgraph.precoder.clipped()"
    assert run_example("narrowband_fm", condition, result) == ["None", 0]


def test_the_room_link_delivers_after_a_move_only_with_the_loop_closed():
    seen, said = drive("room_link")
    # A second has 125,000 symbols, so these are over two secret bits a symbol.
    assert min(seen["first"], seen["closed"]) > 32_000
    assert seen["open"] == 0
    assert "secret bits a symbol" in seen["label"]
    assert "the link has fallen under its plan" in said
    # The eavesdropper was dragged into a wall, and so has stayed.
    assert [
        each == first for each, first in zip(seen["places"], ("60.0", "115.0"), strict=True)
    ] == [False, True]
    assert seen["eavesdropper"]["frames_damaged"] == seen["eavesdropper"]["frames"]


def test_a_cold_start_works_through_the_stock_soapy_sink(monkeypatch):
    Path("modules").mkdir()
    source = ROOT / "tests" / "support" / "soapy_stand_in.cc"
    build = ["c++", "-std=c++17", "-O1", "-shared", "-fPIC", source, "-lSoapySDR"]
    subprocess.run([*build, "-o", "modules/stand_in.so"], check=True)
    # SoapySDR then loads no module but the stand-in.
    monkeypatch.setenv("SOAPY_SDR_ROOT", str(Path("nothing").resolve()))
    monkeypatch.setenv("SOAPY_SDR_PLUGIN_PATH", str(Path("modules").resolve()))
    sinr_db, backoff, status = run_example(
        "soapy_link",
        "(flowgraph.user.report().first_frame or 0) > 120",
        "flowgraph.user.report().sinr_db, flowgraph.array.backoff, flowgraph.tracker.status()",
        driver="dmsec_stand_in",
        receiver_driver="dmsec_stand_in",
    )
    # The stand-in's gains are 1 and 0.8, and its noise has a power of 2e-4.
    assert sinr_db == pytest.approx(10 * np.log10(0.5 * backoff**2 * 1.64 / 2e-4), abs=0.5)
    assert re.search(r"carrier at \+3,(099|100|101) Hz", status)


def test_the_fmcomms2_example_compiles():
    compile_example("fmcomms2_link")
    assert "iio.fmcomms2_sink_fc32(" in Path("fmcomms2_link.py").read_text()

# SPDX-License-Identifier: GPL-3.0-or-later
from pathlib import Path

import numpy as np
import pytest
from click.testing import CliRunner
from gnuradio import dmsec
from gnuradio.dmsec.cli import commands
from helpers import SCENARIOS, invoke
from scipy.io import loadmat, savemat

pytestmark = pytest.mark.filterwarnings("error::UserWarning")

FILE = SCENARIOS / "4-elements.yaml"
SCENARIO = dmsec.load_scenario(FILE)
DESIGN = dmsec.design_precoder(SCENARIO)
SEND = f"tx {FILE} --symbols 4096 --seed 1"


@pytest.mark.parametrize("name", ["w.mat", "w.npz", "w.csv"])
def test_saved_weights_send_the_samples_of_their_design(name):
    invoke(f"design {FILE} --method op --output {name}")
    invoke(f"{SEND} --weights {name} --output saved.sigmf-meta")
    invoke(f"{SEND} --method op --output designed.sigmf-meta")
    assert Path("saved.sigmf-data").read_bytes() == Path("designed.sigmf-data").read_bytes()
    with pytest.raises(dmsec.InputError, match="already exists"):
        invoke(f"design {FILE} --output {name}")


def test_other_programs_read_the_files():
    for name in ("w.mat", "w.npz", "w.csv"):
        dmsec.save_weights(name, DESIGN)
    for found in (loadmat("w.mat"), dict(np.load("w.npz"))):
        np.testing.assert_array_equal(np.hstack([found["beams"], found["noise"]]), DESIGN.matrix)
        assert found["version"] == 1
    cells = np.loadtxt("w.csv", delimiter=",", skiprows=2)
    np.testing.assert_array_equal(cells[:, 1::2] + 1j * cells[:, 2::2], DESIGN.matrix)


def test_a_bare_matlab_vector_is_scaled_and_sent_without_a_conjugate():
    Path("s.yaml").write_text("array: {elements: 4}\nusers: [90]")
    savemat("w.mat", {"beams": [2, 1j, 1, 1]})
    with pytest.warns(dmsec.InputWarning) as caught:
        invoke("tx s.yaml --symbols 4096 --weights w.mat --output a.sigmf-meta")
    assert "power is 7, and is scaled" in str(caught[0].message)
    assert "no artificial noise" in str(caught[1].message)
    sent = np.fromfile("a.sigmf-data", np.complex64).reshape(-1, 4)
    np.testing.assert_allclose(sent, sent[:, 2:3] * [2, 1j, 1, 1], atol=1e-6)


def test_a_table_may_be_rounded_shuffled_and_numbered_from_one():
    rows = "Noise1_im;beam1_re;beam1_im;noise1_re;element\n0,577;0;-0,577;0;2\n0;0,577;0;0;1\n"
    Path("w.csv").write_text(rows, "utf-16")
    expected = np.array([[1, 0], [-1j, 1j]]) / np.sqrt(3)
    np.testing.assert_allclose(dmsec.load_weights("w.csv").matrix, expected)


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("version 1", "version 2", "reads version 1, not 2"),
        ("beam0_im", "beam0_re", "beam0_re stands twice"),
        ("beam0_im", "beam0_phase", "beam0_phase is not understood"),
        ("noise1_", "noise7_", "lacks the column noise1_re"),
        ("beam", "w", "no columns of beams"),
        ("\n3,", "\n2,", "each once"),
        (str(DESIGN.beams[1, 0].real), "", "line [3-6] lacks its beam"),
    ],
)
def test_a_damaged_table_is_refused(old, new, message):
    dmsec.save_weights("w.csv", DESIGN)
    Path("w.csv").write_text(Path("w.csv").read_text().replace(old, new))
    with pytest.raises(dmsec.InputError, match=rf"w\.csv: .*{message}"):
        dmsec.load_weights("w.csv")


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"beams": None, "W": [1]}, "it holds noise, W"),
        ({"format": "gr-dmsec weights", "version": 2}, "reads version 1, not 2"),
        ({"beams": DESIGN.beams * np.nan}, "must be finite"),
        ({"beams": "text"}, "matrix of numbers"),
        ({"beams": DESIGN.beams.T}, "a row for each element"),
        ({"beams": DESIGN.matrix[:, :3], "noise": DESIGN.matrix[:, 3:]}, "a column for each of"),
    ],
)
def test_unusable_variables_are_refused(changes, message):
    content = {"beams": DESIGN.beams, "noise": DESIGN.noise} | changes
    savemat("w.mat", {name: value for name, value in content.items() if value is not None})
    with pytest.raises(dmsec.InputError, match=rf"w\.mat: .*{message}"):
        invoke(f"{SEND} --null --weights w.mat")


def test_a_cut_or_pickled_file_and_an_unknown_ending_are_refused():
    dmsec.save_weights("w.mat", DESIGN)
    Path("w.mat").write_bytes(Path("w.mat").read_bytes()[:-20])
    np.savez("w.npz", beams=np.array([{}]))
    for name, cause in (("w.mat", "it is damaged"), ("w.npz", "it holds Python objects")):
        with pytest.raises(dmsec.InputError, match=cause):
            dmsec.load_weights(name)
    with pytest.raises(dmsec.InputError, match=r"must end in \.mat"):
        dmsec.save_weights("w.h5", DESIGN)


def test_conjugated_weights_are_warned_of_and_a_method_beside_them_is_refused():
    np.savez("w.npz", beams=DESIGN.beams.conj(), noise=DESIGN.noise.conj())
    said = CliRunner().invoke(commands, f"{SEND} --null --weights w.npz").output
    assert "not conjugated" in said
    with pytest.raises(dmsec.InputError, match="--method: it has no use with --weights"):
        invoke(f"{SEND} --null --weights w.npz --method op")

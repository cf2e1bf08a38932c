# SPDX-License-Identifier: GPL-3.0-or-later
import resource
import signal
import subprocess
import sys
import time
from pathlib import Path

import numpy as np
import oracle
import pytest
import sigmf
from helpers import COMMAND, PAPER_FILE, ROOT, SCENARIOS, TIMEOUT, cli, cli_json
from matplotlib.image import imread

FILES = [ROOT / "LICENSE", ROOT / "docs/images/secrecy-known.png"]


@pytest.fixture(scope="module")
def sent_files(tmp_path_factory):
    path = tmp_path_factory.mktemp("sent") / "files.sigmf-meta"
    sends = [word for file in FILES for word in ("--send", file)]
    cli("tx", PAPER_FILE, "--snr", 22, *sends, "--output", path, "--seed", 1)
    return path


def listen(recording, user, angle, *more, status=0):
    arguments = ["--snr", 22, "--input", recording, "--user", user, "--angle", angle, "--seed", 1]
    return cli("rx", PAPER_FILE, *arguments, "--save", "got", *more, status=status)


def test_demo_prints_ber_beside_theory_and_saves_the_plot():
    lines = cli("demo", "--seed", 1).stdout.splitlines()
    measured, theory = next(line for line in lines if line.startswith("   55")).split()[1:3]
    assert theory == "2.61e-03"
    assert float(measured) == pytest.approx(2.61e-3, rel=0.15)
    assert lines[-1] == f"Plot: {Path('demo-ber.png').absolute()}"
    assert imread("demo-ber.png").std() > 0.05


def test_design_gives_matrices_that_score_as_it_says():
    result = cli_json("design", PAPER_FILE, "--unknown-eavesdroppers", "--angles", "60")
    beams, noise = (
        np.array(result[k]["re"]) + 1j * np.array(result[k]["im"]) for k in ("beams", "noise")
    )
    assert (beams.shape, noise.shape) == ((16, 2), (16, 14))
    powers = np.abs(oracle.steering(16, 0.5, 60).conj() @ np.hstack([beams, noise])) ** 2
    sinr = powers[0] / (powers[1:].sum() + 0.45 / 10**1.4)
    assert result["theory"][0]["sinr_db"] == pytest.approx(10 * np.log10(sinr))
    assert result["secrecy_rate"] == pytest.approx(9.061, abs=5e-4)
    assert "Secrecy sum-rate: 8.623" in cli("design", PAPER_FILE).stdout


def test_a_warning_goes_to_standard_error():
    Path("s.yaml").write_text("array: {elements: 4}\nusers: [60, 100]")
    done = cli("design", "s.yaml", "--json")
    assert done.stderr.startswith("Warning: main lobes, 57.3 degrees wide, overlap")
    assert done.stdout.startswith("{")


def test_simulate_reports_each_angle_and_user():
    arguments = ["--angles", "50:60:5,90", "--symbols", "10k", "--cfo", "-2.5 kHz", "--seed", 1]
    results = cli_json("simulate", PAPER_FILE, *arguments, "--plot", "ber.pdf")["results"]
    assert [row["angle"] for row in results] == [50, 50, 55, 55, 60, 60, 90, 90]
    assert results[0]["ber"] == results[0]["errors"] / results[0]["bits"]
    assert results[0]["ber"] == pytest.approx(results[0]["ber_theory"], abs=0.015)
    assert results[4]["cfo_hz"] == pytest.approx(-2500, abs=1)
    assert [results[-1][key] for key in ("user", "locked", "bits", "ber")] == [1, False, 0, None]
    assert Path("ber.pdf").read_bytes().startswith(b"%PDF")


def test_a_recording_is_valid_sigmf_and_carries_over_a_numpy_channel(rng):
    sent = cli_json("tx", PAPER_FILE, "--symbols", 20_000, "--output", "a.sigmf-meta", "--seed", 1)
    recording = sigmf.sigmffile.fromfile("a.sigmf-meta")
    recording.validate()
    samples = recording.read_samples()
    assert samples.shape == (4 * sent["symbols"], 16)
    assert (sent["symbols"], sent["clipped"]) == (5 * 4096 + 27, 0)

    heard = samples @ oracle.steering(16, 0.5, 120).conj()
    heard = heard * np.exp(2j * np.pi * 0.004 * np.arange(len(heard))) / 1000
    heard.astype(np.complex64).tofile("heard.bin")
    result = cli_json("rx", PAPER_FILE, "--user", 1, "--input", "heard.bin")
    keys = ("locked", "bits", "errors", "ber", "frames", "frames_missed")
    assert [result[key] for key in keys] == [True, 5 * 7552, 0, 0, 5, 0]
    assert result["cfo_hz"] == pytest.approx(4000, abs=1)


def test_only_a_seed_repeats_a_recording():
    def record(*seed):
        cli("tx", PAPER_FILE, "--symbols", 1, "--output", "a.sigmf-meta", "--overwrite", *seed)
        return Path("a.sigmf-data").read_bytes()

    assert record("--seed", 3) == record("--seed", 3)
    assert record() != record()


@pytest.mark.parametrize(("user", "angle"), [(0, 60), (1, 120)])
def test_files_arrive_at_their_users(user, angle, sent_files):
    listen(sent_files, user, angle)
    assert [path.name for path in Path().iterdir()] == ["got"]
    assert Path("got").read_bytes() == FILES[user].read_bytes()


@pytest.mark.parametrize("angle", [52, 90, 120])
def test_at_another_angle_the_file_is_incomplete(angle, sent_files):
    assert "got: the file is incomplete" in listen(sent_files, 0, angle, status=1).stderr
    assert not Path("got").exists()


def test_a_cut_recording_keeps_the_intact_start(sent_files):
    Path("cut.sigmf-meta").write_bytes(sent_files.read_bytes())
    with sent_files.with_suffix(".sigmf-data").open("rb") as whole:
        Path("cut.sigmf-data").write_bytes(whole.read(int(3.5 * 4096 * 4 * 16 * 8)))
    done = listen("cut.sigmf-meta", 0, 60, status=1)
    assert "frame 3 was not received. Its first 2,816 bytes are in got.partial" in done.stderr
    assert Path("got.partial").read_bytes() == FILES[0].read_bytes()[:2816]
    assert not Path("got").exists()


def test_an_empty_file_and_one_whose_crc_spans_two_frames_arrive():
    Path("empty").touch()
    Path("full").write_bytes(bytes(range(234)) * 4 + b"ab")
    cli(
        "tx",
        PAPER_FILE,
        "--snr",
        22,
        "--send",
        "empty",
        "--send",
        "full",
        "--output",
        "a.sigmf-meta",
        "--seed",
        1,
    )
    for user, (name, angle) in enumerate([("empty", 60), ("full", 120)]):
        listen("a.sigmf-meta", user, angle)
        assert Path("got").read_bytes() == Path(name).read_bytes()
    assert "already exists" in listen("a.sigmf-meta", 0, 60, status=2).stderr


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ("design absent.yaml", "absent.yaml: can't read it"),
        ("simulate S --angles 0:200:10", "angles: give a number from 0 to 180"),
        ("simulate S --angles 10:0:1", "--angles: write a range"),
        ("simulate S --angles 0:180:1e-9", "Take a larger step"),
        ("simulate S --symbols 0", "--symbols: give a whole number of 1 or more"),
        ("simulate S --reflection 100", "--reflection: give ANGLE,DB"),
        ("simulate S --plot no/ber.png", "no folder"),
        ("tx S --symbols 10", "one of --output"),
        ("tx S --null", "give --symbols"),
        ("tx S --null --send S", "once for each of the 2 users"),
        ("tx S --symbols 10 --output a.bin", "must end in .sigmf-meta"),
        ("rx S --user 2 --input R", "user: give a whole number from 0 to 1"),
        ("rx S --user 0 --input R", "give --angle"),
        ("rx S --user 0 --input absent.bin", "no such file"),
        (
            "rx S --user 0 --input R --angle 60 --save R --overwrite",
            "never writes over its own input",
        ),
        ("rx slow.yaml --user 0 --input R --angle 60", "4 samples a symbol, but waveform.sps is 8"),
        ("rx 8 --user 0 --input R --angle 60", "the array's 8 channels"),
        ("rx fast.yaml --user 0 --input R --angle 60", "sample rate is 1000000 Hz"),
    ],
)
def test_bad_input_exits_2_and_names_the_cause(arguments, message, sent_files):
    Path("fast.yaml").write_text(PAPER_FILE.read_text().replace("1e6", "2e6"))
    Path("slow.yaml").write_text(PAPER_FILE.read_text().replace("sps: 4", "sps: 8"))
    names = {"S": PAPER_FILE, "R": sent_files, "8": SCENARIOS / "8-elements.yaml"}
    done = cli(*(names.get(word, word) for word in arguments.split()), "--json", status=2)
    assert message in done.stderr
    assert done.stdout == ""


def test_a_failed_write_ends_the_run_and_leaves_nothing():
    def limit_file_size():
        resource.setrlimit(resource.RLIMIT_FSIZE, (10**7, 10**7))

    arguments = ["--symbols", "1e9", "--output", "a.sigmf-meta"]
    done = cli("tx", PAPER_FILE, *arguments, status=1, preexec_fn=limit_file_size)
    assert "a.sigmf-data: can't write it: File too large" in done.stderr
    assert not list(Path().iterdir())


def test_ctrl_c_ends_the_run_and_leaves_nothing():
    command = [*COMMAND, "tx", PAPER_FILE, "--symbols", "1e7", "--output", "a.sigmf-meta"]
    with subprocess.Popen(command, stderr=subprocess.PIPE, text=True) as process:
        while not Path("a.sigmf-data.partial").exists() and process.poll() is None:
            time.sleep(0.01)
        for _ in range(2):
            process.send_signal(signal.SIGINT)
            time.sleep(0.03)
        assert process.communicate(timeout=TIMEOUT)[1].strip() == "Error: interrupted"
    assert process.returncode == 130
    assert not list(Path().iterdir())


def test_the_mathematics_loads_no_gnu_radio():
    script = (
        "import sys; from gnuradio import dmsec; import gnuradio.dmsec.phy.rx.receiver;"
        f"dmsec.design_precoder(dmsec.load_scenario({str(PAPER_FILE)!r}));"
        "sys.exit('gnuradio.gr' in sys.modules)"
    )
    assert subprocess.run([sys.executable, "-c", script], timeout=TIMEOUT).returncode == 0

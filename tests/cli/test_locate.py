# SPDX-License-Identifier: GPL-3.0-or-later
import shlex
from datetime import datetime, timezone
from pathlib import Path

import arrivals
import numpy as np
import pytest
from gnuradio import dmsec
from gnuradio.dmsec.calibration.chains import Calibration, Setup
from gnuradio.dmsec.files.runs.calibration_file import calibration_as_bytes
from gnuradio.dmsec.files.runs.chain_gains import load_chain_gains
from helpers import SCENARIOS, cli, cli_json, invoke, write_sigmf
from memory import peak_memory

EIGHT, LINE = SCENARIOS / "8-elements.yaml", arrivals.line(8)
GAINS = [1, 0.1j, -10]


def record(samples, **fields):
    write_sigmf("cf32_le", samples.T.astype("<c8").tobytes(), num_channels=len(samples), **fields)


def locate(options="", scenario=EIGHT):
    """The command's JSON, without the wait for a new process."""
    return invoke(f"locate {shlex.quote(str(scenario))} --input r.sigmf-meta --json {options}")


@pytest.mark.parametrize("estimator", ["music", "capon", "esprit"])
def test_locate_at_any_sample_rate(estimator, rng):
    record(arrivals.snapshots(rng, LINE, [41, 77, 133], count=40_000), sample_rate=48e3)
    result = locate(f"--sources 3 --estimator {estimator} --plot spectrum.svg")
    assert result["angles"] == pytest.approx([41, 77, 133], abs=0.05)
    assert (result["snapshots"], result["warnings"]) == (40_000, [])
    assert f"{result['angles'][1]:.2f}°" in Path("spectrum.svg").read_text()


def test_a_raw_file_is_the_arrays_channels_and_doubts_go_to_standard_error(rng):
    samples = arrivals.snapshots(rng, LINE, [50, 100])
    samples[3, 7] = np.nan
    samples.T.astype(np.complex64).tofile("raw.bin")
    result = cli_json("locate", EIGHT, "--input", "raw.bin")
    assert result["angles"] == pytest.approx([50, 100], abs=0.1)
    done = cli("locate", EIGHT, "--input", "raw.bin")
    assert done.stdout.split()[-2:] == [f"{angle:.2f}" for angle in result["angles"]]
    assert "8 interleaved channels" in done.stderr
    assert f"Warning: {result['warnings'][0]}" in done.stderr


def test_files_in_a_wildcards_order_are_refused(rng):
    Path("s.yaml").write_text("array: {elements: 12}\nusers: [50]")
    inputs = [f"--input ch{n}.cf32" for n in range(12)]
    for n, samples in enumerate(arrivals.snapshots(rng, arrivals.line(12), [50])):
        samples.astype(np.complex64).tofile(f"ch{n}.cf32")
    found = invoke(f"locate s.yaml {' '.join(inputs)} --json")["angles"]
    assert found == pytest.approx([50], abs=0.1)
    with pytest.raises(dmsec.InputError, match=r"alphabetical order, with ch11\.cf32 before ch2"):
        invoke(f"locate s.yaml {' '.join(sorted(inputs))} --json")


def test_the_scenarios_users_settle_an_ambiguity(rng):
    Path("wide.yaml").write_text("array: {elements: 8, spacing: 0.8}\nusers: 140")
    record(arrivals.snapshots(rng, arrivals.line(8, 0.8), [146]))
    result = locate(scenario="wide.yaml")
    assert result["angles"] == pytest.approx([146], abs=0.1)
    assert "ambiguous" in result["warnings"][0]


@pytest.mark.parametrize(
    ("frequencies", "doubt"), [([915e6], "made at 915 MHz"), ([2.4e9, 2.41e9], "at 2 frequencies")]
)
def test_a_recording_at_other_frequencies_is_doubted(frequencies, doubt, rng):
    Path("s.yaml").write_text("array: {elements: 8}\nusers: 60\nradio: {frequency: 2.4G}")
    captures = [{"sample_start": at, "frequency": hz} for at, hz in enumerate(frequencies)]
    record(arrivals.snapshots(rng, LINE, [60]), captures=captures)
    assert doubt in locate(scenario="s.yaml")["warnings"][0]


@pytest.mark.parametrize(("reference", "angle"), [("70", 70), ("combiner", 90)])
def test_a_measured_calibration_gives_the_chains_errors_and_undoes_them(reference, angle, rng):
    gains_db, phases = rng.uniform(-3, 3, 8), np.append(0, rng.uniform(-170, 170, 7))
    gains = (10 ** (gains_db / 20) * np.exp(1j * np.radians(phases)))[:, None]
    record(gains * arrivals.snapshots(rng, LINE, [angle], snr_db=20))
    chains = locate(f"--reference {reference} --output chains.csv")["chains"]
    assert [chain["phase"] for chain in chains] == pytest.approx(phases, abs=0.4)
    assert np.ptp([chain["gain_db"] for chain in chains] - gains_db) < 0.1
    with pytest.raises(dmsec.InputError, match="already exists"):
        locate("--reference 70 --output chains.csv")

    record(gains * arrivals.snapshots(rng, LINE, [45, 125]))
    assert "receive calibration" in locate()["warnings"][0]
    result = locate("--calibration chains.csv")
    assert (result["angles"], result["warnings"]) == (pytest.approx([45, 125], abs=0.1), [])


@pytest.mark.parametrize(
    ("options", "channels", "message"),
    [
        ("", 4, "each of the array's 8 elements, not 4"),
        ("--sources 8", 8, "at most 7, not 8"),
        ("--plot a.jpg", 8, "must end in"),
        ("--output a.csv", 8, "it goes with --reference"),
        ("--reference 60 --sources 1", 8, "--sources: it has no use with --reference"),
        ("--reference -30", 8, "--reference: give a number from 0 to 180"),
        ("--reference 60", 8, "switch the others off"),
        ("--reference 60 --output r.sigmf-data --overwrite", 8, "in .csv"),
    ],
)
def test_bad_input_is_named(options, channels, message, rng):
    record(arrivals.snapshots(rng, LINE[:channels], [60, 120], count=100))
    with pytest.raises(dmsec.InputError, match=message):
        locate(options)


def test_a_dead_chain_is_not_calibrated(rng):
    samples = arrivals.snapshots(rng, LINE, [90], snr_db=20)
    samples[5] = 0.1 * arrivals.gaussian(rng, 4000)
    record(samples)
    with pytest.raises(dmsec.InputError, match="came from channel 5"):
        locate("--reference 90")


def test_locate_takes_no_more_memory_for_ten_times_the_recording(rng):
    def peak_bytes(repeats):
        Path("raw.bin").write_bytes(piece * repeats)
        return peak_memory("locate", EIGHT, "--input", "raw.bin")

    piece = arrivals.snapshots(rng, LINE, [60, 120]).T.astype(np.complex64).tobytes()
    # The larger file has 69 MB more.
    assert peak_bytes(300) - peak_bytes(30) < 10e6


@pytest.mark.parametrize(
    "table",
    [
        "0,0\n-20,90\n20,180",
        "1 0 0\n2 -20 90\n3 20 -180",
        "channel,gain_db,phase_deg\n2,20,180\n\n0,0,0\n1,-20,90\n",
        "Bench 2, Monday\r\nPhase (°);Gain (dB)\r\n0,0;0,0\r\n90,0;-20,0\r\n180,0;20,0\r\n",
        "Kanal\tVerstärkung (dB)\tPhase (Grad)\n1\t0\t0\n2\t-20 dB\t90°\n3\t20\t180",
    ],
)
@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "cp1252"])
def test_calibration_tables_as_people_write_them(table, encoding):
    Path("chains.csv").write_bytes(table.encode(encoding))
    np.testing.assert_allclose(load_chain_gains("chains.csv", 3), GAINS)


def test_a_calibration_in_json():
    setup = Setup("x310", ("a", "b", "c"), 2.4e9, 0, 10, 1e6)
    content = Calibration(setup, datetime.now(timezone.utc), np.array(GAINS), np.array([0, 1, -1]))
    Path("chains.json").write_bytes(calibration_as_bytes(content))
    with pytest.warns(dmsec.RadioWarning, match="2.0 samples apart, are not corrected"):
        np.testing.assert_allclose(load_chain_gains("chains.json", 3), GAINS)


@pytest.mark.parametrize(
    ("table", "message"),
    [
        ("0,0\n1,1", "it has 2 chains, and the array has 3"),
        ("0,0,0\n1,0,0\n1,0,0", "channels 0 to 2, each once"),
        ("gain,phase\n0,0\n1,\n2,2", "line 3 lacks its gain or its phase"),
        ("0,0\n170,1\n2,2", "line 2: gain: give a number from -60 to 60 dB"),
        ("0,0,1rad\n1,0,1rad\n2,0,1rad", "line 1: can't read '1rad'"),
        ("a,b\n1,0\n1,0\n1,0", "0 columns for the gain"),
        ("mag,phase\n1,0\n1,1\n1,2", r"add \[dB\] or \[linear\]"),
        ("gain (linear),phase\n1,0\n1,1\n1,2", "gains in dB"),
        ("0,0,0,0\n1,0,0,0\n2,0,0,0", "4 columns of numbers and no header"),
        ("# gr-dmsec receive calibration version 2\n0,0\n0,0\n0,0", "reads version 1, not 2"),
    ],
)
def test_an_unclear_table_is_refused(table, message):
    Path("chains.csv").write_text(table)
    with pytest.raises(dmsec.InputError, match=f"chains.csv: .*{message}"):
        load_chain_gains("chains.csv", 3)


def test_a_channel_column_under_any_name_gives_the_order():
    Path("c.csv").write_text("Nr,gain_db,phase_deg\n1,0,90\n0,0,0\n")
    np.testing.assert_allclose(load_chain_gains("c.csv", 2), [1, 1j], atol=1e-12)

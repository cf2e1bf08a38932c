# SPDX-License-Identifier: GPL-3.0-or-later
"""What each release stored still opens."""

import csv
import json
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
from companion import compile_flowgraph
from gnuradio import blocks, dmsec
from gnuradio.dmsec.files.recordings.recording import open_recording
from gnuradio.dmsec.files.runs.calibration_file import load_calibration
from gnuradio.dmsec.files.runs.chain_gains import load_chain_gains
from gnuradio.dmsec.files.runs.journal import Journal
from helpers import TIMEOUT, cli, invoke
from releases import STORED, copy_here, of_releases, same_types, same_values, stored_json

# Every release's folder has this same scenario.
SCENARIO = dmsec.load_scenario(STORED / "0.1.0" / "scenario.yaml")
SECOND_CHAIN = 10 ** (-1 / 20) * np.exp(1j * np.radians(40))


@pytest.fixture(autouse=True)
def _work_on_a_copy(release, _work_in_a_scratch_folder):
    copy_here(release)


def journal_lines(folder):
    return [json.loads(line) for line in Path(folder, "journal.jsonl").read_text().splitlines()]


@of_releases()
def test_its_flowgraphs_compile():
    paths = sorted(Path("examples").glob("*.grc"))
    done = compile_flowgraph(*paths)
    assert done.returncode == 0, done.stdout + done.stderr
    for path in paths:
        compile(Path(f"{path.stem}.py").read_text(), path.stem, "exec")


def example_scenarios():
    return {path.stem: dmsec.load_scenario(path) for path in Path().glob("examples/*/*.yaml")}


@of_releases("0.1.0")
def test_its_scenarios_of_angles_load():
    sizes = {name: scenario.array.elements for name, scenario in example_scenarios().items()}
    assert [sizes.pop(f"{n}-elements") for n in (2, 4, 8, 16)] == [2, 4, 8, 16]
    assert sizes.keys() == {"measured", "ring", "two-x310"}


@of_releases("0.2.0")
def test_its_scenarios_of_points_rooms_tables_and_secrecy_load():
    found = example_scenarios()
    sizes = {"b210": 2, "n310": 4, "two-x310": 4, "room": 8, "survey": 8, "secret": 16}
    sizes |= {"focus": 64, "panel": 64}
    assert {name: scenario.array.elements for name, scenario in found.items()} == sizes
    assert [user.distance for user in found["focus"].users] == [3, 10]
    assert [user.elevation for user in found["panel"].users] == [-15, 20]
    assert (list(found["room"].room.size), found["room"].room.reflection) == ([8, 6, 3], 0.4)
    assert found["survey"].channels.rows_of("bench").shape == (6, 8)
    assert (found["secret"].secrecy.guard, found["secret"].method) == (15, "refined")
    assert (found["b210"].radio.subdev, found["n310"].radio.receiver.gain) == ("A:A A:B", 30)


@of_releases()
def test_a_scenario_has_the_settings_that_its_journal_recorded():
    now = dmsec.load_scenario("scenario.yaml").settings()
    same_values(journal_lines("experiment-mli")[0]["scenario"], json.loads(json.dumps(now)))


def receive(name, options="", scenario="scenario.yaml"):
    return invoke(f"rx {scenario} --user 0 --input {name}.sigmf-meta {options} --json")


@of_releases("0.1.0")
def test_its_test_frames_are_measured():
    report = receive("test", "--angle 70 --seed 1")
    same_types(stored_json("output/rx.json"), report)
    assert (report["bits"], report["errors"]) == (7552, 0)
    assert report["sinr_db"] == pytest.approx(20, abs=0.3)


@of_releases("0.2.0")
def test_its_frames_of_version_2_are_measured():
    report = receive("test", scenario="16qam.yaml")
    assert (report["bits"], report["errors"]) == (4 * 3776, 0)
    same_types(stored_json("output/rx.json"), receive("punctured", "--angle 70 --seed 1"))


@pytest.mark.parametrize(
    ("release", "name", "scenario", "options"),
    [
        ("0.1.0", "file", "scenario.yaml", "--angle 70 --seed 1"),
        ("0.1.0", "coded", "scenario.yaml", "--angle 70 --seed 1"),
        ("0.2.0", "punctured", "16qam.yaml", "--angle 70 --seed 1"),
        ("0.2.0", "secret", "secret.yaml", ""),
    ],
)
def test_its_files_arrive(name, scenario, options):
    receive(name, f"{options} --save got.txt", scenario)
    assert Path("got.txt").read_bytes() == Path("sent.txt").read_bytes()


def run_on_recording(name, *chain):
    samples = np.fromfile(f"{name}.sigmf-data", np.int8).astype(np.float32).view(np.complex64)
    flowgraph = dmsec.Flowgraph()
    flowgraph.connect(blocks.vector_source_c((samples / 128).tolist()), *chain)
    flowgraph.run(timeout=TIMEOUT)


@of_releases()
def test_its_messages_arrive():
    report = receive("messages")
    assert (report["messages_delivered"], report["messages_damaged"]) == (2, 0)


@of_releases("0.2.0")
def test_its_messages_and_its_byte_stream_keep_their_content():
    run_on_recording("messages", receiver := dmsec.receiver(SCENARIO, 0))
    assert receiver.last_message() == bytes(range(256))
    stream, sink = dmsec.stream_receiver(SCENARIO, 0), blocks.vector_sink_b()
    run_on_recording("stream", stream, sink)
    assert bytes(sink.data()) == bytes(range(256)) * 4
    assert (stream.counts().lost, stream.counts().ended) == (0, True)


@of_releases("0.2.0")
def test_its_capture_opens():
    report = receive("capture")
    assert (report["input_samp_rate"], report["input_frequency"]) == (1e6, 2.45e9)
    recording = open_recording(Path("capture.sigmf-meta"))
    written = np.fromfile("capture.sigmf-data", "<c8")
    assert np.array_equal(np.hstack(list(recording.chunks())), [written])


@pytest.mark.parametrize(
    ("release", "phase", "delay"),
    [("0.1.0", -158.6154, 0.0506455), ("0.2.0", -158.6684, 0.05005256)],
)
def test_its_calibration_loads(phase, delay):
    calibration = load_calibration(Path("calibration.json"))
    assert np.angle(calibration.gains[1], deg=True) == pytest.approx(phase)
    assert calibration.delays[1] == pytest.approx(delay)
    assert calibration.setup.frequency == 2.45e9


# Release 0.2.0 measured the chains in noise.
@pytest.mark.parametrize(("release", "tolerance"), [("0.1.0", 1e-4), ("0.2.0", 1e-3)])
def test_its_receive_calibration_loads(tolerance):
    first, second = load_chain_gains(Path("chains.csv"), 2)
    assert second / first == pytest.approx(SECOND_CHAIN, rel=tolerance)


@of_releases("0.2.0")
def test_its_receive_calibration_corrects_a_direction():
    found = invoke("locate scenario.yaml --input array.sigmf-meta --calibration chains.csv --json")
    assert found["angles"] == pytest.approx([70], abs=0.05)


@of_releases("0.2.0")
@pytest.mark.parametrize("name", ["channels.csv", "channels.npz", "channels.mat"])
def test_its_channel_tables_load_and_take_a_row_from_its_sounding(name):
    table = dmsec.load_channels(name)
    assert table.places == ("bench", "door")
    assert table.rows[:, 1] / table.rows[:, 0] == pytest.approx([SECOND_CHAIN, -0.5j], rel=1e-3)
    invoke(f"sound scenario.yaml --input sounding.sigmf-meta --place bench --output {name}")
    longer = dmsec.load_channels(name)
    assert longer.places == ("bench", "door", "bench")
    assert np.array_equal(longer.rows[:2], table.rows)
    assert longer.rows[2, 1] / longer.rows[2, 0] == pytest.approx(SECOND_CHAIN, rel=1e-3)


@of_releases("0.2.0")
@pytest.mark.parametrize("name", ["weights.csv", "weights.npz", "weights.mat"])
def test_its_weights_load_bit_for_bit(name):
    precoder, printed = dmsec.load_weights(name), stored_json("output/design.json")
    for key, matrix in (("beams", precoder.beams), ("noise", precoder.noise)):
        assert {"re": matrix.real.tolist(), "im": matrix.imag.tolist()} == printed[key]


def resumed_sweep(name, scenario=SCENARIO, **settings):
    shares, path = [], f"checkpoint-{name}.npz"
    result = dmsec.sweep(scenario, workers=1, checkpoint=path, progress=shares.append, **settings)
    return result, shares


@of_releases()
def test_its_checkpoint_resumes():
    result, shares = resumed_sweep("mli", methods=["mli", "op"], draws=100)
    assert shares == [1]
    same_values(stored_json("output/sweep.json"), {"version": 1, **result})


@of_releases("0.1.0")
def test_its_checkpoint_of_refined_is_not_mixed_with_todays_design():
    settings = {"methods": ["mli", "refined"], "draws": 30}
    with pytest.warns(dmsec.InputWarning, match="`refined` is another design"):
        result, _ = resumed_sweep("refined", **settings)
    assert result == dmsec.sweep(SCENARIO, workers=1, seed=1, **settings)


@of_releases("0.2.0")
def test_its_checkpoint_of_refined_resumes():
    result, shares = resumed_sweep("refined", methods=["mli", "refined"], draws=30)
    assert (shares, result["seed"]) == ([1], 1)


@of_releases("0.2.0")
def test_its_checkpoint_of_the_secret_mode_gives_todays_delivered_rate():
    scenario = dmsec.load_scenario("secret.yaml")
    with pytest.warns(dmsec.InputWarning, match="planned for the carrier alone"):
        result, _ = resumed_sweep("secret", scenario, draws=60)
    assert result == dmsec.sweep(scenario, workers=1, seed=1, draws=60)


@of_releases()
def test_its_checkpoint_is_not_mixed_with_another_modulation():
    scenario = replace(SCENARIO, waveform=replace(SCENARIO.waveform, modulation="16qam"))
    with pytest.raises(dmsec.InputError, match=r"this run has .*16qam"):
        resumed_sweep("mli", scenario, methods=["mli", "op"], draws=100)


@of_releases()
@pytest.mark.parametrize(
    ("key", "change"),
    [
        ("modulation", {"waveform": replace(SCENARIO.waveform, modulation="16qam")}),
        ("angle_distribution", {"angle_distribution": "gaussian"}),
        ("secrecy", {"secrecy": {"guard": 15}}),
    ],
)
def test_its_journal_is_not_mixed_with_a_setting_that_it_lacks(key, change):
    settings = journal_lines("experiment-mli")[0]
    settings["scenario"] = replace(SCENARIO, **change).settings()
    with pytest.raises(dmsec.InputError, match=f"began with {key} None"):
        Journal(Path("experiment-mli"), settings, resume=True)


def resuming(name, angles):
    line = f"experiment scenario.yaml --virtual --symbols 8192 --resume experiment-{name}"
    return f"{line} --angles {angles} --json"


@pytest.mark.parametrize(
    ("release", "cfo_hz"), [("0.1.0", -4899.970831584114), ("0.2.0", -4899.952499877564)]
)
def test_its_journal_resumes(cfo_hz):
    old, new = invoke(resuming("mli", "70,75"))["results"]
    assert (old["angle"], old["cfo_hz"]) == (70, cfo_hz)
    assert (new["angle"], new["locked"]) == (75, True)


@of_releases("0.2.0")
def test_its_journal_of_sounded_users_gives_the_same_tables_again():
    results, channels = Path("experiment-sounded/results.csv"), "experiment-sounded/channels.csv"
    (then,), table = csv.DictReader(results.read_text().splitlines()), dmsec.load_channels(channels)
    assert table.places == ("user0", "a70")
    assert table.rows[0, 0] == -0.05016856325357148 - 0.00915814315214158j
    results.unlink()
    Path(channels).unlink()
    invoke(f"{resuming('sounded', 70)} --sound-users")
    (now,) = csv.DictReader(results.read_text().splitlines())
    same_values(then, now)
    assert dmsec.load_channels(channels) == table


@of_releases("0.1.0")
def test_its_journal_of_refined_opens_but_takes_no_more_angles():
    done = cli(*resuming("refined", 70).split(), "--method", "refined")
    assert json.loads(done.stdout)["results"][0]["bits"] == 15104
    assert "another design" in done.stderr
    with pytest.raises(dmsec.InputError, match="new folder"):
        invoke(f"{resuming('refined', '70,75')} --method refined")

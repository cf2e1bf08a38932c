# SPDX-License-Identifier: GPL-3.0-or-later
import json
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
from click.testing import CliRunner
from gnuradio import dmsec
from gnuradio.dmsec.cli import commands
from gnuradio.dmsec.phy.framing import frame
from gnuradio.dmsec.usrp.rehearsal import rehearse
from helpers import SCENARIOS, cli, invoke

SEND = "tx s.yaml --send a --send b"


@pytest.fixture(autouse=True)
def files(rng):
    Path("a").write_bytes(rng.bytes(3000))
    Path("b").write_bytes(b"")
    Path("s.yaml").write_text(
        "array: {elements: 8}\nusers: [60, 120]\nsnr_db: 25\nsecrecy: {guard: 25}\n"
        "waveform: {modulation: 16-QAM}"
    )
    # The receiver is told nothing of the modulation, the code or the secrecy.
    Path("r.yaml").write_text("array: {elements: 8}\nusers: [60, 120]\nsnr_db: 25")


@pytest.mark.parametrize(
    ("mode", "version", "rate"),
    [
        ("", 2, None),
        ("--code-rate 5/6", 2, "5/6"),
        ("--code ldpc", 3, "1/2"),
        ("--code ldpc --code-rate 9/10", 3, "9/10"),
        ("--secret", 3, "3/4"),
        ("--secret --code convolutional", 2, "2/3"),
    ],
)
def test_a_file_is_received_with_no_setting(mode, version, rate, monkeypatch):
    build, sent = frame.build, set()

    def noted(user, header, *rest):
        sent.add((header.modcod.version, header.modcod.code_rate))
        return build(user, header, *rest)

    monkeypatch.setattr(frame, "build", noted)
    invoke(f"{SEND} {mode} --output x.sigmf-meta")
    assert sent == {(version, rate)}
    invoke("rx r.yaml --input x.sigmf-meta --angle 60 --user 0 --save got")
    assert Path("got").read_bytes() == Path("a").read_bytes()


def test_the_plan_names_its_code_and_what_the_older_one_assumes():
    best, older = (
        invoke(f"{SEND} --secret --null --json {flag}") for flag in ("", "--code convolutional")
    )
    assert [each["secret"][0]["code"] for each in (best, older)] == ["ldpc", "convolutional"]
    assert best["delivered_rate"] > older["delivered_rate"] + 2
    assert ["fixed scrambler" in str(each["scope"]) for each in (best, older)] == [False, True]


def test_files_that_go_without_the_wiretap_code_are_warned_of():
    assert "without --secret" in CliRunner().invoke(commands, f"{SEND} --null".split()).output


ROOM = "radio: {frequency: 2.45 GHz}\nroom: {size: [8, 6, 3], array_at: [4, 0.8, 1.3]}\n"
LINE = "array: {elements: 8}\nusers: 60\n"
RING = "array: {positions: [[0, 0], [0.5, 0], [0.5, 0.5], [0, 0.5]]}\nusers: 60\n"
TABLE = f"channels: '{SCENARIOS / 'survey.csv'}'\nusers: bench\n"
RESPONSE = f"array: {{response: '{SCENARIOS / 'patch-array.csv'}'}}\nusers: 0\n"


@pytest.mark.parametrize(
    ("text", "said", "unsaid"),
    [
        (LINE + "secrecy: {guard: 25}", ["cone", "mirror lobe", "near field", "400 MHz"], "plane"),
        (LINE + "phase_error: 2\nsecrecy: {guard: 25}", ["one calibration in 300"], "exact"),
        (LINE + "secrecy: {places: [20, 25]}", ["places: 20, 25", "every other spot"], "cone"),
        (LINE + "secrecy: {places: [20]}", ["in free space, ", "any place in a room"], "modelled"),
        (LINE + ROOM + "secrecy: {places: [20]}", ["in the modelled room", "lacks"], "free space"),
        (LINE + "secrecy: {listener_sinr_db: 3}", ["at most 3 dB", "Nothing has"], "chains"),
        (RING + "secrecy: {guard: 60}", ["above or below the array's plane", "exact"], "cone"),
        (TABLE + "secrecy: {places: all}", ["the table does not list", "whole band"], "carrier"),
        (RESPONSE + "secrecy: {guard: 25}", ["the angles of the response table"], "nearest"),
    ],
)
def test_the_plan_says_what_it_covers(text, said, unsaid):
    Path("s.yaml").write_text(text)
    scope = " ".join(invoke("design s.yaml --json")["scope"])
    assert all(each in scope for each in [*said, "computational", "two or more antennas"])
    assert unsaid not in scope
    printed = CliRunner().invoke(commands, "design s.yaml").output
    assert scope in " ".join(printed.replace("\n- ", " ").split())


def test_design_audit_and_tx_give_one_plan_in_a_room():
    rest = "snr_db: 30\nan_fraction: 0.3\nsecrecy: {places: [25]}\n"
    Path("s.yaml").write_text(LINE + ROOM + rest)
    Path("free.yaml").write_text(LINE + rest)
    lines = ["design s.yaml", "audit s.yaml", "tx s.yaml --send a --secret --null"]
    design, audit, tx, free = (invoke(f"{each} --json") for each in [*lines, "design free.yaml"])
    for key in ("secret", "delivered_rate", "scope"):
        assert design[key] == audit[key] == tx[key]
    assert 0 < design["delivered_rate"] < free["delivered_rate"] - 0.5


@pytest.mark.parametrize("json_flag", ["", "--json"])
def test_tx_says_what_is_covered_before_it_sends(json_flag, monkeypatch):
    def fail(*arguments):
        raise dmsec.RunError("the first sample")

    monkeypatch.setattr("gnuradio.dmsec.flowgraphs.transmit.Transmission.discard", fail)
    Path("s.yaml").write_text(LINE + "secrecy: {places: [25]}")
    done = CliRunner().invoke(commands, f"tx s.yaml --send a --secret --null {json_flag}".split())
    assert "the first sample" in f"{done.output}{done.exception}"
    assert "Kept out: one antenna" in done.output
    assert "Warning: only a list of places" in done.output


def on_a_link_of(snr_db, status=0):
    """Send on the virtual USRP, with a scenario that hopes for 25 dB."""
    text = "array: {elements: 4}\nusers: 90\nsnr_db: 25\nsecrecy: {listener_sinr_db: 0}\n"
    Path("s.yaml").write_text(text)
    radio = rehearse(replace(dmsec.load_scenario("s.yaml"), snr_db=snr_db), seed=1).radio
    receiver = f"{{device: '{radio.receiver.device}'}}"
    Path("s.yaml").write_text(
        f"{text}radio: {{frequency: {radio.frequency}, receiver: {receiver}}}"
    )
    options = ["--send", "a", "--secret", "--json", "--device", radio.device]
    return cli("tx", "s.yaml", *options, status=status)


def test_tx_plans_for_the_measured_link():
    done = on_a_link_of(12)
    (plan,) = json.loads(done.stdout)["secret"]
    truth = replace(dmsec.load_scenario("s.yaml"), snr_db=12)
    theory = dmsec.sinr(truth, dmsec.design_precoder(truth), [90])[0, 0]
    assert plan["user_sinr_db"] == pytest.approx(10 * np.log10(theory), abs=0.4)
    assert (plan["modulation"], plan["code_rate"]) == ("16qam", 4 / 5)
    assert dmsec.secret_plan(dmsec.load_scenario("s.yaml"))[0].modcod.modulation == "256qam"
    assert "and snr_db is 25" in done.stderr
    assert "with the measured calibration and link" in on_a_link_of(0, status=2).stderr


def test_a_seed_does_not_make_the_artificial_noise_repeat():
    starts = []
    for name in "xy":
        line = f"{SEND} --secret --seed 1 --output {name}.sigmf-meta"
        assert "--secret ignores --seed" in CliRunner().invoke(commands, line.split()).output
        # The preambles are the same in both runs, so only the artificial noise can differ.
        starts.append(np.fromfile(f"{name}.sigmf-data", np.complex64, 8 * 400))
    assert np.linalg.norm(starts[0] - starts[1]) > 0.2 * np.linalg.norm(starts[0])


@pytest.mark.parametrize(
    ("line", "cause"),
    [
        ("tx s.yaml --secret --symbols 100 --null", "--secret: the test sequence is never coded"),
        (f"{SEND} --secret --code-rate 1/2 --null", "--secret chooses the code rate"),
        ("tx s.yaml --code ldpc --symbols 100 --null", "--code: the test sequence is never coded"),
        (f"{SEND} --code-rate 1/3 --null", "only LDPC has the rate 1/3, so add --code ldpc"),
        (f"{SEND} --secret --no-calibration --null", "keeps nothing secret"),
        ("tx room.yaml --send a --secret --device type=dmsec_virtual", "reference: combiner"),
        ("tx r.yaml --send a --send b --secret --output x.sigmf-meta", "whom to keep out"),
    ],
)
def test_what_would_not_be_secret_is_refused(line, cause):
    Path("room.yaml").write_text(LINE + ROOM + "secrecy: {places: [25]}")
    done = CliRunner().invoke(commands, line.split())
    assert done.exit_code
    assert cause in f"{done.output}{done.exception}"
    assert not list(Path().glob("x.*"))

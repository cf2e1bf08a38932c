# SPDX-License-Identifier: GPL-3.0-or-later
import json
from dataclasses import replace
from datetime import timedelta
from pathlib import Path

import numpy as np
import pytest
from gnuradio import dmsec
from gnuradio.dmsec.files.runs.calibration_file import calibration_as_bytes, load_calibration
from gnuradio.dmsec.lab.bench import Bench
from gnuradio.dmsec.usrp import virtual
from helpers import SCENARIOS, cli, cli_json
from virtual_radios import bursts, device, logged, scenario_on, true_errors

pytestmark = pytest.mark.filterwarnings("ignore:the master clock of 125 MHz")


@pytest.mark.parametrize("elements", [2, 4, 8, 16])
def test_the_residual_at_20_db_with_a_skew_of_a_fifth_of_a_sample(elements):
    # All chains together reach the receiver 20 dB over its noise, so each alone has less.
    noise = 0.7 * 0.7 / 10
    scenario = scenario_on(
        f"boards={elements // 2},skew=0.2,noise={noise},seed=1", elements, reference=70
    )
    outcome = Bench(scenario).calibrate()
    lanes = bursts(elements)[0]
    weakest = min(lane["gain"] for lane in lanes) ** 2 / elements
    assert outcome.sounding_snr_db == pytest.approx(20 + 10 * np.log10(weakest), abs=0.7)
    assert np.ptp([lane["skew"] for lane in lanes]) == pytest.approx(0.2)
    gains, delays = true_errors(outcome.calibration, lanes)
    assert max(np.angle(gains, deg=True).std(), outcome.residual.phase) < 0.3
    assert max((20 * np.log10(np.abs(gains))).std(), outcome.residual.gain_db) < 0.05
    assert max(delays.std(), outcome.residual.delay) < 0.02
    assert outcome.residual.null_depth_db > 45


def test_a_combiner_and_a_weak_chain():
    bench = Bench(scenario_on("model=n310,weak=3", 4, reference="combiner", channels=[3, 2, 1, 0]))
    with pytest.warns(dmsec.RadioWarning, match=r"weak chain: element 0 \(channel 3\)"):
        outcome = bench.calibrate()
    gains, _ = true_errors(outcome.calibration, bursts(4)[0])
    assert np.abs(gains - 1).max() < 0.005
    assert outcome.residual.gain_db < 0.05


@pytest.mark.parametrize(
    ("arguments", "settings", "message"),
    [
        ("model=n310,dead=0", {}, r"dead chain: .* element 0 \(channel 0\)\."),
        (
            "model=n310,late=1,late_by=-50000",
            {},
            r"element 1 \(channel 1\) is 5000\d samples early",
        ),
        ("model=n310", {"gain": 50}, "overloads the receiver"),
        ("model=n310,tx_loss=90", {}, "didn't hear the sounding.* raise radio.gain"),
    ],
)
def test_a_sounding_that_cannot_be_trusted_is_named(arguments, settings, message):
    with pytest.raises(dmsec.RunError, match=message):
        Bench(scenario_on(arguments, 3, **settings)).calibrate()


def test_drift_shows_in_a_later_sounding():
    bench = Bench(scenario_on())
    bench.calibrate()
    virtual.configure(bench.scenario.radio.device, "drift=10")
    residual = bench.verify()
    before, *_, after = ([lane["phase"] for lane in burst] for burst in bursts(2))
    drift = np.angle(np.exp(1j * (np.array(after) - before)), deg=True).std()
    assert residual.phase == pytest.approx(drift, abs=0.1)
    # Two elements, each off by this much: a null's depth below the beam is in the tangent.
    assert residual.null_depth_db == pytest.approx(
        -20 * np.log10(np.tan(np.radians(drift))) + 3, abs=0.3
    )


@pytest.mark.filterwarnings("ignore:the receiver is one of the array's USRPs")
def test_the_receiver_waits_out_a_timed_start():
    # After a timeout the scheduler would let it sleep, and a real radio would overflow.
    array = device()
    Bench(scenario_on(device=array, receiver=dmsec.ReceiverRadio(device=array))).calibrate()
    assert not logged("gave_up_waiting")


@pytest.fixture(scope="module")
def saved(tmp_path_factory):
    with pytest.MonkeyPatch.context() as patch:
        patch.chdir(tmp_path_factory.mktemp("calibration"))
        path = Path("x310.json").absolute()
        path.write_bytes(
            calibration_as_bytes(Bench(scenario_on("model=x310")).calibrate().calibration)
        )
    return path


def test_a_saved_calibration_holds_where_the_phase_repeats(saved):
    dmsec.array_sink(scenario_on("model=x310"), saved)
    bench = Bench(scenario_on("model=x310"))
    bench.calibration = load_calibration(saved)
    assert bench.verify().phase < 0.1


@pytest.mark.parametrize(
    ("arguments", "settings", "message"),
    [
        ("model=x310", {"frequency": 2.4e9}, "made with frequency 2450000000"),
        ("model=x310", {"gain": 3}, "made with gain 0"),
        ("model=x310", {"channels": [1, 0]}, "made with ports"),
        ("model=x310,serial=other", {}, "made with ports"),
        ("model=x310_cbx", {}, "phases change each time"),
        ("model=x310", {"frequency": 915e6}, "dboard_clock_rate=20e6"),
    ],
)
def test_a_saved_calibration_is_refused_elsewhere(arguments, settings, message, saved):
    with pytest.raises(dmsec.InputError, match=message):
        dmsec.array_sink(scenario_on(arguments, **settings), saved)


def test_a_calibration_that_may_not_repeat_says_so(saved):
    content = json.loads(saved.read_text())
    assert content.pop("repeatable") is True
    Path("unsaid.json").write_text(json.dumps(content))
    Path("late.json").write_text(json.dumps(content | {"repeatable": False}))
    setup = load_calibration(saved).setup
    with pytest.warns(dmsec.RadioWarning, match="may point elsewhere. Calibrate again"):
        load_calibration("unsaid.json").check_applies(setup, "")
    with pytest.raises(dmsec.InputError, match="for the record only"):
        load_calibration("late.json").check_applies(setup, "")


def test_an_old_calibration_draws_a_warning_and_a_very_old_one_is_refused(saved):
    calibration = load_calibration(saved)
    old, older = (replace(calibration, time=calibration.time - timedelta(hours=h)) for h in (3, 25))
    with pytest.warns(dmsec.RadioWarning, match=r"3\.\d hours old"):
        old.check_applies(calibration.setup, "")
    with pytest.raises(dmsec.InputError, match=r"25\.\d hours old"):
        older.check_applies(calibration.setup, "")


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"format": "other"}, "not a gr-dmsec calibration"),
        ({"version": 2}, "reads version 1, not 2"),
        ({"chains": [{"gain_db": 0, "phase": 0, "delay": 0}]}, "1 chains for 2 ports"),
        ({"chains": [{"gain_db": 0}] * 2}, "lacks 'phase'"),
        ({"chains": [{"gain_db": float("nan")}] * 2}, "damaged: gain_db"),
        ({"time": "yesterday"}, "damaged"),
        ({"repeatable": "no"}, "damaged: repeatable"),
    ],
)
def test_a_damaged_calibration_is_named(change, message, saved):
    Path("c.json").write_text(json.dumps(json.loads(saved.read_text()) | change))
    with pytest.raises(dmsec.InputError, match=f"c.json: .*{message}"):
        load_calibration("c.json")


def test_a_calibration_whose_rate_is_no_number_is_named(saved):
    content = json.loads(saved.read_text())
    content["setup"]["samp_rate"] = None
    Path("c.json").write_text(json.dumps(content))
    with pytest.raises(dmsec.InputError, match="damaged: samp_rate"):
        load_calibration("c.json")


def test_calibrate_reports_the_links_snr_and_saves():
    options = ["--virtual", "--virtual-args", "dc_offset=10", "--seed", 1, "--output", "c.json"]
    result = cli_json("calibrate", SCENARIOS / "2-elements.yaml", *options)
    assert result["link_snr_db"] == pytest.approx(14, abs=0.5)
    assert result["residual"]["phase"] < 1
    assert np.angle(load_calibration("c.json").gains[1], deg=True) == pytest.approx(
        result["chains"][1]["phase"]
    )
    assert "--virtual" in cli("calibrate", SCENARIOS / "2-elements.yaml", status=2).stderr


def test_tx_calibrates_and_sends_without_tuning_again():
    radio = scenario_on().radio
    settings = f"radio: {{frequency: 2.45G, receiver: {{device: '{radio.receiver.device}'}}}}"
    Path("s.yaml").write_text(f"array: {{elements: 2}}\nusers: 70\n{settings}")
    assert cli_json("tx", "s.yaml", "--device", radio.device, "--symbols", 1)["symbols"] == 4123
    assert len({tuple(lane["phase"] for lane in burst) for burst in bursts(2)}) == 1
    assert [burst[0]["sent"] for burst in bursts(2)][2:] == [4 * 4123]

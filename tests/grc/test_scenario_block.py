# SPDX-License-Identifier: GPL-3.0-or-later
"""The DM Scenario block, through GRC's own compiler."""

import json
from pathlib import Path

import numpy as np
import oracle
import pytest
import yaml
from companion import block, compile_flowgraph, python
from gnuradio.dmsec.grc_code import for_callback
from helpers import ROOT

QUOTED = """serial=it's a "test" \\ ${x} %s"""


def compile_with(
    *variables, angles="scenario.users", receivers=1, finds_directions=True, also_wired=(), **errors
):
    """These variables, one of them `scenario`, with a transmitter that follows it."""
    options = block("", "", id="made", generate_options="no_gui", run_options="run")
    del options["name"], options["id"]
    air = {"elements": 3, "angles": angles, **errors}
    blocks = [
        *variables,
        block("source", "dmsec_frame_source", users=1),
        block("array", "dmsec_transmitter", users=1, elements=3),
        block("air", "dmsec_array_channel", receivers=receivers, **air),
        block("uplink", "dmsec_array_uplink", sources=receivers, snr_db="scenario.snr_db", **air),
        block("finder", "dmsec_direction_finder", elements=3),
        block("sink", "blocks_null_sink", num_inputs=receivers),
    ]
    wires = [("source", 0, "array", 0), *also_wired]
    for port in range(receivers):
        wires += [("air", port, "sink", port), ("source", 0, "uplink", port)]
    for port in range(3):
        wires += [("array", port, "air", port), ("uplink", port, "finder", port)]
    if not finds_directions:
        blocks = [each for each in blocks if each["name"] not in ("uplink", "finder")]
        wires = [wire for wire in wires if "uplink" not in wire]
    connections = [list(map(str, wire)) for wire in wires]
    flowgraph = {"options": options, "blocks": blocks, "connections": connections}
    Path("made.grc").write_text(yaml.safe_dump({**flowgraph, "metadata": {"file_format": 1}}))
    return compile_flowgraph("made.grc")


def settings(compiled, calls="pass"):
    assert compiled.returncode == 0, compiled.stdout + compiled.stderr
    code = (
        f"import json, made; top = made.made(); {calls}; print(json.dumps(top.scenario.settings()))"
    )
    done = python("-c", code)
    assert done.returncode == 0, done.stderr
    return json.loads(done.stdout.splitlines()[-1])


def scenario(**parameters):
    return block(
        "scenario", "dmsec_scenario", **{"eavesdroppers": "", "samp_rate": 1e6} | parameters
    )


def test_positions_errors_and_variables_named_like_the_keywords():
    positions = [[0, 0], [0.5, 0], [0, 0.5]]
    compiled = compile_with(
        scenario(
            geometry="positions",
            positions=positions,
            users="users",
            snr_db="snr_db",
            method="refined",
            angle_error=3,
            phase_error=4,
            gain_error_db=0.5,
        ),
        block("users", "variable", value=[250]),
        block("snr_db", "variable", value=14),
        block("phase_error", "variable", value="[2] * scenario.array.elements"),
        block("ndigits", "variable", value=0),
        angles="[round(scenario.users[0], ndigits=ndigits)]",
    )
    calls = (
        "moves, snrs = [], []; top.air.set_angles = top.uplink.set_angles = moves.append; "
        "top.set_users([304]); top.set_ndigits(-1); "
        "assert moves == [[304], [304], [300], [300]], moves; "
        "top.uplink.set_snr_db = snrs.append; top.set_snr_db(9); assert snrs == [9], snrs; "
        "top.set_users([1, 1])"
    )
    found = settings(compiled, calls)
    assert (found["array"], found["method"]) == ({"positions": positions}, "refined")
    assert [found[key] for key in ("angle_error", "phase_error", "gain_error_db")] == [3, 4, 0.5]
    assert (found["users"], found["snr_db"]) == ([304], 9)


def test_lists_typed_without_brackets_or_left_empty():
    compiled = compile_with(
        scenario(
            geometry="positions",
            positions="[0, 0], [0.4, 0], [0, 0.4]",
            users="60,",
            eavesdroppers="150, a",
            channels="2, 1, 0",
        ),
        block("a", "variable", value=200),
        angles="60, a",
        receivers=2,
        gain_errors_db="",
        phase_errors="0, 1, 2",
    )
    found = settings(compiled, "top.set_a(250)")
    assert (found["eavesdroppers"], found["radio"]["channels"]) == ([150, 250], [2, 1, 0])


def test_a_cleared_field_is_none():
    cleared = dict.fromkeys(("lobe_width", "angle_error", "guard", "nearest", "gain"), "")
    cleared |= dict.fromkeys(("total_snr_db", "user_power", "user_gain_db", "k_factor"), "")
    compiled = compile_with(
        scenario(elements=3, users=[60], listener_sinr_db="limit", **cleared),
        block("limit", "variable", value=None),
        block("rx", "dmsec_receiver", samp_rate=""),
        also_wired=[("air", 0, "rx", 0)],
        seed="",
        dc_offset_db="",
    )
    found = settings(compiled)
    assert (found["lobe_width"], found["angle_error"], found.get("secrecy")) == (None, None, None)


@pytest.mark.parametrize(
    "fields",
    [
        {"outage": 0.01, "keep_out": 2, "antennas": 2, "movement": 0.001},
        {"guard": 20, "antennas": "'any'", "advantage_db": 6},
    ],
)
def test_whom_to_keep_out_reaches_the_scenario(fields):
    groups = [30, [90, 100]]
    found = settings(compile_with(scenario(elements=3, users=[60], eavesdroppers=groups, **fields)))
    assert found["eavesdroppers"] == groups
    assert {key: found["secrecy"][key] for key in fields} == {
        k: eval(str(fields[k])) for k in fields
    }


@pytest.mark.parametrize(("field", "stored"), [("", {}), (0.02, {"delay_error": 0.02})])
def test_a_delay_error_is_stored_only_if_it_is_set(field, stored):
    compiled = compile_with(scenario(elements=3, users=[60], guard=20, delay_error=field))
    found = settings(compiled)["secrecy"]
    assert {key: found[key] for key in found if key == "delay_error"} == stored


def test_a_callbacks_code_means_what_the_parameter_did():
    code = r"""{'it\'s "é" \\': round(a.real, ndigits=a), f"{a}": "a.b".upper()}"""
    assert eval(for_callback(code), {"a": 2}) == eval(code, {"a": 2})


def write_table(path):
    angles = np.arange(-60, 61, 2)
    rows = np.array([oracle.steering(3, 0.5, 90 - angle) for angle in angles])
    table = np.column_stack([angles, rows.view(float)])
    np.savetxt(path, table, delimiter=",", header="angle,a,b,c,d,e,f", comments="")
    return path


def test_a_response_file_and_text_with_quotes():
    table = write_table(Path(f"{QUOTED}.csv").absolute())
    # GRC sorts by name unless it sees that the scenario needs these first.
    compiled = compile_with(
        scenario(
            geometry="response", response=table, users="[a]", device=QUOTED, gain="z", reference=0
        ),
        block("a", "variable", value=-20),
        block("z", "variable", value=3),
    )
    found = settings(compiled)
    assert (found["users"], found["radio"]["device"], found["radio"]["gain"]) == ([-20], QUOTED, 3)


def test_an_angle_that_the_array_lacks_shows_before_the_run():
    table = write_table(Path("table.csv").absolute())
    done = compile_with(scenario(geometry="response", response=table, users=[100]))
    assert done.returncode != 0
    assert "users: 100 degrees is outside" in done.stdout + done.stderr


def test_a_room_and_places_with_a_distance():
    users = """[{'angle': 60, 'elevation': 5, 'distance': 2}]"""
    room = {"room_size": "8, 6, 3", "reflection": "reflection", "frequency": 2.45e9}
    compiled = compile_with(
        scenario(elements=3, users=users, eavesdroppers="['90@1m', 30]", **room),
        block("reflection", "variable", value=0.25),
        finds_directions=False,
    )
    found = settings(compiled)
    assert (found["room"]["size"], found["room"]["reflection"]) == ([8, 6, 3], 0.25)
    assert found["users"] == eval(users)
    assert found["eavesdroppers"] == [{"angle": 90, "elevation": 0, "distance": 1}, 30]


def test_a_channel_table_whose_user_changes_during_the_run():
    table = Path("it's.csv").absolute()
    table.write_text("place,re0,im0,re1,im1,re2,im2\nbench,1,0,1,0,1,0\ndoor,1,0,0,1,-1,0\n")
    compiled = compile_with(
        scenario(geometry="table", channel_table=table, users="[where]"),
        block("where", "variable", value="'bench'"),
        finds_directions=False,
    )
    assert settings(compiled, "top.set_where('door')")["users"] == ["door"]


def test_a_broadcast_with_mmse_and_gaussian_errors():
    given = {"users": [[40, 100]], "method": "mmse", "angle_distribution": "gaussian"}
    compiled = compile_with(scenario(elements=3, **given), angles=[40], finds_directions=False)
    assert given.items() <= settings(compiled).items()


def test_the_power_and_fading_tabs_and_their_sliders():
    compiled = compile_with(
        scenario(
            elements=3,
            users=[60],
            total_snr_db="total_snr_db",
            user_power="share,",
            user_gain_db=[-3],
            k_factor="'10 dB'",
            csi_error_db=-20,
            channel_seed=0,
            absolute_levels=True,
        ),
        block("total_snr_db", "variable", value=30),
        block("share", "variable", value=1),
        block("user_gain_db", "variable", value="scenario.user_gain_db"),
        finds_directions=False,
    )
    found = settings(compiled, "top.set_total_snr_db(20); top.set_share(2)")
    expected = {"total_snr_db": 20, "user_power": [2], "user_gain_db": [-3], "channel_seed": 0}
    assert (expected | {"fading": {"k_factor": 10}, "csi_error_db": -20}).items() <= found.items()
    assert not {"snr_db", "absolute_levels"} & set(found)
    found = settings(compiled, "top.set_total_snr_db(None)")
    assert (found["snr_db"], found.get("total_snr_db")) == (14, None)


@pytest.mark.parametrize("auto", ["auto", "'auto'"])
def test_auto_with_and_without_quotes(auto):
    compiled = compile_with(
        scenario(elements=3, users=[60], total_snr_db="total", an_fraction=auto, user_power=auto),
        block("total", "variable", value=20),
        finds_directions=False,
    )
    found = settings(compiled, "top.set_total(25)")
    assert found["total_snr_db"] == 25
    assert found["an_fraction"] == found["user_power"] == "auto"


def test_a_variable_may_be_named_auto_and_a_table_may_keep_its_levels():
    table = Path("table.csv").absolute()
    table.write_text("place,re0,im0,re1,im1,re2,im2\nbench,1,0,1,0,1,0\ndoor,1,0,0,1,-1,0\n")
    fields = {"users": ["bench"], "an_fraction": "0.3 if auto else 0", "absolute_levels": True}
    compiled = compile_with(
        scenario(geometry="table", channel_table=table, **fields),
        block("auto", "variable", value=False),
        finds_directions=False,
    )
    found = settings(compiled, "top.set_auto(True)")
    assert (found["an_fraction"], found["absolute_levels"]) == (0.3, True)


@pytest.mark.parametrize(
    ("fields", "cause"),
    [
        ({"an_fraction": "auto"}, "Give a Total SNR on the Power tab"),
        ({"an_fraction": "'best'"}, "Give an AN Fraction from 0 to below 1, or auto"),
        ({"user_power": [1, 2]}, "Give one User Power for each user"),
        ({"k_factor": -3}, "Give a K-factor of 0 or more"),
        ({"csi_error_db": 99}, "csi_error_db: give a number from -300 to 30 dB"),
    ],
)
def test_bad_power_or_fading_shows_its_cause(fields, cause):
    done = compile_with(scenario(elements=3, users=[60], **fields), finds_directions=False)
    assert done.returncode != 0
    assert cause in done.stdout + done.stderr


def test_the_general_tab_has_only_the_papers_settings():
    definition = yaml.safe_load((ROOT / "grc/dmsec_scenario.block.yml").read_text())
    general = [each["id"] for each in definition["parameters"] if "category" not in each]
    assert general == ["elements", "users", "eavesdroppers", "method", "snr_db", "an_fraction"]

# SPDX-License-Identifier: GPL-3.0-or-later
from pathlib import Path

import pytest
import yaml
from companion import block, compile_flowgraph, python, run_example


def test_the_messages_example_compiles_and_runs():
    label, others = run_example(
        "messages",
        "'hello</b> (' in (text := flowgraph._user1_label_label.text()) and '(0' not in text",
        "flowgraph._user1_label_label.text(), [str(r.message_counts()) for r in (flowgraph.user0, "
        "flowgraph.eavesdropper)]",
        udp_port=0,
    )
    assert label.startswith("<b>hello</b>")
    assert label.endswith(" delivered, 0 damaged)")
    assert others == ["0 delivered, 0 damaged"] * 2


def compile_sender(angles, users, port, link=(), mode=()):
    """Bytes cut into two PDUs, for the last user, in a flowgraph that should end by itself."""
    options = block("", "", id="sender", generate_options="no_gui", run_options="run")
    del options["name"], options["id"]
    blocks = [
        block("scenario", "dmsec_scenario", users=angles, samp_rate=1e6, **dict(link)),
        block("data", "blocks_vector_source_x", type="byte", vector=[1] * 600, repeat=False),
        block("cut", "blocks_stream_to_tagged_stream", type="byte", packet_len=300),
        block("pdus", "pdu_tagged_stream_to_pdu", type="byte"),
        block("source", "dmsec_message_source", users=users, end_after=2, **dict(mode)),
        block("sink", "blocks_null_sink", num_inputs=users),
        block("report", "snippet", section="main_after_stop", code="print(*self.source.counts())"),
    ]
    wires = [("data", 0, "cut", 0), ("cut", 0, "pdus", 0), ("pdus", "pdus", "source", port)]
    wires += [("source", user, "sink", user) for user in range(users)]
    connections = [list(map(str, wire)) for wire in wires]
    flowgraph = {"options": options, "blocks": blocks, "connections": connections}
    Path("sender.grc").write_text(yaml.safe_dump({**flowgraph, "metadata": {"file_format": 1}}))
    return compile_flowgraph("sender.grc")


@pytest.mark.parametrize(("angles", "port"), [([60], "pdus"), ([40, 90, 140], "pdus2")])
def test_any_number_of_users_has_its_ports_and_the_run_ends(angles, port):
    compiled = compile_sender(angles, len(angles), port)
    assert compiled.returncode == 0, compiled.stdout + compiled.stderr
    assert python("sender.py").stdout.endswith("2 sent, 0 waiting, 0 dropped, 0 rejected\n")


def test_the_modulation_and_the_secret_mode_reach_the_source():
    link = {"guard": 15, "snr_db": 40, "modulation": "8psk"}
    compiled = compile_sender([60], 1, "pdus", link, {"secret": True})
    assert compiled.returncode == 0, compiled.stdout + compiled.stderr
    code = (
        "import sender; top = sender.sender(); (writer,) = top.source._writers; "
        "print(top.scenario.waveform.modulation, writer.modcod, writer.random_bytes > 0)"
    )
    assert python("-c", code).stdout.strip() == "8psk 256-QAM, LDPC 15/16 True"


def test_ldpc_and_its_rates_reach_the_source():
    refused = compile_sender([60], 1, "pdus", mode={"code_rate": '"1/3"'})
    assert "set Code to LDPC" in refused.stdout + refused.stderr
    compile_sender([60], 1, "pdus", mode={"code_rate": '"1/3"', "code": '"ldpc"'})
    code = "import sender; print(sender.sender().source._writers[0].modcod)"
    assert python("-c", code).stdout.strip() == "QPSK, LDPC 1/3"


def test_a_wrong_number_of_users_shows_before_the_run():
    done = compile_sender([60], 2, "pdus0")
    assert "Failed to evaluate" not in done.stdout + done.stderr
    assert "users == len(scenario.users)" in done.stdout + done.stderr

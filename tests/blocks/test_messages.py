# SPDX-License-Identifier: GPL-3.0-or-later
import socket
import subprocess
import sys
from dataclasses import astuple, replace
from pathlib import Path

import pmt
import pytest
from gnuradio import blocks, dmsec, gr, network, pdu
from gnuradio.dmsec.codes import Ldpc
from gnuradio.dmsec.phy.framing import frame
from gnuradio.dmsec.phy.framing.messages import Packer, Reassembler
from gnuradio.dmsec.phy.framing.writer import FrameWriter
from helpers import PAPER, PAPER_FILE, TIMEOUT, cli, cli_json

SMALL = dmsec.Scenario(dmsec.LineArray(4), [60, 120], snr_db=15)


def as_pdu(data):
    return pmt.cons(pmt.make_dict(), pmt.init_u8vector(len(data), list(data)))


def post(source, user, message):
    source.to_basic_block()._post(pmt.intern(f"pdus{user}"), message)


class Link:
    """The source's messages through the air, to receivers at (angle, user) places."""

    def __init__(self, scenario, source, places=((60, 0), (120, 1))):
        angles = sorted({angle for angle, _ in places})
        array = dmsec.transmitter(scenario, seed=1)
        air = dmsec.array_channel(scenario, angles, dmsec.Impairments(cfo_hz=3000), seed=1)
        self.flowgraph = dmsec.Flowgraph()
        self.flowgraph.connect_ports(source, array, len(scenario.users))
        self.flowgraph.connect_ports(array, air, scenario.array.elements)
        self.receivers = [dmsec.receiver(scenario, user) for _, user in places]
        self.stores = [blocks.message_debug() for _ in places]
        for (angle, _), receiver, store in zip(places, self.receivers, self.stores, strict=True):
            self.flowgraph.connect((air, angles.index(angle)), receiver)
            self.flowgraph.msg_connect(receiver, "pdus", store, "store")

    def run(self, **options):
        """The messages that came out at each place."""
        self.flowgraph.run(timeout=TIMEOUT, **options)
        pdus = [map(store.get_message, range(store.num_messages())) for store in self.stores]
        return [[bytes(pmt.u8vector_elements(pmt.cdr(each))) for each in row] for row in pdus]

    def counts(self):
        return [astuple(receiver.message_counts()) for receiver in self.receivers]


def random_messages(rng, count):
    sizes = [1, 1500, *rng.integers(1, 1501, count - 2)]
    return [rng.bytes(size) for size in sizes]


def loaded_source(scenario, sent, **options):
    source = dmsec.message_source(scenario, **options)
    for user, messages in enumerate(sent):
        for message in messages:
            post(source, user, as_pdu(message))
    source.close()
    return source


def test_a_thousand_coded_messages_reach_each_user_at_10_db(rng):
    scenario, sent = replace(PAPER, snr_db=10), [random_messages(rng, 1000) for _ in range(2)]
    link = Link(scenario, loaded_source(scenario, sent))
    assert link.run() == sent
    assert link.counts() == [(1000, 0), (1000, 0)]


def test_no_message_reaches_an_eavesdropper(rng):
    # benchmarks/messages.py does this with all of the thousand. Searching in vain is slow.
    scenario, sent = replace(PAPER, snr_db=10), [random_messages(rng, 15) for _ in range(2)]
    places = [(60, 0)] + [(angle, user) for angle in PAPER.eavesdroppers for user in (0, 1)]
    assert Link(scenario, loaded_source(scenario, sent), places).run() == [sent[0]] + [[]] * 6


def test_damaged_messages_are_counted_and_not_delivered(rng):
    scenario, sent = replace(PAPER, snr_db=12), random_messages(rng, 40)
    link = Link(scenario, loaded_source(scenario, [sent, []], coded=False))
    messages, idle = link.run()
    assert messages == [message for message in sent if message in messages]
    assert 0 < len(messages) < 40
    assert link.counts() == [(len(messages), 40 - len(messages)), (0, 0)]
    busy, quiet = (receiver.report() for receiver in link.receivers)
    assert (idle, quiet.frames, quiet.frames_missed) == ([], busy.frames, 0)


def test_a_lone_message_arrives_and_the_flowgraph_ends():
    source = dmsec.message_source(SMALL, end_after=1)
    assert source.send(1, b"hello")
    assert not source.send(1, b"too late")
    assert Link(SMALL, source).run() == [[], [b"hello"]]


def test_the_end_of_one_users_feed_does_not_cut_the_other_off(rng):
    data, source = rng.bytes(200), dmsec.message_source(SMALL)
    link, long = Link(SMALL, source), rng.bytes(20_000)
    to_pdus = pdu.tagged_stream_to_pdu(gr.types.byte_t, "length")
    tagger = blocks.stream_to_tagged_stream(1, 1, 100, "length")
    link.flowgraph.connect(blocks.vector_source_b(list(data)), tagger, to_pdus)
    link.flowgraph.msg_connect(to_pdus, "pdus", source, "pdus0")

    def then_the_other():
        if source.counts()[0].sent == 2 and not any(astuple(source.counts()[1])):
            source.send(1, long)
            source.close()

    assert link.run(while_running=then_the_other) == [[data[:100], data[100:]], [long]]


def test_text_and_bare_bytes_are_messages():
    source, text = dmsec.message_source(SMALL), pmt.intern("60°")
    not_utf8 = pmt.deserialize_str(b"\2\0\2\xff\xfe")
    for message in (text, pmt.cons(pmt.intern("key"), text), not_utf8, pmt.cdr(as_pdu(b"\0"))):
        post(source, 0, message)
    source.close()
    assert Link(SMALL, source, [(60, 0)]).run() == [[b"60\xc2\xb0"] * 2 + [b"\xff\xfe", b"\0"]]


def test_what_cannot_be_sent_is_counted_and_logged():
    script = """if True:
        import pmt
        from gnuradio import blocks, dmsec
        source = dmsec.message_source(dmsec.Scenario(dmsec.LineArray(4), [60, 120]), queue=3)
        floats = pmt.cons(pmt.PMT_NIL, pmt.init_f32vector(1, [1.0]))
        for bad in (pmt.from_long(3), floats, pmt.PMT_NIL, pmt.to_pmt({"key": 1})):
            source.to_basic_block()._post(pmt.intern("pdus0"), bad)
        assert [source.send(1, bytes(size)) for size in (65_536, 65_535)] == [False, True]
        assert sum(source.send(1, b"x") for _ in range(100)) == 2
        source.close()
        flowgraph = dmsec.Flowgraph()
        flowgraph.connect_ports(source, blocks.null_sink(8), 2)
        flowgraph.run(timeout=60)
    """
    done = subprocess.run([sys.executable, "-c", script], capture_output=True, timeout=TIMEOUT)
    log = (done.stdout + done.stderr).decode()
    assert done.returncode == 0, log
    assert "rejected (4 so far): it is neither a PDU of bytes nor text" in log
    assert "65,536 bytes" in log
    assert log.count("queue overflow") == 7
    assert "user 0's messages were sent: 0 sent, 0 waiting, 0 dropped, 4 rejected" in log
    assert "user 1's messages were sent: 3 sent, 0 waiting, 98 dropped, 1 rejected" in log


def test_bad_arguments_are_refused():
    for name in ("queue", "end_after"):
        with pytest.raises(dmsec.InputError, match=name):
            dmsec.message_source(SMALL, **{name: 0})
    with pytest.raises(dmsec.InputError, match="from 0 to 1, not 2"):
        dmsec.message_source(SMALL).send(2, b"")
    with pytest.raises(dmsec.InputError, match="give bytes, not int"):
        dmsec.message_source(SMALL).send(0, 5)


def loopback_socket():
    handle = socket.socket(type=socket.SOCK_DGRAM)
    handle.bind(("127.0.0.1", 0))
    handle.settimeout(TIMEOUT)
    return handle


def test_socket_pdu_and_message_strobe_connect_directly(rng):
    with loopback_socket() as spare:
        entrance = spare.getsockname()
    source, sent = dmsec.message_source(SMALL), [rng.bytes(size) for size in (1, 9000, 1500)]
    link, strobe = Link(SMALL, source), blocks.message_strobe(pmt.intern("beacon"), 20)
    # The server sends what it is given to whoever spoke to it last.
    server = network.socket_pdu("UDP_SERVER", "127.0.0.1", str(entrance[1]))
    link.flowgraph.msg_connect(server, "pdus", source, "pdus0")
    link.flowgraph.msg_connect(strobe, "strobe", source, "pdus1")
    link.flowgraph.msg_connect(link.receivers[0], "pdus", server, "pdus")
    heard = []
    with loopback_socket() as program:

        def until_heard():
            if len(heard) < len(sent):
                program.sendto(sent[len(heard)], entrance)
                heard.append(program.recv(65_535))
            elif link.stores[1].num_messages():
                link.flowgraph.stop()

        _, beacons = link.run(while_running=until_heard)
    assert (heard, set(beacons)) == (sent, {b"beacon"})


def test_a_coded_file_gets_through_where_a_plain_one_does_not(rng):
    Path("noisy.yaml").write_text("array: {elements: 4}\nusers: [60, 120]\nsnr_db: 9\n")
    Path("file").write_bytes(rng.bytes(3 * 467 - 2))
    Path("empty").touch()
    send = ("tx", "noisy.yaml", "--send", "file", "--send", "empty", "--seed", 1, "--output")
    save = ("rx", "noisy.yaml", "--user", 0, "--angle", 60, "--seed", 1, "--save", "got", "--input")
    cli(*send, "plain.sigmf-meta")
    assert "is incomplete" in cli(*save, "plain.sigmf-meta", status=1).stderr
    cli(*send, "coded.sigmf-meta", "--coded")
    report = cli_json(*save, "coded.sigmf-meta")
    assert (report["frames"], report["frames_damaged"]) == (4, 0)
    assert Path("got").read_bytes() == Path("file").read_bytes()


def test_coded_needs_a_file_to_send():
    done = cli("tx", PAPER_FILE, "--null", "--symbols", 1, "--coded", status=2)
    assert "--send" in done.stderr


def test_rx_counts_messages_and_says_that_they_are_no_file():
    source = loaded_source(PAPER, [[b"one", b"two"], []])
    array, air = dmsec.transmitter(PAPER, seed=1), dmsec.array_channel(PAPER, [60], seed=1)
    flowgraph, sink = dmsec.Flowgraph(), blocks.file_sink(gr.sizeof_gr_complex, "air.bin")
    flowgraph.connect_ports(source, array, 2)
    flowgraph.connect_ports(array, air, 16)
    flowgraph.connect(air, sink)
    flowgraph.run(timeout=TIMEOUT)
    sink.close()
    command = ("rx", PAPER_FILE, "--user", 0, "--input", "air.bin")
    assert cli_json(*command)["messages_delivered"] == 2
    done = cli(*command, "--save", "got", status=1)
    assert "Messages: 2 delivered, 0 damaged" in done.stdout
    assert "carries messages, not a file" in done.stderr


def test_messages_in_lost_frames_are_counted_after_a_change_to_smaller_frames():
    formats = sorted(Ldpc.every(), key=lambda each: each.capacity)
    writer, reassembler = FrameWriter(0, formats[-1], 1500), Reassembler()
    packer = Packer(writer)
    for _ in range(5000):
        packer.put(b"12345678")
    for index in range(6):
        if index == 4:
            writer.modcod, writer.random_bytes, writer.is_held = formats[0], 0, True
        symbols = packer.next_frame()
        if index not in (1, 2, 3):
            header = frame.read_header(0, symbols)
            reassembler.add(header, frame.read_payload(0, header, symbols))
    counts = reassembler.counts()
    assert counts.damaged > 400
    assert counts.delivered + counts.damaged == packer.sent

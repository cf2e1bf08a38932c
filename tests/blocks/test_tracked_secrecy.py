# SPDX-License-Identifier: GPL-3.0-or-later
"""No frame goes out under a tracked design that its randomness does not cover."""

import os
from dataclasses import replace
from itertools import pairwise
from pathlib import Path
from types import SimpleNamespace

import numpy as np
import pmt
import pytest
import room_model
from gnuradio import blocks, dmsec
from gnuradio.dmsec.analysis.secret_plan import covered_sinr_db
from gnuradio.dmsec.blocks.byte_source import byte_source
from gnuradio.dmsec.codes import Ldpc
from gnuradio.dmsec.phy.framing import frame
from gnuradio.dmsec.phy.tx.closed_loop import ClosedLoop
from gnuradio.dmsec.phy.tx.redesign import Design
from gnuradio.dmsec.scenario.live import changed
from gnuradio.dmsec.scenario.secret_signal import secret_signal
from oracle import noise
from scipy.linalg import null_space
from scipy.signal import upfirdn
from tracked_secret import DRIFTS, ELEMENTS, PHASES, ROOM, SPS, SYMBOL_RATE, Link, exact_link, until

pytestmark = pytest.mark.filterwarnings("ignore::gnuradio.dmsec.DesignWarning")

# The users stand 3 m from the array, so 2 degrees are 10 cm.
MOVED = [62, 120]
# A stated SINR needs no search, so these runs are quick.
STATED = replace(ROOM, secrecy={"listener_sinr_db": 3})
BACKLOG = 16_000


@pytest.fixture(scope="module")
def story(tmp_path_factory):
    """One run: a cold start, a jump, less artificial noise, and a user who is not heard."""
    source = dmsec.stream_framer(ROOM, secret=True)
    receivers = [dmsec.stream_receiver(ROOM, user) for user in (0, 1)]
    sinks, pipes = [blocks.vector_sink_b() for _ in receivers], [os.pipe() for _ in receivers]
    rng, given, seen = np.random.default_rng(2), [b"", b""], SimpleNamespace()

    def delivers(user):
        framed = source.counts()[user]
        yield from until(lambda: sum(_counted(receivers[user])) > framed + BACKLOG)

    def events():
        yield from delivers(0)
        seen.jump = link.tx.symbols()
        link.air.set_angles(MOVED)
        yield from until(lambda: receivers[0].counts().lost)
        yield from delivers(0)
        assert link.tx.update(an_fraction=0.5)
        yield from until(lambda: link.newest()["an_fraction"] == 0.5)
        yield from delivers(0)
        link.returns[1].set_enabled(False)
        yield from until(lambda: not link.newest()["secret_rate"][1])
        seen.held = [(link.tx.symbols(), source.counts())]
        yield from delivers(0)
        seen.held.append((link.tx.symbols(), source.counts()))
        link.returns[1].set_enabled(True)
        yield from delivers(1)

    def script():
        for _ in events():
            for user, (_, pipe) in enumerate(pipes):
                data = rng.bytes(source.counts()[user] + BACKLOG - len(given[user]))
                given[user] += data[: os.write(pipe, data)]
            yield
        for _, pipe in pipes:
            os.close(pipe)

    with pytest.MonkeyPatch.context() as patch:
        patch.chdir(tmp_path_factory.mktemp("story"))
        link = Link(ROOM, source, receivers, DRIFTS, records=True)
        for user, (pipe, _) in enumerate(pipes):
            link.flowgraph.connect(byte_source(os.fdopen(pipe, "rb")), (source, user))
            link.flowgraph.connect(receivers[user], sinks[user])
        link.run(script())
        chains = [np.fromfile(f"chain{each}", np.complex64) for each in range(ELEMENTS)]
    return SimpleNamespace(
        link=link, receivers=receivers, sinks=sinks, given=given, chains=chains, **vars(seen)
    )


def _counted(receiver):
    counts = receiver.counts()
    return counts.delivered, counts.lost


def covered_frames(link):
    """Return (user, first symbol, covered SINR) of each secret frame. The others must be empty."""
    found = []
    for user, start, header, symbols in link.frames():
        if not header.secret:
            assert not any(frame.read_payload(user, header, symbols) or b"")
            continue
        random_bytes = frame.read_random_bytes(user, header, symbols)
        covered_db = covered_sinr_db(header.modcod, random_bytes)
        settings = link.design_at(start).settings
        assert settings["secret_rate"][user] > 0
        assert covered_db >= settings["listener_sinr_db"][user]
        found.append((user, start, covered_db))
    assert found
    return found


def true_rows(scenario, points, symbol):
    """The independent room's rows, through the chains as they have drifted by then."""
    return room_model.rows_at(scenario, points) * chains_at(symbol)


def chains_at(symbol):
    return np.exp(1j * np.radians(PHASES + DRIFTS * symbol / SYMBOL_RATE))


def test_designs_change_only_on_the_edges_of_frames(story):
    starts = np.array([each.start for each in story.link.designs])
    assert len(starts) > 5
    assert not (starts % frame.SYMBOLS).any()


def test_the_samples_have_the_announced_weights_up_to_each_edge(story):
    """Without the streams, only AN of the announced shape and power may be left."""
    link, signal = story.link, secret_signal(ROOM.waveform)
    symbols = link.symbols.reshape(2, -1)
    ends = [*(int(each.start) for each in link.designs[1:]), symbols.shape[1]]
    spans = [(each, int(each.start), end) for each, end in zip(link.designs, ends, strict=True)]
    spans = [each for each in spans if each[1] < each[2]]
    mixed = np.hstack(
        [
            (each.settings["backoff"] * each.precoder.beams).astype(np.complex64)
            @ symbols[:, start:end]
            for each, start, end in spans
        ]
    )
    count = SPS * (symbols.shape[1] - frame.SYMBOLS)
    streams = upfirdn(signal.pulse.astype(np.float32), mixed, SPS)[:, :count]
    rest = np.array([each[:count] for each in story.chains]) - streams
    # Two designs' AN overlaps only for the length of its filter.
    first, last = np.flatnonzero(signal.noise_filter)[[0, -1]]
    for design, start, end in spans:
        part = rest[:, SPS * start + last : SPS * end + first]
        an = design.settings["backoff"] * design.precoder.noise
        if part.size:
            assert np.abs(null_space(an.conj().T, 1e-6).conj().T @ part).max() < 1e-4
            wanted = an @ an.conj().T / SPS
            error = part @ part.conj().T / part.shape[1] - wanted
            assert np.linalg.norm(error) < 0.08 * np.linalg.norm(wanted)


def test_every_frames_randomness_covers_the_independent_room(story):
    points = room_model.random_points(ROOM, 4000, np.random.default_rng(3), keep_out=0)
    rows, limits = room_model.rows_at(ROOM, points), {}
    for user, start, covered_db in covered_frames(story.link):
        limits.setdefault(start, [np.inf, np.inf])[user] = covered_db

    def share(start, covered_db):
        precoder, heard = story.link.design_at(start).precoder, rows * chains_at(start)
        an = np.sum(np.abs(heard @ precoder.noise) ** 2, axis=1, keepdims=True)
        sinrs_db = 10 * np.log10(np.abs(heard @ precoder.beams) ** 2 / an)
        return np.mean((sinrs_db + room_model.SECRET_SIGNAL_DB > covered_db).any(axis=1))

    shares = [share(*each) for each in limits.items()]
    assert max(shares) <= ROOM.secrecy.outage
    # The run does need new plans: its first randomness would not do for its last design.
    assert share(max(limits), limits[min(limits)]) > 2 * ROOM.secrecy.outage


def test_the_independent_room_agrees_on_where_the_beams_point(story):
    """So the test above has the run's true channel, and the designs did follow the jump."""
    for users, symbol in (([60, 120], story.jump - 1), (MOVED, story.link.tx.symbols())):
        points = room_model.user_points(replace(ROOM, users=users))
        matrix = story.link.design_at(symbol).precoder.matrix
        powers = np.abs(true_rows(ROOM, points, symbol) @ matrix) ** 2
        assert (powers.diagonal() > 0.95 * powers.sum(axis=1)).all()


def test_each_byte_is_delivered_in_its_place_or_counted_as_lost(story):
    for given, receiver, sink in zip(story.given, story.receivers, story.sinks, strict=True):
        data, gaps = bytes(sink.data()), {t.offset: pmt.to_long(t.value) for t in sink.tags()}
        edges, skipped = sorted({0, *gaps, len(data)}), 0
        for start, end in pairwise(edges):
            skipped += gaps.get(start, 0)
            assert data[start:end] == given[start + skipped : end + skipped]
        assert receiver.counts().ended
        assert _counted(receiver) == (len(data), len(given) - len(data))
    # The jump cost bytes, and the stream went on after it.
    assert story.sinks[0].tags()


def test_data_waits_before_the_first_estimate_and_while_its_user_is_not_heard(story):
    secret = covered_frames(story.link)
    assert min(start for _, start, _ in secret) >= story.link.designs[1].start > 0
    (first, before), (last, after) = story.held
    assert {user for user, start, _ in secret if first <= start < last} == {0}
    assert before[1] == after[1] < len(story.given[1])
    assert any(user == 1 and start > last for user, start, _ in secret)


def test_files_arrive_although_an_update_comes_before_the_first_estimate(rng):
    files = [rng.bytes(9000), rng.bytes(300)]
    source = dmsec.frame_source(STATED, payloads=files, secret=True)
    link = Link(STATED, source, [dmsec.receiver(STATED, k, save=f"file{k}") for k in (0, 1)])
    link.tracker.set_enabled(False)

    def script():
        yield from link.pass_frames(1)
        assert link.tx.update(an_fraction=0.7)
        yield from until(lambda: link.newest()["an_fraction"] == 0.7)
        assert source.progress() == 0
        link.tracker.set_enabled(True)

    link.run(script())
    assert [Path(f"file{user}").read_bytes() for user in (0, 1)] == files
    assert {user for user, _, _ in covered_frames(link)} == {0, 1}


def test_messages_wait_for_the_link_and_all_arrive(rng):
    source = dmsec.message_source(STATED, secret=True)
    receivers, stores = [dmsec.receiver(STATED, k) for k in (0, 1)], []
    link = Link(STATED, source, receivers)
    messages = [[rng.bytes(size) for size in (1, 5000, 40, 700)] for _ in receivers]
    for user, receiver in enumerate(receivers):
        stores.append(blocks.message_debug())
        link.flowgraph.msg_connect(receiver, "pdus", stores[user], "store")
        assert all(source.send(user, each) for each in messages[user])

    def script():
        yield from until(lambda: all(each.num_messages() == 4 for each in stores))
        source.close()

    link.run(script())
    for store, sent in zip(stores, messages, strict=True):
        assert [bytes(pmt.to_python(store.get_message(n))[1]) for n in range(4)] == sent
    assert {user for user, _, _ in covered_frames(link)} == {0, 1}


def refused_link(match, scenario=STATED, source_scenario=STATED, **wiring):
    """Return a link that has ended with this error."""
    source = dmsec.frame_source(source_scenario, payloads=[bytes(9000)] * 2, secret=True)
    link = Link(scenario, source, [blocks.null_sink(8) for _ in range(2)], **wiring)
    with pytest.raises(dmsec.InputError, match=match):
        link.run(iter(()))
    return link


def test_amplified_frames_are_refused_before_their_payload():
    link = refused_link("not made for the tracked", between=lambda: blocks.multiply_const_cc(1.5))
    assert link.tx.symbols() <= link.designs[1].start + frame.HEADER.stop


def test_a_secret_stream_that_hides_its_frames_and_cannot_follow_is_refused():
    link = refused_link("not made for the tracked", between=blocks.conjugate_cc, ports=(1, 0))
    assert link.tx.symbols() == 0


def test_a_source_whose_secrecy_the_plans_would_ignore_is_refused():
    stricter = replace(STATED, secrecy={"listener_sinr_db": 9})
    assert refused_link("the same secrecy", source_scenario=stricter).tx.symbols() == 0


def test_places_cannot_be_kept_out_with_a_tracker():
    guarded = replace(STATED, room=None, csi_error_db=None, secrecy={"guard": 25})
    assert refused_link("does not know where", guarded, guarded).tx.symbols() == 0


def test_a_new_source_gets_a_design_although_the_last_one_still_fits(rng):
    loop, rows = ClosedLoop(lambda *_: 1.0, print, 2), 10 * noise(rng, 2, ELEMENTS)
    link = exact_link(rows)
    last = loop.design(STATED, link, Design(STATED, dmsec.design_precoder(STATED)))
    assert loop.design(STATED, link, last) is None
    loop.serve_source(STATED, Ldpc)
    last = loop.design(STATED, link, last)
    assert all(plan.rate for plan in last.plans)
    assert loop.design(STATED, link, last) is None


def test_a_changing_channel_gets_a_safer_code_until_it_rests(rng):
    loop, rows = ClosedLoop(lambda *_: 1.0, print, 2), 10 * noise(rng, 2, ELEMENTS)
    loop.serve_source(STATED, Ldpc)
    last, margins_db = Design(STATED, dmsec.design_precoder(STATED)), []
    for step in range(25):
        rows[0, ::2] *= np.exp(0.03j * (step < 12))
        loop.review(last, link := exact_link(rows.copy()), step / 10)
        last = loop.design(STATED, link, last) or last
        margins_db.append(last.sinrs_db - [plan.user_sinr_db for plan in last.plans])
    assert margins_db[11][0] > 2.5
    assert margins_db[11][1] == pytest.approx(1, abs=0.1)
    assert margins_db[-1] == pytest.approx(1, abs=0.31)


def test_the_plans_follow_a_survey_that_is_swapped_in(rng):
    rows, places = 10 * noise(rng, 2, ELEMENTS), ["a", "b", *(f"walk{n}" for n in range(150))]
    link = exact_link(rows)
    # Every surveyed position hears nearly what user 0 does, so the plan has to give way.
    survey = np.vstack([rows, rows[0] + 2 * noise(rng, 150, ELEMENTS)])
    changes = {"channels": dmsec.ChannelTable(places, survey), "users": ["a", "b"]}
    surveyed = changed(ROOM, changes | {"room": None, "csi_error_db": None})
    loop = ClosedLoop(lambda *_: 1.0, print, 2)
    loop.serve_source(ROOM, Ldpc)
    last = loop.design(ROOM, link, Design(ROOM, dmsec.design_precoder(ROOM)))
    plan = loop.design(surveyed, link, last).plans[0]
    assert plan.listener_sinr_db > last.plans[0].listener_sinr_db + 6

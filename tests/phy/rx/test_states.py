# SPDX-License-Identifier: GPL-3.0-or-later
"""Each transition of the receiver, on a signal with the fault that should cause it."""

import re
from functools import cache

import numpy as np
import oracle
import pytest
from gnuradio import dmsec
from gnuradio.dmsec.phy.framing import frame
from gnuradio.dmsec.phy.framing.frame import Header, Kind
from gnuradio.dmsec.phy.rx.receiver import Receiver
from gnuradio.dmsec.phy.rx.states import Event, State, StateMachine, Transition
from helpers import ROOT
from radio_faults import version_1

FRAMES = 8


def at(number, symbol=0):
    """The sample on which the oracle centres this symbol of this frame."""
    return 37 + 4 * (number * frame.SYMBOLS + symbol)


def symbols(kind, coded=False):
    rng = np.random.default_rng(1)
    size = version_1(coded).capacity * (kind is Kind.BYTES)
    headers = [Header(kind, n, size, modcod=version_1(coded)) for n in range(FRAMES)]
    return np.array([frame.build(0, each, rng.bytes(size)) for each in headers])


def on_air(frames, es_n0_db=20):
    rng = np.random.default_rng(2)
    return oracle.over_the_air(frames.ravel(), es_n0_db, rng, cfo=0.031, delay=0.3)


@cache
def clean(kind):
    return on_air(symbols(kind))


def dropped(samples, start, count):
    return np.delete(samples, slice(start, start + count))


def spliced(kind, part, replacement):
    """A signal whose frame 4 has other symbols in one part."""
    frames = symbols(kind)
    frames[4, part] = replacement
    return on_air(frames)


def events(samples, cuts=()):
    """Each transition, as the state that it left and its event."""
    seen = []
    receiver = Receiver(dmsec.Waveform(), 0, lambda *each: seen.append(each))
    for piece in np.split(samples, cuts):
        receiver.push(piece)
    receiver.finish()
    return seen


@pytest.mark.parametrize(
    ("kind", "found", "measured"),
    [
        (Kind.TEST, Transition.TEST_FRAME_FOUND, frame.PAYLOAD_SYMBOLS),
        (Kind.BYTES, Transition.DATA_FRAME_FOUND, 100),
    ],
)
def test_a_clean_signal_is_found_and_then_tracked(kind, found, measured):
    (searching, first), (settling, second) = events(clean(kind))
    assert (searching, first.transition) == (State.SEARCHING, found)
    assert (settling, second.transition) == (State.SETTLING, Transition.CLOCK_SETTLED)
    assert first.measured == pytest.approx(measured, rel=0.25)
    assert [4 * first.position, 4 * second.position] == pytest.approx([at(0), at(2)], abs=1)


# Each fault's signal, the frame at which the fault shows, and the measured side of the threshold.
FAULTS = {
    Transition.TIMING_SLIPPED: (lambda: dropped(clean(Kind.TEST), at(4), 1), 4, "above"),
    Transition.CLOCK_WRONG: (lambda: dropped(clean(Kind.TEST), at(1, 2048), 1), 1, "above"),
    Transition.FRAME_REPAIRED: (
        lambda: dropped(on_air(symbols(Kind.BYTES, coded=True), 7), at(1, 1000), 2),
        1,
        None,
    ),
    Transition.TEST_SEQUENCE_GONE: (lambda: spliced(Kind.TEST, slice(None), 0), 4, "below"),
    Transition.DROPOUT: (lambda: spliced(Kind.TEST, slice(2000, 2600), 0), 4, "below"),
    Transition.ON_SIDELOBE: (lambda: dropped(clean(Kind.TEST), at(4), 6), 4, "above"),
    Transition.KNOWN_SYMBOLS_GONE: (lambda: spliced(Kind.BYTES, slice(None), 0), 4, "below"),
    Transition.HEADER_UNREADABLE: (lambda: spliced(Kind.BYTES, frame.HEADER, 0), 4, None),
    Transition.HEADER_MISMATCH: (
        lambda: spliced(Kind.BYTES, frame.PAYLOAD, frame.known_symbols(0)[frame.PAYLOAD]),
        4,
        "above",
    ),
    Transition.LAST_SEARCH: (lambda: clean(Kind.TEST)[: at(4, 4000)], 4, "below"),
    Transition.INPUT_ENDED: (lambda: clean(Kind.TEST)[: at(4, 2000)], 4, "below"),
}


@pytest.mark.parametrize("transition", FAULTS, ids=lambda each: each.name)
def test_a_fault_gives_its_transition_however_the_stream_is_cut(transition, rng):
    make, number, side = FAULTS[transition]
    samples = make()
    seen = events(samples)
    fault = next(each for _, each in seen if each.transition in FAULTS)
    assert fault.transition is transition
    assert 4 * fault.position == pytest.approx(at(number), abs=3)
    if side:
        assert (fault.measured > fault.threshold) == (side == "above")
    entered = [State.SEARCHING] + [each.transition.target_from(state) for state, each in seen]
    assert [state for state, _ in seen] == entered[:-1]
    assert (entered[-1] is State.SEARCHING) == (transition is Transition.LAST_SEARCH)
    assert events(samples, np.sort(rng.integers(len(samples), size=60))) == seen


@pytest.mark.parametrize("kind", [Kind.TEST, Kind.BYTES])
@pytest.mark.parametrize(("number", "state"), [(1, State.SETTLING), (4, State.TRACKING)])
@pytest.mark.parametrize("present", [140, 2000, 3950])
def test_an_input_that_is_cut_within_a_frame_says_how_much_it_holds(kind, number, state, present):
    source, last = events(clean(kind)[: at(number, present)])[-1]
    assert (source, last.transition) == (state, Transition.INPUT_ENDED)
    assert last.cause().endswith(f"It holds {present} of 4096 symbols")


def test_the_end_of_the_input_does_not_disturb_a_stream_that_goes_on():
    before, after = np.split(clean(Kind.TEST), [at(4, 2000)])
    paused, steady = (Receiver(dmsec.Waveform(), 0) for _ in range(2))
    frames = paused.push(before) + paused.finish() + paused.push(after) + paused.finish()
    expected = steady.push(clean(Kind.TEST)) + steady.finish()
    assert len(frames) == FRAMES
    np.testing.assert_array_equal(
        [each.symbols for each in frames], [each.symbols for each in expected]
    )


def test_a_weak_lock_is_held_to_a_lower_threshold():
    frames = symbols(Kind.TEST)
    frames[5:] = 0
    _, loss = events(on_air(frames, -17))[-1]
    assert loss.transition is Transition.TEST_SEQUENCE_GONE
    assert loss.measured < 12 < loss.threshold < 38


def test_an_sinr_is_told_in_decibels_even_if_it_is_zero():
    cause = Event(Transition.KNOWN_SYMBOLS_GONE, 0, 0.0, 0.05).cause()
    assert cause.endswith("SINR is -100.0 dB, and must be above -13.0 dB")


def test_a_transition_that_is_not_in_the_table_is_refused():
    with pytest.raises(RuntimeError, match="DROPOUT cannot happen while searching"):
        StateMachine(None).take(Event(Transition.DROPOUT, 0))


def test_the_manual_lists_every_transition_in_the_logs_words():
    page = (ROOT / "docs/background/signal-chain.md").read_text()
    for each in Transition:
        opening = re.split(r"[.,]| \{", each.cause)[0]
        sources = " or ".join(state.value for state in each.sources)
        target = each.target.value if each.target else "the same state"
        assert f"| {sources} | {target} | {opening}" in page

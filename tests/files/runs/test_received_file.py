# SPDX-License-Identifier: GPL-3.0-or-later
from pathlib import Path

import numpy as np
from gnuradio.dmsec.files.runs.received_file import ReceivedFile
from gnuradio.dmsec.phy.framing import frame
from gnuradio.dmsec.phy.rx.receiver import ReceivedFrame
from gnuradio.dmsec.phy.tx.framer import Framer
from helpers import PAPER


def frames_of(data, damaged=()):
    frames = []
    *blocks, _ = Framer(PAPER, payloads=[data, None])
    for index, symbols in enumerate(np.hstack(blocks)[0].reshape(-1, frame.SYMBOLS)):
        header = frame.read_header(0, symbols)
        payload = None if index in damaged else frame.read_payload(0, header, symbols)
        frames.append(ReceivedFrame(0, 0, 100, symbols, False, header, payload))
    return frames


def shortfall(frames):
    file = ReceivedFile("got", overwrite=False)
    for received in frames:
        file.add(received)
    return file.shortfall()


def test_two_files_halves_do_not_make_a_file(rng):
    first, second = frames_of(rng.bytes(9000)), frames_of(rng.bytes(9000))
    assert "different files" in shortfall(first[:5] + second[5:])
    assert not list(Path().iterdir())


def test_a_repeat_makes_up_for_a_damaged_copy(rng):
    data = rng.bytes(5000)
    assert shortfall(frames_of(data)[2:] + frames_of(data, damaged=[3]) + frames_of(data)) is None
    assert [(path.name, path.read_bytes()) for path in Path().iterdir()] == [("got", data)]


def test_each_shortfall_is_named_and_no_salvage_is_replaced(rng):
    data = rng.bytes(5000)
    frames = frames_of(data)
    assert "beginning was missed" in shortfall(frames[1:])
    assert "frame 3 is damaged" in shortfall(frames_of(data, damaged=[3]))
    assert "frame 1 was not received" in shortfall(frames[:1] + frames[2:])
    kept = {path.name: path.read_bytes() for path in Path().iterdir()}
    assert kept == {"got.partial": data[:2816], "got.2.partial": data[:936]}

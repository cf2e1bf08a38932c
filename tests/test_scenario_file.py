# SPDX-License-Identifier: GPL-3.0-or-later
from pathlib import Path

import pytest
from gnuradio import dmsec
from helpers import PAPER, PAPER_FILE

LEAST = "array: {elements: 16}\nusers: [60, 120]\n"


def load(text, encoding="utf-8"):
    Path("s.yaml").write_bytes(text.encode(encoding))
    return dmsec.load_scenario("s.yaml")


def test_the_defaults_are_the_papers():
    assert (
        load(LEAST + "eavesdroppers: [30, 90, 150]\nangle_error: 5")
        == dmsec.load_scenario(PAPER_FILE)
        == PAPER
    )
    assert load(LEAST + "eavesdroppers:").eavesdroppers == ()


def test_every_key_and_the_ways_people_write_numbers():
    scenario = load(
        "Array: {Elements: 016, spacing: 0.25 λ}\n"
        "USERS: [060, 120°, 1.5e2 deg]\n"
        "eavesdroppers: 90\t# one angle\n"
        "method: SLNR\n"
        "snr_db: \N{MINUS SIGN}3\N{NO-BREAK SPACE}dB\n"
        "an_fraction: 25 %\n"
        "lobe_width: 14.3\n"
        "angle_error: 5º\n"
        "waveform: {samp_rate: 2.5 MHz, sps: '2', rolloff: .5}\n"
        "radio: {}\n"
    )
    array, waveform = dmsec.LineArray(16, 0.25), dmsec.Waveform(2.5e6, 2, 0.5)
    assert scenario == dmsec.Scenario(
        array, [60, 120, 150], [90], "slnr", -3, 0.25, 14.3, 5, waveform
    )


@pytest.mark.parametrize("rate", ["2e6", "2M", "2000k", "2 MS/s", "0.002 GHz", "2_000_000"])
def test_sample_rates(rate):
    assert load(LEAST + f"waveform: {{samp_rate: {rate}}}").waveform.samp_rate == 2e6


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-be", "utf-32", "cp1252"])
def test_encodings_and_windows_line_ends(encoding):
    text = "# café … and more\r\narray:\r\n  elements: 16\r\nusers: [60°, 120°]\r\n"
    assert load(text, encoding) == load(LEAST)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("", "must hold keys"),
        ("users: [60]", "array: it is required"),
        (
            "array: 16\nusers: [60]",
            "array must hold keys and values, as in `array: {elements: 16}`",
        ),
        ("array: {elements: 1}\nusers: [60]", "array.elements: give a whole number from 2 to 256"),
        ("array: {elements: 4.5}\nusers: [60]", "array.elements: .* not 4.5"),
        ("array: {elements: 2}\nusers: [60, 120]", "2 users need at least 3 elements"),
        ("array: {elements: 4}\nusers: []", "users: give at least one"),
        ("array: {elements: 4}\nusers: [-30]", "users: .* not -30.* broadside is 90"),
        ("array: {elements: 4}\nusers: [60, 60]", "60 degrees stands twice"),
        ("array: {elements: 4}\nusers: 60, 120", r"users: .*a list as \[60, 120\]"),
        ("array: {elements: 4}\nusers: [[60]]", "users: give a list of numbers"),
        (LEAST + "evesdroppers: [30]", "evesdroppers: .* Did you mean eavesdroppers?"),
        (LEAST + "waveform: {rate: 1}", "waveform.rate: there is no such key"),
        (LEAST + "users: [70]", "line 3: users is given twice"),
        (LEAST + "method: zf", "method: give one of mli, op, slnr"),
        (LEAST + "snr_db: .nan", "snr_db: can't read '.nan'"),
        (LEAST + "snr_db: 14 Hz", "snr_db: can't read '14 Hz'"),
        (LEAST + "an_fraction: 10", "an_fraction: .*0.1 is 10 %"),
        (LEAST + "an_fraction: 0,1", "decimals with a point"),
        (LEAST + "lobe_width: 0", "lobe_width"),
        (LEAST + "waveform: {sps: 1}", "waveform.sps"),
        (LEAST + "version: 2\nnew_key: 1", "version: this release reads version 1"),
        (LEAST + "snr_db: [14\n", "line 4: this is not valid YAML"),
        (LEAST + "snr_db: !!python/object/apply:os.getpid []", "snr_db: give a single value"),
        (LEAST + "radio: &loop {again: *loop}", "levels deep"),
        pytest.param("[" * 5000, "levels deep", id="deep"),
        pytest.param("#" * 1_000_001, "too large", id="large"),
        ("\x01\x02", "not a YAML text file"),
    ],
)
def test_a_mistake_is_named(text, message):
    with pytest.raises(dmsec.InputError, match=f"^s.yaml: .*{message}"):
        load(text)


def test_a_damaged_file_is_read_or_refused_and_never_crashes(rng):
    original, refused = PAPER_FILE.read_bytes(), 0
    for _ in range(400):
        damaged = bytearray(original)
        for position in rng.integers(len(damaged), size=3):
            damaged[position] = rng.choice(list(b"[]{}:,-&*!#'\"\n\t 0e.%\x00\xff"))
        Path("s.yaml").write_bytes(damaged)
        try:
            dmsec.load_scenario("s.yaml")
        except dmsec.InputError:
            refused += 1
    assert 100 < refused < 400

# SPDX-License-Identifier: GPL-3.0-or-later
import re
import shutil
from pathlib import Path

import pytest
from gnuradio import dmsec
from helpers import PAPER, PAPER_FILE, SCENARIOS
from mutations import mutated

LEAST = "array: {elements: 16}\nusers: [60, 120]\n"
# Each line holds the one before it nine times.
ALIASES = "a0: &a0 1\n" + "".join(f"a{n + 1}: &a{n + 1} [{f'*a{n}, ' * 9}]\n" for n in range(12))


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


def test_python_takes_the_files_sections_as_dicts():
    Path("s.yaml").write_text(
        "array: {elements: 4}\nusers: [60]\nwaveform: {modulation: 16qam}\nradio: {frequency: 2e9}"
    )
    sections = {"waveform": {"modulation": "16qam"}, "radio": {"frequency": 2e9}}
    assert dmsec.Scenario(dmsec.LineArray(4), [60], **sections) == dmsec.load_scenario("s.yaml")
    with pytest.raises(dmsec.InputError, match="waveform: give a Waveform or a dict of samp_rate"):
        dmsec.Scenario(dmsec.LineArray(4), [60], waveform={"rate": 1e6})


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


@pytest.mark.parametrize(
    ("text", "hertz"), [("2.4e9", 2.4e9), ("915M", 915e6), ("2.45 GHz", 2.45e9), ("868mhz", 868e6)]
)
def test_frequencies(text, hertz):
    assert load(LEAST + f"radio: {{frequency: {text}}}").radio.frequency == hertz


@pytest.mark.parametrize("text", ["14 dB", "14dB", "14 DB", "+14", "014", "'14'"])
def test_decibels(text):
    assert load(LEAST + f"snr_db: {text}\ngain_error_db: 0.5 dB").snr_db == 14


@pytest.mark.parametrize("text", ["5", "±5°", "± 5 degrees", "+/-5", "+-5"])
def test_an_angle_error_may_have_its_sign(text):
    assert load(LEAST + f"angle_error: {text}").angle_error == 5


def test_one_user_needs_no_list():
    assert load("array: {elements: 4}\nusers: 060").users == (60,)


@pytest.mark.parametrize("encoding", ["cp1250", "cp1251", "cp1253", "cp932", "gbk"])
def test_comments_in_other_code_pages(encoding):
    comment = "# řešení Сценарий δοκιμή 実験表\r\n".encode(encoding, "ignore")
    Path("s.yaml").write_bytes(comment + LEAST.encode())
    assert dmsec.load_scenario("s.yaml") == load(LEAST)


def test_the_largest_scenario_is_read():
    users, eavesdroppers = [n / 2 for n in range(255)], [n / 100 for n in range(10_000)]
    scenario = load(f"array: {{elements: 256}}\nusers: {users}\neavesdroppers: {eavesdroppers}")
    assert (list(scenario.users), list(scenario.eavesdroppers)) == (users, eavesdroppers)


def test_an_alias_stands_for_its_value():
    assert load(LEAST + "lobe_width: &wide 9\nangle_error: *wide").angle_error == 9


@pytest.mark.parametrize(
    "encoding", ["utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1252"]
)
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
        ("array: {elements: 4}\nusers: [[[60]]]", "users: give a list of numbers"),
        (LEAST + "evesdroppers: [30]", "evesdroppers: .* Did you mean eavesdroppers?"),
        (LEAST + "waveform: {rate: 1}", "waveform.rate: there is no such key"),
        (LEAST + "users: [70]", "line 3: users is given twice"),
        (LEAST + "Users: [70]", "line 3: users is given twice"),
        (LEAST + "radio:\n  gain: 1\n  gain: 2", "line 5: gain is given twice"),
        (LEAST + "eavesdropper:", "eavesdropper: .* Did you mean eavesdroppers?"),
        (LEAST + "waveform:\n  eavesdroppers: 30", "waveform.eavesdroppers: .* Use samp_rate"),
        (LEAST + "eavesdroppers: \N{MINUS SIGN}30°", "eavesdroppers: .*0 to 180.* broadside is 90"),
        (LEAST + "radio: {frequency: 2.45}", "radio.frequency: .* such as 2.45 GHz"),
        (LEAST + r'method: "\UFFFFFFFF"', "not valid YAML"),
        ('users: 0\narray: {response: "lab\\0.csv"}', "array.response: .* no file name"),
        ("array: {elements: 257}\nusers: [60]", "array.elements: .* from 2 to 256"),
        pytest.param(LEAST + f"eavesdroppers: {[1] * 10_001}", "at most 10000 angles", id="angles"),
        pytest.param(LEAST + f"eavesdroppers: {[1] * 300_000}", "it has over 100,000", id="values"),
        pytest.param(ALIASES, "over 100,000 values", id="aliases"),
        (LEAST + "radio: " + "[" * 17 + "]" * 17, "more than 16 levels"),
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


@pytest.mark.filterwarnings("ignore::gnuradio.dmsec.InputWarning", "error::RuntimeWarning")
def test_a_damaged_file_is_read_or_refused_and_never_crashes(rng):
    shutil.copytree(SCENARIOS, ".", dirs_exist_ok=True)
    samples = [re.sub(rb"#.*", b"", path.read_bytes()) for path in sorted(SCENARIOS.glob("*.yaml"))]
    refused = 0
    for content in mutated(rng, samples, 1000):
        Path("s.yaml").write_bytes(content)
        try:
            dmsec.load_scenario("s.yaml")
        except dmsec.InputError:
            refused += 1
    assert 100 < refused < 990


@pytest.mark.parametrize("function", ["design_precoder", "sweep", "audit"])
def test_a_path_is_no_scenario(function):
    with pytest.raises(dmsec.InputError, match=r"not str\. load_scenario"):
        getattr(dmsec, function)("scenario.yaml")


def test_the_word_unknown_and_a_pasted_dash_are_read():
    Path("s.yaml").write_text(LEAST + "eavesdroppers: Unknown\nsnr_db: \N{EN DASH}3 dB")
    scenario = dmsec.load_scenario("s.yaml")
    assert (scenario.eavesdroppers, scenario.snr_db) == ((), -3)


def test_a_key_that_lost_its_indent_is_shown_its_section():
    Path("s.yaml").write_text(LEAST + "sps: 8")
    with pytest.raises(dmsec.InputError, match=r"Did you mean waveform\.sps"):
        dmsec.load_scenario("s.yaml")


def test_positions_that_look_like_metres_draw_a_warning():
    with pytest.warns(dmsec.InputWarning, match="0.061 wavelengths apart.* not in metres"):
        load("array: {positions: [[0, 0, 0], [0.061, 0, 0], [0, 0, 0.061]]}\nusers: [60]")

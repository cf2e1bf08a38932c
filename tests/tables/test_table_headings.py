# SPDX-License-Identifier: GPL-3.0-or-later
"""Tables as antenna solvers and network analysers head them."""

from pathlib import Path

import numpy as np
import pytest
from gnuradio import dmsec
from gnuradio.dmsec.files.runs.chain_gains import load_chain_gains

pytestmark = pytest.mark.filterwarnings("error")

ANGLES = np.arange(-80, 81, 4.0)
TRUTH = np.exp(1j * (np.pi * np.outer(np.sin(np.radians(ANGLES)), range(3)) + 0.3))
TRUTH *= np.outer(0.2 + np.cos(np.radians(ANGLES)), [1, 0.7, 0.5])
SIZE = np.abs(TRUTH)
PARTS = {
    "re": TRUTH.real,
    "im": TRUTH.imag,
    "mag": SIZE,
    "power": SIZE**2,
    "db": 20 * np.log10(SIZE) + 5,
    "deg": np.angle(TRUTH, deg=True),
    "rad": np.angle(TRUTH),
}


def pairs(first, second, parts, scales=(1, 1, 1)):
    """Columns as (heading, cells). `@` stands for the element's number."""
    return [
        (heading.replace("@", str(n + 1)), PARTS[part][:, n] * scales[n])
        for n in range(3)
        for heading, part in zip((first, second), parts.split(), strict=True)
    ]


def text(columns, divider=",", quote=""):
    cells = [np.resize(values, len(ANGLES)) for _, values in columns]
    header = divider.join(f"{quote}{name}{quote}" for name, _ in columns)
    return "\n".join([header, *(divider.join(map(str, row)) for row in zip(*cells, strict=True))])


def load(content):
    Path("t.csv").write_text(content, encoding="utf-8")
    return dmsec.load_response("t.csv")


def assert_true_pattern(content):
    angles, rows = load(content).table
    np.testing.assert_allclose(angles, ANGLES, atol=1e-9)
    np.testing.assert_allclose(rows, TRUTH / np.linalg.norm(TRUTH, axis=1).max(), atol=1e-9)


ANGLE = [("angle", ANGLES)]
HEADINGS = [
    ("E@ [dBi]", "E@ [°]", "db deg"),
    ("E@ [°]", "E@ [dBi]", "deg db"),
    ("mag@", "phase@", "mag deg"),
    ("mag@", "phase@_rad", "mag rad"),
    ("amp_@", "angle_@", "mag deg"),
    ("mag@ [dBFS]", "phase@ [deg]", "db deg"),
    ("mag@_dBc", "phase@ [deg]", "db deg"),
    ("mag@ (decibels)", "phase@ [deg]", "db deg"),
    ("S@1 Log Mag", "S@1 Phase", "db deg"),
    ("|E@|", "arg(E@) [rad]", "mag rad"),
    ("gain@_dBi", "phase@_deg", "db deg"),
    ("gaindb@", "phasedeg@", "db deg"),
    ("Ant @ Gain (dBi)", "Ant @ Phase (degrees)", "db deg"),
    ("dB", "deg", "db deg"),
    ("mag", "ang", "mag deg"),
    ("lin@", "rad@", "mag rad"),
    ("P@ [mW]", "phi@ [deg]", "power deg"),
    ("mag(rETheta@) [mV]", "ang_deg(rETheta@) [deg]", "mag deg"),
    ("mag(re@) [V]", "cang_rad(re@) [rad]", "mag rad"),
    ("dB20(rE@) []", "ang_rad(rE@) [rad]", "db rad"),
    ("dB(RealizedGainPhi) [] - Port='@'", "ang_deg(rEPhi) [deg] - Port='@'", "db deg"),
    ("im(rE@) [V] - Freq='2.4GHz' Phi='0deg'", "re(rE@) [V] - Freq='2.4GHz' Phi='0deg'", "im re"),
    ("dB(S(4,@)) []", "ang_deg(S(4,@)) [deg]", "db deg"),
    ("Abs(Theta)[dBi   ]", "Phase(Theta)[deg.]", "db deg"),
    ("Abs(E@)[dB(V/m)]", "Phase(E@)[deg.]", "db deg"),
    ("Re(Etheta)", "Im(Etheta)", "re im"),
    ("S4@(DB)", "S4@(DEG)", "db deg"),
    ("S4@(MAG)", "S4@(DEG)", "mag deg"),
    ("S4@ Log Mag(dB)", "S4@ Phase(°)", "db deg"),
    ("db:Trc@_S21", "ang:Trc@_S21", "db deg"),
    ("dBS4@", "angS4@", "db deg"),
    ("ImS4@", "ReS4@", "im re"),
    ("gain_re@", "gain_im@", "re im"),
    ("Q@", "I@", "im re"),
    ("E@ [V]", "E@ [V]", "re im"),
    ("x@", "y@", "re im"),
]


@pytest.mark.parametrize("heading", HEADINGS, ids=lambda heading: heading[0])
def test_every_style_of_heading_gives_the_true_pattern(heading):
    columns = pairs(*heading)
    assert_true_pattern(text(ANGLE + columns))
    beside = [("Freq [GHz]", 2.4), ("Phi [deg]", 0), ("Theta [deg]", ANGLES)]
    remarks = [("Remarks", ["door open; 2 3", "", "ok", "7"])]
    for divider, quote in ((",", '"'), ("\t", ""), ("  ", '"')):
        assert_true_pattern(text(beside + columns + remarks, divider, quote))


POLAR = pairs("mag@ [dB]", "phase@ [deg]", "db deg")
PLAIN = pairs("re@", "im@", "re im")
MILLI = pairs("re@ [V]", "im@ [V]", "re im", (1, 1e3, 1e6))
CST = [
    ("Theta [deg.]", ANGLES),
    ("Phi   [deg.]", 90),
    ("Abs(Dir.)[dBi   ]", SIZE[:, 0]),
    *pairs("Abs(Phi  )[dBi   ]", "Phase(Phi  )[deg.]", "db deg"),
    ("Ax.Ratio[dB    ]", 40),
]
NEC = [("THETA", 90), ("PHI", ANGLES), ("SENSE", "LINEAR"), *pairs("MAGNITUDE", "PHASE", "mag rad")]
LAYOUTS = {
    "volts of every size": text(ANGLE + MILLI)
    .replace("2 [V]", "2 [mV]")
    .replace("3 [V]", "3 [\N{MICRO SIGN}V]"),
    "units after underscores": text(ANGLE + MILLI)
    .replace("2 [V]", "2_mV")
    .replace("3 [V]", "3_uV"),
    "decibels of two references": text(
        [*ANGLE, ("m1 [dBm]", POLAR[0][1] + 30), *POLAR[1:]]
    ).replace("[dB]", "[dBW]"),
    "both forms of pair": text(ANGLE + PLAIN[:2] + pairs("mag@", "deg@", "mag deg")[2:]),
    "a gain setting before the angle": text([("gain", 20), *ANGLE, *PLAIN]),
    "a power setting in each heading": text(
        ANGLE + [(f"{name} @ -10 dBm", cells) for name, cells in PLAIN]
    ),
    "a logged carrier offset": text([*ANGLE, *PLAIN, ("cfo_hz", [310, -42, 7])]),
    "each value in both forms": text(ANGLE + PLAIN + POLAR),
    "all magnitudes first, out of order": text(POLAR[4::-2] + POLAR[1::2] + ANGLE),
    "directions in radians": text([("az (rad)", np.radians(ANGLES)), *POLAR]),
    "a wobbling elevation": text([*ANGLE, ("el", [0, 0.01]), ("f (Hz)", 2.4e9), *POLAR]),
    "remarks first": text([("who", ["first run of the day", "ok"]), *ANGLE, *POLAR]),
    "remarks with commas": text([*ANGLE, *POLAR, ("note", ["", "warm, 25, dry"])]),
    "remarks with no heading": text([*ANGLE, *POLAR, ("", ["", "door open"])]),
    "remarks and no header": text([*ANGLE, *PLAIN, ("", "door open")]).partition("\n")[2],
    "time stamps": text([("time", "2026-01-05 10:00:01"), *ANGLE, *POLAR]),
    "blanks inside headings": text(CST, "  ").replace("\n", "\n" + "-" * 80 + "\n", 1),
    "headings of several words": text(ANGLE + pairs("Ant @ (dB)", "Ant @ (deg)", "db deg"), "   "),
    "a row of units": text(NEC, "  ").replace(
        "\n", "\nDEGREES DEGREES " + "VOLTS/M RADIANS " * 3 + "\n", 1
    ),
    "an analyser's frame": "!CSV A.01.01\n\nBEGIN CH1_DATA\n" + text(ANGLE + POLAR) + "\nEND\n",
}


@pytest.mark.parametrize("layout", LAYOUTS)
def test_every_layout_gives_the_true_pattern(layout):
    assert_true_pattern(LAYOUTS[layout])


@pytest.mark.parametrize(
    ("columns", "message"),
    [
        (pairs("a@", "p@", "mag rad"), "look like levels and radians"),
        (pairs("a@", "p@", "db rad"), "look like levels and radians"),
        (pairs("a@", "p@", "db deg"), "look like levels and degrees"),
        (pairs("mag@", "phase@", "mag rad"), r"Add \[deg\] or \[rad\]"),
        (pairs("mag@", "phase@", "db deg"), r"add \[dB\]"),
        (pairs("gain@", "phase@", "power deg"), "power or of amplitude"),
        (pairs("dB10(rE@)", "phase@", "db deg"), "not the usual decibels"),
        (pairs("mag@", "ang_deg(E@) [rad]", "mag rad"), "degrees and of radians"),
        (pairs("re@ [dB]", "im@ [dB]", "re im"), "can't be a real"),
        (pairs("E@", "E@ [deg]", "mag deg"), "no magnitude"),
        (pairs("mag", "phase", "mag deg")[:-1], "'mag' lacks the other half"),
        (pairs("Loss @ [dB]", "phase@ [deg]", "db deg"), "with either sign"),
        (pairs("mag@ [Np]", "phase@ [deg]", "mag deg"), "in nepers"),
        (pairs("mag@", "phase@ [pi rad]", "mag rad"), "multiples of π"),
        (POLAR[::2], "no phase"),
        (POLAR[:-1], "'mag3 .dB.' lacks the other half"),
        (pairs("re@ [mV]", "im@ [mV]", "re im")[:2] + PLAIN[2:], "can't be compared"),
        ([*POLAR, ("a", 1), ("b", 0)], "'a' is unclear"),
        ([*POLAR, ("Freq", [2.4, 2.5])], "several frequencies"),
        ([*POLAR, ("phi", [0, 90])], "both vary"),
        (
            pairs("Re(Etheta@)", "Im(Etheta@)", "re im") + pairs("Re(Ephi@)", "Im(Ephi@)", "re im"),
            "two polarisations",
        ),
        (pairs("re(rE) - Freq='@GHz'", "im(rE) - Freq='@GHz'", "re im"), "one frequency"),
    ],
)
def test_what_is_ambiguous_is_refused_with_its_fix(columns, message):
    with pytest.raises(dmsec.InputError, match=f"t.csv: .*{message}"):
        load(text(ANGLE + columns))


@pytest.mark.parametrize(
    "table",
    [
        "gain,phase_rad\n0,0\n-20,1.5707963\n20,3.1415927",
        "port,re,im\n2,0,0.1\n1,1,0\n3,-10,0",
        "Freq(Hz),S21(DB),S21(DEG),note\n1e9,0,0,new cable\n1e9,-20,90,\n1e9,20,180,warm",
        "magnitude (linear);angle [deg]\n1;0\n0,1;90\n10;180",
        "phase,gain\ndeg,dB\n0,0\n90,-20\n180,20",
        "0,0,the reference chain\n-20,90,ok\n20,180,ok",
    ],
)
def test_a_receive_calibration_takes_the_same_headings(table):
    Path("c.csv").write_text(table)
    np.testing.assert_allclose(load_chain_gains("c.csv", 3), [1, 0.1j, -10], atol=1e-6)

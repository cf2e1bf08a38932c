# SPDX-License-Identifier: GPL-3.0-or-later
"""A name is drawn as it is written, or a warning says why not."""

import io
from xml.etree import ElementTree

import matplotlib
import numpy as np
import pytest
from gnuradio import dmsec
from gnuradio.dmsec.plots.measured_ber import draw_measured_ber
from helpers import PAPER, copy_of_op
from matplotlib import font_manager

# Matplotlib warns of a missing glyph, and of a layout that fails.
pytestmark = pytest.mark.filterwarnings("error::UserWarning")
QUICK = {"draws": 2, "seed": 1, "workers": 1}


@pytest.fixture(autouse=True)
def _only_the_fonts_that_matplotlib_brings(monkeypatch):
    manager, home = font_manager.fontManager, matplotlib.get_data_path()
    kept = [f for f in manager.ttflist if f.fname.startswith(home) or f.name == "DejaVu Sans"]
    monkeypatch.setattr(manager, "ttflist", kept)


def scenario_with(*names):
    rows = np.eye(len(names), 8) + 0.1j
    return dmsec.Scenario(None, names[:1], names[1:], channels=dmsec.ChannelTable(names, rows))


def drawn(figure):
    """The texts of an SVG file. A formula is cut into pieces there."""
    with matplotlib.rc_context({"svg.fonttype": "none"}):
        figure.savefig(image := io.BytesIO(), format="svg")
    texts = ElementTree.fromstring(image.getvalue()).findall(".//{*}text")
    return {text.text for text in texts}


def test_every_plot_writes_names_as_plain_text():
    scenario = scenario_with("desk_$1_$2", "$x^2$", "_hidden", r"a\$b", "стол", "a\nb\x1b")
    expected = {"desk_$1_$2", "$x^2$", "_hidden", r"a\$b", "стол", r"a\nb\x1b"}
    measured = dmsec.simulate(scenario, scenario.named_places, 4096, seed=1)
    by_place = draw_measured_ber(scenario, dmsec.design_precoder(scenario), measured)
    assert drawn(by_place) >= {*expected, "user 0, at desk_$1_$2"}
    assert drawn(dmsec.plot_pattern(scenario)) >= expected
    assert drawn(dmsec.plot_ber(measured)) >= expected
    assert drawn(dmsec.plot_ber(dmsec.sweep(scenario, **QUICK))) >= expected


def test_letters_that_no_font_has_are_escaped_with_a_warning():
    with pytest.warns(dmsec.InputWarning, match="writes '室 1' with escapes"):
        figure = dmsec.plot_pattern(scenario_with("a", "室 1"))
    assert r"\u5ba4 1" in drawn(figure)


@pytest.mark.skipif(matplotlib.__version_info__ < (3, 6), reason="it draws a text in one font")
def test_another_font_supplies_the_letters_that_the_first_lacks():
    # STIX has this letter, and DejaVu Sans does not.
    assert "a\N{HIRAGANA LETTER NO}" in drawn(dmsec.plot_pattern(scenario_with("a\u306e", "b")))


@pytest.mark.skipif(matplotlib.__version_info__ >= (3, 11), reason="it shapes text")
def test_a_script_that_would_be_drawn_backwards_draws_a_warning():
    with pytest.warns(dmsec.InputWarning, match="unjoined or out of order"):
        dmsec.plot_pattern(scenario_with("a", "غرفة"))


def test_long_escapes_leave_room_beside_a_legend():
    scenario = scenario_with("室" * 40, "b")
    measured = dmsec.simulate(scenario, ["b"], 4096, seed=1)
    with pytest.warns(dmsec.InputWarning, match="with escapes"):
        figure = draw_measured_ber(scenario, dmsec.design_precoder(scenario), measured)
    drawn(figure)
    assert figure.axes[0].get_position().width > 0.3


def test_a_long_name_keeps_its_ends_and_leaves_room_for_the_plot():
    texts = drawn(dmsec.plot_pattern(scenario_with("a", f"first {'x' * 300} last")))
    assert any(text.startswith("first") and text.endswith("last") for text in texts)


def test_a_design_function_with_a_leading_underscore_is_in_the_legend():
    def _mine(scenario):
        return copy_of_op(scenario)

    figure = dmsec.plot_secrecy(dmsec.sweep(PAPER, methods=["op", _mine], **QUICK))
    assert [text.get_text().strip() for text in figure.axes[0].get_legend().texts] == [
        "OP",
        "_mine",
    ]

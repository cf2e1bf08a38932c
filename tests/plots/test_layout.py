# SPDX-License-Identifier: GPL-3.0-or-later
"""At a journal's column width, no legend covers a curve and no text is cut off."""

import io
import itertools
import pickle

import numpy as np
import pytest
from gnuradio import dmsec
from gnuradio.dmsec.plots.style import figure_as_bytes
from helpers import PAPER
from matplotlib import pyplot

# Matplotlib warns of a layout that fails.
pytestmark = pytest.mark.filterwarnings("error::UserWarning")
COLUMN = (3.5, 2.6)


@pytest.fixture(scope="module")
def one_curve():
    return dmsec.sweep(PAPER, methods="op", snr_db=[0, 10, 20], draws=4, seed=1, workers=1)


def with_curves(study, count, name="regularised_zero_forcing_with_wide_nulls"):
    """The study with `count` methods, whose curves fan out over the axes."""
    names = [f"{name}_{index}" for index in range(count)]
    secrecy = [
        row | {"method": each} | {k: row[k] / scale for k in ("rate", "rate_low", "rate_high")}
        for scale, each in enumerate(names, 1)
        for row in study["secrecy"]
    ]
    ber = [row | {"method": each} for each in names for row in study["ber"]]
    return study | {"axes": study["axes"] | {"method": names}, "secrecy": secrecy, "ber": ber}


def assert_readable(figure, least_height=0.6):
    """Compare the boxes as they are rendered. `least_height` is the axes', in inches."""
    figure.canvas.draw()
    renderer, boxes = figure.canvas.get_renderer(), []
    for axes in figure.axes:
        assert axes.bbox.height >= least_height * figure.dpi
        parts = [axes.title, axes.xaxis, axes.yaxis.label]
        boxes += [box for part in parts if (box := part.get_tightbbox(renderer)) and box.width]
        if not axes.get_legend():
            continue
        boxes.append(legend := axes.get_legend().get_window_extent(renderer))
        for line in axes.get_lines() if legend.overlaps(axes.bbox) else ():
            points = line.get_transform().transform(line.get_xydata())
            if line.get_linestyle() != "None":
                points = np.linspace(points[:-1], points[1:], 200).reshape(-1, 2)
            assert not legend.padded(2).count_contains(points)
    page = figure.bbox.padded(0.5)
    assert all(page.contains(*box.p0) and page.contains(*box.p1) for box in boxes)
    assert not any(a.padded(-1).overlaps(b) for a, b in itertools.combinations(boxes, 2))


@pytest.mark.parametrize(("width", "count"), [(2, 2), (3.5, 2), (3.5, 8), (None, 8), (12, 5)])
def test_a_new_figure_grows_to_hold_its_legend_in_a_readable_font(one_curve, width, count):
    figure = dmsec.plot_secrecy(with_curves(one_curve, count), width=width)
    assert_readable(figure, least_height=1)
    assert figure.get_figwidth() == (width or 6)
    entries = figure.axes[0].get_legend().texts
    assert len(entries) == count
    assert entries[0].get_fontsize() == pytest.approx(8, abs=0.4)


@pytest.mark.parametrize("across", ["snr_db", "angle"])
def test_the_panels_of_the_ber_fit_a_column(one_curve, across):
    figure = dmsec.plot_ber(with_curves(one_curve, 2), across=across, width=3.5)
    assert_readable(figure, least_height=1)
    assert figure.axes[0].xaxis.label.get_fontsize() == 8
    figure.set_size_inches(*COLUMN)
    assert_readable(figure, least_height=0.3)


def test_a_simulation_fits_a_column():
    assert_readable(dmsec.plot_ber(dmsec.simulate(PAPER, [50, 60, 70], 4096, seed=1), width=3.5))


@pytest.mark.parametrize("count", [2, 8])
def test_a_resized_figure_is_fitted_again(one_curve, count):
    figure = dmsec.plot_secrecy(with_curves(one_curve, count))
    title, size = figure.axes[0].get_title(), figure.get_size_inches()
    figure.set_size_inches(*COLUMN)
    assert_readable(figure)
    # Beside eight long names the title fits by a smaller font.
    assert count == 8 or figure.axes[0].get_title().count("\n") > title.count("\n")
    assert figure.axes[0].get_title().split() == title.split()
    figure.set_size_inches(size)
    assert_readable(figure)
    assert figure.axes[0].get_title() == title


@pytest.mark.parametrize(("count", "columns"), [(8, 1), (2, 2)])
@pytest.mark.parametrize("layout", [None, "constrained", "tight"])
def test_a_callers_small_axes_hold_everything(one_curve, count, layout, columns):
    figure = pyplot.figure(figsize=(3.5 * columns, 2.6), layout=layout)
    for axes in figure.subplots(1, columns, squeeze=False)[0]:
        dmsec.plot_secrecy(with_curves(one_curve, count), ax=axes)
    assert_readable(figure)


def test_a_cropped_file_keeps_the_legend(one_curve):
    figure = dmsec.plot_secrecy(with_curves(one_curve, 8), width=3.5)
    figure.savefig(image := io.BytesIO(), bbox_inches="tight", pad_inches=0)
    image.seek(0)
    assert len(pyplot.imread(image)) == pytest.approx(figure.bbox.height, abs=15)
    assert_readable(figure)


def test_a_callers_other_axes_stay_where_they_are(one_curve):
    figure, (upper, lower) = pyplot.subplots(2, figsize=(3.5, 5.2))
    before = lower.get_position().bounds
    dmsec.plot_secrecy(with_curves(one_curve, 4), ax=upper)
    assert_readable(figure)
    assert lower.get_position().bounds == before
    assert upper.get_legend().get_window_extent().y0 > lower.bbox.y1


def test_a_short_legend_stays_inside_until_a_curve_crosses_it(one_curve):
    figure = dmsec.plot_secrecy(with_curves(one_curve, 2, "a"), width=3.5, title=False)
    (axes,) = figure.axes
    assert_readable(figure)
    assert axes.get_title() == ""
    assert axes.get_legend().get_window_extent().overlaps(axes.bbox)
    for height in np.linspace(*axes.get_ylim(), 12):
        axes.axhline(height)
    assert_readable(figure)
    assert axes.get_legend().get_window_extent().y1 < axes.bbox.y0


def test_what_the_user_changes_is_kept(one_curve):
    figure = dmsec.plot_secrecy(with_curves(one_curve, 2))
    (axes,) = figure.axes
    axes.get_legend().texts[0].set_text("Proposed")
    axes.set_title("Mine", fontsize=11)
    figure.set_size_inches(*COLUMN)
    assert_readable(figure)
    assert axes.get_legend().texts[0].get_text() == "Proposed"
    assert (axes.get_title(), axes.title.get_fontsize()) == ("Mine", 11)
    own = axes.legend(loc="center")
    figure.set_size_inches(5, 4)
    figure.canvas.draw()
    assert axes.get_legend() is own
    axes.clear()
    figure.canvas.draw()
    assert (axes.get_legend(), axes.get_title()) == (None, "")


def test_a_figure_survives_pickling(one_curve):
    figure = pickle.loads(pickle.dumps(dmsec.plot_secrecy(with_curves(one_curve, 4))))
    figure.set_size_inches(*COLUMN)
    assert_readable(figure)


def test_axes_that_cannot_hold_the_texts_give_a_warning(one_curve):
    figure, axes = pyplot.subplots(figsize=(1.5, 1))
    dmsec.plot_secrecy(with_curves(one_curve, 8), ax=axes)
    with pytest.warns(dmsec.InputWarning, match="too small for its texts"):
        figure.canvas.draw()


def test_a_pdf_has_the_width_and_only_vectors_and_truetype_fonts(one_curve):
    pdf = figure_as_bytes(dmsec.plot_secrecy(with_curves(one_curve, 8), width=3.5), ".pdf")
    assert b"/MediaBox [ 0 0 252 " in pdf
    assert b"/FontFile2" in pdf
    assert b"/Type3" not in pdf
    assert b"/Subtype /Image" not in pdf

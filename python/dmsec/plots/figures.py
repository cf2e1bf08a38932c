# SPDX-License-Identifier: GPL-3.0-or-later
"""The plot functions that `gnuradio.dmsec` offers.

Their figures belong to pyplot, so that `plt.show()` and a notebook display them.
"""

from collections.abc import Mapping, Sequence
from typing import Any

from matplotlib.axes import Axes
from matplotlib.figure import Figure

from ..design import allocated, precoder_for
from ..errors import InputError
from ..labels import describe
from ..phy.rx.measurement import Measurement
from ..precoding import Precoder
from ..scenario import Scenario, check_scenario
from .measured_ber import draw_measurements
from .pattern import draw_pattern
from .style import Canvas, check_width
from .sweep_plots import draw_ber, draw_secrecy


def plot_secrecy(
    study: dict[str, Any],
    quantity: str = "rate",
    *,
    across: str | None = None,
    ax: Axes | None = None,
    title: bool = True,
    width: float | None = None,
) -> Figure:
    """Plot a sweep's mean secrecy sum-rate or another result, with its 95 % interval shaded.

    There is a curve for each method, and for each combination of the other settings that vary.
    Against the AN fraction, ``"auto"`` is a star at the fraction that it chose. The legend goes
    below the axes if it would cover a curve.

    Args:
        study: What :func:`sweep` returned, or its ``sweep.json`` as ``json.load`` reads it.
        quantity: ``"rate"`` is the mean secrecy sum-rate, and ``"outage"`` is the rate that 5 % of
            the draws fall short of. ``"outage_probability"`` needs a sweep with ``target_rate``,
            and ``"delivered_rate"`` needs a scenario with ``secrecy``. ``"user_rate"`` and
            ``"eavesdropper_rate"`` need fading.
        across: The setting on the horizontal axis, such as ``"snr_db"``. By default it is the
            one with the most values.
        ax: Draw on these Matplotlib axes, and not in a new figure.
        title: False leaves the title off, for a figure that gets a caption.
        width: The new figure's width in inches, such as 3.5 for a journal's column. Its height
            follows from the width and from the legend.

    Returns:
        The figure.
    """
    if not _is_study(study):
        raise InputError(f"study: give what sweep returned, not {study!r:.60}")
    return draw_secrecy(study, quantity, across, _canvas(ax, title, width))


def plot_ber(
    results: dict[str, Any] | Sequence[Measurement],
    *,
    across: str | None = None,
    user: int | None = None,
    ax: Axes | None = None,
    title: bool = True,
    width: float | None = None,
) -> Figure:
    """Plot a sweep's mean BER, or a simulation's measured BER beside theory.

    Args:
        results: What :func:`sweep` or :func:`simulate` returned.
        across: For a sweep, ``"angle"`` or a setting such as ``"snr_db"``. Against a setting,
            the BER is that at the user's own place. The default is the setting with the most
            values, or the angle if the sweep was given other ``angles`` or no setting varies.
        user: Draw only this user's stream. A sweep has a panel for each user, so with ``ax``
            its default is user 0.
        ax: Draw on these Matplotlib axes, and not in a new figure.
        title: False leaves the title off, for a figure that gets a caption.
        width: The new figure's width in inches, such as 3.5 for a journal's column. Its height
            follows from the width and from the legend.

    Returns:
        The figure.
    """
    if isinstance(results, dict) and _is_study(results):
        return draw_ber(results, None, across, user, _canvas(ax, title, width))
    if not isinstance(results, Sequence) or {type(each) for each in results} != {Measurement}:
        raise InputError(f"results: give what sweep or simulate returned, not {results!r:.60}")
    if across not in (None, "angle"):
        raise InputError(f"across: a simulation varies only the angle, not {across!r}")
    return draw_measurements(results, user, _canvas(ax, title, width))


def plot_pattern(
    scenario: Scenario, precoder: Precoder | None = None, *, ax: Axes | None = None
) -> Figure:
    """Plot each stream's power and the artificial noise (AN) against angle.

    Args:
        scenario: Gives the array, the thermal noise and the places to mark.
        precoder: What is transmitted. The default is the scenario's own design.
        ax: Draw on these Matplotlib axes, and not in a new figure.

    Returns:
        The figure.
    """
    check_scenario(scenario)
    scenario = allocated(scenario)
    title = describe(scenario) if precoder is None else ""
    return draw_pattern(scenario, precoder_for(scenario, precoder), title, _canvas(ax))


def _is_study(results: object) -> bool:
    return isinstance(results, Mapping) and {"axes", "secrecy", "ber"} <= results.keys()


def _canvas(axes: object, title: object = True, width: object = None) -> Canvas:
    if axes is not None and not isinstance(axes, Axes):
        raise InputError(f"ax: give one Matplotlib Axes, not {axes!r:.60}")
    if axes is not None and width is not None:
        raise InputError("width: it sizes a new figure, so give width or ax, not both")
    if title not in (True, False):
        raise InputError(
            f"title: give True or False, not {title!r:.60}. Axes.set_title sets a text"
        )
    return Canvas(axes, on_screen=True, width=check_width("width", width), has_title=bool(title))

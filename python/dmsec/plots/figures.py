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
from .style import Canvas
from .sweep_plots import draw_ber, draw_secrecy


def plot_secrecy(
    study: dict[str, Any], *, across: str | None = None, ax: Axes | None = None
) -> Figure:
    """Plot a sweep's mean secrecy sum-rate, with its 95 % interval shaded.

    There is a curve for each method, and for each combination of the other settings that vary.

    Args:
        study: What :func:`sweep` returned, or its ``sweep.json`` as ``json.load`` reads it.
        across: The setting on the horizontal axis, such as ``"snr_db"``. By default it is the
            one with the most values.
        ax: Draw on these Matplotlib axes, and not in a new figure.

    Returns:
        The figure.
    """
    if not _is_study(study):
        raise InputError(f"study: give what sweep returned, not {study!r:.60}")
    return draw_secrecy(study, across, _canvas(ax))


def plot_ber(
    results: dict[str, Any] | Sequence[Measurement],
    *,
    across: str | None = None,
    user: int | None = None,
    ax: Axes | None = None,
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

    Returns:
        The figure.
    """
    if isinstance(results, dict) and _is_study(results):
        return draw_ber(results, None, across, user, _canvas(ax))
    if not isinstance(results, Sequence) or {type(each) for each in results} != {Measurement}:
        raise InputError(f"results: give what sweep or simulate returned, not {results!r:.60}")
    if across not in (None, "angle"):
        raise InputError(f"across: a simulation varies only the angle, not {across!r}")
    return draw_measurements(results, user, _canvas(ax))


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


def _canvas(axes: object) -> Canvas:
    if axes is not None and not isinstance(axes, Axes):
        raise InputError(f"ax: give one Matplotlib Axes, not {axes!r:.60}")
    return Canvas(axes, on_screen=True)

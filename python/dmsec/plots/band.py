# SPDX-License-Identifier: GPL-3.0-or-later
"""SINR against frequency, as one panel of a design's or an audit's figure."""

from typing import Any

from matplotlib.ticker import EngFormatter

from ..labels import describe_band_design, place_in_row
from ..printable import printable
from . import style

_MOST_USERS = 4


def draw_band(axes: Any, band: dict[str, Any]) -> None:
    """Draw what `band_report` gave: a colour for each user, and dashes for the single design."""
    for curve in band["curves"]:
        is_user = curve["listener"] == "user"
        if is_user and curve["user"] >= _MOST_USERS:
            continue
        place = printable(place_in_row(curve)).replace("$", r"\$")
        axes.plot(
            band["frequencies"],
            curve["sinr_db"],
            color=style.colour(curve["user"]) if is_user else style.GREY,
            linestyle="--" if curve["design"] == "single" and (band["taps"] or 1) > 1 else "-",
            linewidth=1.4,
            label=f"{curve['listener']} at {place}, {describe_band_design(band, curve)}",
        )
    axes.xaxis.set_major_formatter(EngFormatter("Hz"))
    axes.locator_params("x", nbins=5)
    axes.set(xlabel="Frequency from the carrier", ylabel="SINR (dB)")
    axes.set_ylim(bottom=max(axes.get_ylim()[0], -40))
    axes.margins(x=0)
    axes.grid(alpha=0.25)
    axes.legend(fontsize="small", loc="upper left", bbox_to_anchor=(1, 1))

# SPDX-License-Identifier: GPL-3.0-or-later
"""What the commands say of the secret mode's plans."""

import math
import textwrap
from typing import TYPE_CHECKING, Any

import click

from ..analysis.scope import tracked_scope, unlisted_places, unseen_survey
from ..analysis.secret_plan import BEST_CODE
from ..calibration.secret_conditions import snr_fault
from ..codes import CODES, check_code, check_code_rate
from ..codes.modcod import FRAME_SYMBOLS
from ..errors import InputError
from ..scenario import Scenario
from .terminal import print_table, tell, warn

if TYPE_CHECKING:
    from ..flowgraphs.transmit import Transmission
    from ..lab.array_sink import array_sink

_WIDTH = 100


def plan_again(transmission: "Transmission", sink: "array_sink") -> None:
    """Plan the secret mode again, for the errors and the SNR that the calibration measured."""
    # The import is here because `design` and `audit` use this module without GNU Radio.
    from ..lab.array_sink import measured_link_snr_db

    link_snr_db = measured_link_snr_db(sink)
    if link_snr_db is None:
        warn("the link's SNR was not measured over the air, so the plan takes snr_db on trust")
    elif fault := snr_fault(transmission.planned, link_snr_db):
        warn(f"{fault}. The plan takes the lower for each user, and the higher for the others")
    if not sink.residual:
        return
    try:
        transmission.allow_for(sink.residual, link_snr_db)
    except InputError as error:
        raise InputError(f"with the measured calibration and link, {error}") from None
    tell("The plan allows for what the calibration measured, which `design` can't know.")
    # The new plan covers the measured errors, so the sink must not warn of them.
    sink.monitor.on_secret = None


def announce_plans(transmission: "Transmission", as_json: bool) -> dict[str, Any]:
    """Say what the bound covers before anything is sent, and return the plan's JSON keys."""
    result = transmission.plan_report()
    if as_json:
        tell(_scope_text(result))
    else:
        print_plans(result)
    if unlisted := unlisted_places(transmission.planned):
        warn(f"only a list of places is kept out. {unlisted}")
    if transmission.has_own_weights and (doubt := unseen_survey(transmission.planned)):
        warn(f"--weights: {doubt}")
    return result


def announce_tracking(scenario: Scenario, code: str | None) -> dict[str, Any]:
    """Say what the plans of a tracked run cover, and return that as its JSON key."""
    result = {"scope": tracked_scope(scenario, not check_code(code, BEST_CODE).prefix_in_header)}
    tell(f"The secret mode plans again whenever the users' channels change.{_scope_text(result)}")
    return result


def print_plans(result: dict[str, Any]) -> None:
    """Print the keys that `secret_plan.plan_report` gives."""
    click.echo("\nThe secret mode, with each user's lowest SINR and the best eavesdropper's:")
    print_table(
        ["Stream", "User, dB", "Eavesdropper, dB", "Sent as", "Secret", "Random", "Largest leak"],
        map(_cells, result["secret"]),
    )
    click.echo(f"The last three columns are bits in a frame of {FRAME_SYMBOLS} symbols.")
    for row in result["secret"]:
        click.echo(row["advice"] or f"Stream {row['user']} is heard best by {row['eavesdropper']}.")
    for margin in result["user_margins"]:
        if margin["sinr_db"] is not None:
            click.echo(_margin_text(margin))
    if any(margin["metres"] is not None for margin in result["user_margins"]):
        click.echo("To plan for users who move further, set secrecy.movement.")
    click.echo(f"Delivered secret rate: {result['delivered_rate']:.2f} bits a symbol")
    click.echo(_scope_text(result))


def _margin_text(margin: dict[str, Any]) -> str:
    spare = f"User {margin['user']} has {math.floor(10 * margin['sinr_db']) / 10:.1f} dB to spare"
    if margin["metres"] is None:
        return f"{spare} before frames may be lost."
    return f"{spare}, and can move {1000 * margin['metres']:g} mm before frames may be lost."


def _scope_text(result: dict[str, Any]) -> str:
    """Return the plan's `scope` as a list for a terminal."""
    items = (
        textwrap.fill(each, _WIDTH, initial_indent="- ", subsequent_indent="  ")
        for each in result["scope"]
    )
    return "\n".join(["\nWhat the bound covers:", *items])


def _cells(row: dict[str, Any]) -> list[str]:
    cells = [str(row["user"]), f"{row['user_sinr_db']:.1f}", f"{row['listener_sinr_db']:.1f}"]
    if not row["modulation"]:
        return [*cells, "nothing", "0", "", ""]
    code = CODES[row["code"]]
    modcod = code(row["modulation"], check_code_rate(row["code_rate"], code))
    bits = [f"{row[key]:,}" for key in ("secret_bits", "random_bits")]
    return [*cells, str(modcod), *bits, f"2^{row['leakage_log2']:.1f}"]

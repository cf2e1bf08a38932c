# SPDX-License-Identifier: GPL-3.0-or-later
"""SINR, BER and secrecy in theory, from the matrices that are really transmitted.

The scenario supplies the true channels, with its room if it has one, and the thermal noise. The
precoder may have been designed for other places, which is how an estimation error is scored.
"""

from collections.abc import Sequence

from ..channels import channel_of
from ..channels.combiner import eavesdropper_rows
from ..errors import InputError
from ..ndarrays import Complex, Real
from ..precoding import Precoder
from ..scenario import Place, Scenario, check_scenario
from .reception import Reception, decibels, secrecy_sum


def responses(scenario: Scenario, places: Sequence[Place]) -> Complex:
    """Return the channel to each place, as rows hᴴ: a receiver gets its row times what is sent.

    It serves every kind of place. For the scenario that a design function gets, it gives only what
    a design may know: free space and, with `csi_error_db`, the estimates at the users' places.
    Under fading, it gives the draw of the scenario's `channel_seed`.

    Args:
        scenario: Gives the array or the channel table, and the room if there is one.
        places: A places: angles in degrees, Points, or names in the channel table.

    Returns:
        Shape (A, N). In free space each row has length 1.
    """
    check_scenario(scenario)
    return channel_of(scenario).responses(scenario.check_places("places", places))


def sinr(scenario: Scenario, precoder: Precoder, angles: Sequence[Place]) -> Real:
    """Return each stream's signal-to-interference-and-noise ratio at each place.

    With beams v, the artificial noise (AN) matrix T, and thermal noise of power σ²::

        SINRₖ = |hᴴ vₖ|² / (Σᵢ≠ₖ |hᴴ vᵢ|² + ‖hᴴ T‖² + σ²)

    Args:
        scenario: Gives σ² and the true channels h, with its room's reflections.
        precoder: What is transmitted.
        angles: A places: angles in degrees, Points, or names in the channel table.

    Returns:
        Linear ratios, shape (A, K).
    """
    return _received(scenario, precoder, angles).sinr()


def sinr_db(scenario: Scenario, precoder: Precoder, angles: Sequence[Place]) -> Real:
    """Return `sinr` in dB."""
    return decibels(sinr(scenario, precoder, angles))


def ber(scenario: Scenario, precoder: Precoder, angles: Sequence[Place]) -> Real:
    """Return the bit error ratio of each stream at each place, in the scenario's modulation.

    The receiver knows its stream's phase. The other streams interfere with their constellation,
    and the artificial and thermal noise are Gaussian. For QPSK the result is exact. Otherwise the
    six strongest interfering bits count exactly, and any others as Gaussian.

    Args:
        scenario: Gives the thermal noise and the true channels, with its room's reflections.
        precoder: What is transmitted.
        angles: A places: angles in degrees, Points, or names in the channel table.

    Returns:
        Shape (A, K).
    """
    return _received(scenario, precoder, angles).bers(scenario.waveform.constellation)


def secrecy_rate(scenario: Scenario, precoder: Precoder) -> float:
    """Return the secrecy sum-rate, which is what the users get beyond the best eavesdropper.

    This is equation 12 of Shu et al. The symbols are Gaussian, and e runs over the eavesdroppers::

        Σₖ max(0, log₂(1 + SINRₖ at user k) - maxₑ log₂(1 + SINRₖ at e))

    For a broadcast stream, the SINR at user k is that at the weakest of its places. For an
    eavesdropper with several antennas, it is that of the best linear combiner (MVDR).

    Args:
        scenario: Gives the true channels. It must name eavesdroppers.
        precoder: What is transmitted.

    Returns:
        bit/s/Hz.
    """
    check_scenario(scenario)
    if not scenario.eavesdroppers:
        raise InputError("eavesdroppers: a secrecy rate needs their places to be scored against")
    users = _received(scenario, precoder, scenario.user_places)
    sent = precoder.beams, precoder.noise, scenario.noise_power
    rows = eavesdropper_rows(scenario.eavesdroppers, channel_of(scenario).at_eavesdroppers(), *sent)
    eavesdroppers = Reception.of(rows, *sent)
    return float(secrecy_sum(users, eavesdroppers, scenario.streams))


def _received(scenario: Scenario, precoder: Precoder, places: Sequence[Place]) -> Reception:
    check_scenario(scenario)
    if not isinstance(precoder, Precoder):
        raise InputError("precoder: give a Precoder, such as design_precoder(scenario) returns")
    precoder.check_fits(scenario)
    rows = channel_of(scenario).responses(scenario.check_places("angles", places))
    return Reception.of(rows, precoder.beams, precoder.noise, scenario.noise_power)

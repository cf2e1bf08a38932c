# SPDX-License-Identifier: GPL-3.0-or-later
"""The main-lobe-integration (MLI) leakage design of Shu et al., arXiv:1704.07161, section III.

Numbers in brackets are the paper's equations. These are its symbols and ours::

    R_S, the integral of h hᴴ over the directions S   [25]   lobes.integral(S)
    θ_BW, the width of a main lobe                    [17]   scenario.full_lobe_width
    |S|, the width of S in radians                           lobes.extent(S)
    α₁² β₁² P_s, the power of one stream              [1]    scenario.stream_powers
    β₂² P_s, the power of the artificial noise (AN)   [1, 3] scenario.an_power
    σ², a receiver's thermal noise                    [7]    scenario.noise_power

`channels.angle_csi.angle_lobes` makes the sets, and `LineArray.integrator` gives R. Here K counts
the places that get a stream, which are more than the streams only in a broadcast.

Each array has leading axes for a batch of problems. `design_batch` scales the results to their
powers [3-6]. docs/background/method.md says where we depart from the paper, and why.
"""

import numpy as np

from ..channels import Csi
from ..ndarrays import Complex, Real
from ..scenario import Scenario
from ..scenario.link_budget import link_gains
from .broadcast import same_stream
from .eigenvectors import leading_eigenvectors

# On a large array, R_Se has a low rank. Rounding alone would then order its null space, in which
# some vectors point at a user. Adding this share of its trace times I orders them by leakage.
TIE_BREAK = 1e-10
# This keeps a denominator positive definite in floating point with almost no thermal noise.
LEAST_LOADING = 1e-12


def design(scenario: Scenario, csi: Csi) -> tuple[Complex, Complex]:
    """Return the directions of the beams, shape (D, N, K), and of the AN, shape (D, N, N - K)."""
    lobes = csi.lobes()
    # These are sets of directions, as masks: | is the union, and ~ is the complement.
    s_dk = lobes.users.swapaxes(0, 1)  # Each user's main lobe [15], with the K users first.
    s_d = lobes.users.any(axis=1)  # All the users' lobes [18].
    # Known eavesdroppers are in their lobes [19]. Unknown ones are anywhere outside S_d [18].
    s_e = lobes.eavesdroppers if csi.knows_eavesdroppers else ~s_d
    # Beyond the paper: a beam may reach the other places to which its stream is broadcast.
    allowed = np.tensordot(same_stream(scenario), s_dk, 1) if scenario.broadcasts else s_dk
    # The paper adds R over (S_d - S_dk) and R over S_e [24]. We integrate over the union of the
    # two, so that an overlap counts once. For unknown eavesdroppers, that is all but S_dk [34].
    s_leak = (s_d & ~allowed) | s_e

    r, width = lobes.integral, lobes.extent
    inverse_snr, is_centrohermitian = inverse_snrs(scenario)[:, None], csi.is_centrohermitian
    beams = beam(r(s_dk), r(s_leak), width(s_dk), inverse_snr, is_centrohermitian)
    count = scenario.array.elements - len(scenario.user_places)
    noise = noise_matrix(
        r(s_e),
        r(s_d),
        width(s_e),
        count,
        scenario.noise_power,
        scenario.an_power,
        is_centrohermitian,
    )
    return beams.transpose(1, 2, 0), noise


def inverse_snrs(scenario: Scenario) -> Real:
    """Return σ² / (α₁² β₁² P_s) for each user. A weaker link counts as more thermal noise."""
    powers = scenario.stream_powers[list(scenario.streams)] * link_gains(scenario)
    return scenario.noise_power / powers


def beam(
    r_own: Complex,
    r_leak: Complex,
    width: Real,
    inverse_snr: Real,
    is_centrohermitian: bool = False,
) -> Complex:
    """Return the beam v with the highest signal-to-leakage-and-noise ratio [24, 36].

    It is the leading eigenvector of [26] for known eavesdroppers, and of [37] for unknown ones::

        (θ_BW σ² / (α₁² β₁² P_s) · I + R_leak)⁻¹ R_own

    Args:
        r_own: R over the user's own lobe, shape (..., N, N).
        r_leak: R over the directions into which the stream must not leak.
        width: The width θ_BW of the user's lobe in radians, shape (...).
        inverse_snr: σ² / (α₁² β₁² P_s).
        is_centrohermitian: See `leading_eigenvectors`.

    Returns:
        Shape (..., N), of any length.
    """
    loading = np.maximum(width * inverse_snr, LEAST_LOADING)
    return leading_eigenvectors(r_own, r_leak, loading, 1, is_centrohermitian)[..., 0]


def noise_matrix(
    r_eavesdroppers: Complex,
    r_users: Complex,
    width: Real,
    count: int,
    noise_power: float,
    an_power: float,
    is_centrohermitian: bool = False,
) -> Complex:
    """Return the AN matrix T that reaches the eavesdroppers and spares the users [31, 39].

    Its columns are the N - K leading eigenvectors of [33] for known eavesdroppers, and of [40] for
    unknown ones::

        ((N - K) |S_e| σ² / (α₂² β₂² P_s) · I + R_Sd)⁻¹ R_Se

    α₂ is 1 for columns of length 1 [5]. Where no lobes overlap, |S_e| is the paper's M θ_BW or,
    for unknown eavesdroppers, its π - K θ_BW.

    Args:
        r_eavesdroppers: R_Se, shape (..., N, N).
        r_users: R_Sd.
        width: |S_e| in radians, shape (...).
        count: N - K.
        noise_power: σ².
        an_power: β₂² P_s.
        is_centrohermitian: See `leading_eigenvectors`.

    Returns:
        Shape (..., N, count). The columns have any length, and are not orthogonal.
    """
    # The trace of R_Se is |S_e|, because ‖h‖ = 1. If S_e is empty, only the tie-break counts.
    tie_break = np.where(width > 0, TIE_BREAK * width, 1)
    # If the AN has no power, any vectors will do.
    loading = np.maximum(width * (count * noise_power / (an_power or 1)), LEAST_LOADING)
    return leading_eigenvectors(
        r_eavesdroppers, r_users, loading, count, is_centrohermitian, tie_break
    )

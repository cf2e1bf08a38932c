# SPDX-License-Identifier: GPL-3.0-or-later
"""What `refined` does for `secrecy.outage`: it serves a population, and not a list of places.

It starts from beams that leak least to the other users, and from artificial noise (AN) that is
spread evenly over all that the users hear least. By symmetry, that is the best design if no
direction is likelier for an eavesdropper than another. Where there is a direct path, it then
lowers the highest SINRs among a sample of the eavesdroppers that the design may expect.
"""

import numpy as np
from scipy.special import logsumexp, softmax

from ..channels import Csi, channel_of
from ..channels.combiner import best_rows, whitened
from ..channels.fading_population import expected_population
from ..channels.population import Series
from ..ndarrays import Complex, Real
from ..scenario import Scenario
from ..scenario.link_budget import link_gains
from . import mli
from .broadcast import combine, membership, same_stream
from .optimiser import free_part, scales
from .precoder import adjoint

# The fit sees this many eavesdroppers. As many others say when to stop, before it overfits.
_SAMPLE = 4000
# A soft maximum of this order over the eavesdroppers' rates stresses the highest few per cent.
_SHARPNESS = 3.0
_ITERATIONS = 12
_NOISE_FLOOR = 1e-10


def design(scenario: Scenario, csi: Csi) -> Complex:
    """Return [beams, AN] for a Csi of one draw, shape (N, K + L), with the scenario's powers."""
    assert scenario.secrecy
    lobes, elements = csi.lobes(), scenario.array.elements
    own = lobes.users.swapaxes(0, 1)
    widths = np.maximum(lobes.extent(own), 1e-30)[:, 0]
    r_own = lobes.integral(own)[:, 0] / widths[:, None, None]
    r_leak = np.tensordot(~same_stream(scenario), r_own, 1)
    beams = mli.beam(r_own, r_leak, np.ones(len(own)), mli.inverse_snrs(scenario)).T
    noise = np.linalg.eigh(r_own.sum(axis=0))[1][:, : elements - len(own)]
    start = np.hstack([combine(scenario, csi.users, beams[None], noise[None])[0], noise])
    start = start * scales(start, scenario.stream_powers, scenario.an_power)

    population = expected_population(channel_of(scenario))
    if population is None or not scenario.an_power:
        return start
    batches = population.take(
        Series.DESIGN, 2 * _SAMPLE, int(scenario.secrecy.antennas), np.zeros(1)
    )
    return _Fit(scenario, r_own, start).run(np.concatenate([each.rows[0] for each in batches]))


class _Fit:
    """Moves each column only within the span of the first AN, which the users hardly hear."""

    def __init__(self, scenario: Scenario, r_own: Complex, start: Complex) -> None:
        self._scenario, self._r_own, self._start = scenario, r_own, start
        self._streams, own = len(scenario.users), membership(scenario)
        self._span = start[:, self._streams :] / np.linalg.norm(start[:, -1])
        self._steps = np.linalg.norm(start, axis=0)
        self._is_wanted = np.pad(own, [(0, 0), (0, self._span.shape[1])]).astype(bool)
        # The places of a broadcast share their stream's weight.
        self._weights = own @ (1 / own.sum(axis=0))

    def run(self, rows: Complex) -> Complex:
        """Fit to the first half of some eavesdroppers' rows, shape (A, M, N)."""
        from scipy.optimize import minimize

        fitted, held_out = np.split(rows, 2)
        tried = [np.zeros(2 * self._span.shape[1] * len(self._steps))]
        options = {"maxiter": _ITERATIONS}
        minimize(
            self._cost,
            tried[0],
            (fitted,),
            "L-BFGS-B",
            True,
            callback=tried.append,
            options=options,
        )
        return self._moved(min(tried[::-3] + tried[:1], key=lambda x: self._cost(x, held_out)[0]))[
            0
        ]

    def _moved(self, moves: Real) -> tuple[Complex, Real]:
        """Return the matrix after these moves, and the factors that restored its powers."""
        free = (
            self._start
            + self._span @ moves.view(complex).reshape(-1, len(self._steps)) * self._steps
        )
        factors = scales(free, self._scenario.stream_powers, self._scenario.an_power)
        return free * factors, factors

    def _cost(self, moves: Real, rows: Complex) -> tuple[float, Real]:
        """Return the eavesdroppers' rates less the users', in nats, and the gradient."""
        matrix, factors = self._moved(moves)
        (leaked, by_leaked), (own, by_own) = self._leaked(matrix, rows), self._delivered(matrix)
        gradient = free_part(
            by_leaked - by_own, matrix, self._scenario.stream_powers, self._scenario.an_power
        )
        by_move = adjoint(self._span) @ (gradient * factors * self._steps)
        return leaked - own, by_move.view(float).ravel()

    def _leaked(self, matrix: Complex, rows: Complex) -> tuple[float, Complex]:
        """At the best row q, the SINR is 2 Re(q v) - ‖q T‖², which gives the gradient."""
        beams, noise = np.split(matrix, [self._streams], axis=1)
        sinrs, best = best_rows(whitened(rows, noise, _NOISE_FLOOR)[0], beams)
        rates = np.log1p(sinrs)
        weighted = best.conj() * (softmax(_SHARPNESS * rates) / (1 + sinrs))[..., None]
        by_noise = -np.tensordot(weighted, best, ((0, 1), (0, 1))) @ noise
        gradient = 2 * np.hstack([weighted.sum(axis=0).T, by_noise])
        return self._streams * logsumexp(_SHARPNESS * rates) / _SHARPNESS, self._streams * gradient

    def _delivered(self, matrix: Complex) -> tuple[float, Complex]:
        heard = self._r_own @ matrix
        powers = np.sum(matrix.conj() * heard, axis=1).real
        thermal = self._scenario.noise_power / link_gains(self._scenario)
        unwanted = np.sum(powers * ~self._is_wanted, axis=1) + thermal
        totals = powers.sum(axis=1) + thermal
        by_power = self._weights[:, None] * (
            1 / totals[:, None] - ~self._is_wanted / unwanted[:, None]
        )
        return self._weights @ np.log(totals / unwanted), 2 * np.sum(
            by_power[:, None] * heard, axis=0
        )

# SPDX-License-Identifier: GPL-3.0-or-later
"""What `refined` maximises, in nats, and its gradient; see docs/background/method.md."""

import math

import numpy as np

from ..channels import Csi
from ..ndarrays import Complex, Real
from ..scenario import Scenario
from ..scenario.link_budget import link_gains
from .broadcast import membership

# The order of the p-norms that stand in for the maximum and the minimum, which are not smooth.
_SHARPNESS = 8
# The same for the weakest place of a broadcast stream.
_PLACE_SHARPNESS = 32
# The weight of the cost of a broadcast's unequal SINRs, and their scale in nepers (0.6 dB).
_IMBALANCE, _IMBALANCE_SCALE = 0.3, 0.14
# The weight of the logarithm of each user's rate, which gives proportional fairness.
_FAIRNESS = 0.5
_LEAST_RATE = 1e-15
# Thermal noise of an eavesdropper who has none, over the transmit power. It keeps SINRs finite.
_NOISE_FLOOR = 1e-10
# The spill penalty trusts no null to be deeper than a chain error of 2 degrees would leave it.
# The design would otherwise send no artificial noise there, and leave a hole beside the null.
_SPILL_SCATTER = 1e-3


class SecrecyScore:
    """Scores W = [beams, AN], shape (N, K + L), at the A nodes of one draw of the CSI.

    The nodes lie across each user's uncertainty, across each named eavesdropper's, and in the
    places of the spill penalty. `responses` has their rows, shape (A, N).

    Only the users have thermal noise. An eavesdropper may stand close or have a better antenna,
    so a design that counted on their noise would leave holes in the artificial noise. For the
    same reason, an eavesdropper in such a place has cancelled the other streams.
    """

    def __init__(self, scenario: Scenario, csi: Csi) -> None:
        nodes = csi.nodes()
        self.responses, self._shares = nodes.responses, nodes.shares
        # Each of the U places' stream, and the same as a mask of shape (U, K).
        self._stream_of, self._own = np.array(scenario.streams), membership(scenario)
        # A stream's leak is not penalised near any of its own places.
        self._spill = np.where(self._own, nodes.spill_weights[..., None], np.inf).min(axis=1)
        # With a broadcast, the last rows are the users' estimated channels themselves.
        self._nominal = len(self.responses)
        if scenario.broadcasts:
            self.responses = np.vstack([self.responses, csi.users[0].conj().T])
            self._spill = np.vstack([self._spill, np.zeros(self._own.shape)])
        self._steering = self.responses.conj().T.copy()
        self._element_powers = np.abs(self.responses) ** 2
        self._streams = len(scenario.users)
        people = len(self.responses) - len(self._spill)
        self._cuts = (len(self._own) * len(self._shares), people)

        rows = np.ones((len(self.responses), 1))
        self._noise_power, self._interference = scenario.noise_power * rows, rows.copy()
        # Without AN, a design can only count on an eavesdropper's thermal noise and interference.
        if scenario.an_power:
            self._noise_power[self._cuts[0] :] = min(_NOISE_FLOOR, scenario.noise_power)
            self._interference[people:] = 0
        at_users = scenario.noise_power / link_gains(scenario)[:, None]
        self._noise_power[: self._cuts[0]] = np.repeat(at_users, len(self._shares), axis=0)
        self._noise_power[self._nominal :] = at_users[: len(rows) - self._nominal]
        self._interference[self._nominal :] = 1
        scattered = max(_scattered_share(scenario), nodes.uncertainty)
        self._scattered = scattered * rows
        self._scattered[self._cuts[0] : people] = max(scattered, nodes.eavesdropper_scatter)
        self._scattered[people : people + nodes.elsewhere] = max(scattered, _SPILL_SCATTER)
        # Scatter could be hidden from another user only by sending that user artificial noise.
        self._scattered[people + nodes.elsewhere :] = 0

    def secrecy(self, matrix: Complex) -> float:
        """The expected secrecy sum-rate against the named eavesdroppers."""
        wanted, overheard, _ = self._parts(np.log1p(self._sinrs(matrix)[0]))
        return self._secrecy(wanted, overheard)[0]

    def with_gradient(self, matrix: Complex, penalty: float) -> tuple[float, Real]:
        """The score, and its gradient by each column's power at each node, shape (A, K + L).

        `penalty` is the weight of what the streams leak into all directions outside their lobes.
        """
        sinrs, totals = self._sinrs(matrix)
        wanted, overheard, elsewhere = self._parts(np.log1p(sinrs))
        secrecy, by_wanted, by_overheard = self._secrecy(wanted, overheard)
        means = self._shares @ wanted
        weights = self._weakest(means)
        weakest = (weights * means) @ self._own
        score = secrecy + _FAIRNESS * np.log(weakest).sum()
        score -= penalty * (self._spill * elsewhere).sum()

        by_rate = np.zeros(sinrs.shape)
        users, eavesdroppers = self._cuts
        by_wanted += _FAIRNESS * self._shares[:, None] * weights / weakest[self._stream_of]
        by_rate[:users] = (by_wanted.T[..., None] * self._own[:, None]).reshape(users, -1)
        by_rate[users:eavesdroppers] = by_overheard.reshape(-1, len(self._own)) @ self._own
        by_rate[eavesdroppers:] = -penalty * self._spill
        if self._nominal < len(sinrs):
            cost, by_own = self._imbalance(sinrs[self._nominal :][self._own])
            score -= cost
            by_rate[self._nominal :] = -by_own[:, None] * self._own

        # A rate is log(1 + signal / unwanted).
        by_signal = by_rate / totals
        by_unwanted = -by_signal * sinrs
        by_noise = by_unwanted.sum(axis=1, keepdims=True)
        by_power = np.empty((len(sinrs), matrix.shape[1]))
        by_power[...] = by_noise
        by_power[:, : self._streams] = by_signal + self._interference * (by_noise - by_unwanted)
        return float(score), by_power

    def gradient(self, matrix: Complex, by_power: Real) -> Complex:
        """Return the gradient by each entry's real part, plus j times that by the imaginary."""
        steered = self._steering @ ((1 - self._scattered) * by_power * (self.responses @ matrix))
        return 2 * (steered + self._element_powers.T @ (self._scattered * by_power) * matrix)

    def _sinrs(self, matrix: Complex) -> tuple[Real, Real]:
        """Each stream's SINR, and its power with all that disturbs it. Both have shape (A, K)."""
        heard = self.responses @ matrix
        powers = heard.real**2 + heard.imag**2
        powers += self._scattered * (self._element_powers @ np.abs(matrix) ** 2 - powers)
        streams = powers[:, : self._streams]
        others = np.maximum(streams.sum(axis=1, keepdims=True) - streams, 0)
        noise = powers[:, self._streams :].sum(axis=1, keepdims=True) + self._noise_power
        unwanted = noise + self._interference * others
        return streams / unwanted, streams + unwanted

    def _parts(self, rates: Real) -> tuple[Real, Real, Real]:
        """Split values into those at the users (n, U), the eavesdroppers (M, n, U) and the rest."""
        users, eavesdroppers = self._cuts
        overheard = rates[users:eavesdroppers].reshape(-1, len(self._shares), self._streams)
        overheard = overheard.take(self._stream_of, axis=-1)
        wanted = rates[:users].reshape(len(self._own), -1, self._streams)
        wanted = wanted[np.arange(len(self._own)), :, self._stream_of].T
        return wanted + _LEAST_RATE, overheard + _LEAST_RATE, rates[eavesdroppers:]

    def _imbalance(self, sinrs: Real) -> tuple[float, Real]:
        """The cost of unequal SINRs at a stream's estimated places, and its gradient by rate.

        It grows only slowly for a large difference, which may be in the nature of the channels.
        """
        sinrs = sinrs + _LEAST_RATE
        centring = np.eye(len(sinrs)) - self._own / self._own.sum(axis=0) @ self._own.T
        apart = centring @ np.log(sinrs) / _IMBALANCE_SCALE
        by_level = centring @ (2 * apart / (1 + apart**2)) * _IMBALANCE / _IMBALANCE_SCALE
        return _IMBALANCE * float(np.log1p(apart**2).sum()), by_level * (1 + sinrs) / sinrs

    def _weakest(self, values: Real) -> Real:
        """The gradient of each stream's smooth minimum over its places' `values`, shape (U,).

        The sum of the values with these weights is that minimum. A lone place has the weight 1.
        """
        if len(values) == self._streams:
            return np.ones(len(values))
        values = np.maximum(values, _LEAST_RATE)
        ratios = np.where(self._own, values[:, None], np.inf).min(axis=0)[self._stream_of] / values
        sizes = self._own.sum(axis=0)
        means = ratios**_PLACE_SHARPNESS @ self._own / sizes
        scales = means ** (-1 - 1 / _PLACE_SHARPNESS) / sizes
        return ratios ** (_PLACE_SHARPNESS + 1) * scales[self._stream_of]

    def _secrecy(self, wanted: Real, overheard: Real) -> tuple[float, Real, Real]:
        """The mean of max(wanted - the most overheard, 0), and its gradients by the two."""
        if not len(overheard):
            by_wanted = self._shares[:, None] * self._weakest(self._shares @ wanted)
            return float((by_wanted * wanted).sum()), by_wanted, overheard
        most = (overheard**_SHARPNESS).sum(axis=0) ** (1 / _SHARPNESS)
        # For each pair of errors, the user's first: no more can be lost than the user has.
        lost = (wanted[:, None] ** -_SHARPNESS + most**-_SHARPNESS) ** (-1 / _SHARPNESS)
        chances = np.outer(self._shares, self._shares)[..., None]
        weights = self._weakest(self._shares @ wanted - (chances * lost).sum(axis=(0, 1)))
        by_wanted, chances = self._shares[:, None] * weights, chances * weights
        secrecy = (by_wanted * wanted).sum()
        by_wanted -= (chances * (lost / wanted[:, None]) ** (_SHARPNESS + 1)).sum(axis=1)
        by_most = -(chances * (lost / most) ** (_SHARPNESS + 1)).sum(axis=0)
        by_overheard = by_most * (overheard / most) ** (_SHARPNESS - 1)
        return float(secrecy - (chances * lost).sum()), by_wanted, by_overheard


def _scattered_share(scenario: Scenario) -> float:
    """The share of the power that the chains' errors take out of the pattern, and send anywhere."""
    phase, gain = math.radians(scenario.phase_error), scenario.gain_error_db * math.log(10) / 20
    return -math.expm1(-(phase**2) - gain**2)

# SPDX-License-Identifier: GPL-3.0-or-later
"""The simulated channel between the array and receivers at chosen places."""

import math
from collections.abc import Sequence

import numpy as np

from ..._kernels import NoiseStream, mix
from ...channels import channel_of
from ...design import allocated
from ...errors import InputError, check_integer, check_number
from ...ndarrays import Complex
from ...scenario import Place, Scenario
from ..pulse import INTERPOLATOR_TAPS, filter_bank, windowed_sinc
from .front_end import Carrier, TransmitChains
from .impairments import Impairments
from .multipath import TappedDelayLine


class Channel:
    """Takes N sample streams in by `push`, and gives one out for each place by `pull`.

    Sample n at a place is  exp(j φ(n)) Σₖ hₖᴴ G f(x(n (1 + ε) - d - dₖ)) + c + w(n).  There, f
    distorts each transmit chain, G holds the chains' gains, hₖᴴ and dₖ are the taps of the true
    channel and of the extra reflections, ε is the clock offset, d the delay, φ the carrier's phase,
    c the DC offset and w is AWGN. No sample depends on how the streams are cut into pieces.

    Args:
        scenario: Gives the array, the room or channel table, the sample rate and the SNR.
        places: Where the receivers are.
        backoff: The amplitude factor that the transmitter put on the precoder. The AWGN is set
            from it and not from the measured power, which would change with the place.
        impairments: The faults to add.
        seed: Makes the AWGN and the phase noise repeatable.
    """

    def __init__(
        self,
        scenario: Scenario,
        places: Sequence[Place],
        backoff: float,
        impairments: Impairments,
        seed: int | None,
    ) -> None:
        array, samp_rate = scenario.array, scenario.waveform.samp_rate
        self._scenario = scenario
        self.places = scenario.check_places("angles", places)
        if not self.places:
            raise InputError("angles: give at least one")
        self._line = TappedDelayLine(scenario)
        self.follows_people = channel_of(scenario).follows_people
        self._chain_gains = impairments.chain_gains(array.elements)
        echoes = impairments.reflections
        angles = array.check_angles("reflection angle", [echo.angle for echo in echoes])
        self._echo_rows = [
            echo.gain * array.responses([angle]) for echo, angle in zip(echoes, angles, strict=True)
        ]
        self.set_places(self.places)

        self._step = 1 + impairments.clock_ppm * 1e-6
        self._delay = impairments.delay
        self._echo_delays = [echo.delay for echo in echoes]
        delays = [*self._line.delays, *self._echo_delays]
        self._longest_delay = self._delay + max(delays)
        on_samples = self._step == 1 and all(delay % 1 == 0 for delay in [self._delay, *delays])
        self._interpolator = None if on_samples else filter_bank(windowed_sinc, INTERPOLATOR_TAPS)
        self._reach = 0 if on_samples else INTERPOLATOR_TAPS // 2

        self.set_noise(backoff, scenario.noise_power)
        seeds = np.random.SeedSequence(None if seed is None else check_integer("seed", seed, 0))
        keys = [child.generate_state(8).tobytes() for child in seeds.spawn(len(self.places))]
        self._noises = [NoiseStream(key) for key in keys]
        cfo_hz = check_number("cfo_hz", impairments.cfo_hz, -samp_rate / 2, samp_rate / 2, "Hz")
        linewidth = check_number("linewidth_hz", impairments.linewidth_hz, 0, samp_rate, "Hz")
        self._carrier = Carrier(cfo_hz / samp_rate, linewidth / samp_rate, seeds.spawn(1)[0])

        # A pulse of unit energy spreads a symbol's power over its samples.
        level = backoff / math.sqrt(scenario.waveform.sps)
        self._chains = TransmitChains(impairments, array.elements, level / array.elements**0.5)
        self._dc_offset = np.complex64(0)
        if (dc_db := impairments.dc_offset_db) is not None:
            stream = allocated(scenario).stream_power ** 0.5
            self._dc_offset = np.complex64(level * stream * 10 ** (dc_db / 20))

        # Each tap's signal before its delay: those of each place in turn, and then the echoes.
        self._tapped = np.zeros((len(self._matrix), 0), np.complex64)
        self._tapped_start = 0
        self._produced = 0

    @property
    def available(self) -> int:
        """How many samples `pull` can give from what has been pushed."""
        last = self._tapped_start + self._tapped.shape[1] - 1 - self._reach
        return max(0, math.floor((last + self._delay) / self._step) + 1 - self._produced)

    def set_places(self, places: Sequence[Place]) -> None:
        """Move the receivers, as many as before, from the next sample pushed."""
        checked = self._scenario.check_places("angles", places)
        if len(checked) != len(self.places):
            raise InputError(
                f"angles: give {len(self.places)}, one for each receiver, not {len(checked)}"
            )
        rows = np.vstack([*map(self._line.taps, checked), *self._echo_rows])
        self._matrix, self.places = self._chain_gains * rows, checked

    def set_people(self, scenario: Scenario) -> None:
        """Move the users and the eavesdroppers to this scenario's places, with gains and fading."""
        self._line = TappedDelayLine(scenario)
        self.set_places(self.places)

    def set_noise(self, backoff: float, noise_power: float) -> None:
        """Set the thermal noise from the next sample pulled. `noise_power` is as in a Scenario."""
        backoff = check_number("backoff", backoff, 1e-15, 1e15)
        noise_power = check_number("noise_power", noise_power, 0, 1e30)
        self._noise_rms = backoff * math.sqrt(noise_power)

    def push(self, streams: Sequence[Complex]) -> None:
        """Take the next samples of the N channels, equally many of each."""
        oldest = math.floor(self._produced * self._step - self._longest_delay) - self._reach
        spent = min(max(oldest - self._tapped_start, 0), self._tapped.shape[1])
        kept, new = self._tapped[:, spent:], mix(self._matrix, self._chains(streams))
        self._tapped = np.hstack([kept, new]) if kept.size else new
        self._tapped_start += spent

    def pull(self, count: int) -> Complex:
        """The next `count` samples, at most `available`, for each place: shape (A, count)."""
        received = np.zeros((len(self.places), count), np.complex64)
        taps = len(self._line.delays)
        own, echoes = np.split(self._tapped, [len(self.places) * taps])
        for tap, delay in enumerate(self._line.delays):
            self._add_delayed(received, own[tap::taps], delay)
        for echo, delay in zip(echoes, self._echo_delays, strict=True):
            self._add_delayed(received, echo[None], delay)
        self._produced += count

        received = self._carrier.rotate(received)
        if self._dc_offset:
            received += self._dc_offset
        for row, noise in zip(received, self._noises, strict=True):
            noise.add_to(row, self._noise_rms)
        return received

    def _add_delayed(self, received: Complex, signals: Complex, delay: float) -> None:
        """Add the tapped `signals`, one for each row or one for all, as the receivers sample."""
        count = received.shape[1]
        if self._interpolator:
            indices = np.arange(self._produced, self._produced + count, dtype=float)
            positions = indices * self._step - self._delay - delay - self._tapped_start
            received += np.stack([self._interpolator.at(row, positions) for row in signals])
            return
        first = self._produced - round(self._delay + delay) - self._tapped_start
        silent = min(max(-first, 0), count)
        received[:, silent:] += signals[:, first + silent : first + count]

# SPDX-License-Identifier: GPL-3.0-or-later
"""Counts bits, errors and frames."""

import math
from dataclasses import dataclass
from functools import cache
from typing import Any

from scipy.special import betaincinv

from ..._kernels import decide_bytes
from ...scenario import Waveform
from ...scenario.constellation import CONSTELLATIONS
from ..framing import frame, qpsk
from .received_frame import ReceivedFrame


@dataclass(frozen=True)
class Report:
    """What a receiver has measured. A figure that could not be measured is None.

    Attributes:
        locked: Whether at least one frame was received.
        bits: How many bits of the test sequence were counted. Other payloads give no BER.
        errors: How many of the counted bits were wrong.
        ber: The bit error ratio.
        ber_low: The lower end of the BER's 95 % Clopper-Pearson interval.
        ber_high: The upper end of the same interval.
        frames: Frames received.
        frames_missed: Frames not received, including those before ``first_frame``.
        frames_damaged: Received frames that failed their CRC.
        first_frame: How many frames were sent before the receiver joined.
        sinr_db: The SINR after all corrections, measured on known symbols only.
        cfo_hz: The mean carrier offset from the centre of the band.
        bad_samples: Input samples that were NaN or infinite, and were taken as zero.
        evm_percent: The rms error vector magnitude of the same symbols as ``sinr_db``.
        clock_ppm: How much faster the transmitter's clock is.
        iq_swapped: Whether I and Q were swapped.
        dc_dbc: The DC offset that was removed after the matched filter, or None for none.
        tones: How many other steady tones were removed from a frame, on average.
        tones_dbc: The total power of the other tones.
        linewidth_hz: The phase noise that was tracked, or None if the phase was steady.
        echo_db: The intersymbol interference that was equalised, relative to the strongest path.
        gain_steps: How many steps in gain were corrected within frames.
        frames_repeated: Frames whose samples came a second time. Other figures count them once.
    """

    locked: bool = False
    bits: int = 0
    errors: int = 0
    ber: float | None = None
    ber_low: float | None = None
    ber_high: float | None = None
    frames: int = 0
    frames_missed: int = 0
    frames_damaged: int = 0
    first_frame: int | None = None
    sinr_db: float | None = None
    cfo_hz: float | None = None
    bad_samples: int = 0
    evm_percent: float | None = None
    clock_ppm: float | None = None
    iq_swapped: bool = False
    dc_dbc: float | None = None
    tones: int = 0
    tones_dbc: float | None = None
    linewidth_hz: float | None = None
    echo_db: float | None = None
    gain_steps: int = 0
    frames_repeated: int = 0

    def __str__(self) -> str:
        if not self.locked:
            return "no lock"
        quality = f"SINR {self.sinr_db:.1f} dB, {self.frames} frames, {self.frames_missed} missed"
        if self.ber is None:
            return f"{quality}, {self.frames_damaged} damaged"
        return f"BER {self.ber:.3g} ({self.errors} of {self.bits} bits), {quality}"


def confidence_interval(errors: int, bits: int) -> tuple[float, float]:
    """The 95 % Clopper-Pearson interval for an error ratio."""
    low = betaincinv(errors, bits - errors + 1, 0.025) if errors else 0.0
    high = betaincinv(errors + 1, bits - errors, 0.975) if errors < bits else 1.0
    return float(low), float(high)


class BerMeter:
    """Adds up every frame of one user that the receiver followed, however bad the frame is.

    The frames of a sounding are not part of the user's stream, so they count only in `soundings`.
    """

    def __init__(self, waveform: Waveform, user: int) -> None:
        self._symbol_rate = waveform.symbol_rate
        self._user = user
        self._bits = self._errors = self._damaged = self.soundings = 0
        self._signal_shares = self._frequencies = 0.0
        self._count = _FrameCount()
        self._corrections = _CorrectionTotals()

    def add(self, received: ReceivedFrame) -> None:
        """Count one frame."""
        if received.is_sounding:
            self.soundings += 1
            return
        self._count.add(received)
        if not received.repeat_of:
            self._corrections.add(received)
            self._tally(received, 1)
        elif received.is_better_copy:
            self._tally(received.repeat_of, -1)
            self._tally(received, 1)

    def _tally(self, received: ReceivedFrame, weight: int) -> None:
        self._signal_shares += weight * received.sinr / (1 + received.sinr)
        self._frequencies += weight * received.frequency
        if received.is_test:
            wrong = _wrong_bits(received, _test_bytes(self._user, received.modulation))
            self._bits += weight * 8 * len(wrong)
            self._errors += weight * int.from_bytes(wrong, "little").bit_count()
        elif received.is_damaged:
            self._damaged += weight

    def report(self, bad_samples: int = 0) -> Report:
        """The totals so far."""
        frames = self._count.received
        if not frames:
            return Report(bad_samples=bad_samples)
        low, high = confidence_interval(self._errors, self._bits) if self._bits else (None, None)
        share = self._signal_shares / frames
        return Report(
            locked=True,
            bits=self._bits,
            errors=self._errors,
            ber=self._errors / self._bits if self._bits else None,
            ber_low=low,
            ber_high=high,
            frames=frames,
            frames_missed=self._count.sent - frames,
            frames_damaged=self._damaged,
            frames_repeated=self._count.repeated,
            first_frame=self._count.first,
            sinr_db=10 * math.log10(share / (1 - share)),
            cfo_hz=self._frequencies / frames * self._symbol_rate,
            bad_samples=bad_samples,
            evm_percent=100 * math.sqrt((1 - share) / share),
            **self._corrections.fields(frames, self._symbol_rate),
        )


def _wrong_bits(received: ReceivedFrame, sent: bytes) -> bytes:
    """The decisions on the payload, XOR the bytes that were `sent`."""
    payload = received.symbols[frame.PAYLOAD]
    if received.modulation == "qpsk":
        return decide_bytes(payload, sent)
    return qpsk.to_bytes(CONSTELLATIONS[received.modulation].decide(payload) ^ qpsk.to_bits(sent))


@cache
def _test_bytes(user: int, modulation: str) -> bytes:
    payload = frame.known_symbols(user, modulation)[frame.PAYLOAD]
    return qpsk.to_bytes(CONSTELLATIONS[modulation].decide(payload))


class _CorrectionTotals:
    """Sums of what was corrected in each frame."""

    def __init__(self) -> None:
        self._clock = self._dc = self._tone_power = self._phase_walk = self._echo = 0.0
        self._swapped = self._tones = self._gain_steps = self._unsteady = 0

    def add(self, received: ReceivedFrame) -> None:
        found = received.corrections
        self._swapped += received.iq_swapped
        self._clock += found.clock_offset
        self._dc += found.dc
        self._tones += len(found.tones)
        self._tone_power += sum(found.tones)
        self._phase_walk += found.phase_walk
        self._unsteady += found.phase_walk > 0
        self._echo += found.echo
        self._gain_steps += found.gain_steps

    def fields(self, frames: int, symbol_rate: float) -> dict[str, Any]:
        """The report's fields for the corrections, as means over the `frames`."""

        def decibels(total: float) -> float | None:
            return 10 * math.log10(total / frames) if total > 0 else None

        # A random walk of variance q a second has a Lorentzian line that is q / 2π wide.
        linewidth = self._phase_walk / frames * symbol_rate / (2 * math.pi)
        return {
            "clock_ppm": 1e6 * self._clock / frames,
            "iq_swapped": 2 * self._swapped > frames,
            "dc_dbc": decibels(self._dc),
            "tones": max(round(self._tones / frames), min(self._tones, 1)),
            "tones_dbc": decibels(self._tone_power),
            "linewidth_hz": linewidth if linewidth > 0 and 2 * self._unsteady > frames else None,
            "echo_db": decibels(self._echo),
            "gain_steps": self._gain_steps,
        }


class _FrameCount:
    """Counts the frames sent, from their counters or else from the time that has passed."""

    def __init__(self) -> None:
        self.received = self.sent = self.repeated = 0
        self.first: int | None = None
        self._last_start = 0.0
        self._last_counter = -1
        self._sent_at_last_counter = 0

    def add(self, received: ReceivedFrame) -> None:
        elapsed = round((received.start - self._last_start) / frame.SYMBOLS)
        self._last_start = received.start
        if received.repeat_of:
            self.repeated += 1
            return
        self.sent += max(elapsed, 1) if self.received else 1
        self.received += 1
        if not received.header:
            return
        counter = received.header.counter
        if self.first is None:
            self.first = max(counter + 1 - self.sent, 0)
        step = counter - self._last_counter
        if step <= 0:
            # A transmitter that started again can't have sent more frames than there was time for.
            by_time = self.sent - self._sent_at_last_counter
            step = counter + 1 if counter <= by_time else by_time
        self.sent = max(self._sent_at_last_counter + step, self.received)
        self._last_counter, self._sent_at_last_counter = counter, self.sent

# SPDX-License-Identifier: GPL-3.0-or-later
from collections.abc import Sequence

from .ndarrays import Bits, Complex, Indices, Real

class Modulator:
    """Sends `matrix` (N, K + L) times K streams and L values of AN, shaped by N `pulses`.

    `key` is 32 bytes for the AN. I and Q are clipped to plus or minus `limit`. With N
    `noise_filters`, the AN is drawn for every sample and passes those in place of the pulses.
    """

    def __init__(
        self,
        matrix: Complex,
        streams: int,
        key: bytes,
        pulses: Sequence[Sequence[float]],
        sps: int,
        limit: float,
        noise_filters: Sequence[Sequence[float]] = (),
    ) -> None: ...
    def set_matrix(self, matrix: Complex) -> None:
        """Use a matrix of the same shape from the next symbol on. Pulses and noise run on.

        Not while another thread is in `process`.
        """

    def process(self, symbols: Sequence[Complex], samples: Sequence[Complex]) -> int:
        """Fill N complex64 buffers from K of symbols. Returns the number of clipped samples."""

class FilterMatrix:
    """Sends K streams and L columns of band-limited AN through `taps`, shape (T, N, K + L).

    Output n is y[n][i] = Σ_t Σ_c taps[t, n, c] x[c][i - t], with T at most 128. `key` is 32 bytes
    for the AN, and `stages` are its filters, from `noise_band.stages`. I and Q are clipped to plus
    or minus `limit`.
    """

    def __init__(
        self,
        taps: Complex,
        streams: int,
        key: bytes,
        stages: Sequence[tuple[int, Sequence[float]]],
        limit: float,
    ) -> None: ...
    def set_taps(self, taps: Complex) -> None:
        """Use these from the next sample on. Only T may change. The streams and the AN run on.

        Not while another thread is in `process`.
        """

    def process(self, inputs: Sequence[Complex], outputs: Sequence[Complex]) -> int:
        """Fill N complex64 buffers from K. Returns the number of clipped samples."""

class Corrector:
    """Multiplies N channels by `gains`, filters them with N real `filters`, and clips at +-1."""

    def __init__(self, gains: Complex, filters: Sequence[Sequence[float]]) -> None: ...
    def process(self, samples: Sequence[Complex], corrected: Sequence[Complex]) -> int:
        """Fill N complex64 buffers. Returns the number of clipped samples."""

class NoiseStream:
    """Circular Gaussian noise of unit variance, from AES-256-CTR under a `key` of 32 bytes."""

    def __init__(self, key: bytes) -> None: ...
    def add_to(self, samples: Complex, amplitude: float) -> None:
        """Add the next values, times `amplitude`, to a complex64 buffer."""

class MarkFinder:
    """Finds frames by their `heads`, shape (U, n): each user's `preamble` symbols, then a mark.

    An I or a Q of the mark gives the sign to expect there, or is zero for any sign.
    """

    def __init__(self, heads: Complex, preamble: int) -> None: ...
    @property
    def stride(self) -> int:
        """One window of symbols in so many is looked at."""

    @property
    def signatures(self) -> int:
        """How many different windows the preambles have."""

    def find(self, symbols: Complex, before: int) -> list[tuple[int, int, float]]:
        """The start, user and turn in radians a symbol of each marked frame before an index.

        `before` is a multiple of `stride`, and n symbols or more follow it.
        """

def mix(matrix: Complex, streams: Sequence[Complex]) -> Complex:
    """`matrix` (M, N) times N streams. Unlike BLAS, it rounds alike for every length."""

class PolyphaseFilter:
    """A real filter evaluated between samples; `phy.pulse.filter_bank` makes its bank."""

    def __init__(self, bank: Real) -> None: ...
    def at(
        self, signal: Complex, positions: Real, gain: float = 1.0, frequency: float = 0.0
    ) -> Complex:
        """The output at each position, in samples. Beyond its ends the signal is zero.

        The signal is first multiplied by `gain` and moved up by `frequency` (cycles a sample).
        """

    def along(
        self, signal: Complex, start: float, step: float, count: int, phases: int, frequency: float
    ) -> Complex:
        """The same at start + step (n + p / phases), shape (phases, count), for a peak of one."""

class Correlator:
    """Circular correlation with each row of `sequences`, whose length n is 256, 1024, 4096, ..."""

    def __init__(self, sequences: Complex) -> None: ...
    def peaks(self, signal: Complex, reach: int, least: float) -> list[tuple[float, int, int, int]]:
        """The 16 strongest peaks above `least`, as (|correlation|^2, row, lag, shift).

        The signal, shape (n,), is moved down by each shift from -`reach` to `reach` bins.
        """

    def search(self, signal: Complex, reach: int, least: float) -> tuple[float, int, float]:
        """The first row's best match: |correlation|^2, lag, and frequency in cycles a value.

        It measures only the best peaks above `least` of the signal's first half.
        """

class CarrierRecovery:
    """For a test frame like `test`, or another with these `pilots` and a payload of `points`.

    Both frames are zero where a symbol is not known.
    """

    def __init__(
        self, test: Complex, pilots: Complex, points: Complex, preamble_end: int, payload_start: int
    ) -> None: ...
    def align(
        self, symbols: Complex, least_strength: float
    ) -> tuple[
        Complex,
        Complex,
        Complex,
        Complex,
        float,
        float,
        float,
        float,
        float,
        float,
        float,
        int,
        bool,
        bool,
    ]:
        """The fields of a `phy.rx.carrier_recovery.Alignment`."""

def periodogram_peak(values: Complex, size: int, limit: float) -> tuple[float, float]:
    """The frequency within +-`limit` cycles a value, and the power, of the strongest tone.

    The values are padded to `size`, which is 256, 1024, 4096, ...
    """

def band_powers(samples: Complex, size: int) -> Real:
    """The sum of each whole segment's periodogram, scaled to a sum of one, in bands of 16 bins."""

def band_contrast(spectrum: Real, filters: Real) -> Real:
    """The least output of circular `filters` (m, n) on the logarithm of `spectrum` (n,).

    A median over seven bands comes first, and a floor 50 dB under the strongest.
    """

def cancel_tones(rows: Complex) -> list[tuple[float, float]]:
    """Subtract the first row's tones from all rows in place. Returns each frequency and power."""

def phase_steps(symbols: Complex) -> Complex:
    """The unit phasor of each symbol's successor over itself. The last 16 give zero."""

def peak(values: Complex) -> float:
    """The largest |I| or |Q|; NaN if any is."""

def timing_error(symbols: Complex, reference: Complex) -> tuple[float, float]:
    """Mueller and Muller's sum over neighbours that both have a reference, and how many do.

    The last 16 symbols only lend a neighbour.
    """

def decide_bytes(symbols: Complex, scrambler: bytes) -> bytes:
    """The hard decisions on 4 n QPSK symbols as n bytes, XOR the n bytes of `scrambler`."""

class LdpcCode:
    """A quasi-cyclic LDPC code of 5G NR's form, with its rate matching.

    Args:
        edges: The base graph's row, column and shift for each edge, shape (E, 3), in that order.
        size: The lifting size Z.
        message_bits: k. Zeros fill the rest of the message's columns.
        sent: The codeword's position for each of the n bits that are sent.
    """

    def __init__(self, edges: Indices, size: int, message_bits: int, sent: Indices) -> None: ...
    def encode(self, messages: Bits) -> Bits:
        """Encode B blocks, from shape (B, k) to (B, n)."""

    def decode(self, ratios: Real, most_iterations: int) -> tuple[Bits, Bits, list[int]]:
        """Decode log-likelihood ratios (B, n) to messages, sent bits and each one's iterations."""

def viterbi(ratios: Real, polynomials: Sequence[int]) -> Bits:
    """The likeliest n input bits, tail included, for 2 n log-likelihood ratios."""

def demap(
    symbols: Complex, points: Complex | Real, per_axis: bool, noise: float, scrambler: bytes
) -> Real:
    """Each bit's log-likelihood ratio. With `per_axis`, `points` are the levels of I and of Q."""

def carryless_product(a: bytes, b: bytes) -> bytes:
    """The product of two polynomials over GF(2), highest coefficient first, as long as both."""

def anchor_block(block: object, gateway: object) -> object:
    """An object for `block` to hold, which keeps `block` alive while a flowgraph owns `gateway`.

    A TypeError names the cause if the gateway's owners cannot be counted.
    """

def keep_thread_state(keeps: bool) -> None:
    """Keep Python's state for this scheduler thread between calls, or let it go again."""

def port_arrays(ports: Sequence[object], count: int) -> list[Complex]:
    """Arrays of `count` items over the scheduler's buffers, which come as capsules."""

def vector_targets() -> list[str]:
    """The instruction sets that were compiled and that this processor can run, best first."""

def vector_target() -> str:
    """The one in use."""

def use_vector_target(name: str) -> None:
    """Use another, for a test or a benchmark. No kernel may be running."""

# SPDX-License-Identifier: GPL-3.0-or-later
"""Direction of arrival (DOA) estimation from snapshots of the array's channels.

By reciprocity, sources s at some angles give the snapshot x = array.responses(angles).T @ s.
"""

import warnings
from collections.abc import Sequence

import numpy as np
from numpy.typing import ArrayLike

from ..arrays import Array
from ..doa import diagnostics
from ..doa.covariance import Covariance
from ..doa.dc_offset import diagnose_dc, remove_dc
from ..doa.estimator import Estimator
from ..doa.skew import SNAPSHOTS, diagnose_skew
from ..errors import EstimateWarning, InputError
from ..files.runs.chain_gains import ChainGains, load_chain_gains
from ..ndarrays import Real

_PIECE = 1 << 14


def music(
    array: Array,
    snapshots: ArrayLike,
    sources: int,
    calibration: ChainGains = None,
    *,
    smoothing: bool = False,
    subarray: int | None = None,
) -> Real:
    """Estimate directions of arrival by MUSIC (multiple signal classification).

    Finds the peaks of ``1 / ‖Eᴴ a(θ)‖²``, where a is the array's response and E spans the noise
    subspace of the sample covariance. An estimate that may be wrong gives an EstimateWarning.

    Args:
        array: Any array, such as ``scenario.array``.
        snapshots: Complex samples, shape (N, T), with a row for each element.
        sources: How many directions to find, from 1 to N - 1.
        calibration: The receive chains' errors, which are divided out: a file, or N complex gains.
        smoothing: Apply forward-backward spatial smoothing, which resolves a source from its
            coherent echoes. It needs a uniform line. Count each echo among the ``sources``.
        subarray: Elements in each subarray that is smoothed over. None takes two thirds of N.

    Returns:
        The angles in degrees, sorted. There are fewer than ``sources`` if some can't be resolved.
    """
    return _find(Estimator(array, "music", smoothing, subarray), snapshots, sources, calibration)


def capon(
    array: Array,
    snapshots: ArrayLike,
    sources: int,
    calibration: ChainGains = None,
    *,
    smoothing: bool = False,
    subarray: int | None = None,
) -> Real:
    """Estimate directions of arrival by Capon's minimum-variance (MVDR) method.

    Finds the peaks of ``1 / (a(θ)ᴴ R⁻¹ a(θ))``, where R is the sample covariance. It merges close
    sources sooner than :func:`music` does. The arguments and the result are those of that function.
    """
    return _find(Estimator(array, "capon", smoothing, subarray), snapshots, sources, calibration)


def esprit(
    array: Array,
    snapshots: ArrayLike,
    sources: int,
    calibration: ChainGains = None,
    *,
    smoothing: bool = False,
    subarray: int | None = None,
) -> Real:
    """Estimate directions of arrival by least-squares ESPRIT, on a uniform line.

    Each source's phase advances by ``2π d cos θ`` from one element to the next, for a spacing of d
    wavelengths. ESPRIT reads that step from the signal subspace, with no search. The arguments and
    the result are those of :func:`music`.
    """
    return _find(Estimator(array, "esprit", smoothing, subarray), snapshots, sources, calibration)


def directions(
    estimator: Estimator, covariance: Covariance, sources: int, expected: Sequence[float] = ()
) -> tuple[list[float], list[str]]:
    """Return the sorted angles in degrees, and the diagnostics that cast doubt on them.

    Of directions that the array can't tell apart, the one nearest to an `expected` angle is taken.
    """
    covariance.check_channels()
    array, smoothed = estimator.array, estimator.smoothed(covariance)
    arrivals = estimator.arrivals(smoothed, sources)
    angles = [arrival.nearest(array, expected) for arrival in arrivals]
    messages = [
        *diagnostics.diagnose_count(smoothed, sources),
        *diagnostics.diagnose_angles(array, arrivals, angles, sources),
        *diagnostics.diagnose_smoothing(estimator, covariance, angles),
        *diagnostics.diagnose_precision(array, smoothed, angles),
        *diagnostics.diagnose_bias(estimator, smoothed, arrivals),
    ]
    # Coherent paths can cancel at an element. That explains a weak channel, if all else fits.
    may_fade = estimator.smooths and not messages
    of_samples = diagnostics.diagnose_samples(estimator.whole_array, covariance, may_fade)
    return sorted(angles), [*of_samples, *messages]


def _find(
    estimator: Estimator, snapshots: ArrayLike, sources: int, calibration: ChainGains
) -> Real:
    sources, elements = estimator.check_sources(sources), estimator.whole_array.elements
    try:
        samples = np.asarray(snapshots)
    except ValueError:
        raise InputError("snapshots: give equally many samples for each element") from None
    if samples.ndim != 2 or len(samples) != elements:
        raise InputError(
            f"snapshots: give a row for each element, shape ({elements}, T), not {samples.shape}"
        )
    if not np.iscomplexobj(samples):
        raise InputError(f"snapshots: give complex I/Q samples, not {samples.dtype}")
    recorded = Covariance(load_chain_gains(calibration, elements))
    for start in range(0, samples.shape[1], _PIECE):
        recorded.add(samples[:, start : start + _PIECE])
    covariance = remove_dc(estimator, recorded, sources)
    angles, messages = directions(estimator, covariance, sources)
    messages += diagnose_dc(estimator, recorded, covariance, sources, bool(messages))
    middle = max(samples.shape[1] - SNAPSHOTS, 0) // 2
    skews = diagnose_skew(samples[:, middle:]) if messages else ()
    for message in (*skews, *messages):
        warnings.warn(message, EstimateWarning, stacklevel=3)
    return np.array(angles)

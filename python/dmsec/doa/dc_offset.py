# SPDX-License-Identifier: GPL-3.0-or-later
"""Takes the receivers' DC offsets out of a covariance, where they would count as a source.

A carrier at exactly 0 Hz is a constant too. It is told from DC offsets by its phases, which are
those of a wave from one direction.
"""

from collections.abc import Iterator

import numpy as np

from .covariance import Covariance
from .estimator import Estimator

# The share of the constant's power that one wave must explain.
_LEAST_FIT = 0.98
# With fewer elements, DC offsets often fit a direction by chance.
_LEAST_ELEMENTS = 4
# The margin over thermal noise at which a source counts.
_MARGIN = 2


def remove_dc(estimator: Estimator, covariance: Covariance, sources: int) -> Covariance:
    """Return the covariance without DC, unless the DC is needed as one of the `sources`."""
    covariance.check_channels()
    if not covariance.has_dc():
        return covariance
    centred = covariance.centred()
    is_short = estimator.smoothed(centred).count_sources(_MARGIN) < sources
    if is_short and _is_a_carrier(estimator, covariance):
        return covariance
    covariance.check_varies(centred)
    return centred


def diagnose_dc(
    estimator: Estimator, recorded: Covariance, used: Covariance, sources: int, is_poor: bool
) -> Iterator[str]:
    """Whether a missing source may be the DC.

    `used` is what `remove_dc` made of `recorded`, and `is_poor` says that the estimate is in doubt.
    """
    if not (recorded.has_dc() and (is_poor or used is recorded)):
        return
    without, seen = (
        estimator.smoothed(each).count_sources(_MARGIN) for each in (recorded.centred(), recorded)
    )
    if without >= min(seen, sources):
        return
    if used is recorded:
        yield (
            "one source is a constant, so it may be the receivers' DC offset. To be sure, tune the "
            "source a little off the centre frequency"
        )
    else:
        yield (
            "a constant was taken for the receivers' DC offset, and was removed. If a source is a "
            "carrier at exactly the centre frequency, tune it a little off"
        )


def _is_a_carrier(estimator: Estimator, covariance: Covariance) -> bool:
    array, raw, mean = estimator.whole_array, covariance.raw_mean, covariance.mean
    # Converters of one kind share an offset, which would pass for a wave from broadside.
    is_common = abs(raw.mean()) ** 2 > _LEAST_FIT * np.mean(np.abs(raw) ** 2)
    if is_common or array.elements < _LEAST_ELEMENTS:
        return False
    waves = array.unit_responses(array.field.grid(array.lobe_width / 50))
    return bool(np.abs(waves @ mean.conj()).max() ** 2 > _LEAST_FIT * np.vdot(mean, mean).real)

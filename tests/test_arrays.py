# SPDX-License-Identifier: GPL-3.0-or-later
import numpy as np
import oracle
import pytest
from gnuradio.dmsec.arrays import AngleSet, LineArray


def test_overlapping_lobes_count_once_and_stop_at_the_axis():
    lobes = LineArray(4).lobes([10, 40, 170], 50)
    assert lobes.intervals == ((0, 65), (145, 180))
    assert lobes.radians == pytest.approx(np.radians(100))


def test_set_operations():
    first, second = AngleSet([(0, 50), (100, 150)]), AngleSet([(40, 110), (120, 130)])
    assert (first | second).intervals == ((0, 150),)
    assert (first & second).intervals == ((40, 50), (100, 110), (120, 130))
    assert (first - second).intervals == ((0, 40), (110, 120), (130, 150))
    assert not first - first


def test_zero_degrees_lies_beyond_channel_zero():
    # A receiver out there is nearest to channel 0, so each later channel reaches it later.
    heard = LineArray(4, spacing=0.1).steering(0)[:, 0].conj()
    np.testing.assert_allclose(np.diff(np.angle(heard)), -2 * np.pi * 0.1)


@pytest.mark.parametrize(
    ("elements", "spacing", "intervals"),
    [
        (2, 0.5, [(0, 180)]),
        (2, 0.01, [(0, 180)]),
        (4, 0.5, [(0, 28.6), (91, 180)]),
        (16, 0.5, [(52.84, 67.16)]),
        (16, 0.5, [(0, 52.84), (67.16, 180)]),
        (64, 2.0, [(0, 180)]),
        (256, 0.5, [(0, 59.55), (60.45, 180)]),
        (256, 0.5, [(89.99, 90.01)]),
    ],
)
def test_integrals_agree_with_adaptive_quadrature(elements, spacing, intervals):
    matrix = LineArray(elements, spacing).integral(AngleSet(intervals))
    for lag in {*range(min(elements, 16)), elements // 2, elements - 1}:
        expected = oracle.integral_entry(elements, spacing, lag, intervals)
        assert np.abs(np.diagonal(matrix, -lag) - expected).max() < 1e-10
        assert np.abs(np.diagonal(matrix, lag) - np.conj(expected)).max() < 1e-10

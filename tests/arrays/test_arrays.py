# SPDX-License-Identifier: GPL-3.0-or-later
import numpy as np
import oracle
import pytest
from gnuradio.dmsec.arrays import LineArray
from gnuradio.dmsec.channels.angle_csi import angle_lobes
from gnuradio.dmsec.precoding.eigenvectors import from_real_basis, to_real_basis


def test_overlapping_lobes_count_once_and_stop_at_the_axis():
    lobes = angle_lobes(LineArray(4), np.array([[10, 40, 170], [90, 90, 91.0]]), 3, 50)
    union = lobes.users.any(axis=1)
    np.testing.assert_allclose(np.degrees(lobes.extent(union)), [100, 51])
    np.testing.assert_allclose(np.degrees(lobes.extent(union & ~lobes.users[:, 0])), [65, 1])
    expected = oracle.integral_entry(4, 0.5, 3, [(0, 65), (145, 180)])
    assert lobes.integral(union)[0, 3, 0] == pytest.approx(expected, abs=1e-10)


@pytest.mark.parametrize("elements", [2, 5, 16])
def test_the_real_basis_is_a_unitary_change_of_basis(elements):
    array = LineArray(elements, 0.37)
    basis, steering = from_real_basis(np.eye(elements)), array.steering([0, 33, 100])
    form = steering @ steering.conj().T
    np.testing.assert_allclose(basis.conj().T @ basis, np.eye(elements))
    np.testing.assert_allclose(basis.conj().T @ form @ basis, to_real_basis(form), atol=1e-15)


def test_zero_degrees_lies_beyond_channel_zero():
    # A receiver out there is nearest to channel 0, so each later channel reaches it later.
    heard = LineArray(4, spacing=0.1).steering(0)[:, 0].conj()
    np.testing.assert_allclose(np.diff(np.angle(heard)), -2 * np.pi * 0.1)


@pytest.mark.parametrize(
    ("elements", "spacing", "centre", "width", "inside", "intervals"),
    [
        (2, 0.5, 90, 200, True, [(0, 180)]),
        (2, 0.01, 90, 200, True, [(0, 180)]),
        (4, 0.5, 59.8, 62.4, False, [(0, 28.6), (91, 180)]),
        (16, 0.5, 60, 14.32, True, [(52.84, 67.16)]),
        (16, 0.5, 60, 14.32, False, [(0, 52.84), (67.16, 180)]),
        (64, 2.0, 90, 200, True, [(0, 180)]),
        (256, 0.5, 60, 0.9, False, [(0, 59.55), (60.45, 180)]),
        (256, 0.5, 90, 0.02, True, [(89.99, 90.01)]),
    ],
)
def test_integrals_agree_with_adaptive_quadrature(
    elements, spacing, centre, width, inside, intervals
):
    lobes = angle_lobes(LineArray(elements, spacing), np.array([[centre]], float), 1, width)
    (matrix,) = lobes.integral(lobes.users[:, 0] == inside)
    for lag in {*range(min(elements, 16)), elements // 2, elements - 1}:
        expected = oracle.integral_entry(elements, spacing, lag, intervals)
        assert np.abs(np.diagonal(matrix, -lag) - expected).max() < 1e-10
        assert np.abs(np.diagonal(matrix, lag) - np.conj(expected)).max() < 1e-10

import numpy as np
import pytest

from optplugins._numerics.differences import (
    difference_quotients,
    forward_offsets,
    hessian_stencil,
    parabola_slopes,
    probe_points,
    second_differences,
)

SLOPES = np.array([[1.0, -2.0, 3.0], [0.0, 5.0, 0.5]])


def test_probes_stay_in_the_box_and_give_the_jacobian():
    centre, axes = np.array([0.0, 0.995, 1.0]), np.arange(3)
    probes = probe_points(centre, axes, forward_offsets(centre, 0.01))
    assert probes - centre == pytest.approx(np.diag([0.01, -0.01, -0.01]))
    _, slopes = difference_quotients(centre, SLOPES @ centre, probes, probes @ SLOPES.T, axes)
    assert pytest.approx(SLOPES) == slopes.T


def test_each_probe_may_have_its_own_centre_and_may_lack_values():
    centres, axes = np.array([[0.1, 0.2, 0.3], [0.5, 0.5, 0.5]]), np.array([2, 1])
    probes = probe_points(centres, axes, np.array([0.01, -0.02]))
    values = probes @ SLOPES.T + [[0, np.nan], [0, 0]]
    offsets, slopes = difference_quotients(centres, centres @ SLOPES.T, probes, values, axes)
    assert offsets == pytest.approx([0.01, -0.02])
    np.testing.assert_allclose(slopes, [[3, np.nan], [-2, 5]])


@pytest.mark.parametrize("other", [-0.1, 0.2])
def test_two_quotients_give_a_parabolas_slope_exactly(other):
    def quotient(offset):
        return np.array([(3 * offset + 7 * offset**2) / offset])

    assert parabola_slopes(0.1, quotient(0.1), other, quotient(other)) == pytest.approx([3])


def test_second_differences_give_a_quadratics_hessian():
    hessian = np.array([[2.0, 1.0, -3.0], [1.0, 4.0, 0.5], [-3.0, 0.5, -6.0]])
    changes = [SLOPES[0] @ d + d @ hessian @ d / 2 for d in hessian_stencil(np.eye(3))]
    assert second_differences(np.array(changes), 3) == pytest.approx(hessian)

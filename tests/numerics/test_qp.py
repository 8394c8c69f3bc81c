import numpy as np
import pytest

from optplugins._numerics.qp import Region, least_violation, solve_qp


def region(normals, room, reach=10.0):
    normals = np.array(normals, dtype=float)
    box = np.full(normals.shape[1], reach)
    return Region(normals, np.array(room, dtype=float), -box, box)


def test_textbook_example():
    """Nocedal and Wright, example 16.4: the solution is (1.4, 1.7), with multiplier 0.8."""
    rows = region([[-1, 2], [1, 2], [1, -2]], [2, 6, 2])
    d, multipliers = solve_qp(2 * np.eye(2), np.array([-2.0, -5.0]), rows)
    assert d == pytest.approx([1.4, 1.7])
    assert multipliers == pytest.approx([0.8, 0, 0])


@pytest.mark.parametrize("seed", range(10))
def test_optimality_conditions_hold(seed):
    rng = np.random.default_rng(seed)
    root, gradient = rng.normal(size=(6, 6)), 5 * rng.normal(size=6)
    hessian, rows = (
        root @ root.T + 0.1 * np.eye(6),
        region(rng.normal(size=(9, 6)), rng.random(9), 1e3),
    )
    d, multipliers = solve_qp(hessian, gradient, rows)
    slack = rows.room - rows.normals @ d
    assert gradient + hessian @ d + multipliers @ rows.normals == pytest.approx(0, abs=1e-8)
    assert min(slack.min(), multipliers.min()) > -1e-10
    assert slack @ multipliers == pytest.approx(0, abs=1e-8)


def test_repeated_and_opposite_rows_and_no_curvature():
    rows = region([[1, 1], [1, 1], [-1, -1], [0, 0]], [1, 1, -1, 0])
    d, _ = solve_qp(np.zeros((2, 2)), np.array([1.0, 2.0]), rows)
    assert d == pytest.approx([10, -9], abs=1e-9)


def test_an_empty_region_gives_the_least_violation():
    rows = region([[1, 0], [-1, 0]], [1, -3])
    assert solve_qp(np.eye(2), np.ones(2), rows) is None
    assert least_violation(rows) == pytest.approx([2, 0], abs=1e-5)

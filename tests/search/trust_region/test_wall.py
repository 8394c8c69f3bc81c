import numpy as np
import pytest

from optplugins._search.trust_region.frame import Frame
from optplugins._search.trust_region.wall import Wall
from optplugins._space.space import Space

NORMAL = np.array([0.6, 0.8])
BEYOND = np.array([[1.0, 0.0], [1.0, 0.5], [0.8, 0.9], [2.0, -0.5]])  # of NORMAL @ z = 0.3


def plane_from(refusals):
    frame, wall = Frame(Space([(0, 1)] * 2), np.full(2, 0.5), 0.1), Wall(2)
    for z, refusal in zip(BEYOND, refusals, strict=True):
        wall.add(frame.to_cube(z), refusal)
    return wall.plane(frame, np.zeros((1, 2)))


def test_failures_are_parted_from_valid_points():
    normal, limit = plane_from(np.zeros(4))
    assert 0 < limit < (BEYOND @ normal).min()


def test_graded_rejections_give_the_checks_own_plane():
    normal, limit = plane_from(BEYOND @ NORMAL - 0.3)
    assert normal == pytest.approx(NORMAL, abs=1e-3)
    assert 0.25 < limit < 0.3

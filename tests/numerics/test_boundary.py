import numpy as np
import pytest

from optplugins._numerics.boundary import Answers, Boundary

MIDDLE = np.full(2, 0.5)
PLACES = np.random.default_rng(0).random((700, 2))
KNOWN, NEW = PLACES[:200], PLACES[200:]


def faces_of(points, passed, chance=1e-3, depths=None):
    boundary, depths = Boundary(2), np.zeros(len(points)) if depths is None else depths
    for _ in range(8):
        faces = boundary.fit(MIDDLE, Answers(points, passed, depths, chance))
    return faces


SHAPES = {
    "half-plane": lambda u: u @ [0.6, 0.8] < 0.85,
    "disc": lambda u: np.linalg.norm(u - 0.45, axis=1) < 0.3,
    "hole": lambda u: np.linalg.norm(u - [0.7, 0.6], axis=1) > 0.18,
    "triangle": lambda u: (u[:, 0] < 0.7) & (u[:, 1] < 0.75) & (u.sum(axis=1) > 0.7),
}


@pytest.mark.parametrize("shape", SHAPES)
def test_curved_and_multiple_boundaries_are_learnt(shape):
    passes = SHAPES[shape]
    guess, truth = faces_of(KNOWN, passes(KNOWN)).log_inside(NEW) > np.log(0.5), passes(NEW)
    assert guess[truth].mean() > 0.85
    assert guess[~truth].mean() < 0.25


def test_failures_by_chance_do_not_move_the_boundary():
    passes, lucky = SHAPES["half-plane"], np.random.default_rng(1).random(200) > 0.2
    guess = faces_of(KNOWN, passes(KNOWN) & lucky, chance=0.2).log_inside(NEW) > np.log(0.5)
    assert (guess == passes(NEW)).mean() > 0.93


def test_a_face_goes_when_its_failure_turns_out_to_lie_among_successes():
    boundary, points = Boundary(2), np.vstack(([0.7, 0.5], MIDDLE, KNOWN))

    def faces_from(count):
        answers = Answers(points[:count], np.arange(count) > 0, np.zeros(count), 0.05)
        return [boundary.fit(MIDDLE, answers) for _ in range(8)][-1]

    assert faces_from(2).log_inside(np.array([[0.9, 0.5]])) < np.log(0.4)
    assert faces_from(202).log_inside(np.array([[0.9, 0.5]])) > np.log(0.9)


def test_depths_fix_a_plane_that_bare_answers_leave_open():
    normal = np.array([0.6, 0.8])
    points = MIDDLE + 0.1 * np.array([[0, 0], [1, 0], [1, 0.5], [0.8, 0.9], [2, -0.5]])
    depths = np.maximum((points - MIDDLE) @ normal - 0.03, 0.0)
    normals, room = faces_of(points, depths == 0, depths=1e3 * depths).planes()
    assert normals[0] == pytest.approx(normal, abs=0.12)
    assert room == pytest.approx([0.03], abs=0.01)
    assert faces_of(points, depths == 0).planes()[0][0] @ normal < 0.9

"""Each mechanism of the trust region, on a case made for it."""

import numpy as np
import pytest

import optplugins as op
from optplugins._search.samples import Samples
from optplugins._search.trust_region.frame import Frame
from optplugins._search.trust_region.restarts import RestartHistory
from optplugins._search.trust_region.search import TrustRegion
from optplugins._space.domain import Domain
from optplugins._space.space import Space
from records import context_for, drive, evaluated, on_cube

MIDDLE = np.full(3, 0.5)


class Case:
    """A search from `centre`, with samples one radius to either side along each axis."""

    def __init__(self, simulate, centre=MIDDLE, radius=0.05, bounds=None, known=None):
        n, self.evaluate = len(centre), on_cube(simulate)
        context = context_for(bounds or [(0, 1)] * n)
        if known is None:
            known = centre + radius * np.vstack((np.eye(n), -np.eye(n)))
        self.samples, self.restarts = Samples(context, 1000), RestartHistory()
        self.samples.add(results := self.evaluate(context.space.snap(np.vstack((centre, known)))))
        self.search = TrustRegion(context, self.samples, self.restarts, results[0], radius)

    def step(self, *outputs):
        """One proposal, answered with these outputs or else by the simulator."""
        u, tickets = self.search.propose(0)
        results = evaluated(u, *outputs) if outputs else self.evaluate(u)
        self.samples.add(results)
        self.search.learn(tickets, results)
        return u[0]

    def finish(self):
        return drive(self.search, self.evaluate, most=500, samples=self.samples)


def slope(u):
    return -u.sum()


def test_well_predicted_steps_double():
    case = Case(slope, radius=0.01)
    assert [case.step()[0] for _ in range(4)] == pytest.approx([0.51, 0.53, 0.57, 0.65])


def test_directions_that_no_sample_covers_are_probed():
    line = MIDDLE + np.outer(np.linspace(-0.05, 0.05, 6), [1, 0, 0])
    case = Case(lambda u: (u - [0.5, 0.3, 0.6]) @ (u - [0.5, 0.3, 0.6]), known=line)
    case.finish()
    assert case.samples.best.u == pytest.approx([0.5, 0.3, 0.6], abs=1e-5)


@pytest.mark.parametrize(("f", "radius"), [(-1.65, 0.05), (-1.4, 0.025)], ids=["lower", "higher"])
def test_a_misjudged_constraint_gets_one_more_step_before_the_radius_shrinks(f, radius):
    case = Case(lambda u: (slope(u), [u.sum() - 1.6]))
    case.step(f, [0.2])
    case.search.propose(0)
    assert case.search.frame.radius == pytest.approx(radius)


def test_a_face_where_outputs_blow_up_is_then_approached_by_halves():
    case = Case(lambda u: u[0], centre=np.array([0.1]), radius=0.4, known=[[0.2], [0.3], [0.4]])
    assert case.step(0.099).tolist() == [0]
    case.search.frame.move_to(np.array([0.1]))
    assert case.search.frame.to_cube(case.search.frame.region().lo) == pytest.approx([0.05])


def test_a_failed_step_is_tried_once_more_beside_itself():
    case = Case(slope)
    first, second, third = (case.step(np.nan) for _ in range(3))
    assert 0 < np.abs(second - first).max() < 1e-4 < 0.01 < np.abs(third - first).max()


def test_retries_cease_when_they_never_succeed():
    case = Case(slope)
    for _ in range(12):
        case.step(np.nan)
    assert (case.samples.retries.count, case.samples.retries.rescues) == (3, 0)


def test_an_idle_worker_gets_a_longer_step_and_the_rest_are_left_to_other_searches():
    search = Case(slope).search
    step, longer, none = (search.propose(1).u for _ in range(3))
    assert [step[0, 0], longer[0, 0], len(none)] == pytest.approx([0.55, 0.625, 0])


def test_a_step_that_is_overtaken_does_not_shrink_the_radius():
    case = Case(slope)
    step, longer = (case.search.propose(1) for _ in range(2))
    for (u, tickets), f in ((longer, slope(longer.u[0])), (step, 9.0)):
        case.samples.add(results := evaluated(u, f))
        case.search.learn(tickets, results)
    case.search.propose(1)
    assert case.search.frame.radius == pytest.approx(0.25)


def test_news_from_elsewhere_gives_a_new_step_while_one_is_under_way():
    case = Case(lambda u: -u[0], known=MIDDLE + 0.05 * np.eye(3))
    step = case.search.propose(1).u[0]
    case.samples.add(evaluated(MIDDLE - [0, 0.05, 0], -0.6))
    assert np.abs(case.search.propose(1).u[0] - MIDDLE).max() <= 0.05 + 1e-9
    assert step[1] == pytest.approx(0.5)


def test_an_integer_goes_to_the_better_side_and_not_the_nearer():
    bounds, places = [op.Integer(0, 9)], (np.arange(10)[:, None] + 0.5) / 10
    case = Case(lambda u: (-u[0], [10 * u[0] - 0.5 - 5.8]), places[3], 0.4, bounds, places[:3])
    assert case.step() == pytest.approx(places[5])


def test_samples_of_another_unordered_choice_stay_out_of_the_model():
    def step_beside(other):
        def simulate(u):
            return np.cosh(9 * (u[1] - 0.4)) if u[0] < 0.5 else 9 + other(u[1])

        known = [[0.25, 0.3], [0.25, 0.7], *([0.75, place] for place in (0.35, 0.4, 0.6, 0.8))]
        bounds = [op.Choice(["a", "b"]), (0, 1)]
        return Case(simulate, np.array([0.25, 0.5]), 0.4, bounds, known).step().tolist()

    for other in (lambda u: 50 * u**3, lambda u: np.sin(20 * u)):
        assert step_beside(other) == pytest.approx([0.25, 0.4], abs=1e-3)


@pytest.mark.parametrize(("value", "step", "reached"), [(3, 1, 4), (2, -1, 1), (29, 1, 30)])
def test_a_small_radius_still_reaches_the_next_level_of_a_logarithmic_axis(value, step, reached):
    space = Space(Domain([op.Integer(1, 30, log=True)]))
    frame = Frame(space, space.encode(np.array([[value]], dtype=float))[0], radius=0.02)
    edge = frame.region().hi if step > 0 else frame.region().lo
    assert space.decode(frame.to_cube(edge[None])).item() == reached


def test_a_first_search_among_clustered_samples_begins_by_probing_every_direction():
    case = Case(slope, known=MIDDLE + 1e-6 * np.random.default_rng(0).normal(size=(20, 3)))
    assert np.linalg.matrix_rank(case.search.propose(0).u - MIDDLE, tol=0.01) == 3

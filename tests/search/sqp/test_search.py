import pickle

import numpy as np
import pytest
from scipy.optimize import minimize, rosen, rosen_der

import optplugins as op
from optplugins._core.evaluations import concatenated
from optplugins._core.ranking import violation
from optplugins._search.sqp.search import LocalSearch
from records import drive, evaluated

pytestmark = pytest.mark.filterwarnings("error")


class Simulator:
    """A problem on the unit cube, whose outputs pass through `distort`."""

    def __init__(self, bounds, evaluate, distort=lambda values: values):
        self.lo, self.hi = np.array(bounds, dtype=float).T
        self.evaluate, self.distort = evaluate, distort
        self.seen = {}

    def x(self, u):
        return self.lo + (self.hi - self.lo) * u

    def read(self, u):
        assert ((u >= 0) & (u <= 1)).all()
        f, g, h = self.seen[u.tobytes()] = self.evaluate(self.x(u))
        values = self.distort(np.hstack((f, g, h)))
        return evaluated(u, *np.split(values, [1, 1 + len(g)]))[0]

    def rows(self, points):
        return concatenated(self.read(u)[None] for u in points)

    def solve(self, seed=1, start=None):
        n = len(self.lo)
        start = np.random.default_rng(seed).random(n) if start is None else np.array(start)
        search = LocalSearch(start, np.arange(n))
        drive(search, self.rows)
        return search

    def true_f(self, search):
        assert search.best.feasible
        return self.evaluate(self.x(search.best.u))[0]


def catalogued(name, **keywords):
    problem = op.problems.get(name)
    return Simulator(problem.bounds, problem.evaluate, **keywords), problem.optimum


CORNER = np.array([0.0, 1.0, 1.0, 0.0])  # the usual start for hs71


def hs71(x):
    """Hock and Schittkowski's problem 71. The least f is 17.0140173."""
    return x[0] * x[3] * x[:3].sum() + x[2], [25 - x.prod()], [x @ x - 40]


def bowl(x):
    return (x - 1) @ (x - 1), [], []


def test_an_equality_from_an_infeasible_start():
    simulator = Simulator([(1, 5)] * 4, hs71)
    assert not simulator.read(CORNER).feasible
    search = simulator.solve(start=CORNER)
    assert search.point.f == pytest.approx(17.0140173, abs=3e-5)
    assert search.converged


@pytest.mark.parametrize("name", ["G2", "G3", "G5", "spring", "rosenbrock"])
def test_no_more_evaluations_than_slsqp_needs_for_the_same_accuracy(name):
    def fresh():
        if name == "rosenbrock":
            return Simulator([(-2, 2)] * 2, lambda x: (1 + rosen(x), [], [])), 1.0
        return catalogued(name)

    def needed(simulator, optimum):
        reached = [
            f <= optimum * (1 + 1e-4) and np.max(g, initial=0) <= 1e-6
            for f, g, _ in simulator.seen.values()
        ]
        return reached.index(True) + 1 if any(reached) else np.nan

    def run_slsqp(simulator, seed):
        start = np.random.default_rng(seed).random(len(simulator.lo))
        scale = simulator.read(start).f
        minimize(
            lambda u: simulator.read(u.clip(0, 1)).f / scale,
            start,
            method="SLSQP",
            bounds=[(0, 1)] * len(start),
            constraints={"type": "ineq", "fun": lambda u: -simulator.read(u.clip(0, 1)).g},
            options={"ftol": 1e-12, "maxiter": 100},
        )

    counts = []
    for seed in range(1, 5):
        (ours, optimum), (theirs, _) = fresh(), fresh()
        ours.solve(seed)
        run_slsqp(theirs, seed)
        counts.append([needed(ours, optimum), needed(theirs, optimum)])
    compared = np.array(counts)[~np.isnan(counts).any(axis=1)]
    assert len(compared) >= 2
    assert compared[:, 0].sum() <= 1.3 * compared[:, 1].sum()


def printed(style):
    return lambda values: np.array([float(format(value, style)) for value in values])


@pytest.mark.parametrize(
    "distort",
    [
        printed(".6g"),
        printed(".4f"),
        lambda values: np.pi * printed(".6g")(values),
        lambda values: values.astype(np.float32).astype(float),
        lambda values: values * np.geomspace(1e-9, 1e12, len(values)),
    ],
    ids=["6-digits", "4-decimals", "converted-after-printing", "float32", "badly-scaled"],
)
@pytest.mark.parametrize("name", ["G3", "G5"])
def test_it_finds_its_own_difference_step(name, distort):
    simulator, optimum = catalogued(name, distort=distort)
    assert simulator.true_f(simulator.solve()) == pytest.approx(optimum, rel=1e-4)


def test_random_noise_is_measured():
    rng = np.random.default_rng(2)
    simulator = Simulator([(-3, 3)] * 4, bowl, lambda values: values + 1e-5 * rng.normal())
    assert simulator.true_f(simulator.solve()) < 1e-3


def test_probes_are_one_batch_and_stay_inside_at_a_corner():
    simulator = Simulator([(-3, 3)] * 3, bowl)
    search = LocalSearch(simulator.read(np.array([1.0, 0.0, 1.0])), np.arange(3))
    assert np.array_equal(np.sign(search.points - [1, 0, 1]), np.diag([-1, 1, -1]))


def test_steps_are_bounded_and_other_axes_stay():
    simulator = Simulator([(-3, 3)] * 3, bowl)
    search = LocalSearch(simulator.read(np.full(3, 0.1)), np.array([0, 2]), max_step=0.05)
    while not search.finished:
        assert np.abs(search.points - search.point.u).max() <= 0.05 + 1e-12
        drive(search, simulator.rows, most=1)
    assert simulator.x(search.point.u) == pytest.approx([1, -2.4, 1], abs=1e-5)


def test_chance_failures():
    rng = np.random.default_rng(3)

    def flaky(x):
        fails = simulator.seen and rng.random() < 0.2
        return (np.nan, [0], [0]) if fails else hs71(x)

    simulator = Simulator([(1, 5)] * 4, flaky)
    assert simulator.solve(start=CORNER).point.f == pytest.approx(17.01402, abs=1e-3)


def test_it_slides_along_the_edge_of_a_region_that_fails():
    simulator = Simulator([(-3, 3)] * 3, lambda x: (np.nan, [], []) if x.sum() > 0 else bowl(x))
    assert simulator.solve(start=[0.1, 0.7, 0.3]).point.f == pytest.approx(3, abs=0.02)


def test_a_cheap_check_leads_it_from_a_refused_start_to_the_optimum():
    simulator = Simulator([(-3, 3)] * 4, bowl)

    def read(u):
        refusal = simulator.x(u) @ simulator.x(u) - 1
        return evaluated(u, np.nan, refusal=refusal) if refusal > 0 else simulator.read(u)[None]

    search = LocalSearch(np.array([0.1, 0.9, 0.2, 0.3]), np.arange(4))
    drive(search, lambda rows: concatenated(map(read, rows)))
    assert search.point.f == pytest.approx(1, abs=1e-5)
    assert len(simulator.seen) < 100


def test_an_impossible_constraint_ends_at_the_least_violation():
    search = Simulator([(-3, 3)] * 2, lambda x: (x[1], [1 + (x[0] - 2) ** 2], [])).solve()
    assert not search.converged
    assert violation(search.best) == pytest.approx(1, abs=1e-3)


def test_analytic_gradients_need_no_probes():
    def evaluate(rows):
        (u,) = rows
        return evaluated(u, rosen(4 * u - 2))

    search = LocalSearch(
        np.array([0.2, 0.75]), np.arange(2), jacobian=lambda u: 4 * rosen_der(4 * u - 2)[None]
    )
    drive(search, evaluate)
    assert search.point.u == pytest.approx([0.75, 0.75], abs=1e-6)


def test_it_can_be_pickled_between_any_two_tells():
    simulator = Simulator([(1, 5)] * 4, hs71, printed(".6g"))
    search = LocalSearch(np.random.default_rng(1).random(4), np.arange(4))
    while not search.finished:
        drive(search, simulator.rows, most=1)
        search = pickle.loads(pickle.dumps(search))
    assert np.array_equal(search.point.u, simulator.solve().point.u)

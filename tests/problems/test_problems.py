import pickle

import numpy as np
import pytest
from pymoo.problems import get_problem

import optplugins as op
from optplugins.problems import NAMES, _truss, get

pytestmark = pytest.mark.filterwarnings("error::RuntimeWarning")

# The optimum as the literature prints it (the truss: the best found), and the numbers of
# variables, inequalities and equalities.
EXPECTED = {
    "schwefel": (2.5455e-5, 2, 0, 0),
    "2n-minima": (-391.66166, 10, 0, 0),
    "griewank": (0, 10, 0, 0),
    "ackley": (0, 10, 0, 0),
    "michalewicz": (-4.687658, 5, 0, 0),
    "rastrigin": (0, 2, 0, 0),
    "camel": (-1.0316285, 2, 0, 0),
    "himmelblau": (0, 2, 0, 0),
    "kearfott": (0, 2, 0, 0),
    "spring": (0.0126652, 3, 4, 0),
    "pressure-vessel": (6059.714, 4, 4, 0),
    "islands": (-268.7885, 2, 1, 0),
    "truss": (145_389, 28, 2, 0),
    "G1": (-15, 13, 9, 0),
    "G2": (7049.248, 8, 6, 0),
    "G3": (680.6301, 7, 4, 0),
    "G4": (0.05395, 5, 0, 3),
    "G5": (24.3062, 10, 8, 0),
    "S1": (-216.6565, 10, 8, 0),
}


def box(problem):
    pairs = [
        (min(b.values), max(b.values)) if isinstance(b, op.Choice) else b for b in problem.bounds
    ]
    return np.array(pairs).T


def sample(problem, count):
    return np.random.default_rng(1).uniform(*box(problem), size=(count, len(problem.bounds)))


def test_every_problem_is_listed():
    assert tuple(EXPECTED) == op.problems.NAMES


@pytest.mark.parametrize("name", NAMES)
def test_solution_is_feasible_and_attains_the_optimum(name):
    problem = get(name)
    optimum, n, n_ineq, n_eq = EXPECTED[name]
    f, g, h = problem.evaluate(problem.solution)
    assert (problem.name, type(f), type(problem.optimum)) == (name, float, float)
    assert (len(problem.bounds), g.shape, h.shape) == (n, (n_ineq,), (n_eq,))
    assert problem.optimum == pytest.approx(optimum, rel=1e-5)
    assert f == pytest.approx(problem.optimum, rel=3e-8)
    assert np.all(g <= 0) and np.all(np.abs(h) < 1e-8)
    lower, upper = box(problem)
    assert np.all((lower <= problem.solution) & (problem.solution <= upper))


@pytest.mark.parametrize("name", NAMES)
def test_rows_agree_with_single_points(name):
    problem = get(name)
    _, n, n_ineq, n_eq = EXPECTED[name]
    for count in (0, 1, n):
        x = sample(problem, count)
        f, g, h = problem.evaluate(x)
        assert (f.shape, g.shape, h.shape) == ((count,), (count, n_ineq), (count, n_eq))
        for i, point in enumerate(x):
            single = problem.evaluate(point.tolist())
            np.testing.assert_allclose(np.hstack(single), np.hstack([f[i], g[i], h[i]]), rtol=1e-9)
        np.testing.assert_array_equal(x, sample(problem, count))


@pytest.mark.parametrize(
    ("name", "cec_name"), [("G1", "g1"), ("G2", "g10"), ("G3", "g9"), ("G4", "g13"), ("G5", "g7")]
)
def test_michalewicz_five_agree_with_pymoo(name, cec_name):
    problem, reference = get(name), get_problem(cec_name)
    np.testing.assert_array_equal(box(problem), [reference.xl, reference.xu])
    x = sample(problem, 50)
    expected = reference.evaluate(x, return_values_of=["F", "G", "H"])
    np.testing.assert_allclose(np.column_stack(problem.evaluate(x)), np.hstack(expected), rtol=1e-9)


@pytest.mark.parametrize(
    ("name", "x", "f"),
    [
        ("griewank", [2 * np.pi] + [0] * 9, np.pi**2 / 100),
        ("ackley", [1] * 10, 20 - 20 * np.exp(-0.2)),
        ("ackley", [0.5] * 10, 20 + np.e - 20 * np.exp(-0.1) - np.exp(-1)),
        ("rastrigin", [0.5, 1], 21.25),
        ("himmelblau", [0, 0], 170),
        ("kearfott", [2, 1], 13),
    ],
)
def test_values_away_from_an_optimum_of_zero(name, x, f):
    assert get(name).evaluate(x)[0] == pytest.approx(f)


def test_spring_is_infeasible_at_its_pole_without_a_warning():
    assert get("spring").evaluate([0.5, 0.5, 10])[1][1] == np.inf


def test_pressure_vessel_thicknesses_come_in_steps():
    for thickness in get("pressure-vessel").bounds[:2]:
        assert list(thickness.values) == [step / 16 for step in range(1, 100)]


def test_truss_members_join_nodes_with_none_between():
    lengths, counts = np.unique(_truss.LENGTHS.round(), return_counts=True)
    assert dict(zip(lengths, counts, strict=True)) == {100: 12, 141: 8, 224: 8}


def test_each_call_gives_an_independent_problem_that_pickles():
    changed = get("spring")
    changed.bounds[2] = op.Integer(2, 15)
    changed.solution[:] = 0
    fresh = get("spring")
    assert fresh.bounds[2] == (2, 15)
    evaluate = pickle.loads(pickle.dumps(fresh.evaluate))
    assert evaluate(fresh.solution)[0] == pytest.approx(fresh.optimum)


@pytest.mark.parametrize(("typed", "meant"), [("sprng", "spring"), ("g1", "G1")])
def test_misspelt_name_gets_a_suggestion(typed, meant):
    with pytest.raises(ValueError, match=f"'{typed}'.*Did you mean '{meant}'"):
        get(typed)


@pytest.mark.parametrize("shape", [(), (2,), (3, 2), (1, 1, 3)])
def test_wrong_shape_is_refused(shape):
    with pytest.raises(ValueError, match=r"shape \(3,\) or \(k, 3\) for 'spring'"):
        get("spring").evaluate(np.ones(shape))

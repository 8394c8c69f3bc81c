"""What the four population methods do for a user, beyond the contract of all methods."""

import numpy as np
import pytest

import optplugins as op

BOX = [(-5.0, 5.0)] * 3
HANDLERS = ["alpha", "penalty", "feasibility"]


@pytest.fixture(params=["pso", "arpso", "de", "alpha-pso"])
def method(request):
    return request.param


def sphere(x):
    return ((x - 1) ** 2).sum(axis=-1)


def cut_sphere(x):
    """The least feasible f is 1, at (2, 1, 1)."""
    return sphere(x), 2 - x[..., :1]


def on_a_ball(x):
    """The least f on the unit sphere is -sqrt(3)."""
    return x.sum(axis=-1), None, (x * x).sum(axis=-1, keepdims=True) - 1


def solve(method, simulate, bounds=BOX, **options):
    opt = op.create(method, bounds, **{"max_evals": 1500, "seed": 1, **options})
    return op.run(opt, simulate, vectorized=True)


@pytest.mark.parametrize("handler", HANDLERS)
@pytest.mark.parametrize(("preset", "accuracy"), [("tuned", 0.01), ("paper", 0.3)])
def test_each_handler_works_with_each_method(method, handler, preset, accuracy):
    result = solve(method, cut_sphere, handler=handler, preset=preset, pop_size=20)
    assert result.feasible
    assert result.fun == pytest.approx(1, abs=accuracy)


def test_repair_lets_the_search_follow_an_equality(method):
    result = solve(method, on_a_ball, max_evals=2500)
    assert result.feasible
    assert result.fun == pytest.approx(-np.sqrt(3), abs=2e-3)


def test_repair_survives_failed_points_and_any_order_of_tells():
    opt, rng = op.DE(BOX, max_evals=2000, seed=1), np.random.default_rng(1)
    queue = list(opt.ask(40))
    while queue:
        trial = queue.pop(rng.integers(len(queue)))
        opt.tell(trial, *((np.nan,) if rng.random() < 0.1 else on_a_ball(trial.x)))
        queue += opt.ask(1)
    assert opt.result().feasible
    assert opt.result().fun < -1.6


def test_repair_backs_off_where_constraints_have_no_slope():
    x = solve("de", lambda x: (sphere(x), np.sign(2 - x[:, :1])), max_evals=3000).history.x
    gaps = np.abs(np.diff(x, axis=0)).max(axis=1)
    assert np.isclose(gaps, 1e-4, rtol=1e-6).mean() < 0.03  # probes, 1e-5 of the range apart


def test_batches_are_never_larger_than_the_population(method):
    opt = op.create(method, BOX, max_evals=600, seed=1, pop_size=12)
    while not opt.done:
        batch = opt.ask()
        assert 1 <= len(batch) <= 12
        opt.tell(batch, *on_a_ball(batch.x))


def test_units_of_constraints_do_not_matter(method):
    def simulate(x, units):
        return sphere(x), np.stack((2 - x[:, 0], x[:, 1] ** 2 - 0.25), axis=1) * units

    plain, scaled = (
        solve(method, lambda x, u=units: simulate(x, u), max_evals=400).history.x
        for units in ([1, 1], [2.0**40, 2.0**-40])
    )
    assert np.array_equal(plain, scaled)


def test_the_search_goes_on_past_a_slow_job(method):
    opt = op.create(method, BOX, max_evals=1200, seed=1)
    slow, *queue = opt.ask(8)
    while queue:
        trial = queue.pop(0)
        opt.tell(trial, sphere(trial.x))
        queue += opt.ask(1)
    assert opt.result().fun < 1e-3
    opt.tell(slow, sphere(slow.x))
    assert opt.done


def test_points_beyond_the_population_are_useful(method):
    opt = op.create(method, BOX, max_evals=2000, seed=1, pop_size=10)
    while not opt.done:
        batch = opt.ask(50)
        opt.tell(batch, sphere(batch.x))
    assert opt.result().fun < 1e-3  # as many random points reach about 0.2


def test_added_results_guide_the_search(method):
    def typical_value(opt):
        return np.median(op.run(opt, sphere, vectorized=True).history.f[-20:])

    cold, warm = (op.create(method, BOX, max_evals=100, seed=1, pop_size=10) for _ in range(2))
    near = 1 + 0.01 * np.random.default_rng(1).normal(size=(30, 3))
    warm.add(near, sphere(near))
    assert typical_value(warm) < 0.01 * typical_value(cold)


def test_more_starts_than_members_are_all_asked_first(method):
    x0 = np.random.default_rng(1).uniform(-5, 5, (9, 3))
    opt = op.create(method, BOX, x0=x0, pop_size=4, max_evals=20, seed=1)
    opt.add(np.zeros(3), 3.0)
    opt.max_evals = 2000
    assert np.array_equal(opt.ask(9).x, x0)


def test_refusals_lead_into_a_region_that_sampling_would_miss(method):
    def cheap(x):
        return np.abs(x - 1).max(axis=1) - 0.05  # a millionth of the box

    opt = op.create(method, BOX, max_evals=20, pop_size=15, seed=1)
    assert op.run(opt, sphere, cheap=cheap, vectorized=True).n_evals == 20


@pytest.mark.parametrize("handler", HANDLERS)
def test_skipping_the_objective_saves_calls_and_changes_nothing(method, handler):
    options = {"max_evals": 500, "seed": 1, "handler": handler}
    opt, skipped = op.create(method, BOX, **options), 0
    while not opt.done:
        batch = opt.ask()
        f, g = cut_sphere(batch.x)
        needed = opt.needs_objective(batch, g)
        skipped += (~needed).sum()
        opt.tell(batch, np.where(needed, f, None), g)
    assert np.array_equal(opt.result().history.x, solve(method, cut_sphere, **options).history.x)
    assert skipped == 0 if handler == "penalty" else skipped > 50


def test_integer_and_listed_variables(method):
    def simulate(x):
        return (x[:, 0] - 0.3) ** 2 + (x[:, 1] - 17) ** 2 + (x[:, 2] != 3) + np.abs(x[:, 3] - 2.5)

    bounds = [(-1, 1), op.Integer(0, 50), op.Choice(list("abcdef")), op.Choice([1, 2.5, 4, 10])]
    result = solve(method, simulate, bounds)
    assert list(result.params.values()) == [pytest.approx(0.3, abs=0.01), 17, "d", 2.5]


def test_a_collapsed_population_starts_again(method):
    def steps(x):
        return np.floor(sphere(x))

    late = solve(method, steps, pop_size=8).history.x[700:]
    assert (np.abs(late - 1).min(axis=1) > 2).sum() > 5


def test_without_restart_a_collapsed_population_still_spends_its_budget_on_new_points(method):
    history = solve(method, sphere, [(-5, 5)], preset="paper", pop_size=4, max_evals=400).history
    assert len(np.unique(history.x)) == 400


@pytest.mark.parametrize("first_budget", [100, 1500])
def test_a_raised_budget_is_put_to_use(method, first_budget):
    opt = op.create(method, BOX * 2, max_evals=first_budget, seed=1)
    before = op.run(opt, sphere, vectorized=True).fun
    opt.max_evals = 4000
    assert op.run(opt, sphere, vectorized=True).fun < min(1e-4, 0.1 * before)


@pytest.mark.parametrize(
    ("options", "first", "last"),
    [({}, 30, 8), ({"pop_size": 20}, 20, 20), ({"pop_size": 20, "final_pop_size": 5}, 20, 5)],
)
def test_de_shrinks_unless_only_its_size_is_given(options, first, last):
    opt, sizes = op.DE(BOX * 4, max_evals=2500, seed=1, **options), []
    while not opt.done:
        batch = opt.ask()
        opt.tell(batch, sphere(batch.x))
        sizes.append(len(batch))
    assert (sizes[0], sizes[-2]) == (first, last)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"pop_size": 3}, "pop_size must be a whole number from 4"),
        ({"pop_size": 90_000}, "pop_size=90000 is too large for 300 variables"),
        ({"pop_size": 10, "final_pop_size": 11}, "final_pop_size=11 must not exceed pop_size=10"),
        ({"handler": "penality"}, "Did you mean 'penalty'"),
    ],
)
def test_bad_options_are_named(options, message):
    with pytest.raises(ValueError, match=message):
        op.DE(BOX * 100, **options)

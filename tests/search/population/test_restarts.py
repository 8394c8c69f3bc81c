"""A population's schedules, and its restarts."""

import numpy as np
import pytest

import optplugins as op
from optplugins._search.population.restarts import Lifespan
from records import context_for


@pytest.mark.parametrize(
    ("budget", "restart", "horizon"),
    [(17_000, True, 17_000), (10**6, True, 12_000), (10**6, False, 10**6)],
)
def test_a_large_budget_goes_into_restarts(budget, restart, horizon):
    assert Lifespan(context_for([(0, 1)] * 2, budget=budget), restart).horizon == horizon


def test_a_far_larger_budget_gets_a_larger_population_with_the_three_best_members():
    opt = op.DE([(0, 1)] * 2, max_evals=200, seed=1)
    op.run(opt, lambda x: x @ x)
    old = np.sort(opt._store.read().algorithm.members().f)
    opt.max_evals = 10_200
    opt.tell(opt.ask(1), [9.0])
    opt.fail(opt.ask(len(old)))
    members = opt._store.read().algorithm.members()
    assert (len(old), len(members)) == (8, 60)
    assert np.sort(members.f[members.valid]).tolist() == old[:3].tolist()


def test_a_population_that_has_ceased_to_improve_makes_way():
    opt = op.DE([(0, 1)] * 2, max_evals=1000, pop_size=8, seed=1)
    opt.tell(opt.ask(), np.arange(8.0))
    for generation in range(1, 61):
        batch = opt.ask()
        opt.tell(batch, 100 + batch.x[:, 0])
        if generation in (40, 60):
            assert (opt._store.read().algorithm.members().f.min() == 0) == (generation == 40)


def test_equalities_start_loose_and_are_exact_from_half_time():
    opt, levels = op.DE([(0, 1)] * 2, max_evals=200, pop_size=20, seed=1, repair="never"), []
    while not opt.done:
        batch = opt.ask()
        opt.tell(batch, batch.x[:, 0], h=batch.x[:, 1])
        levels.append(opt._store.read().algorithm.handler.level)
    assert levels[0] > levels[1] > levels[2] > levels[3] > levels[4] == levels[-1] == 0

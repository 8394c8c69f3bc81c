"""The three comparison rules, against values worked out by hand."""

import itertools
import math

import numpy as np
import pytest

from optplugins._search.population.handlers import Alpha, Feasibility, Penalty
from records import evaluated


def rows(*results, equalities=False):
    """Valid results, each given as (f, how far each constraint is beyond its tolerance...)."""
    f, residuals = np.hsplit(np.array(results, dtype=float), [1])
    places = np.zeros((len(f), 1))
    return (
        evaluated(places, f, h=residuals + 1e-4) if equalities else evaluated(places, f, residuals)
    )


def order(handler, *results):
    return handler.ranks(rows(*results)).argsort(kind="stable").tolist()


def printed_alpha():
    return Alpha(4, scaled=False, power=2)


def test_satisfaction_is_that_of_the_worst_constraint():
    constraints = np.array([[-3.0, -1.0], [100.0, 2500.0], [5000.0, -7.0], [3e4, 1.0]])
    assert 1 - printed_alpha().violation(constraints) == pytest.approx([1, 0.75, 0.5, 0])


def test_alpha_compares_by_f_only_at_the_level_or_at_equal_satisfaction():
    handler = printed_alpha()
    assert order(handler, (1, 20), (2, 10), (9, -1), (3, -5)) == [3, 2, 1, 0]
    assert order(handler, (2, 10), (1, 10)) == [1, 0]
    handler.level = 1 - 0.9985  # mu is 0.998 at a violation of 20, and 0.999 at 10
    assert order(handler, (1, 20), (2, 10), (9, -1), (3, -5)) == [1, 3, 2, 0]


def test_a_tiny_violation_does_not_round_to_satisfaction():
    assert order(printed_alpha(), (0, 1e-15), (1, 0)) == [1, 0]


def test_satisfaction_saturates_only_as_printed():
    far = (2, 2e4), (1, 3e4)
    assert order(printed_alpha(), *far) == [1, 0]
    assert order(Alpha(4, scaled=True, power=2), *far) == [0, 1]


def test_alpha_schedule():
    handler = printed_alpha()
    # mu = 0.9, 0.8, 0.6, 0.5: alpha(0) = (0.9 + 0.7) / 2
    handler.observe(rows((0, 1000), (0, 2000), (0, 4000), (0, 5000), equalities=True))
    for progress, alpha in (0, 0.8), (0.1, 0.872), (0.25, 0.95), (0.5, 1), (0.9, 1), (0.2, 1):
        handler.advance(progress)  # the last step back stands for a raised budget
        assert 1 - handler.level == pytest.approx(alpha)


def test_alpha_is_one_without_equalities():
    handler = printed_alpha()
    handler.observe(rows((0, 1000), (0, 2000)))
    handler.advance(0.0)
    assert handler.level == 0


def test_scales_are_the_typical_sizes_in_the_first_population():
    handler = Alpha(3, scaled=True, power=2)
    handler.observe(rows((0, 1e6, -1e-3, 0, 0), (0, -2e6, 2e-3, 0, 0)))
    handler.observe(rows((0, 9e6, 7e-3, 6, 0)))
    handler.observe(rows((0, 1, 1, 1, 1)))
    assert handler.scales == pytest.approx([2e6, 2e-3, 2, 1])


@pytest.mark.parametrize(
    ("result", "penalized"),
    [
        ((3.0, -1.0, 0.0), 3.0),
        ((3.0, 0.5, -1.0), 3 + 16 * math.exp(1.5)),
        ((-2.0, 1.0, 2.0), -2 + 9 * (math.exp(2) + math.exp(3))),
    ],
)
def test_penalty(result, penalized):
    (rank,) = Penalty(4, scaled=False).ranks(rows(result))
    assert (rank.real, rank.imag) == (0, pytest.approx(penalized, rel=1e-14))


def test_penalty_keeps_its_order_beyond_the_range_of_floats():
    results = (0, 1e100), (1e100, 5e3), (0, 5e3), (0, 800), (0, 600), (1e100, -1)
    with np.errstate(over="raise", invalid="raise"):
        assert order(Penalty(4, scaled=False), *results) == [5, 4, 3, 2, 1, 0]


def test_feasibility_orders_as_the_printed_formula():
    rng = np.random.default_rng(1)
    f, g = rng.normal(size=40), rng.normal(size=(40, 2))
    total = np.maximum(g, 0).sum(axis=1)
    printed = np.where(total == 0, f, f[total == 0].max() + total)
    assert order(Feasibility(4, scaled=False), *np.c_[f, g]) == np.argsort(printed).tolist()


@pytest.mark.parametrize(
    "handler", [printed_alpha(), Penalty(4, scaled=False), Feasibility(4, scaled=False)]
)
def test_valid_results_outrank_rejected_ones_which_outrank_failures(handler):
    nan = math.nan
    results = evaluated(
        np.zeros((5, 1)),
        f=[-9.0, nan, nan, 1e100, 7.0],
        g=[[-1.0], [nan], [nan], [1e100], [-1.0]],
        h=[[nan], [nan], [nan], [0.0], [-5e-5]],
        refusal=[0.0, 2.0, 0.5, 0.0, 0.0],
    )
    ranks = handler.ranks(results)
    assert all(worse > better for worse, better in itertools.pairwise(ranks))
    assert ranks[-1] == 7j


def test_when_alpha_needs_the_objective():
    handler, rival = printed_alpha(), rows((0, 50))[0]

    def needed(violation, equalities=False):
        return handler.needs_objective(rows((0, violation), equalities=equalities)[0], rival)

    assert [needed(v) for v in (10.0, 50.0, 90.0, 2e4)] == [False, True, False, True]
    assert needed(90.0, equalities=True)  # the level is not yet known
    handler.level = 20 / 1e4
    assert [needed(v) for v in (10.0, 30.0)] == [True, False]

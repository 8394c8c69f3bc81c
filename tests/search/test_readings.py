"""Telling yes/no, clipped and stepped outputs from smooth ones, and chance from place."""

import numpy as np
import pytest

from optplugins._search.retries import Retries
from optplugins._search.samples import Samples
from records import context_for, evaluated, on_cube

PLACES = np.random.default_rng(0).random((40, 2))


def samples_of(simulate, places=PLACES):
    samples = Samples(context_for([(0, 1)] * 2), 100)
    for u in places:
        samples.add(on_cube(simulate)(u[None]))
    return samples


@pytest.mark.parametrize(
    ("constraint", "is_verdict"),
    [
        (lambda excess: float(excess > 0), True),
        (lambda excess: 2.5 if excess > 0 else -7.5, True),
        (lambda excess: 1.0, True),
        (lambda excess: max(excess, 0.0), True),
        (lambda excess: excess, False),
        (lambda excess: abs(excess), False),
        (lambda excess: -1.0, False),
        (lambda excess: np.ceil(10 * excess), False),
    ],
    ids=["0/1", "any two", "always no", "clipped", "smooth", "never 0", "always yes", "stepped"],
)
def test_constraints_that_do_not_say_by_how_much_they_hold(constraint, is_verdict):
    readings = samples_of(lambda u: (u[0], [constraint(u.sum() - 1), u[1]])).readings
    assert readings.verdicts.tolist() == [False, is_verdict, False]


def test_a_constraint_of_one_variable_is_no_verdict_after_the_first_probes():
    probes = [[0.5, 0.5], [0.75, 0.5], [0.5, 0.75], [0.5, 0.25]]
    assert not samples_of(lambda u: (u[1], [u[0] - 0.6]), np.array(probes)).readings.verdicts.any()


def test_a_third_value_takes_the_verdict_back():
    samples = samples_of(lambda u: (u[0], [1.0 if u.sum() > 1 else -1.0]))
    assert samples.readings.says_no(evaluated([0.1, 0.1], 0.0, [1.0])).all()
    samples.add(evaluated([0.1, 0.2], 0.0, [-0.3]))
    assert not samples.readings.verdicts.any()


@pytest.mark.parametrize(
    ("f", "is_stepped"),
    [
        (lambda u: np.floor(5 * u.sum()), True),
        (lambda u: u.sum(), False),
        (lambda u: max(u.sum() - 1, 0), False),
        (lambda u: float(f"{u.sum():.6g}"), False),
    ],
    ids=["floor", "smooth", "one plateau", "printed"],
)
def test_a_stepped_objective(f, is_stepped):
    assert samples_of(f).readings.is_stepped == is_stepped


def test_only_failures_without_another_explanation_block_the_way():
    samples, places = (
        samples_of(lambda u: (u[0], [-1 - u[1]])),
        np.linspace(0.1, 0.8, 8).reshape(4, 2),
    )
    samples.add(evaluated(places, [np.nan] * 4, [[np.nan], [0.5], [np.nan], [-1.0]]))
    assert not len(samples.blocked())  # at first, any failure may be chance
    for number in range(6):
        samples.retries.settle(np.full(2, number), rescued=False)
    samples.retries.settle(places[2], rescued=True)
    assert samples.blocked().u.tolist() == places[[0, 3]].tolist()


def test_the_chance_of_failure_follows_the_rescues():
    never, often = Retries(), Retries()
    for number in range(10):
        never.settle(np.full(1, number), rescued=False)
        often.settle(np.full(1, number), rescued=number < 8)
    assert (never.failures_look_random, often.failures_look_random) == (False, True)
    assert never.chance(0.2) < 0.01
    assert often.chance(0.2) == pytest.approx(0.2)
    assert (never.is_due(100), never.is_due(5000)) == (False, True)

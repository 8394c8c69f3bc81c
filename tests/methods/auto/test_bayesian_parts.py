"""The worth of a run, the search for the greatest, and the pace of the Bayesian search."""

import numpy as np
import pytest
from scipy import stats

import optplugins as op
from optplugins._methods.auto.beliefs import Beliefs
from optplugins._methods.auto.effort import Effort, Kind
from optplugins._methods.auto.endgame import Endgame
from optplugins._methods.auto.lattice import low_lattice_points
from optplugins._methods.auto.neighbourhood import Neighbourhood
from optplugins._methods.auto.pace import Pace
from optplugins._methods.auto.starts import Starts
from optplugins._methods.auto.terrain import Terrain
from optplugins._methods.auto.worth import Aim, log_expected_gain
from optplugins._search.pool import SearchPool
from optplugins._search.samples import Samples
from optplugins._search.trust_region.restarts import RestartHistory
from records import context_for, evaluated, on_cube

MIDDLE = np.full(2, 0.5)


def test_the_expected_gain_is_exact_and_does_not_underflow():
    z = np.linspace(-6, 6, 25)
    expected = 2 * (stats.norm.pdf(z) + z * stats.norm.cdf(z))
    assert log_expected_gain(2 * z, np.full(25, 2.0)) == pytest.approx(np.log(expected))
    assert log_expected_gain(np.array([-100.0]), np.ones(1)) == pytest.approx(-5010.13, abs=0.01)


def test_the_best_place_is_polished_and_stays_within_the_radius():
    context, wish = context_for([(0, 1)] * 8), np.linspace(0.42, 0.7, 8)
    around = Neighbourhood(context, np.full(8, 0.5), 0.1, np.eye(8))
    best = around.ranked(lambda u: -1e4 * ((u - wish) ** 2).sum(axis=1), np.empty((0, 8)))[0]
    assert best == pytest.approx(np.minimum(wish, 0.6), abs=2e-3)


def test_lattice_points_follow_a_narrow_valley():
    context = context_for([op.Integer(0, 9), op.Integer(0, 9), (0, 1)])

    def across(u):
        return u[..., 2] - 0.3 * u[..., 0] - 0.6 * u[..., 1]

    samples, places = Samples(context, 100), context.space.snap(context.rng.random((60, 3)))
    samples.add(on_cube(lambda u: 1e3 * across(u) ** 2 + ((u[:2] - 0.45) ** 2).sum())(places))
    model = Beliefs(context, samples).update(0.0)[0].objective
    points = low_lattice_points(context, model, np.array([0.45, 0.45, 0.405]))
    assert len(np.unique(points[:, :2].round(6), axis=0)) > 8
    assert np.median(np.abs(across(points))) < 2e-3


def test_the_centre_is_not_the_luckiest_draw_and_a_cell_counts_once():
    context, rng = context_for([(0, 1)]), np.random.default_rng(0)
    context.noisy = True
    samples, u = Samples(context, 100), np.linspace(0, 1, 81)
    samples.add(
        evaluated(u[:, None], 8 * (u - 0.3) ** 2 + rng.normal(0, 0.3, 81) - 2 * np.isclose(u, 0.6))
    )
    beliefs = Beliefs(context, samples)
    assert len(beliefs.update(0.25)[0].objective.places) == 5
    beliefs = Beliefs(context, samples)
    beliefs.update(0.0)
    assert samples.best.u == pytest.approx([0.6])
    assert beliefs.centre == pytest.approx([0.3], abs=0.1)


def test_a_constraint_far_from_its_limit_gets_no_model():
    context = context_for([(0, 1)] * 2)
    samples = Samples(context, 100)
    samples.add(on_cube(lambda u: (u[0], [u[1] - 50, u[1] - 0.5]))(context.rng.random((12, 2))))
    assert list(Beliefs(context, samples).update(0.0)[0].models) == [0, 2]


def aims_after_steps_of(length, spent=0):
    pace, aims = Pace(context_for([(0, 1)] * 2, spent=spent), MIDDLE), []
    for _ in range(60):
        aims.append(aim := pace.next_aim())
        pace.radius_for(aim, MIDDLE, 0)
        pace.note_step(aim, length)
        pace.note_answer(aim, MIDDLE, MIDDLE + length)
    return aims


def test_polishing_earns_ever_more_bold_steps_until_the_endgame():
    fine = aims_after_steps_of(1e-3)
    assert 2 <= fine[:10].count(Aim.BOLD) < fine[-10:].count(Aim.BOLD)
    assert set(aims_after_steps_of(0.1)) == {Aim.GAIN}
    assert set(aims_after_steps_of(1e-3, spent=95)) == {Aim.GAIN, Aim.SAFE}


def test_the_radius_halves_after_misses_reopens_and_grows_with_a_gain():
    pace, radii = Pace(context_for([(0, 1)] * 2), MIDDLE), []
    for _ in range(28):
        pace.note_answer(Aim.GAIN, MIDDLE, MIDDLE + 0.1)
        radii.append(pace.radius_for(Aim.GAIN, MIDDLE, 0))
    assert radii[3::4] == [0.25 / 2**k for k in range(1, 7)] + [0.25]
    pace.note_answer(Aim.GAIN, MIDDLE, MIDDLE + 0.2)
    assert pace.radius_for(Aim.GAIN, MIDDLE + 0.2, 0) == pytest.approx(0.4)


def test_a_long_run_takes_few_bayesian_steps():
    def share(spent):
        effort = Effort(context_for([(0, 1)], budget=10**4, spent=spent))
        return effort.shares(Terrain.AWKWARD, list(Kind))[Kind.BAYESIAN]

    assert share(199) > 0.5 > 0.02 > share(200)


def test_where_runs_fail_a_restart_is_at_a_good_sample_in_another_valley():
    context = context_for([(0, 1)])
    starts = Starts(context, Samples(context, 100))
    starts.samples.add(evaluated([[0.1], [0.15], [0.7], [0.8]], [0.0, 1.0, 3.0, 2.0]))
    first, second = (starts.trust_region([], Terrain.AWKWARD) for _ in range(2))
    assert (first.incumbent.f, second.incumbent.f) == (0, 2)


@pytest.mark.parametrize(("spent", "polishes"), [(89, False), (90, True)])
def test_among_discrete_variables_the_last_tenth_polishes_the_others(spent, polishes):
    context = context_for([op.Integer(0, 9), op.Integer(0, 9), (0, 1)], spent=spent)
    samples, places = Samples(context, 100), context.space.snap(context.rng.random((8, 3)))
    samples.add(on_cube(lambda u: u @ u)(places))
    endgame = Endgame(context, samples, RestartHistory(), SearchPool())
    moves = [u - samples.best.u for u in endgame.next_points(Terrain.DISCRETE, 0).u]
    assert [(move != 0).tolist() for move in moves] == [[False, False, True]] * polishes

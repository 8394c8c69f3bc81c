"""The rule that shares the evaluations, and that `auto` follows it."""

from collections import Counter

import numpy as np
import pytest

import optplugins as op
from optplugins._methods.auto.effort import Effort, Kind
from optplugins._methods.auto.terrain import Terrain
from records import context_for, evaluated


def effort_at(spent):
    return Effort(context_for([(0, 1)] * 9, budget=10**5, spent=spent))


def test_effort_leaves_a_search_without_gains_and_returns_when_it_gains():
    effort, local = effort_at(999), Kind.TRUST_REGION
    results = evaluated(np.zeros((500, 9)), np.zeros(500))

    def share():
        return effort.shares(Terrain.PLAIN, [local, Kind.COVARIANCE])[local]

    assert share() == pytest.approx(1 / 2.5)
    effort.review(local, results, gained=False)  # 500 is its patience: weight / 2^2
    assert share() == pytest.approx(0.25 / 1.75)
    effort.review(local, results, gained=True)  # 9 weight / 1.5^2
    assert share() == pytest.approx(4 / 5.5)
    effort.review(local, results[:15], gained=False)  # half a streak
    weight = 5 / (1 + 265 / 500) ** 2
    assert share() == pytest.approx(weight / (weight + 1.5))


def test_rejections_call_in_the_descent():
    effort, kinds = effort_at(0), [Kind.TRUST_REGION, Kind.DESCENT]
    assert effort.shares(Terrain.PLAIN, kinds) == {Kind.TRUST_REGION: 1}
    rejected = evaluated(np.zeros((11, 9)), np.full(11, np.nan), refusal=1.0)
    effort.review(Kind.TRUST_REGION, rejected, gained=False)
    assert effort.shares(Terrain.PLAIN, kinds)[Kind.DESCENT] > 0.9


def test_turns_are_taken_in_proportion_to_the_shares():
    effort, turns = effort_at(999), Counter()
    for _ in range(500):
        shares = effort.shares(Terrain.PLAIN, [Kind.TRUST_REGION, Kind.COVARIANCE])
        turns[(kind := next(iter(shares)))] += 1
        effort.charge(kind, 1, shares)
    assert turns == {Kind.TRUST_REGION: 200, Kind.COVARIANCE: 300}


def test_every_kind_of_search_gets_evaluations_in_a_long_run(monkeypatch):
    spent, review = Counter(), Effort.review

    def counting(effort, kind, evaluations, gained):
        spent[kind] += len(evaluations)
        review(effort, kind, evaluations, gained)

    monkeypatch.setattr(Effort, "review", counting)
    op.run(
        op.Auto([(-5, 4)] * 2, max_evals=1500, seed=1), lambda x: x @ x - 9 * np.cos(6 * x).sum()
    )
    assert min(spent[kind] for kind in Kind if kind is not Kind.BAYESIAN) >= 20
    assert Kind.BAYESIAN not in spent  # the function is smooth


def test_a_search_gains_when_it_moves_the_best_point(monkeypatch):
    gains = []
    monkeypatch.setattr(
        Effort, "review", lambda effort, kind, results, gained: gains.append(gained)
    )
    opt = op.Auto([(0, 1)], x0=[0.5], seed=1)
    for f in ([1.0, 2.0], [0.5], [3.0], [0.1]):
        opt.tell(opt.ask(), f)
    assert gains[1:] == [True, False, True]

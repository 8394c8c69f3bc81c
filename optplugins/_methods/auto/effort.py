"""The rule by which `auto` shares evaluations among its kinds of search.

A kind's share is proportional to weight (1 + 8 streak) / (1 + evals_without_gain / patience)^2.
`evals_without_gain` grows while the kind fails to move the best point, and is halved each time that
it does move it. `streak` is 1 just after such a move, and fades to 0 over the kind's next 3 (n + 1)
evaluations.
"""

from enum import Enum
from typing import NamedTuple

import numpy as np

from optplugins._core.algorithm import Context
from optplugins._core.evaluations import Evaluations
from optplugins._search.samples import Samples

# Without the bonus, the other kinds take over half of a long descent down a curved valley.
_STREAK_BONUS = 8
_STREAK_LENGTH = 3
_CHEAP_CHECK_BOOST = 10  # for the descent, which alone probes a cheap check, at no cost


class Kind(Enum):
    TRUST_REGION = "trust region"
    DESCENT = "quasi-Newton descent"
    AXES = "axis tunneling"
    COVARIANCE = "covariance adaptation"
    EVOLUTION = "differential evolution"


class Rule(NamedTuple):
    """The last three are evaluations per n + 1."""

    plain_weight: float  # without constraints or discrete variables
    constrained_weight: float  # with either
    patience: float
    joins_after: float
    least_budget: float  # below this it would not get far enough to pay


# Tuned on `cec2006` and `bbob5` with seeds 1 to 3. The populations are patient as they pay late.
RULES = {
    Kind.TRUST_REGION: Rule(1.0, 1.0, patience=50, joins_after=0, least_budget=0),
    Kind.DESCENT: Rule(1.0, 1.0, patience=50, joins_after=20, least_budget=0),
    Kind.AXES: Rule(0.7, 0.15, patience=25, joins_after=15, least_budget=0),
    Kind.COVARIANCE: Rule(1.5, 0.3, patience=5000, joins_after=40, least_budget=100),
    Kind.EVOLUTION: Rule(0.15, 1.5, patience=5000, joins_after=100, least_budget=500),
}


class Effort:
    """Each kind earns credit at the rate of its share, and pays for the points it proposes."""

    def __init__(self, context: Context, samples: Samples) -> None:
        self._context, self._samples = context, samples
        self._evals_without_gain = dict.fromkeys(Kind, 0.0)
        self._streak = dict.fromkeys(Kind, 0.0)
        self._credit = dict.fromkeys(Kind, 0.0)
        self._rejections = 0

    def shares(self, kinds: list[Kind]) -> dict[Kind, float]:
        """The share of each of `kinds` that has joined, the one with the most credit first."""
        context, unit, weights = self._context, self._context.n + 1, {}
        constrained = self._samples.layout.n_constraints or context.space.levels.any()
        # Until a point passes the cheap check, the run goes on in rejections, which are free.
        rejected = 0 if len(self._samples) else self._rejections
        age, length = (context.spent + rejected) / unit, (context.budget + rejected) / unit
        for kind in sorted(kinds, key=lambda kind: -self._credit[kind]):
            rule = RULES[kind]
            weight = rule.constrained_weight if constrained else rule.plain_weight
            joined = age >= rule.joins_after and length >= rule.least_budget
            if kind is Kind.DESCENT and self._rejections > unit:
                weight, joined = _CHEAP_CHECK_BOOST * weight, True
            elif kind is Kind.DESCENT:  # the surrogates need some n^2 points to see curvature
                weight *= min(2.0, context.n / 10)
            if joined:
                weight *= 1 + _STREAK_BONUS * self._streak[kind]
                weights[kind] = (
                    weight / (1 + self._evals_without_gain[kind] / (rule.patience * unit)) ** 2
                )
        total = sum(weights.values())
        return {kind: weight / total for kind, weight in weights.items()}

    def charge(self, payer: Kind, points: int, shares: dict[Kind, float]) -> None:
        for kind, share in shares.items():
            self._credit[kind] += points * (share - (kind is payer))

    def review(self, kind: Kind, evaluations: Evaluations, gained: bool) -> None:
        self._rejections += int(np.count_nonzero(evaluations.refusal))
        before = self._evals_without_gain[kind]
        self._evals_without_gain[kind] = before / 2 if gained else before + len(evaluations)
        faded = len(evaluations) / (_STREAK_LENGTH * (self._context.n + 1))
        self._streak[kind] = 1.0 if gained else max(0.0, self._streak[kind] - faded)

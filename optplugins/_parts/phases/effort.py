"""The rule by which `auto` shares evaluations among its kinds of search.

A kind's share is proportional to weight (1 + 8 streak) / (1 + dry / patience)^2. `dry` counts the
evaluations it has spent without moving the best point, and is halved each time that it does move
it. `streak` is 1 just after such a move, and fades to 0 over the kind's next 3 (n + 1) evaluations.
"""

from enum import Enum
from typing import NamedTuple

from optplugins._algorithm import Context, Outcomes
from optplugins._parts.samples import Samples

# Without the bonus, the other kinds take over half of a long descent down a curved valley.
_STREAK_BONUS = 8
_STREAK_LENGTH = 3


class Kind(Enum):
    MODEL = "trust region"
    DESCENT = "quasi-Newton descent"
    AXES = "axis tunneling"
    COVARIANCE = "covariance adaptation"
    EVOLUTION = "differential evolution"


class Rule(NamedTuple):
    """The last three are evaluations per n + 1."""

    free_weight: float  # without constraints or discrete variables
    bound_weight: float  # with either
    patience: float
    joins_after: float
    least_budget: float  # below this it would not get far enough to pay


RULES = {
    Kind.MODEL: Rule(1.0, 1.0, patience=50, joins_after=0, least_budget=0),
    Kind.DESCENT: Rule(1.0, 1.0, patience=50, joins_after=20, least_budget=0),
    Kind.AXES: Rule(0.7, 0.15, patience=25, joins_after=15, least_budget=0),
    Kind.COVARIANCE: Rule(1.5, 0.3, patience=5000, joins_after=40, least_budget=100),
    Kind.EVOLUTION: Rule(0.15, 1.5, patience=5000, joins_after=100, least_budget=500),
}


class Effort:
    """Each kind earns credit at the rate of its share, and pays for the points it proposes."""

    def __init__(self, context: Context, samples: Samples) -> None:
        self._context, self._samples = context, samples
        self._dry = dict.fromkeys(Kind, 0.0)
        self._streak = dict.fromkeys(Kind, 0.0)
        self._credit = dict.fromkeys(Kind, 0.0)
        self._rejections = 0

    def shares(self, kinds: list[Kind]) -> dict[Kind, float]:
        """The share of each of `kinds` that has joined, the one with the most credit first."""
        context, unit, weights = self._context, self._context.n + 1, {}
        bound = len(self._samples.lower) > 1 or context.space.levels.any()
        # Until a point passes the cheap check, the run goes on in rejections, which are free.
        rejected = 0 if len(self._samples) else self._rejections
        age, length = (context.spent + rejected) / unit, (context.budget + rejected) / unit
        for kind in sorted(kinds, key=lambda kind: -self._credit[kind]):
            rule = RULES[kind]
            weight = rule.bound_weight if bound else rule.free_weight
            joined = age >= rule.joins_after and length >= rule.least_budget
            if kind is Kind.DESCENT and self._rejections > unit:
                weight, joined = 10 * weight, True  # it alone probes the cheap check, for free
            elif kind is Kind.DESCENT:  # the surrogates need some n^2 points to see curvature
                weight *= min(2.0, context.n / 10)
            if joined:
                weight *= 1 + _STREAK_BONUS * self._streak[kind]
                weights[kind] = weight / (1 + self._dry[kind] / (rule.patience * unit)) ** 2
        total = sum(weights.values())
        return {kind: weight / total for kind, weight in weights.items()}

    def charge(self, payer: Kind, points: int, shares: dict[Kind, float]) -> None:
        for kind, share in shares.items():
            self._credit[kind] += points * (share - (kind is payer))

    def review(self, kind: Kind, outcomes: Outcomes, paid: bool) -> None:
        self._rejections += int((outcomes.refusal > 0).sum())
        self._dry[kind] = self._dry[kind] / 2 if paid else self._dry[kind] + len(outcomes)
        faded = len(outcomes) / (_STREAK_LENGTH * (self._context.n + 1))
        self._streak[kind] = 1.0 if paid else max(0.0, self._streak[kind] - faded)

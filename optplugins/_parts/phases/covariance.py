"""Covariance matrix adaptation (Hansen and Ostermeier), for rugged and rotated landscapes.

Symbols and constants are the customary ones, negative weights included.
"""

import math
from collections import deque

import numpy as np

from optplugins._algorithm import NOTHING, Context, Outcomes, Proposal
from optplugins._arrays import Floats
from optplugins._parts.samples import Samples

Rank = tuple[float, float]  # violation, then f; rejected points follow all others, failed ones last


class CovarianceSearch:
    """One run from the best point. It updates as soon as a population's worth is told."""

    def __init__(self, context: Context, samples: Samples, sigma: float, size: int) -> None:
        self.context, self.samples, self.size = context, samples, size
        self.mean, self.sigma = samples.best_u, sigma
        self.finished = False
        n = context.n
        raw = math.log((size + 1) / 2) - np.log(np.arange(1, size + 1))
        positive, negative = raw[raw > 0], raw[raw <= 0]
        self._mu_eff = mu_eff = float(positive.sum() ** 2 / (positive @ positive))
        self._c_sigma = (mu_eff + 2) / (n + mu_eff + 5)
        self._d_sigma = 1 + 2 * max(0.0, math.sqrt((mu_eff - 1) / (n + 1)) - 1) + self._c_sigma
        self._c_c = (4 + mu_eff / n) / (n + 4 + 2 * mu_eff / n)
        self._c_1 = c_1 = 2 / ((n + 1.3) ** 2 + mu_eff)
        self._c_mu = c_mu = min(1 - c_1, 2 * (mu_eff - 1.75 + 1 / mu_eff) / ((n + 2) ** 2 + mu_eff))
        against = min(
            1 + c_1 / c_mu,
            1 + 2 * negative.sum() ** 2 / (negative @ negative) / (mu_eff + 2),
            (1 - c_1 - c_mu) / (n * c_mu),
        )
        self._weights = np.concatenate(
            (positive / positive.sum(), -against * negative / negative.sum())
        )
        self._covariance, self._axes, self._lengths = np.eye(n), np.eye(n), np.ones(n)
        self._p_sigma, self._p_c = np.zeros(n), np.zeros(n)
        self._generation = 0
        self._drawn: dict[int, Floats] = {}  # pending, by ticket
        self._next_ticket = 0
        self._told: list[tuple[Rank, Floats]] = []  # rank and point
        self._leaders: deque[Rank] = deque(maxlen=2 * (10 + 30 * n // size))

    def propose(self, wanted: int) -> Proposal:
        count = self.size - len(self._told) - len(self._drawn)
        count = count if count > 0 else min(wanted, 1)
        if not count:
            return NOTHING
        z = self.context.rng.standard_normal((count, self.context.n))
        u = self.mean + self.sigma * (z * self._lengths) @ self._axes.T
        tickets = np.arange(count) + self._next_ticket
        self._next_ticket += count
        self._drawn.update(zip(tickets.tolist(), u, strict=True))
        return Proposal(1 - np.abs(1 - u % 2), tickets)  # mirrored at the faces

    def learn(self, outcomes: Outcomes) -> None:
        excess = outcomes.excess(self.context.eq_tol).sum(axis=1)
        first = np.where(outcomes.valid, excess, np.inf).tolist()
        unknown = np.where(outcomes.refusal > 0, outcomes.refusal, np.inf)
        second = np.where(np.isnan(outcomes.f), unknown, outcomes.f).tolist()
        for row, ticket in enumerate(outcomes.tickets.tolist()):
            self._told.append(((first[row], second[row]), self._drawn.pop(ticket)))
            if len(self._told) == self.size and not self.finished:
                ranks, points = zip(*sorted(self._told, key=lambda told: told[0]), strict=True)
                self._told = []
                self._update((np.array(points) - self.mean) / self.sigma)
                self._leaders.append(ranks[0])
                self.finished = self._has_ended(ranks[len(ranks) * 3 // 4])

    def _update(self, y: Floats) -> None:
        n, weights = self.context.n, self._weights
        white = (y @ self._axes) / self._lengths
        # A late result comes from an older distribution, and may be implausibly far out in this.
        lengths = np.maximum(np.linalg.norm(white, axis=1), 1e-100)
        cut = np.minimum(1.0, (math.sqrt(n) + 3) / lengths)[:, None]
        y, white, lengths = y * cut, white * cut, lengths * cut[:, 0]
        chosen = np.maximum(weights, 0.0)
        self.mean = self.mean + self.sigma * chosen @ y
        self._generation += 1

        c_sigma, c_c, c_1, c_mu = self._c_sigma, self._c_c, self._c_1, self._c_mu
        push = math.sqrt(c_sigma * (2 - c_sigma) * self._mu_eff)
        self._p_sigma = (1 - c_sigma) * self._p_sigma + push * self._axes @ (chosen @ white)
        stride = np.linalg.norm(self._p_sigma) / (
            math.sqrt(n) * (1 - 1 / (4 * n) + 1 / (21 * n * n))
        )
        steady = stride / math.sqrt(1 - (1 - c_sigma) ** (2 * self._generation)) < 1.4 + 2 / (n + 1)
        self._p_c = (1 - c_c) * self._p_c + steady * math.sqrt(
            c_c * (2 - c_c) * self._mu_eff
        ) * chosen @ y
        kept = 1 - c_1 - c_mu * weights.sum() + (not steady) * c_1 * c_c * (2 - c_c)
        weights = np.where(weights < 0, weights * n / lengths**2, weights)
        self._covariance = (
            kept * self._covariance
            + c_1 * np.outer(self._p_c, self._p_c)
            + c_mu * (y.T * weights) @ y
        )
        self.sigma *= math.exp(min(1.0, c_sigma / self._d_sigma * (stride - 1)))
        variances, self._axes = np.linalg.eigh(self._covariance)
        self._lengths = np.sqrt(np.maximum(variances, 1e-16 * variances[-1]))
        self.sigma = min(self.sigma, 0.5 / self._lengths[-1])

    def _has_ended(self, laggard: Rank) -> bool:
        """Converged, stalled, or settling too far above the best point to catch up."""
        shortest, longest = self._lengths[[0, -1]]
        if self.sigma * longest < 1e-10 or shortest < 1e-7 * longest:
            return True
        leaders = list(self._leaders)
        if len(leaders) == self._leaders.maxlen:
            half = len(leaders) // 2
            older, newer = sorted(leaders[:half]), sorted(leaders[half:])
            if newer[0] >= older[0] and newer[half // 2] >= older[half // 2]:
                return True
        recent = [*leaders[-5:], laggard]
        if len(leaders) < 5 or max(recent)[0] > 0:
            return False
        lowest, highest = min(recent)[1], max(recent)[1]
        behind = lowest - float(self.samples.best_y[0])
        return highest - lowest <= max(1e-13 * abs(lowest), 0.03 * behind)

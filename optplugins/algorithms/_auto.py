"""`auto`: four kinds of search share the evaluations, by how lately each has paid."""

import math
from dataclasses import dataclass, replace
from enum import Enum
from typing import Any, ClassVar, cast

import numpy as np

from optplugins._algorithm import FOREIGN, Algorithm, Context, Outcomes, Proposal
from optplugins._options import CommonOptions
from optplugins._parts.phases.axis_search import AxisSearch
from optplugins._parts.phases.covariance import CovarianceSearch
from optplugins._parts.phases.phase import NOTHING, Phase, ticketed
from optplugins._parts.phases.starts import Starts
from optplugins._parts.phases.trust_region import TrustRegion
from optplugins._parts.samples import Samples
from optplugins.algorithms._de import DEOptions, DifferentialEvolution

_CAPACITY = 2000
_TICKETS = 2**32  # per search


class AutoOptions(CommonOptions, total=False):
    pass


@dataclass
class Account:
    weight: float
    patience: float
    joins: float
    needs: float
    dry: int = 0
    credit: float = 0.0


@dataclass
class Search:
    kind: str
    phase: Phase
    pending: int = 0


class Portfolio(Algorithm[AutoOptions]):
    name = "auto"
    options_type = AutoOptions
    presets: ClassVar = {"paper": AutoOptions(), "tuned": AutoOptions()}
    evals_per_variable = 100
    max_variables = 200

    def __init__(self, options: AutoOptions, context: Context) -> None:
        super().__init__(options, context)
        self._samples = Samples(context.n, context.eq_tol, _CAPACITY)
        self._starts = Starts(context, self._samples)
        self._accounts = {
            "local": Account(1.0, 30.0, 0, 0),
            "axes": Account(0.7, 10.0, 15.0, 0),
            "cma": Account(1.5, 1000.0, 40.0, 100),
            "de": Account(1.5, 1000.0, 100, 500),
        }
        self._searches: dict[int, Search] = {}
        self._serial = 0
        self._covariance_runs = 0
        self._unsent = context.starts

    def propose(self, wanted: int) -> Proposal:
        if len(self._unsent) > 1:
            starts, self._unsent = self._unsent, self._unsent[:0]
            return ticketed(starts, FOREIGN)
        if not wanted and any(search.pending for search in self._searches.values()):
            return ticketed(np.empty((0, self.context.n)), FOREIGN)
        shares = self._shares()
        for kind in sorted(shares, key=lambda kind: -self._accounts[kind].credit):
            if len((proposal := self._propose_from(kind, wanted)).u):
                for other, share in shares.items():
                    self._accounts[other].credit += len(proposal.u) * (share - (other == kind))
                return proposal
            self._accounts[kind].credit -= 1
            self._accounts[kind].dry += 1
        return ticketed(self.context.rng.random(self.context.n), FOREIGN)

    def learn(self, outcomes: Outcomes) -> None:
        serials, tickets = np.divmod(outcomes.tickets, _TICKETS)
        for serial in np.unique(serials).tolist():
            part = replace(outcomes, tickets=tickets).take(serials == serial)
            before = self._samples.best_u
            self._samples.add(part)
            if search := self._searches.get(serial):
                search.pending -= len(part)
                if not search.phase.finished:
                    search.phase.learn(part)
                account = self._accounts[search.kind]
                paid = np.abs(self._samples.best_u - before).max() > 1e-4
                account.dry = int(account.dry * 0.5) if paid else account.dry + len(part)
        self._searches = {
            serial: search
            for serial, search in self._searches.items()
            if search.pending or not search.phase.finished
        }

    def _shares(self) -> dict[str, float]:
        unit, samples = self.context.n + 1, self._samples
        weights = {}
        constrained = len(samples.lower) > 1
        for kind, account in self._accounts.items():
            if (
                self.context.spent < account.joins * unit
                or self.context.budget < account.needs * unit
            ):
                continue
            weight = account.weight / (1 + account.dry / (account.patience * unit))
            if kind == "axes" and (
                not len(samples)
                or samples.excess(samples.best_y).any()
                or not (self._starts.lessons.ends or self.context.spent > 40.0 * unit)
            ):
                continue
            if kind == "cma" and (constrained or self.context.space.levels.any()):
                weight *= 0.2
            if kind == "axes" and constrained:
                weight *= 0.2
            if kind == "de" and not (constrained or self.context.space.levels.any()):
                weight *= 0.1
            if weight:
                weights[kind] = weight
        total = sum(weights.values())
        return {kind: weight / total for kind, weight in weights.items()}

    def _propose_from(self, kind: str, wanted: int) -> Proposal:
        for attempt in range(2):
            running = [
                (serial, s)
                for serial, s in self._searches.items()
                if s.kind == kind and not s.phase.finished
            ]
            for serial, search in running:
                u, tickets = search.phase.propose(wanted)
                if len(u):
                    search.pending += len(u)
                    return Proposal(u, tickets + serial * _TICKETS)
            if attempt or (kind != "local" and running):
                break
            self._searches[self._serial] = Search(kind, self._launch(kind))
            self._serial += 1
        return NOTHING

    def _launch(self, kind: str) -> Phase:
        context, samples = self.context, self._samples
        if kind == "local":
            return self._starts.launch(
                [
                    s.phase
                    for s in self._searches.values()
                    if isinstance(s.phase, TrustRegion) and not s.phase.finished
                ]
            )
        if kind == "axes":
            return AxisSearch(context, samples)
        if kind == "cma":
            left = context.budget - context.spent
            size = (4 + 3 * math.log(context.n)) * 1.5 * 2.0 ** min(self._covariance_runs, 8)
            size = min(size, max(4 + 3 * math.log(context.n), left / 100.0))
            mean = (
                samples.best_u
                if (self._covariance_runs == 0 or 0) and len(samples)
                else context.rng.uniform(0.2, 0.8, context.n)
            )
            self._covariance_runs += 1
            return CovarianceSearch(context, samples, mean, 0.2, int(size))
        options = cast(DEOptions, DifferentialEvolution.presets["tuned"])
        return DifferentialEvolution(options, context)

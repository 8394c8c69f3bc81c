"""A model-based search finds the front; on a large budget, a population goes on from there."""

from typing import cast

import numpy as np

from optplugins._core.algorithm import Algorithm, Context
from optplugins._core.evaluations import Evaluations, concatenated
from optplugins._core.search import FOREIGN, NOTHING, Proposal
from optplugins._methods.auto.front.search import FrontSearch
from optplugins._methods.auto.method import AutoOptions, Portfolio
from optplugins._methods.auto.terrain import MOST_MODELLED
from optplugins._methods.de.front import FrontEvolution
from optplugins._methods.de.method import DEOptions
from optplugins._numerics.arrays import Ints
from optplugins._search.samples import Samples

_CAPACITY = 2000
# Results per n + 1 before the population takes over: the models get all of a budget up to the
# first number, and ever less of a larger one, down to the second.
_LONGEST_MODELLED, _SHORTEST_MODELLED = 200, 30
_MOST_MODELLED_RESULTS = 1500
_FIRST_OF_POPULATION = 2**40  # added to its tickets


class FrontPortfolio(Algorithm[AutoOptions]):
    name, options_type, presets = Portfolio.name, Portfolio.options_type, Portfolio.presets
    evals_per_variable, max_variables = Portfolio.evals_per_variable, Portfolio.max_variables
    averages_noise = True

    def __init__(self, options: AutoOptions, context: Context) -> None:
        super().__init__(options, context)
        self._samples = Samples(context, _CAPACITY)
        self._search = FrontSearch(context, self._samples)
        self._population = self._new_population() if context.n > MOST_MODELLED else None

    def propose(self, wanted: int) -> Proposal:
        if self._population is None:
            n_steps = max(self._search.n_answered, self.context.spent)  # added results are free
            if not self._search.has_begun or n_steps < self._modelled_results():
                return self._search.propose(wanted)
            if self._search.n_pending and not wanted:
                return NOTHING
            self._hand_over()
        assert self._population is not None
        u, tickets = self._population.propose(wanted)
        return Proposal(u, tickets + _FIRST_OF_POPULATION)

    def learn(self, tickets: Ints, evaluations: Evaluations) -> None:
        if self._population is None:
            self._samples.add(evaluations)
            self._search.learn(tickets, evaluations)
        else:
            own = np.maximum(tickets - _FIRST_OF_POPULATION, FOREIGN)
            self._population.learn(own, evaluations)
            self.uses_linear_algebra = self._population.uses_linear_algebra

    def _modelled_results(self) -> float:
        unit = self.context.n + 1
        share = max(_LONGEST_MODELLED**2 * unit / self.context.budget / 4, _SHORTEST_MODELLED)
        return min(share * unit, _LONGEST_MODELLED * unit, _MOST_MODELLED_RESULTS)

    def _hand_over(self) -> None:
        samples = self._samples
        self.context.starts = self.context.starts[:0]
        self._population = self._new_population()
        known = (
            concatenated((samples.unusable, samples.usable)) if len(samples) else samples.unusable
        )
        self._population.learn(np.full(len(known), FOREIGN), known)

    def _new_population(self) -> FrontEvolution:
        return FrontEvolution(cast(DEOptions, FrontEvolution.presets["tuned"]), self.context)

"""One result for each member of a population, ranked by the constraint handler."""

from optplugins._core.evaluations import Evaluations, Layout
from optplugins._core.ranking import Ranks
from optplugins._numerics.arrays import Floats, Ints
from optplugins._search.population.handlers import Handler


class Roster:
    """A member without a result counts as failed at its first place."""

    def __init__(self, u: Floats, handler: Handler) -> None:
        self.results = Evaluations.failures(Layout(), u)
        self.u = u
        self._handler = handler
        self._ranks, self._ranked_under = handler.ranks(self.results), handler.setting

    @property
    def ranks(self) -> Ranks:
        if self._ranked_under != self._handler.setting:
            self._ranks = self._handler.ranks(self.results)
            self._ranked_under = self._handler.setting
        return self._ranks

    def put(self, members: Ints, source: Evaluations, ranks: Ranks, rows: Ints) -> None:
        """Give these members those `rows` of `source`, which the handler now ranks as `ranks`.

        Of several rows for one member, the last counts.
        """
        if source.layout != self.results.layout:
            self.results = self.results.laid_out_as(source.layout)
        # Column by column with `take`: a vectorized run spends much of its time here.
        results = self.results
        results.u[members] = source.u.take(rows, axis=0)
        results.y[members] = source.y.take(rows, axis=0)
        results.valid[members] = source.valid.take(rows)
        results.refusal[members] = source.refusal.take(rows)
        self._ranks[members] = ranks.take(rows)

"""The descent that finds one more local minimum, or falls into a known one."""

import numpy as np

from optplugins._arrays import Floats
from optplugins._parts.filling.minimum_test import MinimumTest
from optplugins._parts.filling.valleys import Valley, Valleys
from optplugins._parts.local.search import LocalSearch
from optplugins._parts.tasks import Reading, Sample

_ESCAPES = 4  # from saddles, in one descent
_BETWEEN = np.array([[0.13], [0.53]])  # where a ridge between two minima is looked for


class Descent:
    """A task: a search on f plus the bumps, one on f alone, and the test of where it ends.

    It records what it finds in `valleys`, and then is `new`, `repeated` or neither.
    """

    def __init__(self, valleys: Valleys, start: Floats | Reading, filled: bool) -> None:
        self.new = self.repeated = False
        self.trail: list[Floats] = []  # the iterates
        self._valleys = valleys
        self._escapes = 0
        self._bumps = None
        self._task: LocalSearch | MinimumTest | Sample
        if filled and valleys.found and len(valleys.free):
            self._bumps = valleys.bumps(start.u if isinstance(start, Reading) else start)
        self._search(start)
        self._advance()

    def tell(self, batch: list[Reading]) -> None:
        if self._bumps is not None:
            batch = [self._bumps.added_to(reading) for reading in batch]
        self._task.tell(batch)
        self._advance()

    def _search(self, start: Floats | Reading) -> None:
        settings = self._valleys.settings
        rough = self._bumps is not None and settings.end_early
        self._task = LocalSearch(
            start,
            self._valleys.free,
            radius=0.5 * settings.max_step,
            max_step=settings.max_step,
            tolerance=0.3 * settings.max_step if rough else 1e-3 * settings.separation,
        )

    def _advance(self) -> None:
        while True:
            task = self._task
            if isinstance(task, LocalSearch) and task.iterations:
                if not self.trail or (self.trail[-1] != task.point.u).any():
                    self.trail.append(task.point.u)
                if (valley := self._falling_into(task)) is not None:
                    self._repeat(valley)
                    self.request: Floats = task.request[:0]
                    return
            if not len(task.request):
                if isinstance(task, LocalSearch):
                    self._after_search(task)
                elif isinstance(task, MinimumTest):
                    self._after_test(task)
                else:
                    self._after_ridge(task)
            if self._task is task:
                self.request = task.request
                return

    def _falling_into(self, search: LocalSearch) -> Valley | None:
        """The known minimum that the search's next step is about to reach."""
        valleys, point = self._valleys, search.point
        if self._bumps is not None or not valleys.settings.end_early or len(search.request) != 1:
            return None
        valley = valleys.near(point.u, 0.5 * valleys.settings.max_step)
        if valley is None or (point.feasible and point.f < valley.bottom.f):
            return None
        now, then = (np.abs(u - valley.bottom.u).max() for u in (point.u, search.request[0]))
        return valley if then < 0.3 * now else None

    def _after_search(self, search: LocalSearch) -> None:
        point, valleys = search.point, self._valleys
        if self._bumps is not None:
            self._bumps = None
            if point.valid and point.as_told is not None:
                self._search(point._replace(values=point.as_told, as_told=None))
        elif not search.converged:
            self.repeated = point.valid and bool(valleys.found)
        elif (valley := valleys.near(point.u, valleys.settings.separation)) is not None:
            self._repeat(valley, point)
        else:
            self._task = MinimumTest(search, valleys.space, valleys.settings.separation)

    def _after_test(self, test: MinimumTest) -> None:
        valleys, point = self._valleys, test.point
        if test.lower is not None:
            changed_level = (test.lower.u != point.u)[valleys.space.levels > 0].any()
            self._escapes += not changed_level
            if self._escapes <= _ESCAPES:
                self._search(test.lower)
            return
        # In a flat-bottomed valley searches end far apart, at the same height.
        gaps = np.abs([valley.bottom.f - point.f for valley in valleys.found])
        distances = np.where(gaps <= test.rise + test.error, valleys.distances(point.u), np.inf)
        if not np.isfinite(distances).any():
            self._record(test)
            return
        self._test, self._twin = test, valleys.found[distances.argmin()]
        self._task = Sample(point.u + _BETWEEN * (self._twin.bottom.u - point.u))

    def _after_ridge(self, between: Sample) -> None:
        test, twin = self._test, self._twin
        level = max(test.point.f, twin.bottom.f) + test.error
        if all(reading.feasible and reading.f <= level for reading in between.results):
            self._repeat(twin, test.point)
        else:
            self._record(test)

    def _record(self, test: MinimumTest) -> None:
        # Another descent may have got here meanwhile.
        valley = self._valleys.near(test.point.u, self._valleys.settings.separation)
        if valley is not None:
            self._repeat(valley, test.point)
        else:
            self._valleys.add(test)
            self.new, self.repeated = not test.flat, test.flat

    def _repeat(self, valley: Valley, end: Reading | None = None) -> None:
        self.repeated = True
        valley.height = min(2 * valley.height, 1e100)
        if end is not None and end.f < valley.bottom.f:
            valley.bottom = end

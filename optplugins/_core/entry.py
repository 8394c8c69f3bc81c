"""The way to a first design that passes a cheap check, by the size of its violations."""

from collections import deque

import numpy as np

from optplugins._core.algorithm import Context
from optplugins._core.evaluations import Evaluations
from optplugins._core.search import NOTHING, Proposal, Search
from optplugins._numerics.arrays import Floats, Ints
from optplugins._numerics.differences import difference_quotients, probe_points
from optplugins._numerics.polytope import shortest_step
from optplugins._numerics.qp import Region

_FINEST, _WIDEST = 1e-6, 0.3  # difference steps: for a smooth violation, and for one that counts
_OVERSHOOTS = (0.5, 0.02)  # of the violation; a step to the very edge would never get inside
_MOST_CUT_AXES = 300  # beyond, one quadratic program takes longer than the probes that it saves
_PATIENCE = 10  # steps without a new least violation, on top of n, before it starts afresh


class Entry(Search):
    """Kelley's cutting planes: it steps to the nearest point that all tangents so far would pass.

    On discrete axes the tangents come from neighbouring levels, and the best neighbour competes.
    So it does where the violation is a count, and only wide probes show a slope.
    """

    def __init__(self, context: Context) -> None:
        self._context = context
        self._least: Evaluations | None = None
        self._is_graded = False
        self._centre: Evaluations | None = None
        self._rival: Evaluations | None = None  # the best probe around the last centre
        self._cuts: deque[Floats] = deque(maxlen=3 * context.n + 10)  # rows (normal, offset)
        self._step = _FINEST
        self._steps_without_gain = 0
        self._answers: dict[int, Evaluations] = {}
        self._n_asked = 0
        self._next: Floats | None = None  # a step that is to be tried

    def note(self, refused: Evaluations) -> None:
        """Any rejections, its own among them."""
        if len(refused):
            least = refused[int(refused.refusal.argmin())]
            self._least = self._least if self._least is not None else least
            self._is_graded |= bool((refused.refusal != self._least.refusal).any())
            if least.refusal < self._least.refusal:
                self._least, self._steps_without_gain = least, 0

    def propose(self, wanted: int) -> Proposal:
        if self._n_asked or self._least is None or not self._is_graded:
            return NOTHING
        self._centre = self._centre if self._centre is not None else self._least
        u = self._probes(self._centre.u) if self._next is None else self._next[None]
        self._n_asked = len(u)
        return Proposal(u, np.arange(len(u)))

    def learn(self, tickets: Ints, evaluations: Evaluations) -> None:
        self._answers.update(zip(tickets.tolist(), evaluations, strict=True))
        if len(self._answers) < self._n_asked:
            return
        answers = [self._answers[ticket] for ticket in range(self._n_asked)]
        self._answers, self._n_asked = {}, 0
        if self._next is None:
            self._next = self._step_from(answers)
        else:
            self._next = None
            self._move_to(answers[0])

    def _probes(self, u: Floats) -> Floats:
        space, rng, n = self._context.space, self._context.rng, self._context.n
        ways = rng.choice([-1.0, 1.0], n)
        reach = np.maximum(1.0, np.rint(self._step * space.levels))
        stays = np.rint(space.grid.level(space.grid.shifted(u, ways)) - space.grid.level(u)) == 0
        levels = space.grid.shifted(u, np.where(stays, -ways, ways) * reach)
        levels = np.where(space.unordered, (u + rng.uniform(0.0, 1.0, n)) % 1, levels)
        steps = ways * self._step
        steps = np.where((u + steps < 0) | (u + steps > 1), -steps, steps)
        offsets = np.where(space.grid.discrete, levels - u, steps)
        return probe_points(u, np.arange(n), offsets)

    def _step_from(self, probes: list[Evaluations]) -> Floats:
        space, rng, centre, n = self._context.space, self._context.rng, self._centre, len(probes)
        assert centre is not None
        values = np.array([probe.refusal or centre.refusal for probe in probes])
        places = np.array([probe.u for probe in probes])
        slopes = difference_quotients(
            centre.u, centre.refusal, places, values[:, None], np.arange(n)
        )
        slope = np.where(space.unordered, 0.0, slopes[1][:, 0])
        self._rival = probes[int(np.lexsort((rng.random(n), values))[0])]
        if not (values != centre.refusal).any():
            self._step = min(30 * self._step, _WIDEST)
        u = centre.u + self._cut_step(centre, slope)
        is_better = space.unordered & (values < centre.refusal) & (rng.random(n) < 0.5)
        u = np.where(is_better, places.diagonal(), u)
        rounded = np.floor(space.grid.level(u) + rng.random(n))
        return np.where(space.grid.discrete & ~space.unordered, space.grid.place(rounded), u)

    def _cut_step(self, centre: Evaluations, slope: Floats) -> Floats:
        u, violation, size = centre.u, float(centre.refusal), float(np.linalg.norm(slope))
        if not 0 < size < np.inf:
            jump = np.clip(u + self._context.rng.normal(0.0, self._step, len(u)), 0.0, 1.0)
            return np.where(self._context.space.unordered, 0.0, jump - u)
        self._cuts.append(np.append(slope, violation - slope @ u) / size)
        while len(u) <= _MOST_CUT_AXES and len(self._cuts) > 1:
            cuts = np.array(self._cuts)
            for overshoot in _OVERSHOOTS:
                room = -(cuts[:, :-1] @ u + cuts[:, -1]) - overshoot * violation / size
                if (step := shortest_step(Region(cuts[:, :-1], room, -u, 1 - u))) is not None:
                    return step
            for _ in range(len(cuts) // 2):  # the check is not convex, so old tangents mislead
                self._cuts.popleft()
        slope = slope * np.where(slope > 0, u > 0, u < 1)
        newton = -(1 + _OVERSHOOTS[0]) * violation * slope / max(float(slope @ slope), 1e-300)
        step_inside: Floats = np.clip(u + newton, 0.0, 1.0) - u
        return step_inside

    def _move_to(self, stepped: Evaluations) -> None:
        context, rival = self._context, self._rival
        assert rival is not None
        self._centre = stepped if stepped.refusal else self._least
        odds = 1.0 if self._step > _FINEST else 0.5 * context.space.grid.discrete.any()
        if 0 < rival.refusal <= stepped.refusal and context.rng.random() < odds:
            self._centre = rival
        self._steps_without_gain += 1
        if self._steps_without_gain > _PATIENCE + context.n:
            self._cuts.clear()
            self._steps_without_gain, self._step = 0, _FINEST
            self._next = context.rng.random(context.n)

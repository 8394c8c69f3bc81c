"""A derivative-free local search on surrogate models of f and of each constraint."""

from dataclasses import replace

import numpy as np

from optplugins._core.algorithm import Context
from optplugins._core.evaluations import Evaluation, Evaluations
from optplugins._core.search import NOTHING, Proposal, Search
from optplugins._numerics.arrays import Floats, Ints
from optplugins._numerics.sampling import chebyshev_distance
from optplugins._search.samples import Samples
from optplugins._search.trust_region.frame import Frame
from optplugins._search.trust_region.planner import Merit, Plan, plan_step
from optplugins._search.trust_region.restarts import ProgressMonitor, RestartHistory
from optplugins._search.trust_region.wall import Wall

_LARGEST_RADIUS, _SMALLEST_RADIUS = 0.5, 1e-9  # half of the cube; where rounding takes over
# Gains, as shares of the predicted one. The first two are the usual thresholds to keep and to
# widen a trust region; below the third, the models are too wrong for one more point to mend.
_FAIR, _GOOD, _WILD = 0.1, 0.6, -30.0
_CLOSER_LOOK = 0.03  # of the radius: a minimum of the models must hold at this scale too
_RETRY_SHIFT = 1e-4  # of a failed step, since the very same design would not be simulated again
_TINY = 1e-3  # a step, in radii
_COVERED = 0.1  # radii by which the nearby points must reach along every direction
# For idle workers, beside each step; further ones do better on other searches.
_STRETCHES = (2.5, 0.4)  # steps with the radius scaled by these
_COMPANIONS = 3  # points for the next model


class TrustRegion(Search):
    """Steps to the models' optimum within a radius, which grows while they predict well."""

    def __init__(
        self,
        context: Context,
        samples: Samples,
        restarts: RestartHistory,
        start: Floats | Evaluation,
        radius: float,
    ) -> None:
        """`start` is a place in the cube, or a usable result."""
        self.context, self.samples, self.restarts = context, samples, restarts
        self.incumbent = start if isinstance(start, Evaluations) else None  # the centre's result
        centre = start.u if isinstance(start, Evaluations) else start
        self.frame = Frame(context.space, centre, radius)
        self.polishing = self.incumbent is not None and np.array_equal(centre, samples.best.u)
        self._finished = False
        self._pending: dict[int, Floats] = {}
        self._next_ticket = 0
        self._plan: Plan | None = None  # the step that is under way
        self._plan_ticket: int | None = None
        self._merit: Merit | None = None
        self._miss: Floats = np.zeros(1)
        self._wall = Wall(context.n)
        self._progress = ProgressMonitor(samples, context.n)
        self._shrink: float | None = None  # due after a bad step, unless points were missing
        self._retrying = self._correcting = False
        self._probes = 0  # at this radius and centre
        self._spare_turns = 0  # turns taken by idle workers beside the step under way
        self._stretched: dict[int, float] = {}  # by ticket: the radius to take on if it wins
        self._blocked = self._tiny_steps = self._closer_looks = 0  # each in a row

    def propose(self, wanted: int) -> Proposal:
        if self._next_ticket == 0 and len(design := self._design()):
            return self._hand_out(design)
        if self._plan is not None:
            if self._plan_ticket is None:
                return self._send(self._plan)
            return self._for_idle_worker(self._plan) if wanted else NOTHING
        if self._pending and not (wanted and self._merit):
            return NOTHING
        return self._advance()

    def learn(self, tickets: Ints, evaluations: Evaluations) -> None:
        for ticket, result in zip(tickets.tolist(), evaluations, strict=True):
            del self._pending[ticket]
            radius = self._stretched.pop(ticket, None)
            if self._plan is not None and ticket == self._plan_ticket:
                plan, self._plan, self._plan_ticket = self._plan, None, None
                if result.complete:
                    self._judge(plan, result)
                else:
                    self._turn_back(plan, float(result.refusal))
            elif result.complete:
                if self._move_if_better(result) and radius and self._plan is None:
                    self._shrink = None
                    self._resize(radius / self.frame.radius)
            elif result.refusal or not self.restarts.failures_look_random:
                self._wall.add(result.u, float(result.refusal))

    @property
    def finished(self) -> bool:
        return self._finished

    def _design(self) -> Floats:
        """The start and, for the first search of a run, one step along each axis."""
        frame, n = self.frame, self.context.n
        start = frame.centre[None] if self.incumbent is None else np.empty((0, n))
        if self.restarts.ends or len(self.samples) > n:
            return start
        return np.vstack((start, frame.probes(np.eye(n)[frame.movable], self.context.rng)))

    def _advance(self) -> Proposal:
        """A step if the models promise a gain, else points for the models, else a closer look."""
        if self.incumbent is None:
            self._finish()
        while self.incumbent is not None and not self.finished:
            if self._shrink is not None:
                shrink, self._shrink = self._shrink, None
                if len(probes := self._probe_gaps(1)):
                    return self._hand_out(probes)
                self._resize(shrink)
            elif plan := self._next_plan(self.incumbent.y):
                return self._send(plan)
            elif len(probes := self._probe_gaps(self.context.n)):
                return self._hand_out(probes)
            elif self._pending:
                break
            elif self.frame.approach < 1:
                self.frame.approach = 1.0
            elif self._closer_looks:
                self._finish()
            else:
                self._closer_looks += 1
                self._resize(_CLOSER_LOOK)
        return NOTHING

    def _next_plan(self, y: Floats) -> Plan | None:
        plan = plan_step(self.frame, self.samples, y, self._miss, self._wall, self._merit)
        self._merit = plan.merit
        before, after = (plan.merit.of(outputs) for outputs in (y, plan.expected))
        # On a constraint f changes in proportion to a step, so a few tiny ones still pay.
        shortest = _TINY**2 if plan.constrained and self._tiny_steps < 2 else _TINY
        idle = plan.length < shortest or (plan.is_interior and before - after < plan.negligible)
        if (idle and not self.samples.layout.excess(y).any()) or not before - after > 1e-13 * abs(
            before
        ):
            return None
        if plan.length < _TINY:
            self._tiny_steps += 1
        else:
            self._tiny_steps = self._closer_looks = 0
        if plan.curvature is not None:
            self.frame.reshape(plan.curvature, plan.constrained)
        return plan

    def _judge(self, plan: Plan, result: Evaluation) -> None:
        u, y = result.u, result.y
        before, expected, after = map(plan.merit.of, (plan.origin, plan.expected, y))
        ratio = (before - after) / (before - expected)
        self._miss = np.abs(y - plan.expected)
        self.restarts.rescues += self._retrying
        self._retrying, self._blocked = False, 0
        if plan.at_wall:
            self._wall.forget_oldest()
        if ratio > _GOOD:
            self.frame.approach = min(1.0, self.frame.approach + 0.2)
        elif ratio < _FAIR and self.frame.meets_new_face(u):
            self.frame.approach = 0.5
        if self._move_if_better(result):
            self._probes = 0
        self._adapt_radius(plan, ratio, lower_f=y[0] < plan.origin[0])
        ends = [] if self.polishing else list(self.restarts.ends)
        from_known_end = float(chebyshev_distance([self.frame.centre], ends)[0])
        assert self.incumbent is not None
        if self._progress.cannot_catch_up(plan, ratio, self.incumbent.y, from_known_end):
            self._finish()

    def _adapt_radius(self, plan: Plan, ratio: float, lower_f: bool) -> None:
        was_correcting, self._correcting = self._correcting, False
        if ratio >= _FAIR:
            growth = 1.4 if was_correcting else 2.0 if ratio > _GOOD else 1.0
            self._resize(max(0.5, growth * plan.length))
        elif lower_f and ratio > _WILD and not was_correcting and not plan.merit.restoring:
            self._correcting = True  # only a constraint was misjudged, and this point mends that
        else:
            self._shrink = float(np.clip(plan.length, 0.25, 0.5))

    def _turn_back(self, plan: Plan, refusal: float) -> None:
        """The step failed or was rejected: try it once more in case that was chance, or wall it."""
        self._retrying = not (refusal or self._retrying) and self.restarts.failures_look_random
        if self._retrying:
            self.restarts.retries += 1
            self._plan = replace(plan, u=plan.u + _RETRY_SHIFT * (self.frame.centre - plan.u))
            return
        self._wall.add(plan.u, refusal)
        self._blocked += 1
        # Rejections are free, so a wall of them may gather the n + 1 points that fix a plane.
        if self._blocked > (self.context.n + 1 if refusal else 1):
            self._blocked = 0
            self._resize(0.5)

    def _move_if_better(self, result: Evaluation) -> bool:
        if self.incumbent is None:
            better = True
        elif self._merit is None:  # the constraints have no weights before the first plan
            better = not result.layout.n_constraints and bool(result.f < self.incumbent.f)
        else:
            better = self._merit.of(result.y) < self._merit.of(self.incumbent.y)
        if better:
            self.incumbent = result
            self.frame.move_to(result.u)
        return better

    def _resize(self, factor: float) -> None:
        self.frame.radius = min(self.frame.radius * factor, _LARGEST_RADIUS)
        self._probes = 0
        if self.frame.radius < _SMALLEST_RADIUS or not self.frame.movable.any():
            self._finish()

    def _finish(self) -> None:
        if not self.finished:
            self._finished = True
            self.restarts.ends.append(self.frame.centre)

    def _known(self) -> Floats:
        return np.vstack((self.samples.usable.u, *self._pending.values()))

    def _probe_gaps(self, most: int) -> Floats:
        """Points along the directions that the samples near the centre leave uncovered."""
        coverage, directions = self.frame.coverage(self._known())
        gaps = directions[coverage < _COVERED][: min(most, self.context.n - self._probes)]
        self._probes += len(gaps)
        return self.frame.probes(gaps, self.context.rng)

    def _for_idle_worker(self, plan: Plan) -> Proposal:
        """A longer and a shorter step than the one under way, then points beside its end."""
        assert self.incumbent is not None
        for stretch in _STRETCHES[self._spare_turns :]:
            self._spare_turns += 1
            if stretch > 1 and plan.is_interior:
                continue
            frame = self.frame.moved(self.frame.centre, stretch * max(plan.length, _TINY))
            other = plan_step(
                frame, self.samples, self.incumbent.y, self._miss, self._wall, self._merit
            )
            if other.length > 0.3:  # a shorter one would not test the other radius
                self._stretched[self._next_ticket] = frame.radius * max(0.5, other.length)
                return self._hand_out(other.u[None])
        if self._spare_turns >= len(_STRETCHES) + min(self.context.n, _COMPANIONS):
            return NOTHING
        self._spare_turns += 1
        ahead = self.frame.moved(plan.u, 0.5 * max(plan.length, 0.01))
        gap = ahead.coverage(self._known())[1][:1]
        return self._hand_out(ahead.probes(gap, self.context.rng))

    def _send(self, plan: Plan) -> Proposal:
        self._plan, self._plan_ticket, self._spare_turns = plan, self._next_ticket, 0
        return self._hand_out(plan.u[None])

    def _hand_out(self, u: Floats) -> Proposal:
        tickets = np.arange(len(u)) + self._next_ticket
        self._next_ticket += len(u)
        self._pending.update(zip(tickets.tolist(), u, strict=True))
        return Proposal(u, tickets)

"""A derivative-free local search on surrogates, in a trust region that learns its own shape."""

from dataclasses import replace

import numpy as np

from optplugins._core.algorithm import Context
from optplugins._core.evaluations import Evaluation, Evaluations
from optplugins._core.search import NOTHING, Proposal, Search
from optplugins._numerics.arrays import Floats, Ints
from optplugins._numerics.sampling import chebyshev_distance
from optplugins._search.barriers import Barriers
from optplugins._search.samples import Samples
from optplugins._search.trust_region.frame import Frame
from optplugins._search.trust_region.planner import Merit, Plan, plan_step
from optplugins._search.trust_region.restarts import ProgressMonitor, RestartHistory
from optplugins._search.trust_region.roughness import RoughnessMonitor

_LARGEST_RADIUS, _SMALLEST_RADIUS = 0.5, 1e-9  # half of the cube; where rounding takes over
# Gains, as shares of the predicted one. The first two are the usual thresholds to keep and to
# widen a trust region; below the third, the models are too wrong for one more point to mend.
_FAIR, _GOOD, _WILD = 0.1, 0.6, -30.0
_CLOSER_LOOK = 0.03  # of the radius: a minimum of the models must hold at this scale too
_TINY = 1e-3  # a step, in radii
_COVERED = 0.1  # radii by which the nearby points must reach along every direction
# For idle workers, while a step is under way; further ones do better on other searches.
_STRETCHES = (2.5, 0.4)  # steps with the radius scaled by these
_DISTINCT = 0.25  # of its length: how far a step must end from those under way
_COMPANION_REACH = 0.15  # of a step's length: how far beside its end a point for the model lies
_UNDER_WAY = 2  # points; further workers gain more from other searches, which share their samples
_CHOICES_SHARE = 0.2  # of the remaining budget, that one look at the other choices may take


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
        self.is_hurried = False  # the budget is about to end
        self._finished = False
        self._pending: dict[int, Floats] = {}
        self._steps: dict[int, Plan] = {}  # those of the pending points that are steps
        self._next_ticket = 0
        self._retry: Plan | None = None
        self._merit: Merit | None = None
        self._miss: Floats = np.zeros(1)
        self._barriers = Barriers(samples)
        self._walls: list[tuple[Floats, float]] = []  # their planes, as of the last plan
        self._progress = ProgressMonitor(samples, context.n)
        self._roughness = RoughnessMonitor(samples, context.n)
        self._shrink: float | None = None  # due after a bad step, unless points were missing
        self._correcting = False
        self._probes = 0  # at this radius and centre
        self._stretches: list[float] = []  # that have not been tried since the last plain step
        self._planned_at = 0  # the number of samples then
        self._blocked = self._tiny_steps = self._closer_looks = 0  # each in a row

    def propose(self, wanted: int) -> Proposal:
        if self._next_ticket == 0 and len(design := self._design()):
            return self._hand_out(design)
        if self._retry is not None:
            retry, self._retry = self._retry, None
            return self._send(retry)
        if self._pending and not (wanted and self._merit):
            return NOTHING
        if self._merit is not None and len(others := self._other_choices()):
            return self._hand_out(others)
        return self._beside_steps_under_way() if self._steps else self._advance()

    def learn(self, tickets: Ints, evaluations: Evaluations) -> None:
        for ticket, result in zip(tickets.tolist(), evaluations, strict=True):
            del self._pending[ticket]
            plan = self._steps.pop(ticket, None)
            if plan is not None and plan.retry_of is not None:
                self.samples.retries.settle(plan.retry_of, bool(result.valid))
            if not self._passes(result):
                if plan is not None:
                    self._turn_back(plan, result)
            elif plan is not None:
                self._judge(plan, result)
            else:
                self._move_if_better(result)

    @property
    def finished(self) -> bool:
        return self._finished

    def prospect(self) -> float:
        """The f that mending the centre's violation should give; infinite if there is no need."""
        incumbent, merit = self.incumbent, self._merit
        if incumbent is None or merit is None or merit.restoring or incumbent.feasible:
            return np.inf
        return merit.of(incumbent.y)

    def _passes(self, result: Evaluation) -> bool:
        """Whether it is complete, with neither a no nor a stand-in among its outputs."""
        seen = self.context.stand_ins.masked(result)
        return bool(seen.complete and not self.samples.readings.says_no(seen))

    def _design(self) -> Floats:
        """The start and, for the first search of a run, one step along each axis."""
        frame, n = self.frame, self.context.n
        start = frame.centre[None] if self.incumbent is None else np.empty((0, n))
        if self.restarts.has_design or self.restarts.ends or len(self.samples.places()) > n:
            return start
        self.restarts.has_design = True
        return np.vstack((start, frame.probes(np.eye(n)[frame.movable], self.context.rng)))

    def _other_choices(self) -> Floats:
        """The centre with each other unordered choice: early, and then ever more seldom."""
        context, centre, restarts = self.context, self.frame.centre, self.restarts
        unordered = context.space.unordered
        if not unordered.any() or self._next_ticket < restarts.choices_due_at:
            return np.empty((0, context.n))
        others = context.space.neighbours(centre)
        others = context.rng.permutation(others[(others != centre)[:, unordered].any(axis=1)])
        restarts.choices_due_at = 3 * (self._next_ticket + len(others))
        return others[: max(1, int(_CHOICES_SHARE * (context.budget - context.spent)))]

    def _advance(self) -> Proposal:
        """A step if the models promise a gain, else points for the models, else a closer look."""
        if self.incumbent is None or not self._passes(self.incumbent):
            self._finish()
        while self.incumbent is not None and not self.finished:
            if self._shrink is not None:
                shrink, self._shrink = self._shrink, None
                if not self._pending and len(probes := self._probe_gaps(1)):
                    return self._hand_out(probes)
                self._resize(shrink)
            elif plan := self._next_plan(self.incumbent.y):
                return self._send_plain(plan)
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

    def _beside_steps_under_way(self) -> Proposal:
        """A new step if the news has changed it, a longer and a shorter one, points beside them."""
        assert self.incumbent is not None
        if len(self._pending) >= _UNDER_WAY:
            return NOTHING
        if self._shrink is not None:
            shrink, self._shrink = self._shrink, None
            self._resize(shrink)
        if self.samples.n_added > self._planned_at and not self.finished:
            plan = self._next_plan(self.incumbent.y)
            if plan is not None and self._is_distinct(plan):
                return self._send_plain(plan)
        newest = self._steps[max(self._steps)]
        while self._stretches and not self.finished:
            frame = self.frame.moved(self.frame.centre, self._stretches.pop(0))
            plan = self._plan_in(frame, self.incumbent.y)
            if plan.gain > 0 and self._is_distinct(plan):
                return self._send(plan)
        ahead = self.frame.moved(
            newest.u,
            _COMPANION_REACH * max(newest.length, 0.01) * newest.radius / self.frame.radius,
        )
        gap = ahead.coverage(self._known())[1][:1]
        return self._hand_out(ahead.probes(gap, self.context.rng))

    def _is_distinct(self, plan: Plan) -> bool:
        ends = self.frame.to_frame(np.array([plan.u, *(step.u for step in self._steps.values())]))
        return bool(
            np.abs(ends[1:] - ends[0]).max(axis=1).min() > _DISTINCT * np.abs(ends[0]).max()
        )

    def _next_plan(self, y: Floats) -> Plan | None:
        self._walls = list(zip(*self._barriers.around(self.frame.centre)[0].planes(), strict=True))
        plan = self._plan_in(self.frame, y)
        self._merit, self._planned_at = plan.merit, self.samples.n_added
        # On a constraint f changes in proportion to a step, so a few tiny ones still pay.
        shortest = _TINY**2 if plan.constrained and self._tiny_steps < 2 else _TINY
        idle = plan.length < shortest or (plan.is_interior and plan.gain < plan.negligible)
        if idle and not self.samples.layout.excess(y).any():
            return None
        return plan if plan.gain > 1e-13 * abs(plan.merit.of(y)) else None

    def _plan_in(self, frame: Frame, y: Floats) -> Plan:
        return plan_step(
            frame, self.samples, y, self._miss, self._walls, self._merit, self.is_hurried
        )

    def _judge(self, plan: Plan, result: Evaluation) -> None:
        assert self.incumbent is not None
        u, y, is_current = result.u, result.y, plan.origin is self.incumbent.y
        ratio = (plan.merit.of(plan.origin) - plan.merit.of(y)) / plan.gain
        length = float(np.linalg.norm(u - plan.centre))
        meets_new_face = self.frame.meets_new_face(u)
        if self._move_if_better(result):
            self._probes = 0
        elif not is_current:  # a better step has overtaken it
            return
        self._miss, self._blocked = np.abs(y - plan.expected), 0
        if ratio > _GOOD:
            self.frame.approach = min(1.0, self.frame.approach + 0.2)
        elif ratio < _FAIR and meets_new_face:
            self.frame.approach = 0.5
        self._adapt_radius(plan, ratio, lower_f=y[0] < plan.origin[0])
        ends = [] if self.polishing else list(self.restarts.ends)
        from_known_end = float(chebyshev_distance([self.frame.centre], ends)[0])
        self._roughness.note(length, self._miss, gained=ratio >= _FAIR)
        if self._roughness.finds_noise():
            self.restarts.is_rough = True
            self._finish()
        elif not self.restarts.is_rough:  # beside a kink the steps may still gain, so they go on
            self.restarts.is_rough = self._roughness.finds_kink()
        if self._progress.cannot_catch_up(plan, ratio, self.incumbent.y, from_known_end):
            self._finish()

    def _adapt_radius(self, plan: Plan, ratio: float, lower_f: bool) -> None:
        was_correcting, self._correcting = self._correcting, False
        scale = plan.radius / self.frame.radius  # 1, unless several steps were under way
        if ratio >= _FAIR:
            growth = 1.4 if was_correcting else 2.0 if ratio > _GOOD else 1.0
            self._shrink = None
            self._resize(scale * max(0.5, growth * plan.length))
        elif lower_f and ratio > _WILD and not was_correcting and not plan.merit.restoring:
            self._correcting = True  # only a constraint was misjudged, and this point mends that
        else:
            self._shrink = min(self._shrink or 1.0, scale * float(np.clip(plan.length, 0.25, 0.5)))

    def _turn_back(self, plan: Plan, result: Evaluation) -> None:
        """The step was stopped: try it once more if that may have been chance, else plan anew."""
        samples, retries = self.samples, self.samples.retries
        self._miss = np.fmax(self._miss, np.abs(result.y - plan.expected))
        by_chance = samples.is_unexplained(result) and retries.failures_look_random
        if by_chance and plan.retry_of is None and self._retry is None:
            again = retries.place_for(plan.u, plan.centre)
            self._retry = replace(plan, u=again, retry_of=result.u)
            return
        self._blocked += 1
        # Rejections are free, so a wall of them may gather the n + 1 points that fix a plane.
        if self._blocked > (self.context.n + 1 if result.refusal else 1):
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
        return np.vstack((self.samples.places(), *self._pending.values()))

    def _probe_gaps(self, most: int) -> Floats:
        """Points along the directions that the samples near the centre leave uncovered."""
        coverage, directions = self.frame.coverage(self._known())
        gaps = directions[coverage < _COVERED][: min(most, self.context.n - self._probes)]
        self._probes += len(gaps)
        return self.frame.probes(gaps, self.context.rng)

    def _send_plain(self, plan: Plan) -> Proposal:
        """A step at the present radius, from which the region learns its shape."""
        if plan.length < _TINY:
            self._tiny_steps += 1
        else:
            self._tiny_steps = self._closer_looks = 0
        if plan.curvature is not None:
            self.frame.reshape(plan.curvature, plan.constrained)
        usable = [stretch for stretch in _STRETCHES if stretch < 1 or not plan.is_interior]
        self._stretches = [stretch * max(plan.length, _TINY) for stretch in usable]
        return self._send(plan)

    def _send(self, plan: Plan) -> Proposal:
        self._steps[self._next_ticket] = plan
        return self._hand_out(plan.u[None])

    def _hand_out(self, u: Floats) -> Proposal:
        tickets = np.arange(len(u)) + self._next_ticket
        self._next_ticket += len(u)
        self._pending.update(zip(tickets.tolist(), u, strict=True))
        return Proposal(u, tickets)

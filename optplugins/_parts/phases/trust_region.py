"""A derivative-free local search on surrogate models of f and of each constraint."""

from collections import deque
from dataclasses import dataclass, replace

import numpy as np

from optplugins._algorithm import Context, Outcomes, Proposal
from optplugins._arrays import Floats
from optplugins._parts.phases.frame import Frame
from optplugins._parts.phases.phase import NOTHING
from optplugins._parts.phases.planner import Merit, Plan, plan_step
from optplugins._parts.phases.wall import Wall
from optplugins._parts.samples import Samples, stacked_outputs

_LARGEST_RADIUS = 0.5
_SMALLEST_RADIUS = 1e-9


@dataclass
class Lessons:
    """What the local searches of one run learn from each other."""

    ends: list[Floats]  # where they finished
    retries: int = 0  # failed steps that were tried again nearly unchanged
    rescues: int = 0  # those that then succeeded

    @property
    def failures_look_random(self) -> bool:
        return 3 * (self.rescues + 1) > self.retries


class TrustRegion:
    """Steps to the models' optimum within a radius, which grows while they predict well."""

    def __init__(
        self,
        context: Context,
        samples: Samples,
        lessons: Lessons,
        start: Floats,
        radius: float,
        y: Floats | None = None,
    ) -> None:
        self.context, self.samples, self.lessons = context, samples, lessons
        self.frame = Frame(context.space, start, radius)
        self.y = y  # the outputs at the centre
        self.finished = False
        self._pending: dict[int, Floats] = {}
        self._next_ticket = 0
        self._plan: Plan | None = None  # the step that is under way
        self._plan_ticket = -1
        self._retrying = False
        self._merit: Merit | None = None
        self._miss: Floats = np.zeros(1)
        self._wall = Wall(context.n)
        self._shrink: float | None = None  # due after a bad step, unless points are missing
        self._probes = 0  # at this radius and centre
        self._companions = 0  # of the step under way
        self._forgiven = False
        self._blocked = 0
        self._rests = 0
        self._tiny = 0
        self._trail: deque[Floats] = deque(maxlen=int(2.0 * (context.n + 2)))

    def propose(self, wanted: int) -> Proposal:
        if self._next_ticket == 0 and len(design := self._design()):
            return self._hand_out(design)
        if self._plan is not None and self._plan_ticket < 0:
            return self._send(self._plan)
        if self._plan is not None and wanted and self._companions < min(self.context.n, 3):
            self._companions += 1
            return self._hand_out(self._companion(self._plan))
        if self._plan is not None or (self._pending and not (wanted and self._merit)):
            return NOTHING
        self.finished |= self.y is None
        while not self.finished:
            if self._shrink is not None:
                shrink, self._shrink = self._shrink, None
                if len(probes := self._probe_gaps(1)):
                    return self._hand_out(probes)
                self._resize(shrink)
            elif plan := self._next_plan():
                return self._send(plan)
            elif len(probes := self._probe_gaps(self.context.n)):
                return self._hand_out(probes)
            elif self._pending:
                return NOTHING
            else:
                self._rest()
        self.lessons.ends.append(self.frame.centre)
        return NOTHING

    def learn(self, outcomes: Outcomes) -> None:
        outputs = stacked_outputs(outcomes)
        for row, ticket in enumerate(outcomes.tickets.tolist()):
            del self._pending[ticket]
            u, y, valid = outcomes.u[row], outputs[row], outcomes.valid[row]
            plan = self._plan if ticket == self._plan_ticket else None
            if plan is not None:
                self._plan, self._plan_ticket = None, -1
                if valid:
                    self._judge(plan, y)
                else:
                    self._turn_back(plan, float(outcomes.refusal[row]))
            elif outcomes.refusal[row] or not (valid or self.lessons.failures_look_random):
                self._wall.add(u, float(outcomes.refusal[row]))
            if valid and self._is_better(y):
                self.frame.centre, self.y = u, y
                self._probes = 0 if plan else self._probes
            if plan is not None and valid and not self.finished and self._is_hopeless(plan):
                self.finished = True
                self.lessons.ends.append(self.frame.centre)

    def _design(self) -> Floats:
        """The start and, where nothing is known yet, one step along each axis."""
        frame, n = self.frame, self.context.n
        start = frame.centre[None] if self.y is None else np.empty((0, n))
        if len(self.samples) > n and not 0:
            return start
        return np.vstack((start, frame.probes(np.eye(n)[frame.movable], self.context.rng)))

    def _next_plan(self) -> Plan | None:
        """The next step; None if the models see nothing more to gain."""
        assert self.y is not None
        plan = plan_step(self.frame, self.samples, self.y, self._miss, self._wall)
        self._merit = merit = plan.merit
        before, after = (merit.of(self.samples, y) for y in (self.y, plan.expected))
        shortest = 1e-6 if plan.constrained and self._tiny < 2 else 1e-3
        if plan.length < shortest and not self.samples.excess(self.y).any():
            return None
        if not before - after > 1e-13 * abs(before):
            return None
        self._tiny = self._tiny + 1 if plan.length < 1e-3 else 0
        self._rests = self._rests if self._tiny else 0
        if plan.curvature is not None:
            self.frame.reshape(plan.curvature, plan.constrained)
        return plan

    def _judge(self, plan: Plan, y: Floats) -> None:
        before, expected, after = (
            plan.merit.of(self.samples, outputs) for outputs in (plan.origin, plan.expected, y)
        )
        ratio = (before - after) / (before - expected)
        self._miss = np.abs(y - plan.expected)
        self.lessons.rescues += self._retrying
        self._retrying, self._blocked = False, 0
        if plan.at_wall:
            self._wall.forget_oldest()
        if ratio >= 0.1:
            growth = 2.0 if ratio > 0.6 else 1.0
            if not (self._forgiven and 1):
                self._resize(max(0.5, growth * plan.length))
            else:
                self._resize(max(0.5, 1.4 * plan.length))
            self._forgiven = False
        elif (
            1
            and not self._forgiven
            and y[0] < plan.origin[0]
            and not plan.merit.restoring
            and ratio > -30.0
        ):
            # Only a constraint was misjudged, and the new point corrects its model.
            self._forgiven = True
        else:
            self._forgiven = False
            self._shrink = float(np.clip(plan.length, 0.25, 0.5))

    def _turn_back(self, plan: Plan, refusal: float) -> None:
        """The step failed or was rejected: try it once more in case that was chance, or wall it."""
        if not refusal and not self._retrying and self.lessons.failures_look_random:
            self.lessons.retries += 1
            self._retrying = True
            self._plan = replace(plan, u=plan.u + 1e-4 * (self.frame.centre - plan.u))
            return
        self._retrying = False
        self._wall.add(plan.u, refusal)
        self._blocked += 1
        if self._blocked > (self.context.n + 1 if refusal else 1):
            self._blocked = 0
            self._resize(0.5)

    def _rest(self) -> None:
        """Nothing to gain at this radius: look once more, from much closer."""
        self._rests += 1
        self._resize(0.03)
        self.finished |= self._rests >= 2

    def _is_better(self, y: Floats) -> bool:
        if self.y is None:
            return True
        if self._merit is None:
            return len(y) == 1 and y[0] < self.y[0]
        return self._merit.of(self.samples, y) < self._merit.of(self.samples, self.y)

    def _is_hopeless(self, plan: Plan) -> bool:
        """Whether the recent pace leaves no hope of beating the best point, or of feasibility."""
        samples, merit, y = self.samples, plan.merit, self.y
        assert y is not None
        self._trail.append(y)
        now = merit.of(samples, y)
        behind = now if merit.restoring else now - merit.of(samples, samples.best_y)
        if behind <= 0 or samples.excess(samples.best_y).any() and not merit.restoring:
            return False
        if (
            self.lessons.ends
            and not merit.restoring
            and 0.02
            > np.abs(np.array(self.lessons.ends[-200:]) - self.frame.centre).max(axis=1).min()
            and not self.polishing
        ):
            return True
        pace = merit.of(samples, self._trail[0]) - now
        return len(self._trail) == self._trail.maxlen and behind > (
            30.0 if merit.restoring else 10.0
        ) * abs(pace)

    polishing = False

    def _resize(self, factor: float) -> None:
        self.frame.radius = min(self.frame.radius * factor, _LARGEST_RADIUS)
        self._probes = 0
        self.finished |= self.frame.radius < _SMALLEST_RADIUS or not self.frame.movable.any()

    def _known(self) -> Floats:
        return np.vstack((self.samples.u, *self._pending.values()))

    def _probe_gaps(self, most: int) -> Floats:
        """Points along the directions that the samples near the centre leave uncovered."""
        coverage, directions = self.frame.coverage(self._known())
        gaps = directions[coverage < 0.1][: min(most, max(0, self.context.n - self._probes))]
        self._probes += len(gaps)
        return self.frame.probes(gaps, self.context.rng)

    def _companion(self, plan: Plan) -> Floats:
        """For an idle worker: a point beside the step under way, to sharpen the next model."""
        ahead = self.frame.moved(plan.u, max(plan.length, 0.01) * 0.5)
        return ahead.probes(ahead.coverage(self._known())[1][:1], self.context.rng)

    def _send(self, plan: Plan) -> Proposal:
        self._plan, self._plan_ticket, self._companions = plan, self._next_ticket, 0
        return self._hand_out(plan.u[None])

    def _hand_out(self, u: Floats) -> Proposal:
        tickets = np.arange(len(u)) + self._next_ticket
        self._next_ticket += len(u)
        self._pending.update(zip(tickets.tolist(), u, strict=True))
        return Proposal(u, tickets)

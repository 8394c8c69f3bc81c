"""One step of the trust region: fit the models, minimize them, and say how to judge the result."""

from dataclasses import dataclass

import numpy as np

from optplugins._core.evaluations import Layout
from optplugins._numerics.arrays import Floats
from optplugins._numerics.qp import Region
from optplugins._numerics.surrogate import Surrogate
from optplugins._numerics.surrogate_problem import Candidate, SurrogateProblem
from optplugins._search.samples import Samples
from optplugins._search.trust_region.frame import Frame
from optplugins._search.trust_region.model_data import model_data

_LOWEST_PRICE, _HIGHEST_PRICE = 0.2, 100.0  # multipliers, with all gradients of length 1
_BRANCHINGS = 4  # discrete axes that are tried both ways; the others are just rounded
_BRANCH_UP_TO = 12  # discrete axes; among more, a few branchings cost much and change little
_PRICE_MARGIN = 1.5  # an l1 penalty is exact once its weights exceed the multipliers
_WEIGHT_DECAY = 0.8  # the most by which a weight falls from one step to the next
_NEGLIGIBLE = 1e-9  # of the change of f across the whole cube


@dataclass
class Merit:
    """f plus weighted violations; while the models see no feasible point, the violations alone."""

    layout: Layout
    weights: Floats
    restoring: bool

    def of(self, y: Floats) -> float:
        excess = self.layout.excess(y) * self.weights
        return float(np.linalg.norm(excess) if self.restoring else y[0] + excess.sum())


@dataclass
class Plan:
    u: Floats
    centre: Floats
    radius: float
    length: float  # in radii
    origin: Floats  # the outputs at the centre
    expected: Floats  # the outputs that the models predict at `u`
    merit: Merit
    constrained: bool  # whether a constraint holds the step back
    negligible: float  # a gain in merit too small to be worth an evaluation
    curvature: Floats | None  # in the frame's coordinates, once there are points enough to tell
    retry_of: Floats | None = None  # the place where this step has failed once

    @property
    def gain(self) -> float:
        """In merit, as predicted."""
        return self.merit.of(self.origin) - self.merit.of(self.expected)

    @property
    def is_interior(self) -> bool:
        """Whether the step ends clearly short of the radius, at the models' own optimum."""
        return self.length < 0.9


def plan_step(
    frame: Frame,
    samples: Samples,
    y: Floats,
    miss: Floats,
    walls: list[tuple[Floats, float]],
    previous: Merit | None,
    hurried: bool,
) -> Plan:
    """`y` are the outputs at the centre; `miss` is how far off the last prediction was.

    A `hurried` step gives up some f to be feasible at once.
    """
    layout, (z, outputs) = samples.layout, model_data(frame, samples, y)
    model, origin = Surrogate(z, outputs), np.zeros(z.shape[1])
    region = frame.region()
    for wall in walls:
        region = region.cut(*frame.plane(*wall))
    change = model.output_slopes(origin)
    problem = SurrogateProblem(model, *_tightened_limits(layout, y, miss, change, hurried), origin)
    step, region = _on_the_grid(problem, region, frame)
    expected = model.to_outputs(model.levels(step.z))

    merit, prices, curvature = Merit(layout, 1 / change, restoring=True), np.ones(len(y)), None
    if step.shortfall < 1e-5 or not layout.excess(expected).any():
        prices = np.minimum(problem.multipliers(region, step.z) * problem.scales, _HIGHEST_PRICE)
        weights = np.maximum(_PRICE_MARGIN * prices, _LOWEST_PRICE) * change[0] / change
        merit = _priced_merit(layout, y, expected, weights, previous)
        # With fewer points, the model's Hessian is mostly its built-in bowl.
        n = np.count_nonzero(frame.movable)
        if len(z) > max(2 * n, n**2 / 4):
            curvature = _curvature(model, np.append(1.0, prices[1:]) / problem.scales)
    # Where a constraint stops the descent, f's slope over the whole cube gives it a scale.
    has_scale = prices.any() and not merit.restoring
    return Plan(
        u=frame.space.snap(frame.to_cube(step.z[None]))[0],
        centre=frame.centre,
        radius=frame.radius,
        length=float(np.abs(step.z).max()),
        origin=y,
        expected=expected,
        merit=merit,
        constrained=bool(prices.any()),
        negligible=_NEGLIGIBLE * float(change[0]) / frame.radius if has_scale else 0.0,
        curvature=curvature,
    )


def _priced_merit(
    layout: Layout, y: Floats, expected: Floats, weights: Floats, previous: Merit | None
) -> Merit:
    # Weights that could drop at once would let the search drift ever deeper into violation.
    if previous is not None and not previous.restoring:
        weights = np.clip(_WEIGHT_DECAY * previous.weights, weights, 10 * weights)
    # A step that mends a violation at a cost in f must still count as a gain.
    if (relief := (layout.excess(y) - layout.excess(expected)) @ weights) > 0:
        weights = weights * max(1.0, 2 * (expected[0] - y[0]) / relief)
    return Merit(layout, weights, restoring=False)


def _tightened_limits(
    layout: Layout, y: Floats, miss: Floats, change: Floats, hurried: bool
) -> tuple[Floats, Floats]:
    """Limits to aim for, a margin inside, so that steps come out feasible despite model errors."""
    (lower, upper), excess = layout.limits(), layout.excess(y)
    # A tenth of the last error, as errors shrink with the steps; at most 1% of the region's width.
    margin = np.minimum(0.1 * np.maximum(miss, excess), 0.01 * change) + 1e-9 * change
    slack = np.minimum(upper - y, y - lower)
    margin = np.where(excess > 0, margin, np.minimum(margin, slack))  # never retreat
    if hurried:
        margin = np.maximum(margin, np.minimum(np.maximum(miss, excess), 0.1 * change))
    margin = np.minimum(margin, (upper - lower) / 2)
    return lower + margin, upper - margin


def _curvature(model: Surrogate, weights: Floats) -> Floats:
    """The weighted sum of the outputs' absolute Hessians: large where models soon go wrong."""
    outputs = np.flatnonzero(weights)
    values, axes = np.linalg.eigh(np.nan_to_num(model.hessians(outputs), posinf=0, neginf=0))
    scaled = axes * (np.abs(values) * weights[outputs, None])[:, None, :]
    total: Floats = (scaled @ axes.transpose(0, 2, 1)).sum(axis=0)
    return total


def _on_the_grid(
    problem: SurrogateProblem, region: Region, frame: Frame
) -> tuple[Candidate, Region]:
    """Solve, then fix the discrete axes one by one, each at the better of its two neighbours."""
    origin = np.zeros(len(frame.centre))
    step = problem.solve(region, origin)
    axes = np.flatnonzero(frame.discrete & frame.movable)
    if not len(axes):
        return step, region
    grid = frame.space.grid

    def fixed(
        region: Region, start: Floats, axes: list[int], at: Floats
    ) -> tuple[Candidate, Region]:
        """The best step from `start` with `axes` held at the levels of the place `at`."""
        lower, upper = region.lo.copy(), region.hi.copy()
        lower[axes] = upper[axes] = frame.to_frame(frame.space.snap(at[None]))[0, axes]
        narrowed = region._replace(lo=lower, hi=upper)
        return problem.solve(narrowed, start), narrowed

    candidates = [fixed(region, origin, axes.tolist(), frame.centre)]
    coarsest = axes[np.argsort(-frame.pitch()[axes], kind="stable")].tolist()
    branchings = _BRANCHINGS if len(axes) <= _BRANCH_UP_TO else 0
    for axis in coarsest[:branchings]:
        level = grid.level(frame.to_cube(step.z))
        sides = {
            float(side[axis]): side for side in (np.floor(level + 1e-6), np.ceil(level - 1e-6))
        }
        branches = [fixed(region, step.z, [axis], grid.place(side)) for side in sides.values()]
        step, region = min(branches, key=lambda branch: branch[0].rank)
    if len(axes) > branchings:
        step, region = fixed(region, step.z, coarsest, frame.to_cube(step.z))
    candidates.append((step, region))
    return min(candidates, key=lambda candidate: candidate[0].rank)

"""One step of the trust region: fit the models, minimize them, and say how to judge the result."""

from dataclasses import dataclass

import numpy as np

from optplugins._arrays import Bools, Floats, Ints
from optplugins._parts.models.model_step import ModelProblem, Step
from optplugins._parts.models.surrogate import Surrogate
from optplugins._parts.qp import Region
from optplugins._parts.samples import Samples
from optplugins._parts.trust.frame import Frame
from optplugins._parts.trust.wall import Wall

_MOST_POINTS = 130
_FARTHEST = 1e4  # radii; points beyond only spoil the linear system
_LOWEST_PRICE, _HIGHEST_PRICE = 0.2, 100.0  # multipliers, with all gradients of length 1
_BRANCHINGS = 4  # discrete axes that are tried both ways; the others are just rounded


@dataclass
class Merit:
    """f plus weighted violations; while the models see no feasible point, the violations alone."""

    weights: Floats
    restoring: bool

    def of(self, samples: Samples, y: Floats) -> float:
        excess = samples.excess(y) * self.weights
        return float(np.linalg.norm(excess) if self.restoring else y[0] + excess.sum())


@dataclass
class Plan:
    u: Floats
    length: float  # in radii
    origin: Floats  # the outputs at the centre
    expected: Floats  # the outputs that the models predict at `u`
    merit: Merit
    constrained: bool  # whether a constraint holds the step back
    at_wall: bool
    negligible: float  # a gain in merit too small to be worth an evaluation
    curvature: Floats | None  # in the frame's coordinates, once there are points enough to tell


def plan_step(
    frame: Frame, samples: Samples, y: Floats, miss: Floats, wall: Wall, previous: Merit | None
) -> Plan:
    """`y` are the outputs at the centre; `miss` is how far off the last prediction was."""
    z = frame.to_frame(samples.u)
    rows = _nearest(z, frame.comparable(samples.u))
    model, origin = Surrogate(z[rows], samples.y[rows]), np.zeros(z.shape[1])
    region = frame.region()
    if plane := wall.plane(frame, z[rows]):
        region = region.cut(*plane)
    change = model.output_slopes(origin)
    margin = _margin(samples, y, miss, change)
    problem = ModelProblem(model, samples.lower + margin, samples.upper - margin, origin)
    step, region = _on_the_grid(problem, region, frame)
    expected = model.to_outputs(model.levels(step.z))

    merit, prices, curvature = Merit(1 / change, restoring=True), np.ones(len(y)), None
    if step.shortfall < 1e-5 or not samples.excess(expected).any():
        prices = np.minimum(problem.multipliers(region, step.z) * problem.scales, _HIGHEST_PRICE)
        weights = np.maximum(1.5 * prices, _LOWEST_PRICE) * change[0] / change
        merit = _priced_merit(samples, y, expected, weights, previous)
        if len(rows) > max(2 * len(origin), len(origin) ** 2 / 4):
            curvature = _curvature(model, np.append(1.0, prices[1:]) / problem.scales)
    # Where a constraint stops the descent, f's slope over the whole cube gives it a scale.
    has_scale = prices.any() and not merit.restoring
    return Plan(
        u=frame.space.snap(frame.to_cube(step.z[None]))[0],
        length=float(np.abs(step.z).max()),
        origin=y,
        expected=expected,
        merit=merit,
        constrained=bool(prices.any()),
        at_wall=plane is not None and bool(plane[0] @ step.z > plane[1] - 1e-6),
        negligible=1e-9 * float(change[0]) / frame.radius if has_scale else 0.0,
        curvature=curvature,
    )


def _priced_merit(
    samples: Samples, y: Floats, expected: Floats, weights: Floats, previous: Merit | None
) -> Merit:
    # Weights that could drop at once would let the search drift ever deeper into violation.
    if previous is not None and not previous.restoring:
        weights = np.clip(0.8 * previous.weights, weights, 10 * weights)
    # A step that mends a violation at a cost in f must still count as a gain.
    if (relief := (samples.excess(y) - samples.excess(expected)) @ weights) > 0:
        weights = weights * max(1.0, 2 * (expected[0] - y[0]) / relief)
    return Merit(weights, restoring=False)


def _nearest(z: Floats, comparable: Bools) -> Ints:
    """Somewhat more points than a quadratic has coefficients."""
    n = z.shape[1]
    count = int(max(min(1.3 * (n + 1) * (n + 2) / 2, _MOST_POINTS), 2 * n + 2))
    squares = np.einsum("ij,ij->i", z, z)
    rows = np.argsort(squares)
    rows = (rows[comparable[rows]] if comparable.any() else rows)[:count]
    return rows[: max(2 * n + 1, int((squares[rows] < _FARTHEST**2).sum()))]


def _margin(samples: Samples, y: Floats, miss: Floats, change: Floats) -> Floats:
    """How far inside each limit to aim, so that steps come out feasible despite model errors."""
    excess = samples.excess(y)
    margin = np.minimum(0.1 * np.maximum(miss, excess), 0.01 * change) + 1e-9 * change
    slack = np.minimum(samples.upper - y, y - samples.lower)
    margin = np.where(excess > 0, margin, np.minimum(margin, slack))  # never retreat
    within_band: Floats = np.minimum(margin, (samples.upper - samples.lower) / 2)
    return within_band


def _curvature(model: Surrogate, weights: Floats) -> Floats:
    """The weighted sum of the outputs' absolute Hessians: large where models soon go wrong."""
    outputs = np.flatnonzero(weights)
    values, axes = np.linalg.eigh(np.nan_to_num(model.hessians(outputs), posinf=0, neginf=0))
    scaled = axes * (np.abs(values) * weights[outputs, None])[:, None, :]
    total: Floats = (scaled @ axes.transpose(0, 2, 1)).sum(axis=0)
    return total


def _on_the_grid(problem: ModelProblem, region: Region, frame: Frame) -> tuple[Step, Region]:
    """Solve, then fix the discrete axes one by one, each at the better of its two neighbours."""
    origin = np.zeros(len(frame.centre))
    step = problem.solve(region, origin)
    axes = np.flatnonzero(frame.discrete & frame.movable)
    if not len(axes):
        return step, region
    pitch = frame.pitch()

    def fixed(region: Region, at: Floats, axes: list[int]) -> tuple[Step, Region]:
        lower, upper = region.lo.copy(), region.hi.copy()
        snapped = frame.to_frame(frame.space.snap(frame.to_cube(at[None])))[0]
        lower[axes] = upper[axes] = snapped[axes]
        narrowed = region._replace(lo=lower, hi=upper)
        return problem.solve(narrowed, at), narrowed

    candidates = [fixed(region, origin, axes.tolist())]
    coarsest = axes[np.argsort(-pitch[axes], kind="stable")].tolist()
    for axis in coarsest[:_BRANCHINGS]:
        steps = step.z[axis] / pitch[axis]
        unit = np.eye(len(origin))[axis] * pitch[axis]
        sides = sorted({np.floor(steps + 1e-6), np.ceil(steps - 1e-6)})
        branches = [fixed(region, step.z + (side - steps) * unit, [axis]) for side in sides]
        step, region = min(branches, key=lambda branch: branch[0].rank)
    candidates.append(
        fixed(region, step.z, coarsest) if len(axes) > _BRANCHINGS else (step, region)
    )
    return min(candidates, key=lambda candidate: candidate[0].rank)

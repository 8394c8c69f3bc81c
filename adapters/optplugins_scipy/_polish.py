"""`polish`: one of SciPy's local solvers, or the user's, from the best point of the evolution."""

from collections.abc import Callable
from contextlib import suppress
from typing import Any, NamedTuple

import numpy as np
import scipy.optimize
from scipy.optimize import Bounds, OptimizeResult

from optplugins._hosts import (
    Bools,
    Floats,
    Variable,
    brief,
    difference_quotients,
    forward_offsets,
    largest_excess,
    probe_points,
)
from optplugins_scipy._bounds import box, continuous
from optplugins_scipy._evaluator import Evaluator
from optplugins_scipy._warn import warn

# SLSQP ends on either side of a constraint; it is aimed this far inside, in scaled steps.
# If that works, it then goes closer: else an unfinished step into the margin would be the best.
_MARGIN, _CLOSER, _SAFER = 1e-10, 1e-13, 1e-7
_DIFFERENCE, _PRECISION = 1e-8, 1e-13
_EXACT = 1e-8  # an equality that holds this well is preferred to a gain from its tolerance

_minimize: Callable[..., Any] = scipy.optimize.minimize  # its stubs accept no lambda


class Point(NamedTuple):
    x: Floats
    f: float
    g: Floats
    h: Floats

    def excess(self, eq_tol: float) -> float:
        return float(largest_excess(self.g, self.h, 0.0, eq_tol))


class _DeadEndError(Exception):
    """The local solver has reached a point that cannot be evaluated."""


class Polisher:
    """`best` is always a point evaluated here or the start, whatever a solver claims."""

    def __init__(
        self, evaluate: Evaluator, variables: list[Variable], start: Point, eq_tol: float
    ) -> None:
        self.best = start
        self.jac: Floats | None = None
        self._evaluate, self._eq_tol = evaluate, eq_tol
        self._free = continuous(variables)
        self._lo, self._hi = (np.where(self._free, end, start.x) for end in box(variables))
        self._seen = {} if np.isnan(start.f) else {start.x.tobytes(): start}

    def run(self, polish: bool | Callable[..., Any]) -> None:
        with suppress(_DeadEndError):
            self._at(self.best.x)
            if callable(polish):
                self._by_user(polish)
            elif self._evaluate.constraints:
                self._by_slsqp()
            else:
                self._by_lbfgsb()

    def _by_user(self, polish: Callable[..., Any]) -> None:
        result = polish(
            self._evaluate.objective.fun,
            self.best.x.copy(),
            bounds=Bounds(self._lo.copy(), self._hi.copy()),
            constraints=self._evaluate.constraints.originals,
        )
        if not isinstance(result, OptimizeResult):
            raise ValueError(
                "The result from a user defined polishing function is of the wrong kind: "
                f"polish must return an OptimizeResult, got {brief(result)}"
            )
        self._evaluate.nfev += result.get("nfev", 0)
        self._at(np.asarray(result["x"], dtype=float))
        self.jac = result.get("jac")

    def _by_lbfgsb(self) -> None:
        self.jac = _minimize(
            lambda x: self._at(x).f,
            self.best.x,
            method="L-BFGS-B",
            bounds=Bounds(self._lo, self._hi),
        ).jac

    def _by_slsqp(self) -> None:
        """SLSQP depends on units, so it gets scaled steps, and outputs with gradients of size 1."""
        free, origin = self._free, self.best.x
        unit = np.minimum(self._hi - self._lo, np.maximum(np.abs(origin), 1.0))[free]
        limits = Bounds((self._lo - origin)[free] / unit, (self._hi - origin)[free] / unit)
        g_end = 1 + len(self.best.g)

        def outputs(step: Floats) -> Floats:
            x = origin.copy()
            x[free] += step * unit
            point = self._at(x)
            return np.concatenate(([point.f], point.g, point.h))

        step = np.zeros(len(unit))
        axes = np.arange(len(unit))
        probes = probe_points(step, axes, forward_offsets(step, _DIFFERENCE, limits.ub))
        values = np.array([outputs(probe) for probe in probes])
        _, slopes = difference_quotients(step, outputs(step), probes, values, axes)
        sizes = np.linalg.norm(slopes, axis=0)
        margined = sizes[1:g_end] > 0  # a flat constraint could never meet a margin
        sizes[sizes == 0] = 1.0

        def aimed_inside(margin: float, start: Floats) -> Floats:
            precision = min(_PRECISION, margin / 100)
            result = _slsqp(
                lambda s: outputs(s) / sizes, start, limits, margin * margined, precision
            )
            self.jac = np.full(len(origin), np.nan)
            self.jac[free] = result.jac[: len(unit)] * sizes[0] / unit
            return np.asarray(result.x)

        step = aimed_inside(_MARGIN, step)
        if (nearest := (outputs(step) / sizes)[1:g_end].max(initial=-np.inf)) > -2 * _MARGIN:
            aimed_inside(_CLOSER if nearest <= 0 else _SAFER, step)

    def _at(self, proposed: Floats) -> Point:
        if not np.isfinite(proposed).all():
            raise _DeadEndError
        x = np.clip(proposed, self._lo, self._hi)
        if x.tobytes() not in self._seen:
            self._seen[x.tobytes()] = point = self._evaluated(x)
            self.best = min(self.best, point, key=self._rank)
        return self._seen[x.tobytes()]

    def _evaluated(self, x: Floats) -> Point:
        outside = False

        def wanted(g: Floats, h: Floats) -> Bools:
            nonlocal outside
            outside = bool((g > 0).any())
            return np.array([np.isfinite(g).all() and np.isfinite(h).all()])

        try:
            (f,), g, h = self._evaluate(x[None], wanted)
        except Exception as error:  # the evolution itself never calls the objective outside
            if not outside:
                raise
            cause = brief(error, 200)
            warn(f"polish ended early: outside the constraints, the objective raised {cause}")
            raise _DeadEndError from error
        if f is None or not np.isfinite(f):
            raise _DeadEndError
        return Point(x, f, g[0], h[0])

    def _rank(self, point: Point) -> tuple[float, bool, float]:
        f = np.inf if np.isnan(point.f) else point.f
        return point.excess(self._eq_tol), point.excess(_EXACT) > 0, f


def _slsqp(
    outputs: Callable[[Floats], Floats],
    start: Floats,
    limits: Bounds,
    margins: Floats,
    precision: float,
) -> Any:
    """`outputs` gives f, g and h in one row; `margins` has an entry for each g."""
    g_end = 1 + len(margins)
    return _minimize(
        lambda x: outputs(x)[0],
        start,
        method="SLSQP",
        bounds=limits,
        constraints=[
            {"type": "ineq", "fun": lambda x: -outputs(x)[1:g_end] - margins},
            {"type": "eq", "fun": lambda x: outputs(x)[g_end:]},
        ],
        options={"ftol": precision, "eps": _DIFFERENCE},
    )

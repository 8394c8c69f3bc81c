"""Newton steps that carry an infeasible trial to the constraints.

After Takahama and Sakai's gradient-based mutation. To spare evaluations, a trial borrows the
Jacobian of the nearest earlier repair and corrects it by Broyden's rule; finite differences are
taken only when that makes no headway.
"""

from typing import NamedTuple

import numpy as np

from optplugins._core.algorithm import Context
from optplugins._core.evaluations import Evaluations, Layout
from optplugins._numerics.arrays import Bools, Floats, Ints
from optplugins._numerics.differences import difference_quotients, forward_offsets, probe_points
from optplugins._search.population.options import PopulationOptions

# The kinds of point that are asked on a member's behalf; a probe's kind is PROBE + its axis.
MOVE, STEP, PROBE = 0, 1, 2

_MAX_JACOBIAN_ENTRIES = 5_000_000  # over all members; a larger problem goes without repair
_UNTHREADED_ENTRIES = 500  # of a Jacobian; limiting BLAS costs more than such a system does
_DIFFERENCE = 1e-5  # wide enough to show in outputs printed to six or seven digits
_MAX_STEPS = 5  # Newton's method needs fewer wherever the constraints are nearly linear
_HEADWAY = 0.5  # a step must shrink the distance to the constraints by this factor
_PROBE_SHARE = 0.25  # of all evaluations
_BAND = 0.99  # share of eq_tol that a step aims for
_OVERSHOOT = 0.01  # a step aims this share of its violation inside a constraint
# Repairs stay frequent while one in five succeeds, and never stop altogether.
_TRUST_GAIN, _TRUST_LOSS, _LEAST_TRUST = 1.5, 0.9, 0.05
_PASSES = 3  # of an active-set loop; what is still broken is left to the next step
_RIDGE = 1e-10  # for constraints with parallel gradients


class Requests(NamedTuple):
    u: Floats
    members: Ints
    kinds: Ints


class NewtonRepair:
    """Each member of a population has at most one repair under way."""

    def __init__(self, context: Context, size: int, layout: Layout) -> None:
        n_ineq, count = layout.n_ineq, layout.n_constraints
        self.is_large = count * context.n > _UNTHREADED_ENTRIES
        self._requests: list[Requests] = []
        self._context = context
        self._axes = context.space.continuous
        self._band = _BAND * layout.eq_tol
        self._is_equality = np.arange(count) >= n_ineq
        self._u = np.zeros((size, context.n))
        self._c = np.zeros((size, count))  # g, then h
        self._jacobian = np.zeros((size, count, context.n))
        self._has_jacobian = np.zeros(size, dtype=bool)
        self._active = np.zeros(size, dtype=bool)
        self._measured = np.zeros(size, dtype=bool)  # the Jacobian was probed at this very point
        self._steps = np.zeros(size, dtype=np.int64)
        self._awaited = np.zeros(size, dtype=np.int64)
        self._allowance = float(len(self._axes))  # probes that may be spent
        self._trust = 1.0  # falls while repairs fail, as they do on constraints that are not smooth

    def learn(
        self, members: Ints, kinds: Ints, evaluations: Evaluations, broken: Bools
    ) -> list[Requests]:
        """Take in results, of which the `broken` ones want repair; return the next points."""
        u = evaluations.u
        c = np.hstack((evaluations.g - evaluations.layout.ineq_tol, evaluations.h))
        self._allowance += _PROBE_SHARE * self._trust * len(members)
        self._active[members[(kinds == STEP) & ~evaluations.valid]] = False
        probes, steps = kinds >= PROBE, (kinds == STEP) & evaluations.valid
        moves = (kinds == MOVE) & broken & (self._context.rng.random(len(kinds)) < self._trust)
        ready = [
            self._probed(members[probes], kinds[probes] - PROBE, u[probes], c[probes]),
            self._stepped(members[steps], u[steps], c[steps], broken[steps]),
            self._start(members[moves], u[moves], c[moves]),
        ]
        self._step(np.concatenate(ready))
        requests, self._requests = self._requests, []
        return requests

    def _start(self, members: Ints, u: Floats, c: Floats) -> Ints:
        if not len(members):
            return members
        members, rows = np.unique(members, return_index=True)
        free = ~self._active[members]
        members, u, c = members[free], u[rows[free]], c[rows[free]]
        lenders = np.flatnonzero(self._has_jacobian)
        if len(lenders):
            nearest = lenders[_squared_distances(u, self._u[lenders]).argmin(axis=1)]
            self._jacobian[members] = self._jacobian[nearest]
        self._u[members], self._c[members] = u, c
        self._active[members], self._measured[members], self._steps[members] = True, False, 0
        self._has_jacobian[members] = len(lenders) > 0
        if len(lenders):
            return members
        self._probe(members)
        return members[:0]

    def _stepped(self, members: Ints, u: Floats, c: Floats, broken: Bools) -> Ints:
        self._end(members[~broken], mended=True)
        members, u, c = members[broken], u[broken], c[broken]
        if not len(members):
            return members
        jacobian = self._jacobian[members]
        before, after = (self._distance(jacobian, at) for at in (self._c[members], c))
        closer, headway = after < before, after < _HEADWAY * before

        du = u - self._u[members]
        miss = c - self._c[members] - np.einsum("kmn,kn->km", jacobian, du)
        du /= np.maximum((du * du).sum(axis=1, keepdims=True), 1e-300)
        moved = members[closer]
        self._jacobian[moved] += miss[closer, :, None] * du[closer, None, :]
        self._u[moved], self._c[moved] = u[closer], c[closer]

        hopeless = (self._steps[members] >= _MAX_STEPS) | (self._measured[members] & ~closer)
        self._end(members[hopeless], mended=False)
        self._measured[members] = False
        self._probe(members[~hopeless & ~headway])
        return members[~hopeless & headway]

    def _probe(self, members: Ints) -> None:
        """Ask for finite differences as far as the allowance goes; give up the other repairs."""
        count = len(self._axes)
        affordable = int(self._allowance // count)
        if affordable < len(members):
            members = self._context.rng.permutation(members)
            self._active[members[affordable:]] = False
            members = members[:affordable]
        if len(members):
            self._allowance -= count * len(members)
            self._awaited[members] = count
            owners, axes = np.repeat(members, count), np.tile(self._axes, len(members))
            # Towards the middle of the cube.
            offsets = forward_offsets(self._u[owners, axes], _DIFFERENCE, upper=0.5 + _DIFFERENCE)
            u = probe_points(self._u[owners], axes, offsets)
            self._requests.append(Requests(u, owners, PROBE + axes))

    def _probed(self, members: Ints, axes: Ints, u: Floats, c: Floats) -> Ints:
        if not len(members):
            return members
        _, slopes = difference_quotients(self._u[members], self._c[members], u, c, axes)
        former = self._jacobian[members, :, axes]  # an output that a probe lacks keeps its slope
        self._jacobian[members, :, axes] = np.where(np.isfinite(slopes), slopes, former)
        np.subtract.at(self._awaited, members, 1)
        complete = np.unique(members[self._awaited[members] == 0])
        self._has_jacobian[complete] = self._measured[complete] = True
        return complete

    def _step(self, members: Ints) -> None:
        if not len(members):
            return
        start = self._u[members]
        u = self._newton(start, self._c[members], self._jacobian[members])
        moves = np.isfinite(u).all(axis=1) & (u != start).any(axis=1)
        stuck, members = members[~moves], members[moves]
        self._has_jacobian[stuck] = False
        self._end(stuck, mended=False)
        self._steps[members] += 1
        self._requests.append(Requests(u[moves], members, np.full(len(members), STEP)))

    def _end(self, members: Ints, *, mended: bool) -> None:
        self._active[members] = False
        trust = self._trust * (_TRUST_GAIN if mended else _TRUST_LOSS) ** min(len(members), 50)
        self._trust = min(max(trust, _LEAST_TRUST), 1.0)

    def _newton(self, u: Floats, c: Floats, jacobian: Floats) -> Floats:
        """The shortest steps to the linearized constraints; each pass adds what the last broke."""
        held = np.zeros(c.shape, dtype=bool) | self._is_equality
        aim = c - (1 + _OVERSHOOT) * self._residual(c) * self._is_equality
        aim = np.clip(aim, -self._band, self._band)
        free = np.zeros(u.shape, dtype=bool)
        free[:, self._axes] = True
        for _ in range(_PASSES):
            newly = ~held & (c > 0)
            aim = np.where(newly, -_OVERSHOOT * c, aim)
            held |= newly
            # Few of many constraints are held, and only those need to enter the systems.
            count = held.sum(axis=1).max()
            chosen = np.arange(len(u))[:, None], (~held).argsort(axis=1, kind="stable")[:, :count]
            rows = jacobian[chosen] * held[chosen][:, :, None] * free[:, None, :]
            target = u + _shortest_solution(rows, (aim - c)[chosen])
            inside = np.minimum(np.maximum(target, 0.0), 1.0)
            free &= inside == target
            c, u = c + np.einsum("kmn,kn->km", jacobian, inside - u), inside
            if (inside == target).all() and not (~held & (c > 0)).any():
                break
        return u

    def _residual(self, c: Floats) -> Floats:
        beyond_band = c - np.clip(c, -self._band, self._band)
        return np.where(self._is_equality, beyond_band, np.maximum(c, 0.0))

    def _distance(self, jacobian: Floats, c: Floats) -> Floats:
        """How far the constraints are in the cube, whatever their units."""
        distance: Floats = np.abs(self._residual(c) / _row_lengths(jacobian)).max(axis=1)
        return distance


def repair_for(
    options: PopulationOptions, context: Context, size: int, layout: Layout
) -> NewtonRepair | None:
    """None where it is not asked for, has nothing to move, or would take too much memory."""
    count = layout.n_constraints
    asked = {"never": 0, "equalities": layout.n_eq, "always": count}[options["repair"]]
    fits = size * count * max(context.n, count) <= _MAX_JACOBIAN_ENTRIES
    return (
        NewtonRepair(context, size, layout)
        if asked and fits and len(context.space.continuous)
        else None
    )


def _shortest_solution(rows: Floats, right: Floats) -> Floats:
    """For each system, the shortest x with rows x = right, or the nearest to that."""
    lengths = _row_lengths(rows)
    rows = rows / lengths[:, :, None]
    rows[~np.isfinite(rows)] = 0.0
    gram = rows @ rows.transpose(0, 2, 1) + _RIDGE * np.eye(rows.shape[1])
    multipliers = np.linalg.solve(gram, (right / lengths)[:, :, None])
    solution: Floats = (multipliers * rows).sum(axis=1)
    return solution


def _row_lengths(matrices: Floats) -> Floats:
    lengths = np.sqrt(np.einsum("kmn,kmn->km", matrices, matrices))
    return np.where(lengths > 0, lengths, np.inf)


def _squared_distances(a: Floats, b: Floats) -> Floats:
    """Up to a constant in each row."""
    a, b = a - b[0], b - b[0]
    distances: Floats = (b * b).sum(axis=1) - 2 * np.einsum("in,jn->ij", a, b)
    return distances

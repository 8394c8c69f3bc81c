"""Where a yes turns into a no, learnt from those answers.

A point passes if it lies inside every one of some faces, and is not unlucky:

    P(pass) = (1 - chance) prod_k Phi(w_k . terms(d) / remainder(d))

Here d is the offset from a centre. A face is a quadric, and `remainder` stands for the terms that
it leaves out, so far points count for less. The posterior of each w_k is approximated by
expectation propagation (Minka, 2001). A face is added for a failure that none explains, and dropped
when the others explain all that it does.
"""

from functools import cache
from typing import NamedTuple

import numpy as np
import scipy

from optplugins._numerics.arrays import Bools, Floats, Ints, row_keys

# The priors give a face a slope of about 1, so its height is a distance in the unit cube.
_OFFSET = 0.3  # the deviation of the distance from the centre to a face
_CROSS_TERMS_UP_TO, _SQUARES_UP_TO = 7, 30  # variables; with more, answers are too few for them
_LEFT_OUT_SQUARES = 0.3  # the variance of second-order terms that a face does not have
_DEPTH_ERROR = 0.1  # relative; a depth may be rounded, or a sum over several faces
_SWEEPS, _SETTLED = 6, 0.05  # at most so many, or until no point moves by this many deviations
_DAMPING = 0.5  # all sites are updated at once, which oscillates without it
_UNEXPLAINED = 0.6  # a failed point that is still this likely to pass gets a face of its own
_NEEDLESS = 0.1  # a face goes if that makes no failed point likelier to pass by more than this
_MOST_FACES, _MOST_NEW_FACES = 10, 2


class Faces(NamedTuple):
    """Normal distributions of the weights w_k, with covariances root @ root.T."""

    centre: Floats
    mean: Floats
    root: Floats

    @classmethod
    def none(cls, centre: Floats) -> "Faces":
        size = 1 + len(centre) + len(_pairs(len(centre))[0])
        return cls(centre, np.zeros((0, size)), np.zeros((0, size, size)))

    def joined(self, other: "Faces") -> "Faces":
        """`other` must have the same centre."""
        mean, root = np.vstack((self.mean, other.mean)), np.vstack((self.root, other.root))
        return Faces(self.centre, mean, root)

    def log_inside(self, points: Floats) -> Floats:
        """The log probability of lying inside all faces."""
        if not len(self.mean):
            return np.zeros(len(points))
        return np.asarray(self.log_inside_each(*_terms(points - self.centre)).sum(axis=0))

    def planes(self) -> tuple[Floats, Floats]:
        """(normals, room): to first order, the offsets d with normals @ d <= room are inside."""
        slopes = self.mean[:, 1 : 1 + len(self.centre)]
        sizes = np.maximum(np.linalg.norm(slopes, axis=1), 1e-300)
        return -slopes / sizes[:, None], self.mean[:, 0] / sizes

    def heights(self, terms: Floats) -> tuple[Floats, Floats]:
        """Their mean and variance, by face and point. A positive height is inside."""
        spread = terms @ self.root
        return self.mean @ terms.T, np.einsum("kij,kij->ki", spread, spread)

    def log_inside_each(self, terms: Floats, remainder: Floats) -> Floats:
        mean, variance = self.heights(terms)
        return np.asarray(scipy.special.log_ndtr(mean / np.sqrt(variance + remainder)))


class Answers(NamedTuple):
    points: Floats
    passed: Bools
    depths: Floats  # how far outside each point is, in any one unit; 0 where that is not known
    chance: float  # that a point inside all faces fails

    def rows(self, rows: Ints) -> "Answers":
        return Answers(self.points[rows], self.passed[rows], self.depths[rows], self.chance)


class Boundary:
    """Each `fit` goes on from the last, so a few sweeps suffice after each new point."""

    def __init__(self, n: int) -> None:
        self._relevance: Floats = np.ones((0, n))  # of each variable for each face; mean 1
        self._sites: Floats = np.zeros((2, 0, 0))  # precision and shift, by face and point
        self._column_of: dict[bytes, int] = {}

    def fit(self, centre: Floats, answers: Answers) -> Faces:
        answers = answers._replace(depths=_as_distances(answers))
        self._carry_sites_over(answers.points)
        terms, remainder = _terms(answers.points - centre)
        failed = np.flatnonzero(~answers.passed)
        for new_faces in range(_MOST_NEW_FACES + 1):
            faces = self._propagate(centre, terms, remainder, answers)
            inside = faces.log_inside_each(terms[failed], remainder[failed])
            unexplained = failed[np.exp(inside.sum(axis=0)) > _UNEXPLAINED]
            if not len(unexplained) or len(inside) == _MOST_FACES or new_faces == _MOST_NEW_FACES:
                break
            nearest = unexplained[remainder[unexplained].argmin()]
            self._add_face(nearest, answers.points[nearest] - centre)
        return self._without_a_needless_face(faces, inside)

    def _carry_sites_over(self, points: Floats) -> None:
        keys = row_keys(points)
        padded = np.concatenate((self._sites, np.zeros((2, len(self._relevance), 1))), axis=2)
        self._sites = padded[:, :, [self._column_of.get(key, -1) for key in keys]]
        self._column_of = {key: column for column, key in enumerate(keys)}

    def _propagate(self, centre: Floats, terms: Floats, remainder: Floats, seen: Answers) -> Faces:
        if not len(self._relevance):
            return Faces.none(centre)
        faces, before = self._posterior(centre, terms), np.full(1, np.inf)
        for _ in range(_SWEEPS):
            mean, variance = faces.heights(terms)
            standing = np.clip(mean / np.sqrt(variance + remainder), -3.0, 3.0)
            if np.abs(standing - before).max() < _SETTLED:
                break
            before, (precision, shift) = standing, self._sites
            kept = np.maximum(1 - precision * variance, 1e-6)
            cavity = (mean - variance * shift) / kept, variance / kept  # as the others see a point
            self._sites += _DAMPING * (_matched_sites(*cavity, remainder, seen) - self._sites)
            faces = self._posterior(centre, terms)
        # One step of expectation maximization for a heavy-tailed prior on the slopes, since most
        # limits involve few of the variables.
        slopes = slice(1, 1 + len(centre))
        squares = faces.mean[:, slopes] ** 2 + (faces.root[:, slopes] ** 2).sum(axis=2)
        self._relevance = (1 + squares / squares.mean(axis=1, keepdims=True)) / 2
        return faces

    def _posterior(self, centre: Floats, terms: Floats) -> Faces:
        first, second = _pairs(len(centre))
        slopes = self._relevance / len(centre)
        bends = np.sqrt(slopes[:, first] * slopes[:, second]) * np.where(first == second, 1.0, 0.5)
        prior = np.sqrt(np.column_stack((np.full(len(slopes), _OFFSET**2), slopes, bends)))
        precision, shift = self._sites
        system = (terms.T * precision[:, None, :]) @ terms * prior[:, None, :] * prior[:, :, None]
        system += np.eye(terms.shape[1]) * (1 + 1e-12 * system)
        factors = np.linalg.cholesky(system)
        inverses = [scipy.linalg.lapack.dtrtri(factor, lower=True)[0].T for factor in factors]
        root = prior[:, :, None] * np.array(inverses)
        mean = np.einsum("kij,kj->ki", root, np.einsum("ki,kij->kj", shift @ terms, root))
        return Faces(centre, mean, root)

    def _add_face(self, column: int, offset: Floats) -> None:
        """It starts with the failed point clearly outside it."""
        depth = 0.5 * np.sqrt(np.mean(offset**2)) + 1e-9
        sites = np.zeros((2, 1, self._sites.shape[2]))
        sites[:, 0, column] = 1 / depth**2, -1 / depth
        self._sites = np.concatenate((self._sites, sites), axis=1)
        self._relevance = np.vstack((self._relevance, np.ones(len(offset))))

    def _without_a_needless_face(self, faces: Faces, inside: Floats) -> Faces:
        """`inside` is for the failed points."""
        in_all = inside.sum(axis=0)
        need = (np.exp(in_all - inside) - np.exp(in_all)).max(axis=1, initial=0.0)
        if need.min(initial=1.0) >= _NEEDLESS:
            return faces
        kept = np.arange(len(need)) != need.argmin()
        self._sites, self._relevance = self._sites[:, kept], self._relevance[kept]
        return Faces(faces.centre, faces.mean[kept], faces.root[kept])


def _matched_sites(mean: Floats, variance: Floats, remainder: Floats, seen: Answers) -> Floats:
    """The normal factors that change each height's moments as the point's answer does."""
    deviation = np.sqrt(variance + remainder)
    z = np.clip(mean / deviation, -30.0, 30.0)
    inside = scipy.special.log_ndtr(z)
    others = inside.sum(axis=0) - inside + np.log1p(-seen.chance)
    density = -0.5 * z * z - 0.5 * np.log(2 * np.pi)
    # The derivative of the answer's log likelihood with respect to z.
    on_failure = np.exp(others + density) / np.expm1(others + inside)
    slope = np.where(seen.passed, np.exp(density - inside), on_failure)
    bend = np.clip(slope * (slope + z), 0.0, 0.999) / deviation**2
    precision = bend / (1 - bend * variance)
    shift = slope / deviation * (1 + precision * variance) + precision * mean
    if len(graded := np.flatnonzero(seen.depths)):  # heights, for the face that fits each best
        depths = seen.depths[graded]
        doubt = remainder[graded] + (_DEPTH_ERROR * depths) ** 2
        spread = variance[:, graded] + doubt
        faces = ((mean[:, graded] + depths) ** 2 / spread + np.log(spread)).argmin(axis=0)
        precision[:, graded] = shift[:, graded] = 0.0
        precision[faces, graded], shift[faces, graded] = 1 / doubt, -depths / doubt
    return np.array((precision, shift))


@cache
def _pairs(n: int) -> tuple[Ints, ...]:
    """The variables of each second-order term."""
    if n <= _CROSS_TERMS_UP_TO:
        return np.triu_indices(n)
    return np.diag_indices(n if n <= _SQUARES_UP_TO else 0)


def _terms(d: Floats) -> tuple[Floats, Floats]:
    """Those of a face at each offset, and the variance of those that it leaves out."""
    n = d.shape[1]
    squares, (first, second) = np.einsum("ij,ij->i", d, d) / n, _pairs(n)
    remainder = (squares + _LEFT_OUT_SQUARES * (n > _CROSS_TERMS_UP_TO)) * squares**2 + 1e-18
    return np.column_stack((np.ones(len(d)), d, d[:, first] * d[:, second])), remainder


def _as_distances(seen: Answers) -> Floats:
    """Depths over their slope. A point and the nearest one that passed give a bound on that."""
    points, depths, graded = seen.points, seen.depths, seen.depths > 0
    if not graded.any() or not np.ptp(depths[graded]):  # one value for all is a plain no
        return np.zeros(len(points))
    apart = np.full(np.count_nonzero(graded), _OFFSET)
    if seen.passed.any():
        apart = scipy.spatial.distance.cdist(points[graded], points[seen.passed]).min(axis=1)
    return np.asarray(depths / (2 * np.quantile(depths[graded] / (apart + 1e-12), 0.75)))

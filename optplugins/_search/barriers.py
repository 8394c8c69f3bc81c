"""What keeps a search out of where runs fail, are rejected, or answer no."""

import numpy as np

from optplugins._numerics.arrays import Floats
from optplugins._numerics.boundary import Answers, Boundary, Faces
from optplugins._search.samples import Samples

_FAILURES = -1  # the key of their boundary; a verdict has the number of its column
_MOST_POINTS, _FEWEST_POINTS = 300, 120  # the nearest, for one boundary
_POINTS_IN_ALL = 2400  # bounds the time for a step with many boundaries
_WRONG_VERDICTS = 1e-3  # the chance of a no where the constraint should hold


class Barriers:
    """One boundary for failed and rejected designs, and one for each output that is a verdict."""

    def __init__(self, samples: Samples) -> None:
        self._samples = samples
        self._boundaries: dict[int, Boundary] = {}

    def around(self, centre: Floats) -> tuple[Faces, Faces]:
        """The faces of all boundaries, and those of the failures alone."""
        every = failures = Faces.none(centre)
        before, self._boundaries = self._boundaries, {}
        by_key = self._answers()
        most = min(max(_POINTS_IN_ALL // max(len(by_key), 1), _FEWEST_POINTS), _MOST_POINTS)
        for key, answers in by_key.items():
            if len(answers.points) > most:
                distances = np.linalg.norm(answers.points - centre, axis=1)
                rows = np.argsort(distances, kind="stable")[:most]
                answers = answers.rows(rows)
            if not answers.passed.all():
                self._boundaries[key] = before.get(key) or Boundary(len(centre))
                faces = self._boundaries[key].fit(centre, answers)
                every, failures = every.joined(faces), faces if key == _FAILURES else failures
        return every, failures

    def _answers(self) -> dict[int, Answers]:
        samples, answers = self._samples, {}
        if len(blocked := samples.blocked()):
            u = np.vstack((samples.usable.u, blocked.u))
            passed, depths = np.arange(len(u)) < len(samples), np.zeros(len(u))
            depths[~passed] = blocked.refusal
            answers[_FAILURES] = Answers(u, passed, depths, samples.chance_of_failure)
        if (verdicts := samples.readings.verdicts).any():
            results = samples.results()
            excess = results.layout.excess(results.y)
            for column in np.flatnonzero(verdicts).tolist():
                given = ~np.isnan(excess[:, column])
                depths = excess[given, column]
                answers[column] = Answers(results.u[given], depths == 0, depths, _WRONG_VERDICTS)
        return answers

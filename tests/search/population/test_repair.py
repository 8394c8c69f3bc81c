"""Newton repair on its own."""

import numpy as np
import pytest

from optplugins._search.population.repair import MOVE, PROBE, STEP, NewtonRepair
from records import context_for, on_cube


class Case:
    def __init__(self, constraint):
        self.evaluate = on_cube(lambda u: (0.0, [constraint(u)]))
        layout = self.evaluate(np.zeros((1, 3))).layout
        self.repair = NewtonRepair(context_for([(0, 1)] * 3), 4, layout)

    def mend(self, member, u):
        """The kinds of point that a repair asks for, and the last result."""
        request, asked = (np.array([u]), np.array([member]), np.array([MOVE])), []
        while len(request[0]):
            results = self.evaluate(request[0])
            requests = self.repair.learn(*request[1:], results, ~results.feasible)
            request = requests[0] if requests else ([], [], np.array([]))
            asked += np.minimum(request[2], PROBE).tolist()
        return asked, results[-1]


def test_the_first_repair_probes_and_the_next_borrows_its_jacobian():
    case = Case(lambda u: u @ [1, 2, 3] - 3)
    for member, expected in enumerate([[PROBE] * 3 + [STEP], [STEP]]):
        asked, last = case.mend(member, [0.7 + 0.1 * member, 0.8, 0.6])
        assert asked == expected
        assert last.g == pytest.approx([-0.012], abs=2e-3)


def test_broydens_rule_corrects_a_borrowed_jacobian():
    case = Case(lambda u: u[0] - 0.4 if u[1] > 0.5 else 0.6 * (u[0] - 0.4))
    case.mend(0, [0.9, 0.8, 0.5])
    asked, last = case.mend(1, [0.9, 0.2, 0.5])
    assert (asked, last.feasible) == ([STEP, STEP], True)


def test_repairs_become_rare_while_they_fail():
    case, rng = Case(lambda u: 1 + (u[0] - 0.5) ** 2), np.random.default_rng(1)
    tried = [bool(case.mend(0, rng.random(3))[0]) for _ in range(400)]
    assert np.mean(tried[:10]) > 0.5 > 0.15 > np.mean(tried[300:])

import math

import numpy as np
import pytest

from optplugins._methods.grta.tunnel import Tunnel
from optplugins._search.tunneling import Schedule
from records import context_for, drive, evaluated, on_cube

ORIGIN = evaluated([0.5, 0.5], 0.0, [0.0])[0]


@pytest.mark.parametrize(
    ("f", "g", "expected"),
    [
        (1.0, -1.0, Schedule().temperatures()),
        (-1.0, 1.0, np.tile([1 / math.factorial(k) for k in range(1, 9)], 4)),
    ],
    ids=["never-better", "better-but-infeasible"],
)
def test_a_tunnel_cools_and_ends(f, g, expected):
    tunnel, seen = Tunnel(context_for([(0, 1)] * 2), ORIGIN, Schedule()), []
    while not tunnel.finished:
        seen.append(tunnel.temperature)
        drive(tunnel, on_cube(lambda u: (f, [g])), most=1)
    assert seen == pytest.approx(expected)
    assert tunnel.found is None


def test_a_tunnel_ends_at_the_first_better_feasible_point():
    tunnel = Tunnel(context_for([(0, 1)] * 2), ORIGIN, Schedule())
    asked = drive(tunnel, on_cube(lambda u: (0.8 - u[0], [0.5 - u[1]])))
    better = (asked > [0.8, 0.5]).all(axis=1)
    assert np.flatnonzero(better).tolist() == [len(asked) - 1]
    assert np.array_equal(tunnel.found.u, asked[-1])

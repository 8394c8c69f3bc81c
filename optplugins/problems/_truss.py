"""A plane truss on a 3 x 3 grid, in mm and N. The variables are the members' areas.

Nodes are indexed from 0, up each column from the lower left.
"""

import itertools
import math

import numpy as np

from optplugins.problems._problem import Array, Terms

_GRID = list(itertools.product(range(3), repeat=2))

NODES = 100.0 * np.array(_GRID)
MEMBERS = np.array(
    [
        (a, b)
        for (a, (ax, ay)), (b, (bx, by)) in itertools.combinations(enumerate(_GRID), 2)
        if math.gcd(bx - ax, by - ay) == 1  # no node lies between them
    ]
)
FIXED_NODES = (0, 2)
LOADED_NODES = (3, 6)
LOAD = 1000.0  # downward, on each loaded node
YOUNGS_MODULUS = 210e3
MAX_DEFLECTION = 0.015

_SPANS = NODES[MEMBERS[:, 1]] - NODES[MEMBERS[:, 0]]
LENGTHS = np.linalg.norm(_SPANS, axis=1)
_FREE_NODES = [node for node in range(len(NODES)) if node not in FIXED_NODES]
_LOADED_ROWS = [2 * _FREE_NODES.index(node) + 1 for node in LOADED_NODES]
_FORCES = np.zeros(2 * len(_FREE_NODES))
_FORCES[_LOADED_ROWS] = -LOAD


def _stiffness_per_area() -> Array:
    """Each member's stiffness matrix over the free nodes, (E / L) b b', flattened to a row."""
    elongation = np.zeros((len(MEMBERS), len(NODES), 2))
    members, directions = np.arange(len(MEMBERS)), _SPANS / LENGTHS[:, None]
    elongation[members, MEMBERS[:, 0]] = -directions
    elongation[members, MEMBERS[:, 1]] = directions
    b = elongation[:, _FREE_NODES].reshape(len(MEMBERS), -1)
    matrices: Array = np.einsum("m,mi,mj->mij", YOUNGS_MODULUS / LENGTHS, b, b)
    return matrices.reshape(len(MEMBERS), -1)


_STIFFNESS = _stiffness_per_area()


def truss(x: Array) -> Terms:
    stiffness = (x @ _STIFFNESS).reshape(*x.shape[:-1], len(_FORCES), len(_FORCES))
    deflections = np.linalg.solve(stiffness, _FORCES)[..., _LOADED_ROWS]
    return x @ LENGTHS, (np.abs(deflections) / MAX_DEFLECTION - 1).T, ()

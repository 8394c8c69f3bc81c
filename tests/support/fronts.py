"""Small problems with several objectives, and plain ways to judge a front."""

import moocore
import numpy as np

BOX = [(-1.0, 2.0), (-1.0, 2.0)]


def two_bowls(x):
    """The front is the designs from (0, 0) to (1, 0), where sqrt(f0) + sqrt(f1) = 1."""
    return np.array([x[0] ** 2 + x[1] ** 2, (x[0] - 1) ** 2 + x[1] ** 2])


def share_of_two_bowls(f):
    """Of the hypervolume of the whole front, with the reference point at 1.1."""
    return moocore.hypervolume(f, ref=[1.1, 1.1]) / (1.21 - 1 / 6)


def undominated(f):
    f = np.asarray(f)
    is_beaten = ((f[:, None] >= f).all(axis=2) & (f[:, None] > f).any(axis=2)).any(axis=1)
    return ~is_beaten


def as_set(rows):
    return sorted(map(tuple, np.asarray(rows).tolist()))


def front_of(f, feasible=None):
    f = np.asarray(f) if feasible is None else np.asarray(f)[feasible]
    return as_set(f[undominated(f)])

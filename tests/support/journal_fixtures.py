"""Writes a journal for every method, and what the writing release reads from each.

Run it with a new folder as its argument, once for each format version.
"""

import json
import sys
from pathlib import Path

import numpy as np

import optplugins as op

BOUNDS = {
    "a": (-2, 2),
    "b": op.Real(0.1, 10, log=True),
    "n": op.Integer(1, 9, log=True),
    "c": op.Choice(["steel", "wood"]),
}
LATER_BOUNDS = {"a": op.Real(None, 2, step=0.05, scale=1), "c": op.Choice(["oak", "steel"])}
LINEAR = op.Linear({"a": 1, "n": 0.5}, hi=4)
COLUMNS = ("ids", "x", "f", "g", "h", "failed", "feasible", "outside")
FIELDS = ("params", "fun", "feasible", "status", "n_evals", "n_failed", "n_rejected")


def simulate(x):
    return float((x - 1) @ (x - 1)), [x[0] + x[1] - 2, -1 - x[0]], [1e-5 * x[0]]


def simulate_two(x):
    f, g, h = simulate(x)
    return [f, float(x @ x)], g, h


def reading(opt):
    result = opt.result()
    several = {}
    if np.ndim(result.fun):
        several = {"fun": result.fun.tolist(), "front": result.front.ids.tolist()}
    return {
        **{name: getattr(result, name) for name in FIELDS},
        "max_evals": opt.max_evals,
        "pending": {"ids": opt.pending.ids.tolist(), "x": opt.pending.x.tolist()},
        "history": {name: getattr(result.history, name).tolist() for name in COLUMNS},
        **several,
    }


def write_study(method, path, n_objectives):
    """Every kind of event, and three trials left pending. Ids 4, 17, ... fail in one output."""
    options = {"max_evals": 40, "seed": 1, "x0": [0, 1, 3, 0], "linear": LINEAR}
    opt = op.create(method, BOUNDS, **options, n_objectives=n_objectives, journal=path)
    outputs = simulate if n_objectives == 1 else simulate_two
    while opt.n_evals < 30:
        for trial in opt.ask(3):
            f, g, h = outputs(trial.x)
            match trial.id % 13:
                case 2:
                    opt.fail(trial)
                case 4:
                    opt.tell(trial, f, [np.nan, g[1]], h)
                case 6:
                    opt.reject(trial, 0.5)
                case 8:
                    opt.cancel(trial)
                case _:
                    opt.tell(trial, f, g, h)
    opt.add([0.5, 1.25, 2, 1], *outputs(np.array([0.5, 1.25, 2, 1])))
    f = np.repeat([[0], [-9]], n_objectives, axis=1)
    opt.add([[7, 1, 2, 0], [0, 2, 2, 0]], f, [[0, 0]] * 2, [0, 0])
    opt.retract(x=[0, 2, 2, 0])
    opt.retract(1)
    opt.set_bounds(LATER_BOUNDS)
    opt.max_evals = 120
    opt.ask(3)


if __name__ == "__main__":
    folder = Path(sys.argv[1])
    for method, count in [*((method, 1) for method in op.METHODS), ("auto", 2), ("de", 2)]:
        journal = folder / f"{method}{'-front' * (count > 1)}.journal"
        assert not journal.exists(), "a fixture is never written again"
        write_study(method, journal, count)
        journal.with_suffix(".json").write_text(json.dumps(reading(op.load(journal))) + "\n")

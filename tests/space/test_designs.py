"""Steps, values that are off by rounding, and designs with labels."""

import subprocess
import sys

import numpy as np
import pandas as pd
import pytest

import optplugins as op

BOUNDS = {"width": (0, 10), "metal": op.Choice(["steel", "zinc"]), "ribs": op.Integer(0, 9)}
DESIGN = {"width": 9.5, "metal": "zinc", "ribs": 2}
FRAME = pd.DataFrame({"ribs": [2], "note": ["old"], "metal": ["zinc"], "width": [9.5]}, index=[7])


@pytest.mark.parametrize(
    ("variable", "values"),
    [
        (op.Real(0, 0.7, step=0.1), [0, 0.1, 0.2, 0.3, 0.4, 0.5, 0.6, 0.7]),
        (op.Real(-0.35, 0.3, step=0.2), [-0.35, -0.15, 0.05, 0.25]),
        (op.Real(1e-9, 4e-9, step=1.5e-9), [1e-9, 2.5e-9, 4e-9]),
        (op.Real(0, 1, step=1 / 3), [0, 1 / 3, 2 / 3, 1]),
        (op.Real(0.01, 3.5, log=True, step=1), [0.01, 1.01, 2.01, 3.01]),
        (op.Real(2, 2.5, step=1), [2]),
    ],
)
def test_a_step_gives_values_that_print_short(variable, values):
    result = op.run(op.DE([variable], seed=1), lambda x: x[0])
    assert sorted(result.history.x[:, 0].tolist()) == values
    assert result.status is op.Status.EXHAUSTED


@pytest.mark.parametrize("method", op.METHODS)
def test_every_method_searches_in_steps(method):
    opt = op.create(method, [op.Real(0, 3, step=0.1)] * 2, max_evals=500, target=1e-9, seed=1)
    assert op.run(opt, lambda x: np.hypot(*(x - [0.3, 2.7]))).params == {"x0": 0.3, "x1": 2.7}


@pytest.mark.parametrize(
    ("variable", "given", "value"),
    [
        (op.Real(0, 1, step=0.1), 0.1 + 0.2, 0.3),
        (op.Real(0, 1, step=0.1), np.float32(0.7), 0.7),
        (op.Choice(np.arange(0, 1, 0.1)), 0.3, 0.30000000000000004),
        (op.Choice([-1, 0, 1]), 0.3 - 0.1 - 0.2, 0),
        (op.Integer(0, 9), 0.1 * 3 * 10, 3),
        (op.Real(0, 0.3), 0.1 + 0.2, 0.3),
    ],
)
def test_a_value_that_is_off_by_rounding_is_the_listed_one(variable, given, value):
    opt = op.DE([variable], x0=[given])
    (trial,) = opt.ask(1)
    opt.tell(trial, 1.0, x=[given])
    opt.add({"x0": given}, 1.0)
    assert [trial.x[0], *opt.result().history.x[:, 0]] == [value] * 3
    opt.retract(x=[given])
    assert not len(opt.result().history)


@pytest.mark.parametrize("variable", [op.Real(0, 1, step=0.1), op.Choice([0.3, 0.3002])])
def test_a_value_that_is_further_off_is_not(variable):
    with pytest.raises(ValueError, match=r"nearest allowed value is 0\.3"):
        op.DE([variable], x0=[0.30001])
    opt = op.DE([variable])
    opt.add([0.30001], 1.0)
    assert (opt.result().history.outside.tolist(), opt.result().x) == ([True], None)


@pytest.mark.parametrize(
    "labelled",
    [
        FRAME,
        FRAME.iloc[0],
        [FRAME.iloc[0]],
        FRAME.astype({"metal": "category", "ribs": "Int64"}),
        FRAME.assign(metal=1),
        FRAME.to_records(),
        FRAME.to_records()[0],
        list(FRAME.itertuples()),
        next(FRAME.itertuples()),
        np.array([(2, "zinc", 9.5)], dtype=[("ribs", int), ("metal", "U5"), ("width", float)]),
    ],
    ids=lambda labelled: type(labelled).__name__,
)
def test_labels_count_wherever_a_design_is_taken(labelled):
    opt = op.DE(BOUNDS, x0=labelled, seed=1)
    first, second = opt.ask(2)
    assert first.params == DESIGN
    opt.tell(second, 2.0, x=labelled)
    opt.add(labelled, 1.0)
    assert opt.result().history.x.tolist() == [[9.5, 1, 2]] * 2
    opt.retract(x=labelled)
    assert opt.result().x is None


@pytest.mark.parametrize(
    ("labelled", "cause"),
    [
        (FRAME.rename(columns={"width": "Width"}), "lacks 'width'; it has .*'Width'"),
        (FRAME.rename(columns={"note": "ribs"}), "'ribs' more than once"),
        (pd.concat([FRAME, FRAME.assign(metal="tin")]), "row 1 of x.*'metal'.*'tin'"),
        (pd.concat([FRAME, FRAME.assign(width="wide")]), "row 1 of x.*'width'.*'wide'"),
        (pd.concat([FRAME, FRAME.assign(ribs=np.nan)]), "row 1 of x.*'ribs'.*nan"),
    ],
    ids=range(5),
)
def test_a_table_that_does_not_fit_is_refused(labelled, cause):
    with pytest.raises(ValueError, match=cause):
        op.DE(BOUNDS).add(labelled, np.zeros(len(labelled)))


@pytest.mark.parametrize(
    ("bounds", "labelled", "row"),
    [
        ([(0, 9)] * 2, pd.Series({"b": 1, "a": 2}), [1, 2]),
        ([(0, 9)] * 2, pd.DataFrame({"x1": [1], "x2": [2]}), [1, 2]),
        ([(0, 9)] * 2, np.array((1, 2), dtype=[("b", int), ("a", int)]), [1, 2]),
        ([(0, 9)] * 2, pd.Series({"x1": 1, "x0": 2}), [2, 1]),
        (dict.fromkeys("ab", (0, 9)), pd.Series([1, 2]), [1, 2]),
    ],
    ids=range(5),
)
def test_position_counts_where_either_side_has_no_names(bounds, labelled, row):
    assert op.DE(bounds, x0=labelled).ask(1).x.tolist() == [row]


def test_a_history_becomes_a_table_that_can_be_added_again():
    bounds = {**BOUNDS, "f": (0, 1)}
    opt = op.DE(bounds, max_evals=6, seed=1)
    result = op.run(opt, lambda x: (x[0], [x[3] - 2, -1], [0]))
    table = result.history.to_frame()
    assert list(table) == ["id", *bounds, "f_", "g0", "g1", "h0", "feasible", "failed"]
    assert table.loc[table.f_.idxmin(), list(bounds)].to_dict() == result.params
    other = op.DE(bounds)
    other.add(table, table.f_, table[["g0", "g1"]], table.h0)
    assert other.result().history.to_dict() == {**result.history.to_dict(), "id": [-1] * 6}


def test_pandas_is_needed_only_for_a_frame():
    code = """
import sys; sys.modules["pandas"] = None
import optplugins as op
history = op.run(op.DE([(0, 1)], max_evals=2), sum).history
print(history.to_dict()["id"])
history.to_frame()
"""
    ended = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True)
    assert ended.stdout == "[0, 1]\n"
    assert "to_frame needs pandas" in ended.stderr

"""Scripts that are run again, and what a journal keeps of a changed problem."""

import sqlite3
from contextlib import closing

import numpy as np
import pytest

import optplugins as op

BOX = [(-2, 2)] * 2
OLD = [[0, 0], [1, 1], [1, 1], [5, 5], [0, 1]], [1.0, 2.0, 2.0, 0.0, np.nan]


def kinds(path):
    with closing(sqlite3.connect(path)) as database:
        return [kind for (kind,) in database.execute("SELECT kind FROM events")]


@pytest.mark.parametrize("row_by_row", [False, True])
def test_rows_are_added_as_often_as_the_script_gives_them(path, row_by_row):
    for _ in range(3):
        opt = op.DE(BOX, max_evals=4, seed=1, journal=path)
        for rows in zip(*OLD, strict=True) if row_by_row else [OLD]:
            opt.add(*rows)
        assert len(op.run(opt, np.sum).history) == 5 + 4
    op.load(path).add([[1, 1], [0, 0], [2, 2]], [2.0, 1.5, 3.0])
    assert op.load(path).result().history.f[9:].tolist() == [1.5, 3.0]


def test_two_jobs_that_start_together_add_the_rows_once(path):
    for job in [op.DE(BOX, seed=1, journal=path) for _ in range(2)]:
        job.add(*OLD)
    assert len(op.load(path).result().history) == 5


def test_a_script_that_changes_course_can_be_run_again(path):
    def script():
        bounds = {"d": (0, 1), "metal": op.Choice(["tin", "zinc"])}
        opt = op.DE(bounds, max_evals=6, seed=1, journal=path)
        opt.add([{"d": 0.5, "metal": "tin"}, {"d": 0.25, "metal": "zinc"}], [-5.0, 0.25])
        opt.retract(x={"d": 0.5, "metal": "tin"})
        opt.set_bounds({"metal": op.Choice(["zinc", "lead"])})
        op.run(opt, np.sum)
        opt.retract(0)
        return opt.result().history.to_dict()

    first, log = script(), kinds(path)
    assert (script(), kinds(path)) == (first, log)
    assert first["id"] == [-1, 1, 2, 3, 4, 5]
    assert (log.count("tell"), log.count("retract"), log.count("set_bounds")) == (6, 2, 1)


def test_a_new_result_of_a_retracted_design_can_be_retracted_too(path):
    opt = op.DE(BOX, journal=path)
    opt.add([0, 0], 1.0)
    opt.retract(x=[0, 0])
    opt.add([0, 0], 2.0)
    op.load(path).retract(x=[0, 0])
    assert opt.result().x is None


def test_any_bounds_of_the_past_resume_under_the_present_ones(path):
    op.DE(BOX, journal=path).set_bounds([(0, 1)] * 2)
    for bounds in (BOX, [(0, 1)] * 2):
        assert op.DE(bounds, journal=path).ask(9).x.min() >= 0
    with pytest.raises(op.JournalError, match="set_bounds"):
        op.DE([(0, 3)] * 2, journal=path)


def test_linear_constraints_are_part_of_the_problem(path):
    op.DE(BOX, linear=op.Linear([1, 1], hi=0), journal=path)
    assert op.DE(BOX, journal=path).ask().x.sum(axis=1).max() <= 0
    op.DE(BOX, linear=[op.Linear({"x1": 1, "x0": 1}, hi=0)], journal=path)
    with pytest.raises(op.JournalError, match="linear is"):
        op.DE(BOX, linear=op.Linear([1, 1], hi=1), journal=path)


def test_another_process_sees_the_new_bounds(path):
    first = op.DE({"metal": op.Choice(["tin", "zinc"])}, journal=path)
    op.load(path).set_bounds({"metal": op.Choice(["lead"])})
    assert first.ask(1)[0].params == {"metal": "lead"}


def test_a_growing_box_survives_snapshots(path, always_snapshot):
    options = {"x0": [1, 1], "linear": op.Linear([1, -1], hi=0), "max_evals": 40, "seed": 1}

    def f(x):
        return np.hypot(*(x - 300)), [x[0] - 200, 200 - x[0]]

    whole = op.run(op.Auto([(None, None)] * 2, **options), f)
    op.run(
        op.Auto([(None, None)] * 2, **options, journal=path), f, callback=lambda r: r.n_evals == 1
    )
    for count in (9, 25, 40):
        resumed = op.run(op.load(path), f, callback=lambda r, count=count: r.n_evals == count)
    assert resumed.x == pytest.approx(whole.x, rel=0.01)
    assert resumed.x[0] == pytest.approx(200, abs=1e-3)


def test_own_time_adds_up_over_all_processes(path):
    first = op.run(op.Auto(BOX, max_evals=15, seed=1, journal=path), lambda x: x @ x).own_time
    reopened = op.load(path, max_evals=20)
    assert 0.5 * first < reopened.result().own_time <= first
    assert op.run(reopened, lambda x: x @ x).own_time > first

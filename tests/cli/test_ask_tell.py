import csv
import subprocess
import sys
import time
from pathlib import Path

import pytest

import optplugins as op


def test_ask_tell_status_export(study):
    jobs = study.ask(4)
    assert [job["id"] for job in jobs] == [0, 1, 2, 3]
    assert type(jobs[0]["params"]["coils"]) is int
    assert Path(jobs[0]["folder"]).is_dir()
    assert jobs[0]["command"][2:] == [
        str(study.folder / "solver.py"),
        *map(str, jobs[0]["params"].values()),
    ]
    study.ok("tell", 2, "STRESS=1.2345678901234567D-9", "mass=-1.5")
    study.ok("tell", 0, "--failed")
    study.ok("tell", 1, "--lost")
    status = study.status()
    assert (status["n_evals"], status["n_failed"], status["pending"]) == (2, 1, [3])
    assert status["best"]["id"] == 2
    assert status["best"]["params"] == jobs[2]["params"]
    assert status["best"]["outputs"] == {"mass": -1.5, "stress": 1.2345678901234567e-9}
    assert [(row["id"], row["status"], row["stress"]) for row in study.rows()] == [
        ("2", "feasible", "1.2345678901234566e-09"),
        ("0", "failed", ""),
    ]
    assert study.ask()[0]["params"] == jobs[1]["params"]


def test_maximize_and_limits_keep_the_users_signs(study):
    study.edit("minimize", "target = 7\nmaximize")
    study.edit("max = 250 }", "min = 100, max = 250 }\nsag = { equals = -2 }")
    study.ask(6)
    study.ok("tell", 0, "mass=9", "stress=99", "sag=-2")
    assert study.status()["best"]["violated"] == ["stress"]
    text = study.ok("status")
    assert "stress = 99.0  (min 100, max 250, VIOLATED)" in text
    assert "g <= 0" not in text
    study.ok("tell", 1, "mass=9", "stress=251", "sag=-2")
    study.ok("tell", 2, "mass=9", "stress=200", "sag=2")
    study.ok("tell", 3, "mass=6", "stress=100", "sag=-2.00001")
    study.ok("tell", 4, "mass=5", "stress=250", "sag=-2")
    assert [row["status"] for row in study.rows()] == ["infeasible"] * 3 + ["feasible"] * 2
    status = study.status()
    assert (status["best"]["objective"], status["maximize"], status["done"]) == (6, "mass", False)
    study.ok("tell", 5, "mass=7.5", "stress=200", "sag=-2")
    assert study.status()["status"] == "target"


def test_a_variable_can_be_the_objective(study):
    study.edit('"mass"', '"d"')
    (job,) = study.ask()
    study.ok("tell", 0, "stress=1")
    assert study.status()["best"]["objective"] == job["params"]["d"]


def test_values_that_are_not_finite(study):
    study.ask(2)
    assert "counts as failed" in study.call("tell", 0, "mass=nan", "stress=1").err
    assert study.status()["best"] is None
    study.ok("tell", 1, "mass=1", "stress=inf")
    assert study.status()["best"]["outputs"]["stress"] == "inf"


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        ([0, "mass=3", "stress=3"], "already told"),
        ([0, "--failed"], "already told"),
        ([7, "--lost"], "unknown trial id 7"),
        ([1], "no value for mass, stress"),
        ([1, "mass=1"], "no value for stress"),
        ([1, "mass=1", "stres=1"], "Did you mean 'stress'"),
        ([1, "mass=1", "mass=2", "stress=1"], "twice"),
        ([1, "mass=1,5", "stress=1"], "'1,5'"),
        ([1, "-1.5"], "name=value"),
        ([1, "mass=1", "stress=1", "--failed"], "only one of"),
    ],
)
def test_a_refused_tell_changes_nothing(study, arguments, cause):
    study.ask(2)
    study.ok("tell", 0, "mass=1", "stress=2")
    before = study.files()
    assert cause in study.error("tell", *arguments)
    assert study.files() == before


def test_the_budget_bounds_ask_and_can_be_raised(study):
    assert len(study.ask(20)) == 8
    assert study.call("ask")[:2] == (0, "")
    study.edit("max_evals = 8", "max_evals = 3")
    study.ok("tell", 0, "mass=1", "stress=2")  # a result is never turned away
    assert "below the 8" in study.error("ask")
    study.edit("max_evals = 3", "max_evals = 10")
    assert len(study.ask(20)) == 2
    assert "from 1 to 100000" in study.error("ask", "-n", 10**9)


@pytest.mark.parametrize(
    ("old", "new", "cause"),
    [
        ("minimize", "maximize", "different problem"),
        ("coils = {", "turns = { low = 0, high = 1 }\ncoils = {", "different problem"),
        ('"de"', '"pso"', "different problem"),
        ("low = 0.05, high = 2.0", "values = ['a', 'b']", "cannot change between numbers"),
        ("[variables]", "[variables", "not valid TOML"),
    ],
)
def test_a_changed_problem_is_refused_but_can_be_shown(study, old, new, cause):
    study.ask()
    study.ok("tell", 0, "mass=1", "stress=0.1")
    shown = study.ok("export"), study.ok("status")
    study.edit(old, new)
    before = study.files()
    assert cause in study.error("ask")
    assert (study.ok("export"), study.ok("status")) == shown
    assert cause in study.call("status").err
    assert study.files() == before
    assert cause in study.error("run")


def test_tell_without_values_reads_the_folder(study):
    study.set('fail_on = "diverged"')
    logs = [Path(job["folder"], "stdout.log") for job in study.ask(3)]
    logs[0].write_text("mass = 1.5\nstress = 2")
    logs[1].write_text("mass = 1\nstress = 2\nit diverged")
    logs[2].write_text("mass = 1\nout of memory")
    for trial_id in range(3):
        study.ok("tell", trial_id)
    assert [(row["mass"], row["reason"]) for row in study.rows()] == [
        ("1.5", ""),
        ("", 'stdout.log has the fail_on text "diverged": it diverged'),
        ("1.0", "stdout.log: output 'stress' is missing; last words: out of memory"),
    ]
    assert study.status()["best"]["folder"] == str(logs[0].parent)
    assert f"Folder: {logs[0].parent}" in study.ok("status")


@pytest.mark.parametrize(
    ("limit", "told", "status"),
    [
        ("max", "-inf", "failed"),
        ("min", "-inf", "failed"),
        ("min", "inf", "failed"),
        ("max", "inf", "infeasible"),
    ],
)
def test_an_output_that_blew_up_meets_no_limit(study, limit, told, status):
    study.edit("max =", f"{limit} =")
    study.ask()
    study.ok("tell", 0, "mass=1", f"stress={told}")
    assert study.rows()[0]["status"] == status


def test_a_foreign_file_is_not_overwritten(study):
    study.path.with_suffix(".journal").write_text("my diary " * 100)
    before = study.files()
    assert "not an optplugins journal" in study.error("run")
    assert study.files() == before


def test_reading_changes_no_file(study):
    before = study.files()
    assert study.status()["n_evals"] == 0
    assert study.ok("export") == "id,status,d,coils,mass,stress,reason\n"
    assert "nothing to plot" in study.error("plot")
    assert "unknown trial" in study.error("tell", 0, "--failed")
    assert study.files() == before
    study.ask()
    study.edit("max_evals = 8", "max_evals = 20\npatience = 5")
    before = study.files()
    assert study.status()["max_evals"] == 20
    assert study.rows() == []
    assert study.files() == before


def test_plot_writes_an_image(study):
    study.ask()
    study.ok("tell", 0, "mass=1", "stress=2")
    assert Path(study.ok("plot").strip()).read_bytes().startswith(b"\x89PNG")
    assert "Did you mean 'coils'" in study.error("plot", "--variables", "d", "coil")


def test_ask_is_quick_after_500_results_told_from_python(study):
    study.edit("max_evals = 8", "max_evals = 600")
    study.ask()
    opt = op.load(study.path.with_suffix(".journal"))
    opt.tell(opt.pending, [1.0], [[-0.5]])
    while opt.n_evals < 500:
        batch = opt.ask(25)
        opt.tell(batch, batch.x.prod(axis=1), 100 / batch.x[:, :1] - 250)
    started = time.process_time()
    assert len(study.ask()) == 1
    assert time.process_time() - started < 2
    assert study.rows()[0]["stress"] == "249.5"


QUEUE_JOB = """\
import contextlib, io, json, sys
from optplugins._cli import main

while True:
    with contextlib.redirect_stdout(io.StringIO()) as printed:
        assert main(["ask", sys.argv[1]]) == 0
    if not printed.getvalue():
        break
    job = json.loads(printed.getvalue())
    outputs = [f"mass={job['params']['d']}", f"stress={job['id']}"]
    assert main(["tell", sys.argv[1], str(job["id"]), *outputs]) == 0
"""


def test_queue_jobs_ask_and_tell_at_once(study):
    study.edit("max_evals = 8", "max_evals = 24")
    jobs = [subprocess.Popen([sys.executable, "-c", QUEUE_JOB, study.path]) for _ in range(3)]
    assert [job.wait(60) for job in jobs] == [0] * 3
    rows = list(csv.DictReader(study.call("export").out.splitlines()))
    assert sorted(int(row["id"]) for row in rows) == list(range(24))
    assert all(row["mass"] == row["d"] and float(row["stress"]) == int(row["id"]) for row in rows)


def test_a_failed_trial_keeps_its_other_outputs(study):
    first, second, third = (job["id"] for job in study.ask(3))
    study.ok("tell", first, "mass=0.1", "stress=nan")
    assert [(row["mass"], row["stress"]) for row in study.rows()] == [("0.1", "")]
    study.ok("tell", second, "mass=-inf", "stress=1e-9")
    study.ok("tell", third, "--failed")
    assert [(row["status"], row["mass"], row["stress"]) for row in study.rows()] == [
        ("failed", "0.1", ""),
        ("failed", "", "1e-09"),
        ("failed", "", ""),
    ]
    assert study.status()["best"] is None


def test_a_solvers_other_outputs_survive_a_nan_and_a_round_trip(study, tmp_path):
    study.solver('if trial == 1: print("mass = 0.5\\nstress = nan"); sys.exit()')
    study.ok("run")
    (tmp_path / "rows.csv").write_text(study.ok("export"))
    assert "8 already known" in study.ok("add", tmp_path / "rows.csv")
    (study.folder / "study.journal").unlink()
    study.ok("add", tmp_path / "rows.csv")
    failed = [(row["mass"], row["stress"]) for row in study.rows() if row["status"] == "failed"]
    assert failed == [("0.5", "")]


def test_a_trial_fails_even_if_the_goal_needs_no_output(study):
    study.edit('minimize = "mass"', 'minimize = "d"')
    study.edit("stress = { max = 250 }", "coils = { max = 99 }")
    study.solver("if trial == 1: sys.exit(3)")
    study.ok("tell", study.ask()[0]["id"], "--failed")
    study.ok("run")
    failures = [(row["id"], row["reason"]) for row in study.rows() if row["status"] == "failed"]
    assert failures == [("0", "told as failed"), ("1", "exit code 3")]

"""Steps, open bounds and `require` in the study file; edits between runs; `retract`."""

import shutil

import pytest

import optplugins as op
from optplugins._cli.file.study import read_study_file
from optplugins._cli.study.opening import open_ledger
from optplugins._cli.verdict import Verdict


def test_an_edited_bound_continues_the_study(study):
    study.ok("run")
    best = study.status()["best"]
    study.edit("high = 15", "high = 40")
    study.edit("low = 2,", "low = 20,")
    before = study.files()
    assert (study.status()["best"], {row["status"] for row in study.rows()}) == (None, {"outside"})
    assert "no valid result within the bounds" in study.ok("status")
    assert study.files() == before
    study.edit("max_evals = 8", "max_evals = 12")
    study.ok("run")
    assert [int(row["coils"]) >= 20 for row in study.rows()] == [False] * 8 + [True] * 4
    study.edit("low = 20,", "low = 2,")
    assert study.status()["best"] == best


def test_steps_open_sides_and_requirements(study):
    study.edit("low = 0.05, high = 2.0", "low = 0.1, step = 0.1, scale = 2")
    study.edit("high = 15", "high = inf, scale = 5")
    study.set('require = ["1 <= d <= (coils - 1) / 2", "-coils + 4*d == 1 - 1 + d*1"]')
    designs = [job["params"] for job in study.ask(8)]
    assert len(designs) == 8
    assert all(one["coils"] == 3 * one["d"] and one["d"] == round(one["d"]) >= 1 for one in designs)
    study.edit('"1 <= d <= (coils - 1) / 2", ', "")
    study.edit('d*1"', 'd*1", "1<=d<=(coils-1)/2"')
    assert len(study.status()["pending"]) == 8


@pytest.mark.parametrize(
    ("entry", "cause"),
    [
        ("d * coils", "compare formulas"),
        ("d in coils", "compare formulas"),
        ("d <= stress", "A limit on an output goes under [constraints]"),
        ("d = 3", "cannot be read"),
        ("d / 0 <= 3", "cannot be read"),
        ("d <= coil", "Did you mean 'coils'"),
        ("d <= open('ran', 'w')", "unknown function 'open'"),
        ("d >= 99", "no solution"),
        ("(" * 999 + "d", "cannot be read"),
    ],
    ids=lambda text: text[:20],
)
def test_a_bad_requirement_is_named(study, entry, cause):
    study.set(f'require = ["{entry}"]')
    before = study.files()
    assert cause in study.error("run")
    assert study.files() == before


def test_other_requirements_are_cheap_checks(study):
    study.edit('"de"', '"auto"')
    study.edit("max_evals = 8", "max_evals = 20")
    study.set('require = ["d^2 * coils >= 4", "coils > 2", "coils != 3", "sqrt(d - 0.6) < 1"]')
    designs = [job["params"] for job in study.ask(4)]
    study.ok("run")
    designs += [{name: float(row[name]) for name in ("d", "coils")} for row in study.rows()]
    assert len(designs) == 4 + len(study.calls()) == 24
    assert all(d * d * n >= 4 and n > 3 and 0.6 <= d < 1.6 for d, n in map(dict.values, designs))
    assert study.status()["best"]["objective"] == pytest.approx(4, rel=0.15)


def statuses(study):
    return [row["status"] for row in study.rows()]


def test_an_edited_limit_judges_every_result_anew(study):
    study.ask(4)
    for trial_id, stress in enumerate([300, 0.1, 200]):
        study.ok("tell", trial_id, f"mass={-stress}", f"stress={stress}")
    study.edit("max = 250", "min = 1, max = 1e9")
    before = study.files()
    assert statuses(study) == ["feasible", "infeasible", "feasible"]
    assert study.status()["best"]["outputs"] == {"mass": -300, "stress": 300}
    assert study.files() == before
    study.ok("tell", 3, "mass=-999", "stress=0.5")
    assert op.load(study.path.with_suffix(".journal")).result().fun == -300
    study.edit("stress = { min = 1, max = 1e9 }", "")
    study.ok("ask")
    assert study.status()["best"]["id"] == 3
    study.edit("[constraints]", "[constraints]\nstress = { equals = 0.1 }")
    assert [row["stress"] for row in study.rows()] == ["300.0", "0.1", "200.0", "0.5"]
    assert study.status()["best"]["id"] == 1


@pytest.mark.parametrize("entry", ["coils >= 4 * d + 3", "coils >= 4 * sqrt(d^2) + 3"])
def test_an_edited_requirement_judges_every_result_anew(study, entry):
    study.ok("run")
    study.set(f'require = ["{entry}"]')
    study.edit("max_evals = 8", "max_evals = 12")
    study.ok("run")
    rows = study.rows()
    holds = [int(row["coils"]) >= 4 * float(row["d"]) + 3 - 1e-9 for row in rows]
    assert not all(holds[:8])
    assert holds[8:] == [True] * 4
    for row, is_allowed in zip(rows, holds, strict=True):
        assert (row["status"] == "feasible") == (is_allowed and float(row["stress"]) <= 250)


def test_a_limit_on_a_new_output_is_read_from_the_folders(study):
    study.solver("print('sag =', trial)")
    study.ok("run")
    study.edit("stress = { max = 250 }", "tilt = { max = 2 }")
    assert "no earlier result can be judged" in study.error("run")
    assert "as its journal holds it" in study.call("export").err
    study.edit("tilt = { max = 2 }", 'twice = { max = 4 }\n[outputs]\ntwice.formula = "2 * sag"')
    shutil.rmtree(study.folder / "study.trials/0007")
    assert "1 result(s) count as failed" in study.call("run").err
    assert statuses(study) == ["feasible"] * 3 + ["infeasible"] * 4 + ["failed"]
    shutil.rmtree(study.folder / "study.trials")
    study.edit("2 * sag", "4 * sag")
    assert statuses(study) == ["feasible"] * 2 + ["infeasible"] * 5 + ["failed"]
    study.edit("twice = { max = 4 }", "")
    assert statuses(study) == ["feasible"] * 8


def test_a_run_does_not_tell_under_limits_that_the_journal_no_longer_has(study):
    study.ask()
    earlier = open_ledger(read_study_file(study.path))
    study.edit("max = 250", "max = 100")
    study.ask()
    with pytest.raises(ValueError, match="was edited"):
        earlier.tell(earlier.pending_trial(0), Verdict({"mass": 1, "stress": 200}))
    assert study.status()["pending"] == [0, 1]


def test_narrower_bounds_may_leave_x0_behind(study):
    study.set("x0 = { d = 2, coils = 3 }")
    study.ask()
    study.edit("high = 2.0", "high = 1.0")
    assert study.call("run").err.startswith("Running the trials") and len(study.rows()) == 8
    study.edit("d = 2,", "d = 1,")
    assert "only a new study" in study.call("run").err


@pytest.mark.parametrize(
    ("change", "named"),
    [
        (lambda study: study.edit('"{coils}"', '"{coils}", "-v"'), "the command"),
        (lambda study: study.solver("pass"), "the file solver.py"),
        (lambda study: (study.folder / "deck").write_text("2 {d}"), "the template deck"),
        (lambda study: study.set("env.MESH = 2"), "env"),
    ],
)
def test_a_changed_model_is_said_once(study, change, named):
    study.set('template = "deck"')
    (study.folder / "deck").write_text("1 {d}")
    study.ask()
    assert study.call("ask").err == ""
    change(study)
    assert f"{named} changed. Trials before 2" in study.call("ask").err
    assert study.call("ask").err == ""


def test_retract(study):
    study.ask(4)
    for trial_id in range(3):
        study.ok("tell", trial_id, f"mass={trial_id}", "stress=1")
    assert "trial 3 is pending" in study.error("retract", 0, 3)
    assert study.ok("retract", 0, 1).startswith("Retracted 2 result(s)")
    assert (study.status()["best"]["id"], study.status()["n_evals"]) == (2, 3)
    assert [row["id"] for row in study.rows()] == ["2"]
    assert study.status()["own_time"] > 0
    assert "retracted before" in study.call("retract", 0).err


def test_added_rows_may_lie_outside_or_be_off_by_rounding(study, tmp_path):
    study.edit("high = 2.0", "high = 2.0, step = 0.05")
    rows = tmp_path / "old.csv"
    rows.write_text("d,coils,mass,stress\n0.30000000000000004,3,2,0.1\n7,3,1,1\n")
    assert study.ok("add", rows) == "Added 2 row(s).\n"
    assert [(row["d"], row["stress"], row["status"]) for row in study.rows()] == [
        ("0.3", "0.1", "feasible"),
        ("7.0", "1.0", "outside"),
    ]
    assert study.ok("add", rows) == "Added 0 row(s); 2 already known.\n"

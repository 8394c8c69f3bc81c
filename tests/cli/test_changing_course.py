"""Steps, open bounds and `require` in the study file; edited bounds; `retract`."""

import pytest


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
        ("d * coils <= 3", "not linear"),
        ("d < 3", "joined by <=, >= or =="),
        ("d = 3", "cannot be read"),
        ("d / 0 <= 3", "cannot be read"),
        ("d <= coil", "Did you mean 'coils'"),
        ("d <= open('ran', 'w')", "not linear"),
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

import numpy as np
import pytest

from fronts import undominated


@pytest.fixture
def study(study):
    study.edit('minimize = "mass"', 'minimize = ["mass", "d"]\nmaximize = "stress"')
    return study


def tell(study, *rows):
    for job, (mass, stress) in zip(study.ask(len(rows)), rows, strict=True):
        study.ok("tell", job["id"], f"mass={mass}", f"stress={stress}")


@pytest.mark.parametrize("method", ["auto", "de"])
def test_a_run_marks_and_lists_its_front(study, method):
    study.edit('"de"', f'"{method}"')
    study.edit("max_evals = 8", "max_evals = 14")
    printed, rows = study.ok("run"), study.rows()
    feasible = [row for row in rows if row["status"] == "feasible"]
    f = [[float(row["mass"]), float(row["d"]), -float(row["stress"])] for row in feasible]
    expected = [row["id"] for row, is_on in zip(feasible, undominated(f), strict=True) if is_on]
    assert [row["id"] for row in rows if row["front"] == "true"] == expected
    status = study.status()
    assert sorted(str(member["id"]) for member in status["front"]) == sorted(expected)
    assert (status["minimize"], status["maximize"]) == (["mass", "d"], ["stress"])
    assert status["best"]["objective"]["stress"] == 100 / status["best"]["params"]["d"]
    assert f"The front has {len(expected)} design" in printed


def test_status_shows_the_front_in_the_users_signs(study):
    study.edit('["mass", "d"]', '"mass"')
    tell(study, (9, 200), (5, 150.5), (1, 10), (6, 100), (0, 300), (0, "nan"))
    lines = [line.split() for line in study.ok("status").splitlines()]
    table = lines[lines.index(["Front:"]) + 1 :][:4]
    assert [cells[:3] for cells in table] == [
        ["id", "mass", "stress"],
        ["2", "1", "10"],
        ["1", "5", "150.5"],
        ["0", "9", "200"],
    ]
    assert ["Balanced:", "trial", "1"] in lines
    assert ["stress", "=", "150.5", "(maximize,", "max", "250)"] in lines
    assert [row["front"] for row in study.rows()] == ["true"] * 3 + ["false"] * 3


def test_added_rows_and_a_long_front(study):
    rows = [f"{0.1 + i / 100},2,{100 - i},{i}" for i in range(30)]
    (study.folder / "old.csv").write_text("\n".join(["d,coils,mass,stress", *rows, "2,3,500,0"]))
    study.ok("add", study.folder / "old.csv")
    assert "Front (20 of 30 designs; export marks all):" in study.ok("status")
    assert [row["front"] for row in study.rows()] == ["true"] * 30 + ["false"]
    (study.folder / "all.csv").write_text(study.ok("export"))
    assert "31 already known" in study.ok("add", study.folder / "all.csv")
    assert study.ok("plot").strip().endswith("study.png")


def test_without_a_feasible_design(study):
    assert study.status()["front"] == []
    tell(study, (1, 300))
    assert "Least violating: trial 0" in study.ok("status")
    assert study.ok("plot")


def test_an_infinite_value_of_any_objective_is_a_failure(study):
    tell(study, (1, "inf"), ("-inf", 1))
    assert [(row["status"], row["mass"], row["stress"]) for row in study.rows()] == [
        ("failed", "1.0", ""),
        ("failed", "", "1.0"),
    ]


def test_a_noisy_front_shows_estimates(study):
    study.set("noisy = true")
    study.edit("max_evals = 8", "max_evals = 20")
    study.solver("import random; random.seed(trial); d += random.gauss(0, 0.01)")
    assert "standard error" in study.ok("run")
    status, rows = study.status(), study.rows()
    assert status["best"]["objective_error"].keys() == {"mass", "d", "stress"}
    designs = {(float(row["d"]), int(row["coils"])) for row in rows if row["front"] == "true"}
    assert designs == {tuple(member["params"].values()) for member in status["front"]}
    for member in status["front"]:
        assert np.isclose(member["outputs"]["mass"], np.prod(list(member["params"].values())), 0.3)


def test_a_list_of_one_is_the_same_study(study):
    study.edit('minimize = ["mass", "d"]\nmaximize = "stress"', 'minimize = "mass"')
    tell(study, (1, 2))
    before = study.status(), study.rows()
    study.edit('"mass"', '["mass"]')
    assert (study.status(), study.rows()) == before
    assert "front" not in {**before[0], **before[1][0]}


@pytest.mark.parametrize("other", ['["d", "mass"]', '"mass"', '["mass", "coils"]'])
def test_other_objectives_are_another_problem(study, other):
    study.ask()
    study.edit('["mass", "d"]', other)
    assert "the objective is 'minimize mass, minimize d," in study.error("ask")
    assert study.status()["minimize"] == ["mass", "d"]


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ('"d"]', '"stress"]', "'stress' stands twice"),
        ('"d"]', "3]", "minimize must be"),
        ('"d"]', f"{str(list('abcdefghij'))[1:]}", "up to 10"),
        ('"de"', '"rbf"', "'auto' or 'de'"),
        ("seed = 1", "target = 1", "target needs a single objective"),
    ],
)
def test_refusals(study, old, new, message):
    study.edit(old, new)
    assert message in study.error("status")

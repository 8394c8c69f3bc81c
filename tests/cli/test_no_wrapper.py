"""The keys that replace a wrapper script; `init` and `check`; the digits that a solver gets."""

import json
import shutil
from pathlib import Path

import pytest

import optplugins as op
from optplugins._cli import main

PIPELINE = """\
max_evals = 4
method = "de"
seed = 1
command = [["sh", "-c", "echo mesh $0; echo made = $SIZE > mesh.txt", "{d}"], ["cat"]]
stdin = "keys.in"
env = { SIZE = "{d:.2f}" }
minimize = "ratio"
[variables]
d = { low = 1, high = 2 }
[outputs]
made = { file = "mesh.txt" }
echoed = { regex = 'depth (\\S+)' }
cell = { after = "table", row = -1, column = 2 }
ratio = { formula = "cell / load" }
spare = {}
"""


@pytest.fixture
def pipeline(study):
    study.write(PIPELINE)
    (study.folder / "keys.in").write_text("depth {d}\nload = 4\ntable\n1 0\n2 {d}\n")
    return study


def test_commands_stdin_env_and_outputs(pipeline, tmp_path):
    code, _, err = pipeline.call("run")
    assert (code, err.count("counts without 'spare'")) == (0, 1)
    rows = pipeline.rows()
    assert len(rows) == 4
    for row in rows:
        d = float(row["d"])
        assert row["status"] == "feasible"
        assert [float(row[name]) for name in ("made", "echoed", "ratio")] == [round(d, 2), d, d / 4]
    assert (pipeline.folder / "study.trials/0000/stdout.log").read_text().startswith("mesh 1.")
    (tmp_path / "rows.csv").write_text(pipeline.ok("export"))
    assert "4 already known" in pipeline.ok("add", tmp_path / "rows.csv")


def test_formulas_apply_to_told_and_added_results(pipeline, tmp_path):
    job = pipeline.ask(2)[0]
    assert (job["command"][1], job["stdin"], list(job["env"])) == (["cat"], "keys.in", ["SIZE"])
    assert "no value for load" in pipeline.error("tell", 0, "cell=1")
    assert "gives 0.5" in pipeline.error("tell", 0, "cell=1", "load=2", "ratio=9")
    pipeline.ok("tell", 0, "cell=1", "load=2")
    assert (
        "divides by zero (cell = 1.0, load = 0.0)"
        in pipeline.call("tell", 1, "cell=1", "load=0").err
    )
    for text in ("d,cell,load\n1.5,3,2", "d,ratio\n1.25,7"):
        (tmp_path / "old.csv").write_text(text)
        pipeline.ok("add", tmp_path / "old.csv")
    assert [row["ratio"] for row in pipeline.rows()] == ["0.5", "", "1.5", "7.0"]


@pytest.mark.parametrize(
    ("script", "reason"),
    [
        ("echo bad mesh; exit 3", "exit code 3 in command 1 (sh): bad mesh"),
        (
            "echo 'X:  not   solved' >&2",
            'stderr.log has the fail_on text "not solved": X: not solved',
        ),
        ("echo not solved > own.log", 'own.log has the fail_on text "not solved": not solved'),
        ("echo not solved > mesh.txt", 'mesh.txt has the fail_on text "not solved": not solved'),
        ("rm keys.in", "cannot start cat: No such file or directory (keys.in)"),
        ("sleep 9", "timed out after 0.5 s in command 1 (sh)"),
    ],
)
def test_a_failure_names_its_cause_and_keeps_no_output(pipeline, script, reason):
    pipeline.edit("echo mesh $0; echo made = $SIZE > mesh.txt", script)
    pipeline.edit("max_evals = 4", 'max_evals = 1\nfail_on = ["not solved"]')
    pipeline.set("timeout = 0.5" * ("sleep" in script))
    assert pipeline.call("run").code == 1
    assert [(row["reason"], row["ratio"]) for row in pipeline.rows()] == [(reason, "")]


@pytest.mark.parametrize(
    ("old", "new", "cause"),
    [
        ('["cat"]', '["no-such-cat"]', "'no-such-cat' is neither beside"),
        ('["cat"]', "[]", "command must be a list"),
        ('["cat"]', '"cat"', "command must be a list"),
        ('"keys.in"', '"../keys.in"', "inside the trial's folder"),
        ('"{d:.2f}"', "[1]", "env.SIZE must be a text"),
        ('"{d:.2f}"', '"{e}"', "unknown placeholder 'e'"),
        ("seed = 1", 'fail_on = [""]', "each entry of fail_on"),
        ("row = -1", "row = 0", "1 for the first"),
        ("row = -1", "rows = 1", "Did you mean 'row'"),
        ("row = -1", "regex = 'a'", "cannot be combined"),
        ("depth (", "(depth) (", "2 groups"),
        ("depth (", "depth ((", "no regular expression"),
        ("spare = {}", "spare.occurrence = 2", "needs after or regex"),
        ('"ratio"', '"Ratio"', "has 'ratio', but not 'Ratio'"),
        ("spare = {}", "d = {}", "both a variable"),
        ("spare = {}", "[slurm]\nwrap = 'x'", "wrap cannot be set"),
        ("spare = {}", "[slurm]\np = 'x'", "not a long option"),
        ("spare = {}", "[slurm]\nworkers = 2", "move it above"),
    ],
)
def test_a_slip_is_named(pipeline, old, new, cause):
    pipeline.edit(old, new)
    before = pipeline.files()
    assert cause in pipeline.error("run")
    assert pipeline.files() == before


def test_check_explains_one_design_and_leaves_the_study_alone(pipeline):
    pipeline.ok("check")
    shown = pipeline.ok("check", "d=1.5")
    for part in (
        "Command: cat < keys.in",
        "Environment: SIZE = 1.50",
        "     1 | depth 1.5\n",
        "cell = 1.5\n      stdout.log: 2 1.5\n",
        "made = 1.5\n      mesh.txt: made = 1.50\n",
        "ratio = 0.375  (minimize)\n      formula: cell / load\n",
        "spare: stdout.log: output 'spare' is missing",
    ):
        assert part in shown
    assert {path.name for path in pipeline.folder.glob("study.*")} == {"study.toml", "study.check"}
    pipeline.set('require = "d * d <= 2"')
    assert "breaks require" in pipeline.error("check", "d=1.5")
    pipeline.set('fail_on = "load"')
    code, _, err = pipeline.call("check")
    assert (code, "would count as failed: stdout.log has the fail_on" in err) == (1, True)


def test_init_writes_a_study_that_runs(study, capsys):
    assert "exists" in study.error("init")
    study.path.unlink()
    study.ok("init")
    assert "stress = " in study.ok("check")
    assert main(["--version"]) == 0
    assert capsys.readouterr().out == f"optplugins {op.__version__}\n"


@pytest.mark.parametrize("form", ["", ":.1e", ":.6f"])
def test_the_journal_holds_what_was_written_and_no_input_runs_twice(study, form):
    study.write(
        'max_evals = 25\nseed = 1\nminimize = "y"\n'
        f'command = ["echo", "read = {{x{form}}}"]\n'
        "[variables]\nx = { low = -3.05e-5, high = -1.05e-5 }\n"
        '[outputs]\ny.formula = "(1e5 * read + 2.123456789)^2"'
    )
    study.ok("run")
    rows = study.rows()
    logs = {log.read_text() for log in study.folder.glob("study.trials/*/stdout.log")}
    assert len(logs) == len(rows) == (20 if form else 25)
    assert all(row["x"] == row["read"] and row["status"] == "feasible" for row in rows)
    assert max(len(log.split()[-1]) for log in logs) <= 20


def test_a_pending_design_takes_the_digits_of_an_edited_format(study):
    study.ask(2)
    study.edit('"{d}"', '"{d:.2f}"')
    study.ok("run")
    assert [len(row["d"]) <= 4 for row in study.rows()] == [True] * 8


@pytest.mark.parametrize(
    ("example", "program", "target"),
    [
        ("circuit/amplifier.toml", "ngspice", 3),
        ("calculix/jib.toml", "ccx", 13.86),
        ("xfoil/airfoil.toml", "xfoil", 100),
    ],
)
def test_an_example_with_a_real_solver(example, program, target, tmp_path, capsys):
    if not shutil.which(program):
        pytest.skip(f"{program} is not installed")
    source = Path(__file__).parents[2] / "examples" / example
    for part in filter(Path.is_file, source.parent.glob(f"{source.stem}.[ci]*")):
        shutil.copy(part, tmp_path)
    path = tmp_path / source.name
    path.write_text(f"target = {target}\n{source.read_text()}")
    assert main(["run", str(path)]) == 0
    capsys.readouterr()
    main(["status", str(path), "--json"])
    status = json.loads(capsys.readouterr().out)
    assert (status["status"], status["feasible"]) == ("target", True)
    if program == "ccx":  # beam theory
        post, deep, arm, high = status["best"]["params"].values()
        sag = 300 / 70e9 * 12 * (0.8**3 / 3 / (arm * high**3) + 0.8**2 * 1.2 / (post * deep**3))
        assert status["best"]["outputs"]["sag_mm"] == pytest.approx(1000 * sag, rel=0.03)

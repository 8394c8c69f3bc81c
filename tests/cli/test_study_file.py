import pytest


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-be", "utf-32", "cp1252"])
@pytest.mark.parametrize("newline", ["\r\n", "\r"])
def test_encodings_give_the_same_study(study, encoding, newline):
    (job,) = study.ask()
    text = "# in µm\n" + study.path.read_text()
    study.path.write_bytes(text.replace("\n", newline).encode(encoding))
    assert study.status()["pending"] == [job["id"]]


def test_letter_case_and_order_do_not_make_another_problem(study):
    study.edit("max = 250 }", "max = 250 }\nsag = { min = 1 }")
    study.ask(2)
    study.ok("tell", 0, "mass=1", "stress=2", "sag=3")
    study.write(
        'METHOD = "DE"\nMinimize = "mass"\n[Constraints]\nsag.Min = 1.0\nstress.MAX = 250\n'
        "[variables]\ncoils = {Integer = true, high = 15, low = 2}\nd = {low = 0.05, high = 2}"
    )
    study.ok("tell", 1, "mass=4", "stress=300", "sag=5")
    assert [(row["stress"], row["sag"], row["status"]) for row in study.rows()] == [
        ("2.0", "3.0", "feasible"),
        ("300.0", "5.0", "infeasible"),
    ]
    assert len(study.ask()) == 1


@pytest.mark.parametrize(
    ("old", "new", "cause"),
    [
        ("max_evals", "max_eval", "Did you mean 'max_evals'"),
        ("minimize", "minimise", "Did you mean 'minimize'"),
        ("integer", "interger", "variables.coils: unknown key 'interger'"),
        ("max = 250", "maximum = 250", "constraints.stress: unknown key 'maximum'"),
        ('"de"', '"arpos"', "Did you mean 'arpso'"),
        ('"de"', "de", "put text in quotes"),
        ('"de"', "\u201cde\u201d", "straight quotes"),
        ("max_evals = 8", "max_evals = 0", "max_evals must be a whole number"),
        ("max_evals = 8", 'max_evals = "8"', "max_evals must be a whole number"),
        ("seed = 1", "seed = 1\nSeed = 2", "seed is given twice"),
        ("seed = 1", "timeout = 0", "timeout must be a positive"),
        ("seed = 1", "workers = 1e9", "workers must be a whole number from 1 to 1000"),
        ("seed = 1", 'maximize = "mass"', "'mass' stands twice"),
        ('minimize = "mass"', "", "give minimize"),
        ("seed = 1", 'output = "../out"', "inside the trial's folder"),
        ("seed = 1", 'template = "deck"', "deck: No such file"),
        ("seed = 1", "x0 = { d = 9, coils = 3 }", "outside its bounds"),
        ("seed = 1", "options = { popsize = 9 }", "Did you mean 'pop_size'"),
        ('"mass"', '[["mass", "cost"]]', "minimize must be one text"),
        ("0.05", "0,05", "decimal point"),
        ("0.05", "3", "low = 3 is above high = 2"),
        ("0.05", "nan", "variables.d.low must be a finite number"),
        ("0.05", "9" * 400, "too large"),
        ("0.05", "0, log = true", "needs low above 0"),
        ("low = 0.05, ", "", "variables.d lacks low"),
        ("{ low = 0.05, high = 2.0 }", "[0.05, 2]", "variables.d must be a table"),
        ("low = 0.05, high = 2.0", "values = [1, '1']", "must differ"),
        ("low = 0.05, high = 2.0", "values = [[1]]", "must be a finite number"),
        ("low = 0.05", "values = [1]", "cannot be combined"),
        ("low = 2,", "low = 2.5,", "whole limits"),
        ("true", '"false"', "must be true or false"),
        ("max = 250", "max = 250, min = 300", "min must be below max"),
        ("max = 250", "max = 250, equals = 3", "equals alone"),
        ("max = 250 }", "max = 250 }\ntimeout = 5", "move it above"),
        ("{coils}", "{coil}", "Did you mean 'coils'"),
        ('"{coils}"', '"{coils}", "--n={turns}"', "unknown placeholder 'turns'"),
        ("{d}", "{d:d}", "does not fit"),
        ("command = [", "command = 'python solver.py' #", "command must be a list"),
        ("command = [", "command = ['no-such-solver'] #", "neither beside"),
        ("command = [", "#", "run needs command"),
    ],
    ids=lambda text: text[:20],
)
def test_a_slip_is_named_and_nothing_is_created(study, old, new, cause):
    study.edit(old, new)
    before = study.files()
    assert cause in study.error("run")
    assert study.files() == before


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        (b"", "[variables] is missing"),
        (b"#" * 1_000_001, "limit of 1 MB"),
        (b"PK\3\4", "not a text file"),
        (b"a = " + b"[" * 5000, "not valid TOML"),
        ('minimize = "größe"'.encode("cp1252"), "save it as UTF-8"),
    ],
    ids=["empty", "large", "zip", "nested", "code page"],
)
def test_unusable_files(study, content, cause):
    study.path.write_bytes(content)
    assert cause in study.error("status")


def test_missing_file(study):
    study.path.unlink()
    assert "study.toml: No such file" in study.error("status")


def test_a_usage_error_is_one_line(study):
    code, _, err = study.call("tell", "first")
    assert (code, err.count("\n")) == (2, 1)
    assert "'first'" in err

import csv
import io
import re

import pytest

PLAIN = "d,coils,mass,stress\n0.5,3,1.5,200\n1.25,4,-5,1234.5\n"
VALUES = [("0.5", "3", "1.5", "200.0"), ("1.25", "4", "-5.0", "1234.5")]


@pytest.fixture
def saved(tmp_path):
    def save(content):
        path = tmp_path / "old.csv"
        path.write_bytes(content if isinstance(content, bytes) else content.encode())
        return path

    return save


@pytest.mark.parametrize(
    "content",
    [
        PLAIN.encode("utf-8-sig"),
        PLAIN.replace(",", "\t").replace("\n", "\r\n").encode("utf-16"),
        PLAIN.encode("utf-16-le"),
        PLAIN.replace("\n", "\r"),
        PLAIN.replace(",", " , ").upper(),
        PLAIN.replace(",", ";").replace(".", ","),
        "sep=;\n" + PLAIN.replace(",", ";"),
        "# " + PLAIN + "# the end\n",
        ("Läufe, März\n\n" + PLAIN.replace("\n", "\n,,,\n\n")).encode("cp1252"),
        'Stress,note,Mass,coils,d\n200,"a\nb",1.5,3.0,5E-1\n"1,234.5",,\u22125,4,1.25',
        "d;coils;mass;stress\n0,5;3;1,500;200\n1,250;4;-5;1.234,5",
        'd,coils,mass,stress\n"0,5",3,"1,5",200\n"1,25",4,-5,"1\u00a0234,5"',
        PLAIN + PLAIN,
    ],
)
def test_files_as_people_save_them(study, saved, content):
    study.ok("add", saved(content))
    assert [(r["d"], r["coils"], r["mass"], r["stress"]) for r in study.rows()] == VALUES
    assert study.status()["n_evals"] == 0


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        ("", "it is empty"),
        (PLAIN.replace("stress", "stress (MPa)"), "no column 'stress'"),
        (PLAIN.replace("stress", "stress,d"), "more than one column 'd'"),
        (PLAIN + "inf,3,1,1", "line 4, column 'd': inf is not a finite number"),
        (PLAIN + "1,3.5,1,1", "3.5 is not a whole number"),
        (PLAIN + ",3,1,1", "the cell is empty"),
        (PLAIN + "1,3,heavy,1", "'heavy' is not a number"),
        (PLAIN + "0,5,3,1,1", "a decimal comma"),
        (PLAIN + "1,3,1", "line 4 has 3 cell(s)"),
        (PLAIN + '1,3,1,"1\n1,4,1,1', "check the quotes"),
        (PLAIN + '1,3,1,"1,234"', "could mean 1.234 or 1234"),
        ("d;coils;mass;stress\n0,5;3;1;1.234", "could mean 1.234 or 1234"),
        ("d;coils;mass;stress\n1;3;1;1.234", "could mean 1.234 or 1234"),
        ("d,coils,mass,stress,note\n1,3,1,5,200,", "a decimal comma"),
        (b"PK\3\4", "not a text file"),
        (PLAIN + "\n" * 200_000, "limit of 200,000 lines"),
    ],
    ids=lambda text: text[-20:],
)
def test_a_bad_file_adds_nothing(study, saved, content, cause):
    before = study.files()
    assert cause in study.error("add", saved(content))
    assert study.files() == before


def test_adding_twice_adds_once(study, saved):
    path = saved(PLAIN + "1,3,,\n1,4,NaN,2\n")
    assert "4 row(s), 2 as failed" in study.ok("add", path)
    assert study.ok("add", path) == "Added 0 row(s); 4 already known.\n"
    assert [row["status"] for row in study.rows()] == ["feasible", "infeasible"] + ["failed"] * 2


def test_export_is_no_formula_and_can_be_added(study, saved):
    texts = '"=1+1", "+A1", "-x", "@SUM(A1)", "\\t=2", " =3", "a;=4", "b\\n=5", "1.0", 2, true'
    study.write(
        f'method = "de"\nmaximize = "@gain"\n[variables]\nid.values = [{texts}]\n'
        "size.values = [-2.5]\n[constraints]\nstatus.min = 1e9"
    )
    for job in study.ask(11):
        study.ok(
            "tell",
            job["id"],
            f"@gain=-{job['id']}.1",
            "status=-1e300" if job["id"] else "status=0.1",
        )
    exported = study.ok("export")
    for delimiter in ",;":
        for row in csv.reader(io.StringIO(exported, newline=""), delimiter=delimiter):
            assert not any(re.match(r"\s*([=+@]|-\D)", cell) for cell in row)
    before = study.rows()
    assert "Added 0" in study.ok("add", saved(exported))
    study.path.with_suffix(".journal").unlink()
    study.ok("add", saved(exported))
    assert study.rows() == [{**row, "id_": ""} for row in before]

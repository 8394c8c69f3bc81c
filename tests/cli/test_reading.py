import json

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from optplugins._cli.reading import by_regex
from optplugins._cli.reading.by_name import read_by_name
from optplugins._cli.reading.in_table import read_cell
from optplugins._cli.reading.logs import contents, last_words


@pytest.fixture
def read(tmp_path):
    def read(content, *names):
        path, names = tmp_path / "out", names or ["mass"]
        path.write_bytes(content if isinstance(content, bytes) else content.encode())
        return [read_by_name(contents(path), name, names).value for name in names]

    return read


@pytest.mark.parametrize(
    ("content", "value"),
    [
        ("mass=2", 2),
        ("hello\n  mass \t=  -2.5e-1 kg\r\nbye", -0.25),
        ("mass = 1.5D+03", 1500),
        (" MASS = .15d4", 1500),
        ("mass = 1.5-103", 1.5e-103),
        ("mass = 2.", 2),
        ("mass = 9\nmass = 2", 2),
        ("mass = 2\nMASS = 9", 2),
        ("mass = 2\ntotal_mass = 9\nbiomass = 9\nmass_flow = 9\nbeam.mass = 9", 2),
        ("mass = 2\ntotal mass = 9", 2),
        ("mass = 9\nFinal: mass = 2.", 2),
        ("RESULT mass = 2, stress = 9", 2),
        ("a=1,mass=2,b=3", 2),
        ("mass = 2\nnote: mass = density * volume\nmass == 9", 2),
        ("\x1b[1mmass = 2\x1b[0m", 2),
        ("\ufeffmass = 2", 2),
        ("mass = 2\r\n".encode("utf-16"), 2),
        (b"\xff\x00\x80{\x00\nmass = 2\n\xfe", 2),
        ('{"mass": 2}', 2),
        ('start { of "log\n{\n "note": "}",\n "mass": 2\n}\nend }', 2),
        ('{"mass": 9}\nresult: {"Mass": 1, "mass": "2"} {"time": 1}', 2),
        ('{"mass": 2, "parts": {"mass": 9}, "steps": [{"mass": 9}], "log": "mass = 9"}', 2),
        ('{"results": {"mass": 2}}', 2),
        ('{"mass": 9}\nmass = 2', 2),
        ('mass = 9\n{"mass": 2}', 2),
        ('{"mass": 2}\nallowable mass = 9', 2),
        ('{"biomass": 9,}\n{"mass": 2}\n{"biomass": 9,}', 2),
        ("total mass = 9\nmass = 2", 2),
        ("initial mass = 9\nfinal mass = 2", 2),
        ("iteration 1: total mass = 9\niteration 2: total mass = 2", 2),
        ("Newton step 1 mass = 9\nNewton step 2 mass = 2", 2),
        ("[12:00:01] INFO fem: mass = 9\n[12:00:02] INFO fem: mass = 2", 2),
        (
            "2024-01-05T10:00:01Z fem 0:01 mass = 9\n2024-01-05T10:00:02Z fem 0:02 mass = 2",
            2,
        ),
        ("n = 1  u = 3 mm  mass = 9\nn = 2  u = 4 m  mass = 2", 2),
        ("dry mass = 2\nwet mass = 2.0", 2),
        ("mass = 2 +/- 0.1", 2),
        ("mass = 2 (3 parts) in 12 s", 2),
        ("mass = 2 1/s", 2),
        ("mass = 2, 3 parts", 2),
        ("mass = \x1b[1m2\x1b[0m", 2),
    ],
)
def test_value_is_found(read, content, value):
    assert read(content) == [value]


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        ("", "missing"),
        ("biomass = 2", "missing"),
        ('{"mass": 2', "in JSON that is cut off"),
        ("mass = 9\nmass = ********", "not a number"),
        ("mass = 9\nmass = diverged", "not a number"),
        ("mass =\n2", "not a number"),
        ("mass = 1,5", "not a number"),
        ("mass = 1.5k", "not a number"),
        ('{"mass": null}', "not a number"),
        ('{"mass": true}', "not a number"),
        ('{"a": {"mass": 1}, "b": {"mass": 2}}', "ambiguous, as the JSON has a.mass, b.mass"),
        ('{"mass": 1, "mass": 2}', "ambiguous"),
        ('{"mass": 9}\n{"mass": 2,}', "in invalid JSON"),
        ('{"part": {"mass": 9}, "ma', "in JSON that is cut off"),
        ("dry mass = 2\nwet mass = 9", 'ambiguous: "dry mass = 2" or "wet mass = 9"'),
        ("dry mass = 2, wet mass = 9", "ambiguous"),
        ("part 1: mass = 2\npart 2: mass = 9", "ambiguous"),
        ("part 1 mass = 2\npart 2 mass = 9", "ambiguous"),
        ("[beam] mass = 2\n[post] mass = 9", "ambiguous"),
        ("beam: u = 1, mass = 2\npost: u = 1, mass = 9", "ambiguous"),
        ("mass = 2\nlimit: mass = 9", "ambiguous"),
        ("mass = 9\nfinal mass = 2", "ambiguous"),
        ("allowable mass = 9", "ambiguous"),
        ("MASS = 2\nMass = 9", "ambiguous"),
        ("mass = 1 234.5", 'ambiguous, as more than one number follows in "mass = 1 234.5"'),
        ("mass = 1 234 567,5", "ambiguous"),
        ("mass = 1 234kg", "ambiguous"),
        ("mass = 1\u202f234.5", "not a number"),
        ("mass = 1'234.5", "not a number"),
        ("mass = 1.5  2.5", "ambiguous"),
        ("mass = 1.5, 2.5", "ambiguous"),
        ("mass = 0.300 e 6", "ambiguous"),
        ("mass = 1.5 E+03", "ambiguous"),
        ("mass = 1.5 x 10^3", "ambiguous"),
        ("mass = 1 / 3", "ambiguous"),
        ("mass = 1 1/2", "ambiguous"),
        ("mass = 0." + "0" * 500 + "1e501", "not a number"),
    ],
)
def test_doubtful_value_is_refused(read, content, cause):
    with pytest.raises(ValueError, match=f"^is {cause}"):
        read(content)


def test_unusual_names(read):
    assert read("v(out) = 1\nt = 2\nT = 3\ngröße = 4", "v(out)", "t", "T", "größe") == [1, 2, 3, 4]
    assert read(json.dumps({"a": {"ß": 1}, "b": {"ß": 2}}), "a.ß", "b.ß") == [1, 2]
    assert read("a mass = 1\nb mass = 2", "mass", "b mass") == [1, 2]
    with pytest.raises(ValueError, match="is missing"):
        read("t = 2", "t", "T")


def test_values_far_apart_in_a_huge_output(read):
    noise = bytes(range(256)) * 80_000
    assert read(b"mass = 1\n" + noise + b'\n{"stress": 2}', "mass", "stress") == [1, 2]


@pytest.mark.parametrize(
    ("text", "pattern", "occurrence", "expected"),
    [
        ("t = 1\nt = 2\nt = 3", r"t = (\S+)", -1, 3),
        ("t = 1\nt = 2\nt = 3", r"t = (\S+)", 2, 2),
        ("t = 1\nt = 2\nt = 3", r"t = (\S+)", -3, 1),
        ("a\r\n\u03c3: 1.5D+01\r\nb", "^\u03c3:(.*)$", -1, 15),
        ("12,345", r"(\d+),", -1, 12),
        ("t = 1.5 2.5", r"t = (\S+)", -1, 1.5),
        ("run-3", r"run-(\d)", -1, 3),
        ("t = 1", r"t = (\S+)", 2, "matches 1 time"),
        ("t = 1\nt = ****", r"t = (\S+)", -1, 'not a number in "t = \\*'),
        ("t = x", r"t = (\d)?", -1, "not a number"),
        ("t = 1.5e-3", r"t = ([\d.]+)", -1, "only part"),
        ("t = 1.5e-3", r"t = ([\d.]+e?)", -1, "not a number"),
        ("t = 1.5", r"t = (\d+)", -1, "only part"),
        ("t = -1.5", r"t.*?([\d.]+)", -1, "only part"),
        ("t = 125", r"t.*(\d+)", -1, "only part"),
        ("t = 1.5e-3", r"t.*(-\d+)", -1, "only part"),
        ("t = 1 234.5", r"t = (\S+)", -1, "only part"),
        ("t = 1,5", r"t = ([\d.]+)", -1, "only part"),
        ("Re = 0.300 e 6", r"Re = (\S+)", -1, "only part"),
    ],
)
def test_regex(text, pattern, occurrence, expected):
    if isinstance(expected, str):
        with pytest.raises(ValueError, match=expected):
            by_regex.read_by_regex(text.encode(), pattern, occurrence)
    else:
        assert by_regex.read_by_regex(text.encode(), pattern, occurrence).value == expected


def test_a_regex_cannot_hang_the_run(monkeypatch):
    monkeypatch.setattr(by_regex, "SECONDS", 0.05)
    with pytest.raises(ValueError, match="took more than"):
        by_regex.read_by_regex(b"a" * 80 + b"!", r"(?:a|aa)+$(\d)", -1)


TABLES = """\
 modes   of step 1
 no  value  share
 **************************************

  1  0.5E+01  10
 ---------------
  2  0.7D+01  20

 modes of step 2
  1  6.0-1.0E-01
  2  ******* 40
  3  diverged 50
 end
"""


@pytest.mark.parametrize(
    ("text", "place", "expected"),
    [
        (TABLES, (1, 1, 2), 5),
        (TABLES, (1, -1, -2), 7),
        (TABLES, (2, 1, 3), -0.1),
        (TABLES, (-1, 2, 3), 40),
        (TABLES, (1, 3, 1), "has 2 row"),
        (TABLES, (1, 1, 4), "3 column"),
        (TABLES, (3, 1, 1), "2 line"),
        (TABLES, (2, 2, 2), "not a number"),
        (TABLES, (2, -1, 2), "not a number"),
        ("modes of step\n\nmodes of step\n1 2", (1, 1, 1), "has 0 row"),
        ("modes of step\n1 2 3\n4 5", (1, -1, -1), "cannot be counted"),
        ("modes of step\n1 ************ 4 5", (1, 1, 3), "cannot be counted"),
        ("modes of step\n*******\nnext\n5", (1, 1, 1), "not a number"),
        ("modes of step\nn,value\r\n1,250\r\n", (1, 1, 2), 250),
        ("modes of step\n1.5,,3.5", (1, 1, 3), "cannot be counted"),
        ("modes of step\n1,5", (1, 1, 1), "not a number"),
        ("modes of step\n1,5;2,5", (1, 1, 2), "not a number"),
        ("modes of step\n| 1 | (2.5, 3) |", (1, 1, 3), 3),
    ],
    ids=lambda value: str(value)[-20:],
)
def test_table_cell(text, place, expected):
    if isinstance(expected, str):
        with pytest.raises(ValueError, match=expected):
            read_cell(text.encode(), "modes of step", *place)
    else:
        assert read_cell(text.encode(), "modes of step", *place).value == expected


@settings(max_examples=60, deadline=None, derandomize=True, database=None)
@given(
    st.lists(st.tuples(*[st.floats(-1e9, 1e9)] * 3), min_size=1, max_size=4),
    st.sampled_from(["{!r} ", "{:14.6E}", "{:.3f},", " {:g} |", "{:.4e}\t"]),
)
def test_every_cell_of_a_printed_table_is_read_back(rows, form):
    data = "\n".join(["head", *("".join(map(form.format, row)) for row in rows), "end"]).encode()
    for number, row in enumerate(rows):
        for column, value in enumerate(row):
            printed = float(form.format(value).strip(" ,|"))
            assert read_cell(data, "head", 1, number + 1, column - 3).value == printed


@pytest.mark.parametrize(
    ("out", "err", "words"),
    [
        ("a\nb\n\n", "", "b"),
        ("a", "no licence\x1b[0m\n", "no licence"),
        (" *ERROR in   mesh\n element 7\n", "", "*ERROR in mesh ... element 7"),
        ("gave up", "Warning: old option", "Warning: old option ... gave up"),
    ],
)
def test_last_words(tmp_path, out, err, words):
    (tmp_path / "stdout.log").write_text(out)
    (tmp_path / "stderr.log").write_text(err)
    assert last_words(tmp_path, {}) == words

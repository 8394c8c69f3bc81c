import json

import pytest

from optplugins._cli.solver_output import read_outputs


@pytest.fixture
def read(tmp_path):
    def read(content, *names):
        path = tmp_path / "out"
        path.write_bytes(content if isinstance(content, bytes) else content.encode())
        return list(read_outputs(path, list(names or ["mass"])).values())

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
    ],
)
def test_value_is_found(read, content, value):
    assert read(content) == [value]


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        ("", "missing"),
        ("biomass = 2", "missing"),
        ('{"mass": 2', "missing"),
        ("mass = 9\nmass = ********", "not a number"),
        ("mass = 9\nmass = diverged", "not a number"),
        ("mass =\n2", "not a number"),
        ("mass = 1,5", "not a number"),
        ("mass = 1.5k", "not a number"),
        ('{"mass": null}', "not a number"),
        ('{"mass": true}', "not a number"),
        ('{"a": {"mass": 1}, "b": {"mass": 2}}', "not a number"),
    ],
)
def test_doubtful_value_is_refused(read, content, cause):
    with pytest.raises(ValueError, match=f"'mass' is {cause}"):
        read(content)


def test_unusual_names(read):
    assert read("v(out) = 1\nt = 2\nT = 3\ngröße = 4", "v(out)", "t", "T", "größe") == [1, 2, 3, 4]
    assert read(json.dumps({"a": {"ß": 1}, "b": {"ß": 2}}), "a.ß", "b.ß") == [1, 2]
    with pytest.raises(ValueError, match="'T' is missing"):
        read("t = 2", "t", "T")


def test_values_far_apart_in_a_huge_output(read):
    noise = bytes(range(256)) * 80_000
    assert read(b"mass = 1\n" + noise + b'\n{"stress": 2}', "mass", "stress") == [1, 2]

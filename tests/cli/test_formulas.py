import math
import time

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from optplugins._cli.file.formulas import Formula, syntax_tree

VALUES = {"a": 2, "yield": 3.0, "beam.mass": 4.0, "v(out)": 5.0, "\u00b5": 0.5, "e": 7.0}


def value_of(text):
    return Formula(syntax_tree(text, VALUES), VALUES)(VALUES)


@pytest.mark.parametrize(
    ("text", "value"),
    [
        ("1 + 2*a^3 - -a**2", 21),
        ("yield * beam.mass + `v(out)`", 17),
        ("\u03bc \u00d7 1e1 \u2212 1.e0", 4),
        ("e + pi", 7 + math.pi),
        ("max(a, 1, 3) + abs(-1) + sqrt(8 * a) + log(8, a) + round(2.26, 1) + 7 % a", 14.3),
    ],
)
def test_value(text, value):
    assert value_of(text) == pytest.approx(value)


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("1 / (a - 2)", "divides by zero"),
        ("(-a) ^ 0.5", "no real value"),
        ("a ** 9 ** 9 ** 9", "too large"),
        ("min(1, a * 1e308)", "too large"),
    ],
)
def test_no_value(text, cause):
    with pytest.raises(ValueError, match=cause):
        value_of(text)


@settings(max_examples=60, deadline=None, derandomize=True, database=None)
@given(
    st.recursive(
        st.sampled_from(["a", "1.5", "3.0"]),
        lambda parts: st.builds("({} {} {})".format, parts, st.sampled_from("+-*"), parts),
    )
)
def test_arithmetic_is_pythons(text):
    assert value_of(text) == eval(text, {"a": 2.0})


@pytest.mark.parametrize(
    ("formula", "cause"),
    [
        ("__import__('os').system('touch ran')", "only numbers"),
        ("open('ran', 'w')", "unknown function 'open'"),
        ("d.__class__", "unknown name"),
        ("[d] * 10**10", "only numbers"),
        ("'a' * 10**10", "only numbers"),
        ("(lambda: 1)()", "cannot be read"),
        ("9**9**9**9", "too large"),
        ("sqrt(d, d)", "cannot take 2"),
        ("stres * 2", "Did you mean 'stress'"),
        ("y + 1", "depend on each other"),
        ("-" * 9000 + "d", "nested too deeply"),
        ("d+" * 20_000 + "d", "longer than 20,000"),
    ],
    ids=lambda text: text[:20],
)
def test_a_bad_formula_is_refused_at_once(study, formula, cause):
    study.edit("[constraints]", f'[outputs]\ny.formula = "{formula}"\n[constraints]')
    before, started = study.files(), time.process_time()
    assert cause in study.error("run")
    assert time.process_time() - started < 2
    assert study.files() == before

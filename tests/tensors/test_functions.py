"""Cosines, sines, phases and square roots of parameters, against their numerical values."""

import itertools

import numpy as np
import pytest
import sympy
from sage.all import CDF, QQ, I, cos, dumps, exp, loads, pi, sin, sqrt, var
from sage.misc import sage_unittest

from sage_entangle import InputError, LimitError, State, classify, load_states, save_states, stratify

ACIN = "l0|000> + l1*exp(i*phi)|100> + l2|101> + l3|110> + l4|111>"
# The determinant of |00> + x|01> + y|10> + z|11> is z - xy.
IDENTITIES = [
    ("sin(t)", "sin(t)", "1 - cos(t)^2"),
    ("2*cos(t/2)", "sin(t/2)", "sin(t)"),
    ("cos(t)", "4*cos(t)^2 - 3", "cos(3*t)"),
    ("2*sin(a)", "cos(b)", "sin(a + b) + sin(a - b)"),
    ("sqrt(2)", "cos(t - pi/4)", "cos(t) + sin(t)"),
    ("tan(t)", "cos(t)", "cos(pi/2 - t)"),
    ("exp(i*a)", "exp(-i*b/3)", "exp(i*(a - b/3))"),
    ("exp(i*t/2)", "exp(i*t/2)", "cos(t) + i*sin(t)"),
    ("exp(-g*t)", "exp(2*pi*i*t)", "exp((2*pi*i - g)*t)"),
    ("sqrt(p)", "sqrt(4*p)", "2*p"),
    ("sqrt(p/2)", "sqrt(1 - p)", "sqrt(p - p^2)/sqrt(2)"),
    ("sqrt(p/(1 - p))", "sqrt(1 - p)", "sqrt(p)"),
    ("sqrt(1 + cos(t))", "sqrt(1 + cos(t))", "2*cos(t)^2 + cos(t) - cos(2*t)"),
]


@pytest.mark.parametrize(("x", "y", "z"), IDENTITIES)
def test_identities_are_seen_and_no_others(x, y, z, tmp_path):
    v = State(f"|00> + ({x})|01> + ({y})|10> + ({z})|11>")
    assert classify(v).name() == "product" and classify(v).is_exact()
    assert v.flattening([1]).rank() == 1 and classify(v + State("|11>")).name() == "Bell pair"
    assert classify(State(f"|00> + ({x})|01> + ({y})|10> - ({z})|11>")).name() == "Bell pair"
    point = {"t": 0.3, "a": 0.7, "b": 1.1, "g": 0.2, "p": 0.4}
    point = {name: point[name] for name in v.base_ring().symbols.parameters()}
    expected = [1, *(complex(sympy.sympify(f, {"i": sympy.I}).subs(point)) for f in (x, y, z))]
    assert np.allclose(v.subs(point).to_numpy().ravel(), expected)
    save_states(v, tmp_path / "v.json")
    (saved,) = load_states(tmp_path / "v.json")
    assert State(repr(v)) == v == loads(dumps(v)) == saved and saved.parent() is v.parent()


def test_sage_and_sympy_expressions():
    t, s = var("t"), sympy.Symbol("t")
    v = State("cos(t)|00> + sqrt(1 - t)*exp(i*t)|11>")
    assert State([cos(t), 0, 0, sqrt(1 - t) * exp(I * t)]) == v
    assert State([sympy.cos(s), 0, 0, sympy.sqrt(1 - s) * sympy.exp(sympy.I * s)]) == v
    assert sin(t / 2) * State("2*cos(t/2)|00>") == State("sin(t)|00>") != State("sin(2*t)|00>")
    assert State("0*sqrt(2)|00> + i*sin(t)|11>") == State("i*sin(t)|11>")  # over two number fields
    assert State("cos(t)|00> + sin(t)|11>").subs(t=pi / 3) == State("(|00> + sqrt(3)|11>)/2")
    assert State("cos(t)|00>").base_ring().base_ring() is QQ and "generic values of t\n" in repr(classify(v))
    sage_unittest.TestSuite(v).run(raise_on_failure=True)


@pytest.mark.parametrize(
    "text",
    [
        ACIN,
        "cos(a)(|0000> + exp(i*b)|1111>) + sin(a)(|0011> + |1100>) + cos(2*a)(|0101> + |1010>)",
        "sqrt(p)|0001> + sqrt(q)|0010> + sqrt(1 - p - q)(|0100> + cos(a)|1000>)",
    ],
)
def test_the_generic_class_is_that_of_a_random_point(text):
    v, rng = State(text), np.random.default_rng(0)
    point = {name: rng.uniform(0.2, 0.45) for name in v.base_ring().symbols.parameters()}
    assert classify(v) == classify(v.subs(point), base_ring=CDF, tol=1e-9)


@pytest.mark.parametrize(
    ("text", "values"),
    [
        ("cos(t)|000> + sin(t)|111>", {"t": [k * pi / 4 for k in range(8)]}),
        (
            "cos(a)|000> + sin(a)(cos(b)|011> + sin(b)|101>) + cos(2*a)|110>",
            dict.fromkeys("ab", [0, pi / 4, pi / 3, -pi / 2]),
        ),
        ("|00> + exp(i*a)|01> + exp(-i*b)|10> + |11>", dict.fromkeys("ab", [0, pi / 2, pi])),
        ("sqrt(p)(|000> + |011>) + sqrt(1 - p)|101> + (2*p - 1)|110>", {"p": [0, QQ((1, 2)), QQ((1, 3)), 1]}),
        (ACIN, {**dict.fromkeys(["l0", "l1", "l2", "l3", "l4"], [0, 1]), "phi": [0, pi]}),
    ],
    ids=lambda x: str(x)[:20],
)
def test_each_point_lies_on_one_stratum_of_its_class(text, values):
    v, strata = State(text), stratify(text)
    for point in (dict(zip(values, row, strict=True)) for row in itertools.product(*values.values())):
        (stratum,) = (S for S in strata if point in S)
        assert stratum.entanglement_class() == classify(v.subs(point))
    assert all(classify(C._member()) == C for C in strata.classes())
    assert repr(loads(dumps(strata))) == repr(strata)


def test_no_stratum_is_at_a_pole_or_where_a_phase_vanishes():
    assert list(map(repr, stratify("|000> + exp(i*phi)|111>"))) == ["C6 (GHZ) where any values"]
    assert list(map(repr, stratify("|000> + tan(t)|111>")))[1] == "C1 (product) where sin(t) = 0"
    assert not any({"t": pi / 2} in S for S in stratify("|000> + tan(t)|111>"))


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("sqrt(x^2)|00>", "sign of a square root"),
        ("sqrt(1 - cos(t)^2)|00>", "sign of a square root"),
        ("sqrt(x)|00> + sqrt(-x)|11>", "sign of a square root"),
        ("sqrt(x*y)|00> + sqrt(y*z)|01> + sqrt(x*z)|11>", "sign of a square root"),
        ("sqrt(1 + sqrt(x))|00>", "no other root"),
        ("x^(1/3)|00>", "only square roots"),
        ("cos(1/t)|00>", "must be a polynomial"),
        ("cos(t + 1)|00>", "rational multiple of pi"),
        ("cos(t)|00> over GF(5)", "need complex numbers"),
        ("cos(t/100000)|00> + cos(t)|11>", "limit"),
    ],
)
def test_refusals(text, cause):
    with pytest.raises(InputError, match=cause):
        State(text)


def test_an_angle_that_also_stands_bare_has_a_class_but_no_strata():
    assert classify("t|000> + sin(t)|111>").name() == "GHZ"
    with pytest.raises(InputError, match="also elsewhere"):
        stratify("t|000> + sin(t)|111>")


@pytest.mark.parametrize("p", [1000000007, 2**61 - 1])
def test_parameters_in_a_large_characteristic(p):
    assert classify(f"a|000> + b|111> over GF({p})").name() == "GHZ"
    v = State(f"(a|0> + 1/(a + b)|1>)(b|0> + c|1>)(|00> + a*c|11>) over GF({p})")
    assert classify(v).name() == "Bell pair on 3,4" and hash(v) == hash(State(repr(v)))
    assert classify(f"(a + b)(|001> + |010>) + b|100> + (a + {p + 1}*b - a - b)|111> over GF({p})").name() == "W"
    assert len(stratify(f"a|000> + (b^2 - 1)|111> over GF({p})")) == 4
    with pytest.raises(LimitError, match="below 2\\^29"):
        stratify(f"(a^2 + b^3 + 1)|00> + |11> over GF({p})")


def test_parameters_over_a_relative_number_field():
    field = " where r^2 - 2 = 0 and s^3 - r = 0"
    assert classify("a|00> + s/(a + b)|01> + a*r|10> + s^4/(a + b)|11>" + field).name() == "product"
    assert classify("a|00> + s/(a + b)|01> + a*r|10> + s^2/(a + b)|11>" + field).name() == "Bell pair"
    strata = stratify("a|000> + (s*b - r)|111>" + field)
    assert [C.name() for C in strata.classes()] == ["zero", "product", "GHZ"] and "The number gen is" in repr(strata)

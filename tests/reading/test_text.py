"""The grammar."""

import contextlib
import warnings

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from sage.all import CDF, GF, QQ, I, QQbar, exp, pi, sqrt

from sage_entangle import AmbiguityWarning, InputError, LimitError, State, classify

r = 1 / sqrt(2)


@pytest.mark.parametrize(
    ("text", "amplitudes"),
    [
        ("(|000> + |111>)/sqrt(2)", [r, 0, 0, 0, 0, 0, 0, r]),
        ("1/√3(|001⟩+|010⟩+|100⟩)", [x / sqrt(3) for x in (0, 1, 1, 0, 1, 0, 0, 0)]),
        (r"\frac{1}{\sqrt{2}}(\ket{00}+\ket{11})", [r, 0, 0, r]),
        (
            r"$\ket{\Phi^+} = \tfrac12\left(\left|00\right\rangle + \sqrt3\,\vert11\rangle\right)$",
            [QQ((1, 2)), 0, 0, sqrt(3) / 2],
        ),
        (r"|00\rangle", [1, 0, 0, 0]),
        ("|0>|1>", [0, 1, 0, 0]),
        ("(|00>+|11>)⊗|0>", [1, 0, 0, 0, 0, 0, 1, 0]),
        (r"|+>^{\otimes 2}", [QQ((1, 2))] * 4),
        ("|+>|->", [QQ((s, 2)) for s in (1, -1, 1, -1)]),
        ("|+0> + |11>", [r, 0, r, 1]),
        ("i|00> + I|01> + 1j|10> + 2i|11>", [I, I, I, 2 * I]),
        ("exp(2*pi*i/3)|00> + e^(-iπ/2)|11>", [exp(2 * pi * I / 3), 0, 0, -I]),
        ("cos(pi/3)|00> + sin(pi/3)|01> + tan(pi/4)|11>", [QQ((1, 2)), sqrt(3) / 2, 0, 1]),
        ("sqrt(-4)|00> + (-8)^(1/3)|11>", [2 * I, 0, 0, 1 + sqrt(3) * I]),
        ("|00> − |11>", [1, 0, 0, -1]),
        ("|psi> = |01> - |10>.", [0, 1, -1, 0]),
        ("-2^2|00> + 2^-1|01> + 3²|10> + 2**3**2|11>", [-4, QQ((1, 2)), 9, 512]),
        ("[|00> + |11>]/2", [QQ((1, 2)), 0, 0, QQ((1, 2))]),
        ("[1, 0, 0, 1]", [1, 0, 0, 1]),
        ("[1 -1 -1 -1]", [1, -1, -1, -1]),
        ("(1, 0, 0, sqrt(2))", [1, 0, 0, sqrt(2)]),
        ("1/√2 [1, 0, 0, 1]", [r, 0, 0, r]),
        ("[[1, 2], [3, 4]]", [1, 2, 3, 4]),
        ("[1,1] - 2[2,1]", [1, 0, -2, 0]),
        ("007|00>", [7, 0, 0, 0]),
    ],
)
def test_exact_text(text, amplitudes):
    v = State(text)
    assert list(map(QQbar, v)) == list(map(QQbar, amplitudes))
    assert State(repr(v)) == v


def test_labels_and_parameters():
    assert State("|0,10,2>").terms() == {(0, 10, 2): 1}
    v = State("[1,1,1]-(1+c)[1,2,2]")
    assert v[0, 1, 1] == -1 - v.base_ring().gen()
    assert State(r"α|0> + \beta_{1}|1>").base_ring().variable_names() == ("alpha", "beta_1")
    assert State("weight|0> for generic weight").base_ring().variable_names() == ("weight",)


def test_decimals():
    assert State("[0.6, 0, 0, 0.8j]").amplitudes() == (CDF(0.6), 0, 0, CDF(0.8j))
    assert State("[0.5+0.j 0. +0.j 0.-0.5j -1e-1+0.j]").amplitudes() == (CDF(0.5), 0, CDF(-0.5j), CDF(-0.1))
    assert State("0.1|0>", base_ring=QQ)[0] == QQ((1, 10))
    assert classify("1e-400|00> + 1e-400|11>").local_ranks() == (2, 2)
    assert classify("cos(1)|00> + pi|11>", base_ring=CDF).local_ranks() == (2, 2)


def test_a_lone_bracket():
    with pytest.warns(AmbiguityWarning):
        assert State("[1,2,2,1]") == State("|0110>")
    assert State("[1,2,2,1]", (2, 2, 2, 2)) == State("|0110>")
    assert State("[1,2,2,1]", (2, 2)) == State([1, 2, 2, 1])
    assert State("1,2,2,1") == State([1, 2, 2, 1])


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("", "empty"),
        ("|00> + |111>", "unequal length"),
        ("[1,1] + [0,2]", "index of 0"),
        ("[1, 0, 0]", "length 3"),
        ("[[1, 0], [1]]", "ragged"),
        ("nan|00>", "not finite"),
        ("[1, 0, 0, inf]", "not finite"),
        ("|00>/0", "division by zero"),
        ("|00> + 1", "number is added"),
        ("0.6|00> 0.8|11>", "operator is missing"),
        ("1/2√2|00>", "could be"),
        ("1/sqrt2 |00>", "unknown name 'sqrt2'"),
        ("ac|00> + bd|11>", "unknown name"),
        ("|00", "not closed"),
        ("<00|", "bras"),
        ("|a?b>", "cannot read the ket"),
        ("|0>@|1>", "unexpected character"),
        ("(|00>", r"expected '\)'"),
        ("pi|00>", "not an algebraic number"),
        ("0.5*t|00>", "floating-point"),
        ("2^t|00>", "exponent"),
        ("1/|00>", "where a number is needed"),
        ("__import__('os').system('true')", "unexpected character"),
        ("0", "needs dims"),
        ("|00> over GF(6)", "no field with 6"),
        ("a|00> where a^2 - 1 = 0", "reducible"),
    ],
)
def test_bad_text(text, cause):
    with pytest.raises(InputError, match=cause):
        State(text)


def test_bad_text_for_the_arguments():
    with pytest.raises(InputError, match="beyond dims"):
        State("|02>", (2, 2))
    with pytest.raises(InputError, match="beyond dims"):
        State("[1,3,1]", (2, 2, 2))
    with pytest.raises(InputError, match="divisible by the characteristic 3"):
        State("1/6|00>", base_ring=GF(3))


@pytest.mark.parametrize(
    "text",
    [
        "|" + "0" * 40 + ">",
        "|+>^⊗40",
        "(|0>+|1>)" * 40,
        "|999999,999999>",
        "|0," + "9" * 5000 + ">",
        "9^9^9|0>",
        "((9^9999)^9999)|0>",
        "1e999999999|0>",
        "2.0^9^9|0>",
        "(" * 100_000,
        "[" * 100_000,
        "2^" * 100_000 + "2|0>",
        "√" * 100_000 + "2|0>",
        "(a+b+c+d+f)^5000|0>",
        "exp(2*pi*i/1000003)|0>",
        "2^(1/1000)|0>",
        "+".join(f"sqrt({p})|0>" for p in (2, 3, 5, 7, 11, 13, 17)),
    ],
    ids=lambda text: text[:20],
)
def test_limits(text):
    with pytest.raises(LimitError, match="limit"):
        State(text)


PIECES = [
    *"()[]{}+-*/^,.⊗√ 012iaeπ|>",
    *["|0>", "|1>", "|+>", "|01>", "[1,2]", "sqrt", "exp", "cos", "0.5", "1j", r"\frac", r"\ket", r"\sqrt", "="],
    *[" in 2x2", " over GF(4)", " where a^2+a+1 = 0", ", a ~ i", " and ", " for generic ", "²"],
    *["|H>", "|↑↓>", "|-1>", "|+,0>", "_A", "_{12}", "a_1", ";", "'", "j", "ω", " where ω = ", "^T", "\n", "array("],
]
EXPRESSIONS = st.recursive(
    st.sampled_from(["0", "1", "2", "-3", "i", "pi", "a", "0.5", "|0>", "|1>", "|+>", "[1,2]", "[0,1]"]),
    lambda inner: (
        st.builds("({}{}{})".format, inner, st.sampled_from([*"+-*/^ ", "^⊗"]), inner)
        | st.builds("{}({})".format, st.sampled_from(["sqrt", "exp", "cos", "tan"]), inner)
    ),
    max_leaves=6,
)


@settings(max_examples=1500)
@given(
    st.text(max_size=20)
    | st.lists(st.sampled_from(PIECES), max_size=10).map("".join)
    | st.builds("{}|0>{}".format, EXPRESSIONS, st.sampled_from(["", "", " over GF(4)", " where a^2-2 = 0"]))
)
def test_any_text_gives_a_state_or_our_error(text):
    v = None
    with contextlib.suppress(InputError), warnings.catch_warnings(action="ignore", category=AmbiguityWarning):
        v = State(text)
    assert v is None or State(repr(v)) == v

"""States as papers write them. Any warning that a test does not expect is an error."""

import random
import warnings

import numpy as np
import pytest
from sage.all import GF, I, PolynomialRing

from sage_entangle import AmbiguityWarning, InputError, LimitError, State, classify
from sage_entangle.reading._text import read_text
from sage_entangle.reading.kets import read_plain_sum

W = "|001> + |010> + |100>"
SAME = [
    # Levels.
    ("|HHV> + |HVH> + |VHH>", W),
    ("|VV> + 2|HH>", "2|00> + |11>"),
    ("|VV>", "|11>"),
    (r"\ket{\uparrow\downarrow} - \left|\downarrow \uparrow\right\rangle", "|01> - |10>"),
    (r"|{\uparrow}{\downarrow}\rangle - |\!\downarrow\uparrow\,\rangle", "|01> - |10>"),
    (r"\ket{\mathrm{HV}} - \ket{\text{V}}\ket{\rm H}", "|01> - |10>"),
    ("|ff> + 2|ee> + 3|gg>", "3|00> + 2|11> + |22>"),
    ("|ggg> + |fff>", "|000> + |111>"),
    ("|g,0> + |e,2>", "|00> + |12>"),
    ("|g0> + 2|e1>", "|00> + 2|11>"),
    ("|ac> + 2|bd>", "|00> + 2|11>"),
    ("|up>|down> - |down>|up>", "|01> - |10>"),
    ("|cat,alive> + 2|dog,dead>", "|00> + 2|11>"),
    ("|LR> - |RL>", "|10> - |01>"),
    ("|αβ> - |βα>", "|01> - |10>"),
    ("|0_L 0_L> + |1_L 1_L>", "|00> + |11>"),
    ("|e_1 e_2> - |e_2 e_1>", "|01> - |10>"),
    ("|2,-2> + 2|0,0> + 3|-2,2>", "|02> + 2|11> + 3|20>"),
    ("|1>|-1> - |0>|0> + |-1>|1>", "|02> - |11> + |20>"),
    ("|+1,-1> - |-1,1>", "|01> - |10>"),
    ("|1 -1> - |0 0> + |-1 1>", "|02> - |11> + |20>"),
    (r"|\tfrac12, -\tfrac12\rangle - |-\frac{1}{2}, +\frac{1}{2}\rangle", "|01> - |10>"),
    ("|3/2>|-1/2> + |-3/2>|1/2>", "|01> + |10>"),
    ("|+-> - |00> + |-+> in 3x3", "|02> - |11> + |20>"),
    ("|+0> in 3x3", "|01> in 3x3"),
    ("|+1>|-1> - |-1>|+1> in 2x2", "|01> - |10>"),
    ("|1,0> + |0,1> + |-1,-1> in 3x3", "|01> + |10> + |22>"),
    ("|gg> + |ff> in 3x3", "|00> + |22>"),
    # Superpositions.
    ("|+0> + |-1>", "(|00> + |10> + |01> - |11>)/sqrt(2)"),
    ("|HH> + |VV> - |DD> - |AA> + |HV>", "|01>"),
    ("|HH> + |VV> - |RL> - |LR> + |HV>", "|01>"),
    ("|HR>", "(|00> + i|01>)/sqrt(2)"),
    ("|H+> + |VH>", "(|00> + |01>)/sqrt(2) + |10>"),
    ("|↑→> + |↓↓>", "(|00> + |01>)/sqrt(2) + |11>"),
    ("|0>|+i> + |1>|-i>", "(|00> + i|01> + |10> - i|11>)/sqrt(2)"),
    # Parties.
    ("(|00>_{13} + |11>_{13}) |0>_2", "|000> + |101>"),
    ("(|00> + |11>)_{AC} ⊗ |1>_B", "|010> + |111>"),
    ("|0>_A|1>_B + 2|0>_B|1>_A", "|01> + 2|10>"),
    ("|0⟩₂|1⟩₁ + 2|01⟩₁₂", "|10> + 2|01>"),
    ("|012>_{CAB}", "|120>"),
    ("|01>_{B_1A_1}|2>_{A_2}", "|120>"),
    ("|01>_{A'B}|2>_A", "|201>"),
    ("|0>^{B}|1>^A", "|10>"),
    ("|0>_{10}|1>_2", "|10>"),
    (r"\ket{0}_\text{Bob}\ket{1}_{\mathrm{Alice}}", "|10>"),
    ("|0_B 1_A> + |0_A 0_B>", "|10> + |00>"),
    ("|H₁V₂> - |H₂V₁>", "|01> - |10>"),
    ("|0>_L|1>_L + |1>_L|0>_L", "|01> + |10>"),
    ("|01>_B|2>_A in 3x2x2", "|201>"),
    (r"|\psi\rangle_{BA} = |01\rangle", "|10>"),
    (r"|\psi\rangle_{\rm out} = |001\rangle", "|001>"),
    # Tensor notation.
    (r"a_1\otimes b_1\otimes c_1 + a_2\otimes b_2\otimes c_2", "|000> + |111>"),
    (r"T = \mathbf{e}_1 \otimes \mathbf{e}_2 - \mathbf e_2 \otimes \mathbf e_1.", "|01> - |10>"),
    ("(a_1 + 2a_2)⊗b_1/2 + λ a_2⊗b_2", "|00>/2 + |10> + λ|11>"),
    ("a_1⊗(b_1⊗c_2 + b_2⊗c_1) + a_2⊗b_1⊗c_1", W),
    ("x⊗x⊗y + x⊗y⊗x + y⊗x⊗x", W),
    ("e_1^⊗3 + e_2^{⊗3}", "|000> + |111>"),
    ("e1⊗e3 in 3x3", "|02> in 3x3"),
    ("[1,0]⊗[0,1] - [0,1]⊗[1,0]", "|01> - |10>"),
    ("[1,2]⊗[2,1] + [1,1]⊗[1,1] in 2x2", "3|00> + 2|01> + 5|10> + 3|11>"),
    ("(|01> - |10>)⊗2", "(|01> - |10>)(|01> - |10>)"),
    ("|0⟩⊗³ + |1⟩⊗3", "|000> + |111>"),
    ("a|0> ⊗ b|1>", "a*b|01>"),
    # LaTeX.
    (r"\frac12\begin{pmatrix}1\\ i\\ i\\ -1\end{pmatrix}", "(|00> + i|01> + i|10> - |11>)/2"),
    (r"\left(\begin{array}{c} 1 \\ 2 \\ 2 \\ 1 \end{array}\right)", "|00> + 2|01> + 2|10> + |11>"),
    (r"\left[\begin{matrix}1\\2\\2\\\sqrt{2}\end{matrix}\right]", "|00> + 2|01> + 2|10> + sqrt(2)|11>"),
    (r"\begin{bmatrix}1 & 2\\ 3 & 4\end{bmatrix}", "|00> + 2|01> + 3|10> + 4|11>"),
    (r"\begin{pmatrix}1\\2\end{pmatrix}\otimes\begin{pmatrix}0\\0\\1\end{pmatrix}", "|02> + 2|12>"),
    (r"\frac{1}{2}(1, 2, 2, 1)^{\mathsf T}", "(|00> + 2|01> + 2|10> + |11>)/2"),
    (r"{1\over\sqrt2}\big[\ket0\ket0 + \ket1\ket1\big]", "(|00> + |11>)/sqrt(2)"),
    (
        "\\begin{align*}|W\\rangle &\\propto \\ket{001} \\nonumber\\\\[2pt] % two more\n"
        "&\\quad {}+ \\ket{010}+\\ket{100}~.\\tag{3}\\end{align*}",
        W,
    ),
    (r"\[ |\psi(\theta)\rangle \equiv |0\rangle(|0\rangle+|1\rangle) = |00\rangle + |01\rangle, \]", "|00> + |01>"),
    ("|1,0> = |↑↓> + |↓↑>, (12)", "|01> + |10>"),
    ("[1 + a]|00> + |11>", "(1 + a)|00> + |11>"),
    ("c[1]|00> + c[0]|11>", "c_1|00> + c_0|11>"),
    ("psi[1]|00> + psi[2]|11>", "psi_1|00> + psi_2|11>"),
    # Definitions.
    ("|00> + ω|11> (ω = e^{πi/2})", "|00> + i|11>"),
    ("a|00> + b|11> where a = 0.6, b = 0.8.", "0.6|00> + 0.8|11>"),
    ("|00> + ω|11> where ω = exp(2πi/3)", "|00> + exp(2*pi*i/3)|11>"),
    (r"\ket{00} + \omega^2\ket{11}, \quad \text{where } \omega = e^{2\pi i/3}.", "|00> + exp(4*pi*i/3)|11>"),
    (r"\ket{00} + \omega\ket{11}, \qquad \omega = e^{i\pi/2}", "|00> + i|11>"),
    ("a|00> + b|11> + c|01> with b = a^2 and a = sqrt(2)", "sqrt(2)|00> + 2|11> + c|01>"),
    ("|00> + j|11> where j = i", "|00> + i|11>"),
    ("a|00> + b|11> where a^2 - 2 = 0, a ~ -1.4, b = 1/a", "-sqrt(2)|00> - 1/sqrt(2)|11>"),
    # Functions.
    ("cos θ|000> + sin θ|111>", "cos(theta)|000> + sin(theta)|111>"),
    (r"\cos^2\theta\ket{0} + \sin^{2}(\theta)\ket{1}", "cos(theta)^2|0> + sin(theta)^2|1>"),
    ("cos²θ|0> + sin 2t|1>", "cos(theta)^2|0> + sin(2*t)|1>"),
    (r"\cos\frac{\theta}{2}\ket0 + e^{i\phi}\sin\frac\theta2\ket1", "cos(theta/2)|0> + exp(i*phi)*sin(theta/2)|1>"),
    ("cos θ sin φ|01> + cosθcosφ e^{it}|10>", "cos(theta)*sin(phi)|01> + cos(theta)*cos(phi)*exp(i*t)|10>"),
    (r"\lambda_0\ket{00} + \lambda_1e^{i\varphi}\ket{11}", "lambda_0|00> + lambda_1*exp(i*phi)|11>"),
    (r"\cos\omega t\ket0 - ie^{-i\omega t}\sin2\theta_1\ket1", "cos(omega*t)|0> - i*exp(-i*omega*t)*sin(2*theta_1)|1>"),
    ("e^iφ|0> + isin θ (|0> + |1>)", "exp(i*phi)|0> + i*sin(theta)*(|0> + |1>)"),
    ("cos π/3|0> + sin 30°|1> + sin θ/cos θ|2>", "|0>/2 + |1>/2 + tan(theta)|2>"),
    (r"\cos\frac\pi4\,\ket0 + \cos 60^\circ\ket1", "|0>/sqrt(2) + |1>/2"),
    ("(cosh r^2 - cosh r^2 + cosh(r)^2 - sinh(r)^2 - 1)|0> + cot(pi/4)|1>", "|1>"),
    (r"\sqrt{p}\ket0 + \sqrt{1-p}\ket1 + √q|2>", "sqrt(p)|0> + sqrt(1-p)|1> + sqrt(q)|2>"),
]


@pytest.mark.parametrize(("text", "plain"), SAME)
def test_one_reading(text, plain):
    v = State(text)
    assert v.dims() == State(plain).dims() and v == State(plain)
    assert State(repr(v)) == v


TWO_READINGS = [
    ("|+-> - |00> + |-+>", "spin 1", "|+>|-> - |00> + |->|+> in 2x2"),
    ("|+1>|-1> - |-1>|+1>", "signed number", "|+1>|-1> - |-1>|+1> in 2x2x2x2"),
    ("|red>|blue> + |blue>|red>", "each ket being one party", "|r,e,d,b,l,u,e> + |b,l,u,e,r,e,d>"),
    ("|00>_A|00>_B + |11>_A|11>_B", "each ket being one party", "|0000> + |1111>"),
    ("|1,1>|1,-1> - |1,-1>|1,1>", "one spin j", "|0001> - |0100>"),
    ("|HH> + |VV> + i|RR>", "i|V>", "|00> + |11> + i/2 (|0> + i|1>)^⊗2"),
    ("|00,11> + |01,10>", "a label for each digit", "|0,11> + |1,10>"),
    ("|0>A|1>B + |0>B|1>A", "subscript of a party", "2*A*B|01>"),
    ("|1> x |1> + |00>", "a sign for ⊗", "x|11> + |00>"),
    ("(|0> + |1>) (x) |1>", "a sign for ⊗", "x|01> + x|11>"),
    ("|0>⊗2|1>", "tensor power", "2|01>"),
    ("|ii>", "summed over", "|00>"),
    (["1", "j", "j", "-1"], "where j = i", "|00> + j|01> + j|10> - |11> for generic j"),
    ("c(1)|00> + c(2)|11>", "one parameter", "c|00> + 2c|11>"),
    ("|00> + |11> (3)", "number of an equation", "|00> + 3|11>"),
    ("|00> + j|11>", "where j = i", "|00> + j|11> for generic j"),
    ("|00> + ω|11>", "where omega = exp", "|00> + omega|11> for generic omega"),
    ("|00> + ζ_8|11>", r"exp\(2\*pi\*i/8\)", "|00> + zeta_8|11> for generic zeta_8"),
    ("|00> + w|11> + w^2|22>", "where w = exp", "|00> + w|11> + w^2|22> for generic w"),
    ("|00> + e^2|11>", "2.718", "|00> + e^2|11> for generic e"),
    ("cos θ/2|0> + |1>", "divisor", "cos(θ/2)|0> + |1>"),
    ("cos θ a|0> + |1>", "inside it", "a*cos(θ)|0> + |1>"),
    ("[2,1,1,1]", "list of amplitudes", "|1000>"),
    ("[1,1,1,1]/2", "list of amplitudes", "|0000>/2"),
    ("[1,2]⊗[2,1] + [1,1]⊗[1,1]", "list of amplitudes", "|0110> + |0000>"),
    ("[[0.6,0],[0,0],[0,0],[0,0.8]]", "real and imaginary", "0.6|00> + 0.8|31>"),
    ("1 0\n0 0\n0 0\n0 1", "columns of a table", "|000> + |111>"),
]


@pytest.mark.parametrize(("text", "other", "taken"), TWO_READINGS)
def test_two_readings(text, other, taken):
    with pytest.warns(AmbiguityWarning, match=other) as caught:
        v = State(text)
    assert v == State(taken) == State(repr(v))
    assert [warning.filename for warning in caught] == [__file__]


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("|GHZ>|0>", "names a state"),
        (r"\ket{\Phi^+}_{AB}\ket{0}_C", "names a state"),
        ("|00> ± |11>", "two states"),
        (r"\sum_i \ket{ii}", "write out its terms"),
        (r"|00> + \dots + |99>", "left out"),
        ("|0>_A|1>_B + |0>_A|1>_C", "A, B in one term and A, C in another"),
        ("|0>_A|1>_A|0>_B", "twice"),
        ("|00>_{13}|0>", "leaves the order of the parties open"),
        ("|00>_{ABC}", "does not name 2 parties"),
        ("|0>1|1>2", "subscript"),
        ("|↑_x↓_z> + |↓_z↑_x>", "bases"),
        ("|+a> + |ba>", "a level or a superposition"),
        ("|gg> + |ee> + |ff> in 2x2", "3 levels"),
        ("|HH> + |VVV>", "unequal length"),
        ("|0>⊗a", "a vector, a power or a number"),
        ("a_1⊗b_1 + a_1 a_2⊗b_2", "both for a vector and for a number"),
        ("{1,0,0} + {1,0}", "unequal length"),
        ("{{0,1},{1,0}} ⊗ {1,0}", "operators are not applied"),
        ("|00> + w|11> where ω = i", "does not use it"),
        ("a|00> where a = b, b = a", "by itself"),
        ("a|00> + b|11> where |a|^2 + |b|^2 = 1", "no normalisation"),
        ("|psi> = |00> + |11> = |00> - |11>", "not the same state"),
        ("|00>, |11>", "comma"),
        ("001, 010, 100, 111", "labels of kets or amplitudes"),
        ("cos^-1(t)|0>", "inverse function"),
        ("0.5 weight|00>", "unknown name"),
    ],
)
def test_a_refusal_names_the_cause(text, cause):
    with pytest.raises(InputError, match=cause):
        State(text)


@pytest.mark.parametrize("text", ["(|H>+|V>)" * 40, "|a>^⊗40", "|H,9999999999>", "⊗".join(["{1,1,1,1}"] * 20)], ids=len)
def test_limits_hold_for_names(text):
    with pytest.raises(LimitError):
        State(text)


def test_the_result_shows_which_level_is_which():
    v = State("|V,-1,0>_{CAB} + |H,+1,1>_{CAB}")
    assert v._tensor.naming == (("A", "B", "C"), (("+1", "-1"), ("+1", "0"), ("H", "V")))
    assert State("|gg> + |ee>")._tensor.naming.lines() == [("levels", "0 = g, 1 = e in each party")]
    assert State("|01>")._tensor.naming is State("|+->")._tensor.naming is None


def test_names_do_not_depend_on_the_order_of_terms_or_parties():
    rng = random.Random(0)
    for alphabet in ("HV", "gef", "abcd", ["+1", "0", "-1"]):
        labels = [[rng.choice(alphabet) for _ in "ABC"] for _ in range(20)]
        expected = np.zeros((len(alphabet),) * 3, dtype=int)
        terms = []
        for k, label in enumerate(labels, 1):
            expected[tuple(map(alphabet.index, label))] += k
            terms.append(f"{k}" + "".join(rng.sample([f"|{x}>_{party}" for x, party in zip(label, "ABC", strict=True)], 3)))
        assert State(" + ".join(rng.sample(terms, len(terms)))) == State(expected)


def test_arrays_with_two_readings():
    bell = np.array([1, 0, 0, 1j])
    for rho in (np.outer(bell, bell.conj()), np.eye(4) / 4, np.diag([0.5, 0, 0, 0, 0.5, 0]).tolist()):
        with pytest.warns(AmbiguityWarning, match="density_matrix=True"):
            v = State(rho)
        assert v == State(rho, (len(rho),) * 2)
    pairs = [[3, 0], [0, 0], [0, 1], [0, -4]]
    with pytest.warns(AmbiguityWarning, match="real and imaginary"):
        assert State(pairs) == State(pairs, (4, 2))
    assert State(pairs, (2, 2)) == State([3, 0, I, -4 * I]) == State({"re": [3, 0, 0, 0], "im": [0, 0, 1, -4]})
    assert classify(np.ones((128, 2)), (2, 64)).local_ranks() == (1, 1)
    with pytest.raises(InputError, match="two states or real and imaginary"):
        State(np.eye(4)[:, :2], (2, 2))
    with pytest.raises(InputError, match="labels of kets"):
        State(["001", "010", "100", "111"])
    assert State({"HV": 1, "VH": -1}) == State("|01> - |10>")


@pytest.mark.parametrize(
    "data",
    [
        np.eye(2),
        np.eye(4),
        np.eye(4) / 2,
        np.eye(3) / 3,
        np.ones((3, 2)),
        np.ones((2, 4)),
        "[1,2]",
        "[1,1,2]",
        "[1,1,1,1] + [2,2,2,2]",
    ]
    + [
        "|+0> + |-1>",
        "|+1> + |-1>",
        "|++> + |00>",
        "(a|0> + b|1>)(c|0> + d|1>)",
        "w|00> + x|11>",
        "cos(ωt)|0> + ω_1|1> + ω_2|2>",
    ],
    ids=str,
)
def test_ordinary_input_gets_no_warning(data):
    with warnings.catch_warnings(action="error"):
        assert State(data)


def test_a_field_accounts_for_its_generator():
    assert State("|0> + j|1>", base_ring=GF(9, "j"))[1] == GF(9, "j").gen()
    for name in ("j", "omega", "w", "e", "Pi", "im", "sec"):
        x = PolynomialRing(GF(5), name).gen()
        assert all(State(repr(v)) == v for v in (State([x, x**2]), State([1, 1 / x])))


def test_the_short_cut_for_plain_sums_agrees_with_the_grammar():
    rng, taken = random.Random(0), 0
    kinds = [
        ["", "0", "007", "12*"],
        ["", "3/4 ", "2", "010/4"],
        ["0.5", "1.", "", "3", "0.25j", "2i", "1.5e-3i", "(0.5-0.1j)", "(-1.0+0.0j)*"],
        ["i", "2*i", "3", "1/2*sqrt(2)", "1/√2", "sqrt(2)*i", "2√4"],
        ["1/2", "0.5", "1/0", "1/2i", "/√2", "2*/√2", "0.5ji", "(0.5+0.5j)i", "1/2/√2", "*", "1/2√2"],
    ]
    for _ in range(700):
        numbers, digits = rng.choice(kinds), rng.choice(["01", "0129"])
        dims = rng.choice([None, None, None, (2, 2), (10, 10), (2, 2, 2)])
        text = "".join(
            f"{rng.choice([' + ', '-', ' - ', '+', ''])}{rng.choice(numbers)}|{''.join(rng.choices(digits, k=2))}>"
            for _ in range(rng.randint(1, 3))
        )
        text = rng.choice(["{}", "{}", "{}", "({})/sqrt(2)", "1/√2({})", "1/2 ({})", "({0})({0})"]).format(text)
        if quick := read_plain_sum(text, dims):
            slow, taken = read_text(text, dims, None), taken + 1
            assert (quick.field, quick.dims, quick.amplitudes) == (slow.field, slow.dims, slow.amplitudes), text
    assert taken > 150

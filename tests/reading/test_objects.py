"""Lists, arrays, and exact amplitudes from Sage and SymPy."""

from fractions import Fraction

import numpy as np
import pytest
import sympy
from sage.all import (
    AA,
    CC,
    GF,
    QQ,
    RR,
    SR,
    CyclotomicField,
    I,
    QQbar,
    QuadraticField,
    UniversalCyclotomicField,
    Zmod,
    cos,
    exp,
    matrix,
    oo,
    pi,
    sin,
    sqrt,
    var,
    vector,
)
from sympy.physics.quantum import TensorProduct
from sympy.physics.quantum.qubit import Qubit

from sage_entangle import InputError, LimitError, State, classify
from sage_entangle.tensors.tensor import Tensor


@pytest.mark.parametrize(
    "data",
    [
        [1, 2, 0, 3],
        ((1, 2), (0, 3)),
        {(0, 0): 1, "01": Fraction(2), "|11>": np.int8(3)},
        vector([1, 2, 0, 3]),
        matrix([[1, 2], [0, 3]], sparse=True),
        matrix(SR, 4, 1, [1, 2, 0, 3]),
        np.array([[1], [2], [0], [3]], dtype=np.uint8),
        np.asfortranarray([[1, 2], [0, 3]]),
        [np.array([1, 2]), vector([0, 3])],
        iter([1, 2, 0, 3]),
        ["1", "4/2", 0, "sqrt(9)"],
        sympy.Matrix([1, 2, 0, 3]),
        Qubit("00") + 2 * Qubit("01") + 3 * TensorProduct(Qubit("1"), Qubit("1")),
    ],
    ids=lambda data: type(data).__name__,
)
def test_containers(data):
    v = State(data)
    assert (v.base_ring(), v.dims(), v.amplitudes()) == (QQ, (2, 2), (1, 2, 0, 3))


def test_dims_and_byte_order():
    assert State(range(6), (2, 3))[1, 0] == 3
    assert State(range(6), (2, 3), little_endian=True)[1, 0] == 1
    assert State({"001": 1}, little_endian=True) == State("|100>")
    assert State(np.arange(8).reshape(2, 4), (2, 2, 2)) == State(range(8))
    assert State(vector(GF(3), [1, 2, 0, 1])).base_ring() is GF(3)


@pytest.mark.parametrize(
    "roots",
    [
        [sqrt(2), sqrt(3), sqrt(6)],
        [QQbar(2).sqrt(), AA(3).sqrt(), QQbar(6).sqrt()],
        [sympy.sqrt(2), sympy.sqrt(3), sympy.sqrt(6)],
        [QuadraticField(2).gen(), QuadraticField(3).gen(), sqrt(6)],
        [UniversalCyclotomicField()(k).sqrt() for k in (2, 3, 6)],
        [CyclotomicField(8).gen(), CyclotomicField(3).gen(), exp(2 * pi * I * 11 / 24)],
        [sqrt(3 + 2 * sqrt(2)), sqrt(2) - 1, 1],
        [SR(2) ** QQ((1, 3)), SR(4) ** QQ((1, 3)), 2],
        [cos(pi / 7), 2 * sin(pi / 7), sin(2 * pi / 7)],
        [var("x"), sympy.Symbol("y") * sympy.I, I * var("x") * var("y")],
    ],
)
def test_algebraic_products_are_seen_exactly(roots):
    a, b, product = roots
    C = classify([1, a, b, product])
    assert C.name() == "product" and C.is_exact()
    assert classify([QQ(1) + QQ((1, 10**40)), a, b, product]).name() == "Bell pair"


def test_hidden_zeros_and_roots_of_unity():
    assert classify([1, 0, 0, sqrt(2) * sqrt(3) - sqrt(6)]).name() == "product"
    assert classify("|000>+i|111>").name() == "GHZ"
    w = exp(2 * pi * I / 3)
    assert classify({"0011": 1, "1100": 1, "0101": w, "1010": w, "0110": w**2, "1001": w**2}).index() == 33


t = var("t")


@pytest.mark.parametrize(
    ("data", "cause"),
    [
        ([1, 0, 0, float("nan")], "not finite"),
        (np.array([1, 0, 0, np.inf]), "not finite"),
        ([1, 0, 0, oo], "not finite"),
        ([RR(1), 0, 0, RR("NaN")], "not finite"),
        ([CC(1), 0, 0, CC(0, RR("inf"))], "not finite"),
        ([1, 0, 0, SR("NaN")], "not finite"),
        ([1, 0, 0, sympy.zoo], "not finite"),
        ([[1, 0], [0]], "ragged"),
        ([1, [0, 0], 0, 1], "ragged"),
        ([], "no amplitudes"),
        ([1, 0, 0, 0, 0, 1], "length 6"),
        ({"00": 1, "111": 1}, "unequal length"),
        ({"01": 1, (0, 1): 1}, "same basis vector"),
        ({(0, -1): 1}, "at least 0"),
        ({3: 1}, "need dims"),
        (vector(Zmod(6), [1, 0, 0, 1]), "not a field"),
        ([GF(3)(1), 0, 0, GF(5)(1)], "no common field"),
        ([t, 0, 0, t.conjugate()], "cannot read"),
        ([sympy.Symbol("i"), 0, 0, 1], "cannot be called"),
        ([sympy.Symbol("x"), 0, 0, sympy.Symbol("x", positive=True)], "two different symbols"),
        (np.ma.array([1, 0, 0, 1], mask=[0, 0, 0, 1]), "masked"),
    ],
)
def test_bad_data(data, cause):
    with pytest.raises(InputError, match=cause):
        State(data)


def test_bad_types_and_dims():
    for data in (None, 5, {1, 2}, [None, 1], b"|00>", np.zeros(4, dtype="datetime64[s]")):
        with pytest.raises(TypeError):
            State(data)
    with pytest.raises(InputError, match="does not fit dims"):
        State(np.ones((2, 3), dtype=int), (3, 2))
    with pytest.raises(InputError, match="density_matrix=True"):
        State(np.eye(4), (2, 2))
    with pytest.raises(InputError, match="at least two parties"):
        classify([1, 0])


def test_huge_data_is_refused_before_it_is_copied():
    cyclic = []
    cyclic.append(cyclic)
    for data in (np.broadcast_to(1, (2,) * 30), range(2**40), {(0,) * 40: 1}, {(10**6, 10**6): 1}, cyclic):
        with pytest.raises(LimitError):
            State(data)


@pytest.mark.parametrize("dtype", ["int8", "uint64", "float32", "float64", "complex128"])
def test_arrays_are_held_without_sage_elements(dtype, monkeypatch):
    array = np.random.default_rng(0).integers(1, 9, (2,) * 10).astype(dtype)
    expected = np.linalg.matrix_rank(array.reshape(32, 32))
    monkeypatch.setattr(Tensor, "amplitudes", property(lambda _: pytest.fail("Sage elements were made")))
    v = State(array)
    first, array[(0,) * 10] = array.flat[0], 0
    assert v[0] == first and not v._tensor.array.flags.writeable
    assert v.permute(range(10, 0, -1)).rank(range(1, 6), tol=1e-6) == expected
    assert hash(v) == hash(State(v.to_numpy())) and v == State(v.to_numpy().astype(dtype))
    v.to_numpy()[:] = 0
    assert v


def test_machine_arithmetic_does_not_overflow():
    big = [2**63 - 1, 0, 1, -(2**63)]
    v = State(np.array(big))
    assert (v + v).amplitudes() == (2 * v).amplitudes() == tuple(2 * x for x in big)
    assert (-v).amplitudes() == tuple(-x for x in big) and (v + v) - v == v
    assert v.tensor_product(v).amplitudes() == tuple(x * y for x in big for y in big)
    assert v.transform([[[3, 0], [1, 1]], None])[1, 0] == 2**63
    field = GF(2**61 - 1)
    assert (-3 * v.change_ring(field)).amplitudes() == tuple(field(-3 * x) for x in big)


def test_a_refusal_comes_before_any_conversion():
    unreadable = [None] * 2**10
    with pytest.raises(LimitError, match="limited to 6 parties"):
        classify(unreadable)
    with pytest.raises(InputError, match="do not fit dims"):
        State(unreadable, (3, 3))

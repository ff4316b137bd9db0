"""Exact arithmetic against schoolbook arithmetic. Sage's faults lie in narrow windows, so every size is tried."""

import copy
import itertools
import math
import pickle
import random
from fractions import Fraction
from functools import cache, reduce

import pytest
import sage.all
from sage.all import AA, QQ, ZZ, ComplexField, CyclotomicField, NumberField, QQbar, QuadraticField, RealIntervalField

from sage_entangle import State, conversion, equivalence, orbit
from sage_entangle.arithmetic.conjugation import with_adjoint
from sage_entangle.arithmetic.extensions import adjoin_root, irreducible_extension, least_field
from sage_entangle.arithmetic.factoring import inverse_modulo, irreducible_factors, polynomial_norm, roots_in_field
from sage_entangle.arithmetic.matrices import (
    block_diagonal_matrix,
    block_matrix,
    diagonal_matrix,
    echelon_kernel,
    echelon_rows,
    exact_rank,
    identity_matrix,
    inverse,
    kernel,
    matrix,
    matrix_over,
    over_ring,
    reliable_matrix,
    row_space_intersection,
    zero_matrix,
)
from sage_entangle.arithmetic.minimal_polynomials import minimal_polynomial
from sage_entangle.arithmetic.number_fields import compositum, embedding, inclusion
from sage_entangle.arithmetic.roots import algebraic_roots, complex_roots, real_roots
from sage_entangle.arithmetic.singular import groebner_basis, minimal_primes, saturation
from sage_entangle.arithmetic.values import (
    approximation,
    as_float,
    compare_reals,
    complex_value,
    enclosure,
    rational_if_possible,
    real_sign,
)

DIGITS = range(61)
SIZES = sorted({round(10 ** (k / 8)) for k in range(8 * 60)} | {10**60})  # a window is about a factor of 2 wide
ORDERS = [3, 5, 7, 8, 9, 12, 15]
x = QQ["x"].gen()


# Schoolbook arithmetic: a polynomial is a list of Python's numbers, from the constant up, and a matrix a list of rows.


def times(f, g):
    product = [0] * (len(f) + len(g) - 1)
    for (i, a), (j, b) in itertools.product(enumerate(f), enumerate(g)):
        product[i + j] += a * b
    return product


def divided(f, g):
    """The quotient and the remainder by a monic polynomial."""
    f, quotient = list(f), []
    while len(f) >= len(g):
        quotient.insert(0, top := f.pop())
        for k, c in enumerate(g[:-1], len(f) - len(g) + 1):
            f[k] -= top * c
    return quotient, f + [0] * (len(g) - 1 - len(f))


@cache
def cyclotomic(n):
    return reduce(lambda f, d: divided(f, cyclotomic(d))[0], (d for d in range(1, n) if not n % d), [-1, *[0] * (n - 1), 1])


def plain(q):
    return int(q) if q.denominator() == 1 else Fraction(int(q.numerator()), int(q.denominator()))


class Book:
    """The field of the n-th roots of unity."""

    def __init__(self, n):
        self.n, self.modulus, self.field = n, cyclotomic(n), CyclotomicField(n)
        self.degree, self.rng = len(self.modulus) - 1, random.Random(n)

    def scalar(self, c):
        return [c] + [0] * (self.degree - 1)

    def total(self, numbers):
        return list(map(sum, zip(self.scalar(0), *numbers, strict=True)))

    def times(self, a, b):
        return divided(times(a, b), self.modulus)[1]

    def conjugate(self, a):
        return divided([a[-k % self.n] if -k % self.n < self.degree else 0 for k in range(self.n)], self.modulus)[1]

    def product(self, a, b):
        return [[self.total(map(self.times, row, column)) for column in zip(*b, strict=True)] for row in a]

    def identity(self, d):
        return [[self.scalar(int(i == j)) for j in range(d)] for i in range(d)]

    def determinant(self, a):
        minors = ([row[:j] + row[j + 1 :] for row in a[1:]] for j in range(len(a)))
        terms = (self.times(self.times(a[0][j], self.scalar((-1) ** j)), self.determinant(m)) for j, m in enumerate(minors))
        return self.total(terms) if a else self.scalar(1)

    def charpoly(self, a):
        """By the sums of the principal minors."""
        subsets = (itertools.combinations(range(len(a)), k) for k in range(len(a) + 1))
        sums = [self.total(self.determinant([[a[i][j] for j in J] for i in J]) for J in level) for level in subsets]
        return [self.times(c, self.scalar((-1) ** k)) for k, c in enumerate(sums)][::-1]

    def random(self, rows, columns, size, least=None):
        """With ``least`` near ``size`` nothing cancels, and so a bound on the result is at its tightest."""
        low = -size if least is None else least
        return [[[self.rng.randint(low, size) for _ in range(self.degree)] for _ in range(columns)] for _ in range(rows)]

    def entries(self, a):
        return [[self.field([QQ(c) for c in z]) for z in row] for row in a]

    def ours(self, a):
        return matrix(self.field, self.entries(a))

    def sages(self, a):
        return sage.all.matrix(self.field, self.entries(a))

    def number(self, z):
        return list(map(plain, self.field(z).list()))

    def read(self, m):
        return [[self.number(m[i, j]) for j in range(m.ncols())] for i in range(m.nrows())]


def test_the_schoolbook_knows_its_tables():
    assert [cyclotomic(n) for n in (3, 8, 12)] == [[1, 1, 1], [1, 0, 0, 0, 1], [1, 0, -1, 0, 1]]
    book = Book(8)
    assert book.times([4000] * 4, [4000] * 4) == [-32000000, 0, 32000000, 64000000]
    assert book.conjugate([1, 2, 3, 4]) == [1, -4, -3, -2]
    assert book.charpoly([[book.scalar(c) for c in row] for row in ([1, 2], [3, 4])]) == list(map(book.scalar, (-2, -5, 1)))


# Matrices


@pytest.mark.parametrize("n", ORDERS)
def test_products(n):
    book = Book(n)
    for size in SIZES:
        a, b = (book.random(2, 2, size, size - size // 8) for _ in range(2))
        assert book.read(book.ours(a) * book.ours(b)) == book.product(a, b), size


@pytest.mark.parametrize("n", ORDERS)
def test_powers_and_characteristic_polynomials(n):
    book = Book(n)
    for k, size in enumerate(SIZES[n % 4 :: 4]):
        d = 2 + k % 2 * (book.degree < 6)
        a = book.random(d, d, size, size // 2 if k % 3 else None)
        m = book.ours(a)
        assert book.read(m**3) == book.product(a, book.product(a, a)), size
        assert list(map(book.number, m.charpoly())) == book.charpoly(a), size
        assert book.number(book.ours(a).det()) == book.determinant(a), size


def test_characteristic_polynomials_with_the_largest_determinant():
    """Sage's bound leaves no room for the sign, so its cyclotomic class fails here, at 250 for one."""
    book = Book(8)
    for size in [250, *SIZES]:
        m = size * matrix(book.field, [[1, 1, -1], [1, -1, 1], [-1, 1, 1]])
        assert list(m.charpoly()) == reduce(times, ([-size, 1], [-2 * size, 1], [2 * size, 1])), size


@pytest.mark.parametrize(("n", "start"), [(3, 0), (5, 1), (8, 2), (12, 3)])
def test_echelon_forms_ranks_and_kernels(n, start):
    book = Book(n)
    zero, one = book.scalar(0), book.scalar(1)
    for digits in DIGITS[start::4]:
        ((p, q, r),) = book.random(1, 3, 10**digits)
        echelon, mixing = [[one, p, zero, q], [zero, zero, one, r]], book.random(3, 2, 10**digits + 9)
        assert any(book.determinant(mixing[:2]))
        m = book.ours(a := book.product(mixing, echelon))
        assert book.read(echelon_rows(m)) == book.read(m.echelon_form()[:2]) == echelon, digits
        assert exact_rank(m) == m.rank() == 2, digits
        for basis in map(book.read, (kernel(m), echelon_kernel(m))):
            assert book.product(a, list(zip(*basis, strict=True))) == [[zero] * 2] * 3, digits
            assert len(basis) == 2 and any(book.determinant([row[1::2] for row in basis])), digits
        other = book.ours([a[0], [zero, zero, zero, one]])
        assert echelon_rows(row_space_intersection(echelon_rows(m), other)) == echelon_rows(m[:1]), digits


@pytest.mark.parametrize("n", [3, 5, 8, 12])
def test_inverses(n):
    book = Book(n)
    for digits in DIGITS:
        a = book.random(2, 2, 10**digits + 9)
        for found in (inverse(book.ours(a)), ~book.ours(a)):
            assert book.product(a, book.read(found)) == book.identity(2), digits
        with pytest.raises(ZeroDivisionError):
            inverse(book.ours(book.product([row[:1] for row in a], a[:1])))


@pytest.mark.parametrize("n", [5, 8, 12])
def test_adjoints(n):
    book = Book(n)
    for digits in DIGITS:
        a = book.random(2, 3, 10**digits, 10**digits // 2)
        m, adjoint = with_adjoint(book.ours(a))
        conjugates = [list(map(book.conjugate, column)) for column in zip(*a, strict=True)]
        assert book.read(m * adjoint) == book.product(a, conjugates), digits


EIGHTH = Book(8)
U = EIGHTH.field([4000] * 4)  # Sage squares diag(U, 1) wrongly


def squares_rightly(m):
    book = Book(int(m.base_ring().gen().multiplicative_order()))
    a, transposed = book.read(m), book.read(m.T)
    return book.read(m * m.T) == book.product(a, transposed) and book.read(m.T * m) == book.product(transposed, a)


MADE = {
    "entries alone": lambda: matrix([[U, 0], [0, 1]]),
    "sparse": lambda: matrix(EIGHTH.field, 2, 2, {(0, 0): U, (1, 1): 1}),
    "diagonal": lambda: diagonal_matrix([U, 1]),
    "identity": lambda: U * identity_matrix(EIGHTH.field, 2),
    "zero": lambda: zero_matrix(EIGHTH.field, 2) + U,
    "blocks": lambda: block_matrix([[matrix([[U]]), 0], [0, matrix([[U]])]]),
    "diagonal blocks": lambda: block_diagonal_matrix(matrix([[U]]), matrix([[U]])),
    "from Sage": lambda: reliable_matrix(sage.all.diagonal_matrix([U, 1])),
    "from the rationals": lambda: U * over_ring(identity_matrix(QQ, 2), EIGHTH.field),
    "from a subfield": lambda: U * matrix_over(identity_matrix(CyclotomicField(4), 2), EIGHTH.field),
}


@pytest.mark.parametrize("how", MADE)
def test_every_constructor(how):
    assert squares_rightly(MADE[how]())


# The matrices that users get


DERIVED = {
    "itself": lambda m: m,
    "pickled": lambda m: pickle.loads(pickle.dumps(m)),
    "copied": copy.deepcopy,
    "transposed": lambda m: m.T,
    "negated": lambda m: -m,
    "sliced": lambda m: m[:1],
    "stacked": lambda m: m.stack(m),
    "inverted twice": lambda m: ~~m,
}


@pytest.mark.parametrize("how", DERIVED)
def test_a_flattening_stays_right(how):
    assert squares_rightly(DERIVED[how](State([U, 0, 0, 1]).flattening(1)))


@pytest.mark.parametrize("n", [5, 8, 12])
def test_flattenings_with_a_users_matrices(n):
    book = Book(n)
    for size in SIZES[n % 3 :: 3]:
        a, b = (book.random(2, 2, size, size - size // 8) for _ in range(2))
        ours = State(sum(book.entries(a), []), (2, 2), book.field).flattening(1)
        assert book.read(ours) == a
        assert book.read(ours * book.sages(b)) == book.product(a, b), size
        assert book.read(book.sages(b) * ours) == book.product(b, a), size


@pytest.mark.parametrize("ring", [ZZ, QQ, CyclotomicField(4), EIGHTH.field], ids=["ZZ", "QQ", "subfield", "same"])
@pytest.mark.parametrize("sparse", [False, True])
def test_chains_of_products_with_matrices_of_other_rings(ring, sparse):
    ours, theirs = State([U, 0, 0, 1]).flattening(1), sage.all.matrix(ring, [[1, 0], [1, 1]], sparse=sparse)
    a, b = EIGHTH.read(ours), EIGHTH.read(theirs)
    assert EIGHTH.read(theirs * ours * ours) == reduce(EIGHTH.product, (b, a, a))
    assert EIGHTH.read((ours * theirs) * (theirs * ours)) == reduce(EIGHTH.product, (a, b, b, a))
    assert EIGHTH.read(ours * sage.all.vector(ring, [1, 0]).column()) == [row[:1] for row in a]


def test_the_basis_of_a_kernel():
    space = State([U, 2 * U, 1, 2]).kernel(1)
    assert space.dimension() == 1
    for basis in (space.basis_matrix(), space.echelonized_basis_matrix()):
        assert squares_rightly(basis) and squares_rightly(U * basis)


def test_a_flattening_times_a_number_of_another_field():
    third, book = CyclotomicField(3).gen(), Book(24)
    m = State([U, 0, 0, 1]).flattening(1) * third
    assert book.read(m)[0][0] == book.times(book.number(U), book.number(third)) and squares_rightly(m)


@pytest.mark.parametrize("n", [5, 8, 12])
def test_transforms_by_a_users_matrices_and_marginals(n):
    book = Book(n)
    for digits in DIGITS:
        a, g = (book.random(2, 2, 4 * 10**digits, 3 * 10**digits) for _ in range(2))
        v = State(sum(book.entries(a), []), (2, 2), book.field)
        assert book.read(v.transform([book.sages(g), None], check=False).flattening(1)) == book.product(g, a), digits
        gram = book.product(a, [list(map(book.conjugate, column)) for column in zip(*a, strict=True)])
        trace, rho = book.total(gram[k][k] for k in range(2)), v.marginal(1)
        assert [[book.times(z, trace) for z in row] for row in book.read(rho)] == gram, digits
        assert book.read(rho * rho) == book.product(book.read(rho), book.read(rho)), digits


def returned_matrices():
    v, ghz = State([U, 0, 0, 1]), State([U, 0, 0, 0, 0, 0, 0, 1])
    return {
        "equivalence": lambda: equivalence("|00> + |11>", v, timeout=None).matrices(),
        "three parties": lambda: equivalence("|000> + |111>", ghz, timeout=None).matrices(),
        "conversion": lambda: conversion("|00> + |11> + |22>", v, timeout=None).matrices(),
        "unitaries": lambda: equivalence(v, State([U, 0, 0, EIGHTH.field.gen()]), group="LU", timeout=None).matrices(),
        "orbit": lambda: orbit(ghz).matrices(),
        "stabilizer": lambda: [g for element in v.stabilizer_algebra() for g in element],
    }


@pytest.mark.parametrize("question", ["equivalence", "three parties", "conversion", "unitaries", "orbit", "stabilizer"])
def test_the_matrices_of_answers_multiply_rightly(question):
    found = [g for g in returned_matrices()[question]() if g.base_ring() is EIGHTH.field]
    assert found
    for g in found:
        assert squares_rightly(g)
        for size in SIZES[20:36]:
            assert squares_rightly(g * (EIGHTH.field([size] * 4) / next(filter(None, g.list()))))


# Roots


def fraction(value, bits=1500):
    """A real number to some 400 digits."""
    return plain(RealIntervalField(bits)(value).center().exact_rational())


def root_of(n, digits=500):
    return Fraction(math.isqrt(n * 10 ** (2 * digits)), 10**digits)


def agree(found, expected, digits=150):
    return len(found) == len(expected) and all(
        abs(a - b) <= abs(b) / 10**digits for a, b in zip(sorted(map(fraction, found)), sorted(expected), strict=True)
    )


def over_rationals(f):
    return QQ["x"]([QQ(c) for c in f])


def with_roots(a, b, c):
    """The polynomial of the four numbers a ± b sqrt(2) ± c sqrt(3), and these."""
    square = [a * a + 2 * b * b - 3 * c * c, -2 * a, 1]
    f = [p - 8 * b * b * q for p, q in zip(times(square, square), [a * a, -2 * a, 1, 0, 0], strict=True)]
    return f, [a + s * b * root_of(2) + t * c * root_of(3) for s in (1, -1) for t in (1, -1)]


@pytest.mark.parametrize("kind", ["close pairs", "all close", "all tiny", "one tiny", "huge"])
def test_real_roots(kind):
    rng = random.Random(kind)
    for digits in DIGITS[len(kind) % 4 :: 4]:
        small, (a, b, c) = Fraction(1, 10**digits), (rng.randint(1, 9) for _ in range(3))
        numbers = {
            "close pairs": (a, b, c * small),
            "all close": (a, b * small, c * small**2),
            "all tiny": (a * small, b * small, c * small),
            "one tiny": (b * root_of(2, digits) + c * root_of(3, digits), b, c),
            "huge": (a / small, b, c / small),
        }
        f, roots = with_roots(*numbers[kind])
        assert agree(real_roots(over_rationals(f)), roots), digits


def test_a_tiny_root_beside_whole_ones():
    """Sage loses it from 10^-70 on."""
    for digits in range(40, 121, 10):
        found = real_roots(x * (x - 1) * (x - 2) * (x - 3) + QQ(10) ** -digits)
        assert agree(found, [Fraction(1, 6 * 10**digits), 1, 2, 3], 30), digits


def test_rational_and_irrational_real_roots_together():
    for digits in DIGITS:
        near, tiny = root_of(2, digits), Fraction(1, 7 * 10**digits)
        f = reduce(times, ([-2, 0, 1], [-near, 1], [tiny, 1], [0, 1]))
        found = real_roots(over_rationals(f))
        assert agree(found, [root_of(2), -root_of(2), near, -tiny, 0]), digits
        assert sum(root.parent() is QQ for root in found) == 3


def test_real_roots_over_a_field_are_those_of_its_embedding():
    y = (field := QuadraticField(2))["y"].gen()
    for digits in DIGITS[::12]:
        small = QQ(10) ** -digits
        found = real_roots((y - 1 - small * field.gen()) ** 2 - 3 * small**4)
        assert agree(found, [1 + plain(small) * root_of(2) + s * plain(small**2) * root_of(3) for s in (1, -1)]), digits


def test_close_complex_roots():
    for digits in DIGITS[::10]:
        small = Fraction(1, 10**digits)
        f = over_rationals(times([1 + 2 * small**2, -2, 1], [1 + 3 * small**2, -2, 1]))
        for found in (complex_roots(f), algebraic_roots(f)):
            assert agree([z.imag() for z in found], [s * small * root_of(k) for s in (1, -1) for k in (2, 3)]), digits
            assert agree([z.real() for z in found], [1] * 4), digits


def test_minimal_polynomials_with_close_conjugates():
    for digits in DIGITS[::4]:
        small = Fraction(1, 10**digits)
        f, tiny = over_rationals(with_roots(0, 1, small)[0]), QQ(small) * AA(3).sqrt()
        assert minimal_polynomial(AA(2).sqrt() + tiny) == minimal_polynomial(AA(2).sqrt() - tiny) == f, digits
        assert minimal_polynomial((AA(2).sqrt() + tiny).sqrt()) == f(x**2), digits
        z = AA(2).sqrt() + QQbar(-1).sqrt() * tiny
        assert minimal_polynomial(z.real()) == x**2 - 2 and minimal_polynomial(z.imag()) == x**2 - 3 * QQ(small) ** 2
        assert minimal_polynomial(z * z.conjugate() - 2 - tiny**2) == x, digits


# Fields whose polynomials have close roots


@cache  # to find a field that it has made before, Sage would call nffactor
def close_field(digits, side):
    """The field of a = sqrt(2) + side sqrt(3) / 10^digits, and sqrt(2) and sqrt(3) in it."""
    small = QQ(side) / 10**digits
    f = over_rationals(with_roots(0, 1, plain(small))[0])
    box = RealIntervalField(1000)(2).sqrt() + small * RealIntervalField(1000)(3).sqrt()
    a = NumberField(f, "a" if side > 0 else "b", embedding=AA.polynomial_root(f, box), check=False).gen()
    two = (a * a + 2 - 3 * small**2) / (2 * a)
    return a.parent(), two, (a - two) / small


def value(element):
    return complex_value(element).real()


@pytest.mark.parametrize("digits", DIGITS[::10])
def test_factors_over_a_field_with_close_roots(digits):
    field, two, three = close_field(digits, 1)
    y, small = field["y"].gen(), QQ(10) ** -digits
    conjugates = {s * two + t * small * three for s in (1, -1) for t in (1, -1)}
    assert set(roots_in_field(field.polynomial()(y))) == conjugates
    factors = [y - two, y - two, y - two - small, y + three, y**2 - 5 * small**2]
    found = irreducible_factors(7 * math.prod(factors))
    assert sorted(map(str, found)) == sorted(map(str, factors)) and found[-1].degree() == 2
    assert polynomial_norm(y - three) == (x**2 - 3) ** 2
    assert inverse_modulo(y - two, y**2 - 5) == (y + two) / 3


@pytest.mark.parametrize("n", [5, 8, 12])
def test_factors_over_a_cyclotomic_field(n):
    book = Book(n)
    y = book.field["y"].gen()
    for digits in DIGITS[n % 3 :: 3]:
        (roots,) = book.entries(book.random(1, 2, 10**digits))
        roots.append(roots[0] + QQ(10) ** -digits)
        assert set(roots_in_field(math.prod(y - root for root in roots) * (y**2 - 7))) == set(roots), digits


@pytest.mark.parametrize("digits", DIGITS[::10])
def test_two_embeddings_of_one_polynomial_are_kept_apart(digits):
    (first, two, three), (second, other_two, other_three) = (close_field(digits, side) for side in (1, -1))
    joined = compositum(first, second)
    assert joined.degree() == 4
    left, right = embedding(first, joined), embedding(second, joined)
    assert (left(two), left(three)) == (right(other_two), right(other_three))
    assert agree([value(left(first.gen()) - right(second.gen()))], [2 * root_of(3) / 10**digits])
    assert inclusion(QuadraticField(3), second)(QuadraticField(3).gen()) == other_three
    assert inclusion(QuadraticField(5), second) is None


@pytest.mark.parametrize("digits", [1, 20])
def test_joins_that_grow(digits):
    field, two, three = close_field(digits, -1)
    eighth = EIGHTH.field.gen()
    joined = compositum(field, EIGHTH.field)
    assert joined.degree() == 8
    assert embedding(field, joined)(two) == embedding(EIGHTH.field, joined)(eighth + 1 / eighth)
    assert agree([value(embedding(field, joined)(three))], [root_of(3)])
    small, (image,) = least_field([three])
    assert small.degree() == 2 and agree([value(image)], [root_of(3)])


@pytest.mark.parametrize("digits", DIGITS[::20])
@pytest.mark.parametrize("side", [1, -1])
def test_close_roots_in_a_cyclotomic_field(digits, side):
    """From 20 digits on, Sage's conversion gives both the same image."""
    small, eighth = QQ(side) / 10**digits, EIGHTH.field.gen()
    field = NumberField((x - 1) ** 2 - 2 * small**2, "a", embedding=1 + small * AA(2).sqrt())
    assert embedding(field, EIGHTH.field)(field.gen()) == 1 + small * (eighth + 1 / eighth)
    assert State([field.gen(), 1 + small * (eighth + 1 / eighth), 1, 1]).rank(1) == 1


@pytest.mark.parametrize("digits", DIGITS[::20])
def test_adjoining_one_of_two_close_roots(digits):
    field, small = QuadraticField(2), QQ(10) ** -digits
    f = (field["y"].gen() - field.gen()) ** 2 - 3 * small**2
    for side in (1, -1):
        _, lift, root = adjoin_root(f, QQbar(2).sqrt() + side * small * QQbar(3).sqrt())
        assert agree([value((root - lift(field.gen())) / small)], [side * root_of(3)])
    _, lift, root = irreducible_extension(f)
    assert (root - lift(field.gen())) ** 2 == 3 * small**2 and agree([value(lift(field.gen()))], [root_of(2)])


@pytest.mark.parametrize("digits", DIGITS[::20])
def test_states_over_two_embeddings_add_rightly(digits):
    first, second = (close_field(digits, side)[0].gen() for side in (1, -1))
    v, w = State([first, 0, 0, 1]), State([second, 0, 0, 1])
    assert agree([value((v - w).amplitudes()[0])], [2 * root_of(3) / 10**digits])
    assert v != w
    assert State([first, second, 1, 1]).rank(1) == 2


# Approximations


def cancelling(digits):
    """sqrt(2) minus its first digits, in each kind of number."""
    head, eighth = QQ(root_of(2, digits)), EIGHTH.field.gen()
    return [two - head for two in (QuadraticField(2).gen(), eighth + 1 / eighth, AA(2).sqrt(), QQbar(2).sqrt())]


def test_approximations_after_cancellation():
    for digits in DIGITS:
        truth = root_of(2) - root_of(2, digits)
        for number in cancelling(digits):
            assert as_float(number) == pytest.approx(float(truth), rel=3e-16, abs=0), digits
            assert (real_sign(number), real_sign(-number)) == (1, -1), digits
            near = approximation(number, ComplexField(200))
            assert not near.imag() and abs(plain(near.real().exact_rational()) / truth - 1) < 2**-198, digits
            low, high = (plain(end.exact_rational()) for end in enclosure(number, 80).real().endpoints())
            assert low <= truth <= high < low + truth / 2**79, digits


def test_close_numbers_are_ordered_and_not_taken_for_fractions():
    for digits in [*DIGITS, 130, 140, 200, 320]:
        head = QQ(root_of(2, digits))
        assert (compare_reals(AA(2).sqrt(), head), compare_reals(head, AA(2).sqrt())) == (1, -1), digits
        assert rational_if_possible(QQ((1, 3)) + AA(2).sqrt() / 10**digits).parent() is AA, digits


def test_hidden_zeros_and_fractions():
    zero = (AA(2).sqrt() + AA(3).sqrt()) ** 2 - 5 - 2 * AA(6).sqrt()
    assert (real_sign(zero), as_float(zero)) == (0, 0.0)
    third = rational_if_possible((AA(2).sqrt() + 1) * (AA(2).sqrt() - 1) / 3)
    assert third.parent() is QQ and 3 * third == 1


# Singular


@pytest.mark.parametrize("name", ["gen", "n", "i", "a"])
def test_singular_with_any_name_of_a_generator(name):
    root = NumberField(x**2 - 2, name).gen()
    s, t = root.parent()["s", "t"].gens()
    assert set(groebner_basis([s * t - 2, s - root])) == {s - root, t - root}
    primes = {frozenset(groebner_basis(prime)) for prime in minimal_primes([s * s - 2, t - root * s])}
    assert primes == {frozenset({s - root, t - 2}), frozenset({s + root, t + 2})}
    assert {groebner_basis(prime)[0] for prime in minimal_primes([s * t - root * s])} == {s, t - root}
    assert groebner_basis(saturation([(s - root) ** 2 * (t + root)], s - root)) == [t + root]

"""Every proof of a no and every lower bound, with what it is valid for.

The questions take their proofs from here, and tests/test_proofs.py runs each row alone on what is true by construction.
Only the reductions stand elsewhere: to factors, to castling transforms, and from a conversion to an equivalence. A smaller
group keeps the proofs that hold for it alone in its folder of ``orbits``, and its own tests run them in the same way.
"""

from collections.abc import Callable, Iterable, Iterator
from enum import Enum, Flag, auto
from functools import partial
from typing import NamedTuple

from sage_entangle.forms.graded import exact as graded
from sage_entangle.forms.graded import floating
from sage_entangle.forms.pencils import exact as pencils
from sage_entangle.forms.pencils import numerical
from sage_entangle.forms.pencils.blocks import is_pencil
from sage_entangle.multilinear.amplitudes import Amplitudes
from sage_entangle.multilinear.factors import Factored, factorise
from sage_entangle.multilinear.sizes import is_searchable
from sage_entangle.multilinear.terms import Lower
from sage_entangle.proofs import (
    _covariant_ranks,
    _graded_invariants,
    _minors,
    _polynomial_invariants,
    _rank_comparison,
    _stabilisers,
    _subspaces,
    _unitary_invariants,
    cut_ranks,
    flattening_bounds,
    groebner,
    local_ranks,
    orbit_bounds,
    orders,
    pencil_bounds,
    rescaling,
    stored_orders,
)
from sage_entangle.proofs._substitution import by_substitution
from sage_entangle.proofs.catalogue import has_few_families
from sage_entangle.proofs.pairs import Pair
from sage_entangle.questions.decisions import Decision


class Scope(Flag):
    """What a row rules out, or what it bounds."""

    EQUIVALENCE = auto()
    EVERY_ORDER = auto()  # equivalence after any order of the parties
    IMAGES = auto()
    LIMITS = auto()
    RANK = auto()
    BORDER_RANK = auto()


class Step(Enum):
    """When a row is tried."""

    REDUCTION = auto()  # by the reduction to factors and orders, which calls its function by name
    LISTED = auto()  # as part of the method of a format whose orbits are listed
    CHEAP = auto()  # in ``equivalence``, before the search for matrices
    COSTLY = auto()  # after each round of that search, in a child
    SURVEY = auto()  # then, in one child with the next step, which builds on it
    EQUATIONS = auto()
    STORED = auto()  # in ``conversion``, whatever the timeout
    OBSTRUCTION = auto()  # before its searches
    RANKS = auto()  # between them


Test = Callable[[Pair], Decision | None]


class Proof(NamedTuple):
    name: str  # what two states agree in if it finds nothing
    valid_for: Scope
    step: Step
    exact: Test | None
    floating: Test | None
    applies: Callable[[Pair], object] = lambda pair: True

    def test_for(self, pair: Pair) -> Test | None:
        test = self.exact if pair.v.tol is None else self.floating
        return test if test and self.applies(pair) else None

    def run(self, pair: Pair) -> Decision | None:
        """The no, if this row proves one."""
        found = (test := self.test_for(pair)) and test(pair)
        return found._replace(in_every_order=Scope.EVERY_ORDER in self.valid_for) if found else None


class Bound(NamedTuple):
    name: str
    valid_for: Scope
    find: Callable[[Amplitudes, int], Iterable[Lower]]  # for a concise tensor, and the bound to beat


def lower_bounds(v: Amplitudes, rows: Iterable[Bound], known: int = 0) -> Iterator[Lower]:
    """Ever better bounds than the known one, for a concise tensor with ascending dims."""
    for row in rows:
        for bound in row.find(v, known):
            if bound.value > known:
                known = bound.value
                yield bound


def bounds_for(scope: Scope) -> list[Bound]:
    return [row for row in BOUNDS if scope in row.valid_for]


def _best(scope: Scope, v: Amplitudes, but: str = "") -> Lower:
    return max(lower_bounds(v, (row for row in bounds_for(scope) if row.name != but)))


def _of_factors(test: Callable[[Factored, Factored], Decision | None]) -> tuple[Test, Test]:
    return (lambda pair: test(factorise(pair.v), factorise(pair.w)),) * 2


def _of_method(exact: Callable[..., Decision], floating: Callable[..., Decision], every_order: bool) -> tuple[Test, Test]:
    def test(pair: Pair) -> Decision | None:
        v, w = pair.v, pair.w
        found = exact(v, w) if v.tol is None else floating(v.array, w.array, max(v.tol, w.tol or 0))
        return found if found.verdict is False and found.in_every_order >= every_order else None

    return test, test


def _twice(test: Test) -> tuple[Test, Test]:
    return test, test


def _polynomial(thorough: bool) -> tuple[Test, Test, Callable[[Pair], bool]]:
    return (
        partial(_polynomial_invariants.exactly, thorough),
        partial(_polynomial_invariants.numerically, thorough),
        partial(_polynomial_invariants.exist, thorough),
    )


def _unitary(thorough: bool) -> tuple[Test, Test, Callable[[Pair], object]]:
    return *_twice(partial(_unitary_invariants.of_balls, thorough)), lambda pair: pair.balls


def _is_searchable(pair: Pair) -> bool:
    return is_searchable(pair.v.dims)


_SAME, _ANY = Scope.EQUIVALENCE, Scope.EQUIVALENCE | Scope.EVERY_ORDER
_IMAGES, _LIMITS = _SAME | Scope.IMAGES, _SAME | Scope.IMAGES | Scope.LIMITS
_BORDER = Scope.RANK | Scope.BORDER_RANK

# fmt: off
BOUNDS = [
    Bound("local ranks", _BORDER, flattening_bounds.by_local_ranks),
    Bound("cuts", _BORDER, flattening_bounds.by_cuts),
    Bound("Koszul flattenings", _BORDER, flattening_bounds.by_koszul),
    Bound("the orbit's dimension", _BORDER, orbit_bounds.by_dimension),
    Bound("the orbit of GHZ", Scope.RANK, orbit_bounds.by_ghz),
    Bound("pencils", Scope.RANK, pencil_bounds.by_pencils),
    Bound("substitution", Scope.RANK, partial(by_substitution, partial(_best, Scope.RANK, but="substitution"))),
]

PROOFS = [
    Proof("the local ranks and factors", _SAME, Step.REDUCTION, *_of_factors(local_ranks.difference)),
    Proof("those in some order", _ANY, Step.REDUCTION, *_of_factors(local_ranks.difference_in_every_order)),
    Proof("local ranks that do not rise", _LIMITS, Step.REDUCTION, *_of_factors(local_ranks.rise)),
    Proof("the invariants of sets of parties", _ANY, Step.REDUCTION, *_twice(orders.no_order)),

    Proof("Kronecker's form", _SAME, Step.LISTED,
          *_of_method(pencils.decide, numerical.decide, False), lambda pair: is_pencil(pair.v)),
    Proof("the Jordan decomposition", _SAME, Step.LISTED,
          *_of_method(graded.decide, floating.decide, False), _graded_invariants.is_graded),
    Proof("the family", _ANY, Step.LISTED, *_of_method(graded.decide, floating.decide, True), _graded_invariants.is_graded),

    Proof("the ranks across cuts", _SAME, Step.CHEAP,
          cut_ranks.exactly, cut_ranks.numerically, lambda pair: len(pair.v.dims) > 3),
    Proof("the dimension of the stabiliser algebra", _ANY, Step.CHEAP,
          _stabilisers.dimension_exactly, _stabilisers.dimension_numerically, _is_searchable),
    Proof("the shape of the stabiliser algebra", _SAME, Step.CHEAP,
          _stabilisers.shape_exactly, _stabilisers.shape_numerically, _is_searchable),
    Proof("some unitary invariants of low degree", _SAME, Step.CHEAP, *_unitary(False)),
    Proof("some polynomial invariants of low degree", _SAME, Step.CHEAP, *_polynomial(False)),

    Proof("the ideals of minors of the slices", _SAME, Step.COSTLY, None, _minors.numerically, _minors.is_affordable),
    Proof("some unitary invariants to high precision", _SAME, Step.COSTLY,
          _unitary_invariants.sharply, None, _unitary_invariants.need_precision),
    Proof("some unitary invariants of higher degree", _SAME, Step.COSTLY, *_unitary(True)),
    Proof("some polynomial invariants of higher degree", _SAME, Step.COSTLY, *_polynomial(True)),

    Proof("the subspaces that they single out", _SAME, Step.SURVEY, _subspaces.other_subspaces, None),
    Proof("their terms up to rescaling", _SAME, Step.EQUATIONS, rescaling.no_rescaling, None),
    Proof("the equations for the matrices", _SAME, Step.EQUATIONS, groebner.no_solution, None),

    Proof("the stored order of limits", _LIMITS, Step.STORED, *_twice(stored_orders.no_limit)),
    Proof("the stored order of images", _IMAGES, Step.STORED, *_twice(stored_orders.no_image)),

    Proof("ranks across cuts that do not rise", _LIMITS, Step.OBSTRUCTION, *_twice(_covariant_ranks.across_cuts)),
    Proof("an orbit that does not grow", _LIMITS, Step.OBSTRUCTION,
          *_twice(_covariant_ranks.of_tangents), _covariant_ranks.has_small_tangents),
    Proof("Koszul and Sylvester flattenings", _LIMITS, Step.OBSTRUCTION, *_twice(_covariant_ranks.of_flattenings)),
    Proof("the spans of minors", _LIMITS, Step.OBSTRUCTION, _covariant_ranks.of_minors, None),
    Proof("the ratios of polynomial invariants", _LIMITS, Step.OBSTRUCTION,
          _graded_invariants.change, None, _graded_invariants.is_graded),
    Proof("the paper's nullities", _LIMITS, Step.OBSTRUCTION,
          _covariant_ranks.of_kernels, None, lambda pair: has_few_families(pair.v.dims)),

    Proof("the border rank", _LIMITS, Step.RANKS,
          *_twice(partial(_rank_comparison.rise, "border rank", partial(_best, Scope.BORDER_RANK)))),
    Proof("the tensor rank", _IMAGES, Step.RANKS,
          *_twice(partial(_rank_comparison.rise, "tensor rank", partial(_best, Scope.RANK)))),
]
# fmt: on


def proofs_for(scope: Scope, step: Step, pair: Pair) -> Iterator[Proof]:
    """The rows of one step that rule out what is asked, and apply to the pair."""
    return (row for row in PROOFS if scope in row.valid_for and row.step is step and row.test_for(pair))

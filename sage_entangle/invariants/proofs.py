"""Every proof of a no and every lower bound, with what it is valid for.

The questions take their proofs from here, and tests/invariants/test_proofs.py runs each row alone on what is true by
construction. Only the reductions stand elsewhere: to factors, to castling transforms, and from a conversion to an
equivalence. A smaller group keeps the proofs that hold for it alone in its folder of ``groups``, and its own tests run them
in the same way.
"""

from collections.abc import Callable, Iterable, Iterator
from enum import Enum, Flag, auto
from functools import partial
from typing import NamedTuple

from sage_entangle.decisions.decision import Decision
from sage_entangle.invariants._balanced_forms import needs_high_precision, refute_at_high_precision, refute_by_balanced_forms
from sage_entangle.invariants._polynomials import (
    are_invariants_due,
    invariant_ratio_change,
    is_graded,
    refute_by_float_polynomials,
    refute_by_polynomials,
)
from sage_entangle.invariants._subspaces import refute_by_subspaces
from sage_entangle.invariants.catalogue import has_few_families
from sage_entangle.invariants.matchings import refute_by_groebner, refute_by_rescaling
from sage_entangle.invariants.orders import refute_all_orders
from sage_entangle.invariants.pairs import Pair
from sage_entangle.invariants.rank_bounds import (
    cut_rank_bounds,
    ghz_orbit_bounds,
    koszul_bounds,
    local_rank_bounds,
    orbit_dimension_bounds,
    projected_pencil_bounds,
    substitution_bounds,
    tensor_rank_rise,
)
from sage_entangle.invariants.rank_differences import (
    cut_rank_rise,
    flattening_rank_rise,
    has_small_minors,
    local_rank_difference,
    local_rank_rise,
    minor_span_rise,
    nullity_fall,
    orbit_dimension_rise,
    pair_has_small_tangents,
    refute_by_cut_ranks,
    refute_by_float_cuts,
    refute_by_minor_ideals,
    unordered_rank_difference,
)
from sage_entangle.invariants.stabilisers import (
    exact_stabiliser_dims,
    exact_stabiliser_shapes,
    float_stabiliser_dims,
    float_stabiliser_shapes,
)
from sage_entangle.invariants.stored_orders import refute_stored_image, refute_stored_limit
from sage_entangle.multilinear.amplitudes import Amplitudes, is_searchable
from sage_entangle.multilinear.factors import Factorisation, factorise
from sage_entangle.multilinear.terms import RankLowerBound
from sage_entangle.normal_forms.graded.exact import compare_exact_graded
from sage_entangle.normal_forms.graded.floats import compare_float_graded
from sage_entangle.normal_forms.pencils.exact import compare_exact_pencils
from sage_entangle.normal_forms.pencils.floats import compare_float_pencils, is_pencil


class Scope(Flag):
    """What a row rules out, or what it bounds."""

    EQUIVALENCE = auto()
    EVERY_ORDER = auto()  # equivalence after any order of the parties
    IMAGES = auto()
    LIMITS = auto()
    RANK = auto()
    BORDER_RANK = auto()


class ProofStage(Enum):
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
    step: ProofStage
    exact: Test | None
    floating: Test | None
    applies: Callable[[Pair], object] = lambda pair: True

    def test_for(self, pair: Pair) -> Test | None:
        test = self.exact if pair.v.tol is None else self.floating
        return test if test and self.applies(pair) else None

    def run(self, pair: Pair) -> Decision | None:
        """Return the decision no, if this proof gives one."""
        found = (test := self.test_for(pair)) and test(pair)
        return found._replace(in_every_order=Scope.EVERY_ORDER in self.valid_for) if found else None


class BoundMethod(NamedTuple):
    """A row of the table of lower bounds on a rank."""

    name: str
    valid_for: Scope
    find: Callable[[Amplitudes, int], Iterable[RankLowerBound]]  # for a concise tensor, and the bound to beat


def rank_lower_bounds(v: Amplitudes, rows: Iterable[BoundMethod], known: int = 0) -> Iterator[RankLowerBound]:
    """Yield ever better lower bounds than the known one, for a concise tensor with ascending dims."""
    for row in rows:
        for bound in row.find(v, known):
            if bound.value > known:
                known = bound.value
                yield bound


def bounds_for(scope: Scope) -> list[BoundMethod]:
    return [row for row in BOUNDS if scope in row.valid_for]


def _best_lower_bound(scope: Scope, v: Amplitudes, but: str = "") -> RankLowerBound:
    return max(rank_lower_bounds(v, (row for row in bounds_for(scope) if row.name != but)))


def _factor_tests(test: Callable[[Factorisation, Factorisation], Decision | None]) -> tuple[Test, Test]:
    return (lambda pair: test(factorise(pair.v), factorise(pair.w)),) * 2


def _method_tests(exact: Callable[..., Decision], floating: Callable[..., Decision], every_order: bool) -> tuple[Test, Test]:
    def test(pair: Pair) -> Decision | None:
        v, w = pair.v, pair.w
        found = exact(v, w) if v.tol is None else floating(v.array, w.array, max(v.tol, w.tol or 0))
        return found if found.verdict is False and found.in_every_order >= every_order else None

    return test, test


def _same_test_for_floats(test: Test) -> tuple[Test, Test]:
    return test, test


def _polynomial_tests(thorough: bool) -> tuple[Test, Test, Callable[[Pair], bool]]:
    return (
        partial(refute_by_polynomials, thorough),
        partial(refute_by_float_polynomials, thorough),
        partial(are_invariants_due, thorough),
    )


def _balanced_form_tests(thorough: bool) -> tuple[Test, Test, Callable[[Pair], object]]:
    return *_same_test_for_floats(partial(refute_by_balanced_forms, thorough)), lambda pair: pair.balls


def _is_searchable_pair(pair: Pair) -> bool:
    return is_searchable(pair.v.dims)


_SAME, _ANY = Scope.EQUIVALENCE, Scope.EQUIVALENCE | Scope.EVERY_ORDER
_IMAGES, _LIMITS = _SAME | Scope.IMAGES, _SAME | Scope.IMAGES | Scope.LIMITS
_BORDER = Scope.RANK | Scope.BORDER_RANK

# fmt: off
BOUNDS = [
    BoundMethod("local ranks", _BORDER, local_rank_bounds),
    BoundMethod("cuts", _BORDER, cut_rank_bounds),
    BoundMethod("Koszul flattenings", _BORDER, koszul_bounds),
    BoundMethod("the orbit's dimension", _BORDER, orbit_dimension_bounds),
    BoundMethod("the orbit of GHZ", Scope.RANK, ghz_orbit_bounds),
    BoundMethod("pencils", Scope.RANK, projected_pencil_bounds),
    BoundMethod("substitution", Scope.RANK,
                partial(substitution_bounds, partial(_best_lower_bound, Scope.RANK, but="substitution"))),
]

PROOFS = [
    Proof("the local ranks and factors", _SAME, ProofStage.REDUCTION, *_factor_tests(local_rank_difference)),
    Proof("those in some order", _ANY, ProofStage.REDUCTION, *_factor_tests(unordered_rank_difference)),
    Proof("local ranks that do not rise", _LIMITS, ProofStage.REDUCTION, *_factor_tests(local_rank_rise)),
    Proof("the invariants of sets of parties", _ANY, ProofStage.REDUCTION, *_same_test_for_floats(refute_all_orders)),

    Proof("Kronecker's form", _SAME, ProofStage.LISTED,
          *_method_tests(compare_exact_pencils, compare_float_pencils, False), lambda pair: is_pencil(pair.v)),
    Proof("the Jordan decomposition", _SAME, ProofStage.LISTED,
          *_method_tests(compare_exact_graded, compare_float_graded, False), is_graded),
    Proof("the family", _ANY, ProofStage.LISTED,
          *_method_tests(compare_exact_graded, compare_float_graded, True), is_graded),

    Proof("the ranks across cuts", _SAME, ProofStage.CHEAP,
          refute_by_cut_ranks, refute_by_float_cuts, lambda pair: len(pair.v.dims) > 3),
    Proof("the dimension of the stabiliser algebra", _ANY, ProofStage.CHEAP,
          exact_stabiliser_dims, float_stabiliser_dims, _is_searchable_pair),
    Proof("the shape of the stabiliser algebra", _SAME, ProofStage.CHEAP,
          exact_stabiliser_shapes, float_stabiliser_shapes, _is_searchable_pair),
    Proof("some unitary invariants of low degree", _SAME, ProofStage.CHEAP, *_balanced_form_tests(False)),
    Proof("some polynomial invariants of low degree", _SAME, ProofStage.CHEAP, *_polynomial_tests(False)),

    Proof("the ideals of minors of the slices", _SAME, ProofStage.COSTLY, None, refute_by_minor_ideals, has_small_minors),
    Proof("some unitary invariants to high precision", _SAME, ProofStage.COSTLY,
          refute_at_high_precision, None, needs_high_precision),
    Proof("some unitary invariants of higher degree", _SAME, ProofStage.COSTLY, *_balanced_form_tests(True)),
    Proof("some polynomial invariants of higher degree", _SAME, ProofStage.COSTLY, *_polynomial_tests(True)),

    Proof("the subspaces that they single out", _SAME, ProofStage.SURVEY, refute_by_subspaces, None),
    Proof("their terms up to rescaling", _SAME, ProofStage.EQUATIONS, refute_by_rescaling, None),
    Proof("the equations for the matrices", _SAME, ProofStage.EQUATIONS, refute_by_groebner, None),

    Proof("the stored order of limits", _LIMITS, ProofStage.STORED, *_same_test_for_floats(refute_stored_limit)),
    Proof("the stored order of images", _IMAGES, ProofStage.STORED, *_same_test_for_floats(refute_stored_image)),

    Proof("ranks across cuts that do not rise", _LIMITS, ProofStage.OBSTRUCTION, *_same_test_for_floats(cut_rank_rise)),
    Proof("an orbit that does not grow", _LIMITS, ProofStage.OBSTRUCTION,
          *_same_test_for_floats(orbit_dimension_rise), pair_has_small_tangents),
    Proof("Koszul and Sylvester flattenings", _LIMITS, ProofStage.OBSTRUCTION, *_same_test_for_floats(flattening_rank_rise)),
    Proof("the spans of minors", _LIMITS, ProofStage.OBSTRUCTION, minor_span_rise, None),
    Proof("the ratios of polynomial invariants", _LIMITS, ProofStage.OBSTRUCTION,
          invariant_ratio_change, None, is_graded),
    Proof("the paper's nullities", _LIMITS, ProofStage.OBSTRUCTION,
          nullity_fall, None, lambda pair: has_few_families(pair.v.dims)),

    Proof("the border rank", _LIMITS, ProofStage.RANKS,
          *_same_test_for_floats(partial(tensor_rank_rise, "border rank", partial(_best_lower_bound, Scope.BORDER_RANK)))),
    Proof("the tensor rank", _IMAGES, ProofStage.RANKS,
          *_same_test_for_floats(partial(tensor_rank_rise, "tensor rank", partial(_best_lower_bound, Scope.RANK)))),
]
# fmt: on


def proofs_for(scope: Scope, step: ProofStage, pair: Pair) -> Iterator[Proof]:
    """Return the rows of one step that rule out what is asked, and apply to the pair."""
    return (row for row in PROOFS if scope in row.valid_for and row.step is step and row.test_for(pair))

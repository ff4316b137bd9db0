"""Each row of the table of proofs, alone: it is silent on what is true by construction, and speaks on something false."""

import itertools
from dataclasses import replace
from functools import cache

import numpy as np
import pytest
import true_pairs
from sage.all import CDF, QQ, Unknown
from true_pairs import forms, moved, partner, scrambled, some_state, tensor

from sage_entangle import State, conversion, equivalence, states
from sage_entangle.groups.slocc import _any_format
from sage_entangle.invariants import _balanced_forms, rank_bounds
from sage_entangle.invariants.evidence import carried_difference
from sage_entangle.invariants.pairs import Pair
from sage_entangle.invariants.proofs import BOUNDS, PROOFS, ProofStage, Scope, bounds_for, proofs_for
from sage_entangle.multilinear.amplitudes import Amplitudes
from sage_entangle.multilinear.arrays import complex_gaussian, local_image, scale_to_unit_norm
from sage_entangle.numerics.balancing import BalancedBall, balanced_frame, enclose_balanced_form, local_moments
from sage_entangle.numerics.gaps import rank_gap
from sage_entangle.questions.conversion._factorwise import ConversionProblem
from sage_entangle.questions.conversion._methods import convert_by_density, convert_by_stability

GHZ, W = states.GHZ, states.W
RELATIONS = (Scope.EQUIVALENCE, Scope.EVERY_ORDER, Scope.IMAGES, Scope.LIMITS)
SMALL = [(2, 3, 3), (2, 4, 4), (2, 2, 2, 2), (3, 3, 3), (3, 3, 4), (2,) * 5]
LOCAL = "|000> + |011> + |101> + |022> + |202> + |033> + |303>"
REVERSED = "|002> + 10^12|011> + |020> + |031> + |113> + 10^6|121> + 10^6|132> + 10^6|133> + 10^6|211> + |223>"
PENCIL = "|000> + |111> + |022> + |122> + |033> + {}|133>"


def dense(seed, dims, bound=9):
    return State(np.random.default_rng(seed).integers(-bound, bound + 1, dims))


def of_weight_two(last):
    support = [x for x in range(32) if x.bit_count() == 2]
    return State(dict(zip(support, [*range(1, 10), last], strict=True)), (2,) * 5)


@cache
def true_forms(scope):
    """Chosen states, on which the rows with narrow conditions apply, and some random ones."""
    rng = np.random.default_rng(RELATIONS.index(scope))
    chosen = [tensor(x) for x in (GHZ(3), W(4), states.antisymmetric(3), dense(0, (2,) * 4, 2))]
    if scope is Scope.EQUIVALENCE:
        chosen += [tensor(x) for x in (REVERSED, dense(0, (2,) * 5, 999), of_weight_two(10), f"{LOCAL} + |123> + 2|213>")]
    sources = chosen + [some_state(rng, SMALL) for _ in range(2 if scope is Scope.EQUIVALENCE else 7)]
    pairs = [(v, partner(rng, v, scope)) for v in sources]
    if scope is Scope.LIMITS:  # limits that are no images
        pairs += [(tensor(GHZ(n)), tensor(W(n))) for n in (3, 4)]
    return [forms(rng, v, w, scope) for v, w in pairs]


@pytest.mark.parametrize(
    ("row", "scope"), [(row, x) for row in PROOFS for x in RELATIONS if x in row.valid_for], ids=lambda x: x.name
)
def test_no_row_refutes_a_true_pair(row, scope):
    pairs = [pair for found in true_forms(scope) for pair in found[row.step] if row.test_for(pair)]
    assert pairs
    if row.step in (ProofStage.COSTLY, ProofStage.RANKS, ProofStage.OBSTRUCTION) and scope is Scope.EQUIVALENCE:
        pairs = pairs[-2:]
    if row.step in (ProofStage.SURVEY, ProofStage.EQUATIONS):  # on dense or random states these may take any time
        pairs = [pair for k in (0, 1, 2, 4, 6, 7) for pair in true_forms(scope)[k][row.step]]
    assert [reason for pair in pairs if (reason := true_pairs.false_no(row, pair))] == []


FALSE = {
    "the local ranks and factors": (GHZ(4), states.Bell().tensor_product(states.Bell())),
    "those in some order": (GHZ(4), states.Bell().tensor_product(states.Bell())),
    "local ranks that do not rise": (states.Bell().tensor_product(states.Bell()), GHZ(4)),
    "the invariants of sets of parties": (GHZ(5), states.cluster(5)),
    "Kronecker's form": (PENCIL.format(2), PENCIL.format(3)),
    "the Jordan decomposition": (dense(0, (3, 3, 3)), dense(1, (3, 3, 3))),
    "the family": ("|0000> + |1011> + |1101> + |1110>", W(4)),
    "the ranks across cuts": (GHZ(5), states.cluster(5)),
    "the dimension of the stabiliser algebra": (GHZ(5), W(5)),
    "the shape of the stabiliser algebra": (
        "|00000> + |10110> + |11011> + |11110>",
        "|00001> + |01000> + |01001> + |01110> + |10001>",
    ),
    "some unitary invariants of low degree": (dense(0, (2,) * 5), dense(1, (2,) * 5)),
    "some polynomial invariants of low degree": (dense(0, (2,) * 6), dense(1, (2,) * 6)),
    "the ideals of minors of the slices": (GHZ(3, 4), states.matrix_multiplication(2)),
    "some unitary invariants to high precision": (dense(0, (2,) * 5, 10**17), dense(0, (2,) * 5, 10**17) + State("|00000>")),
    "some unitary invariants of higher degree": (dense(0, (2,) * 5), dense(1, (2,) * 5)),
    "some polynomial invariants of higher degree": (dense(0, (2,) * 5), dense(1, (2,) * 5)),
    "the subspaces that they single out": (f"{LOCAL} + |113>", f"{LOCAL} + |113> + |223>"),
    "their terms up to rescaling": (of_weight_two(17), of_weight_two(19)),
    "the equations for the matrices": (PENCIL.format(3), PENCIL.format(4)),
    "the stored order of limits": (W(3), GHZ(3)),
    "the stored order of images": (GHZ(3), W(3)),
    "ranks across cuts that do not rise": (GHZ(4), states.cluster(4)),
    "an orbit that does not grow": (W(4), GHZ(4)),
    "Koszul and Sylvester flattenings": (GHZ(3, 3), states.antisymmetric(3)),
    "the spans of minors": (states.antisymmetric(3), GHZ(3, 3)),
    "the ratios of polynomial invariants": (dense(0, (2,) * 4), dense(1, (2,) * 4)),
    "the paper's nullities": (W(3), GHZ(3)),
    "the border rank": (GHZ(3, 3), states.antisymmetric(3)),
    "the tensor rank": (GHZ(3), W(3)),
}


@pytest.mark.parametrize("row", PROOFS, ids=lambda row: row.name)
def test_each_row_proves_something(row):
    scope = (
        Scope.LIMITS
        if row.step in (ProofStage.REDUCTION, ProofStage.STORED) and "sets" not in row.name
        else Scope.EQUIVALENCE
    )
    found = forms(np.random.default_rng(0), *map(tensor, FALSE[row.name]), scope)[row.step]
    found = (
        [replace(pair, fewest_terms=lambda _: max(found[0].v.dims)) for pair in found]
        if row.step is ProofStage.RANKS
        else found
    )
    answers = [row.run(pair) for pair in found if row.test_for(pair)]
    assert answers and all(no and no.verdict is False and not no.doubt for no in answers)
    assert {no.in_every_order for no in answers} == {Scope.EVERY_ORDER in row.valid_for}


CARRIED = {
    "the ranks across cuts": "cut",
    "the dimension of the stabiliser algebra": "orbit dimension",
    "the shape of the stabiliser algebra": "stabiliser",
    "some polynomial invariants of low degree": "polynomial invariants",
    "ranks across cuts that do not rise": "cut",
    "an orbit that does not grow": "orbit dimension",
    "Koszul and Sylvester flattenings": "Koszul flattening",
    "the spans of minors": "minors",
    "the paper's nullities": "kernels",
}


@pytest.mark.parametrize("name", CARRIED)
def test_the_checker_confirms_what_a_row_carries(name):
    (row,) = (row for row in PROOFS if row.name == name)
    pair = Pair(*map(tensor, FALSE[name]))
    no = row.run(pair)
    assert no.evidence["kind"] == CARRIED[name]
    assert carried_difference(pair.v.array, pair.w.array, no.evidence)


@cache
def true_sums(scope):
    rng = np.random.default_rng(0)
    known = [(W(3), 3), (GHZ(4, 3), 3), (W(5), 5), (states.antisymmetric(3), 5), (states.matrix_multiplication(2), 7)]
    known += [
        (f"{LOCAL}", 7),
        ("|000> + |011> + |101> + |022> + |202> + |112>", 5),
        (dense(0, (3, 3, 4)), 5),
        (states.cluster(4), 4),
    ]
    if scope is Scope.BORDER_RANK:
        known = [
            (W(3), 2),
            (W(5), 2),
            (LOCAL, 4),
            (states.Dicke(4, 2), 3),
            (dense(0, (3, 4, 4)), 6),
            (dense(0, (2,) * 5), 6),
        ]
    listed = [([v := scrambled(rng, tensor(x)), true_pairs.blurred(rng, v)], terms) for x, terms in known]
    return listed + [true_pairs.sums(rng, scope, SMALL[:-1]) for _ in range(8)]


@pytest.mark.parametrize(
    ("row", "scope"), [(row, x) for x in (Scope.RANK, Scope.BORDER_RANK) for row in bounds_for(x)], ids=lambda x: x.name
)
def test_no_bound_exceeds_a_known_sum(row, scope):
    slack = [terms - bound.value for tensors, terms in true_sums(scope) for v in tensors for bound in row.find(v, 0)]
    assert min(slack) == 0  # so each bound is also attained


def test_the_names_of_the_rows_are_distinct():
    assert len({row.name for row in (*PROOFS, *BOUNDS)}) == len(PROOFS) + len(BOUNDS)


@pytest.mark.parametrize("seed", range(5))
def test_no_reduction_refutes_a_true_pair(seed, monkeypatch):
    """Products, spectators, castling and orders of the parties, with nothing to hide a false proof."""
    if seed == 1:  # the equations of these five qubits take a quarter of an hour
        monkeypatch.setattr(_any_format, "proofs_for", lambda *x: () if ProofStage.EQUATIONS in x else proofs_for(*x))
    rng = np.random.default_rng(seed)
    v = some_state(rng, [[(3, 3, 7)], [(2,) * 5], [(3, 3, 4)], [(2, 2, 2, 6)], [(3, 3, 3)]][seed])
    beside = State("|0>|00> + |0>|11>") if seed in (1, 2) else State("|0> + |1>")
    order = (rng.permutation(len(v.dims) + len(beside.dims())) + 1).tolist()

    def whole(x):
        return x.state().tensor_product(beside)

    assert (
        equivalence(whole(v), whole(scrambled(rng, v)).permute(order), permute=True, search=False, timeout=None).verdict()
        is not False
    )
    for scope in (Scope.IMAGES, Scope.LIMITS):
        answer = conversion(
            whole(v), whole(partner(rng, v, scope)), approximate=scope is Scope.LIMITS, search=False, timeout=None
        )
        assert answer.verdict() is not False


def test_search_false_tries_the_proofs_alone():
    v = State(REVERSED)
    w = moved(tensor(v), [np.eye(d, dtype=int)[::-1] for d in v.dims()]).state()
    answer = equivalence(v, w, search=False, timeout=None)
    assert answer.verdict() is Unknown and "search=False" in answer.reason() and equivalence(v, w).verdict() is True
    assert equivalence(GHZ(5), W(5), search=False).verdict() is False
    assert equivalence(GHZ(3), "|000> + |011> + |101> + |110>", search=False).verdict() is True
    assert conversion(GHZ(4, 4), W(4), search=False).verdict() is Unknown
    assert conversion(GHZ(4, 3), W(4), search=False).verdict() is False
    with pytest.raises(TypeError, match="search must be"):
        conversion(v, w, search="no")


@pytest.mark.parametrize(
    ("name", "levels", "w"), [("the tensor rank", 4, W(4)), ("the border rank", 5, states.antisymmetric(3))]
)
def test_an_equal_rank_is_no_obstruction(name, levels, w):
    (row,) = (row for row in PROOFS if row.name == name)
    for terms in (levels, levels - 1):
        assert bool(row.run(Pair(tensor(w), tensor(w), fewest_terms=lambda _, terms=terms: terms))) == (terms < levels)


@pytest.mark.parametrize("n", [5, 8])
def test_the_radius_of_an_enclosure_is_the_proved_one(n):
    """A balanced tensor lies within 4 sqrt(n) m / l. No example comes near that bound, so it is the formula that is held."""
    rng = np.random.default_rng(n)
    v = balanced_frame(complex_gaussian(rng, *(2,) * n)).tensor
    maps = [np.eye(2) + 1e-7 * complex_gaussian(rng, 2, 2) for _ in range(n)]
    means, covariances = local_moments(scale_to_unit_norm(local_image(maps, v)))
    assert (
        enclose_balanced_form(v, maps).radius >= 4 * np.sqrt(n) * np.linalg.norm(means) / np.linalg.eigvalsh(covariances)[0]
    )
    assert enclose_balanced_form(v, [np.diag([1, 1.05]) + 0j] * n) is None


@pytest.mark.parametrize("thorough", [False, True])
def test_invariants_allow_for_the_whole_of_a_ball(thorough):
    """Moving along the tensor itself changes an invariant as fast as any move can."""
    v = states.GHZ(4).to_numpy(normalize=True).astype(complex) * 0.1
    v[0, 0, 0, 0] = np.sqrt(1 - 0.005)
    for radius in (1e-3, 1e-9):
        assert (
            _balanced_forms.balanced_form_difference(
                BalancedBall(v * (1 + radius), radius), BalancedBall(v * (1 - radius), radius), thorough
            )
            is None
        )
        assert _balanced_forms.balanced_form_difference(
            BalancedBall(v * (1 + 9 * radius), radius), BalancedBall(v * (1 - 9 * radius), radius), thorough
        )


def test_the_theorems_keep_their_hypotheses():
    stable, other = (tensor(dense(seed, (2,) * 4)) for seed in (0, 1))
    assert convert_by_stability(ConversionProblem(stable, tensor(W(4)), True)).verdict
    for v, w in ((stable, other), (stable, tensor(GHZ(4))), (tensor(GHZ(4)), tensor("|0000> + |1011> + |1101> + |1110>"))):
        assert convert_by_stability(ConversionProblem(v, w, True)) is None
    assert convert_by_density(ConversionProblem(tensor(GHZ(3, 5)), tensor(dense(0, (3, 3, 3))), True)).verdict
    assert (
        convert_by_density(ConversionProblem(tensor(GHZ(3, 4)), tensor(dense(0, (3, 3, 3))), True)) is None
    )  # 26 of the 27 dimensions


def test_a_limit_of_an_equal_dimension_is_refuted_and_a_smaller_one_is_not():
    v, w = (State(PENCIL.format(t)) for t in (2, 3))
    assert conversion(v, w, approximate=True, search=False).verdict() is False
    assert conversion(v, "|000> + |111> + |022> + |033>", approximate=True, search=False).verdict() is Unknown


def test_orders_of_equal_parties_change_no_stored_verdict():
    for axes in itertools.permutations(range(3)):
        v = tensor("|000> + |011> + |101> + |022> + |202>", QQ)
        pair = Pair(v, v.holding(v.array.transpose(axes)))
        assert not any(row.run(pair) for row in PROOFS if Scope.EVERY_ORDER in row.valid_for)


def test_a_purity_allows_for_the_whole_of_a_ball():
    v, radius = State("|0000> + |1111>/10").to_numpy(normalize=True), 1e-4
    value, error = _balanced_forms.purity(BalancedBall(v * (1 + radius), radius), (0, 1))
    assert error / 2 < value - _balanced_forms.purity(BalancedBall(v, 0), (0, 1))[0] <= error


def test_a_gap_is_doubtful_once_the_error_has_grown_too_far():
    v = Amplitudes(np.ones(1), CDF, 1e-12)
    low, high = np.array([1, 0]), np.array([1, 0.9])
    assert rank_gap(low, high, v, v) == ((1, 2), "")
    assert "rests on a singular value" in rank_gap(low + 5e-13, high, v, v).doubt
    assert "ill conditioned" in rank_gap(low, high, v._replace(tol=0.01, growth=1e10), v).doubt


def test_one_projection_that_is_degenerate_by_chance_bounds_nothing():
    """The first random projection has a Jordan block, as one of rounded data may; other projections have none."""
    rng = np.random.default_rng(0)
    rows = np.random.default_rng(0).integers(-9, 10, (2, 3))  # as the bound draws it
    pencil = np.array([np.eye(3), [[0, 1, 0], [1e-14, 0, 0], [0, 0, 1]]])
    third = np.linalg.matrix_power(pencil[1], 2) + rng.normal(size=(3, 3))
    basis = np.linalg.qr(rows.T, mode="complete")[0]
    v = Amplitudes(scale_to_unit_norm(np.tensordot(basis, [*pencil, third], 1)) + 0j, CDF, 1e-12)
    assert rank_bounds.least_pencil_rank(v.mixed(rows)).value == 4
    assert not any("@0 |" in bound.reason and bound.value > 3 for bound in rank_bounds.projected_pencil_bounds(v, 3))

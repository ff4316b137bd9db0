"""What ``equivalence`` and ``orbit`` do in every format: factors, orders, fields, errors, printing and pickles."""

import itertools
import json
import pickle

import numpy as np
import pytest
from normal_forms.test_pencils import GHZ, W, assert_equivalent, assert_near, blurred, diagonal, mixed
from sage.all import GF, QQ, RR, ComplexField, NumberField, Unknown, latex, matrix, polygen, sqrt
from sage.misc.unknown import UnknownError
from support import acted, scrambled, unitary

from sage_entangle import InputError, LimitError, State, ToleranceWarning, classify, equivalence, orbit, states
from sage_entangle.decisions.decision import Decision
from sage_entangle.groups.comparison import FormatMethod
from sage_entangle.groups.registry import GROUPS
from sage_entangle.groups.slocc.group import SLOCC, InvertibleGroup
from sage_entangle.invariants.pairs import Pair

x = polygen(QQ)
BELL = State("|00> + |11>")


@pytest.fixture
def rng():
    return np.random.default_rng(5)


def product(*factors):
    v = State(factors[0])
    for factor in factors[1:]:
        v = v.tensor_product(factor)
    return v


def shuffled(rng, v):
    return v.permute((rng.permutation(len(v.dims())) + 1).tolist())


def test_two_parties_have_only_their_rank(rng):
    forms = [np.eye(4, 6, dtype=int) * (np.arange(6) < rank) for rank in range(5)]
    for (r, v), (s, w) in itertools.product(enumerate(forms), repeat=2):
        assert equivalence(scrambled(rng, v), scrambled(rng, w)).verdict() is (r == s)
    for rank, form in enumerate(forms[1:], 1):
        v = State(scrambled(rng, form))
        assert assert_equivalent(v, scrambled(rng, form)) == assert_equivalent(v, form.T, permute=True) == 1
        assert_near(blurred(rng, form), v, 1e-13)
        assert (orbit(v).family(), orbit(v).dimension()) == (f"Schmidt rank {rank}", rank * (10 - rank))
        assert v.transform(orbit(v).matrices()) == State(form)


def test_local_unitaries_are_found_for_two_parties(rng):
    v = rng.normal(size=(5, 5))
    assert equivalence(v, acted(v, [unitary(rng, 5), unitary(rng, 5)])).condition() == pytest.approx(1)


def test_products_of_twelve_parties(rng):
    v = shuffled(rng, product(GHZ, "|0> + 2|1>", W, BELL, "|01> + |20>", "|1>"))
    w = mixed(rng, v)
    assert_equivalent(v, w)
    assert_equivalent(v, shuffled(rng, w), permute=True)
    assert_near(blurred(rng, v.to_numpy()), shuffled(rng, w), 1e-10, permute=True)
    assert w.transform(orbit(w).matrices()) == orbit(v).normal_form()


def test_the_factors_are_those_of_the_ranks(rng):
    pieces = [State("|1>"), BELL, GHZ, W, states.cluster(4)]
    for _ in range(12):
        v = mixed(rng, shuffled(rng, product(*(pieces[k] for k in rng.integers(5, size=2)))))
        parties = range(1, len(v.dims()) + 1)
        cuts = [set(J) for size in parties[:-1] for J in itertools.combinations(parties, size) if v.rank(J) == 1]
        blocks = {tuple(sorted(set(parties).intersection(*(J for J in cuts if j in J)))) for j in parties}
        for o in (orbit(v), orbit(v.to_numpy() * np.pi, tol=1e-12)):
            assert o.dimension() == v.orbit_dimension()
            if len(parties) != 4:
                names = [f"on parties {', '.join(map(str, block))}" for block in sorted(blocks) if len(block) > 1]
                assert [part[part.index("on parties") :] for part in o.family().split("; ") if "parties" in part] == names


def test_permuting_pairs_the_factors():
    assert "on parties 1, 2, 3" in equivalence(product(GHZ, W), product(W, GHZ)).reason()
    assert_equivalent(product(GHZ, W), product(W, GHZ), permute=True)
    assert equivalence(product(GHZ, W), product(GHZ, GHZ), permute=True).verdict() is False
    assert equivalence(product(GHZ, GHZ), product(W, GHZ), permute=True).verdict() is False
    assert equivalence(product(GHZ, GHZ), product(BELL, BELL, BELL), permute=True).verdict() is False
    assert (
        "1,2 | 3,4 against 1,3 | 2,4" in equivalence(product(BELL, BELL), product(BELL, BELL).permute([1, 3, 2, 4])).reason()
    )


def test_permuting_against_every_order(rng):
    for _ in range(25):
        v, w = (State(rng.integers(-1, 2, (2, 3, 3)) * (rng.random((2, 3, 3)) < 0.35)) for _ in "vw")
        truth = bool(equivalence(v, w)) or bool(equivalence(v.permute([1, 3, 2]), w))
        assert equivalence(v, shuffled(rng, w), permute=True).verdict() is truth


def test_a_party_keeps_its_dimension():
    v, w = State("|000> + |110> in 2x2x3"), State("|000> + |011> in 2x2x3")
    assert equivalence(v, w, permute=True).verdict() is False
    assert_equivalent(v, "|000> + |011> in 3x2x2", permute=True)


def test_other_dims_and_parties():
    assert equivalence(GHZ, BELL).reason() == "the numbers of parties differ: 3 against 2"
    assert equivalence(W, "|000> + |112>").verdict() is False
    with pytest.raises(InputError, match=r"dims differ, 2x2x2 against 2x2x3.*dims=\(2, 2, 3\)"):
        equivalence(GHZ, "|000> + |112>", permute=True)
    with pytest.raises(InputError, match="permute=True"):
        equivalence("|000> + |211>", "|000> + |112>")
    assert orbit(GHZ) != orbit("|000> + |112>")


def test_zero_and_one_party():
    zero = State({}, (2, 3))
    assert_equivalent(zero, State({}, (3, 2)), permute=True)
    assert equivalence(zero, "|12>").reason() == "only the first state is zero"
    assert (orbit(zero).family(), orbit(zero).dimension(), orbit(zero).normal_form()) == ("zero", 0, zero)
    assert_equivalent("|0> + sqrt(2)|2>", "|2>")
    assert orbit("|0> + |2>").dimension() == 3


def test_normalised_states_keep_a_small_field(rng):
    v, w = mixed(rng, W) / sqrt(3), W / sqrt(3)
    assert assert_equivalent(v, w) == 1
    assert assert_equivalent(v, W / sqrt(2)) == 4


def test_number_fields_without_an_embedding(rng):
    K = NumberField(x**3 - 2, "a")
    a = K.gen()
    assert assert_equivalent(State([1, 0, 0, a * a, 0, 1, 1, 0]), GHZ) == 3
    assert assert_equivalent(State([1, 0, 0, a, 0, 1, 1, 0]), GHZ) == 6
    b = K.extension(polygen(K) ** 2 + a, "b").gen()
    assert_equivalent(mixed(rng, W, b), mixed(rng, W, a))
    v = mixed(rng, diagonal(0, 1, 2, a), a)
    assert v.transform(orbit(v).matrices()) == orbit(v).normal_form() and "embedding" in repr(orbit(v))
    assert orbit(v) == orbit(diagonal(0, 1, 2, a)) != orbit(diagonal(0, 1, 2, a + 2))
    for other in ("|00> + i|11>", [1.0, 0, 0, 1]):
        with pytest.raises(InputError, match="embedding="):
            equivalence([1, 0, 0, a], other)


def test_a_verdict_survives_a_field_past_the_limit():
    v, w = (State([1, 0, 0, 0, 0, 0, 0, NumberField(f, "a", embedding=RR(1)).gen()]) for f in (x**9 - 2, x**8 - 3))
    answer = pickle.loads(pickle.dumps(equivalence(v, w)))
    assert answer.verdict() is True and orbit(v) == orbit(w) and "past the limit" in repr(answer)
    with pytest.raises(LimitError):
        answer.matrices()


@pytest.mark.parametrize(
    ("data", "message"),
    [(GHZ.change_ring(GF(5)), r"complex matrices.*GF\(5\)"), ("|000> + t|111>", r"parameter \(t\).*subs")],
)
def test_finite_fields_and_parameters_are_refused(data, message):
    for call in (lambda: equivalence(GHZ, data), lambda: equivalence(data, GHZ), lambda: orbit(data)):
        with pytest.raises(InputError, match=message):
            call()


@pytest.mark.parametrize("options", [{"tol": 0}, {"tol": "1e-3"}, {"timeout": -1}, {"timeout": "long"}, {"permute": [2, 1]}])
def test_bad_options(options):
    with pytest.raises((InputError, TypeError), match=next(iter(options))):
        equivalence(BELL, BELL, **options)


def test_orbit_points_to_equivalence():
    with pytest.raises(InputError, match="2x2x2x2x2.*equivalence"):
        orbit(states.cluster(5))


def test_small_states_keep_the_name_of_their_format(rng):
    tensor = State("|0000> + |0111>").to_numpy().astype(int)
    for v in (State(scrambled(rng, tensor)), State(blurred(rng, tensor))):
        o = orbit(v)
        assert o.family() == "L_0_3+1_0_3+1" and "GHZ" in repr(o) and o.dimension() == 9
        assert np.allclose(v.transform(o.matrices()).to_numpy(), tensor)


@pytest.mark.parametrize("dims", [(2, 2, 2, 2), (3, 3, 3)])
def test_states_that_are_not_concise_reach_the_listed_form(rng, dims):
    for _ in range(12):
        tensor = np.eye(np.prod(dims), dtype=int)[rng.choice(np.prod(dims), rng.integers(1, 6))].sum(0).reshape(dims)
        np.moveaxis(tensor, rng.integers(len(dims)), 0)[-1] = 0
        v = State(scrambled(rng, tensor), dims)
        assert v.transform(orbit(v).matrices()) == orbit(v).normal_form() == orbit(tensor).normal_form()
        assert orbit(v).entanglement_class() == classify(orbit(v).normal_form())


def test_floats_of_any_size_and_precision():
    for v in (State(np.float32([0.6, 0, 0, 0.8])), BELL * RR("1e400"), BELL * 1e-200):
        answer = equivalence(BELL, v)
        image = BELL.transform(answer.matrices())
        assert all(abs(a - b) <= 1e-6 * abs(v[0, 0]) for a, b in zip(image, v, strict=True))
    with pytest.warns(ToleranceWarning, match="200 bits"):
        equivalence(BELL.change_ring(ComplexField(200)), BELL)


def test_rounded_decimals_are_doubted():
    rounded = [0.7307, 0.6154, 0.2260, 0.1904]
    for other, verdict in ((BELL, True), ("|11>", False)):
        with pytest.warns(ToleranceWarning, match="pass tol="):
            assert equivalence(rounded, other).verdict() is verdict
        assert equivalence(rounded, other, tol=1e-3).verdict() is not verdict


def test_numerical_orbits_compare_but_do_not_hash(rng):
    o = orbit(blurred(rng, W.to_numpy()))
    assert o == orbit(W) != orbit(GHZ) and W in o and GHZ not in o
    with pytest.raises(TypeError, match="unhashable"):
        hash(o)


@pytest.fixture
def claiming(monkeypatch):
    """Replace every method by one that gives this decision."""

    def replace(decision):
        lone, method = SLOCC.method_for((1,)), FormatMethod(lambda *_: decision, False, Pair)
        group = InvertibleGroup(prefers_unitaries=False)
        group.method_for = lambda dims: method if len(dims) > 1 else lone
        monkeypatch.setitem(GROUPS, "SLOCC", group)

    return replace


def test_wrong_matrices_are_never_returned(claiming):
    claiming(Decision(True, "claimed", lambda: [matrix(QQ, [[1, 1], [1, 2]])] * 3))
    with pytest.raises(AssertionError, match="fail their check"):
        equivalence(GHZ, W).matrices()


def test_a_small_residual_is_no_yes(claiming):
    e = 1e-4
    toward_w = np.array([[1, 1], [e, -e]])
    claiming(Decision(True, "claimed", lambda: [toward_w @ np.diag([1, -1]), toward_w, toward_w]))
    with pytest.warns(ToleranceWarning, match="inverses"):
        assert equivalence(GHZ * 1.0, W).verdict() is Unknown


def test_unknown_is_neither_true_nor_false(claiming):
    claiming(Decision(None, "party @1 resists"))
    answer = equivalence(product("|0>", GHZ), product("|0>", W))
    assert (answer.verdict(), answer.is_exact(), answer.matrices(), answer.order()) == (Unknown, False, None, None)
    assert "party 3 resists" in repr(answer) and answer.record()["verdict"] is None
    with pytest.raises(UnknownError):
        bool(answer)


@pytest.mark.parametrize(
    "v",
    [W, "|000> + |011> + |101> + 2^(1/3)|110>", "0.6|000> + 0.8i|111>", diagonal(0, 1, 2, 5), states.cluster(4)],
    ids=range(5),
)
def test_results_print_and_pickle(v):
    v = State(v)
    for result in (orbit(v), equivalence(v, GHZ), equivalence(v, 2 * v)):
        copy = pickle.loads(pickle.dumps(result))
        assert copy == result and repr(copy) == repr(result) and copy.record() == json.loads(json.dumps(result.record()))
        assert repr(result).partition("\n")[0].split()[0] in result._repr_html_() and "tabular" in latex(result)


def test_the_record_reads_back():
    v = State([1, 0, 0, 1, 0, 1, 1, NumberField(x**3 - x - 1, "a", embedding=RR(1.3)).gen()])
    record = equivalence(v, GHZ).record()
    kets = [" + ".join(f"({c})|{i}{j}>" for i, row in enumerate(g) for j, c in enumerate(row)) for g in record["matrices"]]
    assert v.transform([State(f"{text} where {record['where']}").flattening([1]) for text in kets]) == GHZ

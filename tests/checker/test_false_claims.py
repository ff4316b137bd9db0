"""Claims that are false by construction, some by 10^-60, over cyclotomic fields and with amplitudes from 10^-60 to 10^60."""

import itertools

import networkx as nx
import numpy as np
import pytest
from sage.all import QQ, CyclotomicField, I, PolynomialRing, identity_matrix, matrix, sqrt
from support import scrambled

from sage_entangle import State, check_certificate, conversion_probability, equivalence, states, tensor_rank
from sage_entangle.arithmetic import matrices
from sage_entangle.checker import _differences, _pencils, _polynomials
from sage_entangle.checker._format import DIFFERENCE, Kinds, Reader
from sage_entangle.checker.ledger import LEDGER
from sage_entangle.classification.m_values import pencil_types
from sage_entangle.invariants.claims import on_arrays
from sage_entangle.invariants.evidence import candidate_quantities
from sage_entangle.invariants.values import NoValueError, quantity_value
from sage_entangle.invariants.witness_records import matrix_records
from sage_entangle.invariants.writing import write_certificate

TINY = QQ(10) ** -60
GHZ, W = states.GHZ, states.W
G4 = State("|0000> + |1111> + 2|0011> + 2|1100> + 5|0101> + 5|1010> + 3|0110> + 3|1001>")
A, B = [[2, 1], [0, 1]], [[1, 1], [1, 3]]


@pytest.fixture(autouse=True)
def no_work_so_far():
    """Some tests call parts of the checker, which would go on counting from the last check."""
    LEDGER.clear()


def dense(seed, *dims):
    return State(np.random.default_rng(seed).integers(-9, 10, dims))


def filtered(v, *first):
    return v.transform([*map(matrix, first), *map(identity_matrix, v.dims()[len(first) :])])


def verdict(claim, listed, evidence):
    return check_certificate(write_certificate(claim, listed, evidence)).verdict()


def equivalent(said, group="SLOCC"):
    return {"question": "equivalence", "group": group, "permute": False, "identical": False, "verdict": said}


def wild_matrices(rng, dims, order, size):
    """Triangular, so invertible, with entries of about 10^size and 10^-size."""
    field = CyclotomicField(order)

    def entry():
        return field(rng.integers(1, 9, field.degree()).tolist()) * QQ(10) ** int(rng.choice([-size, 0, size]))

    return [matrices.matrix(field, d, d, [entry() if j <= k else 0 for j, k in np.ndindex(d, d)]) for d in dims]


def checkers_value(v, evidence):
    LEDGER.clear()
    data, reader = write_certificate({}, [v], evidence | {"values": []}), Reader()
    reader.read_field(data["field"])
    return _differences.value(reader.tensor(data["states"][0], ""), reader.read(data["evidence"], Kinds(DIFFERENCE), ""))


@pytest.mark.parametrize("order", [3, 4, 5, 8])
@pytest.mark.parametrize("size", [0, 3, 4, 8, 17, 30, 60])
def test_matrices_that_miss_by_a_hair(order, size):
    v, maps = dense(size, 2, 2, 3), wild_matrices(np.random.default_rng(order), (2, 2, 3), order, size)
    w, evidence = v.transform(maps), {"kind": "matrices", "order": [1, 2, 3], "matrices": matrix_records(maps)}
    assert verdict(equivalent(True), [v, w], evidence) is True
    for miss in (TINY**4, 94906249 * CyclotomicField(order).gen(), 2**61 - 1):
        assert verdict(equivalent(True), [v, w + State({(1, 1, 2): miss}, (2, 2, 3))], evidence) is False
    assert verdict(equivalent(True, "LU"), [v, w], evidence) is False


@pytest.mark.parametrize(
    ("v", "order", "size"),
    [
        (dense(0, 2, 4, 4), 3, 20),
        (dense(0, 2, 2, 2, 2), 4, 10),
        (State("|000> + |011> + |101> + |022> + |202> + |112>"), 1, 60),
        (State("|000> + |101> + |012> + |023> + |123> + |124> + |034> + |134>"), 8, 1),
    ],
    ids=range(4),
)
def test_each_quantity_is_kept_and_is_what_the_methods_find(v, order, size):
    w = v.transform(wild_matrices(np.random.default_rng(0), v.dims(), order, size))
    by_kind = {}
    for evidence in on_arrays(lambda *pair: list(candidate_quantities(*pair)), [v, dense(1, *v.dims())]):
        by_kind.setdefault((evidence["kind"], evidence.get("measure"), evidence.get("size")), evidence)
    assert len(by_kind) > 8
    for evidence in by_kind.values():
        assert (value := checkers_value(v, evidence)) == checkers_value(w, evidence), evidence
        try:
            assert str(on_arrays(lambda x: quantity_value(x, evidence), [v])) == str(value), evidence  # noqa: B023
        except NoValueError:
            assert evidence["kind"] == "stabiliser"


def test_the_blocks_and_the_rank_of_every_small_pencil():
    rng = np.random.default_rng(0)
    for pencil in (p for shape in ((3, 4), (4, 4)) for p in pencil_types(*shape, every=True)):
        v = State(scrambled(rng, pencil.tensor()))
        read = Reader().tensor(write_certificate({}, [v], {"kind": ""})["states"][0], "")
        assert _pencils.pencil_rank(read) == tensor_rank(v)
        blocks = on_arrays(lambda x: quantity_value(x, {"kind": "Jordan blocks", "groups": [[1], [2]]}), [v])
        assert _pencils.kinds_of(_pencils.eigenvalues(read)) == blocks


def test_transvectants_follow_their_definition():
    x, y = PolynomialRing(QQ, "x, y").gens()
    f, g = 3 * x**3 * y - x * y**3 + 5 * y**4, 2 * x**3 + 7 * x * y**2 - y**3
    wanted = f.derivative(x, 2) * g.derivative(y, 2) - 2 * f.derivative(x, y) * g.derivative(x, y)
    wanted += f.derivative(y, 2) * g.derivative(x, 2)
    f, g, wanted = ([Reader().rational(str(c), "") for c in h(QQ["t"].gen(), 1)] for h in (f, g, wanted))
    assert _polynomials.transvectant((f, 4), (g, 3), 2) == (wanted, 3)


@pytest.mark.parametrize("error", [0, 10**-12, 10**-8, 10**-5, 10**-3, 10**-1])
def test_balanced_forms_of_one_orbit_never_differ(error):
    """However badly the second matrices balance the state, the bound on the error covers it."""
    data = equivalence(v := dense(0, 3, 3, 4), dense(1, 3, 3, 4)).certificate()
    w = filtered(v, identity_matrix(3) + QQ(error) * matrix([[1, 2, 0], [0, -1, 1], [3, 0, 0]]))
    data["states"][1] = write_certificate({}, [w], {"kind": ""})["states"][0]
    data["evidence"]["matrices"][1] = data["evidence"]["matrices"][0]
    assert check_certificate(data).verdict() is False


@pytest.mark.parametrize("digits", [2, 6, 12, 30])
def test_two_terms_are_never_near_enough_to_w(digits):
    t = QQ(10) ** -digits
    centre = [matrix([[1 / t, -1 / t], [1, 0]]), *[matrix([[1, 1], [t, 0]])] * 2]
    upper = {"kind": "nearby", "tensor": W(3), "centre": matrix_records(centre), "order": 0}
    evidence = {
        "kind": "bounds",
        "lower": {"kind": "zero", "value": 0},
        "upper": upper | {"curve": [State([[[1, 0], [0, 1]]])] * 3},
    }
    claim = {"question": "tensor rank", "group": "SLOCC", "border": False, "lower": 0, "upper": 2}
    assert verdict(claim, [W(3)], evidence) is False


def test_orders_of_qubits_against_every_orbit_of_small_graphs():
    """The evidence holds of exactly the inequivalent pairs, with twins, isolated qubits and several factors among them."""
    rng, claim = np.random.default_rng(0), equivalent(False, "LC") | {"permute": True}
    graphs = [g for g in nx.graph_atlas_g() if len(g) == 6][::5] + [nx.disjoint_union(g, h) for g, h in EIGHT]
    found = []
    for g, h in itertools.combinations_with_replacement(graphs, 2):
        if len(g) == len(h):
            h = nx.Graph(nx.to_numpy_array(h, rng.permutation(len(h)).tolist()))
            answer = equivalence(g, h, group="LC", permute=True)
            evidence = {"kind": "stabilizer orders", "generators": [None, None]}
            found.append((bool(answer), verdict(claim, answer.certificate()["states"], evidence)))
    assert set(found) == {(True, False), (False, True)}


def test_orders_of_parties_against_all_orders():
    rng, claim, found = np.random.default_rng(0), equivalent(False) | {"permute": True}, set()
    cuts = [J for k in (1, 2) for J in itertools.combinations(range(1, 6), k)]
    for _ in range(12):
        v, other = (State({0: 1} | dict.fromkeys(rng.choice(32, 4).tolist(), 1), (2,) * 5) for _ in range(2))
        for w in (other, v.permute((rng.permutation(5) + 1).tolist())):
            ranks, wanted = {frozenset(J): v.rank(J) for J in cuts}, list(map(w.rank, cuts))
            orders = itertools.permutations(range(1, 6))
            agree = any([ranks[frozenset(order[j - 1] for j in J)] for J in cuts] == wanted for order in orders)
            found.add((agree, verdict(claim, [v, w], {"kind": "cut orders"})))
    assert found == {(True, False), (False, True)}


EIGHT = list(itertools.combinations_with_replacement([nx.path_graph(4), nx.star_graph(3), nx.cycle_graph(4)], 2))
CHANCES = {
    "two parties": ("Schmidt form", "cut", dense(0, 4, 4), dense(1, 4, 4)),
    "tiny eigenvalues": ("Schmidt form", "cut", State([[1, 1, 0], [0, 1, 1], [0, 0, TINY]]), dense(1, 3, 3)),
    "a tie of irrational tails": (
        "Schmidt form",
        "cut",
        State([[1, 1, 0], [0, 1, 0], [0, 0, 9]]),
        State([[1, 2, 0], [0, 1, 0], [0, 0, 9]]),
    ),
    "other bases": ("Schmidt form", "cut", State("3|+++> + 4*exp(2*pi*i/5)|--->"), State("|000> + |110>")),
    "W's class": ("weights", "weights", W(3), filtered(W(3), [[1, I], [0, sqrt(2)]])),
    "W to a pair, over a field": ("weights", "weights", State("|100> + |010> + (1 + sqrt(2))|001>"), State("|000> + |110>")),
    "W to a pair": ("weights", "weights", W(4), State("|0000> + |1100>")),
    "factors": (
        "factors",
        "factors",
        State("3|00> + 4|11>").tensor_product(W(3)),
        states.Bell().tensor_product(State("|001> + 2|010> + 3|100>")),
    ),
    "finite symmetries": ("filter", "unitary symmetries", filtered(G4, A, B), G4),
    "a trivial stabiliser": ("filter", "trivial stabiliser", dense(0, *[2] * 5), filtered(dense(0, *[2] * 5), A, B)),
}
PROTOCOLS = {
    "repair by a finite symmetry": (G4, filtered(G4, A, B)),
    "repair by a continuous one": (GHZ(3), filtered(GHZ(3), A, B, A)),
    "a flow in W's class": (State("|000> + |001> + 2|010> + 3|100>"), W(3)),
    "singular filters": (GHZ(3, 3), W(3)),
}


def with_bounds(data, lower, upper):
    return check_certificate(data | {"claim": data["claim"] | {"lower": str(lower), "upper": str(upper)}}).verdict()


@pytest.mark.parametrize("name", CHANCES)
def test_a_chance_is_checked_and_nothing_better(name):
    *kinds, v, w = CHANCES[name]
    data = conversion_probability(v, w).certificate()
    assert [data["evidence"][key]["kind"] for key in ("lower", "upper")] == kinds
    lower, upper = (QQ(data["claim"][key]) for key in ("lower", "upper"))
    assert with_bounds(data, lower, upper) is True
    assert with_bounds(data, upper * (1 + TINY), 1) is with_bounds(data, 0, lower * (1 - TINY)) is False


@pytest.mark.parametrize("name", PROTOCOLS)
def test_a_protocol_is_checked_and_nothing_better(name):
    data = conversion_probability(*PROTOCOLS[name]).certificate()
    assert data["evidence"]["lower"]["kind"] == "protocol" and check_certificate(data).verdict() is True
    assert with_bounds(data, QQ(data["claim"]["lower"]) * (1 + QQ(10) ** -7), 1) is False


def test_symmetries_that_repair_are_not_proved_trivial():
    """One filter has a smaller chance than the protocol here, so no evidence may show it to be the best."""
    data = conversion_probability(*CHANCES["a trivial stabiliser"][2:]).certificate()
    ring, one = states.AME(5), identity_matrix(2)
    maps = [matrix(A), one, one, one, one]
    upper = {"matrices": matrix_records(maps)}
    rigid = {"balancing": matrix_records([~g for g in maps]), "wirings": data["evidence"]["upper"]["wirings"]}
    claim = data["claim"] | {"lower": "0", "upper": "9/10"}
    assert conversion_probability(ring, ring.transform(maps)).lower() > 0.99
    for evidence in ({"kind": "unitary symmetries"}, {"kind": "trivial stabiliser"} | rigid):
        assert (
            verdict(claim, [ring, ring.transform(maps)], {"lower": {"kind": "trivial"}, "upper": upper | evidence}) is False
        )


@pytest.mark.parametrize(
    "v", [W(3), filtered(GHZ(3), A), filtered(GHZ(3), identity_matrix(2), identity_matrix(2), A)], ids=range(3)
)
def test_vidals_protocol_needs_a_schmidt_form(v):
    claim = {"question": "probability", "group": "LOCC", "lower": "1/1000", "upper": "1"}
    for pair in ([v, GHZ(3)], [GHZ(3), v]):
        assert verdict(claim, pair, {"lower": {"kind": "Schmidt form"}, "upper": {"kind": "trivial"}}) is False

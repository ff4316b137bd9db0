"""classify, against the printed tables; and what a class tells."""

import itertools

import numpy as np
import pytest
from sage.all import GF, Unknown
from support import FOUR_QUBIT_TENSORS, FOUR_QUBIT_VECTORS, PRINTED, QUBITS, scrambled, tensor_of

from sage_entangle import InputError, State, classify, entanglement_classes, states


@pytest.mark.parametrize("index", range(83))
def test_four_qubit_rows(index):
    tensor = FOUR_QUBIT_TENSORS[index]
    C = classify(PRINTED["classes_2222"][index]["representative"], QUBITS)
    assert (C.index(), C.invariants()) == (index, FOUR_QUBIT_VECTORS[index])
    assert classify(scrambled(np.random.default_rng(index), tensor)) == C
    assert C.representative() == State(tensor)
    block = [row["index"] for row in PRINTED["classes_2222"] if row["block"] == PRINTED["classes_2222"][index]["block"]]
    assert [D.index() for D in C.permutation_orbit()] == block


@pytest.mark.parametrize(("second", "d"), [(2, 4), (2, 9), (3, 6), (3, 13)])
def test_three_party_rows(second, d):
    rng = np.random.default_rng(d)
    for row in PRINTED[f"classes_2{second}d"]:
        tensor = tensor_of(row["representative"], (2, second, d))
        C = classify(scrambled(rng, tensor))
        formulas = [str(f).replace(" ", "").replace("*", "") for f in C.invariant_formulas()]
        assert (C.index(), formulas) == (row["index"], list(map(str, row["invariants"])))
        assert C.invariants() == tuple(f(d) for f in C.invariant_formulas())
        assert C.representative() == State(tensor)


def test_numbering_follows_the_parties():
    tensor = tensor_of(PRINTED["classes_23d"][19]["representative"], (2, 3, 5))
    for axes in itertools.permutations(range(3)):
        C = classify(tensor.transpose(axes))
        assert C.index() == 19 and C.numbering().startswith("Table V")
        assert ("order" in C.numbering()) == (axes != (0, 1, 2))
        assert C.representative() == State(tensor.transpose(axes))
    assert [classify("|000>", dims).numbering()[:8] for dims in ((2, 2, 3), (2, 3, 2), (3, 2, 2))] == [
        "Table IV",
        "Table V ",
        "Table IV",
    ]


def test_formats_without_numbers():
    rng = np.random.default_rng(0)
    C = classify(rng.integers(-9, 10, (3, 4, 5)))
    assert (C.index(), C.label(), C.orbit_dimension()) == (None, "(3,4,5) M=2", 48)
    assert classify(C.representative()) == C
    five = classify(rng.integers(-9, 10, 32))
    assert (len(five.invariants()), five.orbit_dimension()) == (167, 16)
    assert classify(np.eye(5, 7, dtype=int)).label() == "Schmidt rank 5"
    assert "of 11,747 are nonzero" in repr(classify(states.GHZ(6)))
    assert classify("|000> + |111>", (2, 3, 2000)).index() == 6


def test_permutation_orbits_of_many_parties():
    v = State("|000000> + |110000> + |011100> + |000111>")
    orbit = classify(v).permutation_orbit()
    assert classify(v.permute([3, 5, 1, 6, 2, 4])) in orbit and classify(orbit[7].representative()) == orbit[7]


def test_finite_fields_have_their_own_classes():
    C = classify(FOUR_QUBIT_TENSORS[30], base_ring=GF(3))
    assert C.index() is None and "over GF(3)" in repr(C) and "not in Tables" in repr(C)
    assert classify(C.representative()) == C
    ghz = classify(states.GHZ(3), base_ring=GF(5))
    assert ghz.index() == 6 and ghz != classify(states.GHZ(3)) and ghz == classify(states.GHZ(3), base_ring=GF(25))


def test_a_class_describes_itself():
    text = repr(classify("|0000> + |1010>"))
    for part in ("C3 (Bell pair on 1,3)", "exact", "1,3 | 2 | 4", "(2, 1, 2, 1)", "C2, C4, C5, C6, C7", "one orbit"):
        assert part in text
    assert "generic values of c" in repr(classify("|000> + c|111>"))
    assert classify("|0>(|001> + |010> + |100>)").name() == "W on 2,3,4"
    assert classify(FOUR_QUBIT_TENSORS[82]).name() is None


def test_separating_families_separate():
    classes = entanglement_classes(QUBITS)
    for C, D in itertools.combinations(classes[::7], 2):
        Q = C.separating_family(D)
        assert C.representative().nullity(Q) != D.representative().nullity(Q)
    assert classes[5].separating_family(classes[5]) is None
    with pytest.raises(InputError, match="cannot be compared"):
        classes[5].separating_family(classify("|000>"))


def test_counts_of_table_three():
    assert len(PRINTED["class_counts"]) == 41
    for row in PRINTED["class_counts"]:
        classes = entanglement_classes(row["dims"])
        assert len(classes) == row["count"]
        assert classes.is_complete() is (True if row["dims"][0] == 2 else Unknown)


@pytest.mark.parametrize("dims", [(3, 5), (1, 3, 2), (4, 2, 3), (3, 4, 3), (2, 5, 6), QUBITS])
@pytest.mark.parametrize("families", [None, "all"])
@pytest.mark.slow
def test_classify_returns_the_listed_classes(dims, families):
    classes = entanglement_classes(dims, families)
    assert [classify(C.representative(), families=families) for C in classes] == list(classes)


def test_finer_classes():
    assert [len(entanglement_classes((2, 3, d), "all")) for d in (2, 6, 7)] == [9, 27, 27]
    finer = entanglement_classes((2, 3, 6), "all")
    assert finer["C12.1"].index() == finer["C12.2"].index() == 12 and finer.is_complete() is True
    with pytest.raises(InputError, match="search_classes"):
        entanglement_classes((2, 2, 2, 3))


def test_poset_of_three_qubits():
    covers = {tuple(pair) for pair in entanglement_classes((2, 2, 2)).poset().cover_relations()}
    bells = ("C2", "C3", "C4")
    assert covers == {("C5", "C6"), *((bell, "C5") for bell in bells), *(("C1", bell) for bell in bells)}


def test_limits_lie_below_in_the_poset():
    classes = entanglement_classes(QUBITS)
    poset, rng = classes.poset(zero=True), np.random.default_rng(0)
    for index, tensor in enumerate(FOUR_QUBIT_TENSORS):
        for _ in range(5):
            weight = sum(np.meshgrid(*rng.integers(3, size=(4, 2)), indexing="ij"))
            limit = tensor * (weight == weight[tensor != 0].min(initial=99))
            assert poset.is_lequal(f"C{classify(limit).index()}", f"C{index}")
    assert classes.poset(permutation_sets=True).cardinality() == 26


def test_plots(tmp_path):
    classes = entanglement_classes((2, 3, 3))
    picture = classes.plot(highlight="|000> + |111>")
    marked = [p.string for p in picture if p.options().get("bounding_box", {}).get("fc") == "#fdba74"]
    assert marked == ["C6\nGHZ"]
    picture.save(tmp_path / "map.png")
    dots = [p for p in states.W(4).plot() if type(p).__name__ == "Point"]
    assert len({(p.xdata[0], p.ydata[0]) for p in dots}) == 4
    with pytest.raises(InputError, match="three parties or four qubits"):
        states.W(5).plot()

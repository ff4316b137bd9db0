"""The true order as a poset, and the pictures."""

import itertools

import numpy as np
import pytest
from matplotlib.backends.backend_agg import FigureCanvasAgg
from sage.all import GF
from support import ROOT

from sage_entangle import InputError, LimitError, State, census, classify, conversion, entanglement_classes, states
from sage_entangle.classification import _maps, class_list
from sage_entangle.classification._maps import class_limits
from sage_entangle.data.files import load_data_file


def texts(picture):
    return [p.string for p in picture if hasattr(p, "string")]


def marked(picture):
    return [p.string for p in picture if p.options().get("bounding_box", {}).get("fc") == "#fdba74"]


@pytest.mark.parametrize("dims", [(3, 2, 3), (4, 2, 2), (3, 4), (3, 1, 2)])
def test_the_poset_is_that_of_conversion(dims):
    classes = entanglement_classes(dims)
    poset, members = classes.limit_poset(zero=True), classes.orbit_representatives()
    assert set(poset) == set(members) and len(members) == len(entanglement_classes(dims, families="all"))
    for upper, lower in itertools.permutations(members, 2):
        assert bool(conversion(members[upper], members[lower], approximate=True)) == poset.is_less_than(lower, upper)


def test_sizes_of_the_posets():
    sizes = [
        [len(entanglement_classes(dims).limit_poset(permutation_sets=joined)) for joined in (False, True)]
        for dims in [(2, 3, 9), (2, 3, 3), (2, 2, 2, 2), (3, 3, 3)]
    ]
    assert sizes == [[26, 26], [17, 14], [30, 8], [62, 24]]


def test_on_nilpotent_four_qubits_the_invariants_give_the_true_order():
    classes = entanglement_classes((2, 2, 2, 2))
    limits = classes.limit_poset()
    assert sorted(map(tuple, limits.relations())) == sorted(map(tuple, classes.poset().subposet(limits).relations()))


def test_c12_is_two_orbits_only_on_the_true_map():
    classes = entanglement_classes((2, 3, 6))
    assert "C12" in classes.poset() and len(classes.poset()) == 25
    first, second = (classes.orbit_representatives()[name] for name in ("C12a", "C12b"))
    assert [x[:4] for x in marked(classes.plot(highlight=classes["C12"]))] == ["C12a", "C12b"]
    assert marked(classes.plot(highlight=first)) == ["C12a\nL₁ + L₁ᵀ"]
    assert marked(classes.plot(highlight=second)) == ["C12b\nJ₂(0) + J₁(0)"]


@pytest.mark.parametrize(("dims", "count"), [((2, 3, 6), 26), ((2, 2, 2, 2), 82)])
def test_default_pictures_fit_a_page_without_overlap(dims, count):
    picture = entanglement_classes(dims).plot()
    assert len({x.split()[0] for x in texts(picture) if x[0] == "C"}) == count
    assert {"GHZ", "W"} <= {x.splitlines()[-1] for x in texts(picture)}
    figure = picture.matplotlib(**picture._extra_kwds, **picture.get_minmax_data(), axes=False)
    FigureCanvasAgg(figure)
    figure.tight_layout()
    assert (figure.get_size_inches() <= (7.7, 10)).all()
    boxes = [label.get_window_extent() for label in figure.axes[0].texts]
    assert len(boxes) >= count and not any(a.overlaps(b) for a, b in itertools.combinations(boxes, 2))


def test_arguments_of_plot():
    classes = entanglement_classes((2, 2, 2, 2))
    assert marked(classes.plot(highlight=states.cluster(4))) == ["C49"]
    assert marked(classes.plot(states.cluster(4), True)) == ["C47..C49\nholds cluster *"]
    assert "C0\nzero" in texts(classes.plot(zero=True, nilpotent=True))
    with pytest.raises(InputError, match="not on this map"):
        classes.plot(highlight=states.GHZ(4), nilpotent=True)
    assert marked(classes[1].permutation_orbit().plot(highlight="|0000>")) == ["C1\nproduct"]


def test_nothing_is_claimed_where_limits_are_not_decided():
    for classes in (entanglement_classes((2, 4, 4)), census((2, 2, 2), [0, 1], base_ring=GF(2)).classes()):
        assert {p.options()["linestyle"] for p in classes.plot() if type(p).__name__ == "Line"} == {"--"}
        with pytest.raises(InputError, match="limits are decided"):
            classes.limit_poset()
        with pytest.raises(InputError, match="four qubits or three qutrits"):
            classes.plot(nilpotent=True)


def test_a_long_list_is_drawn_by_its_sets(monkeypatch):
    classes = entanglement_classes((2, 2, 2, 2))
    monkeypatch.setattr(class_list, "_MAX_POSET", 50)
    assert marked(classes.plot(states.cluster(4), True)) == ["C47..C49\nholds cluster *"]
    with pytest.raises(LimitError, match="83 elements"):
        classes.plot()
    monkeypatch.undo()
    monkeypatch.setattr(_maps, "_MOST_CELLS", 2)
    assert marked(classes.plot(states.cluster(4))) == ["C47 and 2 more\nholds cluster *"]


def test_each_stored_line_of_four_qubits_is_a_limit():
    for upper, lower, text, weights in load_data_file("class_limits")["limits"]:
        v = State(text, (2, 2, 2, 2))
        least = min(np.dot(label, weights) for label in v.terms())
        limit = State({label: x for label, x in v.terms().items() if np.dot(label, weights) == least}, v.dims())
        assert (classify(v).index(), classify(limit).index()) == (upper, lower)


def test_each_missing_line_of_four_qubits_has_its_obstruction(monkeypatch):
    monkeypatch.syspath_prepend(ROOT / "tools")
    from four_qubit_map import CLASSES, obstruction

    stored = load_data_file("class_limits")
    for upper, lower, why in stored["refuted"]:
        assert obstruction(CLASSES[upper], CLASSES[lower]) == why
    for upper, lower, *_ in stored["limits"]:
        if CLASSES[upper].orbit_count() != 1 or upper in (30, 60):
            assert obstruction(CLASSES[upper], CLASSES[lower]) is None


def test_every_line_of_four_qubits_is_settled():
    classes, (proved, refuted) = entanglement_classes((2, 2, 2, 2)), class_limits()
    allowed = np.array([[all(np.less_equal(C.invariants(), D.invariants())) for D in classes] for C in classes])
    assert ((proved.astype(int) @ proved > 0) == allowed & ~refuted).all()
    assert np.argwhere(allowed & ~refuted & ~proved).tolist() == [[k + 32, k] for k in range(41, 47)]
    assert proved[classify(states.GHZ(4)).index(), classify(states.W(4)).index()]
    picture = classes.plot()
    assert {p.options()["linestyle"] for p in picture if type(p).__name__ == "Line"} == {"-"}
    assert {r"$L_{a_{2}0_{3\oplus\bar{1}}}$", "$G_{abcd}$: $d=0$ *"} <= set(texts(picture))

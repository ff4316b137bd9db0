"""The checker passes the certificates of stabilizer states, and none of a false claim."""

import copy
import itertools
import json

import networkx as nx
import numpy as np
import pytest
from groups.test_clifford import bits, petersen_pair, random_graph, strings, tableau_of, unitary_pair, walked
from sage.all import Graph, graphs

from sage_entangle import check_certificate, equivalence, states
from sage_entangle.groups.clifford._graphs import induced_subgraph


def certificate(v, w, group="LC", **options):
    return json.loads(json.dumps(equivalence(v, w, group=group, **options).certificate()))


def verdict(data, **changes):
    data = copy.deepcopy(data)
    for key, change in changes.items():
        data[key] = data[key] | change if isinstance(change, dict) else change
    return check_certificate(data).verdict()


@pytest.mark.parametrize("n", [1, 2, 5, 7, 40])
def test_true_claims_pass_and_false_ones_fail(n):
    rng = np.random.default_rng(n)
    for p, group in zip((0.2, 0.5, 0.7), ("LC", "SLOCC", "LC"), strict=True):
        a = random_graph(n, p, rng)
        v, w, other = (strings(tableau_of(x, rng)) for x in (a, walked(a, rng), random_graph(n, p, rng)))
        for first in (v, states.stabilizer(v)) if n < 10 else (v,):
            yes = certificate(first, w, group)
            assert verdict(yes) is True and verdict(yes, claim={"verdict": False}) is False
            assert verdict(certificate(first, other, group)) is True
        # Each other gate on the first qubit, if the qubit is entangled, gives another state.
        for x, z in itertools.product(map("".join, itertools.product("+-", "XYZ")), repeat=2):
            if a[0].any() and n == 5:
                gates = [[x, z], *yes["evidence"]["gates"][1:]]
                assert verdict(yes, evidence={"gates": gates}) is (gates == yes["evidence"]["gates"])
        for parties in ([1], list(range(n, 0, -1))):
            keys = {"cut": {"parties": parties, "values": [0, 1]}, "equations": {"parties": parties}, "orders": {}}
            for kind, own in keys.items():
                forged = {"kind": f"stabilizer {kind}", "generators": yes["evidence"]["generators"]} | own
                assert verdict(yes | {"evidence": forged}, claim={"verdict": False}) is False


def test_equations_and_their_limits():
    v, w = (Graph(nx.Graph(x)) for x in petersen_pair())
    for group, pair in (("LC", (v, w)), ("SLOCC", map(states.graph_state, (v, w)))):
        no = certificate(*pair, group)
        assert no["evidence"]["kind"] == "stabilizer equations" and verdict(no) is True
        assert ("assumes" in check_certificate(no).reason()) == (group != "LC")
        assert verdict(no, states=[no["states"][0]] * 2) is False
        assert verdict(no, claim={"permute": True}) is False
        assert verdict(no, evidence={"parties": [1, 2, 3]}) is False
    no = certificate(*unitary_pair())
    assert verdict(no) is True and verdict(no, claim={"group": "LU"}) is False


def test_orders_and_counts():
    path = bits(nx.path_graph(6))
    yes = certificate(nx.Graph(path), nx.Graph(induced_subgraph(path, np.array([2, 0, 4, 1, 5, 3]))), permute=True)
    assert verdict(yes) is True and verdict(yes, claim={"permute": False}) is False
    assert verdict(yes, claim={"identical": True}) is False
    assert verdict(yes, states=[{"stabilizers": ["+XIIIII"] * 6}, yes["states"][1]]) is False
    assert verdict(certificate(graphs.CycleGraph(9), graphs.PathGraph(9), permute=True)) is True
    assert verdict(certificate(graphs.CycleGraph(30), graphs.PathGraph(30), permute=True)) is True
    count = certificate(graphs.CycleGraph(30), states.W(3), "SLOCC")
    assert verdict(count) is True and verdict(count, states=[count["states"][0]] * 2) is False
    assert verdict(certificate(graphs.PathGraph(3), states.W(3), "SLOCC")) is True

"""Compares the stored orders of limits with those that GAP's package SLA computes in graded Lie algebras.

``python tools/check_sla.py`` takes a minute or two; name formats, such as 3x3x3, to check only those.
"""

import argparse
import itertools
import sys
import time

import numpy as np
from sage.all import DiGraph, libgap

from sage_entangle.classification.stored_orders import PENCILS, stored_order
from sage_entangle.native.plans import Dims

# The simple Lie algebra, and its grading: the order of an automorphism, or the degrees of the simple roots.
GRADINGS: dict[Dims, tuple[str, int, int | list[int]]] = {
    (2, 2, 2, 2): ("D", 4, 2),
    (3, 3, 3): ("E", 6, 3),
    (2, 3, 3): ("E", 6, [0, 0, 0, 1, 0, 0]),
    (2, 3, 4): ("E", 7, [0, 0, 0, 1, 0, 0, 0]),
}
_CLOSURES = """function(type, rank, grading, size)
    local L, f, R, one, triples, diagram, basis;
    if IsInt(grading) then
        f := First(FiniteOrderInnerAutomorphisms(type, rank, grading), g -> Length(Grading(g)[2]) = size
                   and Dimension(LieCentre(Subalgebra(Source(g), Grading(g)[1]))) = 0);
        L := Source(f); one := Grading(f)[2]; triples := NilpotentOrbitsOfThetaRepresentation(f);
    else
        L := SimpleLieAlgebra(type, rank, Rationals); f := grading; R := RootSystem(L);
        one := PositiveRootVectors(R){Filtered([1 .. Length(PositiveRootsNF(R))], k -> PositiveRootsNF(R)[k] * f = 1)};
        triples := NilpotentOrbitsOfThetaRepresentation(L, f);
    fi;
    diagram := ClosureDiagram(L, f, triples);
    basis := Basis(Subspace(L, one), one);
    return [diagram.diag, List(diagram.sl2, t -> List([1 .. size], k -> Coefficients(basis, t[2] * one[k])[k]))];
end"""


def coloured(relations: list[tuple[int, int]], degrees: list[list[int]]) -> tuple[list, list]:
    """A canonical form of an order whose orbits are known by the eigenvalues of their characteristics on the states."""
    graph = DiGraph([range(len(degrees)), relations], format="vertices_and_edges").transitive_closure()
    colours = [tuple(sorted(row)) for row in degrees]
    partition = [[k for k, colour in enumerate(colours) if colour == wanted] for wanted in sorted(set(colours))]
    return sorted(colours), sorted(graph.canonical_label(partition, algorithm="sage").edges(labels=False))


def by_sla(dims: Dims) -> tuple[list, list]:
    if libgap.LoadPackage("sla").sage() is not True:
        raise RuntimeError("GAP's package SLA is not installed")
    covers, degrees = libgap.eval(_CLOSURES)(*GRADINGS[dims], int(np.prod(dims))).sage()
    return coloured([(int(i) - 1, int(j) - 1) for i, j in covers], [list(map(int, row)) for row in degrees])


def as_stored(dims: Dims) -> tuple[list, list]:
    order = stored_order(PENCILS if len(dims) == 3 and dims[0] == 2 else dims)
    kept = [k for k, orbit in enumerate(order.orbits) if all(map(int.__le__, orbit.ranks, dims))]
    degrees = [(2 - order.orbits[k].degrees()[tuple(map(slice, dims))]).ravel().tolist() for k in kept]
    pairs = itertools.permutations(range(len(kept)), 2)
    return coloured([(j, i) for i, j in pairs if order.has_limit(kept[i], kept[j])], degrees)


def main() -> None:
    formats = {"x".join(map(str, dims)): dims for dims in GRADINGS}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("formats", nargs="*", help=f"some of {', '.join(formats)}")
    for name in parser.parse_args().formats or formats:
        start, (orbits, relations) = time.process_time(), as_stored(formats[name])
        if by_sla(formats[name]) != (orbits, relations):
            sys.exit(f"{name}: the stored order differs from SLA's")
        print(
            f"{name}: {len(orbits)} orbits and {len(relations)} limits agree ({time.process_time() - start:.0f} s)",
            flush=True,
        )


if __name__ == "__main__":
    main()

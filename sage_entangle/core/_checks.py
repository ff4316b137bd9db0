"""The mathematics that ``TestSuite`` checks on every state and every space. Checks that would be slow are left out."""

import math
from typing import Any

import numpy as np

from sage_entangle.arithmetic.values import is_floating
from sage_entangle.native.plans import Dims
from sage_entangle.ranks.families import selected

_MOST_AMPLITUDES = 64
_MOST_PARTIES = 4
_LOOSE = 1e-4  # a tolerance that single precision can meet


def _tolerance(v: Any) -> float | None:
    return _LOOSE if is_floating(v.base_ring()) else None


def _is_small(dims: Dims) -> bool:
    return 2 <= len(dims) <= _MOST_PARTIES and math.prod(dims) <= _MOST_AMPLITUDES


class StateChecks:
    def _test_invariants_by_definition(self: Any, **options: object) -> None:
        """The quick ranks give the dimensions of the intersections of the kernels."""
        if _is_small(self.dims()) and not is_floating(self.base_ring()):
            self._tester(**options).assertEqual(self.invariants(), self.invariants(algorithm="subspaces"))

    def _test_local_maps(self: Any, **options: object) -> None:
        """Invertible local maps keep the invariants."""
        if _is_small(self.dims()):
            # Shears would move singular values across the tolerance, so floats get permutation matrices.
            steps = not is_floating(self.base_ring())
            maps = [(np.eye(d, dtype=int) + steps * np.eye(d, k=1, dtype=int))[::-1] for d in self.dims()]
            tol = _tolerance(self)
            self._tester(**options).assertEqual(self.transform(maps).invariants(tol=tol), self.invariants(tol=tol))

    def _test_permutations(self: Any, **options: object) -> None:
        """Moving the parties moves the families with them."""
        if _is_small(self.dims()):
            n, tol = len(self.dims()), _tolerance(self)
            order = [*range(2, n + 1), 1]
            moved = [[[order[j - 1] for j in J] for J in Q] for Q in selected(n, None)]
            self._tester(**options).assertEqual(self.permute(order).invariants(tol=tol), self.invariants(moved, tol=tol))

    def _test_decomposition(self: Any, **options: object) -> None:
        """Each cut has as many products as its rank, from either side, and they sum to the state."""
        if not _is_small(self.dims()) or is_floating(self.base_ring()):
            return
        tester, parties = self._tester(**options), range(1, len(self.dims()) + 1)
        for k in parties[:-1]:
            pairs = self.decomposition(parties[:k])
            tester.assertEqual({len(pairs)}, {self.rank(parties[:k]), self.rank(parties[k:])})
            tester.assertEqual(sum((w.tensor_product(rest) for w, rest in pairs), self.parent().zero()), self)


class SpaceChecks:
    def _test_basis(self: Any, **options: object) -> None:
        """A state is the combination of the kets with its amplitudes."""
        if self.dimension() <= _MOST_AMPLITUDES:
            tester, v = self._tester(**options), self.an_element()
            tester.assertEqual(sum((ket * x for x, ket in zip(v, self.basis(), strict=True)), self.zero()), v)

    def _test_product_states(self: Any, **options: object) -> None:
        """A ket has rank one across every cut, and the orbit of the cone over the Segre variety."""
        if _is_small(self.dims()):
            tester, ket = self._tester(**options), self({self.dimension() - 1: 1})
            tester.assertEqual(set(ket.local_ranks(_tolerance(ket))), {1})
            tester.assertEqual(ket.orbit_dimension(_tolerance(ket)), 1 + sum(d - 1 for d in self.dims()))

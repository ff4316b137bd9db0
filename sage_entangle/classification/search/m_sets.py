"""The sets M of the paper's Table II, and the search for their values where no theorem gives them."""

import itertools
from collections.abc import Callable, Iterator, Mapping
from functools import partial
from typing import Any

import numpy as np
from sage.all import Unknown

from sage_entangle.aliases import FilePath, StateLike, Truth
from sage_entangle.classification.classify import batch_invariants
from sage_entangle.classification.m_values import (
    MWitnessSource,
    castling_transform,
    is_m_set_solved,
    known_m_witnesses,
    m_value,
    pad_to_dims,
    solved_m_witnesses,
    witnesses_in_order,
)
from sage_entangle.classification.search.class_search import SMALL_INTEGERS, search_landscape
from sage_entangle.limits import check_unknowns, checked_dims, checked_integer
from sage_entangle.native.jobs import Pool
from sage_entangle.native.plans import Dims
from sage_entangle.native.search import mutation_search
from sage_entangle.pickles import PickleRecipe, pickle_recipe
from sage_entangle.printing.kets import state_spelling
from sage_entangle.printing.table import Table, TabularResult, ranges_text
from sage_entangle.statespace.state import State

# ------------------------------------------------------------
# Structured tensors from which the search for values of M starts.


def _monomial_algebra(rng: np.random.Generator, size: int) -> np.ndarray:
    """Return the multiplication table of a random quotient of a polynomial ring by monomials."""
    units = np.eye(int(rng.integers(1, size + 1)), dtype=int)
    basis = [(0,) * len(units)]
    while len(basis) < size:
        new = basis[rng.integers(len(basis))] + units[rng.integers(len(units))]
        if tuple(new) not in basis and all(tuple(new - unit) in basis for unit in units[new > 0]):
            basis.append(tuple(new))
    exponents = np.array(basis)
    return (exponents[:, None, None] + exponents[None, :, None] == exponents[None, None, :]).all(axis=3).astype(np.int64)


def _structure_tensors(rng: np.random.Generator, largest: int) -> Iterator[np.ndarray]:
    """Yield local algebras, matrix products, and symmetric and exterior products of two vectors."""
    for size in range(2, largest + 1):
        yield from (_monomial_algebra(rng, size) for _ in range(2 * size))
        for sign in (1, -1):
            pairs = [(i, j) for i in range(size) for j in range(i + (sign < 0), size)]
            product = np.zeros((size, size, len(pairs)), dtype=np.int64)
            for k, (i, j) in enumerate(pairs):
                product[i, j, k], product[j, i, k] = 1, sign
            yield product
    for a, b, c in itertools.combinations_with_replacement(range(1, 4), 3):
        eyes = (np.eye(k, dtype=np.int64) for k in (a, b, c))
        yield np.einsum("il,jm,kn->ijmkln", *eyes).reshape(a * b, b * c, a * c)


def _fit_to_format(rng: np.random.Generator, tensor: np.ndarray, ranks: Dims) -> np.ndarray:
    """Return a tensor cut or padded to the format, with one random term for each slice that is empty."""
    for axis, k in enumerate(ranks):
        if tensor.shape[axis] > k:
            tensor = tensor.take(rng.permutation(tensor.shape[axis])[:k], axis)
    tensor = pad_to_dims(tensor, ranks)
    for axis in rng.permutation(3):
        for empty in np.flatnonzero(~np.moveaxis(tensor, axis, 0).any(axis=(1, 2))):
            label = [rng.integers(k) for k in ranks]
            label[axis] = empty
            tensor[tuple(label)] = 1
    return tensor


def _seed_tensors(ranks: Dims, known: MWitnessSource, count: int, seed: int) -> np.ndarray:
    """Return tensors to start a search from: castling transforms, algebras, direct and overlapping sums, and neighbours from
    other formats.

    They are made of the witnesses that ``known`` has for the formats inside this one.
    """
    rng = np.random.default_rng([seed, *ranks])
    formats = itertools.product(*(range(1, min(k, 12) + 1) for k in ranks[:2]), range(1, ranks[2] + 1))
    pieces = {k: [build() for build in witnesses_in_order(known, k).values()] for k in formats if k != ranks}
    pieces = {k: tensors for k, tensors in pieces.items() if tensors}
    spare = ranks[0] * ranks[1] - ranks[2]
    found = [
        castling_transform(pad_to_dims(t, (*ranks[:2], spare)))
        for k, tensors in pieces.items()
        if k[2] == spare
        for t in tensors
    ]
    algebras = [
        t.transpose(axes) for t in _structure_tensors(rng, min(ranks[2], 8)) for axes in itertools.permutations(range(3))
    ]
    sums = [(k, rest) for k in pieces if (rest := tuple(np.subtract(ranks, k).tolist())) in pieces]
    near = [k for k in pieces if sum(ranks) - sum(k) <= 2] or list(pieces)

    def any_of(options: list[Any]) -> Any:
        return options[rng.integers(len(options))]

    while len(found) < count:
        kind = rng.integers(6)
        if kind == 0 and sums:
            first, second = (any_of(pieces[k]) for k in any_of(sums))
        elif kind == 1:
            first, second = any_of(algebras), np.zeros((1, 1, 1), dtype=np.int64)
        elif kind == 2:
            first, second = any_of(pieces[any_of(near)]), np.zeros((1, 1, 1), dtype=np.int64)
        else:
            first, second = (any_of(pieces[any_of(list(pieces))]) for _ in range(2))
        corner = np.flip(pad_to_dims(second, ranks))
        fitted = pad_to_dims(first, ranks) if all(np.less_equal(first.shape, ranks)) else _fit_to_format(rng, first, ranks)
        found.append(_fit_to_format(rng, fitted + corner, ranks))
    return np.array(found[:count], dtype=np.int64).reshape(-1, *ranks)


# ------------------------------------------------------------
# Searches for the values of M where no theorem gives them.


def tensors_by_m_value(tensors: list[np.ndarray]) -> dict[int, np.ndarray]:
    """Return the tensors that have full local ranks, keyed by their M, which is computed exactly over QQ."""
    rows = batch_invariants(np.array(tensors)).tolist() if tensors else []
    return {m_value(t.shape, row): t for t, row in zip(tensors, rows, strict=True) if not any(row[:3])}


def search_m_values(
    ranks: Dims,
    known: MWitnessSource,
    budget: int,
    seed: int,
    checkpoint: FilePath | None,
    executor: Pool,
    progress: bool | None,
) -> dict[int, np.ndarray]:
    """Return a tensor for each value of M that a search finds for these local ranks."""
    check_unknowns(sum(k * k for k in checked_dims(ranks)))
    start = _seed_tensors(
        ranks, known, min(checked_integer(budget, "budget", 1) // 4, 10_000), checked_integer(seed, "seed", 0)
    )
    terrain = search_landscape(
        ranks, None, SMALL_INTEGERS, concise=True, note="fresh" if known is solved_m_witnesses else ""
    )
    return tensors_by_m_value(mutation_search(terrain, start, budget, seed, checkpoint, executor, progress, True).states)


# ------------------------------------------------------------
# The sets M of the paper's Table II.

_DEFAULT_BUDGET = 20_000


class MSet(TabularResult, Mapping[int, State]):
    """
    A mapping from each known value of `M` to a witness; see :func:`m_set`.

    EXAMPLES::

        sage: from sage_entangle import m_set
        sage: m_set(2, 2, 2)
        M(2,2,2) = {4, 5}: complete, by Kronecker's canonical form
        M  witness
        -  ---------------------
        4  |000> + |111>
        5  ...
    """

    def __init__(self, ranks: Dims, tensors: Mapping[int, Callable[[], StateLike]], complete: bool, method: str) -> None:
        self._ranks = ranks
        self._tensors = dict(sorted(tensors.items()))
        self._complete = complete
        self._method = method

    def __reduce__(self) -> PickleRecipe:
        return pickle_recipe("MSet", self._ranks, dict(self), self._complete, self._method)

    @staticmethod
    def _restore(ranks: Dims, states: dict[int, State], complete: bool, method: str) -> "MSet":
        return MSet(ranks, {m: partial(State, v) for m, v in states.items()}, complete, method)

    def __getitem__(self, m: int) -> State:
        return State(self._tensors[m](), self._ranks)

    def __contains__(self, m: object) -> bool:
        return m in self._tensors

    def __iter__(self) -> Iterator[int]:
        return iter(self._tensors)

    def __len__(self) -> int:
        return len(self._tensors)

    def _table(self, most: int | None) -> Table:
        name = f"M({','.join(map(str, self._ranks))}) {'=' if self._complete else 'contains'} {{{ranges_text(self)}}}"
        shown, notes = self._cut(list(self), most)
        rows = [(m, state_spelling(self[m]._tensor, with_dims=False)) for m in shown]
        return Table(f"{name}: {self.method()}", ["M", "witness"], rows, notes)

    def is_complete(self) -> Truth:
        """
        Return ``True`` if the set is proved to be all of `M`, and Sage's ``Unknown`` if it is a lower bound.

        EXAMPLES::

            sage: from sage_entangle import m_set
            sage: m_set(3, 3, 7).is_complete(), m_set(3, 3, 6).is_complete()
            (True, Unknown)
        """
        return True if self._complete else Unknown

    def method(self) -> str:
        """
        Return how the set is known.

        EXAMPLES::

            sage: from sage_entangle import m_set
            sage: m_set(3, 3, 7).method(), m_set(3, 3, 6).method()
            ('complete, by castling', 'a lower bound, found by search')
        """
        return f"{'complete' if self._complete else 'a lower bound'}, {self._method}"


def m_set(
    k1: int,
    k2: int,
    k3: int,
    *,
    budget: int | None = None,
    seed: int = 0,
    fresh: bool = False,
    checkpoint: FilePath | None = None,
    executor: Pool = None,
    progress: bool | None = None,
) -> MSet:
    r"""
    Return `M_{k_1,k_2,k_3}`, with a witness of dims ``(k1, k2, k3)`` for each value.

    `M` is the dimension of the stabiliser in `gl(k_1) + gl(k_2) + gl(k_3)` of a nonzero complex tensor with
    these local ranks. The set is complete if the least rank is at most 2, or the largest is within 2 of the
    product of the others. Otherwise it is a lower bound: the stored result of a search, or a new search.

    INPUT:

    - ``budget`` -- search with this many candidates, and add the finds to the stored values; by default
      a search runs only where nothing is stored, with 20,000
    - ``seed`` -- the search gives the same result for the same seed and budget
    - ``fresh`` -- search without any stored witness, of this format or another
    - ``checkpoint``, ``executor``, ``progress`` -- as for :func:`census`

    EXAMPLES::

        sage: from sage_entangle import classify, m_set
        sage: M = m_set(3, 3, 3); list(M), M.is_complete()
        ([2, 3, 4, 5, 6, 7, 8, 10], Unknown)
        sage: classify(M[10]).m_value()
        10
        sage: len(m_set(2, 2, 5))
        0
    """
    ranks = tuple(checked_integer(k, "a rank", 0) for k in (k1, k2, k3))
    least, middle, largest = key = tuple(sorted(ranks))
    if is_m_set_solved(key):
        method = "by Kronecker's canonical form" if least == 2 else "by castling" if least > 2 else "by the rank of a matrix"
        method = method if 0 < largest <= least * middle else "as no tensor has these ranks"
        return MSet(ranks, witnesses_in_order(known_m_witnesses, ranks), True, method)
    source = solved_m_witnesses if fresh else known_m_witnesses
    found = source(key)
    if budget is not None or not found:
        tensors = search_m_values(
            key, source, _DEFAULT_BUDGET if budget is None else budget, seed, checkpoint, executor, progress
        )
        found = {m: tensor.copy for m, tensor in tensors.items()} | found
    return MSet(ranks, witnesses_in_order(lambda _: found, ranks), False, "found by search")

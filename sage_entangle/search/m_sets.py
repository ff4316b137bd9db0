"""The sets M of the paper's Table II."""

from collections.abc import Callable, Iterator, Mapping
from functools import partial

from sage.all import Unknown

from sage_entangle.aliases import FilePath, StateLike, Truth
from sage_entangle.classes import witnesses
from sage_entangle.core.state import State
from sage_entangle.display.kets import state_spelling
from sage_entangle.display.ranges import ranges
from sage_entangle.display.table import Table, Tabulated
from sage_entangle.limits import integer
from sage_entangle.native.jobs import Pool
from sage_entangle.native.plans import Dims
from sage_entangle.pickles import Reduction, reduction
from sage_entangle.search._m_search import searched

_DEFAULT_BUDGET = 20_000


class MSet(Tabulated, Mapping[int, State]):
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

    def __reduce__(self) -> Reduction:
        return reduction("MSet", self._ranks, dict(self), self._complete, self._method)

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
        name = f"M({','.join(map(str, self._ranks))}) {'=' if self._complete else 'contains'} {{{ranges(self)}}}"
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
    ranks = tuple(integer(k, "a rank", 0) for k in (k1, k2, k3))
    least, middle, largest = key = tuple(sorted(ranks))
    if witnesses.is_solved(key):
        method = "by Kronecker's canonical form" if least == 2 else "by castling" if least > 2 else "by the rank of a matrix"
        method = method if 0 < largest <= least * middle else "as no tensor has these ranks"
        return MSet(ranks, witnesses.oriented(witnesses.known, ranks), True, method)
    source = witnesses.solved if fresh else witnesses.known
    found = source(key)
    if budget is not None or not found:
        tensors = searched(key, source, _DEFAULT_BUDGET if budget is None else budget, seed, checkpoint, executor, progress)
        found = {m: tensor.copy for m, tensor in tensors.items()} | found
    return MSet(ranks, witnesses.oriented(lambda _: found, ranks), False, "found by search")

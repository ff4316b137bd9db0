"""Products with a stacked matrix A, which is mostly zeros and is never written out."""

import itertools

import numpy as np

from sage_entangle.native.plans import Part, Plan, Stack, index_table


class StackedMatrix:
    """A stacked matrix, held as its slices.

    Its rows are, for each part J in turn, each slice times each basis vector of the rest of the union.
    """

    def __init__(self, plan: Plan, stack: Stack, slices: dict[Part, np.ndarray]) -> None:
        self.plan, self.stack, self.slices = plan, stack, slices
        sizes = [len(slices[J]) * stack.columns // plan.dimension(J) for J in stack.family]
        ends = list(itertools.accumulate(sizes, initial=0))
        self.block = dict(zip(stack.family, itertools.starmap(slice, itertools.pairwise(ends)), strict=True))
        self.rows, self.columns = ends[-1], stack.columns
        self.dtype = np.result_type(*slices.values())

    def _where(self, part: Part, within: Part) -> np.ndarray:
        return index_table(self.plan.dims, part, within) if within else np.zeros((1, 1), dtype=int)

    def _half(self, J: Part, K: Part) -> tuple[np.ndarray, np.ndarray]:
        """Return J's entries by (slice, index in J - K, index in both), and its row numbers by (slice, index in K - J,
        index in neither).
        """
        entries = self.slices[J][:, self._where(tuple(j for j in J if j not in K), J)]
        copies = self._where(tuple(j for j in K if j not in J), tuple(j for j in self.stack.union if j not in J))
        return entries, np.arange(self.block[J].start, self.block[J].stop).reshape(-1, copies.size)[:, copies]

    def row_gram(self) -> np.ndarray:
        """Return A A*, the Gram matrix of the rows."""
        gram = np.zeros((self.rows, self.rows), dtype=self.dtype)
        for J, K in itertools.combinations_with_replacement(self.stack.family, 2):
            (left, rows), (right, columns) = self._half(J, K), self._half(K, J)
            products = np.tensordot(left, right.conj(), (2, 2))[..., None]
            rows, columns = rows[:, None, None], columns.transpose(1, 0, 2)[None, :, :, None]
            gram[columns, rows] = products.conj()
            gram[rows, columns] = products
        return gram

    def column_gram(self) -> np.ndarray:
        """Return A* A, the Gram matrix of the columns."""
        gram = np.zeros((self.columns, self.columns), dtype=self.dtype)
        for J in self.stack.family:
            where = self._where(J, self.stack.union).T
            gram[where[:, :, None], where[:, None, :]] += self.slices[J].conj().T @ self.slices[J]
        return gram

    def combinations(self, coefficients: np.ndarray) -> np.ndarray:
        """Return the combinations of the rows, one in each column: the transpose of A times ``coefficients``."""
        count = coefficients.shape[1]
        total = np.zeros((self.columns, count), dtype=np.result_type(self.dtype, coefficients))
        for J in self.stack.family:
            where = self._where(J, self.stack.union)
            own = coefficients[self.block[J]].reshape(len(self.slices[J]), where.shape[1], count)
            for b, place in enumerate(where.T):
                total[place] += self.slices[J].T @ own[:, b]
        return total

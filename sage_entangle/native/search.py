"""A seeded search for classes, by random local moves on batches of integer tensors."""

import os
from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from sage_entangle.data.files import Json
from sage_entangle.limits import checked_integer
from sage_entangle.native.certified import modular_nullities
from sage_entangle.native.jobs import Checkpoint, Pool, progress_bar, task_runner
from sage_entangle.native.plans import Dims, Family, cached_plan

# ------------------------------------------------------------
# Random local moves on batches of integer tensors, each an array of shape (N, *dims).


class Alphabet(NamedTuple):
    """The entries that a search may use, the simplest first."""

    values: tuple[int, ...]
    modulus: int  # 0 over the integers

    def draw(self, rng: np.random.Generator, shape: int | Dims) -> np.ndarray:
        nonzero = np.array([x for x in self.values if x] or [0])
        weights = 1 / (1 + np.arange(len(nonzero))) ** 1.5
        return rng.choice(nonzero, shape, p=weights / weights.sum())


def _random_tensors(rng: np.random.Generator, count: int, dims: Dims, alphabet: Alphabet) -> np.ndarray:
    """Return random tensors, from a few terms to dense."""
    size = int(np.prod(dims))
    terms = max(dims) * (size / max(dims)) ** (rng.random((count, 1)) ** 2) * rng.uniform(0.3, 1.6, (count, 1))
    return (alphabet.draw(rng, (count, size)) * (rng.random((count, size)) * size < terms)).reshape(count, *dims)


def _set_entry(rng: np.random.Generator, batch: np.ndarray, alphabet: Alphabet) -> np.ndarray:
    flat = batch.reshape(len(batch), -1)
    flat[np.arange(len(flat)), rng.integers(flat.shape[1], size=len(flat))] = alphabet.draw(rng, len(flat))
    return flat.reshape(batch.shape)


def _change_term(rng: np.random.Generator, batch: np.ndarray, values: np.ndarray | int) -> np.ndarray:
    flat = batch.reshape(len(batch), -1)
    flat[np.arange(len(flat)), (rng.random(flat.shape) * (flat != 0)).argmax(axis=1)] = values
    return flat.reshape(batch.shape)


def _drop_term(rng: np.random.Generator, batch: np.ndarray, alphabet: Alphabet) -> np.ndarray:
    return _change_term(rng, batch, 0)


def _rescale_term(rng: np.random.Generator, batch: np.ndarray, alphabet: Alphabet) -> np.ndarray:
    return _change_term(rng, batch, alphabet.draw(rng, len(batch)))


def _move_term(rng: np.random.Generator, batch: np.ndarray, alphabet: Alphabet) -> np.ndarray:
    return _set_entry(rng, _drop_term(rng, batch, alphabet), alphabet)


def _shear(rng: np.random.Generator, batch: np.ndarray, alphabet: Alphabet) -> np.ndarray:
    """Add one slice to another: the class stays, and the next move sees another basis."""
    slices = np.moveaxis(batch, rng.integers(1, batch.ndim), 1)
    rows, d = np.arange(len(batch)), slices.shape[1]
    source = rng.integers(d, size=len(batch))
    signs = rng.choice([1, -1], len(batch)).reshape(-1, *[1] * (batch.ndim - 2))
    slices[rows, (source + rng.integers(1, max(2, d), size=len(batch))) % d] += signs * slices[rows, source]
    return batch


def _random_degeneration(rng: np.random.Generator, batch: np.ndarray, alphabet: Alphabet) -> np.ndarray:
    """Return each tensor's limit under a random one-parameter subgroup: its terms of the least weight."""
    weight = np.zeros(batch.shape, dtype=np.int64)
    for axis, d in enumerate(batch.shape[1:], 1):
        steps = rng.integers(-1, 2, (len(batch), d)) * (rng.random((len(batch), d)) < 0.5)
        weight += steps.reshape([n if k in (0, axis) else 1 for k, n in enumerate(batch.shape)])
    least = np.where(batch != 0, weight, batch.ndim).min(axis=tuple(range(1, batch.ndim)), keepdims=True)
    return batch * (weight == least)


def _symmetrise(rng: np.random.Generator, batch: np.ndarray, alphabet: Alphabet) -> np.ndarray:
    """Force a random symmetry, since states with a large stabiliser tend to have finite ones too."""
    dims = batch.shape[1:]
    image = np.arange(batch[0].size).reshape(dims)
    first, second = rng.integers(len(dims), size=2)
    if dims[first] == dims[second] and rng.random() < 0.5:
        image = image.swapaxes(first, second)
    if rng.random() < 0.8:
        image = np.flip(image, tuple(axis for axis in range(len(dims)) if rng.random() < 0.85))
    flat = batch.reshape(len(batch), -1)
    copied = image.ravel() < np.arange(flat.shape[1])
    return np.where(copied, rng.choice([1, 1, -1]) * flat[:, image.ravel()], flat).reshape(batch.shape)


_MOVES = (
    [_set_entry] * 3
    + [_drop_term] * 2
    + [_move_term] * 3
    + [_rescale_term, _shear, _shear, _random_degeneration, _symmetrise]
)
_GROUPS = 12  # the tensors of one group get the same sequence of moves


def _mutate_tensors(rng: np.random.Generator, parents: np.ndarray, alphabet: Alphabet) -> np.ndarray:
    """Return a copy of each parent, changed by a few random moves."""
    children = []
    for group in np.array_split(parents.copy(), min(_GROUPS, len(parents))):
        for _ in range(rng.geometric(0.55)):
            group = _MOVES[rng.integers(len(_MOVES))](rng, group, alphabet)
        children.append(group)
    return np.concatenate(children)


def _redraw_outside_alphabet(rng: np.random.Generator, batch: np.ndarray, alphabet: Alphabet) -> np.ndarray:
    """Return the tensors with each entry from outside the alphabet drawn anew."""
    batch = batch % alphabet.modulus if alphabet.modulus else batch
    return np.where(np.isin(batch, alphabet.values), batch, alphabet.draw(rng, batch.shape))


def _simpler_neighbours(tensor: np.ndarray) -> np.ndarray:
    """Return the neighbours of a tensor that drop a term, make a coefficient 1, or shear without adding terms."""
    neighbours = []
    for label in zip(*np.nonzero(tensor), strict=True):
        for value in {0, 1, -1} - {tensor[label]}:
            neighbours.append(tensor.copy())
            neighbours[-1][label] = value
    for axis, d in enumerate(tensor.shape):
        slices = np.moveaxis(tensor, axis, 0).reshape(d, -1)
        for target, source in zip(*np.nonzero(abs(slices) @ abs(slices).T * (1 - np.eye(d, dtype=int))), strict=True):
            for sign in (1, -1):
                if np.count_nonzero(slices[target] + sign * slices[source]) <= np.count_nonzero(slices[target]):
                    neighbours.append(tensor.copy())
                    view = np.moveaxis(neighbours[-1], axis, 0)
                    view[target] += sign * view[source]
    return np.array(neighbours, dtype=np.int64).reshape(-1, *tensor.shape)


# ------------------------------------------------------------
# A seeded search for classes: mutate known states, and favour those whose invariants are rarely hit.
#
# Candidates are screened modulo one prime, so the caller computes the exact invariants of what is found. The search goes in
# rounds of a fixed number of tasks, each seeded by its number. So its result depends on the seed and the budget, and not on
# the executor or on interruptions.

_SCREENING_PRIME = 2**31 - 1  # small enough for both backends, so that they find the same states
_TASKS_PER_ROUND = 8
_ROUNDS = 100
_PATIENCE = 12  # steps without a gain before sparsifying stops


class SearchSpace(NamedTuple):
    """What a search runs over: the format, the families, the entries allowed, and how states are compared."""

    dims: Dims
    families: tuple[Family, ...]
    reindexings: np.ndarray  # of the invariants, under each permutation of the parties
    alphabet: Alphabet
    concise: bool = False  # whether to keep only states of full local ranks
    note: str = ""  # what else tells this search from others in a checkpoint
    evaluate: Callable[[np.ndarray], np.ndarray] | None = None  # the invariants, where the kernel lacks the field


@dataclass
class ClassRecord:
    """What a search keeps of one class: how often it was hit, and its sparsest and its latest state."""

    hits: int
    sparsest: list[int]
    latest: list[int]


class SearchResult(NamedTuple):
    states: list[np.ndarray]  # one for each permutation set
    history: list[tuple[int, int]]  # (candidates tried, sets known) whenever the count rose


def _invariant_hashes(landscape: SearchSpace, batch: np.ndarray) -> np.ndarray:
    """Return for each state a hash of its invariants up to permutation, or -1 to discard it.

    A collision can only lose a class.
    """
    flat = np.ascontiguousarray(batch, dtype=np.int64).reshape(len(batch), -1)
    if landscape.evaluate:
        invariants = landscape.evaluate(flat)
    else:
        plan = cached_plan(landscape.dims, landscape.families)
        invariants = modular_nullities(plan, flat, landscape.alphabet.modulus or _SCREENING_PRIME)
    weights = np.asarray(np.random.PCG64(0).random_raw(invariants.shape[1]))
    hashes = invariants.astype(np.uint64) @ weights[landscape.reindexings].T
    keys = (hashes >> np.uint64(2)).astype(np.int64).min(axis=1)
    return np.where(invariants[:, : len(landscape.dims)].any(axis=1), -1, keys) if landscape.concise else keys


def _sparsity_cost(batch: np.ndarray) -> np.ndarray:
    """Return a cost for each tensor, by which fewer terms come first, then smaller coefficients, then fewer minus signs."""
    flat = batch.reshape(len(batch), -1)
    return 10**6 * (flat != 0).sum(axis=1) + (2 * np.minimum(abs(flat), 1000) + (flat < 0)).sum(axis=1)


def _explore(
    landscape: SearchSpace, parents: np.ndarray, seeds: np.ndarray, count: int, seed: list[int]
) -> dict[int, ClassRecord]:
    rng = np.random.default_rng(seed)
    made = _random_tensors(rng, count - len(parents) - len(seeds), landscape.dims, landscape.alphabet)
    if len(parents):
        made = np.concatenate([made, _mutate_tensors(rng, parents, landscape.alphabet)])
    batch = np.concatenate([seeds, _redraw_outside_alphabet(rng, made, landscape.alphabet)]).reshape(count, -1)
    keys, clutter = _invariant_hashes(landscape, batch), _sparsity_cost(batch)
    finds = {}
    for key in np.unique(keys[keys >= 0]).tolist():
        rows = np.flatnonzero(keys == key)
        finds[key] = ClassRecord(len(rows), batch[rows[clutter[rows].argmin()]].tolist(), batch[rng.choice(rows)].tolist())
    return finds


def _merge_records(archive: dict[int, ClassRecord], finds: dict[int, ClassRecord]) -> None:
    for key, new in finds.items():
        if (old := archive.setdefault(key, new)) is not new:
            old.hits, old.latest = old.hits + new.hits, new.latest
            if _sparsity_cost(np.array([old.sparsest, new.sparsest])).argmin():
                old.sparsest = new.sparsest


def _choose_parents(archive: dict[int, ClassRecord], count: int, rng: np.random.Generator, dims: Dims) -> np.ndarray:
    finds = list(archive.values())
    weights = 1 / np.array([find.hits for find in finds], dtype=float)
    chosen = rng.choice(len(finds), count, p=weights / weights.sum()).tolist() if finds else []
    rows = [finds[k].sparsest if position % 2 else finds[k].latest for position, k in enumerate(chosen)]
    return np.array(rows, dtype=np.int64).reshape(-1, *dims)


def sparsify_state(landscape: SearchSpace, state: np.ndarray) -> np.ndarray:
    """Return a state at a local minimum of the number of terms, among those with the same invariants up to permutation."""
    rng, key = np.random.default_rng(0), _invariant_hashes(landscape, state[None])[0]
    best, idle = state, 0
    while idle < _PATIENCE:
        options = _simpler_neighbours(state)
        options = options % landscape.alphabet.modulus if landscape.alphabet.modulus else options
        allowed = np.isin(options, [*landscape.alphabet.values, *state.flat]).all(axis=tuple(range(1, options.ndim)))
        options = rng.permutation(options[allowed])
        if not len(options):
            break
        options = options[np.argsort(_sparsity_cost(options) >= _sparsity_cost(state[None])[0], kind="stable")]
        chunks = (options[k : k + 8] for k in range(0, len(options), 8))
        kept = next((same for chunk in chunks if len(same := chunk[_invariant_hashes(landscape, chunk) == key])), None)
        if kept is None:
            break
        state = kept[_sparsity_cost(kept).argmin()]
        best, idle = (state, 0) if _sparsity_cost(np.array([best, state])).argmin() else (best, idle + 1)
    return best


def mutation_search(
    landscape: SearchSpace,
    seeds: np.ndarray,
    budget: int,
    seed: int,
    checkpoint: str | os.PathLike[str] | None,
    executor: Pool,
    progress: bool | None,
    sparsify: bool,
) -> SearchResult:
    """Try ``budget`` candidates: ``seeds`` first, then mutations and some random states."""
    budget, seed, dims = checked_integer(budget, "budget", 1), checked_integer(seed, "seed", 0), landscape.dims
    job = {"kind": "search", "dims": dims, "families": len(landscape.families), "alphabet": landscape.alphabet}
    job |= {"note": landscape.note, "concise": landscape.concise, "budget": budget, "seed": seed}
    saved = Checkpoint(checkpoint, job)
    state = saved.load() or {"tried": 0, "history": [], "finds": []}
    tried, history = state["tried"], state["history"]
    archive = {key: ClassRecord(*rest) for key, *rest in state["finds"]}

    def snapshot() -> Json:
        return {"tried": tried, "history": history, "finds": [[k, f.hits, f.sparsest, f.latest] for k, f in archive.items()]}

    size = min(max(budget // (_TASKS_PER_ROUND * _ROUNDS), 32), 4096)
    local = landscape.evaluate is not None  # Sage runs on the main thread only
    with task_runner(*((None, 1) if local else (executor,))) as run, progress_bar("search", budget, progress, tried) as bar:
        while tried < budget:
            starts = range(tried, min(budget, tried + size * _TASKS_PER_ROUND), size)
            pool = _choose_parents(archive, size * len(starts), np.random.default_rng([seed, tried, 1]), dims)
            tasks = []
            for number, start in enumerate(starts):
                count = min(size, budget - start)
                own = seeds[start : start + count]
                tasks.append(
                    (landscape, pool[number :: len(starts)][: (count - len(own)) * 7 // 8], own, count, [seed, start])
                )
            results, before = dict(run(_explore, tasks)), len(archive)
            for number in sorted(results):
                _merge_records(archive, results[number])
            bar.update(sum(task[3] for task in tasks))
            tried += sum(task[3] for task in tasks)
            if len(archive) > before:
                history.append((tried, len(archive)))
            bar.set_postfix(found=len(archive), refresh=False)
            saved.save(snapshot, force=tried == budget)
        states = [np.array(find.sparsest).reshape(dims) for find in archive.values()]
        if sparsify:
            states = [x for _, x in sorted(run(sparsify_state, [(landscape, x) for x in states]), key=lambda pair: pair[0])]
    return SearchResult(states, [(count, found) for count, found in history])

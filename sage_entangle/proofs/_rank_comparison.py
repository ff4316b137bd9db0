"""The rank of an image is no larger than that of the state, nor is the border rank of a limit.

ALGORITHM: Local matrices take the terms of a sum to terms. So set a checked sum for the first state against a lower bound
for the second.

REFERENCES: [Lan2012]_
"""

from collections.abc import Callable, Iterator

from sage_entangle.multilinear.amplitudes import Amplitudes
from sage_entangle.multilinear.cuts import renumbered
from sage_entangle.multilinear.terms import Lower, by_fibres, core_of
from sage_entangle.proofs.pairs import Pair
from sage_entangle.questions.decisions import Decision, refuted


def _of_parts(best: Callable[[Amplitudes], Lower], w: Amplitudes) -> Iterator[Lower]:
    """For the whole tensor, and for each factor, which is an image of it."""
    core = core_of(w)
    yield (found := best(core.tensor))._replace(reason=renumbered(found.reason, core.numbers))
    for block in core.blocks if len(core.blocks) > 1 else ():
        for found in _of_parts(best, core.on_block(block)):
            yield found._replace(reason=renumbered(f"on one factor, {found.reason}", [core.numbers[k] for k in block]))


def rise(kind: str, best: Callable[[Amplitudes], Lower], pair: Pair) -> Decision | None:
    """``best`` bounds this kind of rank from below."""
    lower = max(_of_parts(best, pair.w), key=lambda bound: bound.value)
    if lower.value <= max(pair.v.dims):
        return None
    most = pair.fewest_terms(lower.value - 1) if pair.fewest_terms else by_fibres(pair.v).value
    if most < lower.value:
        reason = f"the {kind} would rise from at most {most} to at least {lower.value}: for the second state, {lower.reason}"
        return refuted(reason, evidence={"kind": "rank"})
    return None

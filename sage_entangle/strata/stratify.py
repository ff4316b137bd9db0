"""The classes of a state with parameters, at every value of the parameters."""

from collections.abc import Callable
from functools import partial

from sage_entangle.aliases import DimsLike, StateLike
from sage_entangle.classes.entanglement_class import EntanglementClass
from sage_entangle.core.state import State
from sage_entangle.native.children import checked_timeout
from sage_entangle.native.jobs import progress_bar
from sage_entangle.ranks.families import check_kind, standard_plan
from sage_entangle.strata._family import family_of
from sage_entangle.strata._pieces import Piece
from sage_entangle.strata._points import member
from sage_entangle.strata._run import Run
from sage_entangle.strata.stratification import Stratification
from sage_entangle.strata.stratum import Stratum
from sage_entangle.tensors.functions import FunctionField


def stratify(
    v: StateLike,
    dims: DimsLike | None = None,
    *,
    families: str | None = None,
    progress: bool | None = None,
    timeout: float | None = None,
) -> Stratification:
    """
    Split the parameter space of a state, over the algebraic closure, into pieces of constant class.

    The amplitudes are polynomials in the parameters, over ``QQ``, a number field or a finite field; or
    rational functions of their cosines, sines, phases and square roots. The computation is exact.

    After ``timeout`` seconds, or at Ctrl-C, the result holds the strata proved so far, the generic one first.
    Its ``is_complete()`` is then ``Unknown``, and ``remainder()`` describes the other points.

    EXAMPLES::

        sage: from sage_entangle import stratify
        sage: stratify("|000> + t|111>")
        2 strata in t: exact, over the algebraic closure
        where   class  name     orbit dimension
        ------  -----  -------  ---------------
        t != 0  C6     GHZ      8
        t = 0   C1     product  4
        sage: stratify("cos(t)|000> + sin(t)|111>")[:]
        [C6 (GHZ) where cos(t) != 0; sin(t) != 0, C1 (product) where cos(t) = 0 or sin(t) = 0]
    """
    v = State(v, dims)
    check_kind(families)
    seconds, family = checked_timeout(timeout), family_of(v._tensor)
    ring, functions = family.space.ring, v.base_ring() if isinstance(v.base_ring(), FunctionField) else None

    def class_with(invariants: tuple[int, ...], member: Callable[[], State]) -> EntanglementClass:
        return EntanglementClass(ring.base_ring(), v.dims(), invariants, member, families)

    def stratum(invariants: tuple[int, ...], piece: Piece) -> Stratum:
        equations, avoided = [*family.space.basis, *piece.equations], [[f] for f in {*piece.inequations, *family.units()}]
        C = class_with(invariants, partial(member, v.dims(), family.amplitudes, equations, avoided))
        return Stratum(ring, piece.equations, piece.inequations - set(family.exponentials), piece.dimension, C, functions)

    run = Run(standard_plan(v.dims(), families), v._tensor, family)
    with progress_bar("stratify", None, progress, unit="variety") as bar:
        run.work(seconds, bar, lambda invariants: class_with(invariants, partial(State, v))._key_name())
    found, remainder = run.outcome()
    strata = [stratum(invariants, piece) for invariants, own in found.items() for piece in own]
    strata.sort(key=lambda S: (-S.dimension(), sum(S._class.invariants()), S._class.invariants()))
    result = Stratification(strata, remainder, class_with(run.generic, partial(State, v)) if run.generic else None)
    result._interrupted = run.interrupted
    return result

"""The rank and the border rank of 2 x m x n, from Kronecker's form.

ALGORITHM: The formula of Ja'Ja' and Grigoriev gives the rank, and interpolation terms that attain it.

REFERENCES: [Ja1979]_, [Gri1978]_
"""

import numpy as np
from sage.all import CDF, QQ

from sage_entangle.arithmetic.number_fields import GAUSSIAN
from sage_entangle.decompositions._pencil_terms import pencil_terms
from sage_entangle.forms.pencils import numerical
from sage_entangle.forms.pencils.blocks import rank_of
from sage_entangle.forms.pencils.kronecker import kronecker_form
from sage_entangle.multilinear.amplitudes import Amplitudes
from sage_entangle.multilinear.arrays import objects
from sage_entangle.multilinear.curves import Curve, constant
from sage_entangle.multilinear.matrices import gaussian
from sage_entangle.multilinear.terms import Lower, Upper, checked, columns
from sage_entangle.numerics.gaps import conditioned, magnified
from sage_entangle.orbits.slocc.group import onto
from sage_entangle.proofs.flattening_bounds import by_local_ranks
from sage_entangle.proofs.pencil_bounds import least_reading

_COMPLETIONS = 8


def _by_completion(v: Amplitudes, rank: int) -> list[Curve]:
    """A floating-point pencil is a corner of a random diagonalisable one whose size is its rank."""
    (_, m, n), rng, trials = v.dims, np.random.default_rng(0), []
    for _ in range(_COMPLETIONS):
        whole = gaussian(rng, 2, rank, rank) / np.sqrt(v.array.size)
        whole[:, :m, :n] = v.array
        mixed = np.tensordot(gaussian(rng, 2, 2), whole, 1)
        right = np.linalg.eig(np.linalg.solve(mixed[0], mixed[1]))[1]
        left = mixed[0] @ right
        first = np.einsum("kii->ki", np.linalg.solve(left, whole @ right))
        trials.append(checked(columns(constant([first, left[:m], np.linalg.inv(right).T[:n]])), v))
        if (trials[-1][1] or 0) <= (v.tol or 0):
            break
    return min(trials, key=lambda trial: trial[1] or 0)[0]


def _by_exact_model(v: Amplitudes, reading: numerical.Reading) -> list[Curve]:
    """Terms in epsilon for floats: those of an exact pencil with the same blocks and eigenvalues."""
    field = GAUSSIAN
    values = [field([QQ(z.real), QQ(z.imag)]) for z in map(complex, reading.eigenvalues)]
    array = reading.structure.tensor(values if len(values) > 3 else [0, None, 1][: len(values)])
    model = Amplitudes(objects(map(field, array.flat), array.shape), field)
    lift = onto(model, v)
    return checked([term.over(CDF).then(lift) for term in pencil_terms(model, kronecker_form(model), True)], v)[0]


def pencil_bounds(v: Amplitudes, border: bool) -> tuple[Lower, Upper, str]:
    """Bounds that meet, unless floats leave a doubt."""
    form = kronecker_form(v) if v.tol is None else None
    reading = None if v.tol is None else numerical.read(v.array, v.tol)
    structure = (form or reading).structure  # type: ignore[union-attr]
    rank, largest = rank_of(structure), v.dims[2]
    in_limit = border and rank > largest

    def terms() -> list[Curve]:
        if reading:
            return _by_exact_model(v, reading) if in_limit else _by_completion(v, rank)
        assert form is not None
        return pencil_terms(v, form, in_limit)

    blocks = f"the Kronecker blocks {structure.name()}"
    lower = (
        next(by_local_ranks(v))
        if border
        else Lower(rank, f"the theorem of Ja'Ja' and Grigoriev, for {blocks}", {"kind": "pencil", "groups": [[1], [2]]})
    )
    doubt, upper = reading.doubt if reading else "", lower.value
    if reading and not border and (least := max(largest, least_reading(v, largest).value)) < rank:
        doubt = doubt or magnified(conditioned(v)) or f"{blocks} have rank {rank}, but a nearby tolerance reads others"
        lower = Lower(least, "the least that a plausible reading of its Kronecker blocks allows")
    how = "interpolation at points that meet in the limit" if in_limit else "interpolation"
    return lower, Upper(upper, f"{how}, in {blocks}", terms), doubt

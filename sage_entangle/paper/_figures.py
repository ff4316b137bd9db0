"""Figures 1 and 2."""

from sage_entangle.aliases import Graphics
from sage_entangle.display.lattices import gallery
from sage_entangle.native.plans import Dims
from sage_entangle.paper._recomputed import classes


def figure(dims: Dims) -> Graphics:
    captioned = [(f"$C_{{{C.index()}}}$", [(label, "") for label in C.representative().terms()]) for C in classes(dims)]
    return gallery(dims, captioned, 5 if len(captioned) <= 10 else 9)

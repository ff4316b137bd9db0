"""Exact tensors in floating point, and isolated solutions to any precision."""

import numpy as np
from sage.all import ComplexField

from sage_entangle.multilinear.amplitudes import Amplitudes
from sage_entangle.multilinear.approximations import rounded
from sage_entangle.multilinear.arrays import Maps, image, joined, objects, parted
from sage_entangle.multilinear.tangents import jacobian
from sage_entangle.numerics._isolation import Pinned


def refined(v: Amplitudes, w: Amplitudes, point: Pinned, bits: int) -> Maps | None:
    """An isolated solution between the ``approximated`` tensors to ``bits`` bits, or None if it was only a near miss.

    Residuals are taken at full precision and corrections in double precision, so each step gains about 40 bits.
    """
    numbers = ComplexField(bits + 64)
    source, target = rounded(v, bits + 64), rounded(w, bits + 64)
    shapes, unknown = [g.shape for g in point.maps], np.flatnonzero(point.unknown)
    orthogonal, triangular = np.linalg.qr(jacobian(point.maps, source.astype(complex))[:, unknown])
    solver = np.linalg.solve(triangular, orthogonal.conj().T)
    entries = objects((numbers(complex(x)) for x in joined(point.maps)), [-1])
    before = numbers.one().real()
    while True:
        error = (target - image(parted(entries, shapes), source)).ravel()
        size = max(map(abs, error))
        if not size or size.log2() < -bits - 24:
            return parted(entries, shapes)
        if size > before / 16:
            return None
        steps = solver @ np.array([complex(x / size) for x in error])
        entries[unknown] += objects((numbers(complex(x)) * size for x in steps), [-1])
        before = size

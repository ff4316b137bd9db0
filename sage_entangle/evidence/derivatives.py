"""Evidence for sums and limits that rest on a derivative that is onto. Each piece is tried on the checker first."""

import math

import numpy as np
from sage.all import QQ

from sage_entangle.arithmetic.matrices import matrix
from sage_entangle.arithmetic.number_fields import GAUSSIAN
from sage_entangle.certificates.algebra import afford, array, concise, field_of
from sage_entangle.certificates.derivatives import require_dense, require_sum_nearby
from sage_entangle.certificates.reading import arrays, read
from sage_entangle.data.files import Json
from sage_entangle.evidence.writing import of_curve, tensor_record
from sage_entangle.multilinear.approximations import scale
from sage_entangle.multilinear.curves import Curve
from sage_entangle.multilinear.terms import Unnamed
from sage_entangle.numerics.equations import Equations


def _rounded(g: np.ndarray) -> Json:
    entries = [GAUSSIAN([QQ((round(x * 2**60), 2**60)) for x in (z.real, z.imag)]) for z in map(complex, g.flat)]
    return tensor_record([matrix(GAUSSIAN, 1, entries)], g.shape)


def of_density(source: np.ndarray | int, w: np.ndarray) -> Json:
    """For the images of a tensor, or for the sums of a number of terms."""
    rng, is_sum = np.random.default_rng(0), isinstance(source, int)
    shapes = zip(concise(w).shape, [source] * w.ndim if isinstance(source, int) else source.shape, strict=True)
    point = [rng.integers(-20, 21, shape) for shape in shapes]
    exact = [array(map(field_of(w), g.ravel().tolist()), g.shape) for g in point]
    require_dense(None if is_sum else np.asarray(source), w, exact, set())
    return {"kind": "dense", "point": [tensor_record([matrix(QQ, g.tolist())], g.shape) for g in point]}


def of_sum_nearby(curve: Curve, part: Unnamed) -> Json:
    """For the image of an unnamed tensor under a constant curve."""
    assert part.close is not None
    own, count = dict(zip(part.axes, part.close, strict=True)), part.close[0].shape[1]
    centre = [own.get(axis, np.ones((1, count))) for axis in range(len(curve.coefficients))]
    dims, factor = tuple(map(len, centre)), scale(part.tensor)
    afford(1500 * math.prod(dims) * sum(dims) * count)
    entries = part.tensor.array.transpose(np.argsort(part.axes))
    tensor = tensor_record([matrix(part.tensor.field, 1, entries.ravel().tolist()) * factor], dims)
    close = np.linalg.pinv(Equations(None, np.zeros(dims)).jacobian(centre), 1e-9) * 2**24
    parts = [matrix(QQ, np.round(x).astype(int).tolist()) / 2**24 for x in (close.real, close.imag)]
    inverse = tensor_record(parts, (2, *close.shape))
    records = [_rounded(g) for g in centre]
    w, solver, *maps = arrays(read([tensor, inverse, *records]))
    require_sum_nearby(w, maps, solver, set())
    return {"kind": "nearby", "tensor": tensor, "centre": records, "inverse": inverse} | of_curve(curve.scaled(1 / factor))

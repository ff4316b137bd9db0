"""Pictures of one state: its lattice diagram, and points on the Bloch sphere."""

import colorsys
import itertools
import math
from collections.abc import Sequence

import numpy as np
from sage.all import Graphics, circle, line, point, text

from sage_entangle.arithmetic.values import is_floating
from sage_entangle.errors import InputError
from sage_entangle.native.plans import Dims
from sage_entangle.printing.scalars import as_one_term, scalar_terms, spell_sum
from sage_entangle.tensors.floats import unit_array
from sage_entangle.tensors.tensor import Tensor

# ------------------------------------------------------------
# Lattice diagrams: a dot at each basis vector that occurs in a state.

_MAX_VERTICES = 1000
_MOST_LABELS = 27
_LEAST_LABELLED = 0.02  # of the largest amplitude
_LARGEST_DOT = 420
CaptionedTerms = Sequence[tuple[Dims, str]]  # each label with its amplitude as text, empty for 1


def _lattice_directions(dims: Dims) -> np.ndarray:
    """Return where a step of each party's index goes on the page. The third party's goes up, as in the paper."""
    if len(dims) == 4:
        return np.array([[2.2, -0.45], [1.0, 0.0], [0.0, 1.0], [0.45, 0.36]])
    depth = max(1, dims[1] - 1)
    return np.array([[1.0, 0.0], [0.62 / depth, 0.5 / depth], [0.0, 1.0]])


def _ket_caption(label: Dims, dims: Dims) -> str:
    return f"|{('' if max(dims) <= 10 else ',').join(map(str, label))}⟩"


def _lattice_diagram(
    dims: Dims, terms: CaptionedTerms, origin: Sequence[float] = (0, 0), labels: bool = False, size: int = 60
) -> Graphics:
    if len(dims) != 3 and dims != (2, 2, 2, 2):
        raise InputError(f"a lattice diagram shows three parties or four qubits, not dims {dims}")
    if np.prod(dims) > _MAX_VERTICES:
        raise InputError(f"a lattice diagram of more than {_MAX_VERTICES} vertices would be unreadable")
    directions = _lattice_directions(dims)

    def place(label: Dims) -> tuple[float, ...]:
        return tuple(map(float, np.array(label) @ directions + origin))

    picture = Graphics()
    for label, party in itertools.product(np.ndindex(*dims), range(len(dims))):
        if label[party] == 0 < dims[party] - 1:
            end = (*label[:party], dims[party] - 1, *label[party + 1 :])
            faint = len(dims) == 4 and party == 0
            picture += line([place(label), place(end)], color="#c8c8c8" if faint else "#808080", thickness=0.7)
    for label, amplitude in terms:
        picture += point(place(label), size=size, color="#1f4e9c", zorder=5)
        if labels:
            x, y = place(label)
            caption = f"{amplitude}{_ket_caption(label, dims)}".replace("$", r"\$")
            picture += text(caption, (x + 0.05, y + 0.09), horizontal_alignment="left", color="#1f4e9c", zorder=6)
    picture.axes(False)
    picture.set_aspect_ratio(1)
    return picture


def _phase_colour(angle: float) -> tuple[float, float, float]:
    """Return the colour of a phase: blue for a positive amplitude, as in the exact diagrams, and round the hues from
    there.
    """
    return colorsys.hsv_to_rgb((0.6 + angle / (2 * math.pi)) % 1, 0.8, 0.85)


def _float_lattice(v: Tensor, labels: bool) -> Graphics:
    picture, directions = _lattice_diagram(v.dims, []), _lattice_directions(v.dims)
    values = unit_array(v.array).reshape(v.dims)
    sizes = abs(values) / (abs(values).max() or 1)
    shown = [tuple(label) for label in np.argwhere(sizes > 1e-3).tolist()]
    for label in shown:
        x, y = map(float, np.array(label) @ directions)
        colour = _phase_colour(float(np.angle(values[label])))
        picture += point((x, y), size=max(2, int(_LARGEST_DOT * sizes[label])), color=colour, zorder=5)
        if labels and sizes[label] > _LEAST_LABELLED and len(shown) <= _MOST_LABELS:
            picture += text(
                _ket_caption(label, v.dims), (x + 0.08, y + 0.12), horizontal_alignment="left", color="#333333", zorder=6
            )
    corners = np.array(list(itertools.product(*((0, d - 1) for d in v.dims)))) @ directions
    (left, bottom), width = corners.min(axis=0), max(1.0, float(np.ptp(corners[:, 0])))
    for k, name in enumerate(("1", "i", "−1", "−i")):
        x, y = float(left + width * (0.25 + 0.19 * k)), float(bottom - 0.14 * width)
        picture += point((x, y), size=90, color=_phase_colour(k * math.pi / 2))
        picture += text(name, (x + 0.04 * width, y), horizontal_alignment="left", color="#333333")
    picture += text("phase", (float(left + 0.18 * width), y), horizontal_alignment="right", color="#333333")
    picture += text("area: size of the amplitude", (float(left + width / 2), y - 0.09 * width), color="#333333")
    right, top = corners.max(axis=0)
    picture.set_axes_range(left - 0.15, right + 0.3, y - 0.12 * width, top + 0.2)  # room for the largest dots
    picture.axes(False)
    picture.set_aspect_ratio(1)
    return picture


def state_lattice(v: Tensor, labels: bool) -> Graphics:
    if is_floating(v.field):
        return _float_lattice(v, labels)
    terms = [(label, as_one_term(scalar_terms(x))) for label, x in v.terms().items()]
    captions = [(label, spell_sum([t]).text if t.factors else ("-" if t.negative else "")) for label, t in terms]
    return _lattice_diagram(v.dims, captions, labels=labels)


def lattice_gallery(dims: Dims, captioned: Sequence[tuple[str, CaptionedTerms]], per_row: int) -> Graphics:
    """Draw several diagrams of one format in rows, each above its caption."""
    width, height = (np.array(dims) - 1) @ _lattice_directions(dims)
    picture = Graphics()
    for k, (caption, terms) in enumerate(captioned):
        x, y = k % per_row * (width + 0.9), -(k // per_row) * (height + 1.6)
        picture += _lattice_diagram(dims, terms, (x, y), size=30) + text(
            caption, (x + width / 2, y - 0.55), color="black", fontsize=12
        )
    picture.axes(False)
    picture.set_aspect_ratio(1)
    picture._set_extra_kwds({"figsize": [10, 9]})
    return picture


# ------------------------------------------------------------
# Points with multiplicities on the Bloch sphere.

_TURN, _TIP = 0.42, 0.33  # of the eye, about the z axis and above the equator
_NEAR, _FAR, _GRID = "#1f4e9c", "#a9bde0", "#909090"
_RIGHT = np.array([-math.sin(_TURN), math.cos(_TURN), 0])
_EYE = np.array([math.cos(_TURN) * math.cos(_TIP), math.sin(_TURN) * math.cos(_TIP), math.sin(_TIP)])
_PAGE = np.array([_RIGHT, np.cross(_EYE, _RIGHT)]).T


def _great_circle(first: np.ndarray, second: np.ndarray) -> Graphics:
    """Draw the great circle through two orthogonal unit vectors, dotted where it runs behind the sphere."""
    angles = math.atan2(second @ _EYE, first @ _EYE) + np.linspace(-math.pi / 2, math.pi / 2, 60)
    half = (np.outer(np.cos(angles), first) + np.outer(np.sin(angles), second)) @ _PAGE
    return line(half.tolist(), color=_GRID, thickness=0.7) + line(
        (-half).tolist(), color=_GRID, thickness=0.5, linestyle=":"
    )


def bloch_sphere(points: Sequence[tuple[Sequence[float], int]]) -> Graphics:
    """Draw the sphere with a dot for each unit vector, pale on the far side.

    A dot's area grows with the multiplicity, which it shows from 2 on.
    """
    x, y, z = np.eye(3)
    picture = circle((0, 0), 1, color=_GRID) + _great_circle(x, y) + _great_circle(x, z)
    for axis, name, reach in ((z, "|0⟩", 1.22), (-z, "|1⟩", 1.22), (x, "x", 1.45), (y, "y", 1.25)):
        picture += line([(0, 0), ((reach - 0.1) * axis @ _PAGE).tolist()], color="#c8c8c8", thickness=0.7)
        picture += text(name, (reach * axis @ _PAGE).tolist(), color="#404040")
    for place, count in points:
        depth, spot = float(np.dot(place, _EYE)), (np.array(place) @ _PAGE).tolist()
        picture += line([(0, 0), spot], color=_FAR, thickness=0.8)
        size = 70 if count == 1 else 170 + 25 * count
        picture += point(spot, size=size, color=_NEAR if depth >= 0 else _FAR, zorder=10 + 2 * (depth >= 0))
        if count > 1:
            ink = "white" if depth >= 0 else "black"
            picture += text(str(count), spot, color=ink, fontweight="bold", zorder=11 + 2 * (depth >= 0))
    picture.axes(False)
    picture.set_aspect_ratio(1)
    return picture

"""Hasse diagrams that fit a page: boxes in rows, and lines that go round them. Lengths are in inches."""

import itertools
from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np
from sage.all import DiGraph, Graphics, line, polygon, text

_FONT = 8
_LINE = 0.14  # the height of a line of text
_PAD, _GAP, _LANE = 0.05, 0.14, 0.07  # within a box, between boxes, and for a line that passes a row
_PAGE_WIDTH, _PAGE_HEIGHT, _LARGEST, _MOST_STRETCH = 6.5, 8.9, 40, 1.8
_SWEEPS, _MOST_WORK, _MOST_IN_A_ROW = 6, 12_000, 3
_MARKED, _NEAR, _PLAIN, _BORDER = "#fdba74", "#fee9cf", "#eef2fa", "#1f4e9c"


class HasseBox(NamedTuple):
    """A box of the diagram: a caption alone, or cells in a frame with the caption below them."""

    caption: str
    cells: tuple[str, ...] = ()


class HasseEdge(NamedTuple):
    lower: str
    upper: str
    solid: bool


def _caption_width(caption: str) -> float:
    from matplotlib.textpath import TextPath  # it loads slowly, and only pictures need it

    widths = [TextPath((0, 0), part, size=_FONT).get_extents().width for part in caption.splitlines() if part.strip()]
    return float(max(widths, default=0)) / 68 + 1.6 * _PAD  # 72 points to an inch, and some to spare


def _cell_grid(box: HasseBox) -> tuple[int, int]:
    """Return the numbers of rows and columns in which the cells of a box stand."""
    count = len(box.cells)
    return (2, (count + 1) // 2) if count > _MOST_IN_A_ROW else (min(count, 1), count)


def _box_size(box: HasseBox) -> tuple[float, float]:
    cells, (rows, columns) = [_caption_width(cell) + _PAD for cell in box.cells], _cell_grid(box)
    height = _LINE * len(box.caption.splitlines()) + _PAD + (_LINE + 2 * _PAD) * rows
    return max(_caption_width(box.caption), columns * max(cells, default=0) + _PAD), height


def _box_rows(keys: Sequence[str], edges: Sequence[HasseEdge]) -> dict[str, int]:
    """Return the row of each box, by the longest chain below it; a box with more lines above than below moves up to
    shorten them.
    """
    graph = DiGraph([list(keys), [edge[:2] for edge in edges]], format="vertices_and_edges")
    heights = {key: k for k, level in enumerate(graph.level_sets()) for key in level}
    for key in sorted(keys, key=lambda key: -heights[key]):
        if graph.out_degree(key) > graph.in_degree(key):
            heights[key] = min(heights[above] for above in graph.neighbors_out(key)) - 1
    return heights


class _RowLayout:
    """The rows of a diagram. Their places are numbered: first the boxes, then one for each row that a long line passes."""

    def __init__(self, heights: list[int], widths: list[float], ends: list[tuple[int, int]]) -> None:
        self.heights, self.widths, self.routes = list(heights), list(widths), []
        passing = sum(heights[b] - heights[a] for a, b in ends) <= _MOST_WORK
        for a, b in ends:
            between = range(heights[a] + 1, heights[b]) if passing else range(0)
            self.routes.append([a, *range(len(self.heights), len(self.heights) + len(between)), b])
            self.heights += between
            self.widths += [_LANE - _GAP] * len(between)
        self.steps = np.array([pair for route in self.routes for pair in itertools.pairwise(route)], int).reshape(-1, 2)
        self.rows = [np.flatnonzero(np.array(self.heights) == h) for h in range(max(heights) + 1)]

    def _means(self, x: np.ndarray, sides: Sequence[int]) -> np.ndarray:
        """Return the mean position of the neighbours of each place: those above it for side 0, those below for side 1."""
        totals, counts = 1e-3 * x, np.full(len(x), 1e-3)
        for side in sides:
            totals += np.bincount(self.steps[:, side], x[self.steps[:, 1 - side]], len(x))
            counts += np.bincount(self.steps[:, side], minlength=len(x))
        return totals / counts

    def _pack(self, x: np.ndarray, row: np.ndarray, wanted: np.ndarray, room: float) -> None:
        """Move a row as near to the wanted places as it can go without overlap, in the order of those."""
        from scipy.optimize import isotonic_regression  # it loads slowly, and only pictures need it

        row = row[np.argsort(wanted[row], kind="stable")]
        widths = np.maximum(np.array(self.widths)[row] + _GAP, _LANE)
        offsets = np.cumsum(widths) - widths / 2
        x[row] = np.clip(isotonic_regression(wanted[row] - offsets).x, 0, max(0, room - widths.sum())) + offsets

    def _cost(self, x: np.ndarray) -> float:
        """Return the cost of a layout: its crossings, and a little for the slant of the lines."""
        low, high, heights = x[self.steps[:, 0]], x[self.steps[:, 1]], np.array(self.heights)[self.steps[:, 0]]
        total = float(abs(low - high).sum()) / 2
        for a, b in ((low[heights == h], high[heights == h]) for h in range(len(self.rows))):
            total += int((np.subtract.outer(a, a) * np.subtract.outer(b, b) < 0).sum()) / 2
        return total

    def placed(self) -> np.ndarray:
        room = max(sum(max(self.widths[k] + _GAP, _LANE) for k in row) for row in self.rows) * 1.15
        rng, layouts = np.random.default_rng(0), []
        for _ in range(max(1, min(24, _MOST_WORK // (len(self.steps) + 100) // 4))):
            x = rng.random(len(self.heights)) * room
            for sides in [(1,), (0,)] * _SWEEPS + [(0, 1)] * _SWEEPS:
                for row in self.rows[:: -1 if sides == (0,) else 1]:
                    self._pack(x, row, self._means(x, sides), room)
            layouts.append(x)
        return min(layouts, key=self._cost) if len(layouts) > 1 else layouts[0]


def _draw_label(caption: str, place: tuple[float, float], colour: str) -> Graphics:
    frame = {"boxstyle": "round,pad=0.25", "fc": colour, "ec": _BORDER, "lw": 0.7}
    return text(caption, place, color="black", fontsize=_FONT, bounding_box=frame, zorder=5)


def _draw_framed_box(box: HasseBox, x: float, y: float, colours: Mapping[str, str]) -> Graphics:
    (width, height), count = _box_size(box), _cell_grid(box)[1]
    corners = [(x + i * width / 2, y + j * height / 2) for i, j in ((-1, -1), (1, -1), (1, 1), (-1, 1))]
    picture = polygon(corners, color="white", edgecolor="#8a99b5", thickness=0.6, zorder=3)
    step = max(map(_caption_width, box.cells)) + _PAD
    for k, cell in enumerate(box.cells):
        place = (
            x + (k % count - (count - 1) / 2) * step,
            y + height / 2 - _LINE / 2 - 1.2 * _PAD - k // count * (_LINE + 2 * _PAD),
        )
        picture += _draw_label(cell, place, colours.get(cell, _PLAIN))
    if box.caption:
        picture += text(box.caption, (x, y - height / 2 + _LINE / 2 + _PAD / 2), color="black", fontsize=_FONT, zorder=5)
    return picture


def hasse_diagram(
    boxes: Mapping[str, HasseBox],
    edges: Sequence[HasseEdge],
    note: str,
    marked: Sequence[str] = (),
    near: Sequence[str] = (),
) -> Graphics:
    """Draw the boxes and edges above a note.

    ``marked`` and ``near`` name the boxes or cells to colour strongly and faintly.
    """
    keys = list(boxes)
    number, heights, sizes = (
        {key: k for k, key in enumerate(keys)},
        _box_rows(keys, edges),
        list(map(_box_size, boxes.values())),
    )
    rows = _RowLayout([heights[key] for key in keys], [w for w, _ in sizes], [(number[a], number[b]) for a, b, _ in edges])
    x = rows.placed()
    x *= np.clip((_PAGE_WIDTH - max(rows.widths)) / (np.ptp(x) or 1), 1, _MOST_STRETCH)
    tall = np.array([max((sizes[k][1] for k in row if k < len(keys)), default=0) for row in rows.rows])
    gap = float(np.clip((_PAGE_HEIGHT - tall.sum()) / len(tall), 0.16, 0.45))
    y = np.cumsum(tall + gap) - tall / 2 - gap
    colours = dict.fromkeys(near, _NEAR) | dict.fromkeys(marked, _MARKED)
    chosen = {key for key, box in boxes.items() if {key, *box.cells} & set(marked)}
    parts = []
    for (lower, upper, solid), route in zip(edges, rows.routes, strict=True):
        points = []
        for k in route:
            half = (sizes[k][1] if k < len(keys) else tall[rows.heights[k]]) / 2
            points += [(x[k], y[rows.heights[k]] - half), (x[k], y[rows.heights[k]] + half)]
        # Each end leans towards the line's next point, so that lines do not merge at a box.
        for end, after, k in ((1, 2, route[0]), (-2, -3, route[-1])):
            lean = float(np.clip((points[after][0] - x[k]) / 2.5, -0.4 * sizes[k][0], 0.4 * sizes[k][0]))
            points[end] = (x[k] + lean, points[end][1])
        # A line leaves its row before it slants, or it would pass behind a taller box.
        for end, sign, k in ((2, 1, route[0]), (-2, -1, route[-1])):
            points.insert(end, (points[1 if sign > 0 else -2][0], y[rows.heights[k]] + sign * tall[rows.heights[k]] / 2))
        colour = "#c2410c" if chosen & {lower, upper} else "#333f55" if solid else "#8d8d8d"
        parts.append(line(points[1:-1], color=colour, thickness=1 if solid else 0.8, linestyle="-" if solid else "--"))
    for k, (key, box) in enumerate(boxes.items()):
        place = float(x[k]), float(y[heights[key]])
        parts.append(
            _draw_framed_box(box, *place, colours)
            if box.cells
            else _draw_label(box.caption, place, colours.get(key, _PLAIN))
        )
    reach = np.maximum(rows.widths, 0) / 2
    middle = float((x - reach).min() + (x + reach).max()) / 2
    half = max(float((x + reach).max()) - middle, _caption_width(note) / 2) + _PAD
    bottom, top = -0.15 - _LINE * len(note.splitlines()), float(y[-1] + tall[-1] / 2) + _PAD
    picture = text(note, (middle, bottom / 2 - _PAD), color="#555555", fontsize=_FONT)
    for primitive in itertools.chain(*parts):  # adding pictures up would take quadratic time
        picture.add_primitive(primitive)
    picture.axes(False)
    picture.set_axes_range(middle - half, middle + half, bottom, top)
    figsize = [min(_LARGEST, 2 * half + 0.3), min(_LARGEST, top - bottom + 0.3)]
    picture._set_extra_kwds({"figsize": figsize, "axes_pad": 0, "aspect_ratio": "automatic"})
    return picture

"""Tables that print as text, render in a notebook, and export to LaTeX, Markdown and CSV."""

import csv
import html
import io
import itertools
import re
import textwrap
from collections.abc import Iterable, Sequence
from itertools import zip_longest
from typing import Any

from sage.structure.sage_object import SageObject

from sage_entangle.pickles import PickleRecipe, pickle_recipe
from sage_entangle.printing.scalars import Spelling

# ------------------------------------------------------------
# Rich output in the SageMath kernel, which passes over IPython's methods on Sage objects.


class NotebookObject(SageObject):
    """An object that a notebook shows as its HTML, also under ``show`` and ``%display latex``."""

    def _repr_html_(self) -> str | None:
        raise NotImplementedError

    def _rich_repr_(self, display_manager: Any, **options: Any) -> Any:
        html = display_manager.types.OutputHtml
        if html in display_manager.supported_output() and display_manager.preferences.text in (None, "latex"):
            return html(content) if (content := self._repr_html_()) else None
        return None


# ------------------------------------------------------------
# Sets of integers, written as ranges.


def ranges_text(numbers: Iterable[int], prefix: str = "") -> str:
    """Return integers as text with their runs shortened, such as ``2..8, 10`` or ``C2..C8, C10``."""
    parts = []
    for _, group in itertools.groupby(enumerate(sorted(numbers)), lambda pair: pair[1] - pair[0]):
        run = [f"{prefix}{number}" for _, number in group]
        parts += [f"{run[0]}..{run[-1]}"] if len(run) > 2 else run
    return ", ".join(parts)


# ------------------------------------------------------------

_WRAP = 72
_LATEX = {c: "\\" + c for c in "&%$#_{}"} | {
    "\\": r"\textbackslash{}",
    "^": r"\textasciicircum{}",
    "~": r"\textasciitilde{}",
    "|": r"\textbar{}",
    "<": r"\textless{}",
    ">": r"\textgreater{}",
    "[": "{[}",
}


def _table_cell(x: object) -> object:
    """Return a state as its spelling in kets, and anything else that a user puts in a table as it is, to be shown as
    text.
    """
    return Spelling(repr(x), x._latex_()) if isinstance(x, NotebookObject) and hasattr(x, "_tensor") else x


def _cell_text(cell: object) -> str:
    return cell.text if isinstance(cell, Spelling) else str(cell)


def _wrap_cell(cell: str) -> list[str]:
    """Break a cell into lines: a list between its items, and anything else at any space."""
    if re.search("[,;] ", cell):
        cell = re.sub("(?<![,;]) ", "\0", cell)
    return [line.replace("\0", " ") for line in textwrap.wrap(cell, _WRAP, break_long_words=False, break_on_hyphens=False)]


def _cell_latex(cell: object) -> str:
    return f"${cell.latex}$" if isinstance(cell, Spelling) else _cell_text(cell).translate(str.maketrans(_LATEX))


def _cell_html(cell: object) -> str:
    if isinstance(cell, Spelling):
        # An exported notebook breaks formulas to fit their column, which has no width before they are typeset.
        return rf'<div style="min-width:{min(len(cell.text) + 2, _WRAP)}ch">\({html.escape(cell.latex)}\)</div>'
    return f'<span class="tex2jax_ignore mathjax_ignore">{html.escape(_cell_text(cell))}</span>'


class Table(NotebookObject):
    """
    A table with a title, a header and notes. It is immutable.

    EXAMPLES::

        sage: from sage_entangle import Table
        sage: T = Table("Squares", ["n", "n^2"], [[2, 4], [3, 9]], ["Two of them."]); T
        Squares
        n  n^2
        -  ---
        2  4
        3  9
        Two of them.
    """

    def __init__(
        self, title: str, header: Sequence[object], rows: Iterable[Sequence[object]], notes: Iterable[str] = ()
    ) -> None:
        self._title = title
        self._header = tuple(map(_table_cell, header))
        self._rows = tuple(tuple(map(_table_cell, row)) for row in rows)
        self._notes = tuple(notes)

    def __reduce__(self) -> PickleRecipe:
        header, *rows = (
            [tuple(c) if isinstance(c, Spelling) else _cell_text(c) for c in r] for r in (self._header, *self._rows)
        )
        return pickle_recipe("Table", self._title, header, rows, self._notes)

    @staticmethod
    def _restore(title: str, header: Sequence[Any], rows: Sequence[Sequence[Any]], notes: Sequence[str]) -> "Table":
        header, *body = ([c if isinstance(c, str) else Spelling(*c) for c in row] for row in (header, *rows))
        return Table(title, header, body, notes)

    def __len__(self) -> int:
        return len(self._rows)

    def header(self) -> tuple[str, ...]:
        """
        Return the names of the columns.

        EXAMPLES::

            sage: from sage_entangle import Table
            sage: Table("", ["n", "n^2"], [[2, 4]]).header()
            ('n', 'n^2')
        """
        return tuple(map(_cell_text, self._header))

    def rows(self) -> list[tuple[str, ...]]:
        """
        Return the rows as text.

        EXAMPLES::

            sage: from sage_entangle import Table
            sage: Table("", ["n", "n^2"], [[2, 4]]).rows()
            [('2', '4')]
        """
        return [tuple(map(_cell_text, row)) for row in self._rows]

    def __repr__(self) -> str:
        lines: list[tuple[str, ...]] = []
        for row in (self.header(), *self.rows()):
            lines += zip_longest(*map(_wrap_cell, row), fillvalue="")
        widths = [max(map(len, column)) for column in zip(*lines, strict=True)]
        lines.insert(1, tuple("-" * width for width in widths))
        body = ["  ".join(map(str.ljust, line, widths)).rstrip() for line in lines]
        return "\n".join([self._title, *body, *(textwrap.fill(note, 110) for note in self._notes)]).strip()

    def _repr_html_(self) -> str:
        def line(row: Sequence[object], tag: str) -> str:
            return "<tr>" + "".join(f'<{tag} style="text-align:left">{_cell_html(cell)}</{tag}>' for cell in row) + "</tr>"

        body = "\n".join(line(row, "td") for row in self._rows)
        notes = "".join(f"<p>{_cell_html(note)}</p>" for note in self._notes)
        return (
            f'<p><b>{_cell_html(self._title)}</b></p><table style="margin-left:0;table-layout:auto">'
            f"<thead>{line(self._header, 'th')}</thead>\n<tbody>{body}</tbody></table>{notes}"
        )

    def _latex_(self) -> str:
        return self.to_latex()

    def to_latex(self) -> str:
        r"""
        Return a ``tabular`` environment, with the title and notes as comments.

        EXAMPLES::

            sage: from sage_entangle import Table
            sage: print(Table("Shares", ["name", "%"], [["a_1", 50]]).to_latex())
            % Shares
            \begin{tabular}{ll}
            name & \% \\ \hline
            a\_1 & 50 \\
            \end{tabular}
        """
        comments = [f"% {line}" for text in (self._title, *self._notes) for line in text.splitlines()]
        header, *rows = (" & ".join(map(_cell_latex, row)) + r" \\" for row in (self._header, *self._rows))
        opening = rf"\begin{{tabular}}{{{'l' * len(self._header)}}}"
        return "\n".join([*comments, opening, header + r" \hline", *rows, r"\end{tabular}"])

    def to_markdown(self) -> str:
        r"""
        Return the table in Markdown.

        EXAMPLES::

            sage: from sage_entangle import Table
            sage: print(Table("Kets", ["state"], [["|00>"]]).to_markdown())
            **Kets**
            <BLANKLINE>
            | state |
            |---|
            | \|00\> |
        """

        def escaped(text: str) -> str:
            return re.sub(r"([\\`*_\[\]<>|$&~])", r"\\\1", " ".join(text.split()))

        header, *rows = ("| " + " | ".join(map(escaped, row)) + " |" for row in (self.header(), *self.rows()))
        body = "\n".join([header, "|---" * len(self._header) + "|", *rows])
        return "\n\n".join([f"**{escaped(self._title)}**", body, *map(escaped, self._notes)])

    def to_csv(self) -> str:
        """
        Return the header and rows as CSV. An apostrophe keeps a spreadsheet from running a cell as a formula.

        EXAMPLES::

            sage: from sage_entangle import Table
            sage: print(Table("", ["a", "b"], [[-1, "=1+1"]]).to_csv())
            a,b
            -1,'=1+1
        """
        text = io.StringIO()
        csv.writer(text, lineterminator="\n").writerows(
            [
                "'" + cell if re.match(r"\s*[=+@\t\r-]", cell) and not re.fullmatch(r"-[0-9.]+", cell) else cell
                for cell in row
            ]
            for row in (self.header(), *self.rows())
        )
        return text.getvalue()


class TabularResult(NotebookObject):
    """
    A result that prints, and renders in a notebook, as its table.

    EXAMPLES::

        sage: from sage_entangle import m_set
        sage: repr(m_set(2, 2, 2)) == repr(m_set(2, 2, 2).table())
        True
    """

    _SHOWN_ROWS = 30

    def _table(self, most: int | None) -> Table:
        """Return the table, cut to about ``most`` rows."""
        raise NotImplementedError

    def _cut(self, items: Sequence[Any], most: int | None) -> tuple[Sequence[Any], list[str]]:
        """Return the items to show, and a note on the rest."""
        if most is None or len(items) <= most:
            return items, []
        return items[: most // 2], [f"... and {len(items) - most // 2:,} more; .table() shows them all."]

    def table(self) -> Table:
        """
        Return the whole result as a :class:`Table`; printing shows only the start of a long one.

        EXAMPLES::

            sage: from sage_entangle import entanglement_classes
            sage: len(entanglement_classes((2, 2, 2, 2)).table())
            83
        """
        return self._table(None)

    def __repr__(self) -> str:
        return repr(self._table(self._SHOWN_ROWS))

    def _repr_html_(self) -> str:
        return self._table(self._SHOWN_ROWS)._repr_html_()

    def _latex_(self) -> str:
        return self.table().to_latex()

"""Tables that print as text, render in a notebook, and export to LaTeX, Markdown and CSV."""

import csv
import html
import io
import re
import textwrap
from collections.abc import Iterable, Sequence
from itertools import zip_longest
from typing import Any

from sage_entangle.display.notebook import Rendered
from sage_entangle.display.scalars import Spelling
from sage_entangle.pickles import Reduction, reduction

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


def _cell(x: object) -> object:
    """A state is typeset as kets. Whatever else a user puts in a table stays text."""
    return Spelling(repr(x), x._latex_()) if isinstance(x, Rendered) and hasattr(x, "_tensor") else x


def _text(cell: object) -> str:
    return cell.text if isinstance(cell, Spelling) else str(cell)


def _wrapped(cell: str) -> list[str]:
    """A list breaks between its items; anything else at any space."""
    if re.search("[,;] ", cell):
        cell = re.sub("(?<![,;]) ", "\0", cell)
    return [line.replace("\0", " ") for line in textwrap.wrap(cell, _WRAP, break_long_words=False, break_on_hyphens=False)]


def _latex(cell: object) -> str:
    return f"${cell.latex}$" if isinstance(cell, Spelling) else _text(cell).translate(str.maketrans(_LATEX))


def _html(cell: object) -> str:
    if isinstance(cell, Spelling):
        # An exported notebook breaks formulas to fit their column, which has no width before they are typeset.
        return rf'<div style="min-width:{min(len(cell.text) + 2, _WRAP)}ch">\({html.escape(cell.latex)}\)</div>'
    return f'<span class="tex2jax_ignore mathjax_ignore">{html.escape(_text(cell))}</span>'


class Table(Rendered):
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
        self._header = tuple(map(_cell, header))
        self._rows = tuple(tuple(map(_cell, row)) for row in rows)
        self._notes = tuple(notes)

    def __reduce__(self) -> Reduction:
        header, *rows = ([tuple(c) if isinstance(c, Spelling) else _text(c) for c in r] for r in (self._header, *self._rows))
        return reduction("Table", self._title, header, rows, self._notes)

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
        return tuple(map(_text, self._header))

    def rows(self) -> list[tuple[str, ...]]:
        """
        Return the rows as text.

        EXAMPLES::

            sage: from sage_entangle import Table
            sage: Table("", ["n", "n^2"], [[2, 4]]).rows()
            [('2', '4')]
        """
        return [tuple(map(_text, row)) for row in self._rows]

    def __repr__(self) -> str:
        lines: list[tuple[str, ...]] = []
        for row in (self.header(), *self.rows()):
            lines += zip_longest(*map(_wrapped, row), fillvalue="")
        widths = [max(map(len, column)) for column in zip(*lines, strict=True)]
        lines.insert(1, tuple("-" * width for width in widths))
        body = ["  ".join(map(str.ljust, line, widths)).rstrip() for line in lines]
        return "\n".join([self._title, *body, *(textwrap.fill(note, 110) for note in self._notes)]).strip()

    def _repr_html_(self) -> str:
        def line(row: Sequence[object], tag: str) -> str:
            return "<tr>" + "".join(f'<{tag} style="text-align:left">{_html(cell)}</{tag}>' for cell in row) + "</tr>"

        body = "\n".join(line(row, "td") for row in self._rows)
        notes = "".join(f"<p>{_html(note)}</p>" for note in self._notes)
        return (
            f'<p><b>{_html(self._title)}</b></p><table style="margin-left:0;table-layout:auto">'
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
        header, *rows = (" & ".join(map(_latex, row)) + r" \\" for row in (self._header, *self._rows))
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


class Tabulated(Rendered):
    """
    A result that prints, and renders in a notebook, as its table.

    EXAMPLES::

        sage: from sage_entangle import m_set
        sage: repr(m_set(2, 2, 2)) == repr(m_set(2, 2, 2).table())
        True
    """

    _SHOWN_ROWS = 30

    def _table(self, most: int | None) -> Table:
        """The table, cut to about ``most`` rows."""
        raise NotImplementedError

    def _cut(self, items: Sequence[Any], most: int | None) -> tuple[Sequence[Any], list[str]]:
        """The items to show, and a note on the rest."""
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

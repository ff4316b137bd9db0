"""Holds the differences between the paper and the computation against the errata."""

from sage_entangle.display.table import Table
from sage_entangle.paper._entries import SECTIONS
from sage_entangle.paper._errata import ERRATA


def verified() -> Table:
    rows = []
    differences: dict[tuple[str, str], tuple[object, object]] = {}
    for section, source in SECTIONS.items():
        entries = list(source())
        found = {(section, entry): (theirs, ours) for entry, theirs, ours in entries if theirs != ours}
        differences |= found
        rows.append((section, len(entries), len(entries) - len(found), len(found)))
    problems = [
        f"{', '.join(key)}: printed {theirs}, computed {ours}"
        for key, (theirs, ours) in differences.items()
        if ERRATA.get(key) != (theirs, ours)
    ]
    problems += [f"{', '.join(key)}: a documented erratum was not found" for key in ERRATA if key not in differences]
    if problems:
        raise AssertionError("the paper and the computation differ: " + "; ".join(problems))
    title = "The paper, recomputed: every difference is a documented erratum"
    return Table(title, ["section", "entries", "agree", "errata"], rows)

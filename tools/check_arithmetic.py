"""Fails where the source goes round ``arithmetic/`` to a routine of Sage that has faults: part of ``make lint``.

docs/sage-faults.md describes the faults. A line on which none can occur says why, after ``# safe:``.
"""

import ast
import re
import sys
from collections.abc import Iterator
from pathlib import Path

# Each pattern of names, with the file of arithmetic/ that stands in for them.
IMPORTS = {
    r"(\w+_)?matrix|Matrix(Space)?|VectorSpace": "matrices",
    r"(Number|Cyclotomic|Quadratic)Field|number_field_elements_from_algebraics": "number_fields",
    r"(complex|real)_roots": "roots",
}
METHODS = {
    r"change_ring|base_extend|apply_map|outer_product": "matrices",
    r"(left|right)_kernel(_matrix)?|eigen(vectors|spaces|matrix)_\w+|jordan_form": "matrices",
    r"((real|complex)_)?roots|any_root|eigenvalues|polrootsreal": "roots",
    r"factor|nffactor|nfroots|is_irreducible|inverse_mod": "factoring",
    r"exactify": "minimal_polynomials",
    r"composite_fields|as_number_field_element|splitting_field|galois_closure|subfield|embeddings": "number_fields",
    r"minimal_associated_primes|primary_decomposition|variety": "singular",
}
_SAFE_RINGS = r"QQ|ZZ|[RC]DF|GF\(.*|(\w+\.)?(floating_field|PolynomialRing)\(.*"


def _is_harmless(call: ast.Call, method: ast.Attribute) -> bool:
    """Return whether this is NumPy's, or is plainly over a ring that is not cyclotomic, or gives the factors of a state."""
    arguments = list(map(ast.unparse, [*call.args, *call.keywords]))
    if method.attr == "change_ring":
        return arguments[0].startswith("order=") or bool(re.fullmatch(_SAFE_RINGS, arguments[0]))
    if "kernel" in method.attr:
        return bool(re.search(r"\((QQ|ZZ)\b", ast.unparse(method.value)))
    return ast.unparse(method.value) == "np" or (method.attr == "factor" and any("tol" in x for x in arguments))


def _uses(tree: ast.AST) -> Iterator[tuple[int, str, dict[str, str]]]:
    for node in ast.walk(tree):
        if isinstance(node, ast.ImportFrom) and re.match(r"sage\.(?!structure)", node.module or ""):
            yield from ((alias.lineno, alias.name, IMPORTS) for alias in node.names)
        elif isinstance(node, ast.Import):  # under another name, its constructors could not be seen
            yield from ((node.lineno, "matrix", IMPORTS) for x in node.names if x.asname and x.name.split(".")[0] == "sage")
        elif isinstance(node, ast.Call) and re.search(r"\.(row|column)\(\)$", ast.unparse(node)):  # of a vector
            yield node.end_lineno or node.lineno, "matrix", IMPORTS
        elif isinstance(node, ast.Attribute) and ast.unparse(node.value) == "sage.all":
            yield node.lineno, node.attr, IMPORTS
        elif isinstance(node, ast.Call) and isinstance(node.func, ast.Attribute) and not _is_harmless(node, node.func):
            yield node.func.end_lineno or node.lineno, node.func.attr, METHODS


def detours(root: Path) -> Iterator[str]:
    for path in sorted(set(root.rglob("*.py")) - {*root.glob("arithmetic/*"), *root.glob("checker/*")}):
        text = path.read_text(encoding="utf-8")
        for line, name, table in _uses(ast.parse(text)):
            for pattern, home in table.items():
                if re.fullmatch(pattern, name) and "# safe: " not in text.splitlines()[line - 1]:
                    yield f"{path.relative_to(root.parent)}:{line}: use arithmetic/{home}.py in place of Sage's {name}"


if __name__ == "__main__":
    sys.exit("\n".join(detours(Path(__file__).parents[1] / "sage_entangle")) or None)

"""LaTeX without its layout: spacing, sizing, alignment, fonts and environments."""

import re
from collections.abc import Callable

from sage_entangle.errors import InputError

BREAK = " \v "  # white space that may part two formulas
_GROUP = r"\{((?:[^{}]|\{(?:[^{}]|\{[^{}]{0,99}\}){0,99}\}){0,400})\}"
_MATRIX = re.compile(r"\\begin\{([pbB]?matrix|smallmatrix|array)\*?\}(.*?)\\end\{\1\*?\}", re.DOTALL)
_SIGNS = {
    "rangle": ">", "rang": ">", "langle": "<", "lvert": "|", "rvert": "|", "vert": "|", "mid": "|",
    "uparrow": "↑", "downarrow": "↓", "Uparrow": "⇑", "Downarrow": "⇓", "rightarrow": "→", "leftarrow": "←",
    "leftrightarrow": "↔", "updownarrow": "↕", "otimes": "⊗", "bigotimes": "⊗", "cdot": "*", "times": "*",
    "propto": "∝", "equiv": "=", "coloneqq": "=", "approx": "≈", "simeq": "≈", "sim": "~", "pm": "±", "mp": "±",
    "dots": "…", "ldots": "…", "cdots": "…", "vdots": "…", "sum": "∑", "dagger": "†", "prime": "'", "top": "T",
    "intercal": "T", "lbrace": "{", "rbrace": "}",
}  # fmt: skip
_FONTS = "mathrm|mathit|mathbf|mathsf|mathcal|operatorname|text|textrm|textit|mbox|boldsymbol|bm|vec"
_LAYOUT = r"left\.|right\.|(?:left|right|[bB]igg?[lr]?|(?:display|text)style|nonumber|notag|rm|bf)(?![A-Za-z])"


def _font(match: re.Match[str]) -> str:
    # The spaces keep a word apart from a command before it, but must not part it from its index.
    return f" {(match[1] or match[2] or '').strip()}" + (" " if not match.string.startswith(("_", "^"), match.end()) else "")


_STEPS: list[tuple[str, str | Callable[[re.Match[str]], str]]] = [
    (r"(?m)(?<!\\)%.*$", ""),
    (r"\\\\(?:\[[0-9.]+[a-z]{2}\])?|\\q?quad(?![A-Za-z])|\\\]|\\end\{[A-Za-z]+\*?\}", BREAK),
    (
        r"\\begin\{alignat\*?\}\{[0-9]\}|\\begin\{[A-Za-z]+\*?\}|\\(?:label|tag|[hv]space|[hv]?phantom)\*?\{[^{}]*\}",
        " ",
    ),
    (rf"\\(?:{_LAYOUT}|[,;:! ()\[])", " "),
    (rf"\\(?:{_FONTS})(?![A-Za-z])\s*(?:{_GROUP}|([A-Za-z]))", _font),
    (r"\^\s*(?:\\circ\b|\{\s*\\circ\s*\})", "°"),
    (rf"\\({'|'.join(_SIGNS)})(?![A-Za-z])", lambda m: _SIGNS[m[1]]),
    (rf"\\[kK]et\s*(?:{_GROUP}|(\\[A-Za-z]+|[^\s{{\\]))", lambda m: f"|{m[1] or m[2] or ''}>"),
    (r"\\[tdc]?frac(?![A-Za-z])\s*([0-9A-Za-z]|\\(?!sqrt)[A-Za-z]+)", r"\\frac{\1}"),
    (rf"\\[tdc]?frac\s*{_GROUP}\s*([0-9])", r"\\frac{\1}{\2}"),
    (r"\\([{}])", r"\1"),
    (r"\{\s*\}|(?<=[-+=])\{\}", " "),
    (r"_\s+([A-Za-z0-9]+) ", r"_{\1} "),
]


def _matrix(match: re.Match[str]) -> str:
    body = re.sub(r"^\s*\{[lcr| ]*\}", "", match[2]) if match[1] == "array" else match[2]
    rows = [row for row in re.split(r"\\\\(?:\[[0-9.]+[a-z]{2}\])?", body) if row.strip()]
    if "|" in body or re.search(r"\\ket|\\rangle", body):  # an array that only aligns a formula
        return body
    if len(rows) == 1 or "&" not in body:
        return "{" + ",".join(rows).replace("&", ",") + ",}"
    return "{" + ",".join("{" + row.replace("&", ",") + ",}" for row in rows) + ",}"


def without_layout(text: str) -> str:
    if text.count("\\begin") > 1000:
        raise InputError("the text has more LaTeX environments than any state needs")
    text = _MATRIX.sub(_matrix, text)
    text = re.sub(r"\\left\[\s*(\{[^\[\]]*,\})\s*\\right\]", r"\1", text)
    for pattern, replacement in _STEPS:
        text = re.sub(pattern, replacement, text)
    return text

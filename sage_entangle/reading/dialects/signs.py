"""One spelling for each sign and number, whether it came as Unicode, as LaTeX or from a programming language."""

import re
from collections.abc import Callable

from sage_entangle.errors import InputError, LimitError
from sage_entangle.limits import MAX_TEXT

# ------------------------------------------------------------
# Numbers and functions as Python, Julia and Mathematica spell them.

_MARKS = re.compile(r"[A-Z][a-z]+\[|\\\[[A-Z]|Pi|im\b|[0-9.]f[-0-9]|//|`|\*\^|[a-z]\.[a-z]")
_CALL = re.compile(r"\b(Sqrt|Exp|Cos|Sin|Tan|Cosh|Sinh|Tanh)\[|[\[\]]")
_LANGUAGE_STEPS: list[tuple[str, str | Callable[[re.Match[str]], str]]] = [
    # Python
    (r"\b(?:np|numpy)\.(?:u?int|float|complex|str_|bool)[0-9]*\(('[^']*'|[-+0-9.ej]*|[a-z]+)\)", r"\1"),
    (r"\b(?:np|numpy|c?math|sp|sympy)\.(?=(?:sqrt|exp|cos|sin|tan|pi)\b)", ""),
    # Julia
    (r"(?<=[0-9.])im\b", "j"),
    (r"\bim\b", "i"),
    (r"\b([0-9]+\.[0-9]+)f(-?[0-9]+)", r"\1e\2"),
    (r"(?<=[0-9])//(?=[0-9])", "/"),
    # Mathematica
    (r"//\s*(?:N|MatrixForm|InputForm|FullForm)\s*$", ""),
    (r"(?<=[0-9.])``?[0-9.]*", ""),
    (r"(?<=[0-9.])\*\^(?=-?[0-9])", "e"),
    (r"\\\[ImaginaryI\]", " i "),
    (r"\\\[ExponentialE\]", " e"),
    (r"\\\[(?:CircleTimes|TensorProduct)\]", "⊗"),
    (r"\\\[(?:Curly)?([A-Z][a-z]{1,6})\]", lambda m: f" {m[1].lower()}"),
    (r"\bSubscript\[\s*(\w+), *([0-9]+)\]", r"\1_\2"),
    (r"\bKet\[\{?([^\[\]{}]*)\}?\]", r"|\1>"),
    (r"\bRational\[([^\[\],]*),([^\[\],]*)\]", r"((\1)/(\2))"),
    (r"\bComplex\[([^\[\],]*),([^\[\],]*)\]", r"(\1+(\2)*i)"),
    (r"(?<![A-Za-z\\])Pi\b", "pi"),
]


def _with_round_calls(text: str) -> str:
    """Return the text with Mathematica's calls, such as ``Sqrt[2]``, in lower case and round brackets."""
    closing: list[str] = []

    def replaced(match: re.Match[str]) -> str:
        if match[0] == "]":
            return closing.pop() if closing else "]"
        closing.append(")" if match[1] else "]")
        return f"{match[1].lower()}(" if match[1] else "["

    return _CALL.sub(replaced, text)


def _translate_languages(text: str) -> str:
    """Return the text with the numbers and functions of Python, Julia and Mathematica spelled as in the grammar."""
    if not _MARKS.search(text) or "for generic" in text:  # which may declare any of these words
        return text
    for pattern, replacement in _LANGUAGE_STEPS:
        text = re.sub(pattern, replacement, text)
    return _with_round_calls(text)


# ------------------------------------------------------------
# LaTeX without its layout: spacing, sizing, alignment, fonts and environments.

_BREAK = " \v "  # white space that may part two formulas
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


def _font_content(match: re.Match[str]) -> str:
    # The spaces keep a word apart from a command before it, but must not part it from its index.
    return f" {(match[1] or match[2] or '').strip()}" + (" " if not match.string.startswith(("_", "^"), match.end()) else "")


_LATEX_STEPS: list[tuple[str, str | Callable[[re.Match[str]], str]]] = [
    (r"(?m)(?<!\\)%.*$", ""),
    (r"\\\\(?:\[[0-9.]+[a-z]{2}\])?|\\q?quad(?![A-Za-z])|\\\]|\\end\{[A-Za-z]+\*?\}", _BREAK),
    (
        r"\\begin\{alignat\*?\}\{[0-9]\}|\\begin\{[A-Za-z]+\*?\}|\\(?:label|tag|[hv]space|[hv]?phantom)\*?\{[^{}]*\}",
        " ",
    ),
    (rf"\\(?:{_LAYOUT}|[,;:! ()\[])", " "),
    (rf"\\(?:{_FONTS})(?![A-Za-z])\s*(?:{_GROUP}|([A-Za-z]))", _font_content),
    (r"\^\s*(?:\\circ\b|\{\s*\\circ\s*\})", "°"),
    (rf"\\({'|'.join(_SIGNS)})(?![A-Za-z])", lambda m: _SIGNS[m[1]]),
    (rf"\\[kK]et\s*(?:{_GROUP}|(\\[A-Za-z]+|[^\s{{\\]))", lambda m: f"|{m[1] or m[2] or ''}>"),
    (r"\\[tdc]?frac(?![A-Za-z])\s*([0-9A-Za-z]|\\(?!sqrt)[A-Za-z]+)", r"\\frac{\1}"),
    (rf"\\[tdc]?frac\s*{_GROUP}\s*([0-9])", r"\\frac{\1}{\2}"),
    (r"\\([{}])", r"\1"),
    (r"\{\s*\}|(?<=[-+=])\{\}", " "),
    (r"_\s+([A-Za-z0-9]+) ", r"_{\1} "),
]


def _matrix_as_lists(match: re.Match[str]) -> str:
    body = re.sub(r"^\s*\{[lcr| ]*\}", "", match[2]) if match[1] == "array" else match[2]
    rows = [row for row in re.split(r"\\\\(?:\[[0-9.]+[a-z]{2}\])?", body) if row.strip()]
    if "|" in body or re.search(r"\\ket|\\rangle", body):  # an array that only aligns a formula
        return body
    if len(rows) == 1 or "&" not in body:
        return "{" + ",".join(rows).replace("&", ",") + ",}"
    return "{" + ",".join("{" + row.replace("&", ",") + ",}" for row in rows) + ",}"


def _strip_latex_layout(text: str) -> str:
    if text.count("\\begin") > 1000:
        raise InputError("the text has more LaTeX environments than any state needs")
    text = _MATRIX.sub(_matrix_as_lists, text)
    text = re.sub(r"\\left\[\s*(\{[^\[\]]*,\})\s*\\right\]", r"\1", text)
    for pattern, replacement in _LATEX_STEPS:
        text = re.sub(pattern, replacement, text)
    return text


# ------------------------------------------------------------
# One spelling for each sign, whether it came as Unicode, as LaTeX or from a program.

_CHARACTERS = str.maketrans(
    dict.fromkeys("−–‐‑﹣－", "-")
    | dict.fromkeys("⟩〉〉›❭", ">")
    | dict.fromkeys("∣│｜", "|")
    | dict.fromkeys("·⋅×∙∗", "*")
    | dict.fromkeys("⁄∕÷", "/")
    | dict.fromkeys("\ufeff\u200b\u200e\u200f\u2060\u2061\u2062", "")
    | dict(zip("０１２３４５６７８９．＋（）", "0123456789.+()", strict=True))
    | dict.fromkeys("≡≔", "=")
    | dict.fromkeys("ⅈ𝑖ı", "i")
    | {"⨂": "⊗", "ᵀ": "^T", "′": "'", "⋮": "…", "⋯": "…", "½": "(1/2)", "⁺": "^+"}
)
_SUPERSCRIPTS = str.maketrans("⁰¹²³⁴⁵⁶⁷⁸⁹⁻", "0123456789-")
_SUBSCRIPTS = str.maketrans("₀₁₂₃₄₅₆₇₈₉", "0123456789")


def _explicit_subscripts(match: re.Match[str]) -> str:
    """Write the Unicode subscripts of a ket, or inside one, as ``_{...}``, since they name parties or levels.

    Elsewhere they are the index of a name.
    """
    return re.sub("[₀-₉]+", lambda m: f"_{{{m[0].translate(_SUBSCRIPTS)}}}", match[0])


def normalise_text(text: str) -> str:
    """Return the text with one spelling for each sign, whether it came as Unicode, as LaTeX or from a program."""
    if len(text) > MAX_TEXT:
        raise LimitError(f"text of {len(text):,} characters is past the limit of {MAX_TEXT:,}")
    if not text.isascii():
        text = text.translate(_CHARACTERS)
        text = re.sub("[⁰¹²³⁴⁵⁶⁷⁸⁹⁻]+", lambda m: f"^({m[0].translate(_SUPERSCRIPTS)})", text)
        text = re.sub(r"\|[^|>]*>[₀-₉]*|\)[₀-₉]+", _explicit_subscripts, text).translate(_SUBSCRIPTS)
    text = _translate_languages(text)
    if "\\" in text:
        text = _strip_latex_layout(text)
    if "°" in text:
        text = re.sub(r"(?<![0-9.])([0-9.]+) ?°", r"(\1*pi/180)", text)
    return text.replace("$", _BREAK).replace("&&", _BREAK).replace("&", " ").strip()

"""Joins the lines of a text file into states: one a line, but for formulas and printouts that run on."""

import itertools
import re

from sage_entangle.readers import ambiguity
from sage_entangle.readers.dialects.programs import opens_printout
from sage_entangle.readers.dialects.signs import normalised
from sage_entangle.readers.files.rows import KET, Line, is_heading

_GOES_ON = re.compile(r"[+*/⊗=∝≈)\]}]|(?:where|with|over|in|for generic)\s")
_UNFINISHED = re.compile(r"(?:[-+*/⊗=∝≈]|\b(?:where|with|and))$")
_PRINTED = re.compile(r"-|[0-9.…][^|]*$|NaN|Inf|Columns? [0-9]|Qobj data|qubits:|output vector:|phase:")
_NAMED = re.compile(r"(?:\|[^|>]*>\S*|\\?[^\W\d]\S*)\s*(?::?=|[∝≈])")
_DEFINITION = re.compile(r"\\?[^\W\d]\S*\s*=[^|\[]*$")


def _depth(line: str) -> int:
    opened = line.count("(") + line.count("[") + line.count("{") + line.count("\\begin{")
    return opened - line.count(")") - line.count("]") - line.count("}") - line.count("\\end{")


def _is_layout(line: str) -> bool:
    """Whether a line only opens or closes a display, or underlines a title."""
    display = r"\\(?:begin|end)\{(?![A-Za-z]*matrix|array)[A-Za-z]+\*?\}|\\label\{[^{}]*\}|\\[\[\]]|\$\$|[-=*_]{3,}"
    return bool(re.fullmatch(rf"(?:\s*(?:{display}))+\s*", line))


def _indent(line: str) -> int:
    return len(line) - len(line.lstrip())


def _minus_goes_on(state: list[Line], line: Line, text: str, wrapped: bool) -> bool:
    """Whether a line that starts with a minus sign is more terms. ``wrapped``: the file may be one formula."""
    first, previous = normalised(state[0][1]), state[-1][1]
    if not KET.search(first + normalised(previous)) and "[" not in first and "⊗" not in first:
        return False
    aligned = previous.rstrip().endswith("\\\\") or line[1].lstrip().startswith("&")
    if aligned or _indent(line[1]) > _indent(state[0][1]) + (first[:1] == "-" and text[1:2] != " ") or _NAMED.match(first):
        return True
    if not (wrapped or text[1:2] == " "):
        return False
    before, own = set(KET.findall(normalised(previous))), set(KET.findall(text))
    if before & own or len({len(ket) for ket in before | own}) > 1:  # a formula does not repeat its kets
        return False
    if (text[1:2] == " " and not first.startswith("- ")) or len(state) > 1 or first[:1] == "+":
        return True
    choice = "indent it to go on, or put it in parentheses"
    ambiguity.warn(f"line {line[0]}", "a state of its own", "more terms of the line before", choice)
    return False


def statements(lines: list[Line]) -> list[Line]:
    """The text of each state, with the number of its first line. Leading lines of words are a title."""
    lines = [(number, line) for number, line in lines if line[-1] == ">" or not _is_layout(line)]
    texts = [normalised(re.sub(r"\\(?:begin|end)\{[^{}]*\}", "", line) if "\\" in line else line) for _, line in lines]
    depths = [0, *itertools.accumulate(_depth(line) for _, line in lines)]
    # A bracket that is never closed must not swallow the states after it.
    lowest = list(itertools.accumulate(depths[::-1], min))[::-1]
    wrapped = all(text[:1] in "+-" for text in texts[1:]) or any(text[:1] == "+" for text in texts[1:])
    states: list[list[Line]] = []
    start, printed = 0, False
    for k, (line, text) in enumerate(zip(lines, texts, strict=True)):
        if not text and not line[1].lstrip().startswith("\\"):
            continue
        if not states:
            goes_on = False
        elif depths[k] > depths[start] >= lowest[k + 1]:
            goes_on = True
        elif printed:
            goes_on = (bool(_PRINTED.match(text)) and not opens_printout(text)) or _joins(texts[k - 1], text)
        elif text[:1] == "-" and not _UNFINISHED.search(texts[k - 1]):
            goes_on = _minus_goes_on(states[-1], line, text, wrapped)
        elif (
            texts[k - 1][-1:] == "," != texts[-1][-1:] and not re.search(r"[|\[{]", texts[k - 1] + text) and "=" not in text
        ):
            goes_on = not _is_title(texts[start])  # a bare list, wrapped
        else:
            goes_on = _joins(texts[k - 1], text) and not (len(states[-1]) == 1 and _is_title(texts[start]))
        if goes_on:
            states[-1].append(line)
        else:
            states.append([line])
            start, printed = k, line[1][-1] != ">" and opens_printout(line[1])
    while states and len(states[0]) == 1 and _is_title(normalised(states[0][0][1])):
        states.pop(0)
    return [(state[0][0], "\n".join(_unquoted(line) for _, line in state)) for state in states]


def _joins(previous: str, text: str) -> bool:
    if _GOES_ON.match(text) or (previous[-1:] != ">" and _UNFINISHED.search(previous)):
        return True
    return previous.endswith(",") and bool(_DEFINITION.match(text))


def _is_title(text: str) -> bool:
    return not re.search(r"[|\[]|[=(+⊗]$", text) and is_heading(text)


def _unquoted(line: str) -> str:
    line = line.partition("#")[0]
    return re.sub(r'^\s*"(.*)"[,;]*$', r"\1", line) if '"' in line else line

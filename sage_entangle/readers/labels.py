"""Cuts the inside of a ket into labels, and a subscript into the names of parties."""

import re

from sage_entangle.errors import InputError
from sage_entangle.limits import check_parties, excerpt
from sage_entangle.readers._tokens import LETTERS

SIGNED = r"[-+]?[0-9]{1,9}(?:/[1-9]|\.5)?"
_WORDS = "up|down|dn|left|right|early|late|alive|dead|vac|[Uu]p|Down|σ[-+]"
_INDEX = r"(?:_(?:\{[^{}]*\}|\w))?"
_SINGLE = rf"(?:{_WORDS}|[^\W\d_]|[-+0-9↑↓⇑⇓→←↔↕])'*{_INDEX}"
_CUTS = {
    "characters": re.compile(rf"[-+]i(?![A-Za-z]){_INDEX}|[-+]i(?=[-+])|{_SINGLE}"),
    "signed": re.compile(rf"[-+]?[0-9](?:/[1-9]|\.5)?{_INDEX}|{_SINGLE}"),
    "words": re.compile(rf"(?:{SIGNED}|[-+]i?|\w+?[-+]?|{_SINGLE})'*(?:_(?:\{{[^{{}}]*\}}|\w+))?$"),
}
_STATES = re.compile(
    r"[ψφχξΨΦΞΩ]|^(?:GHZ|W$|W_|W[0-9]|Bell|EPR|[Pp]si|[Pp]hi|[Cc]luster|singlet|Dicke|AME|NOON|D_.*\^|β_?\{?[01]{2})"
)
_GREEK = {name: letter for letter, name in reversed(LETTERS.items())}


def _plain(text: str) -> str:
    """Without LaTeX, but for the braces of subscripts."""
    text = re.sub(r"\\(?:var)?([A-Za-z]+)", lambda m: _GREEK.get(m[1], m[0]), text).replace("ϕ", "φ")
    text = re.sub(r"\\[tdc]?frac\s*\{\s*([0-9]+)\s*\}\s*\{\s*([0-9]+)\s*\}|\(([0-9])/([0-9])\)", r"\1\3/\2\4", text)
    text = re.sub(r"\^[({]?([-+'])[)}]?", r"\1", text)
    text = re.sub(r"(?<!_)\{([^{}]*)\}", r"\1", text)
    return re.sub(r"_\{([^{}]*)\}", lambda m: "_{" + re.sub(r"[\s,]", "", m[1]) + "}", text).strip()


def labels_of(written: str, cut: str) -> list[str]:
    """The labels in a ket. Without commas it is cut into ``characters``, or ``signed`` numbers, or is one of ``words``."""
    text = _plain(written)
    if _STATES.search(text):
        raise InputError(f"the ket |{excerpt(written)}> names a state, not levels of its parties; write that state out")
    if "\ufffd" in text:
        raise InputError(f"the ket |{excerpt(written)}> has bytes that are not UTF-8 (save the file as UTF-8)")
    if "±" in text:
        raise InputError(f"the ket |{excerpt(written)}> stands for two states; write + or -")
    if re.search("[,;]", text):
        pieces, cut = [re.sub(r"\s", "", piece) for piece in re.split("[,;]", text.removesuffix(","))], "words"
    else:
        pieces = re.sub(r"(?<=[-+]) (?=[0-9]/)", "", text).split()
    labels = []
    for piece in pieces or [""]:
        whole = cut == "words" or (len(pieces) > 1 and re.fullmatch(SIGNED, piece))
        found = ([piece] if _CUTS["words"].match(piece) else []) if whole else _CUTS[cut].findall(piece)
        if not found or "".join(found) != piece:
            raise InputError(f"cannot read the ket |{excerpt(written)}>: a label is a number, a letter, a word or an arrow")
        labels += [label.replace("{", "").replace("}", "") for label in found]
    check_parties(len(labels))
    return labels


def party_names(subscript: str, count: int) -> list[str] | None:
    """The name of each of ``count`` parties, or None if the subscript is one name for them all."""
    text = register_name(subscript)
    if count == 1:
        return [text]
    if len(pieces := re.split(r"\s*[,;|]\s*|\s+", text)) == count:
        return pieces
    for pattern in (r"[^\W\d_][0-9]*'*|[0-9]'*", r"[A-Z][a-z]+[0-9]*", r"[^\W_]'*"):
        names = re.findall(pattern, compact := "".join(pieces))
        if len(names) == count == len(set(names)) and "".join(names) == compact and not re.fullmatch("[A-Z][a-z]{2,}", text):
            return names
    if len(pieces) > 1 or re.fullmatch(r"(?:[A-Z][0-9]*'*){2,}|[0-9]{2,}", text):
        raise InputError(f"the subscript '{excerpt(text)}' does not name {count} parties")
    return None


def register_name(subscript: str) -> str:
    return re.sub(r"[{}()_]", "", _plain(subscript)).strip()


def natural(name: str) -> list[tuple[int, str]]:
    """A key that puts A2 before A10."""
    return [(int(part), "") if part.isdecimal() else (10**9, part) for part in re.findall(r"[0-9]{1,9}|[^0-9]", name)]

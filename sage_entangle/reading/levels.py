"""The labels inside kets, and the level that each stands for."""

import re
from fractions import Fraction
from typing import NamedTuple

from sage.all import QQ

from sage_entangle.errors import InputError
from sage_entangle.limits import check_parties, check_size, excerpt
from sage_entangle.native.plans import Dims
from sage_entangle.reading._grammar import LETTERS
from sage_entangle.reading.ambiguity import ambiguity_error, warn_ambiguous
from sage_entangle.reading.tree import SyntaxNode, name_node, power_node, product_node, rational_node, sum_node

# ------------------------------------------------------------
# Cuts the inside of a ket into labels, and a subscript into the names of parties.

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


def _strip_label_latex(text: str) -> str:
    """Return the inside of a ket or a subscript without LaTeX, but for the braces of subscripts."""
    text = re.sub(r"\\(?:var)?([A-Za-z]+)", lambda m: _GREEK.get(m[1], m[0]), text).replace("ϕ", "φ")
    text = re.sub(r"\\[tdc]?frac\s*\{\s*([0-9]+)\s*\}\s*\{\s*([0-9]+)\s*\}|\(([0-9])/([0-9])\)", r"\1\3/\2\4", text)
    text = re.sub(r"\^[({]?([-+'])[)}]?", r"\1", text)
    text = re.sub(r"(?<!_)\{([^{}]*)\}", r"\1", text)
    return re.sub(r"_\{([^{}]*)\}", lambda m: "_{" + re.sub(r"[\s,]", "", m[1]) + "}", text).strip()


def ket_labels(written: str, cut: str) -> list[str]:
    """Return the labels in a ket.

    Without commas it is cut into ``characters``, or ``signed`` numbers, or is one of ``words``.
    """
    text = _strip_label_latex(written)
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
    """Return the name of each of ``count`` parties, or None if the subscript is one name for them all."""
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
    """Return a subscript as one name, without LaTeX, brackets or underscores."""
    return re.sub(r"[{}()_]", "", _strip_label_latex(subscript)).strip()


def natural_sort_key(name: str) -> list[tuple[int, str]]:
    """Return a key that puts A2 before A10."""
    return [(int(part), "") if part.isdecimal() else (10**9, part) for part in re.findall(r"[0-9]{1,9}|[^0-9]", name)]


# ------------------------------------------------------------
# Gives each label of a party its level. The order of the levels never depends on the order of the terms.

_ORDERS = "H V, h v, ↑ ↓, ⇑ ⇓, ↔ ↕, → ←, g e f h, g r, u d, U D, D A, R L, α β, σ+ σ-, up down, up dn, Up Down, early late"
ALPHABETS = [tuple(order.split()) for order in _ORDERS.split(",")]
_SPIN_ONE = ("+", "0", "-")
# A superposition of a party's first two levels, by the power of i that the second has.
_SIGNS = {"+": 0, "-": 2, "+i": 1, "-i": 3}
_POLARISATIONS = {"D": 0, "A": 2, "R": 1, "L": 3}
_SIDEWAYS = {"→": 0, "←": 2}


class PartyLevels(NamedTuple):
    """The levels of one party: its dimension, their names, and the ket that each label stands for."""

    dimension: int
    names: tuple[str, ...]  # empty if the levels are their own numbers
    kets: dict[str, SyntaxNode]


def _superposition(turns: int) -> SyntaxNode:
    phase = [rational_node(-1)] * (turns // 2) + [name_node("I")] * (turns % 2)
    return product_node(
        power_node(rational_node(2), QQ((-1, 2))), sum_node(_level_ket(0), product_node(*phase, _level_ket(1)))
    )


def _level_ket(level: int) -> SyntaxNode:
    return SyntaxNode("ket", (level,))


def _is_level_number(label: str) -> bool:
    return bool(re.fullmatch("0|[1-9][0-9]*", label))


def _signed_text(value: Fraction) -> str:
    return f"+{value}" if value > 0 else str(value)


def _magnetic_levels(values: set[Fraction], d: int | None) -> list[str]:
    """Return the names of levels that are magnetic quantum numbers, from the largest down, as the states of a spin are
    listed.
    """
    ladder = [Fraction(d - 1, 2) - k for k in range(d)] if d else []
    if not values <= set(ladder):
        ladder = sorted(values | {-x for x in values} if len(values) == 1 else values, reverse=True)
    return list(map(_signed_text, ladder))


def _lettered_levels(labels: set[str], everywhere: set[str], d: int | None) -> list[str]:
    """Return the names of lettered levels, in the order of a known alphabet or else sorted.

    Those that no ket uses only fill the dimension.
    """
    stems = {re.sub("[0-9]+$", "", label) for label in labels}
    indexed = len(stems) == 1 and all(re.search("[^0-9][0-9]{1,6}$", label) for label in labels)
    if known := [alphabet for alphabet in ALPHABETS if labels <= set(alphabet)]:
        pool = list(max(known, key=lambda alphabet: len(everywhere.intersection(alphabet))))
    elif indexed and d:
        (stem,) = stems
        first = 0 if any(re.search("[^0-9]0$", label) for label in everywhere) else 1
        pool = [f"{stem}{first + k}" for k in range(d)]
    else:
        kin = {label for label in everywhere if re.sub("[0-9]+$", "", label) in stems} if indexed else everywhere
        pool = sorted(labels | {label for label in kin if not re.match("[-+0-9]", label)}, key=natural_sort_key)
    if d and labels <= set(pool[:d]):
        return pool[:d]
    names = [name for name in pool if name in labels] if labels <= set(pool) else sorted(labels, key=natural_sort_key)
    if len(names) == 1 and names[0] in pool and d != 1:
        partner = next((name for name in pool if name != names[0]), None)
        return [name for name in pool if name in (names[0], partner)]
    return names


def _superposition_labels(labels: set[str], everywhere: set[str]) -> tuple[dict[str, int], tuple[str, ...]]:
    """Return the labels that are superpositions for this party, each with its power of i, and the two levels that they
    combine.
    """
    polarised = everywhere & {"H", "V"} or (labels & {"D", "A"} and labels & {"R", "L"} and len(labels) > 2)
    if polarised and labels & set(_POLARISATIONS) and labels <= {*"HV", *_POLARISATIONS, *_SIGNS}:
        return _POLARISATIONS | _SIGNS, ("H", "V")
    if everywhere & {"↑", "↓"} and labels & set(_SIDEWAYS) and labels <= {*"↑↓", *_SIDEWAYS, *_SIGNS}:
        return _SIDEWAYS | _SIGNS, ("↑", "↓")
    rest = labels - set(_SIGNS)
    if rest == labels:
        return {}, ()
    for alphabet in ALPHABETS:
        if (own := rest or everywhere - set(_SIGNS)) and own <= set(alphabet):
            return _SIGNS, alphabet[:2]
    if all(map(_is_level_number, rest)) or rest & {"0", "1"} and not any(label[0] in "+-" for label in rest):
        return _SIGNS, ("0", "1")
    others = excerpt(", ".join(sorted(rest)))
    raise ambiguity_error(f"+ or - beside {others}", "a level", "a superposition", "write it out, or use another letter")


def _party_levels(labels: set[str], everywhere: set[str], d: int | None, magnetic: bool) -> PartyLevels:
    superposed, pair = _superposition_labels(labels, everywhere)
    turns = {label: superposed[label] for label in labels if label in superposed}
    own = {label: label for label in labels - set(turns) | set(pair)}
    kets = {label: _superposition(k) for label, k in turns.items()}
    numbers = all(re.fullmatch(SIGNED, label) and not re.match("0[0-9]", label) for label in own)
    if all(map(_is_level_number, own)):
        top = max(map(int, own))
        if not magnetic or pair or (d and (d % 2 == 0 or 2 * top >= d)):
            check_size(top)
            return PartyLevels(d or max(2, top + 1), (), kets | {label: _level_ket(int(label)) for label in own})
    if numbers:
        names = _magnetic_levels(set(map(Fraction, own)), d)
        own = {label: _signed_text(Fraction(label)) for label in own}
    else:
        names = _lettered_levels(set(own), everywhere, d)
    if d and len(names) > d:
        raise InputError(f"the {len(names)} levels {excerpt(', '.join(names))} are beyond dims, which give their party {d}")
    level = {name: k for k, name in enumerate(names)}
    dimension = d or max(2, len(names))
    kets |= {label: _level_ket(level[name]) for label, name in own.items()}
    return PartyLevels(dimension, (*names, *[""] * (dimension - len(names))), kets)


def levels_of(columns: list[set[str]], dims: Dims | None, has_phases: bool) -> list[PartyLevels]:
    """Return the levels of each party, from the labels that it has."""
    everywhere = set().union(*columns)
    magnetic = any(re.fullmatch(SIGNED, label) and not label.isdigit() for label in everywhere)
    sizes = dims or (None,) * len(columns)
    fitting = [d == 3 and labels <= set(_SPIN_ONE) for labels, d in zip(columns, sizes, strict=True)]
    spin_one = any(fits and labels != {"0"} for fits, labels in zip(fitting, columns, strict=True))
    if dims is None and set(_SPIN_ONE) in columns:
        warn_ambiguous(
            "a party with the labels +, 0 and -",
            "a qubit, with |+> = (|0> + |1>)/sqrt(2)",
            "a spin 1, with three levels",
            "pass dims, with 2 or 3 for that party",
        )
    if (letters := {label for label in everywhere if label.isalpha()}) and letters <= set("ijkmn"):
        subject = f"the label {min(letters)}"
        warn_ambiguous(subject, "one level", "an index that is summed over", "write out the sum, or use other letters")
    if has_phases and any(labels & {"R", "L"} and len(labels) > 2 and labels <= set("HVDARL+-") for labels in columns):
        warn_ambiguous("|R>", "(|H> + i|V>)/sqrt(2)", "(|H> - i|V>)/sqrt(2), and |L> the other", "write them by H and V")
    return [
        PartyLevels(3, _SPIN_ONE, {label: _level_ket(k) for k, label in enumerate(_SPIN_ONE)})
        if spin_one and fits
        else _party_levels(labels, everywhere, d, magnetic)
        for labels, d, fits in zip(columns, sizes, fitting, strict=True)
    ]

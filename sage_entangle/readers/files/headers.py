"""What the words above a table say about its columns."""

import re

from sage_entangle.limits import excerpt
from sage_entangle.readers import ambiguity

_ROLES = {
    "probability": r"prob|probs|probability|probabilities|population|squared",
    "count": r"counts?|shots",
    "phase": r"phases?|angles?|arg|argument|theta|θ",
    "magnitude": r"abs|absolute|mod|modulus|mag|magnitudes?",
    "imaginary": r"im|imag|imaginary",
    "real": r"re|real",
    "amplitude": r"amps?|amplitudes?|coeffs?|coef|coefficients?|values?",
    "index": r"index|indices|idx|unnamed|position",
    "label": r"labels?|basis|ket|state|bits|bitstring",
}
_TITLE_WORDS = re.compile(r"(?i)state|vector|bell|ghz|qubit|qutrit|psi|data|run|test|result|example|sample|dims|endian|:")
NUMBERS = ("amplitude", "real", "imaginary", "magnitude", "phase", "probability")


def role(heading: str) -> str:
    if not heading:  # as pandas leaves it
        return "index"
    if bars := re.fullmatch(r"\|[^|]+\|(\^2|²|\*\*2)?", heading):
        return "probability" if bars[1] else "magnitude"
    words = re.findall(r"[^\W\d_]+", re.sub(r"(?<=[a-z])(?=[A-Z])", " ", heading).lower())
    return next((name for name, pattern in _ROLES.items() if any(re.fullmatch(pattern, word) for word in words)), "")


def roles(header: list[str]) -> list[str]:
    found = list(map(role, header))
    if {"magnitude", "amplitude"} & set(found) or "r" in header:  # these letters mean something only side by side
        polar = {"r": "magnitude", "phi": "phase", "φ": "phase"}
        guessed = [polar.get(cell, known) for cell, known in zip(header, found, strict=True)]
        return guessed if "phase" in guessed else found
    return found


def holds_amplitudes(header: list[str]) -> bool:
    return any(found in NUMBERS for found in roles(header))


def _keywords(text: str) -> list[str]:
    """The words of a sentence that name columns, each with what follows it, such as a unit."""
    found: list[str] = []
    for word in re.findall(r"[^\s,;:]+", text):
        if role(word) and word.lower() != "state" and not (found and role(found[-1]) == role(word)):
            found.append(word)
        elif found:
            found[-1] += f" {word}"
    parted = {"real", "magnitude"} & set(map(role, found))
    return [word for word in found if not (parted and role(word) == "amplitude")]


def _is_list_of_names(words: list[str]) -> bool:
    """Whether each word is known, or is a letter such as ``k`` or ``q0``."""
    return all(found or re.fullmatch(r"[^\W\d]_?[0-9]*", word) for word, found in zip(words, roles(words), strict=True))


def names_columns(text: str, width: int) -> bool:
    """Whether a title or a comment lists the columns of a table."""
    if len(words := re.split(r"[,\s]+", text)) == width and _is_list_of_names(words):
        return True
    found = set(map(role, _keywords(text)))
    return len(found) > 1 and bool(found & {"real", "phase", "index"})


def header_of(heading: list[str], comments: list[str], width: int, delimiter: str) -> list[str]:
    """A name for each column, from the heading row or else from a comment above the table; or no names."""
    if len(heading) == width:
        return heading
    if len(heading) > width and delimiter != " " and all(roles(heading)):  # the last columns are empty
        return heading[:width]
    texts = ([" ".join(heading)] if heading else []) + comments[::-1]
    for text in texts:
        for cells in (text.split(delimiter), re.split(r"\s*[,;\t]\s*", text), text.split()):
            cells = [cell.strip() for cell in cells]
            if (
                len(cells) == width
                and (holds_amplitudes(cells) if width > 1 else len(text.split()) == 1)
                and _is_list_of_names(cells)
            ):
                return cells
        if len(words := _keywords(text)) == width > 1 and holds_amplitudes(words):
            return words
    if width > 1 and texts:
        cells = texts[0].replace(delimiter, " ").split()
        if len(cells) == width and not _TITLE_WORDS.search(texts[0]):
            return cells
        for text in texts:
            said = set(map(role, text.split()))
            if said & {"magnitude", "phase", "probability", "index"} and "real" not in said:
                choice = "put one word over each column, such as 'real imaginary' or 'magnitude phase'"
                ambiguity.warn(f"'{excerpt(text)}'", "a title", "the names of the columns", choice)
    elif texts and "probability" in (said := set(map(role, texts[0].split()))) and "amplitude" not in said:
        ambiguity.warn("the column", "amplitudes", f"what '{excerpt(texts[0])}' says", "head it 'amplitude'")
    return []

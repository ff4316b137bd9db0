"""Vectors as programs print them: what stands around the numbers is taken off, and what it says is kept."""

import itertools
import re
from collections.abc import Callable

from sage_entangle.errors import InputError
from sage_entangle.limits import checked_dims, excerpt
from sage_entangle.native.plans import Dims
from sage_entangle.reading.comments import AnnotatedInput
from sage_entangle.reading.dialects.lists import (
    REAL,
    braced_list,
    is_number_text,
    join_complex_parts,
    row_entries,
    split_outside_brackets,
)
from sage_entangle.reading.dialects.signs import normalise_text
from sage_entangle.reading.levels import natural_sort_key
from sage_entangle.reading.pitfalls import several_states_error

_PROMPT = re.compile(r"\s*(?:Out ?\[[0-9]+\](?://\w+)?\s*[:=]|[A-Za-z_]\w*\s*=(?= *(?:np\.)?[A-Za-z]+\d*[(\[]))?\s*")
_ARRAYS = r"(?:np\.|numpy\.|sp\.|sympy\.|torch\.)?(?:[aA]rray|tensor|(?:Immutable(?:Dense)?)?[mM]atrix|vector)"
_JULIA_TYPES = r"(?:Complex|Rational|Float|Int|Bool|Real|Any|Number)[A-Za-z0-9{}]*"
_COLUMNS = r"(?m)^ *Columns? [0-9]+(?: (?:through|and) [0-9]+)?:? *$"


def _printed_dims(text: str) -> Dims:
    return checked_dims(map(int, re.findall("[0-9]{1,9}", text)))


def _brackets_to_braces(text: str) -> str:
    """Put lists in braces, so that ``[1, 2, 2, 1]`` is not taken for the paper's bracket."""
    return re.sub(r"(?<![A-Za-z])\[([^\[\]]*,[^\[\]]*)\]", r"{\1}", text)


def _printed_rows(text: str) -> list[list[str]]:
    return [row_entries(line) for line in join_complex_parts(normalise_text(text)).splitlines() if line.strip()]


def _array_printout(match: re.Match[str]) -> AnnotatedInput:
    data, *options = split_outside_brackets(match[1], ",") or [""]
    for option in options:
        if not re.match(
            r"(?:dtype|requires_grad|device|grad_fn|shape|weak_type)\s*=|(?:np\.)?(?:complex|float|int)\d*$", option
        ):
            raise InputError(f"cannot read the argument '{excerpt(option)}' of a printed array")
    return AnnotatedInput(f"({_brackets_to_braces(data)}){match[2]}")


def _qiskit_printout(match: re.Match[str]) -> AnnotatedInput:
    dims = _printed_dims(match[3]) if match[3] else None
    return AnnotatedInput(_brackets_to_braces(match[2]), dims, True, match[1] == "DensityMatrix")


def _qutip_printout(match: re.Match[str]) -> AnnotatedInput:
    if match[2] not in ("ket", "oper"):
        raise InputError(f"a QuTiP object of type '{match[2]}' is neither a ket nor a density matrix")
    return AnnotatedInput(match[3], _printed_dims(match[1]), False, match[2] == "oper")


def _cirq_printout(match: re.Match[str]) -> AnnotatedInput:
    """Return the data of Cirq's printout, which has a factor for each group of qubits, in an order of its own.

    The parties are the qubits, sorted.
    """
    if re.search(r"measurements: (?!\(no)", match[0]):
        raise InputError("this printout of Cirq is one outcome of measurements; pass the circuit itself")
    blocks = re.findall(r"(?:qubits: (.*)\s*)?output vector: (\[[^\]]*\]|.*\|[0-9].*)", match[0])
    if len(blocks) == 1 and not blocks[0][0]:
        return AnnotatedInput(blocks[0][1])
    groups = [re.findall(r"cirq\.(Line|Grid|Named)Q\w+\(([^()-]*?)(?:, dimension=([0-9]{1,6}))?\)", x) for x, _ in blocks]
    qubits = sorted(itertools.chain(*groups), key=lambda qubit: natural_sort_key(qubit[1].strip("'")))
    if len(set(qubits)) != sum(x.count("cirq.") for x, _ in blocks) or len({x[0] for x in qubits}) != 1 or not all(groups):
        raise InputError("the order of the qubits in this printout of Cirq is not plain; pass the result itself")
    dims, factors = checked_dims(int(d or 2) for _, _, d in qubits), []
    for group, (_, vector) in zip(groups, blocks, strict=True):
        places = [qubits.index(qubit) for qubit in group]
        if vector[0] == "[":
            numbers, labels = (
                join_complex_parts(vector)[1:-1].split(),
                list(itertools.product(*(range(dims[k]) for k in places))),
            )
            if len(numbers) != len(labels):
                raise InputError("some numbers of this printout of Cirq are left out; pass the result itself")
            vector = "+".join(f"({x})|{','.join(map(str, label))},>" for x, label in zip(numbers, labels, strict=True))
        factors.append(f"({vector})" + (f"_{{{','.join(str(k + 1) for k in places)}}}" if sum(groups, []) != qubits else ""))
    return AnnotatedInput("".join(factors), dims, False)


def _julia_printout(match: re.Match[str]) -> AnnotatedInput:
    rows = _printed_rows(match[2])
    shape = _printed_dims(match[1])
    if len(shape) > 2:
        raise InputError("Julia prints this array in slices; print vec(a), and pass dims and little_endian=True")
    if sum(map(len, rows)) != shape[0] * (shape[1:] or (1,))[0] and "…" not in normalise_text(match[2]):
        raise InputError(f"the heading announces {'x'.join(map(str, shape))} numbers, but {sum(map(len, rows))} follow")
    return AnnotatedInput(braced_list(rows))


def _matlab_printout(match: re.Match[str]) -> AnnotatedInput | None:
    blocks = [rows for block in re.split(_COLUMNS, match[2]) if (rows := _printed_rows(block))]
    if len(set(map(len, blocks))) != 1 or not all(is_number_text(x) for rows in blocks for row in rows for x in row):
        return None
    rows = [[x for part in parts for x in part] for parts in zip(*blocks, strict=True)]
    return AnnotatedInput(f"{match[1] or 1}*{braced_list(rows)}")


def _series_printout(match: re.Match[str]) -> AnnotatedInput:
    rows = [row for row in _printed_rows(match[1]) if len(row) > 1]
    if ".." in match[1]:
        return AnnotatedInput("…")
    if any(len(row) > 2 for row in rows):
        raise InputError("this printed Series has an index of several levels; pass the Series itself")
    keys = [key for key, _ in rows]
    if len(set(keys)) < len(keys):
        raise InputError("a label of the printed Series is given twice")
    if set(keys) == set(map(str, range(len(rows)))):
        return AnnotatedInput(braced_list([[x for _, x in sorted(rows, key=lambda row: int(row[0]))]]))
    return AnnotatedInput(dict(map(tuple, rows)))  # type: ignore[arg-type]


def _dict_printout(match: re.Match[str]) -> AnnotatedInput:
    pairs = [item.partition(":") for item in split_outside_brackets(normalise_text(match[1]), r",(?=\s*(?:['\"(]|$))")]
    terms = {key.strip().strip("'\"()"): value for key, _, value in pairs}
    if len(terms) < len(pairs):
        raise InputError("two keys name the same basis vector")
    return AnnotatedInput(terms)


_PRINTERS: list[tuple[str, Callable[[re.Match[str]], AnnotatedInput | None]]] = [
    (rf"{_ARRAYS}\((\s*\[.*\][^\[\]()]*(?:\([^()]*\)[^\[\]()]*)?)\)((?:\s*[*/][^\[\]]*)?)", _array_printout),
    (r"(Statevector|DensityMatrix)\((\[.*\])(?:,\s*dims=\(([0-9, ]*)\))?\)", _qiskit_printout),
    (
        r"Quantum object: dims ?= ?\[\[([0-9, ]*)\].*?type ?= ?'?([a-z-]+)[^\n$]*(?:\s*Qobj data =)?\s*(.*)",
        _qutip_printout,
    ),
    (r"(?:measurements: .*|qubits: .*)?output vector: .*", _cirq_printout),
    (r"([0-9]+(?:×[0-9]+)*)(?:-element)? (?:Vector|Matrix|Array)\{[^\n]*:\s*\n(.*)", _julia_printout),
    (
        rf"{_JULIA_TYPES}(\[[^\[\]]*\])",
        lambda m: None if m[0].startswith(("Complex[", "Rational[")) else AnnotatedInput(_brackets_to_braces(m[1])),
    ),
    (
        rf"(?:\w+ *= *\r?\n|(?=Columns? )|(?={REAL} \*\s))\s*(?:[0-9]+[×x][0-9]+ [^\n]*\n\s*)?(?:({REAL}) \*\s*\n)?(.*)",
        _matlab_printout,
    ),
    (r"(.*)\n(?:Name: [^\n]*, )?(?:Length: [0-9]+, )?dtype: \w+", _series_printout),
    (r"\{(\s*(?:np\.str_\()?(?:['\"][^'\"]*['\"]\)?|\([0-9, ]+\))\s*:.*)\}", _dict_printout),
]
_PATTERNS = [(re.compile(pattern, re.DOTALL), unwrap) for pattern, unwrap in _PRINTERS]
_OPENING = re.compile(r"Quantum object:|[0-9]+(?:-element|(?:×[0-9]+)+) [VMA]|\w+ *= *$|measurements:")


def opens_printout(line: str) -> bool:
    """Return whether this line heads the printout of one vector, whose numbers follow on other lines."""
    return bool(_OPENING.match(line.strip()))


def read_printout(text: str) -> AnnotatedInput | None:
    """Return the data of a program's printout, or None for other text."""
    if len(openings := re.findall(rf"(?m)^(?:{_ARRAYS}\(|Statevector\(|Quantum object:|measurements:).*", text)) > 1:
        raise several_states_error(openings[1])
    prompt = _PROMPT.match(text)
    rest = text[prompt.end() if prompt else 0 :].rstrip()
    for pattern, unwrap in _PATTERNS:
        if (match := pattern.fullmatch(rest)) and (found := unwrap(match)):
            return found
    return AnnotatedInput(rest) if text.lstrip().startswith("Out") and rest != text.strip() else None

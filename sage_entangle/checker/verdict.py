"""From the text of a certificate to a verdict that shows what was read."""

import itertools
import json
import os
import re
from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

from flint import ctx

from ._bounds import lower_bound, upper_bound
from ._claims import Claim, check_conversion, check_equivalence
from ._differences import checkable
from ._field import Field, spell, spell_polynomial
from ._format import CLAIMS, EVIDENCE, FORMAT, VERSION, Kinds, Reader
from ._linear import Tensor
from ._ranks import Evidence
from .ledger import LEDGER, Refused, TooLarge, Unchecked, Unproved, quoted, require

MOST_BYTES = 2**25
TITLES = {
    True: "The certificate proves its claim",
    False: "The certificate does not prove its claim",
    None: "The certificate could not be checked",
}
_MOST_TERMS = 16  # that are shown of a state


class Verdict(NamedTuple):
    verdict: bool | None  # None if the checker cannot tell
    reason: str
    read: list[tuple[str, str]]  # the claim, the field and the states, as they were parsed


def read_file(path: str | os.PathLike[str]) -> bytes:
    if not os.path.isfile(path):
        raise Refused(f"there is no file {quoted(os.fspath(path), 200)}")
    try:
        with open(path, "rb") as file:
            return file.read(MOST_BYTES + 1)
    except OSError as error:
        raise Refused(f"the file cannot be read: {error.strerror}") from None


def parse_json(text: str | bytes) -> Any:
    """Return JSON as plain data. Long integers, which take quadratic time, and keys that are given twice are refused."""

    def integer(digits: str) -> int:
        if len(digits) > 18:
            raise TooLarge("a JSON integer is past the limit of 18 digits")
        return int(digits)

    def without_repeats(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
        if len(found := dict(pairs)) < len(pairs):
            raise Refused("a key is given twice in one JSON object")
        return found

    if len(text) > MOST_BYTES:
        raise TooLarge(f"a certificate may have {MOST_BYTES:,} bytes at most")
    try:
        return json.loads(text, parse_int=integer, object_pairs_hook=without_repeats)
    except (ValueError, RecursionError) as error:
        where = f", at line {error.lineno}, column {error.colno}" if isinstance(error, json.JSONDecodeError) else ""
        raise Refused(f"this is no certificate, as it is not valid JSON{where}") from None


def _shortened(text: str) -> str:
    text = re.sub("[0-9]{40,}", lambda digits: f"{digits[0][:12]}...({len(digits[0])} digits)", text)
    return text if len(text) <= 600 else f"{text[:600]}... ({len(text):,} characters)"


def _claim_text(claim: Claim) -> str:
    negation = "" if claim.get("verdict") else "not "
    if claim["question"] == "equivalence":
        options = (("permute", " in some order of the parties"), ("identical", " by one matrix"))
        return f"the states are {negation}equivalent under {claim['group']}" + "".join(x for key, x in options if claim[key])
    if claim["question"] == "conversion":
        return f"the second state is {negation}{'a limit' if claim['approximate'] else 'an image'} of the first"
    what = "best chance" if claim["question"] == "probability" else "border rank" if claim["border"] else "rank"
    return _shortened(f"the {what} lies between {claim['lower']} and {claim['upper']}")


def _field_text(field: Field) -> str:
    text = _shortened(f"a is a root of {spell_polynomial(field.polynomial, 'x')}")
    if field.centre is None:
        return f"{text}, and any will do"
    ctx.prec = 128 + 2 * field.radius.height_bits()
    digits = min(1000, 10 + len(str(field.radius.denom())))
    return f"{text}, near {field.root().mid().str(digits, radius=False)}"


def _state_text(v: Tensor | list[str]) -> str:
    if not isinstance(v, Tensor):
        return _shortened(f"fixed by {len(v)} strings: {' '.join(v[:_MOST_TERMS])}") + (" ..." if v[_MOST_TERMS:] else "")
    labelled = zip(itertools.product(*map(range, v.dims)), v.entries, strict=True)
    count, comma, terms = sum(map(bool, v.entries)), "," if max(v.dims) > 10 else "", []
    for label, x in itertools.islice(((label, x) for label, x in labelled if x), min(count, _MOST_TERMS)):
        text = _shortened(spell(x, "a"))
        factor = {"1": "", "-1": "-"}.get(text, f"({text})" if " " in text else text)
        terms.append(f"{factor}|{comma.join(map(str, label))}>")
    rest = f" + ... ({count:,} terms)" if count > _MOST_TERMS else ""
    return f"{' + '.join(terms).replace('> + -', '> - ') or 0}{rest}, in {'x'.join(map(str, v.dims))}"


def _check_both(lower: Callable[[], None], upper: Callable[[], None]) -> str:
    """Check two bounds. If one cannot be checked, the other may still be false."""
    unchecked = []
    for name, bound in (("lower", lower), ("upper", upper)):
        try:
            bound()
        except Unchecked as error:
            unchecked.append(f"for the {name} bound, {error}")
    if unchecked:
        raise Unchecked("; ".join(unchecked))
    return "the evidence shows both bounds"


def _check_claim(claim: Claim, states: Sequence[Any], evidence: Evidence) -> str:
    if claim["question"] in ("equivalence", "conversion"):
        return (check_equivalence if claim["question"] == "equivalence" else check_conversion)(claim, states, evidence)
    (v, *_), lower, upper = states, evidence["lower"], evidence["upper"]
    if claim["question"] == "tensor rank":
        return _check_both(
            lambda: require(
                lower_bound(v, lower, claim["border"]) >= claim["lower"], "the lower bound is less than claimed"
            ),
            lambda: require(upper_bound(v, upper, claim["border"]) <= claim["upper"], "there are more terms than claimed"),
        )
    from ._chances import require_not_exceeded, require_reached  # here, so that other claims start sooner

    w = states[1]
    require(len(v.dims) == len(w.dims) and v and w, "a state is zero, or they have different numbers of parties")
    require(0 <= claim["lower"] <= claim["upper"] <= 1, "the bounds are not in order between 0 and 1")
    return _check_both(
        lambda: require_reached(v, w, lower, claim["lower"]), lambda: require_not_exceeded(v, w, upper, claim["upper"])
    )


def _judge(data: Any, read: list[tuple[str, str]]) -> str:
    """Return what the certificate shows, or raise. What has been parsed is added to ``read``."""
    if not isinstance(data, dict) or data.get("format") != FORMAT:
        raise Refused(f"this is no certificate: it lacks the format '{FORMAT}'")
    reader = Reader()
    if (version := reader.read(data.get("version"), int, "'version'")) != VERSION:
        way = ". With Sage, sage-entangle check FILE --certificate NEW converts it" if version == 1 else ""
        raise Refused(f"the certificate has version {version}, and this checker reads {VERSION}{way}")
    parts = {"format": str, "version": int, "states": ["anything"]} | dict.fromkeys(
        ("field", "claim", "evidence"), "anything"
    )
    reader.read(data, parts, "it")
    question = data["claim"].get("question") if isinstance(data["claim"], dict) else None
    reader.read(question, tuple(CLAIMS), "the question")
    claim = reader.read(data["claim"], CLAIMS[question] | {"question": str}, "the claim")  # type: ignore[index]
    read.append(("claim", _claim_text(claim)))
    if data["field"] is None:  # the states have no common field
        checkable(reader.read(data["evidence"], Kinds(unchecked={"proof": str}), "the evidence"))
    try:
        reader.read_field(data["field"])
        states = reader.read(data["states"], ["state" if question == "equivalence" else "tensor"], "'states'")
        if len(states) != (count := 1 if question == "tensor rank" else 2):
            raise Refused(f"the certificate is damaged: its claim is about {count} states, not {len(states)}")
        read += [("field", _field_text(reader.field))] if reader.field else []
        read += [(f"state {k}", _state_text(v)) for k, v in enumerate(states, 1)]
        evidence = reader.read(data["evidence"], EVIDENCE[claim["question"], claim.get("verdict")], "the evidence")
    except Unchecked:
        raise TooLarge("the numbers of the certificate are past the limit of what can be checked") from None
    return _check_claim(claim, states, evidence)


def check(data: Any) -> Verdict:
    """Return the verdict on a certificate that ``parse_json`` has read; raise ``Refused`` if it is none."""
    LEDGER.clear()
    read: list[tuple[str, str]] = []
    precision = ctx.prec
    try:
        shown = _judge(data, read)
    except (Unproved, Unchecked) as error:
        return Verdict(False if isinstance(error, Unproved) else None, str(error), read)
    except RecursionError:
        raise TooLarge("the nesting of the certificate is past the limit") from None
    finally:
        ctx.prec = precision
    return Verdict(True, shown + "".join(f"; this assumes {theorem}" for theorem in sorted(LEDGER.theorems)), read)

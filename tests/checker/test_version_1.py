"""Certificates of version 1 keep their verdicts, apart from those that the checker of that version got wrong."""

import json

import pytest
from sage.all import Unknown
from support import ROOT

from sage_entangle import InputError, check_certificate

RATIONAL = {"kind": "rational"}


def field(name, polynomial, root):
    return {"kind": "number", "name": name, "polynomial": list(map(str, polynomial)), "base": RATIONAL, "root": root}


def tensor(entries, over=RATIONAL, d=2):
    return {"dims": [d, d], "field": over, "amplitudes": {f"{k // d},{k % d}": str(x) for k, x in enumerate(entries) if x}}


ZETA8, ONE = field("zeta8", [1, 0, 0, 0, 1], "0.707 + 0.707*i"), tensor([1, 0, 0, 1])
IDENTITIES = {"kind": "matrices", "order": [1, 2], "matrices": [ONE, ONE]}
VIDAL = {"lower": {"kind": "Schmidt form"}, "upper": {"kind": "trivial"}}


def old(claim, v, w, evidence):
    return {"format": "sage_entangle certificate", "version": 1, "claim": claim, "states": [v, w], "evidence": evidence}


def equivalent(verdict, group="SLOCC"):
    return {"question": "equivalence", "group": group, "permute": False, "identical": False, "verdict": verdict}


def at_least(lower):
    return {"question": "probability", "group": "LOCC", "lower": lower, "upper": "1"}


def chain(digits):
    return tensor([1, 1, 0, 0, 0, 1, 1, 0, 0, 0, 1, 1, 0, 0, 0, f"1/10^{digits}"], d=4)


U, N = "4000*(1 + zeta8 + zeta8^2 + zeta8^3)", 10**17
CLOSE = field("a", [N * N - 2, -2 * N * N, N * N], "1.00000000000000001414")  # 1 + sqrt(2)/N
CASES = {
    "a product that Sage gets wrong": (
        old(
            equivalent(True),
            tensor([U, 1, U, 1], ZETA8),
            tensor([f"({U})^2 - 94906249*zeta8^3", U, U, 1], ZETA8),
            IDENTITIES | {"matrices": [tensor([U, 0, 0, 1], ZETA8), ONE]},
        ),
        False,
    ),
    "the other of two close roots": (
        old(
            equivalent(True, "LU"),
            tensor([1, 0, 0, f"2 + {N}*(a - 1)"], CLOSE),
            tensor([1, 0, 0, "2 - zeta8 + zeta8^3"], ZETA8),
            IDENTITIES,
        ),
        False,
    ),
    "the right one": (
        old(
            equivalent(True, "LU"),
            tensor([1, 0, 0, f"2 + {N}*(a - 1)"], CLOSE),
            tensor([1, 0, 0, "2 + zeta8 - zeta8^3"], ZETA8),
            IDENTITIES,
        ),
        True,
    ),
    "a tiny root": (old(at_least("99/100"), chain(50), chain(40), VIDAL), False),
    "what that root allows": (old(at_least(f"1/{10**21}"), chain(50), chain(40), VIDAL), True),
    "a leading zero": (old(at_least("077/100"), tensor([3, 0, 0, 4]), ONE, VIDAL), False),
    "a fraction that is not in lowest terms": (old(at_least("72/100"), tensor([3, 0, 0, 4]), ONE, VIDAL), True),
    "a hopeless power": (
        old(
            equivalent(False, "LU"),
            *[tensor(["7^10000*3^10000", 1, 0, "5^10000"])] * 2,
            {"kind": "spectrum", "parties": [1], "power": 2048, "values": [0, 1]},
        ),
        Unknown,
    ),
}


@pytest.mark.parametrize("name", CASES)
def test_verdicts(name):
    certificate, verdict = CASES[name]
    assert check_certificate(certificate).verdict() is verdict


@pytest.mark.parametrize(
    "change",
    [
        {"x": 1},
        {"field": RATIONAL},
        {"claim": equivalent(True) | {"x": 1}},
        {"claim": equivalent(True, "\x1b[2J")},
        {"evidence": IDENTITIES | {"x": 1}},
        {"states": [ONE, ONE | {"\x1b": 1}]},
        {"states": [ONE, tensor(["\x1b[2J", 0, 0, 1])]},
        {"states": [ONE, 7]},
        {"states": [ONE, tensor([f"{k}^10000" for k in range(10_000)], d=100)]},
    ],
    ids=range(9),
)
def test_what_is_unknown_is_refused_and_not_printed(change):
    assert check_certificate(certificate := old(equivalent(True), ONE, ONE, IDENTITIES))
    with pytest.raises(InputError, match="^[ -~]*$"):
        check_certificate(certificate | change)


def test_the_command_converts(command, tmp_path):
    stored = json.loads((ROOT / "tests/stored/certificates-1.json").read_text())
    (path := tmp_path / "old.json").write_text(json.dumps(stored["matrices"]))
    assert command("check", path, "--certificate", new := tmp_path / "new.json")[0] == command("check", new)[0] == 0
    assert json.loads(new.read_text())["version"] == 2

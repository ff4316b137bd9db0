"""The arguments of ``sage-entangle``. Sage loads only after they are parsed, so that ``--help`` is quick."""

import argparse
import gc
import os
import re
import sys
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from typing import NoReturn

from sage_entangle import __version__

_STATE = "text such as '|000>+|111>', a name such as GHZ or W(4), a file, or - for standard input"
_FUNCTIONS = {  # that name a command too; a hyphen and an underscore count alike
    "equivalence": "equivalent",
    "conversion": "convert",
    "conversion-probability": "probability",
    "tensor-rank": "rank",
    "check-certificate": "check",
    "entanglement-classes": "classes",
    "search-classes": "search",
    "prove-four-qubit-classes": "prove",
}


class _CommandParser(argparse.ArgumentParser):
    def error(self, message: str) -> NoReturn:
        self.exit(2, f"{self.prog}: error: {' '.join(message.split())} (see --help)\n")


def _dims_argument(text: str) -> tuple[int, ...]:
    if not re.fullmatch(r"[0-9]{1,9}([,x×][0-9]{1,9})*", compact := re.sub(r"[\s()\[\]]", "", text)):
        raise argparse.ArgumentTypeError(f"expected dimensions such as 2,3,4, not {text.strip()!r}")
    return tuple(map(int, re.split("[,x×]", compact)))


def _command_parser() -> argparse.ArgumentParser:
    parser = _CommandParser(
        prog="sage-entangle",
        description="What kind of entanglement does this pure quantum state have?",
        epilog="The name of the library's function does as well, such as equivalence, conversion or tensor_rank.",
    )
    parser.add_argument("--version", action="version", version=f"%(prog)s {__version__}")
    commands = parser.add_subparsers(dest="command", required=True, metavar="COMMAND")

    def command(name: str, summary: str, *options: str) -> argparse.ArgumentParser:
        sub = commands.add_parser(name, help=summary, description=summary)
        if "field" in options:
            sub.add_argument("--field", help="QQ, GF(q), RDF or CDF; by default the amplitudes decide")
            sub.add_argument("--all-families", action="store_true", help="use every antichain, for finer classes")
        if "input" in options:
            sub.add_argument("--dims", type=_dims_argument, help="the dimension of each party, such as 2,3,4")
            sub.add_argument("--tol", type=float, help="the largest singular value that counts as zero, for decimals")
            sub.add_argument("--little-endian", action="store_true", help="the first party runs fastest, as in Qiskit")
            sub.add_argument("--density-matrix", action="store_true", help="the input is a density matrix of rank one")
        if "json" in options:
            sub.add_argument("--json", action="store_true", help="print one JSON object a line")
        if "job" in options:
            sub.add_argument("--checkpoint", metavar="FILE", help="save progress in this file, and resume from it")
        if "search" in options:
            sub.add_argument("--budget", type=int, help="the number of candidates to try")
            sub.add_argument("--seed", type=int, default=0, help="the seed of the search (default: 0)")
        if "format" in options:
            sub.add_argument("dims", type=_dims_argument, help="such as 2,2,2,3")
        return sub

    def question(name: str, summary: str, *options: str, timeout: float | None = None) -> argparse.ArgumentParser:
        sub = command(name, summary, "input", "json", *options)
        if "pair" in options:
            sub.add_argument("state", metavar="A", help=_STATE)
            sub.add_argument("other", metavar="B", help="the other state")
        else:
            sub.add_argument("state", metavar="STATE", help=_STATE)
        if "certificate" in options:
            sub.add_argument("--certificate", metavar="FILE", help="write a certificate of the exact answer to this file")
        if timeout:
            sub.add_argument("--timeout", type=float, default=timeout, help=f"in seconds (default: {timeout:g})")
        return sub

    question("describe", "give one screen on a state", timeout=5)
    classify = command("classify", "give the class of each state", "field", "input", "json")
    classify.add_argument("inputs", nargs="*", metavar="STATE_OR_FILE", help=_STATE)
    equivalent = question(
        "equivalent", "decide whether invertible local matrices take A to B", "pair", "certificate", timeout=60
    )
    equivalent.add_argument("--permute", action="store_true", help="also allow a relabelling of the parties")
    equivalent.add_argument("--group", default="SLOCC", help="SLOCC (the default), LU for unitaries or LC for Cliffords")
    orbit = question("orbit", "name the orbit of a state, with its normal form")
    orbit.add_argument("--group", default="SLOCC", help="SLOCC (the default) or LU")
    for sub in (equivalent, orbit):
        sub.add_argument("--identical", action="store_true", help="one matrix acts on every party: bosons or fermions")
    question("graph-form", "give a graph, and the local Clifford gates that lead to its state")
    question("probability", "bound the best chance of turning A into B by LOCC", "pair", "certificate", timeout=60)
    convert = question(
        "convert", "decide whether any local matrices, singular ones too, take A to B", "pair", "certificate", timeout=60
    )
    convert.add_argument("--approximate", action="store_true", help="ask whether B is a limit of such images")
    rank = question("rank", "bound the tensor rank of a state, with its terms", "certificate", timeout=60)
    rank.add_argument("--border", action="store_true", help="bound the border rank")
    for sub in (equivalent, convert):
        sub.add_argument("--no-search", action="store_true", help="try only the proofs of a no")
    check = command("check", "recheck a certificate; the status is 0 if it holds, 1 if not, 3 if unknown", "json")
    check.add_argument("file")
    check.add_argument("--certificate", metavar="NEW", help="write it to this file in the present version of the format")
    strata = command("stratify", "give the class of a state at every value of its parameters", "json")
    strata.add_argument("state", help="such as '|000>+t|111>'")
    strata.add_argument("--dims", type=_dims_argument, help="the dimension of each party")
    strata.add_argument("--timeout", type=float, help="after this many seconds, print what is proved so far")
    classes = command("classes", "list the classes of two parties, three parties or four qubits", "json", "format")
    classes.add_argument("--all-families", action="store_true", help="use every antichain, for finer classes")
    command("m-set", "give the set M for three local ranks", "json", "job", "search").add_argument(
        "ranks", type=_dims_argument
    )
    for sub in (
        command("census", "count the states of each class", "field", "json", "job", "format"),
        command("search", "search for the classes of any format", "field", "json", "job", "search", "format"),
    ):
        sub.add_argument("--coefficients", help="the amplitudes to use, such as 0,1,-1")
    table = command("table", "print a table of the paper, recomputed")
    table.add_argument("number", help="1 to 16, I to XVI, or 'families'")
    table.add_argument("--format", choices=("text", "latex", "markdown", "csv"), default="text")
    command("verify", "compare every recomputed entry of the paper with the printed one")
    command("prove", "prove that four qubits have 83 classes, and how far h1..h7 then fix an orbit")
    return parser


@contextmanager
def _paused_collector() -> Iterator[None]:
    """Pause the garbage collector while Sage loads: its modules live to the end, and searching them takes a third of the
    start-up.
    """
    if "sage.all" in sys.modules:  # this is someone's session
        yield
        return
    gc.disable()
    try:
        yield
    finally:
        gc.freeze()
        gc.enable()


def main(arguments: Sequence[str] | None = None) -> int:
    words = list(sys.argv[1:] if arguments is None else arguments)
    words[:1] = [_FUNCTIONS.get(name := word.replace("_", "-"), name) for word in words[:1]]
    # argparse would take a state that starts with a minus sign for an option.
    parser = _command_parser()
    options = parser.parse_args([f" {word}" if re.match(r"-[^-].*[|>\],]", word) else word for word in words])
    if options.command == "classify" and not options.inputs and sys.stdin.isatty():
        parser.error("classify needs a state, a file, or standard input")
    try:
        with _paused_collector():
            from sage_entangle.command.run import run_command_line

        status = run_command_line(options)
        sys.stdout.flush()
    except KeyboardInterrupt:
        print("sage-entangle: interrupted", file=sys.stderr)
        return 130
    except BrokenPipeError:
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())  # or Python complains again at exit
        return 141
    return status

"""The commands that recompute the paper and prove its counts."""

import re
from argparse import Namespace

from sage_entangle import paper
from sage_entangle.classification.search.catalog import entanglement_classes
from sage_entangle.classification.strata.theorem import prove_four_qubit_classes
from sage_entangle.command._output import print_diagnostic


def table_command(options: Namespace) -> int:
    table = paper.table(int(options.number) if re.fullmatch("[0-9]{1,9}", options.number) else options.number)
    print(table if options.format == "text" else getattr(table, f"to_{options.format}")().rstrip("\n"))
    return 0


def verify_command(options: Namespace) -> int:
    try:
        print(paper.verify())
    except AssertionError as error:
        print_diagnostic("failed", error)
        return 1
    return 0


def prove_command(options: Namespace) -> int:
    from sage_entangle.normal_forms.graded.class_orbits import (
        compare_with_classical,  # the other two start sooner without it
    )

    classes = prove_four_qubit_classes()
    unnumbered = [C for C in classes if C.index() is None]
    print(f"The nine families meet {len(classes)} classes, in {len(classes.permutation_sets())} permutation sets.")
    print("\n".join(map(str, unnumbered)) or "Each is a class of the paper.")
    print("Every complex state of four qubits is equivalent to a member of a family, so there is no other class.")
    print("", *compare_with_classical().lines(), sep="\n")
    return 0 if classes == entanglement_classes((2, 2, 2, 2)) else 1

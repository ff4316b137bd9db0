"""The commands that list classes."""

from argparse import Namespace
from typing import Any

from sage.all import QQ

from sage_entangle.classification.class_list import ClassList
from sage_entangle.classification.search.catalog import entanglement_classes
from sage_entangle.classification.search.census import census
from sage_entangle.classification.search.class_search import search_classes
from sage_entangle.classification.search.m_sets import m_set
from sage_entangle.classification.strata.stratify import stratify
from sage_entangle.command._output import INTERRUPTED, class_record, print_result, report_warnings
from sage_entangle.command._sources import families_option, field_option, one_state
from sage_entangle.errors import InputError


def stratify_command(options: Namespace) -> int:
    with report_warnings():
        strata = stratify(one_state(options.state, options), timeout=options.timeout)
    complete = strata.is_complete() is True
    records = [
        class_record(S.entanglement_class())
        | {"equations": list(map(str, S.equations())), "inequations": list(map(str, S.inequations())), "complete": complete}
        for S in strata
    ]
    left = [{"remainder": [list(map(str, equations)) for equations in strata.remainder()], "complete": False}]
    print_result(options, strata, records if complete else records + left)
    return INTERRUPTED if strata._interrupted else 0


def _show_classes(options: Namespace, classes: ClassList) -> int:
    complete = classes.is_complete() is True
    print_result(
        options, classes, (class_record(C) | {"state": repr(C.representative()), "complete": complete} for C in classes)
    )
    if not options.json:
        print(f"{len(classes):,} classes in {len(classes.permutation_sets()):,} permutation sets")
    return 0


def classes_command(options: Namespace) -> int:
    return _show_classes(options, entanglement_classes(options.dims, families_option(options)))


def _job_arguments(options: Namespace) -> dict[str, Any]:
    return {
        "base_ring": field_option(options, QQ),
        "coefficients": options.coefficients and options.coefficients.strip(" {}[]").split(","),
        "families": families_option(options),
        "checkpoint": options.checkpoint,
    }


def search_command(options: Namespace) -> int:
    budget = {} if options.budget is None else {"budget": options.budget}
    return _show_classes(options, search_classes(options.dims, seed=options.seed, **budget, **_job_arguments(options)))


def census_command(options: Namespace) -> int:
    counts = census(options.dims, **_job_arguments(options))
    return print_result(options, counts, (class_record(C) | {"count": counts[C.invariants()]} for C in counts.classes()))


def m_set_command(options: Namespace) -> int:
    if len(options.ranks) != 3:
        raise InputError("m-set takes three ranks, such as 3,3,4")
    values = m_set(*options.ranks, budget=options.budget, seed=options.seed, checkpoint=options.checkpoint)
    complete = values.is_complete() is True
    return print_result(options, values, ({"M": m, "state": repr(v), "complete": complete} for m, v in values.items()))

"""
What kind of entanglement does this pure quantum state have?

The package classifies states by the algebraic invariants of R. V. Buniy and T. W. Kephart, "An algebraic
classification of entangled states", arXiv:1012.2630. It also decides whether local
matrices take one state to another. Start with ``describe``, ``classify`` and ``equivalence``.

EXAMPLES::

    sage: from sage_entangle import classify
    sage: classify("|001> + |010> + |100>").label()
    'C5 (W)'
"""

import importlib as _importlib
import typing as _typing

from sage_entangle import _versions

_versions.check_versions()

__version__ = "0.3.0"

# Names load at first use: worker threads and processes import sage_entangle.native, and must not load Sage.
_HOMES = {
    "classification.class_list": "ClassList",
    "classification.classical": "classical_invariants hyperdeterminant three_qubit_covariants three_tangle",
    "classification.classify": "batch_invariants classify",
    "classification.entanglement_class": "EntanglementClass",
    "classification.search.catalog": "entanglement_classes",
    "classification.search.census": "Census census",
    "classification.search.class_search": "search_classes",
    "classification.search.m_sets": "MSet m_set",
    "classification.strata.stratification": "Stratification Stratum",
    "classification.strata.stratify": "stratify",
    "classification.strata.theorem": "prove_four_qubit_classes",
    "errors": "AmbiguityWarning InputError LimitError ToleranceError ToleranceWarning",
    "nullities.families": "generating_families",
    "printing.table": "Table",
    "questions.answer": "Answer",
    "questions.check_certificate": "check_certificate",
    "questions.conversion.conversion": "Conversion conversion",
    "questions.description.describe": "Description describe",
    "questions.equivalence": "equivalence",
    "questions.graph_form": "GraphForm graph_form",
    "questions.orbit": "Orbit orbit",
    "questions.probability.answer": "Probability",
    "questions.probability.probability": "conversion_probability",
    "questions.rank.answer": "TensorRank",
    "questions.rank.tensor_rank": "tensor_rank",
    "statespace.flips": "flip flip_states",
    "statespace.state": "State StateSpace",
    "statespace.storage": "load_states save_states",
}
_MODULE_OF = {name: module for module, names in _HOMES.items() for name in names.split()}
_CATALOGS = ("paper", "states")

__all__ = sorted([*_MODULE_OF, *_CATALOGS])


def __getattr__(name: str) -> _typing.Any:
    if name not in __all__:
        raise AttributeError(f"module 'sage_entangle' has no attribute {name!r}")
    if _MODULE_OF.get(name) != "errors":
        _importlib.import_module("sage.all")  # a single module of Sage that is imported first can meet Sage's own circles
    module = _importlib.import_module(f"{__name__}.{_MODULE_OF.get(name, name)}")
    globals()[name] = module if name in _CATALOGS else getattr(module, name)
    _importlib.import_module(f"{__name__}._signatures").declare_signatures(globals()[name])
    return globals()[name]


def __dir__() -> list[str]:
    return list(__all__)

"""The public interface as plain data. ``python tests/interface.py`` prints it, to be stored with a release."""

import argparse
import contextlib
import inspect
import io
import json

import sage_entangle
from sage_entangle import _cli

CONSTRUCTED = ("State", "StateSpace", "Table")  # the other classes are made by functions
JSON_RUNS = [
    "classify |000>+|111>",
    "classify 0.6,0,0,0.8",
    "stratify |000>+t|111>",
    "classes 2,2,2",
    "m-set 2,2,2",
    "census 2,2 --coefficients 0,1",
    "search 2,2 --budget 100",
    "describe GHZ",
    "equivalent GHZ |000>+2|111>",
    "equivalent GHZ W",
    "orbit W",
    "convert GHZ W --approximate",
    "rank W",
    "equivalent GHZ |000>+2|111> --group LU",
    "equivalent GHZ |000>+i|111> --group LC",
    "equivalent GHZ W --identical",
    "orbit W --group LU",
    "orbit W --identical",
    "graph-form GHZ",
    "probability 3|000>+4|111> GHZ",
]


def parameters(function, skip=0):
    found = list(inspect.signature(function).parameters.values())[skip:]
    return [[p.name, p.kind.name, None if p.default is p.empty else repr(p.default)] for p in found]


def own_methods(cls):
    ours = [base for base in cls.__mro__ if base.__module__.startswith("sage_entangle")]
    names = {name for base in ours for name, x in vars(base).items() if inspect.isfunction(x) and name[0] != "_"}
    return {name: getattr(cls, name) for name in sorted(names)}


def public_objects():
    """Every exported function and class, and the methods of those classes, by name."""
    for name in dir(sage_entangle):
        x = getattr(sage_entangle, name)
        if inspect.ismodule(x):
            yield from ((f"{name}.{inner}", getattr(x, inner)) for inner in dir(x))
            continue
        yield name, x
        if inspect.isclass(x):
            yield from ((f"{name}.{inner}", method) for inner, method in own_methods(x).items())


def signatures():
    found = {}
    for name, x in public_objects():
        if not inspect.isclass(x):
            found[name] = parameters(x)
        elif name in CONSTRUCTED:
            found[name] = parameters(getattr(x, "__classcall_private__", x.__init__), 1)
        else:
            found[name] = []
    return found


def bases():
    """What ``except`` and ``isinstance`` may rely on."""
    known = ("ValueError", "UserWarning", "InputError", "Mapping", "Sequence", "ModuleElement", "Module")
    classes = ((name, x) for name, x in public_objects() if inspect.isclass(x))
    return {name: [base.__name__ for base in x.__mro__[1:] if base.__name__ in known] for name, x in classes}


def flags():
    (commands,) = (a for a in _cli._command_parser()._actions if isinstance(a, argparse._SubParsersAction))
    return {
        f"{command} {flag}": [action.nargs, action.default, list(action.choices or ())]
        for command, parser in commands.choices.items()
        for action in parser._actions
        for flag in action.option_strings or [action.dest]
    }


def json_keys(run):
    with contextlib.redirect_stdout(io.StringIO()) as output:
        _cli.main([*run.split(), "--json"])
    record = json.loads(output.getvalue().splitlines()[0])
    nested = {f"{key}.{inner}": y for key, x in record.items() if isinstance(x, dict) for inner, y in x.items()}
    return {key: type(x).__name__ for key, x in (record | nested).items()}


if __name__ == "__main__":
    sections = {"signatures": signatures(), "bases": bases(), "flags": flags(), "json": {r: json_keys(r) for r in JSON_RUNS}}
    lines = {key: ",\n".join(f"{json.dumps(k)}: {json.dumps(x)}" for k, x in part.items()) for key, part in sections.items()}
    print("{" + ",\n".join(f'"{key}": {{\n{text}\n}}' for key, text in lines.items()) + "}")

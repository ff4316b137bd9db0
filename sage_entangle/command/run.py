"""Runs a command, and turns bad input into an exit status. Only the modules that this command needs are loaded."""

import importlib
from argparse import Namespace

import sage.all  # noqa: F401  (a single module of Sage that is imported first can meet Sage's own circles)

from sage_entangle.command._output import BAD_INPUT, print_diagnostic
from sage_entangle.errors import InputError

_HOMES = {  # a module has the function <name>_command
    "_classify": "classify",
    "_questions": "describe equivalent orbit graph_form convert probability rank check",
    "_lists": "stratify classes search census m_set",
    "_paper": "table verify prove",
}


def run_command_line(options: Namespace) -> int:
    name = options.command.replace("-", "_")
    home = next(module for module, names in _HOMES.items() if name in names.split())
    try:
        return getattr(importlib.import_module(f"{__package__}.{home}"), f"{name}_command")(options)
    except BrokenPipeError:
        raise
    except (InputError, OSError) as error:
        print_diagnostic("error", error)
        return BAD_INPUT

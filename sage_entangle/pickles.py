"""Makes the versioned pickles that ``_pickles`` opens."""

from collections.abc import Callable

from sage_entangle._pickles import VERSION, unpickle

PickleRecipe = tuple[Callable[..., object], tuple[object, ...]]


def pickle_recipe(kind: str, *arguments: object) -> PickleRecipe:
    """Return the value for ``__reduce__`` of the public class called ``kind``; its ``_restore`` gets the arguments."""
    return unpickle, (VERSION, kind, *arguments)

"""Amplitudes from the cells of a table."""

from sage_entangle.errors import InputError
from sage_entangle.limits import excerpt
from sage_entangle.readers import _tree as tree
from sage_entangle.readers._grammar import parse
from sage_entangle.readers._tree import Node


def amplitude(cell: str) -> Node:
    node = parse(cell)
    if not tree.is_scalar(node):
        raise InputError(f"'{excerpt(cell)}' is not an amplitude")
    return node


def from_parts(real: Node, imaginary: Node) -> Node:
    return real if imaginary == tree.rational(0) else tree.add(real, tree.mul(tree.name("I"), imaginary))


def from_polar(size: Node, phase: Node, unit: str) -> Node:
    """``unit`` is ``radian``, ``degree`` or ``pi``. The result is exact only for a phase that is plainly so."""
    if phase == tree.rational(0):
        return size
    scale = {"radian": [], "pi": [tree.name("pi")], "degree": [tree.name("pi"), tree.rational((1, 180))]}[unit]
    numbers = [node.value for node in tree.walk(phase) if node.kind == "rational"]
    if not tree.names(phase) and (unit == "radian" or (unit == "degree" and max(numbers, default=0) % 15)):
        scale.append(Node("decimal", tree.rational(1).value))
    return tree.mul(size, tree.call("exp", tree.mul(tree.name("I"), phase, *scale)))

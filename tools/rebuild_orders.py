"""Rebuilds the stored orders of limits and images: the last step of ``make data``, as it uses what the others store."""

from four_qubit_map import class_limits
from orders import four_qubit_names, limits, restrictions
from rebuild_data import DATA

from sage_entangle.native.jobs import write_atomically

if __name__ == "__main__":
    for builder in (limits, restrictions, four_qubit_names, class_limits):
        write_atomically(DATA / f"{builder.__name__}.json", builder())

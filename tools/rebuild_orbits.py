"""Rebuilds the tables of orbits in sage_entangle/data: part of ``make data``."""

from pathlib import Path

from sage_entangle.native.jobs import write_atomically
from sage_entangle.normal_forms.graded.class_orbits import class_orbits_table, nilpotent_table

DATA = Path(__file__).resolve().parents[1] / "sage_entangle" / "data"

if __name__ == "__main__":
    write_atomically(DATA / "nilpotent.json", nilpotent_table())  # first, because the second table reads it
    write_atomically(DATA / "class_orbits.json", class_orbits_table())

"""The paper's classes: the class of a state, the lists of classes, and the classical invariants."""

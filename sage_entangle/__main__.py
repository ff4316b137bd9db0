"""Runs the command ``sage-entangle`` as ``python -m sage_entangle``."""

import sys

from sage_entangle._cli import main

if __name__ == "__main__":
    sys.exit(main())

"""What the doctests start from: the names of a Sage session, and the slow clock."""

import clocks as _clocks
from sage.repl.ipython_kernel.all_jupyter import *  # noqa: F403

_clocks.Clock().install()

"""Check a certificate of sage_entangle.

usage: python -m sage_entangle.checker FILE [--json]
       python FOLDER FILE [--json], for a copy of this folder

The status is 0 if it proves its claim, 1 if not, 2 if it is refused, and 3 if it could not be checked.
"""

import json
import os
import sys

if not __package__:  # the folder was run by its path
    sys.path[0], __package__ = os.path.split(os.path.dirname(os.path.abspath(__file__)))

from .ledger import Refused
from .verdict import TITLES, check, parse_json, read_file


def main(words: list[str]) -> int:
    files = [word for word in words if word != "--json"]
    if len(files) != 1 or files[0].startswith("-"):
        is_asked = files in (["-h"], ["--help"])
        print(__doc__, file=sys.stdout if is_asked else sys.stderr)
        return 0 if is_asked else 2
    try:
        found = check(parse_json(read_file(files[0])))
    except Refused as error:
        print(f"error: {error}", file=sys.stderr)
        return 2
    except Exception as error:  # Python's own status would be 1, which says that the claim is not proved
        print(f"error: the checker failed with a {type(error).__name__}; please report the file", file=sys.stderr)
        return 3
    if "--json" in words:
        print(json.dumps({"verdict": found.verdict, "reason": found.reason, "read": dict(found.read)}))
    else:
        print(
            TITLES[found.verdict], *(f"  {key:8} {text}" for key, text in [*found.read, ("reason", found.reason)]), sep="\n"
        )
    return {True: 0, False: 1, None: 3}[found.verdict]


if __name__ == "__main__":
    sys.exit(main(sys.argv[1:]))

#!/usr/bin/env bash
# Installs the working tree into conda-forge's Sage, as docs/installation.md says, and runs the doctests there.
# Usage: check_sage.sh ENVIRONMENT [THREADS]. A missing environment is created, and kept for the next run.
set -euo pipefail
command -v micromamba >/dev/null || { echo "check-sage needs micromamba on the PATH" >&2; exit 1; }
[[ $1 = /* ]] && environment=$1 || environment=$PWD/$1
[[ -d $environment/conda-meta ]] ||
    micromamba create --yes --quiet --prefix "$environment" --override-channels --channel conda-forge sage=10.9
there() { micromamba run --prefix "$environment" "$@"; }

# A copy, so that the build leaves the checkout alone and the doctests import what was installed.
work=$(mktemp -d)
trap 'rm -rf "$work"' EXIT
mkdir "$work/source"
git ls-files -z --cached --others --exclude-standard | tar --create --null --ignore-failed-read --files-from - |
    tar --extract --directory "$work/source"
cd "$work"
export DOT_SAGE="$work/dot_sage"

there python -m pip install --quiet tqdm python-flint
there python -m pip install --quiet --no-deps ./source

there python - <<'PYTHON'
from importlib.metadata import distributions

from sage_entangle.native._backend import backend

assert not [x.name for x in distributions() if x.name.startswith("passagemath")], "this is not Sage alone"
assert backend().compiled, "the kernel was not built"
PYTHON
there sage -c 'from sage_entangle import *; print(classify([2^-1, 0, 0, 0, 0, 0, 0, sqrt(3)*I]).name())' | grep GHZ >/dev/null
there sage-entangle classify --json '|000> + |111>' | grep '"index": 6' >/dev/null
PYTHONPATH="$work/source/tests" there python -m sage.doctest --force-lib --nthreads "${2:-2}" --warn-long 60 \
    --environment doctest_globals --timeout 3600 --optional sage source/{sage_entangle,doctests,docs/errata.rst}

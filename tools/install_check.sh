#!/usr/bin/env bash
# Installs the committed tree in a clean environment outside the checkout, in four ways, and uses each.
set -euo pipefail
checkout=$(git rev-parse --show-toplevel)
work=$(mktemp -d)
trap 'rm -rf "$work"' EXIT
cd "$work"

git clone --quiet "$checkout" source
"${PYTHON:-python3}" -m venv env
export PATH="$work/env/bin:$PATH"
pip install --quiet build
python -m build --outdir dist source >build.log 2>&1 || { cat build.log; exit 1; }

cat >plain.py <<'PYTHON'
import sys

from sage_entangle import classify, entanglement_classes, m_set, states
from sage_entangle.native._backend import backend

assert backend().compiled == (sys.argv[1] == "compiled")
assert classify(states.W(4)).index() == 19
assert 17 in m_set(4, 4, 4) and entanglement_classes((2, 2, 2, 2)).is_complete() is True
PYTHON

check() { # name, backend, what pip installs
    pip uninstall --quiet --yes sage-entangle 2>/dev/null
    pip install --quiet "$3"
    python plain.py "$2"
    sage-entangle classify --json '|000> + |111>' | grep '"index": 6' >/dev/null
    printf '%s\n' 'from sage_entangle import *' 'print("class", classify([2^-1, 0, 0, 0, 0, 0, 0, sqrt(3)*I]).index() + 1/2)' |
        DOT_SAGE="$work/dot_sage" sage -q | grep 'class 13/2' >/dev/null
    echo "ok: $1"
}

check wheel compiled dist/*.whl
export PIP_NO_CACHE_DIR=1 # or the last build would reuse a compiled wheel
check sdist compiled dist/*.tar.gz
check "git URL" compiled "git+file://$work/source"
CC=false check "sdist without a compiler" fallback dist/*.tar.gz

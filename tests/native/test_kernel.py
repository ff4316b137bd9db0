"""The native kernel and its fallback: answers stay exact."""

import itertools
import math
import os
import shutil
import signal
import subprocess
import sys
import tracemalloc
import zipfile

import numpy as np
import pytest
from sage.all import GF, QQ, CyclotomicField, QuadraticField
from support import FOUR_QUBIT_TENSORS, FOUR_QUBIT_VECTORS, ROOT, acted, python, scrambled

from sage_entangle import InputError, LimitError, State, batch_invariants, classify, states
from sage_entangle.native import certified
from sage_entangle.nullities.families import standard_plan
from sage_entangle.nullities.modular import _order


def primes():
    return certified.plan_primes(standard_plan((2, 2), None))


def rows(array):
    return list(map(tuple, array.tolist()))


def test_representatives_in_other_bases(backend):
    rng = np.random.default_rng(0)
    assert rows(batch_invariants(np.array([scrambled(rng, t) for t in FOUR_QUBIT_TENSORS]))) == FOUR_QUBIT_VECTORS


@pytest.mark.parametrize("count", [1, 2, 5, 8, 17])
def test_amplitudes_that_vanish_modulo_our_primes(backend, count):
    product = math.prod(itertools.islice(primes(), count))
    assert classify([1, 0, 0, product]).local_ranks() == classify([1, 1, 1, 1 + product]).local_ranks() == (2, 2)
    assert classify([product, 0, 0, 0]).local_ranks() == (1, 1)
    assert classify([0, 1, 1, 0, 1, 0, 0, product]).name() == "GHZ"  # W modulo those primes, with the same flattenings
    g = np.array([[1, 1], [1, 1 + product]], dtype=object)
    for index in range(1, 83, 9 if backend == "compiled" or count < 5 else 81):
        assert classify(acted(FOUR_QUBIT_TENSORS[index].astype(object), [g] * 4)).index() == index


def test_a_minor_that_is_our_prime_in_small_entries(backend):
    p = next(primes())
    a = math.isqrt(p) + 1
    assert rows(batch_invariants(np.array([[[a, a * a - p], [1, a]]]))) == [(0, 0)]


@pytest.mark.parametrize("field", [QuadraticField(-1), CyclotomicField(8)], ids=str)
def test_amplitudes_in_our_prime_ideals(backend, field):
    # A short element of the product of the first ideals: its norm is barely more than that of the product.
    ideal = math.prod(field.ideal(p, field.gen() - root) for p, root in itertools.islice(_order(field).maps(primes()), 3))
    (small,) = ideal.gens_reduced()
    assert classify([0, 1, 1, 0, 1, 0, 0, small]).name() == "GHZ"
    assert classify([1, 0, 0, small]).local_ranks() == (2, 2)


def test_three_hundred_digits(backend):
    g = np.array([[10**75 + 1, 3**150], [-(7**88), 2**249]], dtype=object)
    indices = range(1, 83, 3 if backend == "compiled" else 27)
    batch = np.array([acted(FOUR_QUBIT_TENSORS[k].astype(object), [g] * 4) for k in indices])
    assert rows(batch_invariants(batch)) == [FOUR_QUBIT_VECTORS[k] for k in indices]


@pytest.mark.parametrize("field", [QQ, GF(2), GF(2**31 - 1), GF(2**60 - 93), GF(2**61 - 1)], ids=str)
def test_extremes_of_int64(backend, field):
    low, high = -(2**63), 2**63 - 1
    batch = np.random.default_rng(0).choice([low, low + 1, high, high - 1, 0, 0], (12, 2, 2, 2))
    for array in (batch, batch.astype(np.uint64), batch.astype(">i8"), batch.tolist()):
        expected = [State(np.array(t).tolist(), base_ring=field).invariants(algorithm="subspaces") for t in array]
        assert rows(batch_invariants(array, field)) == expected


def test_long_rows_do_not_overflow():
    p = 2**60 - 93
    rng = np.random.default_rng(0)
    left, right = (rng.integers(p - 2**20, p, shape).astype(object) for shape in ((320, 300), (300, 320)))
    assert rows(batch_invariants(np.array([left @ right % p], dtype=np.int64), GF(p))) == [(20, 20)]


def test_large_formats():
    rng = np.random.default_rng(0)
    assert classify(rng.integers(-9, 10, (12, 12, 12))).m_value() == 2
    assert classify(scrambled(rng, states.GHZ(3, 7).to_numpy().astype(int))).m_value() == 14
    assert rows(batch_invariants(np.ones((2, 2, 2, 3000), dtype=int))) == [(1, 1, 2999, 3 * 3000 - 2)] * 2
    with pytest.raises(LimitError, match="unknowns"):
        states.GHZ(16).nullity([[1, 2], range(2, 17), [1, *range(3, 17)], [3, 4]])


def test_threads_and_layout_change_nothing():
    batch = np.random.default_rng(0).integers(-1, 2, (9000, 2, 2, 2, 2))
    one = batch_invariants(batch, threads=1)
    assert (batch_invariants(np.asfortranarray(batch), threads=3) == one).all()
    assert rows(one[::1000]) == [State(t).invariants(algorithm="subspaces") for t in batch[::1000]]
    assert batch_invariants(batch[:0]).shape == (0, 19)


def test_memory_is_that_of_the_output():
    batch = np.random.default_rng(0).integers(-9, 10, (300_000, 2, 2, 2, 2), dtype=np.int8)
    batch_invariants(batch[:1])
    tracemalloc.start()
    result = batch_invariants(batch, threads=1)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 1.2 * result.nbytes


def test_bad_batches():
    for batch in (np.full((1, 2, 2), "1"), [[[1, QQ((1, 2))], [0, 1]]]):
        with pytest.raises(TypeError, match="integers"):
            batch_invariants(batch)
    with pytest.raises(InputError, match="shape"):
        batch_invariants(np.ones((5, 16), dtype=int))
    with pytest.raises(InputError, match="ragged"):
        batch_invariants([[[1, 0], [0, 1]], [[1, 0], [0]]])


def test_native_code_does_not_load_sage():
    code = "import pkgutil, sys, sage_entangle.native as n\n"
    code += "for m in pkgutil.iter_modules(n.__path__): __import__(f'{n.__name__}.{m.name}')\nprint('sage' in sys.modules)"
    assert python(code).stdout == "False\n"


@pytest.mark.parametrize("threads", [1, 2])
def test_ctrl_c_stops_the_kernel(threads):
    # Left alone this takes hours. The timer's thread can run only if the kernel releases the GIL.
    code = f"""
import os, threading, numpy as np
from sage_entangle import batch_invariants
batch = np.random.default_rng(0).integers(-9, 10, (50, 50, 50, 50))
batch_invariants([[[1, 0], [0, 1]]])
threading.Timer(2, os.kill, (os.getpid(), {signal.SIGINT})).start()
try:
    batch_invariants(batch, threads={threads})
except KeyboardInterrupt:
    print("stopped")
"""
    assert python(code).stdout == "stopped\n"


@pytest.mark.slow
def test_without_a_compiler(tmp_path):
    source = tmp_path / "source"
    shutil.copytree(ROOT / "sage_entangle", source / "sage_entangle", ignore=shutil.ignore_patterns("*.so", "__pycache__"))
    for name in ("setup.py", "pyproject.toml", "README.md", "LICENSE"):
        shutil.copy(ROOT / name, source)
    build = [sys.executable, "-m", "build", "--wheel", "--no-isolation", "--outdir", tmp_path, source]
    subprocess.run(build, env=os.environ | {"CC": "false"}, check=True, capture_output=True)
    zipfile.ZipFile(next(tmp_path.glob("*.whl"))).extractall(tmp_path / "installed")
    code = "from sage_entangle import *\n"
    code += "print([classify(v).index() for v in (states.W(4), states.HiguchiSudbery())], len(census((2, 2, 2), [0, 1])))"
    result = python(code, cwd=tmp_path / "installed")
    assert result.stdout == "[19, 33] 7\n"
    assert result.stderr.count("without its compiled kernel") == 1

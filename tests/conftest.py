import sys

import pytest
from clocks import Clock
from hypothesis import HealthCheck, settings
from sage.all import previous_prime, set_random_seed

from sage_entangle import _cli
from sage_entangle.native import _backend, census, certified, floating

settings.register_profile(
    "seeded", derandomize=True, deadline=None, database=None, max_examples=25, suppress_health_check=list(HealthCheck)
)
settings.load_profile("seeded")


@pytest.fixture(autouse=True)
def clock(request):
    """The time runs out in the tests that say so, and in no other."""
    is_meant = bool(request.node.get_closest_marker("out_of_time"))
    if request.node.get_closest_marker("real_time"):
        yield None
        return
    with pytest.MonkeyPatch.context() as patch:
        (clock := Clock()).install(patch.setattr)
        yield clock
    assert clock.ran_out() == is_meant, "the time never ran out" if is_meant else "the time ran out; see tests/clocks.py"


@pytest.fixture(autouse=True)
def seeded():
    set_random_seed(0)


@pytest.fixture(autouse=True)
def no_cyclotomic_class(monkeypatch):
    """Its products, characteristic polynomials and echelon forms all look for a prime. The package may use none of them."""

    def refuse(p):
        assert not sys._getframe(1).f_globals["__name__"].startswith("sage_entangle"), "see docs/sage-faults.md"
        return previous_prime(p)

    monkeypatch.setattr("sage.matrix.matrix_cyclo_linbox.previous_prime", refuse)


@pytest.fixture
def use_backend(monkeypatch):
    def use(chosen):
        for module in (certified, census, floating):
            monkeypatch.setattr(module, "backend", lambda: chosen)

    return use


@pytest.fixture(params=[2, 4, 8])
def lanes(request, use_backend):
    """Each width of vector that this CPU can run."""
    if request.param > _backend.backend().lanes > 0:
        pytest.skip(f"this CPU has no vectors of {request.param} lanes")
    use_backend(_backend.backend()._replace(lanes=request.param))
    return request.param


@pytest.fixture(params=["compiled", "python"])
def backend(request, use_backend):
    if request.param == "compiled":
        assert _backend.backend().compiled, "the kernel was not built; the tests need a C compiler"
    else:
        use_backend(_backend.PYTHON)
    return request.param


@pytest.fixture
def command(capsys):
    """Run sage-entangle in this process; give its status, output and errors."""

    def run(*words):
        try:
            status = _cli.main([str(word) for word in words])
        except SystemExit as stop:
            status = stop.code
        return status, *capsys.readouterr()

    return run

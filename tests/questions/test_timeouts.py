"""Work that knows no deadline runs in a child, and a failure of PARI has a cause and a way out."""

import numpy as np
import pytest
from sage.all import I, Unknown, pari

from sage_entangle import LimitError, State, describe, equivalence
from sage_entangle.groups.unitary import _exact
from sage_entangle.questions.description import _steps


@pytest.mark.out_of_time
@pytest.mark.parametrize(("unit", "bound"), [(I, 9), (1, 10**12)])
def test_unitaries_keep_the_timeout_in_exact_linear_algebra(monkeypatch, clock, unit, bound):
    monkeypatch.setattr(_exact, "solve_linear_part", clock.endless(100))
    real, imaginary = np.random.default_rng(0).integers(-bound, bound, (2, 8, 8, 8))
    v = State(real) + State(imaginary) * unit
    answer = equivalence(v, v.transform([np.eye(8, dtype=int)[::-1], None, None]), group="LU", timeout=60)
    assert answer.verdict() is Unknown and "time ran out" in answer.reason()


def test_no_raw_error_of_pari_leaves_a_question(monkeypatch):
    monkeypatch.setattr(_exact, "solve_linear_part", lambda *_: pari("1/0"))
    with pytest.raises(LimitError, match="PARI failed.*base_ring=CDF"):
        equivalence("|000> + 2|111>", "2|000> + |111>", group="LU")


def test_an_error_of_pari_costs_a_description_one_line(monkeypatch):
    monkeypatch.setattr(_steps, "three_tangle", lambda v: pari("1/0"))
    found = describe("|000> + |111>", timeout=None)
    assert found["tensor rank"] == "2" and "the three-tangle, since PARI failed" in found.record()["left_out"][0]

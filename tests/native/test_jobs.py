"""Executors, checkpoints and progress, for the census and the search."""

import json
import multiprocessing
import os
import shutil
import signal
import subprocess
import sys
import time
from concurrent.futures import Executor, Future, ProcessPoolExecutor
from pathlib import Path

import pytest
from distributed import Client, LocalCluster
from sage.all import GF
from support import QUBITS, ROOT

from sage_entangle import InputError, census, m_set, search_classes


def counted(**options):
    return dict(census(QUBITS, [0, 1, -1], **options))


def searched(**options):
    found = search_classes((2, 2, 2, 3), budget=4000, seed=3, **options)
    return [(C.invariants(), C.representative()) for C in found], found.search_history()


def witnessed(**options):
    return dict(m_set(3, 3, 4, budget=3000, fresh=True, **options))


JOBS = [counted, searched, witnessed]


class Tripwire(Executor):
    """Passes tasks on, or runs them at once, and calls ``action`` before the task of the given number."""

    def __init__(self, number=None, action=None, inner=None):
        self.count, self.number, self.action, self.inner = 0, number, action, inner

    def submit(self, function, *arguments):
        self.count += 1
        if self.count == self.number:
            self.action()
        if self.inner:
            return self.inner.submit(function, *arguments)
        future = Future()
        future.set_result(function(*arguments))
        return future


@pytest.mark.parametrize("job", JOBS)
@pytest.mark.slow
def test_resume_after_a_kill(job, tmp_path):
    path, whole = tmp_path / "job.json", Tripwire()
    expected = job(executor=whole)
    code = "import os, sys, native.test_jobs as t\n"
    code += "sys.modules['sage_entangle.native.jobs']._IN_FLIGHT = 4\n"  # or all tasks run before any result is read
    code += f"wire = t.Tripwire({whole.count * 2 // 3}, lambda: os.kill(os.getpid(), 9))\n"
    code += f"t.{job.__name__}(checkpoint=sys.argv[1], executor=wire)"
    assert subprocess.run([sys.executable, "-c", code, path], cwd=ROOT / "tests").returncode == -signal.SIGKILL
    resumed = Tripwire()
    assert job(checkpoint=path, executor=resumed) == expected
    assert 0 < resumed.count < whole.count


def test_processes():
    with ProcessPoolExecutor(2, mp_context=multiprocessing.get_context("spawn")) as pool:
        assert [job(executor=pool) for job in JOBS] == [job() for job in JOBS]


@pytest.mark.slow
def test_dask_with_a_worker_killed():
    options = {"n_workers": 2, "threads_per_worker": 1, "host": "127.0.0.1", "dashboard_address": None, "scheduler_port": 0}
    with (
        LocalCluster(**options, scheduler_kwargs={"dashboard_address": "127.0.0.1:0"}) as cluster,
        Client(cluster) as client,
    ):
        for job, number in ((counted, 100), (searched, 30)):
            client.wait_for_workers(2)
            victim = next(iter(client.run(os.getpid).values()))
            wire = Tripwire(number, lambda pid=victim: os.kill(pid, signal.SIGKILL), client.get_executor())
            assert job(executor=wire) == job()
            assert wire.count > number
            while len(alive := client.run(os.getpid, on_error="ignore").values()) < 2:
                time.sleep(0.1)
            assert victim not in alive
        assert census((2, 2), base_ring=GF(2), executor=client)[0, 0] == 6
        assert not any(client.run(lambda: "sage" in sys.modules).values())


def test_foreign_checkpoints_are_refused_and_kept(tmp_path):
    path = tmp_path / "job.json"
    census((2, 2), [0, 1], checkpoint=path)
    good = json.loads(path.read_text())
    altered = good | {"progress": good["progress"] | {"tally": []}}
    for content, cause in [
        ("notes", "not a checkpoint"),
        (json.dumps(good | {"version": 2}), "version 2"),
        (json.dumps(altered), "damaged"),
    ]:
        path.write_text(content)
        with pytest.raises(InputError, match=cause):
            census((2, 2), [0, 1], checkpoint=path)
        assert path.read_text() == content
    path.write_text(json.dumps(good))
    with pytest.raises(InputError, match="another job .*coefficients"):
        census((2, 2), [0, 2], checkpoint=path)
    assert census((2, 2), [1, 0], checkpoint=path)[0, 0] == 6


@pytest.mark.parametrize("job", JOBS)
def test_checkpoints_of_version_1_resume(job, tmp_path):
    path = shutil.copy(ROOT / f"tests/stored/{job.__name__}-1.json", tmp_path)
    whole, resumed = Tripwire(), Tripwire()
    saved = json.loads(Path(path).read_text())["progress"]
    result, expected = job(checkpoint=path, executor=resumed), job(executor=whole)
    assert resumed.count < whole.count
    if job is counted:
        assert result == expected
    elif job is searched:  # a later release may mutate otherwise, but keeps what was found
        assert result[1][: len(saved["history"])] == list(map(tuple, saved["history"]))
    else:
        assert len(result) >= len(saved["finds"]) > 0


def test_progress(capsys):
    census((2, 2), [0, 1], progress=True)
    assert "census" in capsys.readouterr().err
    census((2, 2), [0, 1])
    assert capsys.readouterr().err == ""

"""Work in a child process ends when it should, and leaves nothing behind."""

import itertools
import multiprocessing
import os
import signal
import subprocess
import sys
import time

import psutil
import pytest

from sage_entangle.native.children import in_child, stream_from_child


@pytest.mark.real_time
def test_results_errors_and_deadlines():
    before = psutil.Process().children()
    assert in_child(os.getppid) == os.getpid()
    with stream_from_child(itertools.count) as numbers:
        assert list(itertools.islice(numbers, 3)) == [0, 1, 2]
    with pytest.raises(ZeroDivisionError):
        in_child(lambda: 1 // 0)
    with pytest.raises(ChildProcessError):
        in_child(lambda: os.kill(os.getpid(), signal.SIGKILL))
    with pytest.raises(TimeoutError):
        in_child(lambda: time.sleep(10**6), time.monotonic() + 0.1)
    assert set(psutil.Process().children()) <= set(before)


def test_inside_a_pool():
    with multiprocessing.get_context("fork").Pool(1) as pool:
        assert pool.apply(in_child, [os.getppid]) == pool.apply(os.getpid)


@pytest.mark.parametrize("stop", [signal.SIGINT, signal.SIGTERM, signal.SIGKILL])
def test_the_child_ends_with_its_parent(stop):
    code = "import time; from sage_entangle.native.children import in_child\n"
    code += "in_child(lambda: (print('started', flush=True), time.sleep(600)))"
    parent = subprocess.Popen([sys.executable, "-c", code], stdout=subprocess.PIPE, stderr=subprocess.DEVNULL, text=True)
    assert parent.stdout.readline() == "started\n"
    parent.send_signal(stop)
    assert parent.communicate(timeout=120)[0] == ""  # the pipe closes only once the child is gone too

import sys

import numpy as np
import pytest

from benchmarks.process import RunFailedError, measure

pytestmark = pytest.mark.posix("the call that reports a child's peak memory")


def test_peak_memory_is_the_childs_own():
    ballast = np.ones(150_000_000, np.uint8)
    cost = measure([sys.executable, "-S", "-c", "print(len(b'x' * 50_000_000))"])
    assert 50 < cost.megabytes < ballast.nbytes / 1e6


def test_the_memory_of_workers_counts_too():
    hold = "import os, time; os.fork(); held = b'x' * 50_000_000; time.sleep(2)"
    assert measure([sys.executable, "-S", "-c", hold]).megabytes > 100


def test_a_failure_carries_the_commands_message():
    with pytest.raises(RunFailedError, match="status 1: no good"):
        measure([sys.executable, "-S", "-c", "raise SystemExit('no good')"])

"""Run the command in the arguments, then print its seconds and its peak memory in bytes.

A child's `ru_maxrss` starts from its parent's, so a benchmark that holds large arrays cannot be
the parent. This bare interpreter is, and it is smaller than anything that it measures.
"""

import os
import sys
import time

if __name__ == "__main__":
    start = time.perf_counter()
    silence = [(os.POSIX_SPAWN_OPEN, 1, os.devnull, os.O_WRONLY, 0)]
    child = os.posix_spawnp(sys.argv[1], sys.argv[1:], os.environ, file_actions=silence)
    _, status, usage = os.wait4(child, 0)
    print(time.perf_counter() - start, usage.ru_maxrss * (1 if sys.platform == "darwin" else 1024))
    if (code := os.waitstatus_to_exitcode(status)) < 0:
        sys.exit(f"killed by signal {-code}")
    sys.exit(code)

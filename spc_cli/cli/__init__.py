"""The `spc-inpaint` command."""

import atexit
import gc
import os
import sys
from collections.abc import Sequence

from spc_cli.core.signals import interruptible

# The work is spread over threads and processes here, so BLAS needs no threads of its own, and
# starting them would delay the import of NumPy.
_THREAD_VARIABLES = (
    "MKL_NUM_THREADS",
    "OMP_NUM_THREADS",
    "OPENBLAS_NUM_THREADS",
    "VECLIB_MAXIMUM_THREADS",
)


def main(arguments: Sequence[str] | None = None) -> int:
    """Run the command and return its exit status."""
    if arguments is None:
        _tune_process()
        if sys.platform == "win32":
            from spc_cli.core.paths import expanded

            arguments = [name for argument in sys.argv[1:] for name in expanded(argument)]
    with interruptible() as received:
        try:
            from spc_cli.cli.command import invoke

            return invoke(arguments)
        except BaseException:
            # An interrupted import or library call may raise some other type in its place.
            if not received:
                raise
            print("spc-inpaint: interrupted", file=sys.stderr)
            return 128 + received[0]


def _tune_process() -> None:
    for variable in _THREAD_VARIABLES:
        os.environ.setdefault(variable, "1")
    # Searching the imported modules for garbage, as they load and again at exit, would take a
    # tenth of a short run.
    gc.set_threshold(100_000)
    atexit.register(gc.freeze)

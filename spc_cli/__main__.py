"""`python -m spc_cli`."""

import sys

from spc_cli.cli import main

if __name__ == "__main__":
    sys.exit(main())

"""Run the command line as ``python -m atnx``."""

import sys

from atnx.cli import main

if __name__ == "__main__":
    sys.exit(main())

"""`python -m facto_planner` is the `facto` command."""

import sys

from facto_planner.cli import main

if __name__ == "__main__":
    sys.exit(main())

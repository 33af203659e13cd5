"""Compare the planner with the oracle on a range of seeds."""

import argparse
import sys
import tempfile
import time
from collections import Counter
from pathlib import Path

from .comparing import compare_cell


def main():
    parser = argparse.ArgumentParser(prog="python -m support.cells", description=__doc__)
    parser.add_argument("first", type=int, help="the first seed")
    parser.add_argument("count", type=int, help="how many cells; with 1, the cell's edits are listed")
    arguments = parser.parse_args()

    outcomes, disagreements = Counter(), Counter()
    with tempfile.TemporaryDirectory() as folder:
        for seed in range(arguments.first, arguments.first + arguments.count):
            report = compare_cell(seed, Path(folder))
            outcomes.update(report.outcomes)
            disagreements.update(disagreement.kind for disagreement in report.disagreements)
            for line in (report.log if arguments.count == 1 else []) + report.disagreements:
                print(line, flush=True)

    for title, tally in (("outcomes", outcomes), ("disagreements", disagreements)):
        print(f"\n{tally.total()} {title}")
        for kind, count in sorted(tally.items()):
            print(f"{count:7} {kind}")
    print(f"\n{arguments.count} cells in {time.process_time():.0f} s of CPU time")
    return 1 if disagreements else 0


if __name__ == "__main__":
    sys.exit(main())

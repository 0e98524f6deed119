"""The whole command `atnx compare demo`, against `atnx run demo`.

python benchmarks/compare.py [--release FOLDER]
"""

import argparse
import os
import subprocess
import sys
import tempfile
from pathlib import Path

from timing import report

COMPARE = "compare demo --gillnet 30 4 --effort 0.75"
RUN = "run demo"


def seconds(command: str, package: Path) -> float:
    """Return the processor time of a whole command of the atnx in a folder."""
    environment = os.environ | {"PYTHONPATH": str(package.resolve()), "OPENBLAS_NUM_THREADS": "1"}
    with tempfile.TemporaryDirectory() as folder:
        before, words = os.times(), [sys.executable, "-m", "atnx", *command.split()]
        subprocess.run(words, cwd=folder, env=environment, check=True, stdout=subprocess.DEVNULL)
        after = os.times()
    user = after.children_user - before.children_user
    return user + after.children_system - before.children_system


def main() -> None:
    """Time the two commands in turn, and print the ratio of their best times."""
    here = Path(__file__).parents[1]
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--release", type=Path, default=here, help="a built atnx, for atnx run")
    parser.add_argument("--rounds", type=int, default=3)
    arguments = parser.parse_args()
    rounds = [
        (seconds(COMPARE, here), seconds(RUN, arguments.release)) for _ in range(arguments.rounds)
    ]
    compare, run = map(min, zip(*rounds, strict=True))
    print(f"atnx {COMPARE}: {compare:.2f} s\natnx {RUN}: {run:.2f} s")
    report("atnx compare over atnx run", compare / run, 2, at_most=True)


if __name__ == "__main__":
    main()

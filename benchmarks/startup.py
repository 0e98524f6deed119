"""The time that `atnx --help` and `atnx --version` take, against that of importing NumPy."""

import subprocess
import sys
import time

from timing import report

TARGET = 2.0
ROUNDS = 7
NUMPY = "import numpy"
COMMANDS = {
    NUMPY: ["-c", NUMPY],
    "atnx --help": ["-m", "atnx", "--help"],
    "atnx --version": ["-m", "atnx", "--version"],
}

if __name__ == "__main__":
    best = dict.fromkeys(COMMANDS, float("inf"))
    for _ in range(ROUNDS):
        for name, words in COMMANDS.items():
            start = time.perf_counter()
            subprocess.run([sys.executable, *words], check=True, stdout=subprocess.DEVNULL)
            best[name] = min(best[name], time.perf_counter() - start)
    numpy = best.pop(NUMPY)
    for name, seconds in best.items():
        report(
            f"{name} ({1000 * seconds:.0f} ms), over {NUMPY}", seconds / numpy, TARGET, at_most=True
        )

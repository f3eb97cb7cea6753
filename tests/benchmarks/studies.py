"""Whole commands on every study, each in a new process: python -m tests.benchmarks.studies"""

import os
import statistics
import subprocess
import sys
import tempfile
import time

from tests.catalogue import ROOT, STUDIES


def measure(*arguments):
    """Seconds, and the peak memory in MB (as Linux reports it)."""
    start = time.perf_counter()
    command = [sys.executable, "-m", "symdyn", *map(str, arguments)]
    _, status, usage = os.wait4(subprocess.Popen(command, stdout=subprocess.DEVNULL).pid, 0)
    assert os.waitstatus_to_exitcode(status) in ((0, 1, 3) if "verify" in arguments else (0,))
    return time.perf_counter() - start, usage.ru_maxrss / 1024


def row(name):
    path = ROOT / "derivations" / f"{name}.toml"
    with tempfile.TemporaryDirectory() as folder:
        derive = ("derive", path, "-o", folder, "--no-pdf")
        return measure(*derive, "--no-figures")[0], *measure(*derive), measure("verify", path)[0]


def medians(rows):
    return [statistics.median(column) for column in zip(*rows, strict=True)]


def main():
    print(f"--help: {min(measure('--help')[0] for _ in range(3)):.2f} s\n")
    print("| Study | `derive --no-figures` | `derive` | MB | `verify` |\n" + "|---" * 5 + "|")
    names = sys.argv[1:] or STUDIES
    # Whole rounds, so that a slow minute of the machine touches one run of a study.
    rounds = [[row(name) for name in names] for _ in range(3)]
    rows = [medians(runs) for runs in zip(*rounds, strict=True)]
    for name, cells in zip([*names, "median"], [*rows, medians(rows)], strict=True):
        print("| {} | {:.1f} | {:.1f} | {:.0f} | {:.1f} |".format(name, *cells))


if __name__ == "__main__":
    main()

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


def main():
    print(f"--help: {min(measure('--help')[0] for _ in range(3)):.2f} s\n")
    print("| Study | `derive --no-figures` | `derive` | MB | `verify` |\n" + "|---" * 5 + "|")
    rows = []
    for name in sys.argv[1:] or STUDIES:
        path = ROOT / "derivations" / f"{name}.toml"
        with tempfile.TemporaryDirectory() as folder:
            derive = ("derive", path, "-o", folder, "--no-pdf")
            bare, whole = measure(*derive, "--no-figures")[0], measure(*derive)
        rows.append((bare, *whole, measure("verify", path)[0]))
        print("| {} | {:.1f} | {:.1f} | {:.0f} | {:.1f} |".format(name, *rows[-1]), flush=True)
    medians = map(statistics.median, zip(*rows, strict=True))
    print("| median | {:.1f} | {:.1f} | {:.0f} | {:.1f} |".format(*medians))


if __name__ == "__main__":
    main()

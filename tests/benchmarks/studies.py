"""Whole commands on every study, each in a new process: python -m tests.benchmarks.studies"""

import os
import re
import statistics
import subprocess
import sys
import tempfile
import threading
import time
from pathlib import Path
from typing import NamedTuple

from tests.catalogue import ROOT, STUDIES


class Run(NamedTuple):
    seconds: float
    megabytes: float  # the peak of all its processes together
    status: int


def kilobytes(pid):
    """Of a process and its descendants. A page that several share is divided between them."""
    try:
        memory = Path(f"/proc/{pid}/smaps_rollup").read_text()
        lists = [path.read_text() for path in Path(f"/proc/{pid}/task").glob("*/children")]
    except OSError:
        return 0
    own = sum(map(int, re.findall(r"^Pss: +(\d+)", memory, re.MULTILINE)))
    return own + sum(map(kilobytes, " ".join(lists).split()))


def measure(*arguments, source=ROOT):
    """One command of the package in the folder `source`. Memory is sampled five times a second,
    on Linux; it is never given as less than the peak of the largest process."""
    start, ended, samples = time.perf_counter(), threading.Event(), []
    command = [sys.executable, "-m", "symdyn", *map(str, arguments)]
    quiet = {"stdout": subprocess.DEVNULL, "stderr": subprocess.DEVNULL}
    pid = subprocess.Popen(command, cwd=source, **quiet).pid

    def sample():
        while not ended.wait(0.2):
            samples.append(kilobytes(pid))

    threading.Thread(target=sample).start()
    try:
        _, status, usage = os.wait4(pid, 0)
    finally:
        ended.set()
    seconds = time.perf_counter() - start
    return Run(seconds, max([usage.ru_maxrss, *samples]) / 1024, os.waitstatus_to_exitcode(status))


def row(name):
    path = ROOT / "derivations" / f"{name}.toml"
    with tempfile.TemporaryDirectory() as folder:
        derive = ("derive", path, "-o", folder, "--no-pdf")
        plain, whole = measure(*derive, "--no-figures"), measure(*derive)
    checked = measure("verify", path)
    assert plain.status == whole.status == 0, name
    assert checked.status in (0, 1, 3), name
    return plain.seconds, whole.seconds, whole.megabytes, checked.seconds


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

"""python -m tests.generated --seed S --cases N: random cases against the cross-check."""

import argparse
import sys
import time
from functools import partial

from tests.generated.rounds import MODELS, WORDS, Round


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seed", type=int, default=0)
    parser.add_argument("--cases", type=int, default=1000)
    parser.add_argument("--first", type=int, default=0, help="the model to start at: K of S/K")
    parser.add_argument("--budget", type=float, default=1.0, help="seconds for each call")
    kinds = "local comparison derivative calculus limit count manifold bifurcation orbits".split()
    parser.add_argument("--focus", choices=[*kinds, *MODELS], help="draw only cases of this kind")
    options = parser.parse_args()
    done = Round(options.budget, partial(print, flush=True), options.focus)
    done.run(options.seed, options.cases, options.first)
    print(f"# {'word':24}   drawn  proved refuted")
    for word in sorted(WORDS):
        counts = (f"{done.words[word, status]:8}" for status in ("drawn", "proved", "refuted"))
        print(f"# {word:24}{''.join(counts)}")
    missed = [w for w in WORDS if not done.words[w, "proved"] + done.words[w, "refuted"]]
    print(f"# never decided: {', '.join(missed) or 'none'}")
    calls = (f"{n} {call}" for (call, status), n in done.words.items() if status == "searched")
    print(f"# other calls: {', '.join(calls)}")
    for reason, n in done.reasons.most_common(8):
        print(f"# {n} undecided: {reason}")
    print(f"# {', '.join(f'{n} {status}' for status, n in done.statuses.most_common())}")
    print(
        f"# seed {options.seed}: {done.cases} cases on {done.models} models,"
        f" {len(done.failures)} failures, {len(done.suspicions)} suspicions,"
        f" {time.process_time():.0f} s of processor time"
    )
    return bool(done.failures)


if __name__ == "__main__":
    sys.exit(main())

"""Verifying all the claims of a study, each as a task of a crew."""

import pickle
from collections.abc import Sequence
from functools import partial

from symdyn.claims.language import Claim
from symdyn.claims.verdict import REFUTED, UNDECIDED, Verdict, amended
from symdyn.claims.verify import decide_claim
from symdyn.errors import Undecided
from symdyn.model.packing import packed
from symdyn.model.parser import place
from symdyn.study.faults import guarded
from symdyn.workers.crew import Crew
from symdyn.workers.steps import Steps


def _decide(order: bytes, seconds: float, steps: Steps) -> bytes:
    claim = pickle.loads(order)
    with steps.running(claim.name, seconds), place(claim.name), guarded():
        verdict = decide_claim(claim, seconds)
    return packed(verdict)


def verify_all(claims: Sequence[Claim], seconds: float, crew: Crew) -> list[Verdict]:
    """After Ctrl-C, or if a worker dies, the verdicts reached are kept; the rest are undecided."""
    verdicts: dict[int, Verdict] = {}
    progress = crew.progress

    def show(current: str) -> None:
        refuted = sum(verdict.status == REFUTED for verdict in verdicts.values())
        counts = f"{len(verdicts)} of {len(claims)} done" + f", {refuted} refuted" * bool(refuted)
        progress(f"the claims ({counts}): {current}")

    crew.progress = show
    works = [partial(_decide, packed(claim), seconds) for claim in claims]
    for number, result in crew.as_completed(works):
        try:
            with guarded():
                verdicts[number] = amended(pickle.loads(result()), claim=claims[number])
        except Undecided as error:
            verdicts[number] = Verdict.of(claims[number], UNDECIDED, str(error))
    return [verdicts[number] for number in range(len(claims))]

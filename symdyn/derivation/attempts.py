"""Running the steps of a derivation. Each has its own budget, and may fail alone."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field
from typing import TypeVar

import sympy as sp

from symdyn.algebra import budget as budgets
from symdyn.algebra.steps import Step, listed, say
from symdyn.errors import OutOfBudget, Undecided
from symdyn.model.map import Map
from symdyn.report import theorems
from symdyn.report.document import Block, Theorem, remark
from symdyn.report.points import spoken_label
from symdyn.study.faults import Fault, guarded
from symdyn.workers.steps import Steps, Stopped

T = TypeVar("T")


@dataclass(frozen=True)
class Failure:
    """An `omitted` step did not apply; any other leaves the derivation incomplete. One that
    `is_told` has its place in the text already, and needs no remark."""

    task: str
    reason: str
    omitted: bool = False
    is_told: bool = False


@dataclass(frozen=True)
class Part:
    """Some blocks of one section, and the steps that failed to add to them."""

    blocks: tuple[Block, ...] = ()
    failures: tuple[Failure, ...] = ()

    @staticmethod
    def joined(parts: Iterable["Part"]) -> "Part":
        parts = list(parts)
        blocks = tuple(block for part in parts for block in part.blocks)
        return Part(blocks, tuple(failure for part in parts for failure in part.failures))


NOTHING = Part()


@dataclass
class Attempts:
    """The steps of one job. `model` is the map that theorems are tried on."""

    steps: Steps
    seconds: float
    model: Map
    failures: list[Failure] = field(default_factory=list)  # since the last `part`
    withheld: set[str] = field(default_factory=set)  # the labels of contradicted theorems

    @contextmanager
    def limited(self, task: str, seconds: float) -> Iterator[None]:
        """The block as a step, which raises `Undecided` if it fails."""
        with self.steps.running(task, seconds), guarded(), budgets.limited(seconds):
            budgets.checkpoint()
            yield

    def value(
        self,
        task: str,
        step: Callable[[], T],
        otherwise: T,
        optional: bool = False,
        timed: bool = True,
    ) -> T:
        """The step's result if it has one. An optional step may not apply."""
        try:
            with self.limited(task, self.seconds if timed else float("inf")):
                return step()
        except Undecided as error:
            omitted = optional and not isinstance(error, OutOfBudget | Fault | Stopped)
            self.failures.append(Failure(task, str(error), omitted))
        return otherwise

    def blocks(
        self, task: str, step: Callable[[], list[Block]], optional: bool = False
    ) -> list[Block]:
        """The step's blocks, less any theorem that the numbers contradict."""
        return self.value(task, lambda: list(map(self._checked, step())), [], optional)

    def optional(self, task: str, step: Callable[[], list[Block]]) -> list[Block]:
        return self.blocks(task, step, optional=True)

    def part(self, blocks: Iterable[Block] = ()) -> Part:
        """The blocks, with what has failed since the last part."""
        part = Part(tuple(blocks), tuple(self.failures))
        self.failures.clear()
        return part

    def _checked(self, block: Block) -> Block:
        if isinstance(block, Theorem) and (reason := theorems.contradiction(block, self.model)):
            self.failures.append(Failure(f"the theorem {block.label}", reason, is_told=True))
            self.withheld.add(block.label)
            return theorems.withdrawn(block, reason)
        return block


def remarks(failures: Iterable[Failure], labels: Sequence[sp.Symbol]) -> list[Block]:
    """What has failed, with each reason given once. `labels` are those of the fixed points."""
    groups: dict[tuple[str, bool], list[Step]] = {}
    for failure in dict.fromkeys(failure for failure in failures if not failure.is_told):
        tasks = groups.setdefault((failure.reason, failure.omitted), [])
        tasks.append(_typeset(failure.task, labels))
    return [
        remark("omitted", say("We omit {}, because {}.", listed(list(tasks)), reason))
        if omitted
        else remark(
            "open", say("Open: we did not finish {}, because {}.", listed(list(tasks)), reason)
        )
        for (reason, omitted), tasks in groups.items()
    ]


def reasons(failures: Iterable[Failure]) -> list[str]:
    """Why a derivation is not complete, each reason once with the steps that it stopped."""
    groups: dict[str, dict[str, None]] = {}
    for failure in (failure for failure in failures if not failure.omitted):
        groups.setdefault(failure.reason, {})[failure.task] = None
    return [f"{'; '.join(tasks)}: {reason}" for reason, tasks in groups.items()]


def _typeset(task: str, labels: Sequence[sp.Symbol]) -> Step:
    """The words, with the name of a fixed point at their end as a formula."""
    words, _, last = task.rpartition(" ")
    label = next((label for label in labels if spoken_label(label) == last), None)
    return say("{}", task) if label is None else say("{} {}", words, label)

"""The figures of a derivation. Other jobs only sketch them, and each has a job that draws it."""

from collections.abc import Collection, Iterable, Sequence
from contextlib import nullcontext
from dataclasses import dataclass, field, fields, replace
from functools import partial

from symdyn.algebra.memory import one_call
from symdyn.algebra.steps import Step
from symdyn.analysis.equilibria.fixed_points import Equilibrium, find_faces
from symdyn.derivation.attempts import Attempts, Part, reasons
from symdyn.derivation.jobs import Jobs, Pending
from symdyn.figures.spec import Figure
from symdyn.figures.worked import Drawing
from symdyn.model.map import system_of
from symdyn.model.parser import place
from symdyn.notation.nodes import Reference
from symdyn.report.document import Block, Illustration, Paragraph, Theorem, formulas
from symdyn.report.sections.figures import caption, representative_figures
from symdyn.study.study import Study
from symdyn.workers.steps import Runner

_SHARE = 0.62  # of the line, for a drawing that asks for no width


@dataclass(frozen=True)
class Sketch(Illustration):
    """A figure that is still to be drawn. One that the study describes `is_own`."""

    panels: tuple[Drawing, ...] = field(default=(), metadata={"printed": False})
    is_own: bool = False

    def finished(self) -> Illustration:
        return Illustration(*(getattr(self, entry.name) for entry in fields(Illustration)))


def sketch(panels: Sequence[Drawing], words: Step, is_own: bool = False) -> list[Block]:
    """One figure of the paper, with its panels side by side."""
    first, *others = (panel.name for panel in panels)
    shares = tuple(getattr(panel, "share", _SHARE) for panel in panels)
    return [Sketch(first, words, tuple(others), shares, tuple(panels), is_own)]


def sketches(figures: Iterable[Figure], is_own: bool) -> list[Block]:
    return [block for figure in figures for block in sketch([figure], caption(figure), is_own)]


def chosen_figures(attempts: Attempts, points: Sequence[Equilibrium] | None) -> Part:
    """Representative figures, for a study that describes none."""
    if points is None:
        faces = find_faces(system_of(attempts.model), attempts.seconds)
        points = [point for face in faces for point in face.points]
    figures = partial(representative_figures, attempts.model, points)
    return attempts.part(
        attempts.optional("the choice of figures", lambda: sketches(figures(), is_own=False))
    )


def without_figures(part: Part, names: Collection[str]) -> Part:
    """Less these figures, and the sentences that refer to them."""
    references = [Reference.to("fig", name) for name in names]

    def kept(steps: Iterable[Step]) -> tuple[Step, ...]:
        return tuple(s for s in steps if not any(f.has(*references) for f in formulas(s)))

    blocks: list[Block] = []
    for block in part.blocks:
        if isinstance(block, Theorem) and names:
            blocks.append(replace(block, statement=kept(block.statement)))
        elif isinstance(block, Paragraph) and names:
            blocks += [replace(block, steps=steps)] if (steps := kept(block.steps)) else []
        elif not (isinstance(block, Illustration) and block.name in names):
            blocks.append(block)
    return replace(part, blocks=tuple(blocks))


def _draw(attempts: Attempts, figure: Sketch, optional: bool) -> tuple[dict[str, bytes], Part]:
    from symdyn.figures.draw import render  # outside the step, whose budget is not for imports
    from symdyn.numerics.walker import ending_quietly

    def step() -> dict[str, bytes]:
        files: dict[str, bytes] = {}
        for panel in figure.panels:
            # Orbits that the user did not choose may end without a warning.
            with (
                place(f"the figure {panel.name}"),
                nullcontext() if figure.is_own else ending_quietly(),
            ):
                files |= render(panel)
        return files

    return attempts.value(f"the figure {figure.name}", step, {}, optional), attempts.part()


class Illustrator:
    """`files` are those of the parts that have been `drawn`."""

    def __init__(self, jobs: Jobs, optional: bool = True) -> None:
        self._jobs, self._optional = replace(jobs, spare=True), optional
        self._ordered: dict[int, tuple[Sketch, Pending[tuple[dict[str, bytes], Part]]]] = {}
        self.files: dict[str, bytes] = {}

    def order(self, part: Part) -> Part:
        """Start to draw its sketches."""
        for block in part.blocks:
            if isinstance(block, Sketch) and id(block) not in self._ordered:
                self._ordered[id(block)] = block, self._jobs.start(_draw, block, self._optional)
        return part

    @property
    def has_figures(self) -> bool:
        return any(pending()[0] for _, pending in self._ordered.values())

    def drawn(self, part: Part) -> Part:
        """With a figure for each sketch that could be drawn."""
        blocks, failures, lost = [], list(part.failures), []
        for block in self.order(part).blocks:
            if isinstance(block, Sketch):
                files, failed = self._ordered[id(block)][1]()
                self.files |= files
                failures += failed.failures
                lost += [] if files else [block.name]
            blocks.append(block.finished() if isinstance(block, Sketch) else block)
        return without_figures(Part(tuple(blocks), tuple(failures)), lost)


@one_call()
def draw_figures(
    study: Study, seconds: float, runner: Runner
) -> tuple[dict[str, bytes], list[str]]:
    """The files of all the study's figures, and what could not be drawn."""
    jobs = Jobs(runner, seconds, study.scaled_model)
    own = Part(tuple(sketches(study.figures, is_own=True)))
    illustrator = Illustrator(jobs, optional=False)
    part = illustrator.drawn(own if own.blocks else jobs.start(chosen_figures, None)())
    return illustrator.files, reasons(part.failures)

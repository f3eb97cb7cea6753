"""A paper does not depend on where, or in which order, its jobs run."""

import os
import signal
import sys
from functools import cache

import pytest
import sympy as sp

from symdyn import Map, Study, derive
from symdyn.algebra import budget
from symdyn.algebra.memory import one_call, remembered
from symdyn.algebra.steps import say
from symdyn.derivation import Pipeline, local_sections
from symdyn.derivation.attempts import Part
from symdyn.derivation.illustrations import without_figures
from symdyn.derivation.jobs import Jobs
from symdyn.errors import TooCostly
from symdyn.notation.nodes import Reference
from symdyn.report.document import Illustration, Theorem, paragraph
from symdyn.workers.crew import Crew
from symdyn.workers.steps import KILLED, Alone

MODEL = Map({"x": "r*x*(1 - x) - x*y", "y": "b*x*y"})


def paper(runner, model=MODEL):
    result = Pipeline(Study(model), 600, False, runner).run()
    return result.latex(), result.json(), repr(result)


@cache
def alone():
    return paper(Alone(lambda _: None))


def test_two_workers_write_the_same_bytes_as_none():
    with Crew(2, "symdyn.derivation", lambda _: None) as crew:
        assert paper(crew) == alone()


@pytest.mark.skipif(sys.platform != "linux", reason="needs forked workers")
def test_a_killed_worker_costs_one_step_of_the_paper(monkeypatch):
    def deadly(subject, boundary=local_sections.boundary_theorems):
        if subject.name == "E1":
            os.kill(os.getpid(), signal.SIGKILL)
        return boundary(subject)

    monkeypatch.setattr("symdyn.workers.crew._can_fork", lambda: True)
    monkeypatch.setattr(local_sections, "boundary_theorems", deadly)
    with Crew(2, "symdyn.derivation", lambda _: None) as crew:
        result = Pipeline(Study(Map({"x": "r*x*(1 - x)"})), 600, False, crew).run()
    assert result.reasons == (f"the boundary cases of E1: {KILLED}",)
    assert '"stability-E1"' in result.json() and "flip bifurcation" in result.markdown()


@remembered
def costly():
    budget.spend(10)


def affordable(_):
    try:
        with budget.effort(5):
            costly()
    except TooCostly:
        return False
    return True


def test_a_job_remembers_nothing_of_its_caller():
    with one_call():
        costly()
        assert affordable(None) and not Jobs(Alone(print), 60, MODEL).start(affordable)()


def test_a_lost_figure_takes_its_mentions_along():
    kept, lost = (Illustration(name, say("A caption.")) for name in "ab")
    see = {name: say("See Figure {}.", Reference.to("fig", name)) for name in "ab"}
    example = Theorem("example", "e", (say("Take {}.", sp.S.One), see["a"], see["b"]))
    part = without_figures(Part((example, kept, paragraph(see["b"]), lost)), ["b"])
    assert part.blocks == (Theorem("example", "e", example.statement[:2]), kept)


def test_a_model_in_symbols_that_cannot_be_pickled():
    class Own(sp.Symbol):
        pass

    x, r = Own("x"), Own("r", positive=True)
    model = Map({x: r * x})
    result = derive(model, figures=False)
    assert result.complete and result.model is model

"""The words for local stability, and one case of a point's stability."""

from dataclasses import dataclass

import sympy as sp

from symdyn.algebra.expressions.formula import (
    Formula,
)
from symdyn.algebra.prover.proofs import Proof
from symdyn.algebra.steps import Step
from symdyn.analysis.manifolds.manifold import ManifoldSeries

ATTRACTING, STABLE, SEMISTABLE, UNSTABLE = (
    "asymptotically stable",
    "stable",
    "semistable",
    "unstable",
)
CONDITIONAL, UNDECIDED = "conditional", "undecided"


@dataclass(frozen=True)
class Leading:
    """The `step` of an argument which says that the deciding coefficient `value` has this sign."""

    step: Step
    value: sp.Expr
    sign: int


@dataclass(frozen=True)
class Case:
    """Under `condition`, the verdict within the domain and in the whole space."""

    condition: Formula
    verdict: str
    whole_space: str
    steps: tuple[Step, ...] = ()
    manifold: ManifoldSeries | None = None
    reason: str = ""
    proof: Proof | None = None
    leading: Leading | None = None


def undecided(condition: Formula, reason: str) -> Case:
    return Case(condition, UNDECIDED, UNDECIDED, reason=reason)

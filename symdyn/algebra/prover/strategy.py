"""Which inferences to try on a query, in which order, and when to stop. Nothing here is trusted."""

from symdyn.algebra.budget import spend
from symdyn.algebra.expressions.formula import Sign, atoms, conjuncts, every
from symdyn.algebra.prover import smt
from symdyn.algebra.prover.inferences import Query
from symdyn.algebra.prover.proofs import Means
from symdyn.algebra.prover.relaxation import LEVELS
from symdyn.algebra.rings.lift import size

_SIZE_PER_UNIT = 60  # of effort
_COSTLY = 800  # characters of a problem, beyond which unconfirmed samples may end the search
_MAX_SPLITS = 4  # by the sign of the base of a power; each triples the work


def settle(query: Query, effort: int, splits: int) -> Means | None:
    """The means by which the query is shown to have no solution, if it is."""
    spend(1 + sum(size(atom.expr) for atom in atoms(query.whole)) / _SIZE_PER_UNIT)
    if query.context.samples.witness(query.whole) is not None:
        return None
    if means := query.by_logic() or query.by_balls() or query.by_evident_signs():
        return means
    problem = query.relaxation
    if splits < _MAX_SPLITS and query.open_base() is not None:
        return query.by_sign_of_base(effort, splits)
    if len(problem.assertion) > _COSTLY and _seems_to_cross(query):
        return None
    if means := query.by_rewriting() or query.by_solver(0, effort):
        return means
    if problem.is_exact:
        return None if smt.satisfiable(problem.script(0), effort) else query.by_factors()
    if _seems_to_cross(query):
        return None
    tighter = (query.by_solver(level, effort) for level in range(2, LEVELS))
    return query.by_solver(1, effort) or query.by_factors() or next(filter(None, tighter), None)


def _seems_to_cross(query: Query) -> bool:
    """Whether the query's only equation changes sign, so that more effort is wasted."""
    equations = [f for f in conjuncts(query.whole) if isinstance(f, Sign) and f.is_equation]
    if len(equations) != 1:
        return False
    rest = every(f for f in conjuncts(query.whole) if f not in equations)
    samples = query.context.samples
    return len(samples.typical_signs(equations[0].expr, samples.likely(rest))) == 2

"""A parameter as one more variable, which the map leaves unchanged."""

from dataclasses import replace

import sympy as sp

from symdyn.algebra.formula import Sign, both, conjuncts, substitute
from symdyn.algebra.isolate import isolate
from symdyn.analysis.site import Site
from symdyn.errors import InputError


def suspended(site: Site, parameter: sp.Symbol) -> Site:
    """The site in the larger system, at the value of the parameter that its hypotheses fix."""
    system = site.system
    equations = (f.expr for f in conjuncts(site.given) if isinstance(f, Sign) and f.is_equation)
    solutions = (isolate(e, parameter, system.context) for e in equations if e.has(parameter))
    value = next((found.value for found in solutions if found), None)
    if value is None or value.has(*system.variables):
        raise InputError(f"over: fix {parameter} in `given`, as in '{parameter} == 1'")
    at = {parameter: value}
    users = dict(zip(system.symbols, system.originals, strict=True))
    larger = replace(
        system.at(at), variables=(*system.variables, parameter), rules=(*system.rules, parameter)
    )
    return replace(
        site,
        system=replace(larger, originals=tuple(users[s] for s in larger.symbols)),
        point=(*(coordinate.xreplace(at) for coordinate in site.point), value),
        given=substitute(both(site.given, system.assumptions), at),
        exists=substitute(site.exists, at),
        facts=substitute(site.facts, at),
    )

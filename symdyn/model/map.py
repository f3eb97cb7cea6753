"""The model: a map with its domain and the assumptions on its parameters."""

from __future__ import annotations

import pickle
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import replace
from types import MappingProxyType
from typing import Any

import sympy as sp

from symdyn.algebra.expressions.formula import TRUE, Formula, both, conjuncts, every
from symdyn.algebra.prover.context import Context
from symdyn.algebra.simplify.relations import plain_relation
from symdyn.algebra.steps import At, Written, equals, raw, related
from symdyn.errors import InputError
from symdyn.model import limits
from symdyn.model.assembly import Assembly, Blueprint, assemble
from symdyn.model.changes import composed, forced, redeclared, substituted, values_for
from symdyn.model.functions import read_function
from symdyn.model.packing import packed
from symdyn.model.parser import Scope, evaluated, place
from symdyn.model.reading.equations import Hints
from symdyn.model.reading.objects import holds_recurrences, read_objects
from symdyn.model.reading.recurrences import Origin, Reading
from symdyn.model.reading.sources import read_source
from symdyn.model.restrictions import Restrictions
from symdyn.model.rules import check_rule, listed, read_rules, symbols_by_name
from symdyn.model.spelling import plain, suggestion
from symdyn.model.system import System, bare
from symdyn.model.written import replaced
from symdyn.model.written import rewritten as rewritten
from symdyn.notation.order import arranged
from symdyn.notation.result import Row, Typeset


class Map(Typeset):
    """A discrete-time dynamical system. Immutable.

    `rules` gives each variable its next value; or it is a recurrence as `sympy.Eq`, or a list of
    them. A parameter is positive unless its symbol declares otherwise; `assume` adds conditions.
    `domain` is "nonnegative" or "real".

    >>> model = Map({"x": "r*x*(1 - x)"}, assume=["r < 4"])
    >>> model.variables, model.parameters
    ((x,), (r,))
    """

    variables: tuple[sp.Symbol, ...]
    parameters: tuple[sp.Symbol, ...]
    rules: Mapping[sp.Symbol, sp.Expr]
    assume: tuple[sp.Basic, ...]
    domain: str
    _assembly: Assembly
    _system: System
    _origin: Origin
    _iterated: tuple[Map, int] | None

    def __init__(self, rules: Any, assume: object = (), domain: str = "nonnegative") -> None:
        if holds_recurrences(rules):
            model = from_reading(read_objects(rules), assume, domain)
        else:
            written = read_rules(rules, assume)
            facts = _facts(sp.Tuple(*written, *written.values()).free_symbols, assume)
            model = _built(Blueprint(written, facts, domain))
        vars(self).update(vars(model))

    @staticmethod
    def parse(
        text: Any, assume: object = (), domain: str | None = None, *, real: Sequence[str] = ()
    ) -> Map:
        """The model of some recurrences, as text, LaTeX or `sympy.Eq`. `real` names signed
        parameters. The domain is nonnegative, unless `domain` or the text says that it is real.

        >>> dict(Map.parse("x[n+1] = r x[n] (1 - x[n-1])").rules)
        {x: r*x*(1 - x_1), x_1: x}
        """
        hints = Hints(declared=real_scope(real).names.keys())
        return from_reading(read_source(text, hints), assume, domain, real)

    @staticmethod
    def from_function(
        function: Callable[..., Any],
        assume: object = (),
        domain: str = "nonnegative",
        *,
        variables: Sequence[Any] | None = None,
        parameters: Sequence[Any] | None = None,
        real: Sequence[str] = (),
    ) -> Map:
        """The model of a function that takes the variables, then the parameters, and returns the
        next state. If it takes either as one array, `variables` or `parameters` names the entries.
        """
        rules, notes = read_function(function, variables, parameters, list(real_scope(real).names))
        return with_origin(Map(rules, assume, domain), Origin(function=function, notes=notes), real)

    def __setattr__(self, name: str, value: object) -> None:
        raise AttributeError("a Map is immutable: use .subs() or build a new one")

    def __eq__(self, other: object) -> bool:
        if not isinstance(other, Map) or self._key() != other._key():
            return False
        mine, theirs = self._system, other._system
        return _equivalent(mine.assumptions, theirs.assumptions, TRUE) and _equivalent(
            mine.defined, theirs.defined, mine.assumptions
        )

    def __hash__(self) -> int:
        return hash(self._key())

    def __reduce__(self) -> tuple[Any, ...]:
        origin = replace(self._origin, function=None)  # a lambda cannot be pickled
        return _unpacked, (packed(vars(self) | {"rules": dict(self.rules), "_origin": origin}),)

    def _key(self) -> tuple[object, ...]:
        return tuple(self.rules.items()), self.parameters, self.domain, self._iterated

    def iterate(self, period: int) -> Map:
        """The map applied `period` times. Its fixed points have exactly that period."""
        period = limits.check_whole(period, "period", 1, limits.MAX_PERIOD)
        if period == 1:
            return self
        if self._iterated:
            return self._iterated[0].iterate(self._iterated[1] * period)
        system, step = self._system, restrictions_of(self)
        iterates, needs = [system.rules], step
        while len(iterates) < period:
            needs &= step.at(dict(zip(system.variables, iterates[-1], strict=True)))
            iterates.append(system.image(iterates[-1]))
            limits.check_size(sp.Tuple(*iterates[-1]))
        own = {bare(s): s for s in system.originals}
        rules = {
            v: rewritten(arranged(rule), own)
            for v, rule in zip(self.variables, iterates[-1], strict=True)
        }
        result = build_map(rules, system.assumptions, self.domain, needs, system.originals)
        lower = tuple(iterates[k - 1] for k in range(1, period) if period % k == 0)
        vars(result).update(
            _system=replace(result._system, lower_iterates=lower, stages=tuple(iterates[:-1])),
            _iterated=(self, period),
        )
        return result

    def subs(self, values: Mapping[Any, Any]) -> Map:
        """The model with parameters replaced by numbers or expressions, all at once.

        A positive parameter may be set to 0, for a limiting case, but not below.
        """
        if self._iterated:
            return self._iterated[0].subs(values).iterate(self._iterated[1])
        return _built(substituted(self._assembly, values_for(self._system, values, "subs")))

    def periodic(self, values: Mapping[Any, Sequence[Any]]) -> Map:
        """The map over one period of a model whose parameters take these values in turn. Its fixed
        points are the starts of the periodic solutions.

        >>> dict(Map({"x": "a*x + 1"}).periodic({"a": ["p", "q"]}).rules)
        {x: q*(p*x + 1) + 1}
        """
        if self._iterated or self._system.seasons:
            raise InputError("periodic: the model is a composition already. Force it first")
        seasons = [assemble(plan) for plan in forced(self._assembly, values)]
        return _built(composed(seasons))

    def _rows(self) -> list[Row]:
        system = self._system
        rows: list[Row] = [("", equation) for equation in equations_of(self)]
        domain = [related(v, ">=", 0) for v in self.variables if self.domain == "nonnegative"]
        if domain:
            rows.append(("for", raw(sp.And, *domain)))
        rows += [("where", delay) for delay in self._origin.delays]
        if not self._iterated and (hidden := _hidden_conditions(self)) != TRUE:
            rows.append(("defined where", plain_relation(hidden)))
        if system.seasons:
            rows.append((f"One step is a period of {len(system.seasons)} season(s).", None))
        return rows + assumption_rows(system) + [(note, None) for note in self._origin.notes]


def _hidden_conditions(model: Map) -> Formula:
    """What the map needs to have a value, beyond what its printed rules show."""
    system, shown = model._system, Restrictions.of(written_rules(model)).formula
    rest = [fact for fact in conjuncts(system.defined) if fact not in conjuncts(shown)]
    context = system.context.assume(shown, system.in_domain(system.variables)) if rest else None
    return every(fact for fact in rest if context and not context.proves(fact))


def _built(plan: Blueprint) -> Map:
    assembly = assemble(plan)
    model, system = object.__new__(Map), assembly.system
    vars(model).update(
        variables=tuple(plan.rules),
        parameters=system.originals[len(plan.rules) :],
        rules=MappingProxyType({v: evaluated(rule) for v, rule in plan.rules.items()}),
        assume=tuple(system.outward(plain_relation(part)) for part in conjuncts(assembly.extra)),
        domain=plan.domain,
        _assembly=assembly,
        _system=system,
        _origin=Origin(),
        _iterated=None,
    )
    return model


def build_map(
    rules: Mapping[sp.Symbol, sp.Expr],
    assumptions: Formula,
    domain: str,
    restrictions: Restrictions,
    symbols: Iterable[sp.Symbol] = (),
) -> Map:
    """A map derived from another. `rules` are formulas as written, in the user's own symbols.

    It has a value only where the `restrictions` hold too. They and the `assumptions` are in plain
    symbols, among them some that the rules lack: those are eliminated exactly or stay parameters.
    Such a parameter is positive, unless its symbol in `symbols` says otherwise.
    """
    return _built(Blueprint(dict(rules), assumptions, domain, restrictions, tuple(symbols)))


def from_reading(
    reading: Reading, assume: object = (), domain: str | None = None, real: Sequence[str] = ()
) -> Map:
    declared = [*reading.declared, *symbols_by_name(listed(assume)).values()]
    own = {bare(s): s for s in (*declared, *real_scope(real).names.values()) if s != bare(s)}
    rules = {own.get(v, v): replaced(rule, own) for v, rule in reading.rules.items()}
    for variable, rule in rules.items():
        with place(f"the rule for {variable}"):
            check_rule(rule)
    symbols = sp.Tuple(*reading.rules, *reading.rules.values(), *reading.needed).free_symbols
    facts = _facts(symbols, [*listed(assume), *reading.conditions])
    domain = (reading.domain or "nonnegative") if domain is None else domain
    plan = Blueprint(rules, facts, domain, Restrictions.of(reading.needed), tuple(own.values()))
    return with_origin(_built(plan), reading.origin, real)


def adjusted(model: Map, assume: object, domain: str | None, real: Sequence[str]) -> Map:
    """The model with further assumptions, another domain, or more parameters of either sign."""
    if model._iterated:
        return adjusted(model._iterated[0], assume, domain, real).iterate(model._iterated[1])
    plan = redeclared(model._assembly.blueprint, real_scope(real).names.values())
    facts = both(plan.facts, _facts(model._system.symbols, assume))
    result = _built(replace(plan, facts=facts, domain=domain or model.domain))
    return with_origin(result, model._origin, real)


def allowing_zero(model: Map, parameters: Iterable[sp.Symbol]) -> Map:
    """The model in which these positive parameters may also be 0."""
    symbols = [sp.Symbol(p.name, nonnegative=True) for p in parameters]
    if model._iterated:
        return allowing_zero(model._iterated[0], symbols).iterate(model._iterated[1])
    return with_origin(_built(redeclared(model._assembly.blueprint, symbols)), model._origin)


def _facts(symbols: Iterable[sp.Symbol], assume: object) -> Formula:
    with place("assume"):
        return System((), tuple(map(bare, symbols)), (), TRUE, False).hypothesis(assume)


def _equivalent(first: Formula, second: Formula, given: Formula) -> bool:
    def implies(premise: Formula, goal: Formula) -> bool:
        rest = every(f for f in conjuncts(goal) if f not in conjuncts(premise))
        return rest == TRUE or Context.of(both(given, premise)).proves(rest)

    return implies(first, second) and implies(second, first)


def _unpacked(data: bytes) -> Map:
    model, attributes = object.__new__(Map), pickle.loads(data)
    vars(model).update(attributes, rules=MappingProxyType(attributes["rules"]))
    return model


def with_origin(model: Map, origin: Origin, real: Sequence[str] = ()) -> Map:
    """A model that was just built, with how it was given. It must have the parameters `real`."""
    names = [parameter.name for parameter in model.parameters]
    for name in real_scope(real).names:
        if name not in names:
            raise InputError(f"real: the model has no parameter '{name}'.{suggestion(name, names)}")
    vars(model).update(_origin=origin)
    return model


def origin_of(model: Map) -> Origin:
    return model._origin


def iterate_of(model: Map) -> tuple[Map, int] | None:
    """The map of which this is an iterate, and the period."""
    return model._iterated


def restrictions_of(model: Map) -> Restrictions:
    assembly = model._assembly
    return assembly.blueprint.restrictions & Restrictions(conditions=assembly.passage)


def real_scope(names: Sequence[str]) -> Scope:
    spelt = (plain(str(name)).strip() for name in listed(names))
    return Scope({name: sp.Symbol(name, real=True) for name in spelt})


def system_of(model: object) -> System:
    if not isinstance(model, Map):
        raise InputError(f"expected a symdyn.Map, got {type(model).__name__}")
    return model._system


def written_rules(model: Map) -> tuple[sp.Expr, ...]:
    """The rules with their terms in the order the user gave them."""
    return tuple(model._assembly.blueprint.rules.values())


def equations_of(model: Map, *beside: Map) -> list[sp.Basic]:
    """The model as it is printed: x_{t+1} = f(x_t). Models printed `beside` it share the index."""
    symbols = (s for shown in (model, *beside) for s in shown.variables + shown.parameters)
    taken = {part for symbol in symbols for part in symbol.name.split("_")}
    time = sp.Symbol(next((name for name in "tnkj" if name not in taken), "tau"))
    now = {variable: At(variable, time) for variable in model.variables}
    return [
        equals(At(variable, time + 1), Written(rewritten(rule, now)))
        for variable, rule in zip(model.variables, written_rules(model), strict=True)
    ]


def assumption_rows(system: System, given: Formula = TRUE) -> list[Row]:
    facts = both(system.assumptions, given)
    return [] if facts == TRUE else [("assuming", plain_relation(facts))]

"""Abbreviations in a document: which there are, what they are called and where they are defined."""

from collections import Counter
from collections.abc import Iterator
from dataclasses import replace
from functools import lru_cache
from typing import Any

import sympy as sp

from symdyn.algebra.expressions.abbreviations import Call, Named, named, unused_names
from symdyn.algebra.rings.lift import size
from symdyn.algebra.steps import At, Step, Term, display, equals, listed, raw, say
from symdyn.notation.latex import latex
from symdyn.notation.nodes import Reference
from symdyn.notation.symbols import split_name
from symdyn.notation.width import width
from symdyn.report.document import (
    Block,
    Document,
    Paragraph,
    Section,
    Theorem,
    formulas,
    paragraph,
    rewrite,
)

_ALTERNATIVES = {
    "theta": ["vartheta", "xi", "omega"],
    "Delta": ["Lambda", "Omega"],
    "F": ["G", "Phi"],
    "h": ["varphi", "psi"],
    "f": ["varphi", "g"],
    "P": ["Phi", "Psi"],
    "T": ["tau"],
    "D": ["delta"],
    "K": ["kappa", "M", "Q"],
    "c": ["kappa", "gamma", "C"],
    "a": ["b", "A", "sigma"],
    "d": ["l", "L"],
    "s": ["sigma", "S"],
    "J": ["j", "M"],
    "lambda": ["zeta", "z"],
    "tau": ["Theta", "Sigma"],
    "alpha": ["sigma", "kappa"],
    "beta": ["rho", "omega"],
    "A": ["J", "M"],
    "B": ["Q", "S"],
    "C": ["R", "W"],
    "I": ["Id"],
    "q": ["xi", "phi"],
    "p": ["eta", "psi"],
    "g": ["chi", "omega"],
    "k": ["nu", "rho"],
    "V": ["W", "L"],
    "gamma": ["kappa", "omega", "xi", "chi"],
    "M": ["N", "A", "L"],
    "R": ["Q", "T"],
    "R_0": ["Q_0", "T_0"],
    "sigma": ["tau", "Sigma", "S"],
    "delta": ["Delta", "eta", "omega"],
    "ell": ["L", "Lambda"],
    "mu": ["nu", "m", "xi"],
    "kappa": ["sigma", "chi", "xi"],
    "omega": ["eta", "chi", "psi"],
    "phi": ["psi", "vartheta", "omega"],
    "epsilon": ["eta", "xi", "Delta"],
}
_LONG_COEFFICIENT = 45
_COEFFICIENTS = {"d", "gamma", "J"}  # defined after the formula that they shorten
_GENERIC = {"T", "D"}  # these mean the same kind of thing wherever they are defined
_APPENDIX_FROM = 75
_OMITTED_FROM = 2500
_MATRIX_EMS = 30


def abbreviated(document: Document) -> Document:
    """The document with names for repeated powers, long coefficients and wide matrices' entries.

    All its abbreviations have their names fixed, so that every output agrees on them.
    """
    counts = Counter(
        _key(node)
        for formula in formulas(document.sections)
        for node in sp.preorder_traversal(formula)
        if node.is_Pow
        and not node.exp.is_number
        and size(node.base) > 4
        and not node.has(At)
        and not {s.name for s in node.free_symbols} & document.variables
    )
    repeated = {power for power, count in counts.items() if count >= 8}

    def shorten(node: Any) -> Any:
        if node.is_Pow and _key(node) in repeated:
            return named("K", _key(node)) ** (1 if _key(node) == node else -1)
        if isinstance(node, sp.MatrixBase):
            node = node.applyfunc(shorten)
            entries = [[width(latex(entry)) + 1 for entry in row] for row in node.T.tolist()]
            if sum(map(max, entries)) > _MATRIX_EMS:
                room = _MATRIX_EMS / node.cols - 1
                return node.applyfunc(lambda e: named("J", e) if width(latex(e)) > room else e)
            return node
        if not node.args or isinstance(node, sp.CRootOf | Reference):
            return node
        parts = [shorten(argument) for argument in node.args]
        is_series = isinstance(node, Term) and isinstance(parts[0], sp.Expr)
        if is_series and size(parts[0]) > _LONG_COEFFICIENT / 2:
            parts[0] = _with_one_power(parts[0], document)
        if is_series and size(parts[0]) > _LONG_COEFFICIENT:
            parts[0] = named("gamma", parts[0])
        if tuple(parts) == node.args:
            return node
        return node.func(*parts) if isinstance(node, sp.Expr) else raw(type(node), *parts)

    short = replace(document, sections=rewrite(document.sections, shorten))
    return replace(short, own_names=tuple(names(short).items()))


def _with_one_power(expr: sp.Expr, document: Document) -> sp.Expr:
    """The expression with K**k for R**(k/b), if it holds many such powers."""
    groups: dict[sp.Expr, dict[sp.Expr, sp.Expr]] = {}
    counts = Counter(n for n in sp.preorder_traversal(expr) if n.is_Pow and not n.exp.is_Number)
    for power in counts:
        multiple, unit = power.exp.as_coeff_Mul()
        constant = not {s.name for s in power.free_symbols} & document.variables
        if unit.free_symbols and multiple.is_Integer and constant:
            groups.setdefault(power.base**unit, {})[power] = multiple
    for unit, powers in groups.items():
        if sum(counts[power] for power in powers) > 3:
            expr = expr.xreplace({power: named("K", unit) ** k for power, k in powers.items()})
    return expr


def _key(power: sp.Pow) -> sp.Expr:
    return 1 / power if power.exp.could_extract_minus_sign() else power


def used(node: Any) -> Iterator[Named]:
    """The abbreviations under a node, each after those that its definition needs."""
    for formula in formulas(node):
        yield from _used_in(formula)


@lru_cache(maxsize=16384)
def _used_in(formula: sp.Basic) -> tuple[Named, ...]:
    if isinstance(formula, Named):
        return (*(() if formula.in_place else _used_in(formula.value)), formula)
    # By `args`: sympy's own traversal takes an And in the order of a set.
    parts = (part for part in formula.args if isinstance(part, sp.Basic))
    return tuple(dict.fromkeys(name for part in parts for name in _used_in(part)))


def names(document: Document) -> dict[sp.Symbol, str]:
    """A name for each abbreviation that prints like no other symbol of the document."""
    result: dict[sp.Symbol, str] = dict(document.own_names)
    symbols = [
        s for s in dict.fromkeys(used((document.sections, document.abstract))) if s not in result
    ]
    if not symbols:
        return result
    plain = {s for f in formulas(document.sections) for s in f.atoms(sp.Symbol) if not s.is_Dummy}
    own = {*document.taken, *result.values(), *(s.name for s in plain if not _is_shared(s.name))}
    taken = {*own, *map(_canonical, own)}
    for suggestion in dict.fromkeys(symbol.name for symbol in symbols):
        group = [symbol for symbol in symbols if symbol.name == suggestion]
        defined = [symbol for symbol in group if not symbol.in_place]
        numbered = defined if len(defined if suggestion in _GENERIC else group) > 1 else []
        stems = {split_name(name)[0] for name in taken} if numbered else set()
        (stem,) = unused_names(taken | stems, [suggestion, *_ALTERNATIVES.get(suggestion, [])], 1)
        result |= dict.fromkeys(group, stem)
        result |= {symbol: f"{stem}_{number}" for number, symbol in enumerate(numbered, 1)}
        taken |= {stem, *(result[symbol] for symbol in group)}
    return result


def _is_shared(name: str) -> bool:
    """Whoever writes them, x_* is a coordinate of the point in question and lambda a multiplier."""
    return name.endswith("_*") or name == "lambda"


def _canonical(name: str) -> str:
    """The spelling R_0 for R0, which prints alike."""
    stem, lower = split_name(name)
    return "_".join([stem, *lower])


def definition(symbol: Named) -> sp.Basic:
    if isinstance(symbol.value, sp.Lambda):
        return equals(Call(symbol, *symbol.value.variables), symbol.value.expr)
    return equals(symbol, symbol.value)


def _here(symbols: list[Named]) -> Step:
    return say("Here {}.", display(*map(definition, symbols)))


def _defined_within(block: Block, symbols: list[Named]) -> tuple[Block, list[Named]]:
    """A paragraph or a proof defines these after the sentence that needs them. Returns the rest."""
    if isinstance(block, Theorem):
        stated = set(used((block.statement, block.cases)))
        left, proof = [s for s in symbols if s not in stated], []
        for part in block.proof:
            part, left = _defined_in(part, left)
            proof.append(part)
        return replace(block, proof=tuple(proof)), [*left, *(s for s in symbols if s in stated)]
    return _defined_in(block, symbols) if isinstance(block, Paragraph) else (block, symbols)


def _defined_in(part: Paragraph, symbols: list[Named]) -> tuple[Paragraph, list[Named]]:
    steps = []
    for step in part.steps:
        needed = [s for s in symbols if s in set(used(step))]
        symbols = [s for s in symbols if s not in needed]
        steps += [step, *([_here(needed)] if needed else [])]
    return replace(part, steps=tuple(steps)), symbols


def with_definitions(sections: tuple[Section, ...]) -> tuple[Section, ...]:
    """Each abbreviation defined once: beside its first use or, if very long, in an appendix."""
    seen: set[sp.Symbol] = set()
    postponed: list[Named] = []
    result = []
    for section in sections:
        blocks: list[Block] = []
        limit = _APPENDIX_FROM * (1 + section.appendix)
        for block in section.blocks:
            seen.update(block.defines if isinstance(block, Paragraph) else ())
            new = [s for s in dict.fromkeys(used(block)) if s not in seen and not s.in_place]
            seen.update(new)
            long = [symbol for symbol in new if size(symbol.value) > limit]
            after = [s for s in new if s.name in _COEFFICIENTS and s not in long]
            if before := [s for s in new if s not in long and s not in after]:
                blocks.append(paragraph(say("Put {}.", display(*map(definition, before)))))
            block, after = _defined_within(block, after)
            steps = [_here(after)] if after else []
            steps += [say("See the appendix for {}.", listed(list(long)))] if long else []
            blocks += [block, *[paragraph(*steps)] * bool(steps)]
            postponed += long
        result.append(replace(section, blocks=tuple(blocks)))
    if postponed:
        entries = (
            paragraph(say("{}", display(definition(symbol))))
            if size(symbol.value) < _OMITTED_FROM
            else paragraph(
                say("The formula for {} is too long to print; it is in the JSON output.", symbol)
            )
            for symbol in postponed
        )
        result.append(Section("appendix", "Long formulas", tuple(entries), appendix=True))
    return tuple(result)


def definitions(document: Document) -> dict[str, sp.Basic]:
    return {name: symbol.value for symbol, name in names(document).items() if not symbol.in_place}

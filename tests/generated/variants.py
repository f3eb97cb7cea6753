"""The same claim said in another way. Its verdict must not be the opposite."""

import re
from dataclasses import replace

from symdyn.claims.language import FUNCTIONS
from tests.generated.grammar import POINT, written
from tests.generated.models import substituted, symbols_in

# Names that sympy, or symdyn itself, has another use for.
_NAMES = "E I S N t u v w z k n lambda gamma x_0 y_0 theta c s F T h x y a b".split()
# Their values depend on the units, or their arguments must be plain symbols.
_NEED_UNITS = re.compile(r"diff|at\(|limit|schwarzian|solutions|_map|_manifold|_coefficient")


def renamed(spec, statement, draw):
    old = [*dict.fromkeys([*spec.variables, *spec.parameters, *spec.seasons, *statement.free])]
    names = dict(zip(old, draw.sample(_NAMES, len(old)), strict=True))

    def change(text):
        return substituted(text, names)

    rules = {names[x]: change(rule) for x, rule in spec.rules.items()}
    assume, real = (tuple(map(change, texts)) for texts in (spec.assume, spec.real))
    seasons = {names[p]: list(map(change, turn)) for p, turn in spec.seasons.items()}
    statement = replace(statement.changed(change), free=tuple(map(change, statement.free)))
    return replace(spec, rules=rules, assume=assume, real=real, seasons=seasons), statement


def reordered(spec, statement, draw):
    if len(spec.rules) > 1 and "jacobian" in statement.text:
        return None

    def change(text):
        return POINT.sub(lambda found: f"«{';'.join(found[1].split(';')[::-1])}»", text)

    statement = replace(statement.changed(change), given=tuple(map(change, statement.given[::-1])))
    return replace(spec, rules=dict(reversed(spec.rules.items()))), statement


def rescaled(spec, statement, draw):
    """Each old variable is a multiple of the new one."""
    if _NEED_UNITS.search(statement.text):
        return None
    unit = draw.choice(["3", "1000", "(1/1000)", "1000000", "(1/1000000)"])
    old = {x: f"({unit}*{x})" for x in spec.variables}

    def change(text):
        text = substituted(re.sub(r"(\w+)'", r"next(\1)", text), old)
        return POINT.sub(
            lambda found: f"«{';'.join(f'({x})/{unit}' for x in found[1].split(';'))}»", text
        )

    rules = {x: f"({substituted(rule, old)})/{unit}" for x, rule in spec.rules.items()}
    return replace(spec, rules=rules), statement.changed(change)


def composed(spec, statement, draw):
    """The seasons typed as one map, if no season can leave the domain or has hypotheses."""
    outside = " ".join(spec.rules.values())
    for group in sorted(_groups(outside), key=len, reverse=True):
        outside = outside.replace(group, "1") if group.startswith("exp(") else outside
    stays = spec.domain == "real" or not re.search(r"-|\w\(", outside)
    if not spec.seasons or not stays or spec.assume or spec.real:
        return None
    return replace(spec, rules=spec.composed, seasons={}), statement


def unscaled(spec, statement, draw):
    """In a study that scales the model, but about the model as it was."""
    return None if spec.seasons or spec.period > 1 else (spec, replace(statement, original=True))


def _groups(text):
    """The calls and the bracketed formulas in a text."""
    starts = []
    for found in re.finditer(r"\w*\(|\)", text):
        if found[0] != ")":
            starts.append(found.start())
        elif "," not in (group := text[starts.pop() : found.end()]) or group[0] != "(":
            yield group


def abbreviated(spec, statement, draw):
    """With a part, and perhaps a part of that, named by `let`: as a formula or as a function."""
    statement, let = statement.changed(written), []
    for name in ("G", "H")[: draw.choice([1, 1, 2])]:
        groups = list(_groups(let[0][1][1:-1] if let else statement.text))
        groups = [g for g in groups if not set(statement.free) & set(symbols_in(g))]  # not in `let`
        if not groups or "~=" in statement.text:
            break
        group = draw.choice([g for g in groups if "," in g or symbols_in(g)] or groups)
        head, body, use = name, group, name
        if symbols_in(group) and "'" not in group and draw.random() < 0.6:
            # The argument may hide a symbol of the model, which then is not the one passed.
            s, used = draw.choice(symbols_in(group)), set(re.findall(r"\w+", group))
            others = [t for t in ("t", *spec.variables, *spec.parameters) if t not in used]
            t = draw.choice([s, *others])
            if not used & FUNCTIONS.keys():
                head, body, use = f"{name}({t})", substituted(group, {s: t}), f"{name}({s})"

        def change(text, group=group, use=use):
            return re.sub(rf"(?<![\w.]){re.escape(group)}", f"({use})", text)

        let = [(head, f"({body})"), *((h, change(b)) for h, b in let)]
        statement = statement.changed(change)
        if head != name:  # its argument is unknown outside it
            break
    return (spec, replace(statement, let=tuple(let))) if let else None


VARIANTS = (renamed, reordered, rescaled, unscaled, abbreviated, abbreviated, abbreviated)

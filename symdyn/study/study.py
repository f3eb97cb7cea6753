"""A study: a model with its notation, claims and figures."""

from __future__ import annotations

import os
import re
from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import sympy as sp

from symdyn.analysis.scaling.scaling import Scaling, nondimensionalize
from symdyn.claims.language import Claim, asking, read_claim, scope_for
from symdyn.claims.verdict import STATUSES
from symdyn.errors import InputError
from symdyn.figures.spec import KEYS, Figure, read_figure
from symdyn.model.changes import values_for
from symdyn.model.doubts import Doubts
from symdyn.model.map import (
    Map,
    adjusted,
    allowing_zero,
    from_reading,
    origin_of,
    system_of,
    with_origin,
)
from symdyn.model.parser import Scope, evaluated, place, replaced
from symdyn.model.reading.document import read_document
from symdyn.model.reading.recurrences import Origin, Reading
from symdyn.model.reading.sources import read_source
from symdyn.model.reading.xpp import read_xpp
from symdyn.model.spelling import plain
from symdyn.model.system import bare, declared_signs
from symdyn.notation.result import Row, Typeset
from symdyn.notation.text import source
from symdyn.study.decoding import read_text, read_toml
from symdyn.study.examples import Example, read_examples
from symdyn.study.model_table import Options, read_model
from symdyn.study.script import run_script
from symdyn.study.tables import string, string_table, strings, table, tables

FORMAT = 1
UNTITLED = "Analysis of a discrete-time map"


@dataclass(frozen=True, repr=False, eq=False)
class Study(Typeset):
    """`model` is the map as the file gives it. If the file has a `[scaling]` table, its `claims`
    and `figures` speak of the scaled map, which is `scaled_model`."""

    model: Map
    title: str = UNTITLED
    claims: tuple[Claim, ...] = ()
    figures: tuple[Figure, ...] = ()
    _scaling: Scaling | None = None
    _rescale: bool = True
    _examples: tuple[Example, ...] = ()
    _let: tuple[tuple[str, str], ...] = ()

    @property
    def scaled_model(self) -> Map:
        return self._scaling.model if self._scaling else self.model

    def _rows(self) -> list[Row]:
        counts = f"{len(self.claims)} claim(s), {len(self.figures)} figure(s)"
        return [(self.title, None), *self.model._rows(), (counts, None)]


def imposed_scaling(study: Study) -> Scaling | None:
    """The scaling of the `[scaling]` table, if there is one."""
    return study._scaling


def may_rescale(study: Study) -> bool:
    """A period map is left as it is, since scaling would merge its seasons."""
    return study._rescale and not (system_of(study.model).seasons and not study._scaling)


def definitions_of(study: Study) -> dict[str, sp.Expr | sp.Lambda]:
    """The `[let]` names that stand for formulas, written out in plain symbols of `scaled_model`."""
    scope, found = scope_for(study.scaled_model, dict(study._let)), {}
    for head, _ in study._let:
        name, *words = re.findall(r"\w+", plain(head))
        arguments = tuple(sp.Symbol(word) for word in words)
        value = evaluated(scope.functions[name](*arguments) if words else scope.names[name])
        if isinstance(value, sp.Expr) and not value.is_Rational:
            found[name] = sp.Lambda(arguments, value) if words else value
    return found


def examples_of(study: Study) -> tuple[Example, ...]:
    return study._examples


def as_study(model_or_study: object) -> Study:
    if isinstance(model_or_study, Study):
        return model_or_study
    if not isinstance(model_or_study, Map):
        raise InputError(f"expected a Map or a Study, got {type(model_or_study).__name__}")
    return Study(model_or_study)


def load(path: str | os.PathLike[str]) -> Study:
    """Read a study file, the first model of a `.tex` file or an XPPAUT `.ode` map, which are data
    only; or run a `.py` file that defines `model`."""
    return read_study(Path(path), Options())


def read_study(path: Path, options: Options) -> Study:
    with place(str(path)):
        suffix = path.suffix.lower()
        if suffix == ".py":
            model, title = run_script(path)
            model = (
                adjusted(model, options.assume, options.domain, options.real)
                if options.adjust
                else model
            )
            return _study({"title": title or UNTITLED}, model, options)
        if suffix in (".tex", ".ode"):
            reader = read_document if suffix == ".tex" else read_xpp
            return _from_reading(reader(read_text(path, lenient=True), options.hints()), options)
        top = table(
            read_toml(path),
            "top level",
            ("format", "title", "model", "scaling", "let", "claim", "figure", "example"),
        )
        if top.get("format", FORMAT) != FORMAT:
            raise InputError(f"format: this release reads format {FORMAT}, not {top['format']!r}")
        if "model" not in top:
            raise InputError("there is no [model] table")
        try:
            return _from_tables(top, options, doubts := Doubts())
        except InputError:
            # The other tables may speak of a name that the usual reading of the model replaced.
            if doubts.may_differ:
                with suppress(InputError):
                    return _from_tables(top, options, Doubts(literal=True))
            raise


def _from_tables(top: dict[str, Any], options: Options, doubts: Doubts) -> Study:
    model, delays = read_model(top["model"], options, doubts)
    return _study(top, model, options.without(delays))


def inline_study(text: str, options: Options) -> Study:
    with place("the equations"):
        return _from_reading(read_source(text, options.hints()), options)


def _from_reading(reading: Reading, options: Options) -> Study:
    """The numbers of an XPPAUT file become those of a figure and of an example."""
    model = from_reading(reading, options.assume, options.domain, options.real)
    top: dict[str, Any] = {}
    values = {
        name: str(value) for name, value in reading.values.items() if name in system_of(model).names
    }
    if (values or reading.start) and _admits(model, values):
        figure: dict[str, Any] = {"values": values}
        start = [float(value) for value in reading.start.values()]
        if start and (model.domain == "real" or min(start) >= 0):
            figure["starts"] = [start]
        kinds = {1: ["cobweb"], 2: ["phase"]}.get(len(model.variables), [])
        top = {
            "figure": [{"type": kind, "name": kind, **figure} for kind in (*kinds, "timeseries")],
            "example": [{"values": values}] * bool(values),
        }
    return _study(top, model, options.without(reading.delays))


def _admits(model: Map, values: Mapping[str, str]) -> bool:
    """Whether a file's numbers still fit, once the command line has added its assumptions."""
    try:
        return not model.subs(values).parameters
    except InputError:
        return False


def _study(top: dict[str, Any], model: Map, options: Options) -> Study:
    study = Study(model, string(top.get("title", UNTITLED), "title").strip())
    if top.get("scaling") is False:
        study = replace(study, _rescale=False)
    elif "scaling" in top:
        study = replace(study, _scaling=_scaling(study.model, top["scaling"]))
    let = string_table(top.get("let", {}), "[let]")
    if options.values and options.for_claims:
        return _with_hypotheses(study, top, let, options.values)
    if options.values:
        study, top, let = _with_values(study, top, let, options.values)
    scope = scope_for(study.scaled_model, let)
    return replace(
        study,
        claims=_claims(study, top, let),
        figures=_figures(study, top, scope),
        _examples=read_examples(study.scaled_model, top.get("example", []), scope),
        _let=tuple(let.items()),
    )


def _with_hypotheses(
    study: Study, top: dict[str, Any], let: dict[str, str], values: Mapping[str, str]
) -> Study:
    """For claims, a value is a hypothesis, so that they can still speak of the parameter."""
    with place("--set"):
        settings = values_for(system_of(study.scaled_model), values, "name")
        study.scaled_model.subs(settings)
    zeros = [p for p, value in settings.items() if value == 0 and 0 not in declared_signs(p)]
    if zeros and study._scaling:
        raise InputError(f"--set: {zeros[0]} cannot be 0 in a study with a [scaling] table")
    study = replace(study, model=allowing_zero(study.model, zeros)) if zeros else study
    given = [f"{p} == ({source(evaluated(value))})" for p, value in settings.items()]
    back = dict(study._scaling.parameters) if study._scaling else {}
    original = [
        f"{source(p.xreplace(back))} == ({source(evaluated(v).xreplace(back))})"
        for p, v in settings.items()
    ]
    return replace(study, claims=_claims(study, top, let, given, original), _let=tuple(let.items()))


def _with_values(
    study: Study, top: dict[str, Any], let: dict[str, str], values: Mapping[str, str]
) -> tuple[Study, dict[str, Any], dict[str, str]]:
    """The study of the map with these values put in, without its claims and without the figures
    and examples that vary one of them."""
    with place("--set"):
        settings = values_for(system_of(study.scaled_model), values, "name")
        model = study.scaled_model.subs(settings)
    texts = {p.name: source(evaluated(value)) for p, value in settings.items()}
    note = "Set: " + ", ".join(f"{name} = {text}" for name, text in texts.items()) + "."
    origin = Origin(notes=(*origin_of(study.model).notes, note))
    if origin_of(study.model).delays and not study._scaling:
        own = {bare(p): value for p, value in settings.items()}
        given = tuple(replaced(equation, own) for equation in origin_of(study.model).recurrences)
        origin = replace(origin, recurrences=given, delays=origin_of(study.model).delays)
    left = {p.name for p in model.parameters}
    gone = {p.name for p in study.scaled_model.parameters} - left
    kept: dict[str, list[object]] = {"figure": [], "example": []}
    for key, items in kept.items():
        for item in tables(top.get(key, []), key):
            entries = {name.lower(): value for name, value in table(item, f"[[{key}]]").items()}
            fixed = {plain(name).strip() for name in table(entries.get("values", {}), "values")}
            if gone <= fixed and left <= {p.name for p in study.scaled_model.parameters}:
                items.append({name: _without(value, gone) for name, value in entries.items()})
    names = {name: text for name, text in texts.items() if name not in left}
    rescale = study._rescale and not study._scaling
    return Study(with_origin(model, origin), study.title, _rescale=rescale), kept, names | let


def _without(value: object, names: set[str]) -> object:
    if not isinstance(value, dict):
        return value
    return {key: item for key, item in value.items() if plain(key).strip() not in names}


def _claims(
    study: Study,
    top: dict[str, Any],
    let: dict[str, str],
    also: Sequence[str] = (),
    also_original: Sequence[str] = (),
) -> tuple[Claim, ...]:
    claims = []
    scopes: dict[tuple[bool, tuple[sp.Symbol, ...]], Scope] = {}
    for number, value in enumerate(tables(top.get("claim", []), "claim"), 1):
        entries = table(
            value,
            f"[[claim]] {number}",
            ("name", "says", "given", "iff", "for", "original", "expect"),
        )
        name = string(entries.get("name", f"Claim {number}"), f"[[claim]] {number} name")
        with place(f"[[claim]] {number} ({name})"):
            if "says" not in entries:
                raise InputError("the key 'says' is missing")
            if not isinstance(original := entries.get("original", False), bool):
                raise InputError(f"original: expected true or false, got {original!r}")
            if (expect := entries.get("expect")) not in (None, *STATUSES):
                raise InputError(f"expect: expected one of {', '.join(STATUSES)}, got {expect!r}")
            model, names = (study.model, {}) if original else (study.scaled_model, let)
            free = [
                sp.Symbol(plain(word).strip()) for word in strings(entries.get("for", []), "for")
            ]
            texts = {k: strings(entries[k], k) for k in ("says", "given", "iff") if k in entries}
            if also:
                texts["given"] = [*texts.get("given", []), *(also_original if original else also)]
            says, given, iff = (
                t[0] if (t := texts.get(k)) and len(t) == 1 else t for k in ("says", "given", "iff")
            )
            if (key := (original, tuple(free))) not in scopes:
                scopes[key] = scope_for(model, names, free)
            claim = read_claim(name, model, scopes[key], says, given, iff, free)
            claims.append(asking(replace(claim, expect=expect), original=original, let=names))
    return tuple(claims)


def _figures(study: Study, top: dict[str, Any], scope: Scope) -> tuple[Figure, ...]:
    figures: dict[str, Figure] = {}
    for number, value in enumerate(tables(top.get("figure", []), "figure"), 1):
        options = table(value, f"[[figure]] {number}", KEYS)
        with place(f"[[figure]] {number}"):
            if "values" in options:
                options["values"] = string_table(options["values"], "values")
            figure = read_figure(study.scaled_model, options, f"figure-{number}", scope)
            if figures.setdefault(figure.name.lower(), figure) is not figure:
                raise InputError(f"name: another figure is called '{figure.name}'")
    return tuple(figures.values())


def _scaling(model: Map, value: object) -> Scaling:
    entries = table(value, "[scaling]", ("names", "variables", "parameters"))
    options = {key: string_table(item, f"[scaling] {key}") for key, item in entries.items()}
    with place("[scaling]"):
        return nondimensionalize(model, **options)  # type: ignore[arg-type]

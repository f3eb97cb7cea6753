"""Seeded models, as text: known ones, and small ones with poles, roots and symbolic exponents."""

import re
from dataclasses import dataclass, field, replace
from itertools import pairwise

import symdyn
from tests.catalogue import FURTHER

NUMBERS = "1 1 2 2 3 4 1/2 1/2 1/3 3/2 1/4 5/2 2/3 0.3 1.7".split()
EXPONENTS = (
    "2 2 3 4 5 (-1) (-2) (1/2) (3/2) (1/3) (2/3) 0.3 (5/2) b b (1-b) (b-1) (2*b) (-b)".split()
)
# A name that is called is a function or a word, and is left as it is.
_NAME = re.compile(r"(?<![\w.])([A-Za-z]\w*)(?![\w(])")
_KEYWORDS = {"and", "or", "not", "oo", "pi"}

# Scalar and planar maps, with fixed points that exist for some of their parameters.
CLASSICS = [
    ({"x": "a*x*(1 - x)"}, ["0", "1 - 1/a"]),
    ({"x": "x*exp(a*(1 - x))"}, ["0", "1"]),
    ({"x": "a*x*exp(-x)"}, ["0", "log(a)"]),
    ({"x": "a*x/(1 + b*x)"}, ["0", "(a - 1)/b"]),
    ({"x": "a*x/(1 + x)^b"}, ["0", "a^(1/b) - 1"]),
    ({"x": "a*x/(1 + x^b)"}, ["0", "(a - 1)^(1/b)"]),
    ({"x": "a*x^2/(1 + x^2)"}, ["0", "(a + sqrt(a^2 - 4))/2", "(a - sqrt(a^2 - 4))/2"]),
    ({"x": "a*x^b"}, ["0", "a^(1/(1 - b))"]),
    ({"x": "a - x^2"}, ["(sqrt(1 + 4*a) - 1)/2", "(-sqrt(1 + 4*a) - 1)/2"]),
    ({"x": "a*x - x^3"}, ["0", "sqrt(a - 1)", "-sqrt(a - 1)"]),
    ({"x": "x + a*x*(1 - x)*(x - b)"}, ["0", "1", "b"]),
    ({"x": "(x + a/x)/2"}, ["sqrt(a)", "-sqrt(a)"]),
    ({"x": "x + a - b + x^2"}, ["0", "sqrt(b - a)", "-sqrt(b - a)"]),
    ({"x": "a - 1 + b*x - x^3"}, ["0"]),
    ({"x": "-a*x + (b - 1)*x^3 + x^5"}, ["0"]),
    ({"x": "y", "y": "(a - 2)*y - (b - 1)*x + x*y + y^2 - x^3"}, ["0;0"]),
    ({"x": "y", "y": "a - 1 + (b - 2)*y - x + x*y + 2*x^2"}, ["0;0"]),
    ({"x": "x + a - 1 + x^2 - y^2", "y": "-b*y + x*y"}, ["0;0"]),
    ({"x": "a*x*(1 - y)", "y": "x"}, ["0;0", "1 - 1/a;1 - 1/a"]),
    ({"x": "a*x/(1 + y)", "y": "x"}, ["0;0", "a - 1;a - 1"]),
    ({"x": "x*exp(a - y)", "y": "x"}, ["0;0", "a;a"]),
    ({"x": "y", "y": "a - b*x - y^2"}, ["0;0", "1;1"]),
    ({"x": "a*x*(1 - x) - x*y", "y": "b*x*y"}, ["0;0", "1 - 1/a;0", "1/b;a - 1 - a/b"]),
    ({"x": "a*x/(1 + x + y/2)", "y": "b*y/(1 + y + 2*x)"}, ["0;0", "a - 1;0", "0;b - 1"]),
    ({"x": "x*exp(a*(1 - x) - y)", "y": "b*x*(1 - exp(-y))"}, ["0;0", "1;0"]),
    ({"x": "a*y/(1 + y)", "y": "b*x"}, ["0;0", "(a*b - 1)/b;a*b - 1"]),
]


def substituted(text, values):
    return _NAME.sub(lambda found: values.get(found[1], found[1]), text)


def symbols_in(*texts):
    return sorted({name for text in texts for name in _NAME.findall(text)} - _KEYWORDS)


@dataclass(frozen=True)
class Unfolding:
    """The first point of a model has the multipliers of this word `where` the parameters are so."""

    word: str
    is_generic: bool
    where: str


@dataclass(frozen=True)
class Spec:
    """`points` are likely fixed points, with semicolons between their coordinates. `seasons` takes
    forced parameters to their values in turn."""

    rules: dict
    points: tuple = ()
    domain: str = "nonnegative"
    assume: tuple = ()
    real: tuple = ()
    period: int = 1
    seasons: dict = field(default_factory=dict)
    unfolding: Unfolding | None = None

    @property
    def variables(self):
        return list(self.rules)

    @property
    def parameters(self):
        return [name for name in symbols_in(*self.composed.values()) if name not in self.rules]

    @property
    def composed(self):
        """The rules over all the seasons, as one would type them."""
        state = {}
        for values in zip(*self.seasons.values(), strict=True):
            now = state | dict(zip(self.seasons, values, strict=True))
            now = {name: f"({text})" for name, text in now.items()}
            state = {x: substituted(rule, now) for x, rule in self.rules.items()}
        return state or self.rules

    @property
    def equations(self):
        return "; ".join(f"{x}' = {rule}" for x, rule in self.rules.items())

    def build(self):
        if self.real:
            model = symdyn.Map.parse(self.equations, self.assume, self.domain, real=self.real)
        else:
            model = symdyn.Map(self.rules, self.assume, self.domain)
        return model.periodic(self.seasons) if self.seasons else model.iterate(self.period)

    def __str__(self):
        options = [f"assume={list(self.assume)}"] * bool(self.assume)
        options += ["domain='real'"] * (self.domain == "real")
        if self.real:
            call = ", ".join([f"Map.parse({self.equations!r}", *options, f"real={list(self.real)}"])
        else:
            call = ", ".join([f"Map({self.rules}", *options])
        forcing = f".periodic({self.seasons})" * bool(self.seasons)
        return call + ")" + f".iterate({self.period})" * (self.period > 1) + forcing

    def at(self, values):
        """With numbers typed in place of some parameters."""
        values = {name: f"({value})" for name, value in values.items()}
        seasons = {p: [substituted(v, values) for v in turn] for p, turn in self.seasons.items()}
        rules = {x: substituted(rule, values) for x, rule in self.rules.items()}
        real = tuple(name for name in self.real if name not in values)
        return replace(self, rules=rules, points=(), assume=(), real=real, seasons=seasons)


def coefficient(draw):
    if draw.random() < 0.02:
        return draw.choice(["1000000", "(1/1000000)", "1.000001", "pi", "sqrt(2)", "exp(1)"])
    return draw.choice(["a", "a", "b", f"({draw.choice(NUMBERS)})", "2", "(a - 1)", "(1 - b)"])


def formula(draw, names, depth):
    """A random formula, which may have poles and gaps."""
    if depth == 0:
        return draw.choice([*names, *names, *names, coefficient(draw)])
    u, v, x = formula(draw, names, depth - 1), formula(draw, names, 0), draw.choice(names)
    c, power = coefficient(draw), draw.choice(EXPONENTS)
    common = [
        f"({u} + {v})", f"({c} - {u})", f"({u} - {c})", f"{c}*{u}", f"{u}*{v}", f"(1 + {c}*{u})",
        f"{v}/(1 + {u})", f"{u}/({c} + {x})", f"{c}/({u})", f"{v}/({c} - {u})", f"({u})^{power}",
        f"{x}^{power}", f"(1 - {x})^{power}", f"sqrt({u})", f"exp(-{u})", f"exp({c} - {u})",
    ]  # fmt: skip
    rare = [
        f"log({u})", f"log(1 + {u})", f"sin({u})", f"cos({u})", f"tanh({u})", f"atan({u})",
        f"tan({x})", f"sinh({x})", f"cosh({x})", f"({x}^2 - 1)/({x} - 1)", f"sqrt({u})^2",
        f"sqrt(({u})^2)", f"exp(log({u}))", f"{c}^{x}", f"({u})/({u})",
        f"{draw.choice(['ln', 'log10', 'log2'])}({c} + {u})",
        f"{draw.choice(['sec', 'csc', 'cot', 'sech', 'coth'])}({x})",
    ]  # fmt: skip
    return draw.choice(common if draw.random() < 0.8 else rare)


def _scalar(draw):
    h = formula(draw, ["x"], draw.choice([1, 1, 2]))
    p, slope = draw.choice(["1", "1", "a", "2", "(1/2)", "(a - 1)"]), coefficient(draw)
    rule, points = draw.choice(
        [
            (f"x*{h}", ["0"]),
            (f"a*x*{h}", ["0"]),
            (h, ["0", "1"]),
            (f"x + x*({p} - x)*{h}", ["0", p]),
            (f"x + (x - {p})^{draw.choice([1, 2, 3])}*{h}", [p]),
            (f"x*exp(({p} - x)*{h})", ["0", p]),
            (f"{draw.choice(['', '-'])}{slope}*x + x^{draw.choice(EXPONENTS)}*{h}", ["0"]),
            (f"{draw.choice(['', '-'])}x - x^{draw.choice(EXPONENTS)}*{coefficient(draw)}", ["0"]),
            (f"{p} - {slope}*(x - {p}) + (x - {p})^2*{h}", [p]),
            (f"a*x^{draw.choice(EXPONENTS)}/(1 + x^{draw.choice(EXPONENTS)})", ["0", "1"]),
            (f"({slope}*x + {coefficient(draw)})/({coefficient(draw)} + x)", ["0", "1"]),
        ]
    )
    return Spec({"x": rule}, tuple(points))


def _monomial(draw, names):
    factors = "*".join(draw.choice(names) for _ in range(draw.choice([2, 2, 3])))
    return f"{draw.choice('+-')} {draw.choice(['', '', '2*', 'b*'])}{factors}"


def _several(draw):
    names = ["x", "y", "z"][: draw.choice([2] * 7 + [3])]
    origin, kind = ";".join("0" * len(names)), draw.randrange(5)
    if kind == 0:  # each species multiplies by its own factor
        rules = {x: f"{x}*{formula(draw, names, draw.choice([1, 1, 2]))}" for x in names}
        return Spec(rules, (origin, "1" + origin[1:], "a - 1" + origin[1:]))
    if kind == 1:  # a scalar map that drives the others
        first = _scalar(draw)
        rules = {x: f"{x}*{formula(draw, names, 1)}" for x in names} | first.rules
        return Spec(rules, tuple(p + origin[1:] for p in first.points))
    if kind == 2:  # a delay
        p, h = draw.choice("01a"), formula(draw, names, 1)
        rule = f"{p} + ({draw.choice(names)} - {p})*{h}"
        return Spec(dict(zip(names, [rule, *names], strict=False)), (";".join(p * len(names)),))
    slopes = "a a b 1 1 (-1) (1/2) (-1/2) (1/4) 2 0 (-a)".split()
    rules = {x: f"{draw.choice(slopes)}*{x} {_monomial(draw, names)}" for x in names}
    if kind == 3:  # a companion matrix, whose multipliers may be complex
        rules["x"] = "y"
        rules["y"] += f" - {draw.choice(['1', 'a', 'b', '(-1)'])}*x {_monomial(draw, names)}"
    elif draw.random() < 0.4:
        rules["x"] += f" + {coefficient(draw)}*y"
    return Spec(rules, (origin,), draw.choice(["real", "real", "nonnegative"]))


def _pressure(draw, names):
    terms = (f"{draw.choice(['', '', '', 'b*', '2*', '(1/2)*', '(1/5)*'])}{x}" for x in names)
    return " + ".join(terms) + draw.choice(["", "", "", "", "^2", "^b", "^(1/2)"])


def _growth(draw, own, names):
    """A population's factor of growth. Some lack just what a theorem on such maps needs."""
    others = [x for x in names if x != own and draw.random() < 0.8]
    crowd, rate = _pressure(draw, [own, *others]), draw.choice(["a", "a", "b", "2", "3", "(1/2)"])
    other = draw.choice(others or [own])
    return draw.choice(
        [
            f"{rate}/(1 + {crowd})", f"{rate}/(1 + {crowd})", f"exp({rate} - ({crowd}))",
            f"exp({rate} - ({crowd}))", f"{rate}*exp(-({crowd}))", f"{rate}/(1 + {crowd})^b",
            f"({rate} + {other})/(1 + {crowd})", f"{rate}*{other}/(1 + {crowd})",
            f"{rate}*{own}/(1 + {own}^2)", f"(1/2 + {rate}/(1 + {crowd}))", f"({rate} - ({crowd}))",
            f"exp({rate} - {own} + {other}/2)", f"{rate}/(1 + {other})", f"exp({rate} - {other})",
        ]
    )  # fmt: skip


def population_model(draw):
    names = ["x", "y", "z"][: draw.choice([1, 1, 1, 2, 2, 2, 2, 2, 3])]
    rules = {x: f"{x}*{_growth(draw, x, names)}" for x in names}
    if (kind := draw.random()) < 0.2:  # a delay, or stages
        rules |= {y: f"{draw.choice(['', '', 'b*'])}{x}" for x, y in pairwise(names)}
    elif kind < 0.3 and len(names) > 1:
        rules["y"] = draw.choice(["b*x*(1 - exp(-y))", "b*x*y/(1 + y)", "x/2 + y/2"])
    elif kind < 0.4:
        rules["x"] += draw.choice([" + b", " + 1/2", f" + {names[-1]}/2", " - x/4"])
    rest = ";0" * (len(names) - 1)
    points = [p + rest for p in ("0", "a", "a - 1", "1", "2", "log(a)")]
    return Spec(rules, (*points, *(";".join([p] * len(names)) for p in ("0", "1", "a", "a - 1"))))


def random_model(draw):
    if draw.random() < 0.15:
        return population_model(draw)
    kind = draw.random()
    if kind < 0.06:
        small = [name for name, (rules, _, _) in FURTHER.items() if len(rules) < 3]
        rules, assume, domain = FURTHER[draw.choice(small)]
        return Spec(rules, (";".join("0" * len(rules)),), domain, tuple(assume))
    if kind < 0.28:
        rules, points = draw.choice(CLASSICS)
        spec = Spec(rules, tuple(points))
    else:
        spec = _scalar(draw) if kind < 0.75 else _several(draw)
    if draw.random() < 0.3:
        spec = replace(spec, domain="real")
    if spec.parameters and draw.random() < 0.2:
        spec = replace(spec, real=(draw.choice(spec.parameters),))
    if spec.parameters and draw.random() < 0.12:
        other = draw.choice([*NUMBERS, *spec.parameters])
        bound = f"{draw.choice(spec.parameters)} {draw.choice(['<', '>', '<=', '>='])} {other}"
        spec = replace(spec, assume=(bound,))
    return replace(spec, period=2) if kind < 0.28 and draw.random() < 0.06 else spec


def periodic_model(draw):
    """One or two parameters of a small model take two or three values in turn."""
    while True:
        spec = (population_model if draw.random() < 0.6 else random_model)(draw)
        if spec.parameters and len(spec.rules) < 3 and spec.period == 1:
            break
    length = 3 if len(spec.rules) == 1 and draw.random() < 0.2 else 2
    forced = draw.sample(spec.parameters, min(len(spec.parameters), draw.choice([1, 1, 1, 2])))
    values = [["c", "d", "c"], ["c", "1/c", "1"], ["c", "2", "1/2"], ["c", "c", "c"], [], [], []]
    seasons = {p: (draw.choice(values) or draw.choices(NUMBERS, k=3))[:length] for p in forced}
    if set(spec.parameters) & {"c", "d"}:
        seasons = {p: draw.choices(NUMBERS, k=length) for p in forced}
    # A point that is fixed in every season is fixed over the period, and others may be.
    first = {p: f"({turn[0]})" for p, turn in seasons.items()}
    points = tuple(substituted(point, first) for point in spec.points)
    return replace(spec, points=points, seasons=seasons)

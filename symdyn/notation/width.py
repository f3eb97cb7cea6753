"""An upper estimate of how wide a formula is set, in ems, read from its LaTeX."""

import re
from functools import lru_cache

_TOKEN = re.compile(r"\\[A-Za-z]+|\\.|\S")
_INVISIBLE = {
    r"\left",
    r"\right",
    r"\bigl",
    r"\bigr",
    r"\biggl",
    r"\biggr",
    r"\big",
    r"\bar",
    r"\mathit",
    r"\mathrm",
    r"\text",
    r"\textit",
    r"\allowbreak",
    r"\displaystyle",
    r"\operatorname",
}
_WIDTHS = (
    dict.fromkeys("+-", 1.25)
    | dict.fromkeys(["=", "<", ">", r"\le", r"\ge", r"\ne", r"\to", r"\approx", r"\mapsto"], 1.4)
    | dict.fromkeys("()[]|", 0.55)
    | dict.fromkeys([r"\exp", r"\sin", r"\cos", r"\tan", r"\det", r"\max"], 1.8)
    | dict.fromkeys([r"\sinh", r"\cosh", r"\tanh", r"\arctan"], 3.1)
    | {r"\ln": 1.2, r"\sqrt": 1.0, r"\quad": 1.0, r"\qquad": 2.0, r"\,": 0.2, "m": 0.9, "w": 0.75}
)


@lru_cache(maxsize=16384)
def width(latex: str) -> float:
    tokens = _TOKEN.findall(latex)[::-1]

    def item() -> float:
        token = tokens.pop() if tokens else "}"
        if token == "{":
            total = 0.0
            while tokens and tokens[-1] != "}":
                total += item()
            del tokens[-1:]
            return total
        if token == r"\frac":
            return max(item(), item()) + 0.3
        if token in "^_":
            return 0.75 * item()
        return 0.0 if token in _INVISIBLE else _WIDTHS.get(token, 0.85 if token.isupper() else 0.56)

    total = 0.0
    while tokens:
        total += item()
    return total

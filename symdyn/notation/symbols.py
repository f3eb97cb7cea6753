"""Names and user text in LaTeX. Whatever a name holds, it is typeset and never obeyed."""

import re
import unicodedata
from collections.abc import Iterable
from functools import lru_cache

_LOWER = (
    "alpha beta gamma delta epsilon zeta eta theta iota kappa lambda mu nu xi pi rho sigma tau "
    "upsilon phi chi psi omega varepsilon vartheta varphi varrho ell"
)
_UPPER = "Gamma Delta Theta Lambda Xi Pi Sigma Upsilon Phi Psi Omega"
GREEK = frozenset(_LOWER.split() + _UPPER.split())
_SPECIAL = {
    "\\": r"\textbackslash{}",
    "^": r"\textasciicircum{}",
    "~": r"\textasciitilde{}",
    "<": r"\textless{}",
    ">": r"\textgreater{}",
    "|": r"\textbar{}",
    '"': r"\textquotedbl{}",
    "`": r"\textasciigrave{}",
    "[": "{[}",
    "]": "{]}",
    "\N{EN DASH}": "--",
    "\N{EM DASH}": "---",
    "\N{MINUS SIGN}": "$-$",
    "\N{LEFT SINGLE QUOTATION MARK}": "`",
    "\N{RIGHT SINGLE QUOTATION MARK}": "'",
    "\N{LEFT DOUBLE QUOTATION MARK}": "``",
    "\N{RIGHT DOUBLE QUOTATION MARK}": "''",
    "≤": r"$\le$",
    "≥": r"$\ge$",
    "≠": r"$\ne$",
    "≈": r"$\approx$",
    "→": r"$\to$",
    "∞": r"$\infty$",
    "\N{MULTIPLICATION SIGN}": r"$\times$",
    "·": r"$\cdot$",
    "±": r"$\pm$",
    "°": r"$^\circ$",
    "§": r"\S{}",
    "ß": r"\ss{}",
    "ø": r"\o{}",
    "Ø": r"\O{}",
    "æ": r"\ae{}",
    "Æ": r"\AE{}",
    "œ": r"\oe{}",
    "ł": r"\l{}",
    "Ł": r"\L{}",
    "\N{LATIN SMALL LETTER DOTLESS I}": r"\i{}",
    "²": "$^2$",
    "³": "$^3$",
} | {character: "\\" + character for character in "#$%&_{}"}
_ACCENTS = dict(
    zip(
        "\u0300\u0301\u0302\u0303\u0304\u0306\u0307\u0308\u030a\u030b\u030c\u0327\u0328",
        "`'^~=u.\"rHvck",
        strict=True,
    )
)


def _greek(character: str) -> str | None:
    words = unicodedata.name(character, "").replace("LAMDA", "LAMBDA").split()
    if words[:1] != ["GREEK"] or "LETTER" not in words:
        return None
    name = words[-1].capitalize() if "CAPITAL" in words else words[-1].lower()
    return "\\" + name if name in GREEK else {"Eta": "H", "Rho": "P", "Chi": "X"}.get(name, name[0])


def escape(text: str) -> str:
    """Text for LaTeX, in ASCII. A character that the standard fonts lack shows its code point."""
    pieces = []
    for character in unicodedata.normalize("NFC", text):
        base, *marks = list(unicodedata.normalize("NFKD", character))
        if character in _SPECIAL:
            pieces.append(_SPECIAL[character])
        elif character.isspace() or unicodedata.category(character) == "Cc":
            pieces.append(" ")
        elif greek := _greek(base):
            pieces.append(f"${greek}$")
        elif base.isascii() and base.isalpha() and marks and all(m in _ACCENTS for m in marks):
            for mark in marks:
                base = f"\\{_ACCENTS[mark]}{{{base}}}"
            pieces.append(base)
        elif character.isascii():
            pieces.append(character)
        else:
            pieces.append(f"{{[}}U+{ord(character):04X}{{]}}")
    return "".join(pieces)


def _word(word: str) -> str:
    word = unicodedata.normalize("NFKC", word)
    if word.removeprefix("\\") in GREEK:
        return "\\" + word.removeprefix("\\")
    if len(word) == 1 and (greek := _greek(word)):
        return greek
    if re.fullmatch(r"[A-Za-z*]|[0-9]+", word):
        return word
    if re.fullmatch(r"[A-Za-z0-9]+", word):
        return rf"\mathit{{{word}}}"
    return rf"\textit{{{escape(word)}}}"


def split_name(name: str) -> tuple[str, list[str]]:
    """A name's stem and subscripts: `a11`, `X_E` and `c_{el}` all have one."""
    if match := re.fullmatch(r"([^\d_]+)(\d+)", name):
        return match[1], [match[2]]
    if match := re.fullmatch(r"([^\d_]+)(\d+)_\*", name):
        return match[1], [match[2], "*"]
    stem, *lower = name.split("_")
    if not stem or not all(lower):
        return name, []
    return stem, [part[1:-1] if part[0] + part[-1] == "{}" else part for part in lower]


@lru_cache(maxsize=1024)
def symbol_latex(name: str, index: str = "") -> str:
    """A name in math mode, with `index` as one more subscript."""
    marks = re.search(r"((?<!_)\^?\*|'+)?$", name)
    mark = marks[0] if marks and marks.start() else ""
    stem, lower = split_name(name.removesuffix(mark))
    subscripts = [*map(_word, lower), *filter(None, [index])]
    raised = "^*" if "*" in mark else mark
    return _word(stem) + (f"_{{{','.join(subscripts)}}}" if subscripts else "") + raised


def told_apart(names: Iterable[str]) -> dict[str, str]:
    """LaTeX for names that would print alike, as a1 and a_1 do: all but the last are spelt out."""
    groups: dict[str, list[str]] = {}
    for name in sorted(set(names)):
        groups.setdefault(symbol_latex(name), []).append(name)
    return {name: rf"\textit{{{escape(name)}}}" for group in groups.values() for name in group[:-1]}

"""Cases put as a study file, which alone has `for`, `original` and `[model.periodic]`."""

import json
import tempfile
from pathlib import Path

import symdyn
from symdyn.claims.verify import decide_claim


def _table(head, entries):
    lines = (f"{json.dumps(key)} = {json.dumps(value)}" for key, value in entries.items() if value)
    return "\n".join([head, *lines, ""])


def study_text(spec, statement):
    says, given, iff = statement.arguments
    claim = {"says": says, "given": given, "iff": iff, "for": statement.free}
    tables = [
        _table("[model]", {"domain": spec.domain, "assume": spec.assume, "real": spec.real}),
        _table("[model.map]", spec.rules),
        *[_table("[model.periodic]", spec.seasons)] * bool(spec.seasons),
        *[_table("[scaling]", {})] * statement.original,
        *[_table("[let]", dict(statement.let))] * bool(statement.let),
        _table("[[claim]]", claim | {"original": statement.original}),
    ]
    return "".join(tables)


def verify_study(text, budget=60):
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "study.toml")
        path.write_text(text, encoding="utf-8")
        (claim,) = symdyn.load(path).claims
    return decide_claim(claim, budget)

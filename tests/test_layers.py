"""A module imports from its own layer and those below it."""

import ast
import subprocess
import sys

import pytest

from tests.catalogue import ROOT

LAYERS = (
    "errors algebra notation model numerics analysis claims figures report study workers derivation"
    " verification cli __main__ __init__"
).split()
FILES = sorted(path.relative_to(ROOT / "symdyn") for path in (ROOT / "symdyn").rglob("*.py"))


@pytest.mark.parametrize("path", FILES, ids=str)
def test_imports_point_down(path):
    allowed = LAYERS[: LAYERS.index(path.parts[0].removesuffix(".py")) + 1]
    for node in ast.walk(ast.parse((ROOT / "symdyn" / path).read_text(encoding="utf-8"))):
        if isinstance(node, ast.ImportFrom) and node.module.startswith("symdyn."):
            assert node.module.split(".")[1] in allowed
        if isinstance(node, ast.Call):
            assert ast.unparse(node.func) not in ("eval", "exec", "sp.parse_expr")


def test_the_command_line_starts_without_the_algebra():
    check = "import sys, symdyn.cli; sys.exit('sympy' in sys.modules or 'numpy' in sys.modules)"
    assert subprocess.run([sys.executable, "-c", check], cwd=ROOT).returncode == 0

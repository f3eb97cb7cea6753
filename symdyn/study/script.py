"""A Python file that defines `model`. Reading one runs it."""

import contextlib
import runpy
import sys
import traceback
from pathlib import Path

from symdyn.errors import InputError
from symdyn.model.map import Map


def run_script(path: Path) -> tuple[Map, str | None]:
    """The model, and the `title` if the file defines one."""
    if not path.is_file():
        raise InputError("there is no such file")
    try:
        with contextlib.redirect_stdout(sys.stderr):
            names = runpy.run_path(str(path), run_name="symdyn_study")
    except (Exception, SystemExit) as error:
        lines = [
            f.lineno for f in traceback.extract_tb(error.__traceback__) if f.filename == str(path)
        ]
        where = f"line {lines[-1]}: " if lines else ""
        raise InputError(f"{where}{type(error).__name__}: {error}") from None
    model, title = names.get("model"), names.get("title")
    if not isinstance(model, Map) and not callable(model):
        raise InputError("the file must define `model`, as a symdyn.Map or a plain function")
    model = model if isinstance(model, Map) else Map.from_function(model)
    return model, title if isinstance(title, str) else None

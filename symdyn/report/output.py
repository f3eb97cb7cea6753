"""Writing a folder of results without harming what is already there."""

import hashlib
import json
import os
import shutil
import subprocess
import tempfile
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path

from symdyn.errors import InputError

MANIFEST = ".symdyn-files.json"
_TEX_SECONDS = 120
NO_TEX = (
    "No PDF was made, because pdflatex was not found. Install TeX (on Debian or Ubuntu: apt install"
    " texlive-latex-recommended lmodern) and run again, or upload the folder to Overleaf."
)


@dataclass(frozen=True)
class Compilation:
    pdf: bytes | None
    log: str = ""
    message: str = ""


def compile_tex(name: str, files: Mapping[str, bytes]) -> Compilation:
    """Run pdflatex, without shell escape, on a private copy of the files."""
    program = shutil.which("pdflatex")
    if program is None:
        return Compilation(None, message=NO_TEX)
    with tempfile.TemporaryDirectory() as directory:
        folder = Path(directory)
        for relative, content in files.items():
            (folder / relative).parent.mkdir(parents=True, exist_ok=True)
            (folder / relative).write_bytes(content)
        command = [
            program,
            "-no-shell-escape",
            "-interaction=nonstopmode",
            "-halt-on-error",
            f"{name}.tex",
        ]
        for _ in range(3):
            try:
                run = subprocess.run(
                    command,
                    cwd=folder,
                    stdin=subprocess.DEVNULL,
                    capture_output=True,
                    timeout=_TEX_SECONDS,
                    check=False,
                )
            except subprocess.TimeoutExpired:
                return Compilation(
                    None, message=f"No PDF was made: pdflatex took over {_TEX_SECONDS} s."
                )
            log = run.stdout.decode(errors="replace")
            if run.returncode:
                cause = next(
                    (line for line in log.splitlines() if line.startswith("!")), "no reason given"
                )
                return Compilation(
                    None, log, f"No PDF was made: pdflatex failed ({cause.strip('! ')})"
                )
            if "Rerun" not in log:
                break
        return Compilation((folder / f"{name}.pdf").read_bytes(), log)


def _digest(content: bytes) -> str:
    return hashlib.sha256(content).hexdigest()


def _recorded(folder: Path) -> dict[str, list[str]]:
    try:
        table = json.loads((folder / MANIFEST).read_bytes())
    except (OSError, ValueError):
        return {}
    return (
        {k: v for k, v in table.items() if isinstance(v, list)} if isinstance(table, dict) else {}
    )


def _is_ours(path: Path, digests: list[str]) -> bool:
    return path.is_file() and not path.is_symlink() and _digest(path.read_bytes()) in digests


def replace_file(path: Path, content: bytes) -> None:
    path.parent.mkdir(parents=True, exist_ok=True)
    temporary = path.with_name(f".{path.name}.{os.getpid()}.tmp")
    try:
        temporary.write_bytes(content)
        temporary.replace(path)
    finally:
        temporary.unlink(missing_ok=True)


def check_folder(folder: Path, names: Mapping[str, bytes | None], force: bool) -> None:
    """Raise `InputError` if writing these files would fail or replace someone's work."""
    existing = next(p for p in (folder, *folder.absolute().parents) if p.exists())
    if not existing.is_dir() or not os.access(existing, os.W_OK):
        raise InputError(f"{folder}: cannot write there, since {existing} is not a writable folder")
    recorded = _recorded(folder)
    for name, content in names.items():
        path = folder / name
        if not path.parent.resolve().is_relative_to(folder.resolve()):
            raise InputError(f"{path}: this would write outside the output folder")
        if path.is_dir() or (path.parent.exists() and not path.parent.is_dir()):
            raise InputError(f"{path}: a file or folder of the wrong kind is in the way")
        digests = recorded.get(name, []) + ([] if content is None else [_digest(content)])
        if os.path.lexists(path) and not force and not _is_ours(path, digests):
            raise InputError(
                f"{path} was not written by symdyn, or was edited since. Move it, choose another"
                " folder, or replace it with --force (force=True in Python)"
            )


def write_files(
    folder: Path, files: Mapping[str, bytes], force: bool, outdated: tuple[str, ...] = ()
) -> list[Path]:
    """Write each file atomically, after checking them all. Our own `outdated` files are removed."""
    try:
        check_folder(folder, files, force)
        recorded = _recorded(folder)
        new = {name: [_digest(content)] for name, content in files.items()}
        # Both versions are on record while files change, so an interruption disowns none.
        during = recorded | {
            name: recorded.get(name, []) + digests for name, digests in new.items()
        }
        replace_file(folder / MANIFEST, json.dumps(during, indent=1).encode())
        for name, content in files.items():
            replace_file(folder / name, content)
        for name in outdated:
            if name not in files and _is_ours(folder / name, recorded.pop(name, [])):
                (folder / name).unlink()
        replace_file(folder / MANIFEST, json.dumps(recorded | new, indent=1).encode())
    except OSError as error:
        raise InputError(
            f"{error.filename or folder}: cannot write there ({error.strerror})"
        ) from None
    return [folder / name for name in files]

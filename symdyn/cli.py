"""The command line. Heavy imports wait until a command runs, so that `--help` is quick."""

from __future__ import annotations

import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from symdyn.errors import InputError, Undecided

if TYPE_CHECKING:
    from symdyn.report.publication import Publication
    from symdyn.study.study import Study

DONE, REFUTED, BAD_INPUT, INCOMPLETE, INTERRUPTED = 0, 1, 2, 3, 130


def _say(message: str, err: bool = False) -> None:
    encoding = getattr(sys.stderr if err else sys.stdout, "encoding", None) or "utf-8"
    safe = "".join(c if c.isprintable() or c == "\n" else " " for c in message)
    click.echo(safe.encode(encoding, "backslashreplace").decode(encoding), err=err)


class _Group(click.Group):
    def invoke(self, ctx: click.Context) -> Any:
        try:
            return super().invoke(ctx)
        except InputError as error:
            _say(f"symdyn: {error}", err=True)
            ctx.exit(BAD_INPUT)
        except Undecided as error:
            _say(f"symdyn: not finished: {error}", err=True)
            ctx.exit(INCOMPLETE)
        except KeyboardInterrupt:
            _say("symdyn: interrupted", err=True)
            ctx.exit(INTERRUPTED)


@click.group(cls=_Group, context_settings={"help_option_names": ["-h", "--help"]})
@click.version_option(package_name="symdyn-maps", prog_name="symdyn")
def main() -> None:
    """Derive and verify theorems about discrete-time dynamical systems.

    STUDY is a .toml study, a .py file that defines `model` (the file is run), or equations typed
    inline. Exit status: 0 done, 1 a claim refuted, 2 bad input, 3 something left open.
    """


def _options(default_folder: str | None) -> Callable[[Callable[..., None]], Callable[..., None]]:
    options = [
        click.argument("study"),
        click.option(
            "-o",
            "--output",
            "folder",
            type=click.Path(path_type=Path),
            default=default_folder,
            show_default=True,
            help="Folder to write to.",
        ),
        click.option("--json", "as_json", is_flag=True, help="Print the results as JSON."),
        click.option(
            "--budget",
            type=click.FloatRange(0, min_open=True),
            default=30.0,
            show_default=True,
            help="Seconds allowed for each step.",
        ),
        click.option("--force", is_flag=True, help="Replace files that symdyn did not write."),
    ]

    def decorate(command: Callable[..., None]) -> Callable[..., None]:
        for option in reversed(options):
            command = option(command)
        return command

    return decorate


@contextmanager
def _progress() -> Iterator[Callable[[str], None]]:
    """A spinner with the current step, on a terminal only."""
    if not sys.stderr.isatty():
        yield lambda _: None
        return
    from rich.console import Console
    from rich.text import Text

    with Console(stderr=True).status("Starting") as status:
        yield lambda task: status.update(
            Text("Working on " + "".join(filter(str.isprintable, task)))
        )


def _study(argument: str) -> Study:
    from symdyn.study.study import load

    return load(argument)


def _publish(
    result: Publication, folder: Path | None, as_json: bool, force: bool, pdf: bool
) -> None:
    paths, message = result._write(folder, force, pdf) if folder else ([], "")
    _say(result.json().rstrip() if as_json else repr(result))
    if main_files := [path for path in paths if path.parent == folder]:
        _say("\nWrote " + ", ".join(map(str, main_files)), err=as_json)
    if message:
        _say(message, err=as_json)


@main.command()
@_options("out")
@click.option("--no-pdf", is_flag=True, help="Do not run TeX.")
def derive(
    study: str, folder: Path, as_json: bool, budget: float, force: bool, no_pdf: bool
) -> None:
    """Analyse a model and write the results as a paper."""
    from symdyn.derivation import derive as run
    from symdyn.report.output import check_folder

    loaded = _study(study)
    check_folder(folder, {}, force)
    with _progress() as progress:
        result = run(loaded, budget=budget, progress=progress)
    _publish(result, folder, as_json, force, not no_pdf)
    sys.exit(DONE if result.complete else INCOMPLETE)

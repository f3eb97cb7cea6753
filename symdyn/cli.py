"""The command line. Heavy imports wait until a command runs, so that `--help` is quick."""

from __future__ import annotations

import atexit
import gc
import json
import os
import re
import sys
import tomllib
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from symdyn.errors import InputError, Undecided
from symdyn.study.faults import Fault, guarded, noting_faults
from symdyn.workers.crew import Crew

if TYPE_CHECKING:
    from symdyn.report.publication import Publication
    from symdyn.study.study import Study

DONE, REFUTED, BAD_INPUT, INCOMPLETE, INTERRUPTED = 0, 1, 2, 3, 130
# Workers. Each holds up to 150 MB, and a paper rarely has more than two long jobs.
_MOST_FOR_PAPERS, _MOST_FOR_CLAIMS = 2, 4


def _say(message: str, err: bool = False) -> None:
    stream = sys.stderr if err else sys.stdout  # as it is now, so that a spinner makes room
    encoding = getattr(stream, "encoding", None) or "utf-8"
    safe = "".join(c if c.isprintable() or c == "\n" else " " for c in message)
    click.echo(safe.encode(encoding, "backslashreplace").decode(encoding), stream)


class _Group(click.Group):
    def invoke(self, ctx: click.Context) -> Any:
        try:
            with noting_faults() as faults:
                try:
                    with guarded(click.ClickException, click.exceptions.Exit, BrokenPipeError):
                        status = super().invoke(ctx)
                except Fault:
                    status = INCOMPLETE
            for reason in dict.fromkeys(faults):
                _say(f"symdyn: {reason}", err=True)
            ctx.exit(INCOMPLETE if faults else status or DONE)
        except BrokenPipeError:  # click would exit with 1, which means "refuted"
            os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
            ctx.exit(INCOMPLETE)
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

    STUDY is a .toml study, a .tex file, an XPPAUT .ode map, a .py file that defines `model` (the
    file is run), or equations typed inline.

    Exit status: 0 done, 1 a claim refuted, 2 bad input, 3 something left open
    or a fault of symdyn.
    """
    gc.set_threshold(100_000)  # formulas are many, small and rarely cyclic
    atexit.register(gc.freeze)  # spares the last collection


def _pairs(_: click.Context, __: click.Parameter, settings: tuple[str, ...]) -> dict[str, str]:
    values: dict[str, str] = {}
    for setting in settings:
        name, _sign, value = (part.strip() for part in setting.partition("="))
        if not name or not value:
            raise click.BadParameter(f"expected NAME=VALUE, such as r=2, got {setting!r}")
        if values.setdefault(name, value) != value:
            raise click.BadParameter(f"{name} is given two values")
    return values


def _options(default_folder: str | None) -> Callable[[Callable[..., int]], Callable[..., int]]:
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
        click.option(
            "--domain",
            type=click.Choice(["nonnegative", "real"], case_sensitive=False),
            help="The values of the variables.  [default: nonnegative]",
        ),
        click.option(
            "--real",
            multiple=True,
            metavar="NAME",
            help="A parameter of either sign; the others are positive. May repeat.",
        ),
        click.option(
            "--assume",
            multiple=True,
            metavar="CONDITION",
            help="A condition on the parameters. May repeat.",
        ),
        click.option(
            "--set",
            "values",
            multiple=True,
            metavar="NAME=VALUE",
            callback=_pairs,
            help="A value for a parameter or a delay. May repeat.",
        ),
    ]

    def decorate(command: Callable[..., int]) -> Callable[..., int]:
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

    status = Console(stderr=True).status("")

    def show(task: str) -> None:
        status.update(Text("Working on " + "".join(filter(str.isprintable, task))))
        status.start()  # no sooner, because workers cannot be forked beside its thread

    try:
        yield show
    finally:
        status.stop()


@contextmanager
def _crew(module: str, most: int = _MOST_FOR_PAPERS) -> Iterator[Crew]:
    from symdyn.numerics.blocks import cores

    with _progress() as progress, Crew(min(cores(), most), module, progress) as crew:
        yield crew


def _study(argument: str, model: dict[str, Any], for_claims: bool = False) -> Study:
    """`model` holds the options that change the model."""
    from symdyn.study.model_table import Options
    from symdyn.study.study import inline_study, read_study

    real = tuple(name.strip() for names in model["real"] for name in names.split(","))
    options = Options(model["domain"], real, model["assume"], model["values"], for_claims)
    inline = re.search(r"=|->|\\(mapsto|to|equiv|coloneqq)\b|[↦→≡]|<-", argument)
    is_file = os.path.exists(argument) or re.search(r"(?i)\w\.(toml|py|tex|ode)$", argument)
    return (
        inline_study(argument, options)
        if inline and not is_file
        else read_study(Path(argument), options)
    )


def _say_notes(study: Study) -> None:
    """How the model was read, for the commands that do not print it."""
    from symdyn.model.map import origin_of

    for note in origin_of(study.model).notes:
        _say(f"symdyn: note: {note}", err=True)


def _publish(
    result: Publication, folder: Path | None, as_json: bool, force: bool, pdf: bool
) -> None:
    from symdyn.report.publication import publish

    paths, message = publish(result, folder, force, pdf) if folder else ([], "")
    _say(result.json().rstrip() if as_json else repr(result))
    if main_files := [path for path in paths if path.parent == folder]:
        _say("\nWrote " + ", ".join(map(str, main_files)), err=as_json)
    if message:
        _say(message, err=as_json)


@main.command()
@_options("out")
@click.option("--no-pdf", is_flag=True, help="Do not run TeX.")
@click.option("--no-figures", is_flag=True, help="Do not draw figures.")
def derive(
    study: str,
    folder: Path,
    as_json: bool,
    budget: float,
    force: bool,
    no_pdf: bool,
    no_figures: bool,
    **model: Any,
) -> int:
    """Analyse a model and write the results as a paper."""
    with _crew("symdyn.derivation") as crew:
        from symdyn.derivation import Pipeline
        from symdyn.report.output import check_folder

        loaded = _study(study, model)
        check_folder(folder, {}, force)
        announce = partial(_say, err=True) if sys.stderr.isatty() else None
        result = Pipeline(loaded, budget, not no_figures, crew, announce).run()
    _publish(result, folder, as_json, force, not no_pdf)
    return DONE if result.complete else INCOMPLETE


@main.command()
@_options(None)
@click.option("--no-pdf", is_flag=True, help="Do not run TeX.")
def verify(
    study: str,
    folder: Path | None,
    as_json: bool,
    budget: float,
    force: bool,
    no_pdf: bool,
    **model: Any,
) -> int:
    """Prove or refute a study's claims; with -o, write a report."""
    with _crew("symdyn.verification", _MOST_FOR_CLAIMS) as crew:
        from symdyn.report.output import check_folder
        from symdyn.verification import verify_all

        loaded = _study(study, model, for_claims=True)
        if not loaded.claims:
            raise InputError(
                f"{study}: there is nothing to verify. Add [[claim]] tables to a study file"
            )
        if folder:
            check_folder(folder, {}, force)
        _say_notes(loaded)
        verdicts = verify_all(loaded.claims, budget, crew)
    from symdyn.report.referee import referee_report

    try:
        with guarded(BrokenPipeError):
            report = referee_report(loaded.title, [loaded.scaled_model, loaded.model], verdicts)
            _publish(report, folder, as_json, force, not no_pdf)
    except Fault:  # the verdicts outlive a report that cannot be written
        rows = [
            {"name": claim.name, "status": verdict.status, "reason": verdict.reason}
            for claim, verdict in zip(loaded.claims, verdicts, strict=True)
        ]
        lines = (f"{row['name']}: {row['status']} ({row['reason']})" for row in rows)
        _say(json.dumps({"claims": rows}, indent=1) if as_json else "\n".join(lines))
    statuses = {verdict.status for verdict in verdicts}
    return REFUTED if "refuted" in statuses else DONE if statuses == {"proved"} else INCOMPLETE


@main.command()
@_options("out")
def plot(study: str, folder: Path, as_json: bool, budget: float, force: bool, **model: Any) -> int:
    """Draw a study's figures, as PDF and SVG."""
    with _crew("symdyn.derivation") as crew:
        from symdyn.derivation import draw_figures
        from symdyn.report.output import check_folder, write_files

        loaded = _study(study, model)
        check_folder(folder, {}, force)
        _say_notes(loaded)
        files, reasons = draw_figures(loaded, budget, crew)
    paths = [str(path) for path in write_files(folder, files, force)]
    lines = [*(f"Wrote {path}" for path in paths), *(f"Open: {reason}" for reason in reasons)]
    _say(json.dumps({"figures": paths, "open": reasons}, indent=1) if as_json else "\n".join(lines))
    return INCOMPLETE if reasons else DONE


@main.command()
@click.argument("name", required=False)
@click.option(
    "-o", "--output", "target", type=click.Path(path_type=Path), help="File or folder to copy to."
)
@click.option("--force", is_flag=True, help="Replace an existing file.")
def examples(name: str | None, target: Path | None, force: bool) -> None:
    """List the studies that come with symdyn, or copy the one called NAME."""
    package = Path(__file__).parent
    folder = next(f for f in (package / "examples", package.parent / "derivations") if f.is_dir())
    studies = {path.stem: path.read_bytes() for path in sorted(folder.glob("*.toml"))}
    if name is None:
        _say("\n".join(f"{n:<24} {tomllib.loads(c.decode())['title']}" for n, c in studies.items()))
        return
    if (name := name.removesuffix(".toml")) not in studies:
        raise InputError(f"there is no example '{name}'. The examples are: {', '.join(studies)}")
    target = target if target and target.suffix == ".toml" else (target or Path()) / f"{name}.toml"
    if os.path.lexists(target) and not force:
        raise InputError(f"{target} exists already. Move it, or replace it with --force")
    from symdyn.report.output import replace_file

    try:
        replace_file(target, studies[name])
    except OSError as error:
        raise InputError(f"{target}: cannot write there ({error.strerror})") from None
    _say(f"Wrote {target}")

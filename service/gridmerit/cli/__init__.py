"""The command line. Each command imports what it needs when it runs, so that --help is quick."""

import io
import sys
from typing import Annotated

import typer

from gridmerit.cli import audit, catalogue, compare, jobs, service, solve
from gridmerit.cli.failures import EXIT_CODES

app = typer.Typer(
    name="gridmerit",
    help="Economic dispatch: the cheapest schedule, with a proof.",
    epilog="To start with, try: gridmerit solve day-6",
    context_settings={"help_option_names": ["-h", "--help"]},
    no_args_is_help=True,
    add_completion=False,
    pretty_exceptions_enable=False,
)

app.command(rich_help_panel="Dispatch", epilog=EXIT_CODES)(solve.solve)
app.command(rich_help_panel="Dispatch", epilog=EXIT_CODES)(compare.compare)
app.command(rich_help_panel="Dispatch")(audit.audit)
app.command(rich_help_panel="Dispatch")(solve.validate)
app.command(rich_help_panel="Dispatch")(catalogue.examples)
app.command(rich_help_panel="Dispatch")(catalogue.methods)
app.command(rich_help_panel="Jobs on a service")(jobs.jobs)
app.command(rich_help_panel="Jobs on a service", epilog=EXIT_CODES)(jobs.job)
app.command(rich_help_panel="Jobs on a service")(jobs.cancel)
app.command(rich_help_panel="Run a service")(service.serve)
app.command(rich_help_panel="Run a service")(service.worker)
app.command(rich_help_panel="Run a service")(service.migrate)


def _print_version(wanted: bool) -> None:
    if wanted:
        from importlib.metadata import version

        typer.echo(f"gridmerit {version('gridmerit')}")
        raise typer.Exit


@app.callback()
def _options(
    _: Annotated[bool, typer.Option("--version", callback=_print_version, help="Print the version.")] = False,
) -> None:
    """Holds the options that come before a command."""


def main() -> None:
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="backslashreplace")  # a name that the locale cannot spell is no reason to fail
    app()

"""The command line. Each command imports what it needs when it runs, so that --help is quick."""

import typer

from gridmerit.cli import service

app = typer.Typer(
    name="gridmerit",
    help="Economic dispatch: the cheapest schedule, with a proof.",
    no_args_is_help=True,
    add_completion=False,
    pretty_exceptions_enable=False,
)

app.command(rich_help_panel="Run a service")(service.serve)
app.command(rich_help_panel="Run a service")(service.worker)
app.command(rich_help_panel="Run a service")(service.migrate)


def main() -> None:
    app()

"""The `fastswarm` command. Commands import what they need when they run, so help is quick."""

import io
import sys
from typing import Annotated

import typer

from fastswarm._base.errors import FastswarmError
from fastswarm._base.version import __version__
from fastswarm.cli import _animate, _data, _paper, _plan, _relay, _study, _track
from fastswarm.cli._help import PlainHelpGroup

__all__ = ["main"]


def _print_version(asked: bool) -> None:
    if asked:
        print(f"fastswarm {__version__}")
        raise typer.Exit


def _root(
    version: Annotated[
        bool,
        typer.Option(
            "--version", callback=_print_version, is_eager=True, help="Print the version."
        ),
    ] = False,
) -> None:
    """Simulate, plan and control swarms that share one input."""


def _build() -> typer.Typer:
    app = typer.Typer(
        cls=PlainHelpGroup,
        no_args_is_help=True,
        add_completion=False,
        pretty_exceptions_enable=False,
    )
    app.callback()(_root)
    for topic in (_study, _plan, _data, _track, _animate, _paper, _relay):
        topic.register(app)
    return app


def main() -> None:
    """Exit with 0 on success, 1 on an error, 2 on wrong usage and 130 on Ctrl-C."""
    if isinstance(sys.stdout, io.TextIOWrapper):
        # A title or a file's name may not exist in the console's code page.
        sys.stdout.reconfigure(errors="backslashreplace")
    try:
        _build()(prog_name="fastswarm")
    except (FastswarmError, OSError) as error:
        print(f"error: {error}", file=sys.stderr)
        sys.exit(1)

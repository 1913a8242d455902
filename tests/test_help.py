import re
from pathlib import Path
from typing import Annotated

import pytest
import typer

from fastswarm.cli import _build
from fastswarm.cli._help import PlainHelpGroup


def pages(app, capsys):
    """Each command with its page."""
    root = typer.main.get_command(app)
    waiting = [([], root)]
    for path, command in waiting:
        waiting += [([*path, n], c) for n, c in getattr(command, "commands", {}).items()]
        with pytest.raises(SystemExit, match="0"):
            root([*path, "--help"], prog_name="fastswarm")
        yield command, capsys.readouterr().out


def test_every_page_lists_every_option_and_no_python_type(capsys):
    for command, page in pages(_build(), capsys):
        assert not re.search(r"<\w[\w ]*>", page), page
        for option in command.params:
            if option.param_type_name == "option" and not option.hidden:
                assert all(name in page for name in option.opts + option.secondary_opts)


def test_a_new_command_gets_the_page(capsys, monkeypatch):
    monkeypatch.setenv("COLUMNS", "100")
    app = typer.Typer(cls=PlainHelpGroup, add_completion=False)
    app.callback()(lambda: None)

    @app.command()
    def new(
        file: Annotated[Path, typer.Argument(help="Has a [table].")],
        count: Annotated[int, typer.Option("--count", "-c", min=1, max=9)] = 3,
        size: tuple[float, float] | None = None,
        start: float = 0.0,
        force: Annotated[bool, typer.Option("--force", help="Replace it.")] = False,
    ):
        """Do a thing."""

    [_, (_, page)] = pages(app, capsys)
    assert [" ".join(line.split()) for line in page.splitlines() if line][:-1] == [
        "Usage: fastswarm new [OPTIONS] FILE",
        "Do a thing.",
        "Arguments:",
        "FILE Has a [table].",
        "Options:",
        "-c, --count N At least 1. At most 9. Default: 3.",
        "--size NUMBER NUMBER",
        "--start NUMBER Default: 0.",
        "--force Replace it.",
    ]

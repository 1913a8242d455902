"""`fastswarm paper`."""

from pathlib import Path
from typing import Annotated

import typer


def _paper(
    output: Annotated[Path, typer.Option("--output", "-o", help="The folder to write into.")],
    only: Annotated[
        list[str] | None,
        typer.Option(
            help="Compute only this part: square, circle, pair, friction, size, clearance, "
            "open-loop or closed-loop. May be repeated."
        ),
    ] = None,
) -> None:
    """Compute the simulated results of the paper that fastswarm is based on."""
    from fastswarm.paper import reproduce

    for table in reproduce(output, only or ()):
        print(table, end="\n\n", flush=True)
    print(f"Wrote pictures and data to {output}")


def register(app: typer.Typer) -> None:
    app.command("paper")(_paper)

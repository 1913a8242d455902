"""`fastswarm animate`."""

from pathlib import Path
from typing import Annotated

import typer

from fastswarm.cli._data import _Point, _recorded, _Replica


def _animate(
    results: Annotated[Path, typer.Argument(help="Results with recorded positions.")],
    output: Annotated[
        Path, typer.Option("--output", "-o", help="A .gif file, or with ffmpeg an .mp4.")
    ],
    point: _Point = 0,
    replica: _Replica = 0,
    fps: Annotated[float, typer.Option(help="Frames a second.")] = 20.0,
    size: Annotated[int, typer.Option(help="The longer side, in pixels.")] = 640,
    max_frames: Annotated[int, typer.Option(help="Thin the samples evenly to this many.")] = 400,
) -> None:
    """Animate one recorded trajectory, with the swarm's ellipse and its goal's."""
    from fastswarm.plots import animate, until_still

    chosen, times, positions = _recorded(results, output, point, replica)
    moving = until_still(positions)
    frames = animate(
        positions[:moving],
        output,
        chosen.arena,
        times=times[:moving],
        radius=chosen.radii(replica),
        goal_cov=chosen._setup.get("goals") or None,
        fps=fps,
        size=size,
        max_frames=max_frames,
    )
    print(f"Wrote {frames:,} frames to {output}")


def register(app: typer.Typer) -> None:
    app.command("animate")(_animate)

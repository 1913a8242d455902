"""A trajectory as a GIF or an MP4."""

import os
import shutil
import subprocess
import tempfile
from collections.abc import Callable, Iterator
from contextlib import suppress
from pathlib import Path

import numpy as np
from matplotlib import rcParams
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.colors import to_rgba_array
from matplotlib.figure import Figure
from numpy.typing import ArrayLike
from PIL import Image

from fastswarm._base.checks import Array, finite_array, integer, positive, real_array
from fastswarm._base.errors import FastswarmError, InputError
from fastswarm._base.files import replacing
from fastswarm.arena import Arena, checked_radii, require_arena
from fastswarm.control import GoalCov, timed_goals
from fastswarm.plots._inline import FrameCount
from fastswarm.plots._swarm import plot_arena, plot_swarm

_DPI = 100
_CAPTION = 24  # pixels above the arena
_GIF_PIXELS = 10**9  # a GIF's frames are all held in memory, at a byte a pixel
_GIF_INKS = ("tab:blue", "tab:red", "tab:green", "0.2")  # all that a scene draws lines with
_GIF_SOLID = "0.85"  # a maze's obstacles
_GIF_PAUSE = 1000  # milliseconds on the last frame, before the loop starts again


def animate(
    positions: ArrayLike,
    path: str | os.PathLike[str],
    arena: Arena | None = None,
    *,
    times: ArrayLike | None = None,
    radius: ArrayLike = 0.0,
    goal_cov: GoalCov | None = None,
    ellipse: bool = True,
    fps: float = 20.0,
    size: int = 640,
    max_frames: int = 400,
) -> int:
    """Write (frames, n, 2) positions to a `.gif`, or with ffmpeg to an `.mp4`.

    Args:
        positions: (frames, n, 2). Particles that are masked or NaN are left out of that frame.
        path: The file, which is replaced only once the new one is whole.
        arena: Its walls are drawn. Without one, the view fits the positions.
        times: (frames,) labels, which also choose among goals given as `(start_time, cov)`.
        radius: Of the discs, as a number or (n,). At 0 the particles are dots.
        goal_cov: A (2, 2) covariance, or a list of `(start_time, cov)`, drawn as an ellipse.
        ellipse: False leaves out the swarm's own ellipse.
        fps: Frames a second, from 0.1 to 50. A GIF then rests on its last frame for a second.
        size: The longer side, in pixels.
        max_frames: A longer trajectory is thinned evenly to this many.

    Returns:
        The number of frames drawn. At the end of a notebook's cell, it plays the animation.

    Raises:
        InputError: If an argument is wrong, or a GIF would exceed a billion pixels.
        FastswarmError: If an MP4 is asked for, and ffmpeg is missing or fails.
    """
    write = _writer(path)
    points = real_array("positions", positions)
    if points.ndim != 3 or points.shape[2] != 2 or not points.size:
        raise InputError(f"an animation needs (frames, n, 2) positions, not {points.shape}")
    count = min(len(points), integer("max_frames", max_frames, 1))
    chosen = np.linspace(0, len(points) - 1, count).round().astype(int)
    frames = points[chosen].astype(np.float64)
    if np.ma.isMaskedArray(positions):
        frames[np.ma.getmaskarray(positions)[chosen]] = np.nan
    if np.isinf(frames).any() or np.isnan(frames).any(axis=2).all():
        raise InputError("an animation needs positions that are finite, or NaN for some only")
    if not 0.1 <= positive("fps", fps) <= 50:
        raise InputError(f"fps must lie between 0.1 and 50, not {fps:g}")
    size, n = integer("size", size, 100, 4096), points.shape[1]
    radii = np.broadcast_to(np.ravel(checked_radii(radius, n, None)), n)
    if write is _write_gif and count * size**2 > _GIF_PIXELS:
        raise InputError(f"{count:,} frames of {size} pixels are too many for a GIF; use an MP4")
    if times is None:
        clock, captions = chosen, [f"frame {i}" for i in chosen]
    else:
        clock = finite_array("times", times, (len(points),))[chosen]
        captions = [f"t = {t:.4g}" for t in clock]
    goals: list[Array | None] = [None] * count
    if goal_cov is not None:
        starts, covs = timed_goals(goal_cov)
        goals = list(covs[np.maximum(starts.searchsorted(clock, side="right") - 1, 0)])
    scene = _Scene(frames, None if arena is None else require_arena(arena), radii, size, ellipse)
    with replacing(path) as scratch:
        write(map(scene.draw, frames, goals, captions), scratch, fps)
    return FrameCount.of(count, path)


def until_still(positions: Array) -> int:
    """How many of the (frames, n, 2) positions remain without the repeats of the last."""
    count = len(positions)
    while count > 1 and np.array_equal(positions[count - 2], positions[-1]):
        count -= 1
    return count


class _Scene:
    """Draws what stays once, and for each frame only what moves."""

    def __init__(
        self, frames: Array, arena: Arena | None, radii: Array, size: int, ellipse: bool
    ) -> None:
        self.radii, self.ellipse = radii, ellipse
        self.canvas = FigureCanvasAgg(Figure(dpi=_DPI, facecolor="white"))
        self.ax = ax = self.canvas.figure.add_subplot()
        if arena is None:
            low, high = np.nanmin(frames, axis=(0, 1)), np.nanmax(frames, axis=(0, 1))
            margin = radii.max() + (0.05 * (high - low).max() or 1.0)
            ax.set(xlim=(low[0] - margin, high[0] + margin))
            ax.set(ylim=(low[1] - margin, high[1] + margin))
        else:
            plot_arena(ax, arena)
        ax.set_autoscale_on(False)
        ax.set_axis_off()
        spans = np.ptp([ax.get_xlim(), ax.get_ylim()], axis=1)
        # H.264 needs even sides.
        width, height = 2 * np.round(np.maximum(size * spans / spans.max(), 100) / 2)
        self.canvas.figure.set_size_inches((width + 0.1) / _DPI, (height + _CAPTION + 0.1) / _DPI)
        ax.set_position((0, 0, 1, height / (height + _CAPTION)))
        ax.set_aspect("equal")
        self.caption = self.canvas.figure.text(0.02, 1 - 6 / height, "", va="top", color="0.2")
        self.canvas.draw()
        self.background = self.canvas.copy_from_bbox(self.canvas.figure.bbox)

    def draw(self, points: Array, goal: Array | None, caption: str) -> Image.Image:
        self.canvas.restore_region(self.background)
        fixed = set(self.ax.get_children())
        if (seen := ~np.isnan(points).any(axis=1)).any():
            plot_swarm(
                self.ax, points[seen], radius=self.radii[seen], goal_cov=goal, ellipse=self.ellipse
            )
        for artist in [a for a in self.ax.get_children() if a not in fixed]:
            self.ax.draw_artist(artist)
            artist.remove()
        self.caption.set_text(caption)
        self.canvas.figure.draw_artist(self.caption)
        return Image.fromarray(np.asarray(self.canvas.buffer_rgba())).convert("RGB")


def _writer(path: str | os.PathLike[str]) -> Callable[[Iterator[Image.Image], Path, float], None]:
    suffix = Path(path).suffix.lower()
    if suffix == ".gif":
        return _write_gif
    if suffix != ".mp4":
        raise InputError(f"{path}: an animation's name must end in .gif or .mp4")
    if shutil.which(rcParams["animation.ffmpeg_path"]) is None:
        raise FastswarmError("MP4 needs ffmpeg, which is not on the PATH. Install it, or use .gif")
    return _write_mp4


def _write_gif(images: Iterator[Image.Image], path: Path, fps: float) -> None:
    palette = _palette()
    first, *rest = (image.quantize(palette=palette, dither=Image.Dither.NONE) for image in images)
    # A GIF counts in hundredths of a second. Rounding each start, not each delay, keeps the rate.
    starts = 10 * np.floor(100 * np.arange(len(rest) + 2) / fps + 0.5).astype(int)
    durations = np.diff(starts).tolist()
    durations[-1] = max(durations[-1], _GIF_PAUSE)
    first.save(path, save_all=True, append_images=rest, duration=durations, loop=0, optimize=False)


def _palette() -> Image.Image:
    """White, grey and three tints of each ink. A palette fitted to each frame would flicker."""
    tints = np.array([1 / 3, 2 / 3, 1])[:, None, None] * (1 - to_rgba_array(_GIF_INKS)[:, :3])
    palette = Image.new("P", (1, 1))
    colours = np.append(to_rgba_array(["white", _GIF_SOLID])[:, :3], 1 - tints)
    palette.putpalette(np.round(255 * colours).astype(np.uint8).tobytes())
    return palette


def _write_mp4(images: Iterator[Image.Image], path: Path, fps: float) -> None:
    command = [rcParams["animation.ffmpeg_path"], "-loglevel", "error", "-y", "-f", "image2pipe"]
    command += ["-c:v", "ppm", "-framerate", str(fps), "-i", "-", "-pix_fmt", "yuv420p"]
    with tempfile.TemporaryFile() as log:
        ffmpeg = subprocess.Popen([*command, f"file:{path}"], stdin=subprocess.PIPE, stderr=log)
        with suppress(BrokenPipeError), ffmpeg:
            for image in images:
                image.save(ffmpeg.stdin, "ppm")  # type: ignore[arg-type]
        if ffmpeg.wait():
            log.seek(0)
            raise FastswarmError(f"ffmpeg failed: {log.read().decode(errors='replace').strip()}")

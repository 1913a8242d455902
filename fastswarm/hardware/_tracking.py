"""A whole video as a table of positions, with a picture by which to check them."""

import warnings
from collections.abc import Callable, Generator
from contextlib import closing
from itertools import chain
from pathlib import Path
from typing import NamedTuple

import numpy as np

from fastswarm._base.checks import Array
from fastswarm._base.errors import InputError, import_extra
from fastswarm._base.files import replacing
from fastswarm._base.text import open_binary
from fastswarm.hardware._camera import Video
from fastswarm.hardware._learn import learn
from fastswarm.hardware._look import Look
from fastswarm.hardware._tracker import Tracker, View

_STILLS = (".png", ".jpg", ".jpeg", ".bmp", ".tif", ".tiff", ".webp", ".pgm", ".ppm")
_LEAST_SIDE = 900  # pixels: a smaller picture is enlarged, so that its rings can be told apart
_STRIP = 28  # pixels above the picture, for its caption


class Sighting(NamedTuple):
    frame: int
    image: Array
    positions: Array


class Footage:
    """A video, a picture or a stack of pictures, whose robots are found frame by frame.

    `rig` is a rig's tracker. Without one, lengths are pixels from the lower left corner. What
    `robot`, `look` and `radius` leave open is the rig's, or is learnt from the first frame.
    """

    def __init__(
        self,
        path: Path,
        rig: Tracker | None = None,
        *,
        robot: tuple[float, float] | None = None,
        look: Look | None = None,
        radius: float | None = None,
    ) -> None:
        self._path = path
        self.length, self._frames = _read(path)
        if (first := next(self._frames, None)) is None:
            raise InputError(f"{path} has no frame that OpenCV reads")
        self._first = first
        self._view = View.whole(first[1]) if rig is None else rig._view
        if rig is not None and robot is None:
            look, radius = look or rig._look, radius or rig._radius
        self.look, self.radius = learn(first[1], self._view, robot=robot, look=look, radius=radius)
        self._tracker = Tracker(
            self._view.corners, self._view.table, self.radius, **vars(self.look)
        )

    def track(
        self, table: Path, picture: Path | None, every: int, advance: Callable[[int], object]
    ) -> list[int]:
        """Write the positions in each `every`-th frame, and return how many each had."""
        counts: list[int] = []
        shown: list[Sighting] = []  # the first frame, and the one whose count is least like it
        frames = enumerate(chain([self._first], self._frames))
        with closing(self._frames), replacing(table) as scratch, scratch.open("w") as file:
            file.write("frame,time,x,y\n")
            for frame, (seconds, image) in frames:
                if frame % every:
                    continue
                positions = self._tracker.locate(image)
                positions = positions[np.lexsort(positions.T[::-1])]
                file.writelines(f"{frame},{seconds:.6f},{x:.6g},{y:.6g}\n" for x, y in positions)
                counts.append(len(positions))
                if not shown or (
                    abs(counts[-1] - counts[0]) > abs(len(shown[-1].positions) - counts[0])
                ):
                    shown[1:] = [Sighting(frame, image, positions)]
                advance(frame + 1)
            if not any(counts):
                raise InputError(
                    f"found no robots in {self._path}. Point at one with --robot COLUMN ROW"
                )
        if frame + 1 < 0.98 * self.length - 1:  # some formats only estimate their length
            warnings.warn(
                f"{self._path} claims {self.length:,} frames, but ends after {frame + 1:,}; "
                "it may be damaged",
                stacklevel=2,
            )
        if picture is not None:
            panels = np.vstack([self._draw(sighting) for sighting in shown])
            with replacing(picture) as scratch:
                import_extra("cv2", "camera").imencode(picture.suffix, panels)[1].tofile(scratch)
        return counts

    def _draw(self, sighting: Sighting) -> Array:
        """The image with the table's edge and a ring round each robot, under a caption."""
        cv2 = import_extra("cv2", "camera")
        rows, columns = self._first[1].shape[:2]
        zoom = max(1, -(-_LEAST_SIDE // max(rows, columns)))
        image = cv2.resize(sighting.image, (zoom * columns, zoom * rows))
        turn = np.linspace(0, 2 * np.pi, 24, endpoint=False)
        ring = 1.15 * self.radius * np.column_stack([np.cos(turn), np.sin(turn)])
        outlines = [*self._view.to_pixels(sighting.positions[:, None] + ring), self._view.corners]
        fixed = [np.rint(16 * (zoom * (each + 0.5) - 0.5)).astype(np.int32) for each in outlines]
        for colour, width in (((255, 255, 255), 3), ((0, 0, 220), 1)):  # seen on any ground
            cv2.polylines(image, fixed, True, colour, width, cv2.LINE_AA, 4)
        strip = np.full((_STRIP, image.shape[1], 3), 255, np.uint8)
        caption = f"frame {sighting.frame}: {len(sighting.positions):,} found"
        cv2.putText(strip, caption, (6, 20), cv2.FONT_HERSHEY_SIMPLEX, 0.6, (0, 0, 0), 1, 16)
        return np.vstack([strip, image])


def _read(path: Path) -> tuple[int, Generator[tuple[float, Array], None, None]]:
    """How many frames a file claims, and each as its seconds and a BGR image."""
    if path.exists() and not path.is_file():
        raise InputError(f"cannot track {path}: it is not a regular file")
    if path.suffix.lower() not in _STILLS:
        video = Video(path)
        return video.length, video.timed()
    cv2 = import_extra("cv2", "camera")
    with open_binary(path) as file:
        data = np.frombuffer(file.read(), np.uint8)
    flags = cv2.IMREAD_COLOR | cv2.IMREAD_ANYDEPTH
    try:
        pages = cv2.imdecodemulti(data, flags)[1]
    except cv2.error:  # an empty file, or too many pixels
        pages = ()
    # A microscope's 12 bits fill little of their 16. Pages have no times, and count as seconds.
    gain = 1.0
    if pages and pages[0].dtype != np.uint8:
        gain = 255 / (max(float(np.nanmax(page)) for page in pages) or 1.0)
    return len(pages), ((i, cv2.convertScaleAbs(page, alpha=gain)) for i, page in enumerate(pages))

"""Images from a camera or a file, and the robots in the newest of them."""

import os
import time
from collections.abc import Callable, Generator, Iterator
from contextlib import closing
from typing import Any

from fastswarm._base.checks import Array, integer
from fastswarm._base.errors import FastswarmError, InputError, import_extra
from fastswarm.hardware._sources import newest
from fastswarm.hardware._tracker import Tracker


class Video:
    """The BGR images of a camera, given by its number, or of a file.

    Attributes:
        rate: Frames a second; 30 if none is stated.
        length: The frames that a file claims to have; 0 if it does not say.
    """

    def __init__(self, device: int | str | os.PathLike[str]) -> None:
        if isinstance(device, str | os.PathLike):
            if not os.path.exists(device):
                raise InputError(f"cannot read {device}: there is no such file")
            self._device: int | str = os.path.abspath(device)
        else:
            self._device = integer("a camera's number", device, 0, 99)
        self.is_file = isinstance(self._device, str) and os.path.isfile(self._device)
        # Opened now, so that a missing camera is known before any light is on.
        self._capture = self._open()
        cv2 = import_extra("cv2", "camera")
        rate = self._capture.get(cv2.CAP_PROP_FPS)
        self.rate: float = rate if rate > 0 else 30.0
        self.length = int(max(0, self._capture.get(cv2.CAP_PROP_FRAME_COUNT)))

    def _open(self) -> Any:
        capture = import_extra("cv2", "camera").VideoCapture(self._device)
        if not capture.isOpened():
            problem = "is not a video that OpenCV reads" if self.is_file else "is missing or busy"
            raise InputError(f"{'' if self.is_file else 'camera '}{self._device} {problem}")
        return capture

    def __iter__(self) -> Iterator[Array]:
        return (image for _, image in self.timed())

    def timed(self) -> Generator[tuple[float, Array], None, None]:
        """Each image with the seconds that the file gives it. A phone's rate is not constant."""
        stamp = import_extra("cv2", "camera").CAP_PROP_POS_MSEC
        capture, self._capture = self._capture or self._open(), None
        seconds = -1 / self.rate
        try:
            while (frame := capture.read())[0]:
                stated = capture.get(stamp) / 1000
                seconds = stated if stated > seconds else seconds + 1 / self.rate
                yield seconds, frame[1]
        finally:
            capture.release()
        if not self.is_file:
            raise FastswarmError(f"camera {self._device} stopped giving frames; was it unplugged?")


class Camera:
    """The robots' positions, as an iterable of (m, 2) arrays, from a camera or a video file.

    A camera is read all the time, and only its newest image is searched, so the positions never
    fall behind. `run_controller` treats a file alike, and plays it at its own frame rate. A loop
    of your own over a file gets every frame.

    Args:
        device: A camera's number, or the path of a camera or a video file.
        tracker: Finds the robots in each image.

    Attributes:
        interval: Seconds between the frames of a file; 0 for a camera.

    Raises:
        InputError: If the device is missing, busy or no video.
        FastswarmError: While iterating, if a camera stops giving frames.
    """

    def __init__(self, device: int | str | os.PathLike[str], tracker: Tracker) -> None:
        self._video, self._tracker = Video(device), tracker
        self.interval = 1 / self._video.rate if self._video.is_file else 0.0

    def __iter__(self) -> Iterator[Array]:
        if self._video.is_file:
            return (self._tracker.locate(image) for image in self._video)
        return (positions for _, positions in self._newest(time.perf_counter))

    def _newest(self, clock: Callable[[], float]) -> Iterator[tuple[float, Array]]:
        """The positions in the newest image, with the time at which it was grabbed."""
        with closing(newest(self._video, self.interval, clock)) as images:
            for grabbed, image in images:
                yield grabbed, self._tracker.locate(image)

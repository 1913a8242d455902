"""Playing an animation's file in a notebook."""

import os
from base64 import b64encode
from html import escape
from pathlib import Path
from typing import Self

_LARGEST = 20 * 2**20  # bytes of a file that is copied into the notebook
_PLAYERS = {
    ".gif": '<img alt="An animation of the swarm" src="data:image/gif;base64,{}">',
    ".mp4": '<video controls autoplay loop muted src="data:video/mp4;base64,{}"></video>',
}


class FrameCount(int):
    """A number of frames, which a notebook shows as the animation itself."""

    _path: Path

    @classmethod
    def of(cls, count: int, path: str | os.PathLike[str]) -> Self:
        frames = cls(count)
        frames._path = Path(path).absolute()
        return frames

    def _repr_html_(self) -> str | None:
        try:
            if self._path.stat().st_size > _LARGEST:
                note = escape(f"{self._path.name} is too large to play here. Open it in a viewer.")
                return f'<p class="tex2jax_ignore mathjax_ignore">{note}</p>'
            content = b64encode(self._path.read_bytes()).decode()
        except OSError:  # The file has gone, so the notebook shows the number.
            return None
        return _PLAYERS[self._path.suffix.lower()].format(content)

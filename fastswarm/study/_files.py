"""The files that a scenario names."""

from collections.abc import Callable, Hashable
from pathlib import Path
from typing import Any, TypeVar

from fastswarm._base.errors import InputError

MAX_FILE_BYTES = 256 * 2**20

T = TypeVar("T")


class Files:
    """Their contents, and what is made from them: each once, however many points use it."""

    def __init__(self, folder: Path) -> None:
        self.folder = folder
        self.contents: dict[str, bytes] = {}
        self._made: dict[Hashable, Any] = {}

    def once(self, key: Hashable, make: Callable[[], T]) -> T:
        if key not in self._made:
            self._made[key] = make()
        return self._made[key]

    def parse(self, name: str, reader: Callable[..., T], **options: Any) -> T:
        return self.once((name, reader, repr(options)), lambda: reader(self._keep(name), **options))

    def _keep(self, name: str) -> Path:
        path = self.folder / name
        if not path.is_file():
            raise InputError(f"there is no file {name!r} (looked for {path.absolute()})")
        if path.stat().st_size > MAX_FILE_BYTES:
            raise InputError(
                f"{name} is larger than {MAX_FILE_BYTES >> 20} MiB, the limit for a file that "
                f"is stored with the results; save only the part that the study needs"
            )
        if name not in self.contents:
            self.contents[name] = path.read_bytes()
        return path

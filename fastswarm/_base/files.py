"""Where a file may go, and writing it so that a failure leaves what was there before."""

import os
import secrets
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from pathlib import Path

from fastswarm._base.errors import InputError


def writable(output: str | os.PathLike[str], inputs: Iterable[Path] = ()) -> Path:
    """The output's real path, if a file can go there without replacing one of `inputs`."""
    path = Path(os.path.realpath(output))
    if path.exists() and not path.is_file():
        raise InputError(f"cannot write {output}: it exists and is not a regular file")
    if not path.parent.is_dir():
        raise InputError(f"cannot write {output}: the folder {path.parent} does not exist")
    if path.exists() and any(other.exists() and path.samefile(other) for other in inputs):
        raise InputError(f"cannot write {output}: it is one of the inputs")
    return path


@contextmanager
def replacing(path: str | os.PathLike[str]) -> Iterator[Path]:
    """Yield a scratch path with the same suffix, which replaces `path` if the block succeeds."""
    target = writable(path)
    scratch = target.with_name(f".{target.stem}.{secrets.token_hex(4)}{target.suffix}")
    try:
        yield scratch
        with scratch.open("rb+") as file:
            os.fsync(file.fileno())
        scratch.replace(target)
    finally:
        scratch.unlink(missing_ok=True)

"""What the stored formats share: their versions, and the reading of those in JSON."""

import json
import os
from collections.abc import Callable
from pathlib import Path
from typing import Any, TypeVar

from fastswarm._base.errors import InputError

T = TypeVar("T")


def refuse_newer(source: object, kind: str, version: int, newest: int) -> None:
    """Refuse `source`, a file of some `kind` such as "plan", if a later release wrote it."""
    if version > newest:
        raise InputError(
            f"{source} has version {version} of the {kind} format, and this fastswarm reads up to "
            f"version {newest}. Upgrade fastswarm"
        )


def load_json(path: str | os.PathLike[str], kind: str, build: Callable[[Any], T]) -> T:
    """What `build` makes of a JSON file of some `kind`. Every error names the file."""
    try:
        return build(json.loads(Path(path).read_bytes()))
    except OSError as error:
        raise InputError(f"cannot read the {kind} {path}: {error.strerror}") from None
    except InputError as error:
        raise InputError(f"{path}: {error}") from None
    except (ValueError, RecursionError, OverflowError) as error:
        raise InputError(f"{path} is not a {kind}, or is damaged: {error}") from None

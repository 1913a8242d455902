"""A disk cache of compiled kernels that is never stale and never fatal.

Numba's own cache watches only the file that defines a function, so it misses an edit to a callee.
Its shared index can also pair a signature with another's code when two processes compile at once.
Here each entry is one file, named by a digest of all kernel sources and of the signature.
"""

import hashlib
import os
import pickle
import secrets
import sys
from contextlib import suppress
from functools import cache
from pathlib import Path
from typing import Any

import llvmlite
import numba
from numba.core import caching, serialize


def _digest(data: bytes) -> str:
    return hashlib.sha256(data).hexdigest()[:16]


@cache
def _build_digest() -> str:
    sources = sorted(Path(__file__).parents[1].rglob("*.py"))
    versions = f"{numba.__version__} {llvmlite.__version__} {numba.config.BOUNDSCHECK}"
    return _digest(b"\0".join([versions.encode(), *(path.read_bytes() for path in sources)]))


class _Entries:
    """The files of one function. Each starts with a digest of the rest, to expose damage."""

    def __init__(self, folder: str, function: str) -> None:
        self.folder, self.function, self.build = Path(folder), function, _build_digest()

    def _path(self, key: object) -> Path:
        return self.folder / f"{self.function}.{self.build}.{_digest(repr(key).encode())}.nbc"

    def load(self, key: object) -> Any:
        try:
            content = self._path(key).read_bytes()
        except OSError:
            return None
        intact = content[:16] == _digest(content[16:]).encode()
        return pickle.loads(content[16:]) if intact else None

    def save(self, key: object, data: object) -> None:
        content = serialize.dumps(data)
        scratch = self.folder / f"{secrets.token_hex(8)}.tmp"
        try:
            scratch.write_bytes(_digest(content).encode() + content)
            os.replace(scratch, self._path(key))
        finally:
            scratch.unlink(missing_ok=True)
        for path in self.folder.glob(f"{self.function}.*.nbc"):
            if self.build not in path.name:
                path.unlink(missing_ok=True)

    def flush(self) -> None:
        for path in self.folder.glob(f"{self.function}.*.nbc"):
            path.unlink(missing_ok=True)


class _KernelCache(caching.FunctionCache):
    def __init__(self, function: Any) -> None:
        super().__init__(function)
        name = f"{function.__module__}.{function.__name__}-{sys.implementation.cache_tag}"
        self._cache_file = _Entries(self._cache_path, name)

    def _index_key(self, sig: Any, codegen: Any) -> tuple[str, Any]:
        return str(sig), codegen.magic_tuple()

    def save_overload(self, sig: Any, data: Any) -> None:
        with suppress(OSError):  # A full disk costs only the next start's time.
            super().save_overload(sig, data)


def attach_cache(dispatcher: Any) -> None:
    with suppress(RuntimeError, OSError):  # Nowhere is writable: run uncached.
        dispatcher._cache = _KernelCache(dispatcher.py_func)

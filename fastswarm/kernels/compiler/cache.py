"""A disk cache of compiled kernels that is never stale and never fatal.

Numba's own cache watches only the file that defines a function, so it misses an edit to a callee
and a change of its own settings. Its shared index can also pair a signature with another's code
when two processes compile at once. Here each entry is one file, named by a digest of all kernel
sources and by one of everything else that shapes the code.

Numba is asked only for the folder, and to turn a result into bytes and back. If a version of it
fails at that, the kernel is compiled as if there were no cache.
"""

import hashlib
import os
import pickle
import re
import secrets
import sys
from contextlib import suppress
from functools import cache
from pathlib import Path
from typing import Any

import llvmlite
import numba
import numpy as np
from numba.core import caching, serialize

_KERNELS = Path(__file__).parents[1]
# Any other setting, known or new, is taken to change the code. That costs a compilation at worst.
_HARMLESS = re.compile("CACHE|THREAD|CUDA|COLOR|WARN|TRACEBACK|DISABLE_JIT")
_settings_seen: set[str] = set()


def _digest(data: bytes) -> str:
    return hashlib.sha256(data).hexdigest()[:16]


@cache
def _source_digest() -> str:
    return _digest(b"\0".join(path.read_bytes() for path in sorted(_KERNELS.rglob("*.py"))))


def _settings() -> list[str]:
    """Numba's settings, now and earlier in this process: a compiled step outlives a change."""
    now = [
        (name, value)
        for name, value in sorted(vars(numba.config).items())
        if name.isupper() and isinstance(value, int | float | str) and not _HARMLESS.search(name)
    ]
    _settings_seen.add(repr(now))
    return sorted(_settings_seen)


class _KernelCache(caching.NullCache):
    """The files of one function. Each starts with a digest of the rest, to expose damage."""

    def __init__(self, function: Any, compiler: str) -> None:
        self.results = caching.CompileResultCacheImpl(function)
        self.folder = Path(self.results.locator.get_cache_path())
        self.name = f"{function.__module__}.{function.__name__}-{sys.implementation.cache_tag}"
        self.sources = _source_digest()  # now, while they are still those that were imported
        versions = numba.__version__, llvmlite.__version__, np.__version__
        self.tools = compiler, versions, sys.flags.optimize

    @property
    def cache_path(self) -> str:
        return str(self.folder)

    def _path(self, sig: Any, codegen: Any) -> Path:
        key = repr((str(sig), codegen.magic_tuple(), self.tools, _settings()))
        return self.folder / f"{self.name}.{self.sources}.{_digest(key.encode())}.nbc"

    def load_overload(self, sig: Any, target_context: Any) -> Any:
        with suppress(Exception):
            content = self._path(sig, target_context.codegen()).read_bytes()
            if content[:16] == _digest(content[16:]).encode():
                target_context.refresh()
                return self.results.rebuild(target_context, pickle.loads(content[16:]))
        return None

    def save_overload(self, sig: Any, result: Any) -> None:
        with suppress(Exception):  # A full disk costs only the next start's time.
            if self.results.check_cachable(result):
                content = serialize.dumps(self.results.reduce(result))
                self._write(self._path(sig, result.codegen), _digest(content).encode() + content)
                self.flush(keep=self.sources)

    def _write(self, path: Path, content: bytes) -> None:
        self.folder.mkdir(parents=True, exist_ok=True)
        scratch = self.folder / f"{secrets.token_hex(8)}.tmp"
        try:
            scratch.write_bytes(content)
            os.replace(scratch, path)
        finally:
            scratch.unlink(missing_ok=True)

    def flush(self, keep: str | None = None) -> None:
        for path in self.folder.glob(f"{self.name}.*.nbc"):
            if keep is None or keep not in path.name:
                path.unlink(missing_ok=True)


def attach_cache(dispatcher: Any, compiler: str) -> None:
    """Cache the kernel, unless its code depends on more than the digest of the sources shows."""
    function = dispatcher.py_func
    if function.__module__.startswith("fastswarm.kernels.") and not function.__closure__:
        dispatcher._cache = _KernelCache(function, compiler)

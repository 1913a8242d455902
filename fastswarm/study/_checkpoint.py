"""Finished shards, kept in a folder beside the output until the study is whole.

A shard is one closed file: a SHA-256 digest, then its payload. The digest also covers the file's
name, which holds the format's version, the study's key and the replicas, so a shard that is cut
short, altered or renamed is noticed. That is also why writes need no fsync.
"""

import errno
import hashlib
import re
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any

import filelock

from fastswarm._base.errors import FastswarmError
from fastswarm._base.version import __version__
from fastswarm.study._shard import Shard

_FORMAT = 1
# A name holds only a digest of the version that wrote it, so that is found by trying these.
_EARLIER_RELEASES = ("0.1.0",)
_NAME = re.compile(r"v(\d+)-([0-9a-f]{24})-(\d+)-(\d+)-(\d+)\.shard")
_DIGEST_BYTES = 32
_NO_LOCKS = errno.ENOSYS, errno.ENOLCK, errno.EOPNOTSUPP


class DamagedShardError(FastswarmError):
    """The shard is missing or does not match its digest."""


def _acquire(path: Path) -> filelock.BaseFileLock:
    """A lock that ends with its process, or else the file's existence, which outlives a kill."""
    lock: filelock.BaseFileLock = filelock.FileLock(path, timeout=0)
    try:
        lock.acquire()
    except (NotImplementedError, OSError) as error:
        if isinstance(error, OSError) and error.errno not in _NO_LOCKS:
            raise
        # The failed attempt may have left its own file.
        lock = filelock.SoftFileLock(path.with_suffix(".held"), timeout=0)
        lock.acquire()
    return lock


class Checkpoint:
    def __init__(self, output: Path, identity: str, version: str = __version__) -> None:
        self.output, self._identity = output, identity
        self.folder = output.with_name(f"{output.name}.parts")
        self.scratch = self.folder / "writing.tmp"
        # Versions may differ in their numbers, so one result never mixes two.
        key = hashlib.sha256(f"{identity} {version}".encode()).hexdigest()[:24]
        self._prefix = f"v{_FORMAT}-{key}-"

    @contextmanager
    def locked(self) -> Iterator[None]:
        """Exclude other runs."""
        path = self.folder / "lock"
        self.folder.mkdir(exist_ok=True)
        try:
            lock = _acquire(path)
        except filelock.Timeout as held:
            raise FastswarmError(
                f"{self.output} is in use by another run; wait for it, or choose another output. "
                f"If no run is going on, a killed one left its lock: delete {held.lock_file}"
            ) from None
        try:
            yield
        finally:
            # Removed while held, so that no other run can be holding the file that goes.
            for leftover in (self.scratch, path):
                with suppress(OSError):
                    leftover.unlink()
            lock.release()
            with suppress(OSError):
                self.folder.rmdir()

    def _listing(self) -> list[re.Match[str]]:
        names = (path.name for path in self.folder.glob("*.shard"))
        return [match for match in map(_NAME.fullmatch, names) if match]

    def shards(self) -> list[Shard]:
        """This study's shards, in order, sound or not."""
        ours = (match for match in self._listing() if match[0].startswith(self._prefix))
        return sorted(Shard(*map(int, match.groups()[2:])) for match in ours)

    def foreign(self) -> list[Path]:
        """Shards of another scenario or version."""
        return [self.folder / m[0] for m in self._listing() if not m[0].startswith(self._prefix)]

    def earlier_version(self) -> str | None:
        """The older release that left shards of this same study, if one did."""
        earlier = (
            v for v in _EARLIER_RELEASES if Checkpoint(self.output, self._identity, v).shards()
        )
        return next(earlier, None)

    def _path(self, shard: Shard) -> Path:
        return self.folder / f"{self._prefix}{shard.point}-{shard.start}-{shard.stop}.shard"

    def _digest(self, shard: Shard, payload: Any) -> bytes:
        digest = hashlib.sha256(self._path(shard).name.encode())
        digest.update(payload)
        return digest.digest()

    def write(self, shard: Shard, payload: Any) -> None:
        with self.scratch.open("wb") as file:
            file.write(self._digest(shard, payload))
            file.write(payload)
        self.scratch.replace(self._path(shard))

    def read(self, shard: Shard) -> memoryview:
        try:
            content = memoryview(self._path(shard).read_bytes())
        except OSError as error:
            raise DamagedShardError(f"{self._path(shard)} cannot be read: {error}") from None
        payload = content[_DIGEST_BYTES:]
        if content[:_DIGEST_BYTES] != self._digest(shard, payload):
            raise DamagedShardError(f"{self._path(shard)} is damaged")
        return payload

    def remove(self, shard: Shard) -> None:
        self._path(shard).unlink(missing_ok=True)

    def clear(self) -> None:
        for shard in self.shards():
            self.remove(shard)
